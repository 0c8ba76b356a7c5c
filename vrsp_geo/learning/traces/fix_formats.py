"""The layouts in which fixes come: a row for each, a polyline for each trip, or GPX."""

from __future__ import annotations

import warnings
from collections import Counter
from collections.abc import Hashable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import date, tzinfo
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple, TypeAlias

import numpy as np
import pandas as pd

from vrsp_geo.basics.arrays import Flags, Floats, Ints, concatenated_ranges
from vrsp_geo.basics.files import as_path, existing_file
from vrsp_geo.learning.traces.column_choice import OWNERS, ROLES, choose_fix_columns, fix_times, is_fix_header
from vrsp_geo.learning.traces.gpx import count_tracks, gpx_tables, is_gpx
from vrsp_geo.tables.chunked_reading import read_chunks
from vrsp_geo.tables.reading import TableSource
from vrsp_geo.tables.row_filter import Where, chosen_rows
from vrsp_geo.tables.table import Table
from vrsp_geo.tables.values.column_kinds import ValueKind
from vrsp_geo.tables.values.coordinates import CrsLike, row_coordinates
from vrsp_geo.tables.values.date_order import DateOrder, DayFirst
from vrsp_geo.tables.values.datetimes import DAY, Timestamps, read_timestamps
from vrsp_geo.tables.values.header_roles import NamedColumns, find_roles
from vrsp_geo.tables.values.regions import writes_day_first

VehicleAndTrip: TypeAlias = tuple[Hashable, Hashable]

_NUMBER = r"\s*-?(\d+\.?\d*|\.\d+)(e-?\d+)?\s*"
_POLYLINE = rf"\s*\[(\s*\[{_NUMBER},{_NUMBER}\]\s*,?)+\]\s*"
_BRACKETS = str.maketrans("[],", "   ")
_CLOCK_GOES_BACK = 1800.0  # seconds, at least, between the two rounds of the hour that autumn repeats


class FixChunk(NamedTuple):
    """Some fixes, each with the place of its ``(vehicle, trip)`` in `owners`."""

    owners: list[VehicleAndTrip]
    owner: Ints
    when: Timestamps
    lon: Floats
    lat: Floats


def recording_names(sources: Sequence[TableSource]) -> list[str]:
    """Name each source, by as much of its path as tells it from the others.

    >>> recording_names(["avl/E1/monday.gpx", "avl/E2/monday.gpx", "avl/E2/tuesday.gpx"])
    ['E1/monday.gpx', 'E2/monday.gpx', 'tuesday.gpx']
    """
    paths = [
        Path(f"table {at}") if isinstance(one, pd.DataFrame) else as_path(one)
        for at, one in enumerate(sources, 1)
    ]
    parts = [path.absolute().parts for path in paths]
    uses = Counter(own[-depth:] for own in set(parts) for depth in range(1, len(own) + 1))
    names = [
        "/".join(next(own[-depth:] for depth in range(1, len(own) + 1) if uses[own[-depth:]] == 1))
        for own in parts
    ]
    return ["a table"] if names == ["table 1"] else names


