"""One wait for each signalled junction, however many signal nodes it is mapped with.

The same serves a level crossing, which has a node for each track.
"""

from __future__ import annotations

import heapq

import numpy as np

from vrsp_geo.basics.arrays import Flags
from vrsp_geo.streets.streets import Streets


def waits_at(streets: Streets, faces: Flags, span: float) -> Flags:
    """Flag the edges at whose end a vehicle waits, given those that `faces` a signal.

    Signals within `span` metres of driving, with the edges between them, form one junction. A route
    enters it once, so the wait goes on each edge into it from which a facing signal can be reached.
    """
    signals = np.unique(streets.head[faces]).tolist()
    trees = [_tree(streets, signal, span) for signal in signals]
    members = set(signals)
    inner: set[int] = set()
    size = -1
    while size != len(inner):  # A path to a new member may bring in further ones.
        size = len(inner)
        for tree in trees:
            for node in [node for node in tree if node in members]:
                while node in tree:
                    inner.add(tree[node])
                    members.add(node)
                    node = int(streets.tail[tree[node]])
    waits = np.zeros(len(faces), bool)
    for node in members:
        for edge in streets.into(node):
            waits[edge] = edge not in inner and _meets_signal(streets, edge, inner, faces)
    return waits


def _tree(streets: Streets, start: int, span: float) -> dict[int, int]:
    """Return the last edge of the shortest drive to each other node within `span` metres."""
    tree: dict[int, int] = {}
    queue = [(streets.length[edge], edge) for edge in streets.out_of(start)]
    heapq.heapify(queue)
    while queue and queue[0][0] <= span:
        metres, edge = heapq.heappop(queue)
        node = int(streets.head[edge])
        if node != start and node not in tree:
            tree[node] = edge
            for onward in streets.out_of(node):
                heapq.heappush(queue, (metres + streets.length[onward], onward))
    return tree


def _meets_signal(streets: Streets, entry: int, inner: set[int], faces: Flags) -> bool:
    seen, waiting = {entry}, [entry]
    while waiting:
        edge = waiting.pop()
        if faces[edge]:
            return True
        for onward in inner.intersection(streets.out_of(streets.head[edge])) - seen:
            if streets.head[onward] != streets.tail[edge]:
                seen.add(onward)
                waiting.append(onward)
    return False
