"""Connectors: the parts of chains that tie one query's origin and target to the contracted graph.

A path is a list of steps. A step of 0 or more is an arc, and a negative step s is the connector ``~s``.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from vrsp_geo.basics.arrays import Flags, Floats, Ints
from vrsp_geo.solvers.contraction.chains import Chains
from vrsp_geo.solvers.contraction.graph import ChainAccess, EdgeCosts, WeightedGraph
from vrsp_geo.solvers.contraction.turn_states import BARRED
from vrsp_geo.solvers.jit import allocating, inline, kernel


class Endpoint(NamedTuple):
    """One end of a trip: a fraction of the way along each of the edges that it lies on."""

    edge: Ints  # contiguous int32: `Query` relies on it
    fraction: Floats  # contiguous float64


class Connectors(NamedTuple):
    """Each runs from the state `tail` to `head`, over the slots from `first` to `last` inclusive."""

    tail: Ints
    head: Ints
    first: Ints
    last: Ints
    start: Floats  # the fraction of the first slot's edge at which the connector begins
    stop: Floats  # and of the last at which it ends
    mean: Floats
    variance: Floats
    used: Ints
    is_tail: Flags  # by state


class EdgePath(NamedTuple):
    """Edges in driving order, from the fraction `start` of the first to `stop` of the last."""

    edges: Ints
    start: float
    stop: float
    mean: float
    variance: float


def new_connectors(states: int, room: int) -> Connectors:
    """Return room for so many connectors."""
    ints, floats = np.zeros((4, room), np.int32), np.zeros((4, room))
    return Connectors._make((*ints, *floats, np.zeros(1, np.int64), np.zeros(states + 2, bool)))


@inline
def _add(
    connectors: Connectors,
    chains: Chains,
    costs: EdgeCosts,
    tail: int,
    head: int,
    span: tuple[int, int, float, float],
) -> None:
    first, last, start, stop = span
    mean = variance = 0.0
    for slot in range(first, last + 1):
        edge = chains.edge[slot]
        share = (stop if slot == last else 1.0) - (start if slot == first else 0.0)
        waits = 1.0 if slot < last or stop == 1.0 else 0.0
        mean += share * costs.mean[edge] + (waits - share) * costs.wait[edge]
        variance += share * costs.variance[edge] + (waits - share) * costs.wait_var[edge]
    if mean < np.inf:
        i = connectors.used[0]
        connectors.used[0] += 1
        connectors.tail[i], connectors.head[i] = tail, head
        connectors.mean[i], connectors.variance[i] = mean, variance
        connectors.first[i], connectors.last[i], connectors.start[i], connectors.stop[i] = span
        connectors.is_tail[tail] = True


@kernel
def connect(
    connectors: Connectors,
    chains: Chains,
    access: ChainAccess,
    costs: EdgeCosts,
    origin: Endpoint,
    target: Endpoint,
) -> None:
    """Replace the connectors with those for this origin and target, which become the last two states."""
    source, sink = len(connectors.is_tail) - 2, len(connectors.is_tail) - 1
    for i in range(connectors.used[0]):
        connectors.is_tail[connectors.tail[i]] = False
    connectors.used[0] = 0
    for j in range(len(target.edge)):
        chain, last, stop = chains.chain[target.edge[j]], chains.slot[target.edge[j]], target.fraction[j]
        at_head = stop == 1.0 and last == chains.first[chain + 1] - 1
        for entry in range(access.first_entry[chain], access.first_entry[chain + 1]):
            if access.entry_passes[entry] or not at_head:
                span = chains.first[chain], last, 0.0, stop
                _add(connectors, chains, costs, access.entry_state[entry], sink, span)
    for i in range(len(origin.edge)):
        chain, first, start = chains.chain[origin.edge[i]], chains.slot[origin.edge[i]], origin.fraction[i]
        end = chains.first[chain + 1] - 1
        at_tail = start == 0.0 and first == chains.first[chain]
        state = access.from_tail[chain] if at_tail else access.from_inside[chain]
        if state != BARRED:
            _add(connectors, chains, costs, source, state, (first, end, start, 1.0))
        for j in range(len(target.edge)):  # Both ends may lie on this one chain.
            last, stop = chains.slot[target.edge[j]], target.fraction[j]
            ahead = first <= last <= end and (first < last or start <= stop)
            if ahead and (state != BARRED or last < end or stop < 1.0):
                _add(connectors, chains, costs, source, sink, (first, last, start, stop))


@allocating
def unpack(
    steps: Ints, connectors: Connectors, chains: Chains, chain_of_arc: Ints, graph: WeightedGraph
) -> tuple[Ints, float, float, float, float]:
    """Return the fields of the `EdgePath` that takes these steps from the origin to the target."""
    count, mean, variance = 0, 0.0, 0.0
    for step in steps:
        mean += connectors.mean[~step] if step < 0 else graph.mean[step]
        variance += connectors.variance[~step] if step < 0 else graph.variance[step]
        first, last = _slots(step, connectors, chains, chain_of_arc)
        count += last + 1 - first
    edges = np.empty(count, np.int32)
    count = 0
    for step in steps:
        first, last = _slots(step, connectors, chains, chain_of_arc)
        for slot in range(first, last + 1):
            edges[count] = chains.edge[slot]
            count += 1
    return edges, connectors.start[~steps[0]], connectors.stop[~steps[-1]], mean, variance


@inline
def _slots(step: int, connectors: Connectors, chains: Chains, chain_of_arc: Ints) -> tuple[int, int]:
    if step < 0:
        return connectors.first[~step], connectors.last[~step]
    return chains.first[chain_of_arc[step]], chains.first[chain_of_arc[step] + 1] - 1
