"""Sharing one delay among a street's edges, so that a drive from end to end pays it exactly once.

Each node gets a position: its distance along the street from one end. Carriageways that face each other have
the same positions. An edge then pays for the positions that it passes, so the sum over a drive depends only
on where that starts and ends, and not on vertices, junctions or the way that it takes.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
import pandas as pd
import shapely
from scipy.sparse import csr_array, diags_array
from scipy.sparse.csgraph import connected_components, dijkstra
from scipy.sparse.linalg import spsolve

from vrsp_geo.basics.arrays import Floats, Ints, Objects
from vrsp_geo.streets.streets import Streets

_MEDIAN = 60.0  # the most metres between two carriageways
_OPPOSITE = -0.8  # the cosine of the angle between carriageways is below this
_TINY = 1e-9  # A sparse graph takes a length of 0 for no link.


class _NodeLinks(NamedTuple):
    """Pairs of nodes, and how far apart they are along the street."""

    one: Ints
    other: Ints
    size: Floats


class _StreetPart(NamedTuple):
    """A connected part of a street."""

    members: Ints  # positions in the list of the street's edges
    shares: Floats  # as if it were the whole street
    span: float
    ends: Ints  # two nodes


def street_shares(streets: Streets, edges: Ints, size: Floats) -> Floats:
    """Return each edge's share of a delay on the street that they make up. `size` is their length."""
    size, rungs = np.maximum(size, _TINY), _rungs(streets, edges, size)
    nodes = np.union1d(streets.tail[edges], streets.head[edges])
    tail, head = nodes.searchsorted(streets.tail[edges]), nodes.searchsorted(streets.head[edges])
    rungs = _NodeLinks(nodes.searchsorted(rungs.one), nodes.searchsorted(rungs.other), rungs.size)
    graph = _undirected(len(nodes), _NodeLinks(tail, head, size), rungs)
    count, component = connected_components(graph, directed=False)
    parts = []
    for number in range(count):
        own, members = np.flatnonzero(component == number), np.flatnonzero(component[tail] == number)
        piece, is_dual = graph[own][:, own], bool((component[rungs.one] == number).any())
        if len(own) == 1 or (not is_dual and (np.diff(piece.indptr) == 2).all()):
            lap = float(size[members][np.unique(streets.line[edges[members]], return_index=True)[1]].sum())
            parts.append(_StreetPart(members, size[members] / lap, lap, nodes[own[[0, 0]]]))
            continue
        position = _positions(piece, is_dual)
        start, stop = (position[own.searchsorted(end[members])] for end in (tail, head))
        ends = nodes[own[[position.argmin(), position.argmax()]]]
        parts.append(_StreetPart(members, _by_direction(start, stop), float(position.max()), ends))
    return _joined(streets, edges, sorted(parts, key=lambda part: -part.span))


def _rungs(streets: Streets, edges: Ints, size: Floats) -> _NodeLinks:
    """Tie each node of a carriageway to both ends of the edge that it faces, as if it lay on that edge."""
    line = np.unique(streets.line[edges], return_inverse=True)[1]
    one_way = np.flatnonzero(np.bincount(line)[line] == 1)
    if not streets.has_coordinates or not len(one_way):
        return _NodeLinks(edges[:0], edges[:0], size[:0])
    edges, size = edges[one_way], size[one_way]
    lines, ends = streets.lines(edges, flat=True), np.append(streets.tail[edges], streets.head[edges])
    points = shapely.points(*streets.plane.flat(streets.x[ends], streets.y[ends]))
    end, faced = shapely.STRtree(lines).query(points, "dwithin", _MEDIAN)
    own, point = end % len(edges), points[end]
    fraction = shapely.line_locate_point(lines[faced], point, normalized=True)
    foot = shapely.line_interpolate_point(lines[faced], fraction, normalized=True)
    heading = _heading(lines[faced], point)
    offset = shapely.get_coordinates(foot) - shapely.get_coordinates(point)
    abreast = np.abs((offset * heading).sum(axis=1)) <= 0.3 * np.hypot(*offset.T)
    facing = np.flatnonzero(abreast & ((_heading(lines[own], point) * heading).sum(axis=1) < _OPPOSITE))
    facing = facing[np.argsort(np.hypot(*offset[facing].T))]
    nearest = facing[np.unique(ends[end[facing]], return_index=True)[1]]
    node, faced, fraction = ends[end[nearest]], faced[nearest], fraction[nearest]
    return _NodeLinks(
        np.append(node, node),
        np.append(streets.tail[edges[faced]], streets.head[edges[faced]]),
        np.append(fraction * size[faced], (1 - fraction) * size[faced]),
    )


