"""Stations, incidents and demand, in any of the forms that users have them."""

from __future__ import annotations

import os
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from operator import attrgetter
from pathlib import Path
from typing import Any, NamedTuple, TypeAlias

import numpy as np
import pandas as pd
from scipy.spatial import KDTree

from vrsp_geo.basics.arrays import Flags, Floats, Objects, Rows
from vrsp_geo.basics.errors import InputError, warn
from vrsp_geo.basics.files import names_a_file
from vrsp_geo.basics.units import format_length, parse_point
from vrsp_geo.learning.dispatch_logs.responses import Responses
from vrsp_geo.routing.locations.parsing import (
    Location,
    Locations,
    ParsedLocation,
    as_locations,
    is_row,
    parse_location,
)
from vrsp_geo.routing.locations.snapping import SnappedPoints
from vrsp_geo.routing.locations.stops import FAR, Locator, Stop, warn_of_moves
from vrsp_geo.routing.planner import Planner
from vrsp_geo.streets.streets import Streets
from vrsp_geo.tables.file_formats.layer_choice import places_called
from vrsp_geo.tables.points import PointTable, read_points
from vrsp_geo.tables.reading import TableSource
from vrsp_geo.tables.table import Table
from vrsp_geo.tables.values.coordinates import CrsLike
from vrsp_geo.tables.values.header_roles import find_roles
from vrsp_geo.tables.values.ids import number_duplicates, typed_index

PointSource: TypeAlias = Locations | Mapping[Any, Location] | TableSource | Responses
"""Locations, alone, in a list or in a dict by id; a kind of place; a table or GIS file; or a log."""
IdColumns: TypeAlias = str | Sequence[str | None] | None
"""The column of ids in whichever tables have it, or one for each table."""

_SAME_SPOT = 25.0  # metres
_KINDS = ("fire_station", "ambulance_station", "hospital")


class PointColumns(NamedTuple):
    """How to read a table of points."""

    id: str | _SharedIdColumn | None = None
    weight: str | bool | None = False
    crs: CrsLike | None = None
    layer: str | None = None


@dataclass
class _SharedIdColumn:
    """One name for the id columns of several tables. All but one of them may lack it."""

    name: str
    tables: int

    def for_table(self, points: PointTable) -> str | None:
        if self.tables == 1 or find_roles(points.others, {}, {"id": self.name}):
            return self.name
        self.tables -= 1
        return None


@dataclass(frozen=True)
class SiteTitle:
    short: str  # "Site A"
    full: str


@dataclass(frozen=True, eq=False)
class PointSet:
    """Locations with ids. One that was not found keeps its row, with its `problem`."""

    what: str
    ids: pd.Index
    x: Floats  # as given; NaN where unknown
    y: Floats
    entrance: Floats  # longitude and latitude of the point that was snapped; NaN for a node
    snapped: SnappedPoints
    problem: Objects
    weight: Floats | None = None
    shapes: Objects | None = None
    notes: tuple[str, ...] = ()
    source_table: Table | None = None  # that the points came from, with a row for each
    titles: Objects | None = None  # a `SiteTitle` for each new site; None for a station that exists

    def __len__(self) -> int:
        return len(self.ids)

    @property
    def found(self) -> Flags:
        return self.snapped.found

    @property
    def origin(self) -> Floats:
        """The longitudes and the latitudes from which trips start."""
        return np.where(np.isnan(self.entrance), (self.x, self.y), self.entrance)

    @property
    def names(self) -> Objects:
        """What people call each of them."""
        return self._names(attrgetter("full"))

    @property
    def short_names(self) -> Objects:
        """The same, with "Site A" for all that a new site is called."""
        return self._names(attrgetter("short"))

    def _names(self, of_site: Callable[[SiteTitle], str]) -> Objects:
        pairs = zip(self.ids, self.site_titles, strict=True)
        return np.array([of_site(title) if title else str(one) for one, title in pairs], object)

    @property
    def site_titles(self) -> Objects:
        return np.full(len(self), None) if self.titles is None else self.titles

    @property
    def is_new_site(self) -> Flags:
        return np.asarray(pd.notna(self.site_titles))

    def take(self, rows: Rows) -> PointSet:
        optional = self.weight, self.shapes, self.titles
        weight, shapes, titles = (None if column is None else column[rows] for column in optional)
        return replace(
            self,
            ids=self.ids[rows],
            x=self.x[rows],
            y=self.y[rows],
            entrance=self.entrance[:, rows],
            snapped=self.snapped.take(rows),
            problem=self.problem[rows],
            weight=weight,
            shapes=shapes,
            source_table=None,
            titles=titles,
        )

    def stop(self, locator: Locator, i: int) -> Stop:
        """Return a point that was found as a stop."""
        name, (lon, lat) = self.ids[i], self.entrance[:, i].tolist()
        point = None if np.isnan(lon) else (lon, lat)
        is_named = isinstance(name, str) and parse_point(name) is None
        return locator.stop_at(self.snapped, i, name if is_named else None, point)

    def table(self) -> pd.DataFrame:
        problem = pd.array(self.problem, "str")
        return pd.DataFrame({"id": self.ids, "x": self.x, "y": self.y, "problem": problem})

    def remarks(self) -> list[str]:
        """Say which columns were chosen, and how many points lie far from their street, or off the map."""
        notes, distance, of = list(self.notes), self.snapped.distance, f"of the {len(self):,} {self.what}"
        if far := int((distance > FAR).sum()):
            worst = int(np.nanargmax(distance))
            notes.append(
                f"{far:,} {of} {'lies' if far == 1 else 'lie'} over {FAR:g} m from the street, at most "
                f"{format_length(distance[worst])} (the one with the id {self.ids[worst]}). That distance "
                "is not counted."
            )
        if lost := int(pd.notna(self.problem).sum()):
            notes.append(
                f"{lost:,} {of} {'is' if lost == 1 else 'are'} off the map, or could not be located."
            )
        return notes


