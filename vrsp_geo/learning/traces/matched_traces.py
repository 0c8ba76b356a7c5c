"""`MatchedTraces`: the way that each trip drove, and the seconds that it spent on each edge."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Iterator, Mapping
from dataclasses import dataclass, fields
from datetime import tzinfo
from functools import cached_property, lru_cache
from typing import NamedTuple

import numpy as np
import pandas as pd

from vrsp_geo.basics.arrays import Floats, Ints
from vrsp_geo.basics.display import Printable, Printout
from vrsp_geo.basics.errors import InputError
from vrsp_geo.basics.files import FilePath
from vrsp_geo.basics.jobs.spool import Spool
from vrsp_geo.basics.safe_saving.outputs import output_path
from vrsp_geo.basics.units import format_length
from vrsp_geo.learning.traces.traces import TraceData
from vrsp_geo.network.network import with_geometry
from vrsp_geo.network.network_data import NetworkData
from vrsp_geo.routing.locations.stops import Stop
from vrsp_geo.routing.path_pieces import PathPieces
from vrsp_geo.routing.results.route import Route
from vrsp_geo.routing.results.route_data import RouteData
from vrsp_geo.solvers.gps.traversals import Traversals
from vrsp_geo.solvers.search.endpoints import EdgePath, Endpoint
from vrsp_geo.tables.writing import TABLE_SUFFIXES, save_layers
from vrsp_geo.times.layers.time_layers import TimeLayers


class MatchedBatch(NamedTuple):
    """Some matched trips: their rows of `MatchedData.drives`, their pieces, and the seconds on each piece."""

    rows: slice
    pieces: PathPieces
    seconds: Floats


def pieces_of(traversals: Traversals) -> PathPieces:
    """Return a batch's traversals as pieces."""
    count = np.diff(traversals.first)
    start, stop = np.zeros(len(traversals.edge)), np.ones(len(traversals.edge))
    start[traversals.first[:-1]], stop[traversals.first[1:] - 1] = traversals.start, traversals.stop
    return PathPieces(
        np.arange(len(count)).repeat(count), traversals.edge, stop - start, stop == 1, count > 0
    )


@dataclass(frozen=True, eq=False)
class MatchedData:
    """What `MatchedTraces` holds. A drive is a part of a trip that one unbroken route fits."""

    net: NetworkData
    trace_data: TraceData
    spool: Spool
    first_drive: Ints  # by batch
    drives: pd.DataFrame  # each one's ``trip`` of `trace_data`, ``start``, ``seconds`` and ``length``
    problems: pd.Series  # by trip of `trace_data`, for those of which nothing was matched

    def batches(self) -> Iterator[MatchedBatch]:
        for number, arrays in enumerate(self.spool):
            traversals = Traversals(*arrays)
            if len(traversals.seconds):
                rows = slice(*self.first_drive[number : number + 2])
                yield MatchedBatch(rows, pieces_of(traversals), traversals.seconds)

    @property
    def total_seconds(self) -> int:
        return round(float(self.drives["seconds"].sum()))

    def driving(self, layers: TimeLayers, hours: Floats | None = None) -> Floats:
        """Return each drive's mean and summed variance: at its own hour of the week, if those are given."""
        figures = np.zeros((2, len(self.drives)))
        hours = np.full(len(self.drives), np.nan) if hours is None else hours
        for batch in self.batches():
            figures[:, batch.rows] = batch.pieces.driving_by_hour(layers, hours[batch.rows])
        return figures

    def clock(self, zone: tzinfo | None = None) -> pd.DatetimeIndex:
        """Return the local time at which each drive began."""
        return self.trace_data.clock(self.drives["trip"].to_numpy(), self.drives["start"].to_numpy(), zone)

    @cached_property
    def listing(self) -> pd.DataFrame:
        """The drives and the trips that failed, in order. ``drive`` is -1 for those."""
        failed = (
            self.trace_data.trips[["start", "seconds"]]
            .take(self.problems.index)
            .assign(trip=self.problems.index, drive=-1, problem=self.problems)
        )
        rows = pd.concat([self.drives.assign(drive=np.arange(len(self.drives))), failed]).sort_values(
            ["trip", "start"]
        )
        trip = rows["trip"].to_numpy(np.int64)
        return self.trace_data.labelled(
            trip,
            start=self.trace_data.clock(trip, rows["start"].to_numpy()),
            travel_time=rows["seconds"].to_numpy(),
            length=rows["length"].to_numpy(),
            problem=rows["problem"].astype("str").array,
            drive=rows["drive"].to_numpy(),
            recording=trip,
        )

    def row(self, trip: Hashable) -> pd.Series:
        """Return the row of the listing for a trip's id, be it given as text or not."""
        index = self.listing.index
        if trip in index:
            return self.listing.iloc[index.get_loc(trip)]
        if not len(as_text := np.flatnonzero(index.astype("str") == str(trip))):
            raise InputError(f"There is no trip {trip!r}. They are in .trips.index, such as {index[0]!r}.")
        return self.listing.iloc[as_text[0]]

    def drive(self, number: int) -> RouteData:
        """Return one drive, on the network's times."""
        batch = int(np.searchsorted(self.first_drive, number, "right")) - 1
        traversals, at = self._batch(batch), number - self.first_drive[batch]
        edges = traversals.edge[traversals.first[at] : traversals.first[at + 1]].copy()
        path = EdgePath(edges, float(traversals.start[at]), float(traversals.stop[at]), 0.0, 0.0)
        (mean,), (variance,) = PathPieces.of([path]).driving(self.net.times)
        path = path._replace(mean=float(mean), variance=float(variance))
        return RouteData(
            self.net, [self._stop(edges[:1], path.start), self._stop(edges[-1:], path.stop)], [path]
        )

    @cached_property
    def _batch(self) -> Callable[[int], Traversals]:
        spool = self.spool
        return lru_cache(maxsize=1)(lambda number: Traversals(*spool.read(number)))

    def __getstate__(self) -> dict[str, object]:
        return {field.name: getattr(self, field.name) for field in fields(self)}

    def _stop(self, edge: Ints, fraction: float) -> Stop:
        end = Endpoint(edge, np.array([fraction]))
        lon, lat = self.net.streets.point_on(int(edge[0]), fraction)
        return Stop(end, end, None, f"{lat:.5f}, {lon:.5f}", (lon, lat))