@dataclass
class FixReader:
    """Reads any number of sources with the same options, and keeps count of what it leaves out."""

    sources: Sequence[TableSource]
    named: NamedColumns
    where: Where
    interval: float
    crs: CrsLike | None
    zone: tzinfo | None
    dayfirst: DayFirst
    options: dict[str, Any]
    dropped: Counter[str] = field(default_factory=Counter)
    notes: list[str] = field(default_factory=list)
    _told: set[str] = field(default_factory=set)
    _layouts: dict[tuple[Hashable, ...], dict[str, Hashable]] = field(default_factory=dict)
    _latest_repeated: dict[tuple[VehicleAndTrip, int], tuple[float, bool]] = field(default_factory=dict)

    def chunks(self) -> Iterator[FixChunk]:
        for source, name in zip(self.sources, recording_names(self.sources), strict=True):
            chunks = self._gpx(file, name) if (file := _gpx_file(source)) else self._table(source, name)
            yield from map(self._on_local_clock, chunks)

    def _tables(
        self, source: TableSource, told: set[str]
    ) -> Iterator[tuple[Table, dict[str, Hashable], Flags]]:
        """Yield a source's chunks, each with the columns that its first rows show, and its chosen rows."""
        found = None
        for table in read_chunks(source, partial(is_fix_header, named=self.named), **self.options):
            keep = chosen_rows(table, self.where)
            if keep.any():
                found = found or self._columns(table.rows(keep), told)
            yield table, found or find_roles(table.frame.columns, ROLES, self.named), keep

    def _columns(self, table: Table, told: set[str]) -> dict[str, Hashable]:
        """Choose a source's columns, unless an earlier one with the same headers left nothing open."""
        if (headers := tuple(table.frame.columns)) in self._layouts:
            return self._layouts[headers]
        columns = choose_fix_columns(table, self.named, self.crs)
        found = columns.settle(told)
        if told is self._told and ("vehicle" in found or not columns.free(ValueKind.TEXT)):
            self._layouts[headers] = found
        return found

    def _table(self, source: TableSource, name: str) -> Iterator[FixChunk]:
        for whole, found, keep in self._tables(source, self._told):
            self.notes += whole.notes
            if "polyline" in found:
                yield from self._polylines(whole, found, keep, name)
                continue
            self.dropped["not chosen"] += int((~keep).sum())
            if keep.any():
                lon, lat = row_coordinates(table := whole.rows(keep), found, self.crs)
                yield FixChunk(
                    *self._owners(table, found, name), self._when(table, found, lon, lat), lon, lat
                )

    def _when(self, table: Table, found: dict[str, Hashable], lon: Floats, lat: Floats) -> Timestamps:
        if isinstance(self.dayfirst, date | None):
            (order := DateOrder(self.dayfirst)).see(table, _clock_columns(found))
            if order.is_open:
                self._look_ahead(order)
            by_custom = writes_day_first(lon, lat)
            self.dayfirst = order.guess(self.notes, by_custom=by_custom) if order.is_open else order.proven
        return fix_times(table, found, self.dayfirst)

    def _look_ahead(self, order: DateOrder) -> None:
        """Read on through all the sources, until a date shows whether the day comes first."""
        with warnings.catch_warnings(action="ignore"):  # They come again when each source has its turn.
            for source in (source for source in self.sources if not _gpx_file(source)):
                for table, found, _ in self._tables(source, set()):
                    order.see(table, _clock_columns(found))
                    if not order.is_open:
                        return

    def _on_local_clock(self, chunk: FixChunk) -> FixChunk:
        """Apply the zone. An hour that comes twice starts again where a vehicle's clock goes back."""
        first, second = (chunk.when.in_zone(self.zone, repeated=again) for again in (False, True))
        if not (second.seconds > first.seconds).any():
            return chunk._replace(when=first)
        repeated = np.zeros(len(chunk.owner), bool)
        rows = pd.DataFrame(
            {"owner": chunk.owner, "day": chunk.when.seconds // DAY, "clock": chunk.when.seconds}
        )
        for (owner, day), own in rows[second.seconds > first.seconds].groupby(["owner", "day"])["clock"]:
            key = chunk.owners[owner], int(day)
            latest, again = self._latest_repeated.get(key, (own.iloc[0], False))
            steps = np.diff(own, prepend=latest)
            if (steps < 0).sum() <= 1:  # Fixes in no order don't tell, and all count as the first round.
                repeated[own.index] = again | np.logical_or.accumulate(steps < -_CLOCK_GOES_BACK)
                self._latest_repeated[key] = own.iloc[-1], bool(repeated[own.index[-1]])
        return chunk._replace(when=chunk.when.in_zone(self.zone, repeated=repeated))

    def _owners(
        self, table: Table, found: Mapping[str, Hashable], name: str
    ) -> tuple[list[VehicleAndTrip], Ints]:
        columns = {role: found[role] for role in OWNERS if role in found}
        if not columns:
            self.notes.append("There is no column vehicle or trip, so each file is taken for one vehicle.")
            return [(name, None)], np.zeros(len(table.frame), np.int64)
        headers = " and ".join(map(repr, columns.values()))
        self.notes.append(f"Fixes are told apart by {headers}, and timed by {found['timestamp']!r}.")
        (vehicle, vehicles), (trip, trips) = (
            pd.factorize(table.labels(columns[role]) if role in columns else np.full(len(table.frame), None))
            for role in OWNERS
        )
        owner, pairs = pd.factorize((vehicle + 1) * (len(trips) + 1) + trip + 1)
        names = [None, *vehicles], [None, *trips]
        return [
            (names[0][a], names[1][b]) for a, b in zip(*np.divmod(pairs, len(trips) + 1), strict=True)
        ], owner

    def _polylines(
        self, table: Table, found: dict[str, Hashable], keep: Flags, name: str
    ) -> Iterator[FixChunk]:
        """Read rows of ``[[lon, lat], …]``, whose times follow from the first at a fixed interval."""
        text = table.cells(found["polyline"]).astype("str").fillna("")
        count = np.maximum(text.str.count(r"\[").to_numpy() - 1, 0)
        holed = np.zeros(len(keep), bool)
        if "missing_data" in found:
            holed = chosen_rows(table, {str(found["missing_data"]): True})
        self.dropped["not chosen"] += int(count[~keep].sum())
        self.dropped["in polylines with lost fixes"] += int(count[keep & holed].sum())
        self.dropped["empty polylines"] += int((keep & (count == 0)).sum())
        if not (keep := keep & ~holed & (count > 0)).any():
            return
        table, text, count = table.rows(keep), text[keep], count[keep]
        whole = text.str.fullmatch(_POLYLINE)
        table.refuse(
            ~whole.to_numpy(bool), found["polyline"], "is not a list of [lon, lat]. Is the file cut off?"
        )
        lon, lat = np.fromstring(" ".join(text).translate(_BRACKETS), sep=" ").reshape(-1, 2).T
        owners, owner = self._owners(table, found, name)
        self.notes.append(f"A polyline's fixes are taken to be {self.interval:g} s apart.")
        seconds, offset, universal, _ = self._when(table, found, lon, lat).in_zone(self.zone)
        later = self.interval * concatenated_ranges(np.zeros(len(count), np.int64), count)
        when = Timestamps(seconds.repeat(count) + later, offset.repeat(count), universal)
        yield FixChunk(owners, owner.repeat(count), when, lon, lat)

    def _gpx(self, file: Path, name: str) -> Iterator[FixChunk]:
        has_track, has_several = False, count_tracks(file) > 1
        for table in gpx_tables(file, self.options["encoding"]):
            has_track, (track, numbers) = True, pd.factorize(table.frame["track"])
            # A track's name need not be unique, and its vehicle is unknown.
            owners: list[VehicleAndTrip] = [
                (f"{name}, track {one}" if has_several else name, None) for one in numbers
            ]
            when = read_timestamps(table, "time_utc", None)
            yield FixChunk(owners, track, when, table.numbers("lon"), table.numbers("lat"))
        self.dropped["files without a track"] += not has_track


def _gpx_file(source: TableSource) -> Path | None:
    return file if not isinstance(source, pd.DataFrame) and is_gpx(file := existing_file(source)) else None


def _clock_columns(found: Mapping[str, Hashable]) -> list[Hashable]:
    return [found[role] for role in ("timestamp", "date") if role in found]
