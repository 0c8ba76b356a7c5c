"""`read_traces`: any number of fixes, in any order, become trips."""

from __future__ import annotations

import glob
import math
from collections.abc import Mapping, Sequence
from datetime import tzinfo
from typing import Any, NamedTuple, TypeAlias

import numpy as np
import pandas as pd

from vrsp_geo.basics.display import tally
from vrsp_geo.basics.errors import InputError, MissingFileError, refuse_options, warn
from vrsp_geo.basics.files import FilePath, as_path, is_file
from vrsp_geo.basics.jobs.progress import progress
from vrsp_geo.basics.option_hints import Hint, Option, suggest
from vrsp_geo.basics.units import Duration, to_seconds
from vrsp_geo.learning.traces.column_choice import ROLES
from vrsp_geo.learning.traces.fix_formats import FixChunk, FixReader
from vrsp_geo.learning.traces.traces import TraceData, Traces
from vrsp_geo.learning.traces.trip_cutting import FixSorter, TripCutter
from vrsp_geo.tables.column_roles import SEE_INSPECT
from vrsp_geo.tables.reading import TableSource, source_name
from vrsp_geo.tables.row_filter import Where
from vrsp_geo.tables.values.coordinates import CrsLike
from vrsp_geo.tables.values.date_order import DayFirst
from vrsp_geo.tables.values.datetimes import time_zone
from vrsp_geo.tables.values.header_roles import NamedColumns, named_roles

TraceSource: TypeAlias = TableSource | Sequence[TableSource]

_HARMLESS = ("not chosen", "repeated", "during stops", "standing at a trip's end", "going nowhere")


def read_traces(
    source: TraceSource,
    *,
    where: Where = None,
    timezone: str | None = None,
    columns: NamedColumns | None = None,
    max_gap: Duration = 90,
    max_stop: Duration = 120,
    interval: Duration = 15,
    crs: CrsLike | None = None,
    dayfirst: bool | None = None,
    encoding: str | None = None,
    decimal: str | None = None,
    sheet: str | None = None,
) -> Traces:
    """Read GPS fixes, and cut them into trips. docs/traces.md has the layouts.

    Parameters
    ----------
    source
        A table with ``vehicle`` or ``trip``, ``timestamp``, ``lat`` and ``lon``, in any order of rows; a
        table of polylines; or a GPX file. Or a list of them, or a pattern such as ``"avl/*.csv"``.
    where
        The rows to keep, as in ``{"siren": True}``; or a function from the frame to True and False.
    timezone
        The local clock, as in ``"Europe/Lisbon"``: for Unix or UTC times, and clock changes.
    columns
        Your own headers, as in ``{"vehicle": "Funkrufname"}``. None for a header says that there is none.
    max_gap
        A longer time without a fix ends a trip.
    max_stop
        So does standing for longer than this. A shorter wait, as at a red light, is part of the trip.
    interval
        The time between the fixes of a polyline.
    crs, dayfirst, encoding, decimal, sheet
        For a file that leaves them open.
    """
    options = TraceOptions(
        where, timezone, columns, max_gap, max_stop, interval, crs, dayfirst, encoding, decimal, sheet
    )
    fixes = _SortedFixes(source, options)
    _check_kept(fixes.name, fixes.dropped, fixes.cutter)
    return fixes.traces()


class TraceOptions(NamedTuple):
    """The options of `read_traces`."""

    where: Where = None
    timezone: str | tzinfo | None = None
    columns: NamedColumns | None = None
    max_gap: Duration = 90
    max_stop: Duration = 120
    interval: Duration = 15
    crs: CrsLike | None = None
    dayfirst: DayFirst = None
    encoding: str | None = None
    decimal: str | None = None
    sheet: str | None = None


def read_traces_between(
    source: TraceSource, options: TraceOptions, start: float, end: float
) -> Traces | None:
    """Read only the fixes between two instants; or, without a time zone, two times on the clock."""
    fixes = _SortedFixes(source, options, (start, end))
    if "universal" in fixes.sorter.kinds_of_clock and fixes.zone is None:
        problem = f"The times of {fixes.name} are Unix or UTC, so now is taken for UTC too."
        warn(suggest(f"{problem} Give ", "timezone"))
    return fixes.traces() if fixes.cutter.trips else None


