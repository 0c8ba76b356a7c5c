"""From points to positions along the streets, for any number of points at once."""

from __future__ import annotations

from typing import NamedTuple
from weakref import WeakKeyDictionary

import numpy as np
import shapely
from numpy.typing import ArrayLike

from vrsp_geo.basics.arrays import Flags, Floats, Ints, Rows, concatenated_ranges, offsets, pieces
from vrsp_geo.basics.jobs.memory import release_freed_memory
from vrsp_geo.solvers.nearest_segment import SegmentGrid, SnapPenalties, build_grid, nearest
from vrsp_geo.solvers.search.many_to_one import Endpoints
from vrsp_geo.streets.streets import Streets

_AT_NODE = 0.02  # metres: about the precision of OSM's coordinates
_AROUND_THE_GLOBE = 1e8


class SnappedPoints(NamedTuple):
    """By point: its line and the fraction along it, or else its node. Both are -1 where it has neither."""

    line: Ints
    fraction: Floats
    node: Ints
    distance: Floats

    @classmethod
    def nowhere(cls, count: int) -> SnappedPoints:
        return cls(np.full(count, -1), np.zeros(count), np.full(count, -1), np.full(count, np.nan))

    @classmethod
    def along(cls, line: Ints, fraction: Floats) -> SnappedPoints:
        return cls(line, fraction, np.full(len(line), -1), np.zeros(len(line)))

    @property
    def found(self) -> Flags:
        return (self.line >= 0) | (self.node >= 0)

    def take(self, rows: Rows) -> SnappedPoints:
        return SnappedPoints._make(column[rows] for column in self)

    def followed_by(self, others: SnappedPoints) -> SnappedPoints:
        return SnappedPoints._make(map(np.append, self, others))

    def put(self, rows: Rows, others: SnappedPoints) -> None:
        for column, values in zip(self, others, strict=True):
            column[rows] = values


class StreetIndex(NamedTuple):
    """The lines of some streets in the plane's metres."""

    grid: SegmentGrid
    length: Floats  # by line
    any_line: SnapPenalties


_INDEXES: WeakKeyDictionary[Streets, StreetIndex] = WeakKeyDictionary()


def street_index(streets: Streets) -> StreetIndex:
    """Return the spatial index, which is built once and lives as long as the streets do."""
    if (index := _INDEXES.get(streets)) is None:
        release_freed_memory(len(streets.tail))
        ends, line, before, length = (_straight_lines if streets.shapes is None else _bent_lines)(streets)
        any_line = restricted_to(np.ones(len(length), bool))
        index = _INDEXES[streets] = StreetIndex(build_grid(ends, line, before), length, any_line)
    return index


def _straight_lines(streets: Streets) -> tuple[Floats, Ints, Floats, Floats]:
    """Return a `SegmentGrid`'s ends, line and before, and the lines' lengths. Each line is one segment."""
    edges = streets.line_edge
    ends, length = np.empty((len(edges), 4)), np.empty(len(edges))
    for lines in pieces(len(edges)):
        for column, nodes in ((0, streets.tail[edges[lines]]), (2, streets.head[edges[lines]])):
            ends[lines, column], ends[lines, column + 1] = streets.plane.flat(
                streets.x[nodes], streets.y[nodes]
            )
        length[lines] = np.hypot(*(ends[lines, 2:] - ends[lines, :2]).T)
    return ends, np.arange(len(edges), dtype=np.int32), np.zeros(len(edges)), length


def _bent_lines(streets: Streets) -> tuple[Floats, Ints, Floats, Floats]:
    """Return the same for lines of any shape."""
    points, line = shapely.get_coordinates(streets.lines(streets.line_edge, flat=True), return_index=True)
    starts = np.flatnonzero(line[:-1] == line[1:])
    ends, line = np.hstack((points[starts], points[starts + 1])), line[starts]
    metres = np.hypot(*(ends[:, 2:] - ends[:, :2]).T)
    before = np.cumsum(metres) - metres
    return ends, line, before - before[np.searchsorted(line, line)], np.bincount(line, metres).astype(float)


def restricted_to(usable: Flags) -> SnapPenalties:
    """Return the preference for the nearest of the flagged lines."""
    return SnapPenalties(usable.astype(np.int8), np.full(2, -1.0), np.array([np.inf, 0]), np.ones(2))


def snap(
    streets: Streets,
    lon: ArrayLike,
    lat: ArrayLike,
    within: float,
    penalties: SnapPenalties | None = None,
    *,
    at_nodes: bool = True,
) -> SnappedPoints:
    """Return each point's position within so many metres: the nearest, or the one that is preferred.

    With `at_nodes`, a position at the end of a line is that node.
    """
    index, lon, lat = street_index(streets), np.asarray(lon, float), np.asarray(lat, float)
    points, found = np.empty((len(lon), 2)), np.empty((len(lon), 3))
    on_earth = (np.abs(lat) <= 90) & (np.abs(lon) <= 180)
    points[:, 0], points[:, 1] = streets.plane.flat(np.where(on_earth, lon, np.nan), lat)
    nearest(index.grid, penalties or index.any_line, points, min(float(within), _AROUND_THE_GLOBE), found)
    line, distance, along = found[:, 0].astype(np.int64), found[:, 1], found[:, 2]
    edge, length = streets.line_edge[line], index.length[line]
    if at_nodes:
        node = np.where(length - along < _AT_NODE, streets.head[edge], -1)
        node = np.where(along < _AT_NODE, streets.tail[edge], node)
    else:
        node = np.full(len(line), -1)
    return SnappedPoints(np.where(node < 0, line, -1), along / np.maximum(length, _AT_NODE), node, distance)


def max_endpoint_edges(streets: Streets) -> int:
    """Return the most edges that one end of a trip can lie on."""
    return 2 * max(int(np.diff(first).max()) for first, _ in (streets.leaving, streets.entering))


def endpoints_at(streets: Streets, points: SnappedPoints, *, leaving: bool) -> Endpoints:
    """Return the edges by which a trip leaves each point, or arrives at it."""
    first_on, on_line = streets.on_line
    first_at, at_node = streets.leaving if leaving else streets.entering
    along, at = points.line >= 0, points.node >= 0
    count = np.zeros(len(along), np.int64)
    count[along] = first_on[points.line[along] + 1] - first_on[points.line[along]]
    count[at] = first_at[points.node[at] + 1] - first_at[points.node[at]]
    inside = along.repeat(count)
    edge, fraction = np.empty(len(inside), np.int32), np.full(len(inside), 0.0 if leaving else 1.0)
    edge[inside] = on_line[concatenated_ranges(first_on[points.line[along]], count[along])]
    edge[~inside] = at_node[concatenated_ranges(first_at[points.node[at]], count[at])]
    share = points.fraction[along].repeat(count[along])
    fraction[inside] = np.where(streets.aligned[edge[inside]], share, 1 - share)
    return Endpoints(offsets(count), edge, fraction)
