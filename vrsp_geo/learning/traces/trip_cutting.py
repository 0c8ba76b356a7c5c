"""Sorting each vehicle's fixes, and cutting them into trips at gaps and stops."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator
from itertools import pairwise

import numpy as np
import pandas as pd

from vrsp_geo.basics.arrays import Floats, Ints, Objects, offsets
from vrsp_geo.basics.jobs.spool import Spool
from vrsp_geo.learning.traces.fix_formats import FixChunk, VehicleAndTrip
from vrsp_geo.learning.traces.traces import FixBatch
from vrsp_geo.solvers.gps import gaps_and_stops as cutting
from vrsp_geo.streets.geometry import METRES_PER_DEGREE, great_circle, is_located
from vrsp_geo.tables.values.ids import typed_index

BATCH = 20_000  # fixes that are matched in one go: a tenth of a second
_GROUP = 200_000  # fixes that are sorted in one go, unless a single vehicle has more
_MOVED = 200.0  # metres
_REASONS = {
    cutting.REPEATED: "repeated",
    cutting.JUMP: "jumps",
    cutting.STOPPED: "during stops",
    cutting.STANDING: "standing at a trip's end",
    cutting.SHORT: "going nowhere",
}


class FixSorter:
    """Brings each vehicle's fixes together, however the files spread them: a merge sort on disk."""

    def __init__(self) -> None:
        self.spool, self.kinds_of_clock = Spool(), set[str]()
        self.codes: dict[tuple[str, str], int] = {}
        self.names: list[VehicleAndTrip] = []
        self.contents: list[tuple[Ints, Ints]] = []  # by chunk: its owners, and where each one's fixes start

    def add(self, chunk: FixChunk, dropped: Counter[str]) -> None:
        codes = np.empty(len(chunk.owners), np.int32)
        for at, (vehicle, trip) in enumerate(chunk.owners):
            codes[at] = self.codes.setdefault((str(vehicle), str(trip)), len(self.codes))
            if codes[at] == len(self.names):
                self.names.append((vehicle, trip))
        nameless = np.array([owner == (None, None) for owner in chunk.owners])[chunk.owner]
        keep = np.ones(len(chunk.owner), bool)
        for reason, wrong in (
            ("without a position", ~is_located(chunk.lon, chunk.lat)),
            ("without a time", np.isnan(chunk.when.seconds)),
            ("without a vehicle", nameless),
        ):
            dropped[reason], keep = dropped[reason] + int((keep & wrong).sum()), keep & ~wrong
        code = codes[chunk.owner]
        order = np.flatnonzero(keep)[np.argsort(code[keep], kind="stable")]
        columns = (code, chunk.when.seconds, chunk.when.offset.astype(np.float32), chunk.lon, chunk.lat)
        self.spool.append([column[order] for column in columns])
        present, counts = np.unique(code[keep], return_counts=True)
        self.contents.append((present, offsets(counts)))
        if keep.any() and (chunk.when.universal or np.any(chunk.when.naive)):
            self.kinds_of_clock.add("universal" if chunk.when.universal else "local")

    def groups(self) -> Iterator[list[Objects]]:
        """Yield all the fixes of a few owners at a time, by owner and time."""
        counts = np.zeros(len(self.names), np.int64)
        for present, first in self.contents:
            counts[present] += np.diff(first)
        starts = np.unique((np.cumsum(counts) - counts) // _GROUP, return_index=True)[1]
        for low, high in pairwise([*starts, len(counts)]):
            rows = [slice(*first[np.searchsorted(present, (low, high))]) for present, first in self.contents]
            if parts := [
                self.spool.read(number, own) for number, own in enumerate(rows) if own.stop > own.start
            ]:
                columns = list(map(np.concatenate, zip(*parts, strict=True)))
                order = np.lexsort((columns[1], columns[0]))
                yield [column[order] for column in columns]

    def owners(self) -> pd.DataFrame:
        """Return each owner's ``id``, which is its trip if it has one, and its ``vehicle``."""
        ids = [vehicle if trip is None else trip for vehicle, trip in self.names]
        return pd.DataFrame(
            {"id": typed_index(ids), "vehicle": typed_index(vehicle for vehicle, _ in self.names)}
        )


class TripCutter:
    """Cuts sorted fixes into trips, and stores those in batches."""

    def __init__(self, gap: float, stop: float, dropped: Counter[str]) -> None:
        self.gap, self.stop, self.dropped = gap, stop, dropped
        self.spool, self.logged = Spool(), 0.0
        self.trips: list[pd.DataFrame] = []
        self.counts: list[int] = []
        self.clashes = 0  # the fixes that put a vehicle in two places at once
        self.long_steps: list[Floats] = []  # the seconds of each gap in which a vehicle moved

    def _fates(self, owner: Ints, time: Floats, lon: Floats, lat: Floats) -> Ints:
        # Each vehicle gets the plane around its middling fix, so that it doesn't matter who else is in
        # the files.
        first = np.searchsorted(owner, owner)
        centre = (first + np.searchsorted(owner, owner, "right")) // 2
        east = METRES_PER_DEGREE * np.cos(np.radians(lat[centre].clip(-80, 80)))
        fixes = cutting.Fixes(((lon - lon[centre] + 180) % 360 - 180) * east, lat * METRES_PER_DEGREE, time)
        fate = np.empty(len(time), np.int8)
        cutting.cut_at_gaps(fixes, owner, self.gap, fate)
        sound = fate <= cutting.STARTS
        rest = fate[sound]
        cutting.cut_at_stops(cutting.Fixes._make(column[sound] for column in fixes), self.stop, rest)
        fate[sound] = rest
        return fate

    def add(self, owner: Ints, time: Floats, offset: Floats, lon: Floats, lat: Floats) -> None:
        steps = np.diff(time)
        self.logged += float(steps[(owner[1:] == owner[:-1]) & (steps <= self.gap)].sum())
        odd = np.flatnonzero((owner[1:] == owner[:-1]) & ((steps > self.gap) | (steps == 0)))
        moves = steps[odd[great_circle(lon[odd], lat[odd], lon[odd + 1], lat[odd + 1]) > _MOVED]]
        self.long_steps.append(moves[moves > 0])
        self.clashes += int((moves == 0).sum())
        fate = self._fates(owner, time, lon, lat)
        self.dropped.update({reason: int((fate == code).sum()) for code, reason in _REASONS.items()})
        kept = np.flatnonzero(fate <= cutting.STARTS)
        if not len(kept):
            return
        first = np.append(np.flatnonzero(fate[kept] == cutting.STARTS), len(kept))
        start, end = kept[first[:-1]], kept[first[1:] - 1]
        self.trips.append(
            pd.DataFrame(
                {
                    "owner": owner[start],
                    "start": time[start],
                    "offset": offset[start],
                    "seconds": time[end] - time[start],
                    "fixes": np.diff(first),
                }
            )
        )
        for low, high in pairwise([*np.unique(first[:-1] // BATCH, return_index=True)[1], len(start)]):
            rows = kept[first[low] : first[high]]
            self.spool.append(FixBatch(first[low : high + 1] - first[low], lon[rows], lat[rows], time[rows]))
            self.counts.append(high - low)
