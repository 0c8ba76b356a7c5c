"""From a point to the nearest position along a street."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
import shapely

from vrsp_geo.basics.arrays import Flags
from vrsp_geo.network.streets import Streets

_AT_NODE = 0.02  # metres: about the precision of OSM's coordinates


class Snap(NamedTuple):
    """A position on a line: on each of its edges, or at a node."""

    edges: list[int]
    fractions: list[float]
    node: int | None
    distance: float


def snap(streets: Streets, lon: float, lat: float, within: float, usable: Flags | None = None) -> Snap | None:
    """Return the nearest position within so many metres, on the lines flagged `usable` if that is given."""
    point = shapely.points(streets.plane.flat(lon, lat))
    lines, geometries, metres = streets.lines_near(point, None if usable is None else within)
    if usable is not None:
        metres[~usable[lines]] = np.inf
    if not len(lines) or metres[at := metres.argmin()] > within:
        return None
    line, geometry, distance = lines[at], geometries[at], float(metres[at])
    along, length = float(shapely.line_locate_point(geometry, point)), float(shapely.length(geometry))
    first, members = streets.on_line
    edges = members[first[line] : first[line + 1]].tolist()
    if min(along, length - along) < _AT_NODE:
        return Snap([], [], int((streets.tail if along < _AT_NODE else streets.head)[edges[0]]), distance)
    fraction = along / length
    return Snap(
        edges,
        [fraction if _aligned(streets, edge, edges[0]) else 1 - fraction for edge in edges],
        None,
        distance,
    )


def _aligned(streets: Streets, edge: int, other: int) -> bool:
    if streets.shapes is not None and streets.tail[edge] == streets.head[edge]:
        return bool(streets.shapes[edge] == streets.shapes[other])
    return bool(streets.tail[edge] == streets.tail[other])
