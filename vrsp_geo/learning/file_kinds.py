"""Telling what a table or a layer holds: streets, runs, fixes, a survey or points."""

from __future__ import annotations

import os
import re
import warnings
from collections.abc import Collection, Hashable, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from enum import StrEnum
from numbers import Number
from typing import Any

import numpy as np
import pandas as pd

from vrsp_geo.basics.errors import InputError
from vrsp_geo.learning.dispatch_logs import columns as log_columns
from vrsp_geo.learning.dispatch_logs.column_choice import choose_log_columns
from vrsp_geo.learning.dispatch_logs.responses import Responses
from vrsp_geo.learning.surveys import columns as survey_columns
from vrsp_geo.learning.surveys.survey import Survey
from vrsp_geo.learning.surveys.wide_layout import wide_columns
from vrsp_geo.learning.traces import column_choice as fix_columns
from vrsp_geo.learning.traces.map_matching import TraceInput
from vrsp_geo.sources.edge_columns import is_edge_header
from vrsp_geo.tables.chunked_reading import read_chunks
from vrsp_geo.tables.clock_columns import likely_moments
from vrsp_geo.tables.column_roles import ColumnRoles
from vrsp_geo.tables.points import is_point_header
from vrsp_geo.tables.table import Table
from vrsp_geo.tables.values.cells import plain_name
from vrsp_geo.tables.values.column_kinds import ValueKind
from vrsp_geo.tables.values.datetimes import read_timestamps
from vrsp_geo.tables.values.header_roles import find_roles, has_word

_SAMPLE = 200  # rows
_BETWEEN_FIXES = 60.0  # seconds, typically; calls come less often


class FileKind(StrEnum):
    """What `inspect_file` takes for ``kind``, and gives back."""

    STREETS = "streets"  # OSM, GraphML or a saved network
    LINES = "lines"
    EDGES = "edges"
    LOG = "log"
    TRACES = "traces"
    SURVEY = "survey"
    POINTS = "points"
    MODEL = "model"
    UNKNOWN = "unknown"


def is_any_header(row: Sequence[Hashable]) -> bool:
    """Tell whether a row could be the header of any table that is read."""
    is_wide = len(row) > 1 and 2 * len(wide_columns(row, None)) >= len(row)
    is_log = any(len(find_roles(row, kind.ROLES)) > 2 for kind in (log_columns, survey_columns))
    return is_wide or is_log or is_edge_header(row, {}) or (len(row) > 1 and is_point_header(row))


def kind_of(
    observed: Responses | Survey | TraceInput, options: Mapping[str, Any], *among: FileKind
) -> FileKind:
    """Tell whether some evidence is traces, or one of these other kinds."""
    if isinstance(observed, Responses) or any(
        options.get(name) is not None for name in ("stations", "units")
    ):
        return FileKind.LOG
    if isinstance(observed, Survey) or "links" in options:
        return FileKind.SURVEY
    if observed is None or isinstance(observed, Number):
        raise InputError(f"Expected observed trips, such as the path of a file, not {observed!r}.")
    if not isinstance(observed, pd.DataFrame) and (
        not isinstance(observed, str | os.PathLike) or re.search(r"(?i)\*|\.gpx", str(observed))
    ):
        return FileKind.TRACES
    if not isinstance(named := options.get("columns") or {}, Mapping):
        raise InputError(f"columns must be a dict of roles and your headers, not {named!r}.")
    reading = {name: options[name] for name in ("encoding", "sheet") if name in options}
    first = observed.head(_SAMPLE) if isinstance(observed, pd.DataFrame) else observed
    with warnings.catch_warnings(action="ignore"):
        table = next(read_chunks(first, is_any_header, **reading)).head(_SAMPLE)
        kind = table_kind(_under_their_roles(table, named), among)
    if kind == FileKind.UNKNOWN and FileKind.SURVEY in among:  # Only a survey does without coordinates.
        return FileKind.SURVEY
    return kind if kind in among else FileKind.TRACES


