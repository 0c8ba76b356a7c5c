"""Paths that are slower than the fastest but vary more, and so may be early more often.

The most variable path is as hard to find as the longest. So all paths are tried only where there are few.
Otherwise a slower path goes on from a state only if its M − slope·√V is the least there so far.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from vrsp_geo.basics.arrays import Floats, Ints, group_by
from vrsp_geo.solvers.detours.corridor import ORIGIN, TARGET, Corridor
from vrsp_geo.solvers.heap import Heap, new_heap, pop, push
from vrsp_geo.solvers.jit import inline, kernel
from vrsp_geo.solvers.search.endpoints import EdgePath
from vrsp_geo.solvers.search.labels import NONE

_FEW_LABELS, _MOST_LABELS = 4_000, 200_000


class _Paths(NamedTuple):
    """Path i is path ``parent[i]`` and then an `arc`, which ends at a `state`."""

    mean: Floats
    variance: Floats
    state: Ints
    arc: Ints
    parent: Ints


def wilder_paths(corridor: Corridor, slope: float) -> tuple[Floats, Floats, Callable[[int], EdgePath]]:
    """Return the means and variances of some paths without loops, and a function that gives each."""
    arcs = *group_by(corridor.tail, corridor.size), corridor.head, corridor.mean, corridor.variance
    latest = corridor.ceiling - corridor.inward.seconds
    for room, own_slope in ((_FEW_LABELS, math.inf), (_MOST_LABELS, slope)):
        paths = _Paths._make((*np.empty((2, room)), *np.empty((3, room), np.int32)))
        used = _search(paths, new_heap(room), *arcs, latest, own_slope, np.full(corridor.size, np.inf))
        if used < room:
            break
    whole = np.flatnonzero(paths.state[:used] == TARGET)

    def path(number: int) -> EdgePath:
        label, driven = whole.item(number), []
        while label > 0:
            driven.append(paths.arc.item(label))
            label = paths.parent.item(label)
        return corridor.path(driven[::-1])

    return paths.mean[whole], paths.variance[whole], path


@inline
def _passes(paths: _Paths, label: int, state: int) -> bool:
    while label != NONE and paths.state[label] != state:
        label = paths.parent[label]
    return label != NONE


@kernel
def _search(
    paths: _Paths,
    heap: Heap,
    first: Ints,
    leaving: Ints,
    head: Ints,
    mean: Floats,
    variance: Floats,
    latest: Floats,
    slope: float,
    least_key: Floats,
) -> int:
    """Search in order of mean until the room is used up, and return the number of paths."""
    paths.mean[0], paths.variance[0], paths.state[0], paths.parent[0], used = 0.0, 0.0, ORIGIN, NONE, 1
    push(heap, 0.0, 0)
    while heap.size[0] > 0:
        so_far, label = pop(heap)
        state = paths.state[label]
        key = so_far - slope * math.sqrt(paths.variance[label]) if slope < np.inf else 0.0
        if slope < np.inf and key >= least_key[state]:
            continue
        if least_key[state] < np.inf and _passes(paths, paths.parent[label], state):
            continue
        least_key[state] = key
        for arc in leaving[first[state] : first[state + 1]]:
            if so_far + mean[arc] <= latest[head[arc]]:
                if used == len(paths.mean):
                    return used
                paths.mean[used], paths.variance[used] = (
                    so_far + mean[arc],
                    paths.variance[label] + variance[arc],
                )
                paths.state[used], paths.arc[used], paths.parent[used] = head[arc], arc, label
                push(heap, paths.mean[used], used)
                used += 1
    return used