class _SortedFixes:
    """The fixes of some sources, sorted by vehicle and cut into trips."""

    def __init__(
        self, source: TraceSource, options: TraceOptions, span: tuple[float, float] | None = None
    ) -> None:
        sources, self.zone = _sources(source), time_zone(options.timezone)
        gap, stop, spacing = (
            to_seconds(getattr(options, name), name) for name in ("max_gap", "max_stop", "interval")
        )
        if not 0 < spacing < math.inf:
            raise InputError("interval must be positive and finite.")
        reading = {"encoding": options.encoding, "decimal": options.decimal, "sheet": options.sheet}
        named = named_roles(options.columns, ROLES)
        self.reader = FixReader(
            sources, named, options.where, spacing, options.crs, self.zone, options.dayfirst, reading
        )
        self.sorter, self.cutter = FixSorter(), TripCutter(gap, stop, self.reader.dropped)
        self.name = source_name(sources[0]) + (f" and {len(sources) - 1:,} more" if sources[1:] else "")
        with progress(f"Reading {self.name}"):
            for chunk in self.reader.chunks():
                self.sorter.add(chunk if span is None else self._within(chunk, *span), self.reader.dropped)
            for group in self.sorter.groups():
                self.cutter.add(*group)

    def _within(self, chunk: FixChunk, start: float, end: float) -> FixChunk:
        moment = chunk.when.seconds + (0 if self.zone else chunk.when.offset)
        seconds = np.where((moment >= start) & (moment <= end), chunk.when.seconds, np.nan)
        return chunk._replace(when=chunk.when._replace(seconds=seconds))

    @property
    def dropped(self) -> dict[str, int]:
        return {reason: count for reason, count in self.reader.dropped.items() if count}

    def traces(self) -> Traces:
        cutter, clocks = self.cutter, self.sorter.kinds_of_clock
        if len(clocks) > 1 and self.zone is None:
            problem = f"Some times of {self.name} are in UTC and others local, so they don't line up."
            warn(suggest(f"{problem} Give ", "timezone"))
        trips, first_trip = pd.concat(cutter.trips, ignore_index=True), np.append(0, np.cumsum(cutter.counts))
        data = TraceData(
            cutter.spool,
            first_trip,
            self.sorter.owners(),
            trips,
            "universal" in clocks,
            self.zone,
            cutter.logged,
        )
        return Traces(self.name, self.dropped, tuple(dict.fromkeys(self.reader.notes)), data)


def _check_kept(name: str, dropped: Mapping[str, int], cutter: TripCutter) -> None:
    """Refuse fixes that make no trip, and warn if most were lost other than by standing still."""
    kept = sum(int(trips["fixes"].sum()) for trips in cutter.trips)
    sparse = np.concatenate([[], *cutter.long_steps])
    why = Hint(f"A trip needs fixes at most {cutter.gap:g} s apart (", Option("max_gap"), ").")
    if len(sparse) > kept:
        why = Hint(f"While vehicles move, their fixes are typically {np.median(sparse):,.0f} s apart. ", why)
    if 10 * cutter.clashes > kept:
        problem = (
            f"{cutter.clashes:,} fixes of {name} put a vehicle in two places at once, and were left out."
        )
        warn(Hint(problem, " If it holds several vehicles, name their column with ", Option("columns"), "."))
    if not kept:
        raise InputError(Hint(f"{name} holds no trip. Left out: {tally(dropped)}. ", why))
    lost = sum(count for reason, count in dropped.items() if reason not in _HARMLESS)
    if len(sparse) > kept or lost > kept:
        problem = f"Only {kept:,} fixes of {name} were kept. Left out: {tally(dropped)}. "
        warn(Hint(problem, why if len(sparse) > kept else SEE_INSPECT))


def as_traces(traces: Traces | TraceSource, options: dict[str, Any]) -> Traces:
    """Return `Traces` as they are, or read some."""
    if not isinstance(traces, Traces):
        return read_traces(traces, **options)
    refuse_options(options, "a set of traces", "read_traces")
    return traces


def _sources(source: TraceSource) -> list[TableSource]:
    sources: list[TableSource] = []
    listed = [source] if isinstance(source, str | pd.DataFrame) or not np.iterable(source) else source
    for one in listed:
        sources += [one] if isinstance(one, pd.DataFrame) else _matching_files(one)
    if not sources:
        raise InputError("There are no traces: the list is empty.")
    return sources


def _matching_files(path: FilePath) -> list[TableSource]:
    """Return the files that a pattern matches. Brackets are part of a name, unless none matches so."""
    text = str(as_path(path))
    if {"*", "?"}.isdisjoint(text) or is_file(text):
        return [path]
    for pattern in (text.replace("[", "[[]"), text):
        if files := glob.glob(pattern, recursive=True):  # noqa: PTH207
            return [*sorted(files)]
    raise MissingFileError(f"No file matches {text}: it does not exist. Check its name and folder.")
