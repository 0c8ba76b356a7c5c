"""Hospitals and stations: one place however often it is mapped, and the way in and out of it."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd
import shapely

from vrsp_geo.basics.arrays import Flags, Floats, Ints, offsets
from vrsp_geo.basics.connectivity import weak_components
from vrsp_geo.sources.osm.formats.elements import Elements
from vrsp_geo.sources.osm.rules.access_rules import Tags
from vrsp_geo.sources.osm.street_ways import StreetWays
from vrsp_geo.streets.geometry import LocalPlane, nearest_within
from vrsp_geo.streets.street_columns import with_place_schema
from vrsp_geo.tables.values.cells import casefolded

_NAME_KEYS = ("name", "official_name", "alt_name", "short_name", "int_name")
# All in metres.
_TOUCHING = 5.0
_BESIDE = 30.0  # between a place and another of its kind that has no name
_NAMESAKES = 100.0
_ONE_SITE = 150.0  # Further apart, hospitals with names of their own are separate, even on shared grounds.

NodeTest = Callable[[Ints], Flags]
"""Flags those of some node ids that are joined to the public streets."""


class _PlaceElement(NamedTuple):
    """A node, way or relation that is tagged as a hospital or a station."""

    label: str
    kind: str
    names: list[str]
    points: Floats
    hull: shapely.Geometry  # in metres


def _names(tags: Tags) -> list[str]:
    keys = [key for key in _NAME_KEYS if key in tags]
    keys += sorted(key for key in tags if key.startswith(("name:", "alt_name:")))
    if "name" not in tags and "name:en" in tags:
        keys.insert(0, "name:en")
    return list(dict.fromkeys(tags[key].strip() for key in keys))


def _same_place(one: _PlaceElement, other: _PlaceElement) -> bool:
    if one.kind != other.kind:
        return False
    gap, centres = one.hull.distance(other.hull), (one.hull.centroid, other.hull.centroid)
    if not set(map(casefolded, one.names)).isdisjoint(map(casefolded, other.names)):
        return bool(gap <= _NAMESAKES)
    if not (one.names and other.names):
        return bool(gap <= _BESIDE)
    inside = min(one.hull.distance(centres[1]), other.hull.distance(centres[0])) <= _TOUCHING
    return bool(inside and (one.kind != "hospital" or centres[0].distance(centres[1]) <= _ONE_SITE))


def _group_by_place(mapped: Sequence[_PlaceElement]) -> list[list[_PlaceElement]]:
    """Return the places, each with its leading element first: one with a name, and the smallest."""
    hulls = [one.hull for one in mapped]
    pairs = [
        (a, b)
        for a, b in shapely.STRtree(hulls).query(hulls, "dwithin", _NAMESAKES).T.tolist()
        if a != b and _same_place(mapped[a], mapped[b])
    ]
    # An element without a name joins only its nearest, so that it never ties two named places together.
    nearest = {
        a: b
        for a, b in sorted(pairs, key=lambda pair: -hulls[pair[0]].centroid.distance(hulls[pair[1]].centroid))
        if mapped[b].names
    }
    pairs = [
        (a, b)
        for a, b in pairs
        if bool(mapped[a].names) == bool(mapped[b].names)
        and (mapped[a].names or not (a in nearest and b in nearest))
    ] + [(a, b) for a, b in nearest.items() if not mapped[a].names]
    links = np.array(pairs, np.int64).reshape(-1, 2)
    group = weak_components(links[:, 0], links[:, 1], len(mapped))
    members: dict[int, list[_PlaceElement]] = {}
    for number, one in zip(group.tolist(), mapped, strict=True):
        members.setdefault(number, []).append(one)
    return [sorted(some, key=lambda one: (not one.names, one.hull.area)) for some in members.values()]


class _EntranceFinder:
    """The entrances and the drives of a map."""

    def __init__(
        self, elements: Elements, drives: StreetWays, plane: LocalPlane, is_connected: NodeTest | None
    ) -> None:
        self.plane, self.doors = plane, list(elements.entrances.items())
        self.door_tree = self._tree(np.array([spot for _, (_, *spot) in self.doors]).reshape(-1, 2))
        counts, ids, points = drives.table["nodes"].to_numpy(), drives.nodes, drives.points
        is_end = np.zeros(len(ids), bool)
        is_end[np.cumsum(counts) - 1] = is_end[np.cumsum(counts) - counts] = True
        kinds = [drives.table["is_fire_lane"], drives.table["is_back_way"]]
        rank = np.select(kinds, [_FIRE_LANE, _BACK_WAY], _DRIVE).repeat(counts)
        usable = ~np.isnan(points[:, 0]) & (True if is_connected is None else is_connected(ids))
        self.drive_ids, self.drive_points = ids[usable], points[usable]
        self.drive_rank, self.is_end = rank[usable], is_end[usable]
        self.drive_tree = self._tree(self.drive_points)

    def _tree(self, points: Floats) -> shapely.STRtree:
        return shapely.STRtree(shapely.points(*self.plane.flat(*points.T)))

    def best(self, members: Sequence[_PlaceElement]) -> tuple[float, float]:
        """Return where a place is left and entered; NaN if the map doesn't say."""
        site, centre = shapely.union_all([one.hull for one in members]), members[0].hull.centroid
        hospital = members[0].kind == "hospital"
        outline = {(x, y) for one in members for x, y in one.points.tolist()}
        options = []
        for at in self.door_tree.query(site, "dwithin", _BESIDE if site.area else _ONE_SITE).tolist():
            node, (tags, lon, lat) = self.doors[at]
            rank = _door_rank(
                tags,
                hospital,
                own=(lon, lat) in outline,
                inside=site.distance(self.door_tree.geometries[at]) <= _TOUCHING,
                driven=bool((self.drive_ids == node).any()),
            )
            if rank is not None:
                options.append((rank, centre.distance(self.door_tree.geometries[at]), lon, lat))
        for at in self.drive_tree.query(site, "dwithin", _TOUCHING).tolist() if site.area else ():
            spot = self.drive_tree.geometries[at]
            if site.intersects(spot) or (self.is_end[at] and self.drive_rank[at] < _BACK_WAY):
                rank = self.drive_rank[at]
                if hospital and rank > _FIRE_LANE:
                    rank += _DOOR - _DRIVE + 1
                options.append((rank, centre.distance(spot), *self.drive_points[at]))
        return min(options)[2:] if options else (np.nan, np.nan)


