"""One origin to everywhere: each state's fastest path, and the part of its front that a rule keeps."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from vrsp_geo.basics.arrays import Floats, Ints
from vrsp_geo.solvers.contraction.graph import WeightedGraph
from vrsp_geo.solvers.heap import Heap, new_heap, pop, push
from vrsp_geo.solvers.jit import DONE, FULL, PAUSED, SLICE, TOLERANCE, inline, kernel
from vrsp_geo.solvers.search.endpoints import Connectors, Endpoint
from vrsp_geo.solvers.search.labels import NONE, enlarged, next_capacity
from vrsp_geo.solvers.search.solver import Solver
from vrsp_geo.solvers.search.target_fronts import SearchLabels


class PruningRule(NamedTuple):
    """Which paths are kept. Slower ones need a mean within `horizon`, and a lower `key`."""

    horizon: float
    slope: float
    floor: float
    cutoff: float  # No state is searched from beyond this mean.
    rate: float = 0.0

    def key(self, mean: Floats, variance: Floats) -> Floats:
        if self.slope == math.inf:  # The whole front is kept.
            return variance
        return np.asarray(mean + self.slope * np.sqrt(variance + self.floor) + self.rate * variance)


class StateFronts(NamedTuple):
    """A state's labels are a list from ``last[state]``, its steadiest, through ``before`` to its fastest."""

    mean: Floats
    variance: Floats
    state: Ints
    before: Ints
    parent: Ints  # the label that this one goes on from
    chain: Ints  # and the chain by which
    used: Ints
    last: Ints  # by state
    least_variance: Floats  # by state, among settled labels
    least_mean: Floats  # by state, among all labels
    least_key: Floats  # by state, among settled labels


def one_to_all(
    solver: Solver, origin: Endpoint, rule: PruningRule, *, backward: bool = False
) -> SearchLabels:
    """Search outward from an origin in order of mean, where dominance is one comparison.

    A `backward` search goes against the traffic, and so finds the paths that end at its origin.
    """
    topology, size = solver.topology, solver.topology.size + 2
    connectors, chain_of_connector = outward_connectors(solver, origin, backward=backward)
    if backward:
        graph, chain_of_arc = solver.reversed_graph.graph, topology.chain[topology.entering]
    else:
        graph, chain_of_arc = solver.graph, topology.chain
    capacity = max(min(4 * size, solver.max_labels), len(connectors.mean))
    ints, floats = np.empty((4, capacity), np.int32), np.empty((2, capacity))
    by_state = np.full(size, NONE, np.int32), *np.full((3, size), np.inf)
    fronts = StateFronts._make((*floats, *ints, np.zeros(1, np.int64), *by_state))
    heap = new_heap(capacity)
    driven = chain_of_connector, chain_of_arc
    while (status := _advance(fronts, heap, graph, connectors, *driven, rule, 3 * SLICE)) != DONE:
        if status == FULL:
            capacity = next_capacity(capacity, solver.max_labels)
            fronts, heap = enlarged(fronts, 6, capacity), enlarged(heap, 2, capacity)
    return SearchLabels(fronts.mean, fronts.variance, fronts.before, fronts.parent, fronts.chain, fronts.last)


def outward_connectors(solver: Solver, origin: Endpoint, *, backward: bool) -> tuple[Connectors, Ints]:
    """Return the connectors by which a search leaves its origin, and the chain of each."""
    nowhere, chains = Endpoint(origin.edge[:0], origin.fraction[:0]), solver.topology.chains
    if backward:
        connectors = solver.connectors(nowhere, origin)
        connectors = connectors._replace(tail=connectors.head, head=connectors.tail)
    else:
        connectors = solver.connectors(origin, nowhere)
    return connectors, chains.chain[chains.edge[connectors.first]]


@inline
def pruning_key(mean: float, variance: float, rule: PruningRule) -> float:
    """Return the rule's `key` in a kernel: what a slower path must have less of, to be kept."""
    if rule.slope == np.inf:
        return 0.0
    return mean + rule.slope * math.sqrt(variance + rule.floor) + rule.rate * variance


@inline
def _wanted(fronts: StateFronts, state: int, mean: float, variance: float, rule: PruningRule) -> bool:
    return bool(
        variance < fronts.least_variance[state]
        and mean <= max(rule.horizon, fronts.least_mean[state] * (1 + TOLERANCE))
        and pruning_key(mean, variance, rule) <= fronts.least_key[state]
    )


@inline
def _offer(
    fronts: StateFronts,
    heap: Heap,
    state: int,
    mean: float,
    variance: float,
    via: tuple[int, int],
    rule: PruningRule,
) -> None:
    if _wanted(fronts, state, mean, variance, rule):
        label = fronts.used[0]
        fronts.used[0] += 1
        fronts.mean[label], fronts.variance[label], fronts.state[label] = mean, variance, state
        fronts.parent[label], fronts.chain[label] = via
        fronts.least_mean[state] = min(fronts.least_mean[state], mean)
        push(heap, mean, label)


@kernel
def _advance(
    fronts: StateFronts,
    heap: Heap,
    graph: WeightedGraph,
    connectors: Connectors,
    chain_of_connector: Ints,
    chain_of_arc: Ints,
    rule: PruningRule,
    steps: int,
) -> int:
    if fronts.used[0] == 0:
        for i in range(connectors.used[0]):
            via = NONE, chain_of_connector[i]
            _offer(fronts, heap, connectors.head[i], connectors.mean[i], connectors.variance[i], via, rule)
    for _ in range(steps):
        if heap.size[0] == 0 or heap.key[0] > rule.cutoff:
            return DONE
        state = fronts.state[heap.item[0]]
        if fronts.used[0] + graph.first[state + 1] - graph.first[state] > len(fronts.mean):
            return FULL
        mean, label = pop(heap)
        variance = fronts.variance[label]
        if _wanted(fronts, state, mean, variance, rule):
            fronts.before[label], fronts.last[state] = fronts.last[state], label
            fronts.least_variance[state] = variance
            fronts.least_key[state] = pruning_key(mean, variance, rule)
            for arc in range(graph.first[state], graph.first[state + 1]):
                head, onward = graph.head[arc], (label, chain_of_arc[arc])
                _offer(
                    fronts, heap, head, mean + graph.mean[arc], variance + graph.variance[arc], onward, rule
                )
    return PAUSED
