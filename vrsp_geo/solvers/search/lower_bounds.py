"""Each state's distance to the target in every lane, found only when asked for (Strasser and Zeitz)."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from vrsp_geo.basics.arrays import Floats, Ints
from vrsp_geo.solvers.contraction.hierarchy import Hierarchy
from vrsp_geo.solvers.contraction.lanes import LANES, aligned_rows, metrics, relax, relax_all
from vrsp_geo.solvers.heap import Heap, pop, push
from vrsp_geo.solvers.jit import inline, kernel
from vrsp_geo.solvers.search.endpoints import Connectors


class LowerBounds(NamedTuple):
    """A state's row is final if its stamp is ``now[0]``, begun if it is one less, and stale otherwise."""

    rows: Floats
    stamp: Ints
    now: Ints
    stack: Ints


def new_bounds(size: int, height: int) -> LowerBounds:
    """Return bounds for so many states, and for a query's origin and target."""
    rows, stamp = aligned_rows(size + 2, LANES, np.float32), np.zeros(size + 2, np.int64)
    rows[size:], stamp[size:] = 0, np.iinfo(np.int64).max
    return LowerBounds(rows, stamp, np.zeros(1, np.int64), np.empty(height, np.int32))


@inline
def _begin(bounds: LowerBounds, state: int) -> bool:
    if bounds.stamp[state] >= bounds.now[0] - 1:
        return False
    bounds.stamp[state] = bounds.now[0] - 1
    for lane in range(LANES):
        bounds.rows[state, lane] = np.inf
    return True


@kernel
def set_target(bounds: LowerBounds, hierarchy: Hierarchy, connectors: Connectors, heap: Heap) -> None:
    """Forget the last target, and walk up the tree from this one."""
    bounds.now[0] += 2
    heap.size[0] = 0
    for i in range(connectors.used[0]):
        state = connectors.tail[i]
        if state < len(hierarchy.parent):
            while state >= 0 and _begin(bounds, state):
                push(heap, float(state), state)
                state = hierarchy.parent[state]
            mean, variance = connectors.mean[i], connectors.variance[i]
            metrics(bounds.rows, connectors.tail[i], mean, variance, hierarchy.slopes, hierarchy.safety)
    while heap.size[0] > 0:
        state = pop(heap)[1]
        for shortcut in range(hierarchy.first[state], hierarchy.first[state + 1]):
            relax(bounds.rows, hierarchy.upper[shortcut], hierarchy.down, shortcut, bounds.rows, state)


@inline
def resolve(bounds: LowerBounds, hierarchy: Hierarchy, state: int) -> None:
    """Make a state's row final. Its shortcuts all lead to its ancestors, so those go first."""
    depth = 0
    while state >= 0 and bounds.stamp[state] < bounds.now[0]:
        bounds.stack[depth] = state
        depth += 1
        state = hierarchy.parent[state]
    for at in range(depth - 1, -1, -1):
        state = bounds.stack[at]
        _begin(bounds, state)
        first, end = hierarchy.first[state], hierarchy.first[state + 1]
        relax_all(bounds.rows, state, hierarchy.up, first, hierarchy.upper, end)
        bounds.stamp[state] = bounds.now[0]
