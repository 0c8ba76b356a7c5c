"""Points or areas, with ids and weights, from a table with coordinates, a GeoDataFrame or a GIS file."""

from __future__ import annotations

import re
from collections.abc import Hashable, Sequence
from itertools import chain
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import shapely

from vrsp_geo.basics.arrays import Floats, Objects
from vrsp_geo.basics.errors import InputError, warn
from vrsp_geo.basics.option_hints import Hint, Option, suggest
from vrsp_geo.tables.clock_columns import ABOUT_THE_RECORD
from vrsp_geo.tables.column_roles import ColumnRoles
from vrsp_geo.tables.reading import TableSource, read_table
from vrsp_geo.tables.table import Table
from vrsp_geo.tables.values.cells import listed
from vrsp_geo.tables.values.column_kinds import ValueKind
from vrsp_geo.tables.values.coordinates import (
    LAT,
    LON,
    ONE_COLUMN,
    POSITION,
    POSITION_WORDS,
    CrsLike,
    column_shapes,
    inner_points,
    prefixed,
    row_coordinates,
)
from vrsp_geo.tables.values.header_roles import Roles, find_roles, has_word, matching_headers, named_column

_INCIDENT = ("dest", "destination", "incident")
_POSITION_ROLES: Roles = {
    "lat": (*POSITION["lat"], *prefixed(_INCIDENT, LAT)),
    "lon": (*POSITION["lon"], *prefixed(_INCIDENT, LON)),
    "location": ONE_COLUMN,
}
_NAMES = ("name", "label", "station", "unit")
_IDS = (
    "id",
    "osmid",
    "*geoid|geoid\\d+",
    "*name",
    "*id|no|number|code|fips",
    "objectid",
    "fid",
    "gid",
    "index",
)
_WEIGHTS = (
    ("weight", "population", "calls", "demand"),
    ("*weight|(tot|total)?(population|pop)\\d*|residents|inhabitants|calls?|incidents|demand",),
    ("*count",),
)
"""Headers that may hold a weight. Those of one group are rivals, and any beats those of a later group."""
_NAMED_POINTS = ("stations", "units", "hospitals", "places", "areas")  # Results call these by their ids.
_MEASURES = "area|shape|len(gth)?|leng|perimeter|aland|awater|x|y|z|lat|lon|latitude|longitude|time|distance"
_WHEN_CALLED = r"(time|date|dttm|call|alarm|receiv|dispatch|depart|enroute|route|arriv|scene)\w*"
_NO_WEIGHT = re.compile(r"(?i)dens|pct|percent|rate|share|ratio|sq_?(mi|km)|per_|change|year|rank|%")


