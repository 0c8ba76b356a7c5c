"""Which edges pay a delay that was given as a point, a line or a polygon."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
import shapely

from vrsp_geo.basics.arrays import Floats, Ints, Objects
from vrsp_geo.basics.connectivity import weak_components
from vrsp_geo.basics.errors import InputError
from vrsp_geo.streets.edge_selection import TOUCHING
from vrsp_geo.streets.streets import Streets
from vrsp_geo.times.delays.street_shares import street_shares

_AT_NODE = 1.0  # metres: about what coordinates with five decimals can tell apart
_ALONG = 1.0  # the metres that a line must share with a street to run along it


class Charges(NamedTuple):
    """`edges` pay `shares` of a delay along their length, and the `waiting` ones all of it at their end."""

    edges: Ints
    shares: Floats
    waiting: Ints = np.empty(0, np.int64)


def shape_charges(streets: Streets, edges: Ints, shape: shapely.Geometry) -> Charges:
    """Return what the edges that a shape has caught pay, so that each passage pays once."""
    flat, lines = streets.plane.flatten(shape), streets.lines(edges, flat=True)
    if isinstance(flat, shapely.Point):
        on_street = shapely.get_point(shapely.shortest_line(lines, flat), 0)
        return _at_spots(streets, edges, shapely.multipoints(on_street), _AT_NODE)
    if shapely.get_dimensions(flat) == 2:
        return _through_area(streets, edges, shapely.make_valid(flat).buffer(2 * TOUCHING))
    shared = shapely.length(shapely.intersection(lines, flat.buffer(2 * TOUCHING)))
    along = shared > np.minimum(_ALONG, 0.99 * shapely.length(lines))
    if (shared > _ALONG).any():
        return Charges(edges[along], street_shares(streets, edges[along], shared[along]))
    return _at_spots(streets, edges, flat, TOUCHING)


def _node_points(streets: Streets, nodes: Ints) -> Objects:
    return np.asarray(shapely.points(*streets.plane.flat(streets.x[nodes], streets.y[nodes])))


def _at_spots(streets: Streets, edges: Ints, spots: shapely.Geometry, reach: float) -> Charges:
    """A spot on a node is paid by whatever enters that node, and any other by the edges that it lies on."""
    ends = np.stack((streets.tail[edges], streets.head[edges]))
    metres = shapely.distance(_node_points(streets, ends), spots)
    on_node = metres.min(axis=0) <= reach
    nodes = np.where(metres[0] <= metres[1], *ends)[on_node]
    return Charges(edges[~on_node], np.ones((~on_node).sum()), np.flatnonzero(np.isin(streets.head, nodes)))


def _through_area(streets: Streets, edges: Ints, area: shapely.Geometry) -> Charges:
    """A lone road shares the delay by its length inside. Where roads meet, it is paid on the way in."""
    tail, head = streets.tail[edges], streets.head[edges]
    tail_in, head_in = (shapely.intersects(area, _node_points(streets, end)) for end in (tail, head))
    # An end outside the area joins nothing, so each line has a copy of its own.
    line = np.unique(streets.line[edges], return_inverse=True)[1]
    outside = len(streets.nodes) + line
    start, end = np.where(tail_in, tail, outside), np.where(head_in, head, outside)
    road = weak_components(start, end, int(outside.max()) + 1)[start]
    inside = shapely.length(shapely.intersection(streets.lines(edges, flat=True), area))
    shares = (~tail_in).astype(float)
    for number in np.unique(road):
        own = road == number
        one_each = np.flatnonzero(own)[np.unique(line[own], return_index=True)[1]]
        if np.unique(np.append(tail[one_each], head[one_each]), return_counts=True)[1].max() <= 2:
            shares[own] = street_shares(streets, edges[own], inside[own])
    if not shares.any():
        raise InputError("No street leads into the polygon, so no trip would be delayed. Draw a smaller one.")
    return Charges(edges, shares)