def concat_point_sets(first: PointSet, second: PointSet) -> PointSet:
    """Return two sets of stations as one. An id of the second that the first has too is numbered."""
    x, y, entrance, problem = (
        np.concatenate((getattr(first, name), getattr(second, name)), axis=-1)
        for name in ("x", "y", "entrance", "problem")
    )
    ids = typed_index(number_duplicates([*first.ids, *second.ids]))
    snapped = first.snapped.followed_by(second.snapped)
    titles = None
    if first.titles is not None or second.titles is not None:
        titles = np.concatenate([first.site_titles, second.site_titles])
    notes = first.notes + second.notes
    return PointSet(first.what, ids, x, y, entrance, snapped, problem, notes=notes, titles=titles)


def read_point_set(
    locator: Locator,
    given: PointSource,
    what: str,
    columns: PointColumns | None = None,
    *,
    unique: bool = False,
) -> PointSet:
    """Locate each of the points. With `unique`, ids that repeat are told apart, as names always are."""
    streets, columns = locator.streets, columns or PointColumns()
    given = _as_table(streets, given)
    if isinstance(given, pd.DataFrame) and given.empty:
        given = []
    if isinstance(given, pd.DataFrame | os.PathLike):
        streets.need_coordinates(f"A table of {what}")
        points, mere_names = _from_table(given, what, columns)
    else:
        points, mere_names = _from_locations(streets, given, what), True
    if (unique or mere_names) and points.ids.has_duplicates:
        example = points.ids[points.ids.duplicated()][0]
        note = f"Some {what} share an id, such as {example}. The later ones are numbered."
        ids = typed_index(number_duplicates(points.ids.tolist()))
        points = replace(points, ids=ids, notes=(*points.notes, note))
    if (unsnapped := (points.snapped.node < 0) & pd.isna(points.problem)).any():
        points.snapped.put(unsnapped, locator.snap(*points.entrance[:, unsnapped]))
        points.problem[unsnapped & np.isnan(points.entrance).any(axis=0)] = "It has no coordinates."
        if (lost := ~points.found & pd.isna(points.problem)).any():
            points.problem[lost] = locator.why_not([None] * int(lost.sum()), *points.entrance[:, lost])
    return points


def _as_table(streets: Streets, given: PointSource) -> PointSource:
    """Return those forms that are tables as a frame or a path, and the others as they are."""
    places = streets.places
    if isinstance(given, str) and (places["kind"] == given).any():
        return places[places["kind"] == given]
    if isinstance(given, str) and given in _KINDS:
        raise InputError(f"The network has no place of the kind {given}. Give a file with name, lat and lon.")
    if isinstance(given, str) and streets.node(given) is None and not (places["name"] == given).any():
        return Path(given) if names_a_file(given) else given
    if isinstance(given, Responses):
        return given.runs[["dest_lat", "dest_lon"]]
    if isinstance(given, pd.Series) and hasattr(given, "to_crs"):
        return given.to_frame("geometry")
    if isinstance(given, pd.Series) and is_row(given):
        return {name if pd.notna(name := given.get("name")) else given.name: given}
    return given