def _heading(lines: Objects, points: Objects) -> Floats:
    """Return each line's direction, as a unit vector, where it is nearest to a point."""
    metres = shapely.line_locate_point(lines, points)
    before, after = (
        shapely.get_coordinates(shapely.line_interpolate_point(lines, at))
        for at in (np.maximum(metres - 1, 0), metres + 1)
    )
    return np.asarray((after - before) / np.maximum(np.hypot(*(after - before).T), _TINY)[:, None])


def _undirected(count: int, *groups: _NodeLinks) -> csr_array:
    """Return a symmetric matrix of the shortest link between each two nodes."""
    one, other, size = map(np.concatenate, zip(*groups, strict=True))
    links = pd.DataFrame(
        {"row": np.append(one, other), "column": np.append(other, one), "size": np.tile(size, 2)}
    )
    least = links[links["row"] != links["column"]].groupby(["row", "column"], as_index=False).min()
    rows, columns = least["row"].to_numpy(np.int32), least["column"].to_numpy(np.int32)
    return csr_array((np.maximum(least["size"].to_numpy(), _TINY), (rows, columns)), shape=(count, count))


def _positions(graph: csr_array, is_dual: bool) -> Floats:
    """Return each node's distance from one of the two ends that lie furthest apart."""
    degree = np.diff(graph.indptr)
    tips = np.flatnonzero(degree == 1)
    if is_dual or len(tips) < 2:
        tips = np.arange(len(degree))
    first = tips[dijkstra(graph, indices=tips[0])[tips].argmax()]
    position: Floats = dijkstra(graph, indices=first)
    # Between forks, positions run evenly. So the longer side of an island never overshoots and turns back.
    between = degree == 2
    between[[first, tips[position[tips].argmax()]]] = False
    if between.any() and not is_dual:
        pull = graph.copy()
        pull.data = 1 / np.maximum(pull.data, 1e-6 * position.max())
        balance = (diags_array(pull.sum(axis=1)) - pull).tocsr()[between]
        position[between] = spsolve(balance[:, between].tocsc(), -balance[:, ~between] @ position[~between])
    return position


def _by_direction(start: Floats, stop: Floats) -> Floats:
    """Return each edge's part of the positions that can be passed in its direction.

    One carriageway may be the shorter, or have a gap. A direction with under half of the street is a stub.
    """
    shares, span = np.zeros(len(start)), max(start.max(), stop.max())
    for own in (stop > start, stop < start):
        low, high = np.minimum(start, stop)[own], np.maximum(start, stop)[own]
        order = np.argsort(low)
        reached = np.maximum.accumulate(np.append(0, high[order]))
        covered = (reached[1:] - np.maximum(low[order], reached[:-1])).clip(0).sum()
        shares[own] = (high - low) / (covered if covered >= span / 2 else span)
    return shares


def _joined(streets: Streets, edges: Ints, parts: list[_StreetPart]) -> Floats:
    """Return the shares of a whole street, from its parts by falling span.

    Parts that follow each other, across gaps, divide the delay. One that lies beside them adds nothing to the
    street's length: it is another carriageway if it is half as long, and otherwise pays by its length.
    """
    in_line: list[_StreetPart] = []
    beside: list[_StreetPart] = []
    for part in parts:
        is_beside = any(_lies_beside(streets, part.ends, edges[longer.members]) for longer in in_line)
        (beside if is_beside else in_line).append(part)
    shares, span = np.zeros(len(edges)), sum(part.span for part in in_line)
    for part in in_line:
        shares[part.members] = part.shares * part.span / span
    for part in beside:
        shares[part.members] = part.shares * (1 if part.span >= span / 2 else part.span / span)
    return shares


def _lies_beside(streets: Streets, ends: Ints, longer: Ints) -> bool:
    """Tell whether the two ends of a part are abreast of different places on a longer one."""
    if not streets.has_coordinates:
        nodes = {*streets.tail[longer].tolist(), *streets.head[longer].tolist()}
        one, other = (
            nodes & {*streets.head[streets.out_of(end)].tolist(), *streets.tail[streets.into(end)].tolist()}
            for end in ends.tolist()
        )
        return bool(one and other and one != other)
    points = shapely.points(*streets.plane.flat(streets.x[ends], streets.y[ends]))
    street = shapely.multilinestrings(streets.lines(longer, flat=True))
    feet = shapely.get_point(shapely.shortest_line(street, points), 0)
    return bool(shapely.distance(*feet) > shapely.distance(*points) / 2)