# Lower is better. A station is left by its drive; a hospital's many drives come after its main door.
_WARD, _DRIVEN_DOOR, _FIRE_LANE, _DRIVE, _BACK_WAY, _DOOR = 0, 2, 4, 5, 6, 7


def _door_rank(tags: Tags, hospital: bool, *, own: bool, inside: bool, driven: bool) -> int | None:
    kind = tags.get("entrance")
    if tags.get("emergency") == "emergency_ward_entrance" or kind == "emergency_ward_entrance":
        return _WARD if hospital else None
    if not (own or (inside and driven)) or kind == "no":
        return None
    # entrance=emergency is a fire exit, unless a vehicle can drive up to it.
    if (kind == "emergency" and driven) or tags.get("emergency") in ("yes", "designated"):
        return _WARD + 1
    if kind in ("emergency", "exit", "service", "staircase"):
        return _FIRE_LANE + 1 if driven else None
    usual = kind == ("main" if hospital else "garage")
    if driven:
        return _DRIVEN_DOOR if usual else _DRIVEN_DOOR + 1
    return _DOOR if usual or kind == "main" else _DOOR + 3


def drives_near_places(elements: Elements, streets: StreetWays) -> StreetWays:
    """Return the service roads that may lead to one of the places."""
    table = streets.table
    drives = streets.take(np.flatnonzero((table["highway"] == "service") & (table["nodes"] > 1)))
    if not elements.places:
        return drives.take(np.empty(0, np.int64))
    outlines = [points for _, _, points in elements.places.values()]
    plane = LocalPlane.around(*outlines[0][0])
    # Twice the largest place, since flat metres are only rough across a region.
    reach = _NAMESAKES + 2 * max(np.hypot(*np.ptp(plane.flat(*points.T), axis=1)) for points in outlines)
    corners, (lon, lat) = np.array([points[0] for points in outlines]), drives.points.T
    is_near = nearest_within(lon, lat, corners[:, 0], corners[:, 1], reach) >= 0
    return drives.take(np.flatnonzero(np.diff(offsets(is_near)[drives.first])))


def place_table(elements: Elements, drives: StreetWays, is_connected: NodeTest | None = None) -> pd.DataFrame:
    """Return the places among the elements."""
    rows = {}
    if elements.places:
        plane = LocalPlane.around(*next(iter(elements.places.values()))[2][0])
        mapped = []
        for label, (kind, tags, points) in sorted(elements.places.items()):
            hull = plane.flatten(shapely.multipoints(points).convex_hull)
            mapped.append(_PlaceElement(label, kind, _names(tags), points, hull))
        doors = _EntranceFinder(elements, drives, plane, is_connected)
        for first, *others in _group_by_place(mapped):
            names = list(dict.fromkeys(name for one in (first, *others) for name in one.names))
            centre = shapely.multipoints(first.points).convex_hull.centroid
            door_x, door_y = doors.best([first, *others])
            rows[first.label] = {
                "name": names[0] if names else None,
                "kind": first.kind,
                "other_names": "; ".join(names[1:]) or None,
                "x": centre.x,
                "y": centre.y,
                "entrance_x": door_x,
                "entrance_y": door_y,
                "other_ids": "; ".join(one.label for one in others) or None,
            }
    return with_place_schema(pd.DataFrame.from_dict(rows, "index").sort_index().rename_axis("id"))
