"""Where each run of a log began."""

from __future__ import annotations

import os
import re
from collections.abc import Hashable, Mapping, Sequence
from typing import Any, NamedTuple, TypeAlias

import pandas as pd

from vrsp_geo.basics.errors import InputError, warn
from vrsp_geo.basics.option_hints import Hint, Option, suggest
from vrsp_geo.learning.dispatch_logs.columns import ROLES, STATION, UNIT
from vrsp_geo.tables.file_formats.layer_choice import places_called
from vrsp_geo.tables.points import read_points
from vrsp_geo.tables.reading import TableSource, read_table
from vrsp_geo.tables.row_filter import as_key
from vrsp_geo.tables.table import Table
from vrsp_geo.tables.values.coordinates import CrsLike, row_coordinates
from vrsp_geo.tables.values.header_roles import COLUMNS, find_roles

StationSource: TypeAlias = TableSource | Mapping[Any, Sequence[float]]
UnitSource: TypeAlias = TableSource | Mapping[Any, Hashable] | pd.Series

_HOMES = {"unit": UNIT, "station": STATION}
_STATION_IN_NAME = "{station}"
_ROAMING = 0.15  # Beyond this share of runs from other stations, a unit's 'station' is its incidents'.


class Stations(NamedTuple):
    """The stations' coordinates, and every column by which a log may know them."""

    places: pd.DataFrame
    listed: pd.DataFrame

    @property
    def keys(self) -> set[str]:
        return {as_key(name) for _, names in self.listed.items() for name in names.dropna()}


def read_origins(
    table: Table,
    found: Mapping[str, Hashable],
    stations: Stations | None,
    units: UnitSource | None,
    crs: CrsLike | None,
    notes: list[str],
) -> pd.DataFrame:
    """Return ``origin_lon`` and ``origin_lat``, NaN where unknown, and ``station`` and ``unit`` if known."""
    known = pd.DataFrame(
        {role: table.labels(found[role]) for role in ("station", "unit") if role in found},
        range(len(table.frame)),
    )
    if {"origin_lat", "origin_lon"} <= found.keys() or "origin_location" in found or stations is None:
        lon, lat = row_coordinates(table, found, crs, "origin_")
        return known.assign(origin_lon=lon, origin_lat=lat)
    places, listed = stations
    if units is not None:
        if "unit" not in found:
            raise table.lacks("a column unit, for ", Option("units"), " to apply; ", COLUMNS, " can name it")
        known["station"] = _looked_up(known["unit"], _homes(units, known["unit"]))
        role, key = "unit", "station"
    else:
        role = key = _matching_role(table, found, known, listed)
    if role == "station":
        _warn_of_districts(found["station"], known)
    names = _best_names(known[key], listed)
    rows = _looked_up(known[key], {as_key(name): row for row, name in enumerate(names)})
    if rows.isna().all():
        raise InputError(
            f"No {role} of {table.name}, such as {known[role].iloc[0]!r}, leads to one of the stations, "
            f"such as {names.iloc[0]!r}."
        )
    notes.append(f"Each run is taken to start at the station that the column {found[role]!r} gives.")
    at = places[["x", "y"]].reindex(rows.to_numpy(float))
    if key == "unit" and (station := find_roles(listed.columns, _HOMES).get("station")) is not None:
        known["station"] = listed[station].reindex(rows.to_numpy(float)).to_numpy()
    return known.assign(origin_lon=at["x"].to_numpy(), origin_lat=at["y"].to_numpy())


def read_stations(stations: StationSource, crs: CrsLike | None) -> Stations:
    """Read a table of stations, or a dict of (lat, lon)."""
    if isinstance(stations, Mapping):
        stations = pd.DataFrame(
            [(name, *spot) for name, spot in stations.items()], columns=["id", "lat", "lon"]
        )
    points = read_points(stations, crs, wanted=places_called("stations"))
    table = points.table
    labels = {
        header: table.labels(header) for header in points.others if header not in table.duplicate_headers
    }
    return Stations(
        pd.DataFrame({"x": points.x, "y": points.y}), pd.DataFrame(labels or {"id": points.numbers})
    )


def _looked_up(cells: pd.Series, values: Mapping[str, Hashable]) -> pd.Series:
    codes, distinct = pd.factorize(cells)
    found = pd.Series([*(values.get(as_key(cell)) for cell in distinct), None], dtype=object)
    return found.take(codes).reset_index(drop=True)


def _matches(cells: pd.Series, names: pd.Series) -> int:
    return len(set(map(as_key, cells.dropna().unique())).intersection(map(as_key, names.dropna())))


def _best_names(cells: pd.Series, listed: pd.DataFrame) -> pd.Series:
    return max((names for _, names in listed.items()), key=lambda names: _matches(cells, names))


def _matching_role(
    table: Table, found: Mapping[str, Hashable], known: pd.DataFrame, listed: pd.DataFrame
) -> str:
    """Tell whether the table of stations goes by the log's units or by its stations."""
    kinds = find_roles(listed.columns, _HOMES)
    if "unit" in found and "unit" in kinds:
        return "unit"
    if "station" in found:
        return "station"
    # Ambulance 32 need not live at station 32, so units aren't looked up among stations' numbers.
    may_list_units = "unit" in found and "station" not in kinds
    if may_list_units and any(_matches(known["unit"], names) for _, names in listed.items()):
        return "unit"
    district = (
        f" {found['district']!r} is where the incident lies, which need not be where the unit came from. To "
        "use it anyway, name it as the station with "
        if "district" in found
        else " If a column holds the station, name it with "
    )
    problem = f"{table.name} doesn't say which station each run left from."
    forms = ", a table of unit and station, or a pattern such as 'E{station}'."
    raise InputError(Hint(problem, " Give ", Option("units"), forms, suggest(district, "columns")))


def _homes(units: UnitSource, names: pd.Series) -> dict[str, Hashable]:
    if isinstance(units, str | os.PathLike) and _STATION_IN_NAME in str(units):
        forms = [
            re.escape(one.strip()).replace(re.escape(_STATION_IN_NAME), r"0*(\d+)")
            for one in str(units).split(",")
        ]
        matches = ((name, re.fullmatch("|".join(forms), str(name), re.I)) for name in names.dropna().unique())
        return {
            as_key(name): int(match[match.lastindex]) for name, match in matches if match and match.lastindex
        }
    if not isinstance(units, Mapping | pd.Series):
        table = read_table(units, lambda row: len(find_roles(row, _HOMES)) == len(_HOMES))
        if len(found := find_roles(table.frame.columns, _HOMES)) < len(_HOMES):
            raise table.lacks("the columns unit and station")
        units = dict(zip(table.labels(found["unit"]), table.labels(found["station"]), strict=True))
    return {as_key(unit): station for unit, station in units.items()}


def _warn_of_districts(header: Hashable, known: pd.DataFrame) -> None:
    away = 0.0
    if "unit" in known and len(pairs := known.value_counts(["unit", "station"])):
        away = 1 - pairs.groupby(level="unit").max().sum() / pairs.sum()
    if away > _ROAMING or find_roles([header], {"district": ROLES["district"]}):
        sign = f": in {away:.0%} of the runs it isn't the unit's usual one" if away else ""
        problem = (
            f"Runs are taken to start at the station under {header!r}, but that looks like the "
            f"incident's district{sign}."
        )
        warn(suggest(f"{problem} To go by where units live, give ", "units"))