class PointTable(NamedTuple):
    """A table's rows, each with a position in degrees, NaN where it is blank."""

    columns: ColumnRoles
    position_columns: list[Hashable]
    x: Floats
    y: Floats
    shapes: Objects | None  # the geometries, if there are any
    numbers: pd.Index  # what stands in for a missing id

    @property
    def table(self) -> Table:
        return self.columns.table

    @property
    def others(self) -> list[Hashable]:
        return [header for header in self.table.frame.columns if header not in self.position_columns]

    def ids(self, named: str | None, notes: list[str], what: str) -> tuple[Objects, bool]:
        """Return the ids as they were given, and whether they are mere names. Note any guess."""
        table, stand_ins = self.table, np.array(self.numbers.to_flat_index(), object)
        if named is not None:
            return _with_stand_ins(table.labels(named_column(table, named, "id")), stand_ins), False
        names, ids = matching_headers(self.others, _NAMES), matching_headers(self.others, _IDS)
        ids = [header for header in ids if header not in names and table.frame[header].notna().any()]
        texts = [header for header in self.columns.free(ValueKind.TEXT) if header in self.others]
        fitting = [header for header in (*names, *ids) if header not in table.duplicate_headers] or texts
        if not fitting:
            return stand_ins, False
        column = next((header for header in fitting if table.cells(header).dropna().is_unique), fitting[0])
        if "other_names" in table.frame and "name" in table.frame:  # A network's own places go by name.
            column = "name"
        elif rivals := [header for header in fitting if header != column]:
            guess = f"The ids of the {what} are from {column!r}, not {rivals[0]!r}."
            notes.append(suggest(f"{guess} Choose with ", "id"))
            if fitting is texts and what in _NAMED_POINTS:
                warn(notes[-1])
        elif column not in ("id", "name"):
            notes.append(f"The ids of the {what} are from the column {column!r}.")
        self.columns.assign("id", column, "it holds text" if fitting is texts else "its header")
        return _with_stand_ins(table.labels(column), stand_ins), column not in ids

    def weights(self, named: str | bool | None, notes: list[str]) -> Floats | None:
        """Return the weights, if there are any. False asks for none."""
        table = self.table
        if named is False:
            return None
        if named is not None:
            column = named_column(table, str(named), "weight")
            notes.append(f"Demand is weighted by {column!r}.")
            return table.amounts(column)
        groups = [
            [one for one in matching_headers(self.others, names) if at == 0 or self._could_be_weight(one)]
            for at, names in enumerate(_WEIGHTS)
        ]
        rivals = next(filter(None, groups), None)
        if rivals is None:
            self._warn_if_weight_is_missed()
            return None
        # A total is greater than its parts.
        column = rivals[0] if groups[0] else max(rivals, key=lambda one: np.nansum(table.numbers(one)))
        passed = [one for one in dict.fromkeys(chain(*groups)) if one != column]
        note = f"Demand is weighted by {column!r}"
        if passed:
            listed = " or ".join(map(repr, passed[:4]))
            notes.append(suggest(f"{note}, not by {listed}. Choose with ", "weight"))
        else:
            notes.append(f"{note}.")
        if str(column).lower() != "weight" and (
            len(rivals) > 1 or (rivals is groups[-1] and self._amounts(column))
        ):
            warn(suggest(f"{note}, which is a guess. Choose with ", "weight") if not passed else notes[-1])
        self.columns.assign("weight", column, "its header")
        return table.amounts(column)

    def _amounts(self, *but: Hashable) -> list[Hashable]:
        """Return the columns whose values could be weights, whatever they are called."""
        amounts = [one for one in self.columns.free_amounts() if one in self.others and one not in but]
        return [one for one in amounts if self._could_be_weight(one) and not has_word(one, _MEASURES)]

    def _warn_if_weight_is_missed(self) -> None:
        moments = self.columns.free(ValueKind.MOMENTS, ValueKind.DATES, ValueKind.CLOCKS)
        lists_calls = any(
            has_word(one, _WHEN_CALLED) and not has_word(one, ABOUT_THE_RECORD) for one in moments
        )
        if not lists_calls and (likely := self._amounts()):
            problem = f"{self.table.name} has no known column of weights, so each row counts the same."
            advice = Hint(
                "name it, as in ", Option("weight", likely[0]), "; if none, pass ", Option("weight", False)
            )
            warn(Hint(problem, f" If it is one of {listed(likely)}, ", advice, "."))

    def _could_be_weight(self, header: Hashable) -> bool:
        if _NO_WEIGHT.search(re.sub("(?i)population", "", str(header))):
            return False
        return len(self.columns.numbers(header)) > 0


def _with_stand_ins(ids: Objects, stand_ins: Objects) -> Objects:
    return np.where(pd.isna(ids), stand_ins, ids)


def is_point_header(row: Sequence[Hashable]) -> bool:
    """Tell whether a row could be the header of a table of points."""
    found = find_roles(row, _POSITION_ROLES)
    return "location" in found or len(found) > 1


def choose_point_columns(table: Table) -> ColumnRoles:
    """Choose the columns that say where each row lies."""
    columns = ColumnRoles(table, _POSITION_ROLES, {}, can_be_named=False)
    if (own := getattr(table.frame, "active_geometry_name", None)) is not None:
        columns.assign("location", own, "it is the layer's geometry")
    elif "lat" in columns and "lon" in columns:
        columns.found.pop("location", None)
        columns.doubt_position("lat", "lon")
    elif "location" not in columns or columns.kind(columns["location"]) != ValueKind.SHAPES:
        if shapes := columns.free(ValueKind.SHAPES):
            columns.assign("location", shapes[0], "it holds positions")
            if shapes[1:]:
                columns.doubt(
                    f"has several columns of positions, and {shapes[0]!r} was used", "location", shapes[1:]
                )
        else:
            columns.lack(POSITION_WORDS, columns.free_coordinates())
    return columns


def read_points(source: TableSource, crs: CrsLike | None = None, **options: Any) -> PointTable:
    """Read a table of points or areas. `options` are those of `read_table`."""
    if isinstance(source, pd.DataFrame) and source.empty:
        raise InputError("The table of points has no rows.")
    table = read_table(source, is_point_header, **options)
    columns = choose_point_columns(table)
    found = dict(columns.settle())
    if table.index is None:
        numbers = pd.Index(np.arange(1, len(table.frame) + 1).astype(str))
    else:
        numbers = table.index[table.frame.index - 1]
    if "location" not in found:
        return PointTable(columns, list(found.values()), *row_coordinates(table, found, crs), None, numbers)
    shapes = shapely.force_2d(column_shapes(table, found["location"], crs))
    return PointTable(columns, list(found.values()), *inner_points(shapes), shapes, numbers)