def _under_their_roles(table: Table, named: Mapping[Any, Any]) -> Table:
    """Give the columns that a user has named, either way round, their roles for headers."""
    roles, frame = {*log_columns.ROLES, *survey_columns.ROLES, *fix_columns.ROLES}, table.frame
    pairs = [*((header, role) for role, header in named.items()), *named.items()]
    found = find_roles(frame.columns, {}, {role: header for header, role in pairs if role in roles})
    role_of = {header: role for role, header in found.items()}
    others = frame.drop(columns=[role for role in role_of.values() if role in frame and role not in role_of])
    return replace(table, frame=others.rename(columns=role_of))


def table_kind(table: Table, among: Collection[FileKind] = tuple(FileKind)) -> FileKind:
    """Return the kind of which a table is most typical. Those not `among` these give way to others."""
    headers, columns = list(table.frame.columns), ColumnRoles(table, {}, {})
    if FileKind.EDGES in among and is_edge_header(headers, {}):
        return FileKind.SURVEY if _repeats_edges(table) else FileKind.EDGES
    if FileKind.LINES in among and any(
        _holds_lines(table.any_cells(one)) for one in columns.free(ValueKind.SHAPES)
    ):
        return FileKind.LINES
    survey, fixes = (find_roles(headers, kind.ROLES) for kind in (survey_columns, fix_columns))
    # A survey goes from a start to an end, and a log to a destination.
    is_stretch = survey_columns.names_stretches(survey) and (
        "dest" not in plain_name(survey.get("end_lat")) or "trip" in survey
    )
    is_timed = not survey.keys().isdisjoint(("travel_time", "u")) or (
        not survey.keys().isdisjoint(("mean", "speed"))
        and "arrival" not in find_roles(headers, log_columns.ROLES)
    )
    if FileKind.SURVEY in among and (wide_columns(headers, None) or (is_stretch and is_timed)):
        return FileKind.SURVEY
    if "polyline" in fixes or (
        FileKind.LOG not in among and not fixes.keys().isdisjoint(("lat", "location"))
    ):
        return FileKind.TRACES
    log, shapes = choose_log_columns(table, {}, None, None), columns.free(ValueKind.SHAPES)
    if (
        "origin_lat" in log
        or "origin_location" in log
        or ("arrival" in log and len(likely_moments(columns)) > 1)
    ):
        return FileKind.LOG
    has_durations = any(
        role in log and not log.is_loose(role) for role in ("travel_time", "response_time")
    ) or ("travel_time" in log and has_word(log["travel_time"], "time|seconds|minutes"))
    if not (shapes or "lat" in fixes or len(columns.free_coordinates()) > 1):
        if "link" in survey and "travel_time" in survey:
            return FileKind.SURVEY
        return FileKind.LOG if has_durations and len(log.found) > 1 else FileKind.UNKNOWN
    if fixes.get("timestamp") not in (None, log.found.get("travel_time")) and _are_close_in_time(
        table, fixes
    ):
        return FileKind.TRACES
    if has_durations:
        return FileKind.LOG
    # Calls have a time and a place too, but no vehicle that comes again and again.
    comes_again = any(
        not table.any_cells(fixes[role]).is_unique for role in fix_columns.OWNERS if role in fixes
    )
    return (
        FileKind.TRACES
        if comes_again and ("timestamp" in fixes or likely_moments(columns))
        else FileKind.POINTS
    )


def _holds_lines(cells: pd.Series) -> bool:
    first = ["LINESTRING" in str(cell).upper() for cell in cells.dropna().head(50)]
    return 2 * sum(first) > len(first)


def _repeats_edges(table: Table) -> bool:
    """A survey has several runs of an edge, or says how many it averaged."""
    found = find_roles(table.frame.columns, survey_columns.ROLES)
    if not found.keys().isdisjoint(("count", "trip", "timestamp", "date", "speed_std")):
        return True
    ends = pd.DataFrame({role: table.any_cells(found[role]) for role in ("u", "v", "key") if role in found})
    return bool(ends.duplicated().mean() > 0.25)


def _are_close_in_time(table: Table, found: dict[str, Hashable]) -> bool:
    with suppress(InputError, KeyError):
        steps = np.diff(np.sort(read_timestamps(table, found["timestamp"], None).seconds))
        return bool(np.isfinite(steps).any() and np.nanmedian(steps) <= _BETWEEN_FIXES)
    return False
