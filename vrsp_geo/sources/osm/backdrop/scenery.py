"""Collecting the base map from OSM's elements. What an extract has cut off is drawn as far as it goes."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
import shapely

from vrsp_geo.basics.arrays import Floats, Objects
from vrsp_geo.sources.osm.backdrop.scenery_tags import AREAS, COAST, LINES, POINTS, scenery_kind
from vrsp_geo.sources.osm.backdrop.sea import sea_beside
from vrsp_geo.sources.osm.formats.way_batches import WayBatch
from vrsp_geo.sources.osm.rules.access_rules import Tags
from vrsp_geo.streets.base_map import SEA, Features
from vrsp_geo.streets.geometry import METRES_PER_DEGREE
from vrsp_geo.streets.streets import Streets

_DETAIL = 1.5 / METRES_PER_DEGREE
_LEAST_AREA = (12 / METRES_PER_DEGREE) ** 2
_MOST_GAP = 0.35  # of an outline's length: a wider gap is not closed by a straight line


class Scenery:
    """The features that have been found so far."""

    def __init__(self) -> None:
        self._parts: list[Features] = []
        self._ways: list[Features] = []

    def add_node(self, tags: Tags, lon: float, lat: float) -> None:
        """Keep a node that names a town or a part of one."""
        if (kind := scenery_kind(tags, POINTS)) and tags.get("name"):
            self._parts.append(Features.of(kind, [shapely.Point(lon, lat)], tags["name"]))

    def add_ways(self, ways: WayBatch) -> None:
        """Keep those of some ways that are areas or lines of the base map."""
        for kinds, to_shapes in ((AREAS, _areas), (LINES, _lines)):
            of_set = np.array([scenery_kind(tags, kinds) for tags in ways.tag_sets], object)
            if len((own := ways.where(of_set.astype(bool)[ways.tag_set])).id):
                way, shapes = to_shapes(own)
                self._ways.append(Features(of_set[own.tag_set[way]], own.name[way], shapes))

    def forget_ways(self) -> None:
        """Start again with the ways."""
        self._ways.clear()

    def add_relation(self, tags: Tags, outlines: Sequence[tuple[str, Floats]]) -> None:
        """Keep the area within some ways, each with its role. A ring inside another is a hole."""
        shells, holes = (
            _rings([points for role, points in outlines if (role == "inner") == is_hole])
            for is_hole in (False, True)
        )
        # An island whose lake is cut off must not become the lake.
        within = shapely.polygons([shapely.linearrings(ring.coords) for ring in shells] or [None])
        holes = [ring for ring in holes if shapely.intersects_xy(within, *ring.coords[0]).any()]
        area = shapely.simplify(shapely.build_area(shapely.union_all([*shells, *holes])), _DETAIL)
        if (kind := scenery_kind(tags, AREAS)) and area.area > _LEAST_AREA:
            self._parts.append(Features.of(kind, [area], tags.get("name")))

    def base_map(self, streets: Streets) -> Features:
        """Return the features, with the sea that lies beside these streets in place of its coast."""
        features = Features.joined([*self._parts, *self._ways])
        is_coast = features.kind == COAST
        sea = Features.of(SEA, sea_beside(features.shape[is_coast], streets))
        return Features.joined([sea, features.where(~is_coast)])


def _rings(ways: Sequence[Floats]) -> list[shapely.LineString]:
    """Return the rings that some ways join into."""
    known = [points[~np.isnan(points[:, 0])] for points in ways]
    lines = shapely.multilinestrings([shapely.linestrings(one) for one in known if len(one) > 1] or [None])
    return list(filter(None, map(_closed, shapely.get_parts(shapely.line_merge(lines)))))


def _closed(line: shapely.LineString) -> shapely.LineString | None:
    points = shapely.get_coordinates(line)
    is_nearly_closed = len(points) > 2 and np.hypot(*(points[0] - points[-1])) <= _MOST_GAP * line.length
    return shapely.linestrings(np.vstack((points, points[:1]))) if is_nearly_closed else None


def _areas(ways: WayBatch) -> tuple[Objects, Objects]:
    """Return the positions of the closed ways, and their polygons. A missing node is a cut corner."""
    counts, known = np.diff(ways.first), ~np.isnan(ways.points[:, 0])
    way, is_ring = np.arange(len(counts)).repeat(counts), counts > 3
    is_ring[is_ring] = ways.nodes[ways.first[:-1][is_ring]] == ways.nodes[ways.first[1:][is_ring] - 1]
    used = known & (is_ring & (np.bincount(way, known, len(counts)) > 3))[way]
    kept, ring = np.unique(way[used], return_inverse=True)
    if not len(kept):
        return kept, np.empty(0, object)
    rings = shapely.linearrings(ways.points[used], indices=ring)
    areas = shapely.make_valid(shapely.polygons(rings), method="structure", keep_collapsed=False)
    is_large = shapely.area(areas) > _LEAST_AREA
    return kept[is_large], shapely.simplify(areas[is_large], _DETAIL)


def _lines(ways: WayBatch) -> tuple[Objects, Objects]:
    """Return a line for each run of known nodes, and the position of its way."""
    way, known = np.arange(len(ways.id)).repeat(np.diff(ways.first)), ~np.isnan(ways.points[:, 0])
    goes_on = known[:-1] & known[1:] & (way[:-1] == way[1:])
    used, begins = np.append(goes_on, False) | np.append(False, goes_on), ~np.append(False, goes_on)
    if not used.any():
        return np.empty(0, np.int64), np.empty(0, object)
    lines = shapely.linestrings(ways.points[used], indices=np.cumsum(begins[used]) - 1)
    return way[used & begins], shapely.simplify(lines, _DETAIL)
