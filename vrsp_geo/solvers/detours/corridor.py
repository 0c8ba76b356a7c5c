"""The corridor of a trip: the steps that lie on any path whose mean is within a ceiling."""

from __future__ import annotations

from functools import cached_property
from typing import NamedTuple

import numpy as np

from vrsp_geo.basics.arrays import Flags, Floats, Ints, group_by
from vrsp_geo.solvers.contraction.graph import WeightedGraph
from vrsp_geo.solvers.contraction.hierarchy import Hierarchy
from vrsp_geo.solvers.contraction.lanes import MEAN
from vrsp_geo.solvers.heap import Heap, new_heap, pop, push
from vrsp_geo.solvers.jit import allocating, inline, kernel
from vrsp_geo.solvers.search.endpoints import Connectors, EdgePath
from vrsp_geo.solvers.search.labels import NONE
from vrsp_geo.solvers.search.lower_bounds import LowerBounds, resolve
from vrsp_geo.solvers.search.solver import Query

ORIGIN, TARGET = 0, 1  # The corridor numbers its states afresh.


class Tree(NamedTuple):
    """The fastest paths from the origin, or to the target."""

    seconds: Floats  # by state
    arc: Ints  # by state: the one that leads towards the root; NONE there, and where it isn't reached
    order: Ints  # the states that are reached, nearest first
    rootward: Ints  # by arc: its end that is nearer the root

    def sums(self, amounts: Floats, goes_on: Flags | None = None) -> Floats:
        """Sum the arcs' amounts from each state towards the root, for as long as each `goes_on`."""
        sums = np.zeros(len(self.seconds))
        _sum_down(self, amounts, np.ones(len(amounts), bool) if goes_on is None else goes_on, sums)
        return sums

    def arcs_from(self, state: int) -> list[int]:
        arcs = []
        while (arc := self.arc.item(state)) != NONE:
            arcs.append(arc)
            state = self.rootward.item(arc)
        return arcs


class Corridor:
    """Arc i is the query's ``step[i]``. It holds until that query is set to other ends."""

    def __init__(self, query: Query, ceiling: float) -> None:
        graph, connectors, self.query, self.ceiling = query.graph, query.connectors, query, ceiling
        heap = new_heap(len(graph.head) + len(connectors.head) + 1)
        arcs, self.size = _steps_within(
            graph, query.hierarchy, query.search.bounds, connectors, heap, ceiling
        )
        self.step, self.tail, self.head = arcs
        self.mean, self.variance = np.empty((2, len(self.step)))
        for own, weights, rows in (
            (self.step >= 0, graph, self.step),
            (self.step < 0, connectors, ~self.step),
        ):
            self.mean[own], self.variance[own] = weights.mean[rows[own]], weights.variance[rows[own]]

    @cached_property
    def outward(self) -> Tree:
        return self._tree(ORIGIN, self.tail, self.head)

    @cached_property
    def inward(self) -> Tree:
        return self._tree(TARGET, self.head, self.tail)

    def path(self, arcs: list[int]) -> EdgePath:
        return self.query.path_of(self.step[arcs])

    def _tree(self, root: int, near: Ints, far: Ints) -> Tree:
        arc, order = np.full((2, self.size), NONE, np.int32)
        tree = Tree(np.full(self.size, np.inf), arc, order, near)
        count = _grow(tree, root, *group_by(near, self.size), far, self.mean, new_heap(len(near) + 1))
        return tree._replace(order=tree.order[:count])


@inline
def _step(graph: WeightedGraph, connectors: Connectors, state: int, at: int) -> tuple[int, int, float]:
    """Return one of a state's arcs, or after those a connector: its step, its head and its mean."""
    if at < graph.first[state + 1]:
        return at, int(graph.head[at]), float(graph.mean[at])
    at -= graph.first[state + 1]
    return (
        ~at,
        int(connectors.head[at]),
        float(connectors.mean[at]) if connectors.tail[at] == state else np.inf,
    )


@allocating
def _steps_within(
    graph: WeightedGraph,
    hierarchy: Hierarchy,
    bounds: LowerBounds,
    connectors: Connectors,
    heap: Heap,
    ceiling: float,
) -> tuple[Ints, int]:
    """Return the steps, tails and heads, and the number of states. The bounds keep the search to them."""
    states = len(connectors.is_tail)
    seconds, number = np.full(states, np.inf), np.full(states, NONE, np.int32)
    arcs, count, size = np.empty((3, len(heap.key)), np.int32), 0, 2
    seconds[states - 2], number[states - 2], number[states - 1] = 0.0, ORIGIN, TARGET
    push(heap, 0.0, states - 2)
    while heap.size[0] > 0:
        so_far, state = pop(heap)
        if so_far > seconds[state]:
            continue
        for at in range(
            graph.first[state], graph.first[state + 1] + connectors.used[0] * connectors.is_tail[state]
        ):
            step, head, mean = _step(graph, connectors, state, at)
            resolve(bounds, hierarchy, head)
            if so_far + mean + bounds.rows[head, MEAN] <= ceiling:
                if number[head] == NONE:
                    number[head], size = size, size + 1
                arcs[0, count], arcs[1, count], arcs[2, count] = step, number[state], number[head]
                count += 1
                if so_far + mean < seconds[head]:
                    seconds[head] = so_far + mean
                    push(heap, so_far + mean, head)
    return arcs[:, :count].copy(), size


@kernel
def _grow(tree: Tree, root: int, first: Ints, arcs: Ints, far: Ints, mean: Floats, heap: Heap) -> int:
    tree.seconds[root], count = 0.0, 0
    push(heap, 0.0, root)
    while heap.size[0] > 0:
        so_far, state = pop(heap)
        if so_far == tree.seconds[state]:
            tree.order[count], count = state, count + 1
            for arc in arcs[first[state] : first[state + 1]]:
                if so_far + mean[arc] < tree.seconds[far[arc]]:
                    tree.seconds[far[arc]], tree.arc[far[arc]] = so_far + mean[arc], arc
                    push(heap, so_far + mean[arc], far[arc])
    return count


@kernel
def _sum_down(tree: Tree, amounts: Floats, goes_on: Flags, sums: Floats) -> None:
    for state in tree.order[1:]:
        arc = tree.arc[state]
        sums[state] = amounts[arc] + sums[tree.rootward[arc]] if goes_on[arc] else 0.0
