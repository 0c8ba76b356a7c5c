"""`read_traces`: any number of fixes, in any order, become trips."""

from __future__ import annotations

import glob
import math
from collections.abc import Mapping, Sequence
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from vrsp_geo.basics.display import tally
from vrsp_geo.basics.errors import InputError, MissingFileError, refuse_options, warn
from vrsp_geo.basics.files import FilePath, as_path, is_file
from vrsp_geo.basics.option_hints import Hint, Option, suggest
from vrsp_geo.basics.progress import progress
from vrsp_geo.basics.units import Duration, to_seconds
from vrsp_geo.learning.traces.column_choice import ROLES
from vrsp_geo.learning.traces.fix_formats import FixReader
from vrsp_geo.learning.traces.traces import TraceData, Traces
from vrsp_geo.learning.traces.trip_cutting import FixSorter, TripCutter
from vrsp_geo.tables.column_roles import SEE_INSPECT
from vrsp_geo.tables.reading import TableSource, source_name
from vrsp_geo.tables.row_filter import Where
from vrsp_geo.tables.values.coordinates import CrsLike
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
    sources, zone = _sources(source), time_zone(timezone)
    gap, stop, spacing = (
        to_seconds(*pair) for pair in ((max_gap, "max_gap"), (max_stop, "max_stop"), (interval, "interval"))
    )
    if not 0 < spacing < math.inf:
        raise InputError("interval must be positive and finite.")
    options = {"encoding": encoding, "decimal": decimal, "sheet": sheet}
    reader = FixReader(sources, named_roles(columns, ROLES), where, spacing, crs, zone, dayfirst, options)
    sorter = FixSorter()
    name = source_name(sources[0]) + (f" and {len(sources) - 1:,} more" if sources[1:] else "")
    with progress(f"Reading {name}"):
        for chunk in reader.chunks():
            sorter.add(chunk, reader.dropped)
        cutter = TripCutter(gap, stop, reader.dropped)
        for group in sorter.groups():
            cutter.add(*group)
    dropped = {reason: count for reason, count in reader.dropped.items() if count}
    _check_kept(name, dropped, cutter)
    if len(sorter.kinds_of_clock) > 1 and zone is None:
        warn(
            suggest(
                f"Some times of {name} are in UTC and others local, so they don't line up. Give ", "timezone"
            )
        )
    trips, first_trip = pd.concat(cutter.trips, ignore_index=True), np.append(0, np.cumsum(cutter.counts))
    is_universal = "universal" in sorter.kinds_of_clock
    trace_data = TraceData(
        cutter.spool, first_trip, sorter.owners(), trips, is_universal, zone, cutter.logged
    )
    return Traces(name, dropped, tuple(dict.fromkeys(reader.notes)), trace_data)


def _check_kept(name: str, dropped: Mapping[str, int], cutter: TripCutter) -> None:
    """Refuse fixes that make no trip, and warn if most were lost other than by standing still."""
    kept, sparse = (
        sum(int(trips["fixes"].sum()) for trips in cutter.trips),
        np.concatenate([[], *cutter.long_steps]),
    )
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
    if (
        len(sparse) > kept
        or sum(count for reason, count in dropped.items() if reason not in _HARMLESS) > kept
    ):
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