def _from_table(source: TableSource, what: str, columns: PointColumns) -> tuple[PointSet, bool]:
    points = read_points(source, columns.crs, layer=columns.layer, wanted=places_called(what))
    notes = list(points.table.notes)
    named = columns.id.for_table(points) if isinstance(columns.id, _SharedIdColumn) else columns.id
    ids, mere_names = points.ids(named, notes, what)
    entrance = np.array([points.x, points.y])
    if {"entrance_x", "entrance_y"} <= set(points.table.frame):
        mapped = points.table.frame[["entrance_x", "entrance_y"]].to_numpy(float).T
        entrance = np.where(np.isnan(mapped), entrance, mapped)
    weight = points.weights(columns.weight, notes)
    snapped, problem = SnappedPoints.nowhere(len(ids)), np.full(len(ids), None)
    located = points.x, points.y, entrance, snapped, problem
    return PointSet(
        what, typed_index(ids), *located, weight, points.shapes, tuple(notes), points.table
    ), mere_names


def _from_locations(streets: Streets, given: Locations | Mapping[Any, Location], what: str) -> PointSet:
    if isinstance(given, Mapping | pd.Series):
        ids, locations = list(given.keys()), [location for _, location in given.items()]
    else:
        locations = as_locations(streets, given)
        # A node or a name is its own id. Coordinates are known by their position in the list.
        ids = [
            one if isinstance(one, str) or streets.node(one) is not None else at
            for at, one in enumerate(locations)
        ]
    if not ids:
        raise InputError(f"There are no {what}: the list or table is empty.")
    parsed, problem = [], np.full(len(ids), None)
    for at, location in enumerate(locations):
        try:
            parsed.append(parse_location(streets, location))
        except InputError as error:
            parsed.append(ParsedLocation(-1, np.nan, np.nan))
            problem[at] = str(error)
    rows = [(one.node, one.lon, one.lat, *(one.entrance or (one.lon, one.lat))) for one in parsed]
    node, x, y, *entrance = np.array(rows).T
    distance = np.where(node < 0, np.nan, 0)
    snapped = SnappedPoints.nowhere(len(ids))._replace(node=node.astype(np.int64), distance=distance)
    return PointSet(what, typed_index(ids), x, y, np.where(node < 0, entrance, np.nan), snapped, problem)


def relocated(planner: Planner, points: PointSet, need: int) -> PointSet:
    """Return the points as they are; or if the router relocates, moved, with one warning if any moves far."""
    if planner.relocator is None or np.isnan(points.entrance).all():
        return points
    snapped = planner.relocator.move(points.snapped, points.entrance[0], points.entrance[1], need)
    warn_of_moves(points.ids, points.snapped.distance, snapped.distance)
    return replace(points, snapped=snapped)


def warn_of_duplicate_stations(streets: Streets, stations: PointSet) -> None:
    """Warn of two stations at one spot, which would back each other up."""
    found = stations.take(stations.found)
    if len(found) > 1:
        axes = streets.plane.flat(found.x, found.y) if streets.has_coordinates else [found.snapped.node * 1e3]
        if twins := sorted(KDTree(np.column_stack(axes)).query_pairs(_SAME_SPOT)):
            one, other = twins[0]
            more = f", as are {len(twins) - 1:,} more pairs" if len(twins) > 1 else ""
            warn(
                f"The stations {found.ids[one]} and {found.ids[other]} are at one spot{more}. They count as "
                "two units. If they are one station, list it once."
            )


def is_table(given: PointSource | None) -> bool:
    """Tell whether some points are given as a frame or a file."""
    return isinstance(given, pd.DataFrame | os.PathLike) or (isinstance(given, str) and names_a_file(given))


def columns_for(
    names: IdColumns, crs: CrsLike | None, layer: str | None, *tables: PointSource | None
) -> list[PointColumns]:
    """Return how to read each table, given an id column for each, or one for those that have it."""
    if isinstance(names, Sequence) and not isinstance(names, str):
        if len(names) != len(tables):
            raise InputError(
                f"id must be one column's name, or {len(tables)} names, one for each table; not {names!r}."
            )
        return [PointColumns(name, False, crs, layer) for name in names]
    count = sum(map(is_table, tables))
    shared = _SharedIdColumn(names, count) if count > 1 and names is not None else names
    return [PointColumns(shared, False, crs, layer)] * len(tables)
