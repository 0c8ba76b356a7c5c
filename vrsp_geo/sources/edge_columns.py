"""Choosing the columns of an edge table, and noticing those that a strange header hides."""

from __future__ import annotations

from collections.abc import Hashable, Sequence

import numpy as np
import pandas as pd

from vrsp_geo.sources.gmns import USES
from vrsp_geo.sources.oneway_codes import ONEWAY, Codes, oneway_candidates
from vrsp_geo.sources.osm.rules.vehicles import SIZE_ROLES
from vrsp_geo.streets.street_columns import EVIDENCE_COLUMNS
from vrsp_geo.tables.column_roles import ColumnRoles
from vrsp_geo.tables.table import Table
from vrsp_geo.tables.values.column_kinds import ValueKind
from vrsp_geo.tables.values.header_roles import (
    ENDS,
    LENGTH,
    VARIANCE,
    NamedColumns,
    Roles,
    find_roles,
    has_word,
    is_known_as,
)

EDGE_ROLES: Roles = {
    **ENDS,
    "travel_time": ("mean", "average", "time", "duration"),
    **VARIANCE,
    **LENGTH,
    **dict.fromkeys(
        ("name", "highway", "maxspeed", "time_source", "wait", "wait_var", *EVIDENCE_COLUMNS), ()
    ),
    "oneway": ONEWAY,
    "cost": (),
    "reverse_cost": ("rcost",),
    "free_speed": (),
    "facility_type": (),
    **USES,
    **SIZE_ROLES,
}

_OTHER_AMOUNTS = (
    r"lanes?|capacity|speed|kph|mph|width|toll|grade|bearing|layer|level|traversals|type|class"
    r"|[xy]\d?|lat|lon"
)


def is_edge_header(row: Sequence[Hashable], named: NamedColumns) -> bool:
    """Tell whether a row could be the header of an edge table."""
    return {"u", "v"} <= find_roles(row, ENDS, named).keys()


def choose_edge_columns(table: Table, named: NamedColumns, directions: Codes | None) -> ColumnRoles:
    """Choose the columns of an edge table."""
    columns = ColumnRoles(table, EDGE_ROLES, named)
    if "u" not in columns or "v" not in columns:
        coordinates = columns.free_coordinates()
        likely = [one for one in columns.free(ValueKind.NUMBERS, ValueKind.TEXT) if one not in coordinates]
        columns.lack("the columns u and v, for the node at each end of an edge", likely)
        return columns
    if "travel_time" not in columns and "cost" in columns and not columns.found.keys().isdisjoint(VARIANCE):
        columns.assign("travel_time", columns["cost"], "a variance goes with it")
    _doubt_figures(columns)
    if "reverse_cost" not in columns and columns.is_open("oneway") and not _lists_both_ways(columns):
        # Each row is a directed edge unless the table says otherwise, so codes alone change nothing.
        likely = list(oneway_candidates(columns))
        if not columns.take_by_codes("oneway", directions or {}) and likely:
            problem = "lists most streets in one direction only, and has no known one-way column"
            columns.doubt(problem, "oneway", likely)
    return columns


def _lists_both_ways(columns: ColumnRoles) -> bool:
    if "reversed" in columns.table.frame:
        return True
    pairs = pd.MultiIndex.from_arrays([columns.table.cells(columns[end]).astype("str") for end in "uv"])
    return bool(pairs.swaplevel().isin(pairs).mean() >= 0.5)


def _doubt_figures(columns: ColumnRoles) -> None:
    """Where a figure is missing, or only has a vague header, point to the columns that could hold it."""
    amounts = [header for header in columns.free_amounts() if not has_word(header, _OTHER_AMOUNTS)]
    amounts = [header for header in amounts if not np.isin(columns.numbers(header), (0, 1)).all()]
    amounts += columns.free(ValueKind.CLOCKS)
    time = columns.found.get("travel_time")
    if time is None:
        likely = [header for header in amounts if _could_be_times(columns, header)]
        if likely and columns.is_open("travel_time"):
            columns.doubt(
                "has no known column of travel times, so its edges have none", "travel_time", likely
            )
        return
    rivals = [header for header in amounts if has_word(header, "time|travel|minutes|seconds")]
    if rivals and columns.is_by_header("travel_time") and not is_known_as(time, ["travel_time"]):
        columns.doubt(f"has several columns of times, and {time!r} was used", "travel_time", rivals)
    if amounts and all(map(columns.is_open, VARIANCE)):
        columns.doubt("has no known column of variances, so its edges have none", "travel_time_var", amounts)
    lengths = [header for header in amounts if _are_speeds(columns, header, time)]
    if lengths and columns.is_open("length") and not columns.free(ValueKind.SHAPES):
        columns.doubt("has no known column of lengths", "length", lengths)


def _could_be_times(columns: ColumnRoles, header: Hashable) -> bool:
    return (
        "length" not in columns
        or columns.kind(header) == ValueKind.CLOCKS
        or _are_speeds(columns, columns["length"], header)
    )


def _are_speeds(columns: ColumnRoles, length: Hashable, time: Hashable) -> bool:
    """Tell whether two columns go together as lengths and times do, in any unit."""
    metres, seconds = (
        pd.to_numeric(columns.table.cells(one), errors="coerce").to_numpy(float) for one in (length, time)
    )
    both = (metres > 0) & (seconds > 0) & np.isfinite(metres + seconds)
    if both.sum() < 3:
        return True
    return bool(np.std(np.log(metres[both] / seconds[both])) <= max(np.std(np.log(metres[both])), 0.5))