@dataclass(frozen=True, eq=False, repr=False)
class MatchedTraces(Printable):
    """What `match_traces` found.

    Attributes
    ----------
    source
        The traces' file.
    lost
        The seconds of the traces' trips that were not matched, by reason.
    """

    source: str
    lost: Mapping[str, float]
    _inner: MatchedData

    @property
    def trips(self) -> pd.DataFrame:
        """A row for each trip: ``start``, ``travel_time``, ``length``, and any ``problem``.

        A trip that was cut has a row for each part, and the later ones are numbered, as in ``"17 (2)"``. The
        columns ``id`` and ``vehicle`` are as they were given.
        """
        return self._inner.listing.drop(columns=["drive", "recording"])

    @property
    def kept_share(self) -> float:
        """The share of all logged time, stops included, that lies on a matched route."""
        return float(self._inner.drives["seconds"].sum() / self._inner.trace_data.logged)

    def route(self, trip: Hashable) -> Route:
        """Return the `Route` that a trip drove, with the figures of the network that it was matched on."""
        row = self._inner.row(trip)
        if row.drive < 0:
            raise InputError(f"The trip {trip!r} has no route: {row.problem}.")
        return Route(self._inner.drive(row.drive))

    def save(self, path: FilePath, *, overwrite: bool = False) -> None:
        """Write `trips` as ``.csv``, or with their routes as ``.gpkg`` or ``.geojson``.

        A GeoPackage that holds someone else's layers is replaced only with `overwrite`.
        """
        table, drives = self.trips.reset_index(), self._inner.listing["drive"]
        if output_path(path, TABLE_SUFFIXES).suffix.lower() != ".csv":
            table = with_geometry(
                table, [self._inner.drive(at).geometry if at >= 0 else None for at in drives]
            )
        save_layers({"trips": table}, path, overwrite=overwrite)

    def _printout(self) -> Printout:
        drives, trace_data = self._inner.drives, self._inner.trace_data
        matched = f"{drives['trip'].nunique():,} of {len(trace_data.trips):,}, in {len(drives):,} parts"
        rows = [
            ("Trips matched", matched),
            ("Driven", format_length(drives["length"].sum())),
            ("Logged time kept", f"{self.kept_share:.1%}"),
            ("Stops, standing and jumps", f"{1 - trace_data.trips['seconds'].sum() / trace_data.logged:.1%}"),
            *((why.capitalize(), f"{seconds / trace_data.logged:.1%}") for why, seconds in self.lost.items()),
        ]
        return Printout(f"Matched traces from {self.source}", (), rows)
