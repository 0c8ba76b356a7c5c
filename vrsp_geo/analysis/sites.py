"""Stations, incidents and demand, in any of the forms that users have them."""

from __future__ import annotations

import os
from collections.abc import Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy.spatial import KDTree

from vrsp_geo.basics.arrays import Flags, Floats, Objects
from vrsp_geo.basics.errors import InputError, warn
from vrsp_geo.basics.files import names_a_file
from vrsp_geo.basics.units import format_length
from vrsp_geo.learning.responses.log import Responses
from vrsp_geo.network.streets import Streets
from vrsp_geo.routing.locating import FAR, Locator, Stop, warn_of_moves
from vrsp_geo.routing.pins import Pin, as_locations, is_row, pin_of
from vrsp_geo.routing.planner import Planner
from vrsp_geo.routing.snapping import Spots
from vrsp_geo.tables.ids import told_apart, typed_index
from vrsp_geo.tables.points import Points, read_points
from vrsp_geo.tables.roles import find_roles

_SAME_SPOT = 25.0  # metres
_KINDS = ("fire_station", "ambulance_station", "hospital")


class Columns(NamedTuple):
    """How to read a table of points."""

    id: Any = None
    weight: Any = False
    crs: Any = None
    layer: str | None = None


@dataclass
class _Shared:
    """One name for the id columns of several tables. All but one of them may lack it."""

    name: str
    tables: int

    def for_table(self, points: Points) -> str | None:
        if self.tables == 1 or find_roles(points.others, {}, {"id": self.name}):
            return self.name
        self.tables -= 1
        return None


@dataclass(frozen=True, eq=False)
class Sites:
    """Locations with ids. One that has no spot keeps its row, with its `problem`."""

    what: str
    ids: pd.Index
    x: Floats  # as given; NaN where unknown
    y: Floats
    door: Floats  # longitude and latitude of the point that was snapped; NaN for a node
    spots: Spots
    problem: Objects
    weight: Floats | None = None
    shapes: Objects | None = None
    notes: tuple[str, ...] = ()

    def __len__(self) -> int:
        return len(self.ids)

    @property
    def found(self) -> Flags:
        return self.spots.found

    @property
    def origin(self) -> Floats:
        """The longitudes and the latitudes from which trips start."""
        return np.where(np.isnan(self.door), (self.x, self.y), self.door)

    def take(self, rows: Any) -> Sites:
        weight, shapes = (None if column is None else column[rows] for column in (self.weight, self.shapes))
        return replace(
            self,
            ids=self.ids[rows],
            x=self.x[rows],
            y=self.y[rows],
            door=self.door[:, rows],
            spots=self.spots.take(rows),
            problem=self.problem[rows],
            weight=weight,
            shapes=shapes,
        )

    def stop(self, locator: Locator, i: int) -> Stop:
        """Return a site that was found as a stop."""
        name, (lon, lat) = self.ids[i], self.door[:, i].tolist()
        if not isinstance(name, str):
            name = (
                f"node {locator.streets.ids[self.spots.node[i]]}"
                if np.isnan(lon)
                else f"{lat:.5f}, {lon:.5f}"
            )
        return locator.stop_at(self.spots, i, name, None if np.isnan(lon) else (lon, lat))

    def table(self) -> pd.DataFrame:
        return pd.DataFrame(
            {"id": self.ids, "x": self.x, "y": self.y, "problem": pd.array(self.problem, "str")}
        )

    def remarks(self) -> list[str]:
        """Say which columns were chosen, and how many sites lie far from their street, or off the map."""
        notes, distance, of = list(self.notes), self.spots.distance, f"of the {len(self):,} {self.what}"
        if far := int((distance > FAR).sum()):
            worst = int(np.nanargmax(distance))
            notes.append(
                f"{far:,} {of} {'lies' if far == 1 else 'lie'} over {FAR:g} m from the street, at most "
                f"{format_length(distance[worst])} ({self.ids[worst]}). That distance is not counted."
            )
        if lost := int(pd.notna(self.problem).sum()):
            notes.append(
                f"{lost:,} {of} {'is' if lost == 1 else 'are'} off the map, or could not be located."
            )
        return notes


def joined(first: Sites, second: Sites) -> Sites:
    """Return two sets of stations as one. An id of the second that the first has too is numbered."""
    columns = {
        name: np.concatenate((getattr(first, name), getattr(second, name)), axis=-1)
        for name in ("x", "y", "door", "problem")
    }
    ids, spots = (
        typed_index(told_apart([*first.ids, *second.ids])),
        Spots._make(map(np.append, first.spots, second.spots)),
    )
    return Sites(first.what, ids, spots=spots, notes=first.notes + second.notes, **columns)


