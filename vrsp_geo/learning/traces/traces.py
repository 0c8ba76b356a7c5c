"""`Traces`: cleaned fixes, cut into trips. They lie in a temporary file, not in memory."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from datetime import tzinfo
from functools import cached_property
from typing import NamedTuple

import numpy as np
import pandas as pd

from vrsp_geo.basics.arrays import Floats, Ints
from vrsp_geo.basics.display import Printable, Printout, tally
from vrsp_geo.basics.jobs.spool import Spool
from vrsp_geo.tables.values.datetimes import Timestamps
from vrsp_geo.tables.values.ids import number_duplicates, typed_index


class FixBatch(NamedTuple):
    """Trip i of a batch has the fixes from ``first[i]`` up to ``first[i + 1]``."""

    first: Ints
    lon: Floats
    lat: Floats
    time: Floats


@dataclass(frozen=True, eq=False)
class TraceData:
    """What `Traces` holds."""

    spool: Spool
    first_trip: Ints  # by batch
    owners: pd.DataFrame  # each vehicle or trip of the source: its ``id`` and ``vehicle``
    trips: pd.DataFrame  # ``owner``, ``start``, ``offset`` from that to the clock, ``seconds`` and ``fixes``
    universal: bool
    zone: tzinfo | None
    logged: float  # the seconds between all fixes as they were read, long gaps apart

    def batches(self) -> Iterator[FixBatch]:
        return (FixBatch(*arrays) for arrays in self.spool)

    def fixes(self, trip: int) -> pd.DataFrame:
        """Return one trip's fixes."""
        return self.fixes_of(np.array([trip])).drop(columns="trip")

    def fixes_of(self, trips: Ints) -> pd.DataFrame:
        """Return the fixes of some trips, each with its ``trip``."""
        parts = []
        for number in np.unique(np.searchsorted(self.first_trip, trips, "right") - 1).tolist():
            first, lon, lat, time = self.spool.read(number)
            trip = np.arange(*self.first_trip[number : number + 2]).repeat(np.diff(first))
            parts.append(np.array([trip, lon, lat, time])[:, np.isin(trip, trips)])
        return pd.DataFrame(np.hstack(parts).T, columns=["trip", "lon", "lat", "time"]).astype(
            {"trip": "int64"}
        )

    def clock(self, trip: Ints, seconds: Floats, zone: tzinfo | None = None) -> pd.DatetimeIndex:
        """Return what the local clock showed at moments of these trips."""
        return Timestamps(seconds, self.trips["offset"].to_numpy()[trip], self.universal).clock(
            zone or self.zone
        )

    def labelled(self, trip: Ints, **columns: object) -> pd.DataFrame:
        """Return a frame for parts of trips. An id's later parts are numbered, and ``id`` has it as given."""
        owners = self.owners.take(self.trips["owner"].to_numpy()[trip])
        index = typed_index(number_duplicates(owners["id"].tolist())).rename("trip")
        return pd.DataFrame({**columns, **{name: owners[name].array for name in owners}}, index)


@dataclass(frozen=True, eq=False, repr=False)
class Traces(Printable):
    """What `read_traces` understood of some fixes. Its length is the number of trips.

    Attributes
    ----------
    source
        The file's name, or the first of several.
    dropped
        The fixes that were left out, by reason.
    notes
        Which columns were used, and what was assumed.
    """

    source: str
    dropped: Mapping[str, int]
    notes: tuple[str, ...]
    _inner: TraceData

    @cached_property
    def trips(self) -> pd.DataFrame:
        """A row for each trip: ``start``, ``travel_time``, ``fixes``, ``id`` and ``vehicle``."""
        trips, every = self._inner.trips, np.arange(len(self))
        start = self._inner.clock(every, trips["start"].to_numpy())
        return self._inner.labelled(
            every, start=start, travel_time=trips["seconds"].to_numpy(), fixes=trips["fixes"].to_numpy()
        )

    def __len__(self) -> int:
        return len(self._inner.trips)

    def _printout(self) -> Printout:
        trips = self.trips
        step = (trips["travel_time"] / (trips["fixes"] - 1)).median()
        rows = [
            ("Trips", f"{len(trips):,}, from {len(self._inner.owners):,} vehicles or recordings"),
            ("Fixes kept", f"{trips['fixes'].sum():,}, typically {step:.3g} s apart"),
            ("Left out", tally(self.dropped)),
            ("Days", f"{trips['start'].min():%Y-%m-%d} to {trips['start'].max():%Y-%m-%d}"),
            ("Driving", f"{trips['travel_time'].sum() / 3600:,.1f} h"),
        ]
        return Printout(f"Traces from {self.source}", (), rows, self.notes)