def read_sites(
    locator: Locator, given: Any, what: str, columns: Columns | None = None, *, unique: bool = False
) -> Sites:
    """Locate each of the sites. With `unique`, ids that repeat are told apart, as names always are."""
    streets, columns = locator.streets, columns or Columns()
    given = _as_table(streets, given)
    if isinstance(given, pd.DataFrame) and given.empty:
        given = []
    if isinstance(given, pd.DataFrame | os.PathLike):
        streets.need_coordinates(f"A table of {what}")
        sites, mere_names = _from_table(given, what, columns)
    else:
        sites, mere_names = _from_locations(streets, given, what), True
    if (unique or mere_names) and sites.ids.has_duplicates:
        note = (
            f"Some {what} share an id, such as {sites.ids[sites.ids.duplicated()][0]}. The later ones are "
            "numbered."
        )
        sites = replace(sites, ids=typed_index(told_apart(sites.ids.tolist())), notes=(*sites.notes, note))
    if (points := (sites.spots.node < 0) & pd.isna(sites.problem)).any():
        sites.spots.put(points, locator.spots(*sites.door[:, points]))
        sites.problem[points & np.isnan(sites.door).any(axis=0)] = "It has no coordinates."
        if (lost := ~sites.found & pd.isna(sites.problem)).any():
            sites.problem[lost] = locator.why_not([None] * int(lost.sum()), *sites.door[:, lost])
    return sites


def _as_table(streets: Streets, given: Any) -> Any:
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


def _from_table(source: Any, what: str, columns: Columns) -> tuple[Sites, bool]:
    points, notes = read_points(source, columns.crs, layer=columns.layer), list[str]()
    named = columns.id.for_table(points) if isinstance(columns.id, _Shared) else columns.id
    ids, mere_names = points.ids(named, notes, what)
    door = np.array([points.x, points.y])
    if {"entrance_x", "entrance_y"} <= set(points.table.frame):
        entrance = points.table.frame[["entrance_x", "entrance_y"]].to_numpy(float).T
        door = np.where(np.isnan(entrance), door, entrance)
    weight = points.weights(columns.weight, notes)
    spots, problem = Spots.nowhere(len(ids)), np.full(len(ids), None)
    return Sites(
        what, typed_index(ids), points.x, points.y, door, spots, problem, weight, points.shapes, tuple(notes)
    ), mere_names


def _from_locations(streets: Streets, given: Any, what: str) -> Sites:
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
    pins, problem = [], np.full(len(ids), None)
    for at, location in enumerate(locations):
        try:
            pins.append(pin_of(streets, location))
        except InputError as error:
            pins.append(Pin(-1, np.nan, np.nan))
            problem[at] = str(error)
    node, x, y, *door = np.array([(*pin[:3], *(pin.door or pin[1:3])) for pin in pins]).T
    spots = Spots.nowhere(len(ids))._replace(
        node=node.astype(np.int64), distance=np.where(node < 0, np.nan, 0)
    )
    return Sites(what, typed_index(ids), x, y, np.where(node < 0, door, np.nan), spots, problem)


def relocated(planner: Planner, sites: Sites, need: int) -> Sites:
    """Return the sites as they are; or if the router relocates, moved, with one warning if any moves far."""
    if planner.relocator is None or np.isnan(sites.door).all():
        return sites
    spots = planner.relocator.spots(sites.spots, sites.door[0], sites.door[1], need)
    warn_of_moves(sites.ids, sites.spots.distance, spots.distance)
    return replace(sites, spots=spots)


def warn_of_twins(streets: Streets, stations: Sites) -> None:
    """Warn of two stations at one spot, which would back each other up."""
    found = stations.take(stations.found)
    if len(found) > 1:
        where = np.column_stack(
            streets.plane.flat(found.x, found.y) if streets.has_coordinates else [found.spots.node * 1e3]
        )
        if twins := sorted(KDTree(where).query_pairs(_SAME_SPOT)):
            warn(
                f"The stations {found.ids[twins[0][0]]} and {found.ids[twins[0][1]]} are at one spot"
                + f", as are {len(twins) - 1:,} more pairs" * (len(twins) > 1)
                + ". They count as two units. If they are one station, list it once."
            )


def pick_columns(names: Any, *tables: Any) -> list[Any]:
    """Return the `id` for each of some tables: from a name for each, or from one for those that have it."""
    if not isinstance(names, tuple | list):
        count = sum(
            isinstance(one, pd.DataFrame | os.PathLike) or (isinstance(one, str) and names_a_file(one))
            for one in tables
        )
        return [_Shared(names, count) if count > 1 and names is not None else names] * len(tables)
    if len(names) != len(tables):
        raise InputError(
            f"id must be one column's name, or {len(tables)} names, one for each table; not {names!r}."
        )
    return list(names)
