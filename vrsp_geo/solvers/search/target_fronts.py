"""Reading the front of many points, anywhere along the streets, off one outward search."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from vrsp_geo.basics.arrays import Flags, Floats, Ints, concatenated_ranges, offsets
from vrsp_geo.solvers.contraction.chains import Chains
from vrsp_geo.solvers.contraction.graph import ChainAccess, EdgeCosts
from vrsp_geo.solvers.contraction.turn_states import BARRED
from vrsp_geo.solvers.jit import TOLERANCE, inline, kernel
from vrsp_geo.solvers.search.endpoints import Connectors, Endpoint, connect
from vrsp_geo.solvers.search.labels import NONE, enlarged
from vrsp_geo.solvers.search.many_to_one import Endpoints
from vrsp_geo.solvers.search.solver import Solver


class TargetPoints(NamedTuple):
    """Points, each on one or more edges, with the cost from the start of that edge's chain.

    For a `backward` search, it is the cost to the chain's end.
    """

    ends: Endpoints
    chain: Ints
    mean: Floats
    variance: Floats
    at_head: Flags
    access: ChainAccess  # Its entries are the states from which the search reaches a point.
    entrance: Ints  # a point's row of those
    backward: bool


class SearchLabels(NamedTuple):
    """What an outward search found. A state's labels are a list from ``last[state]`` through ``before``."""

    mean: Floats
    variance: Floats
    before: Ints
    parent: Ints  # the label that this one goes on from
    chain: Ints  # and the chain by which; on the hierarchy, its label of a shortcut
    last: Ints


class TargetFronts(NamedTuple):
    """Target i has the routes from ``first[i]`` up to ``first[i + 1]``, by rising mean."""

    mean: Floats
    variance: Floats
    label: Ints  # the search's label from which the route enters its last chain; NONE if that is its first
    end: Ints  # its row of the `TargetPoints`
    first: Ints
    label_parent: Ints  # as in `SearchLabels`
    label_chain: Ints


def target_points(solver: Solver, ends: Endpoints) -> TargetPoints:
    """Prepare points to be reached from any number of origins."""
    chains, costs = solver.topology.chains, solver.costs
    chain, whole = chains.chain[ends.edge], ends.fraction == 1

    def along_chain(weight: Floats, wait: Floats) -> Floats:
        driven = sums_before(chains, weight, ends.edge) + ends.fraction * weight[ends.edge]
        return np.asarray(driven + (whole - ends.fraction) * wait[ends.edge])

    mean, variance = along_chain(costs.mean, costs.wait), along_chain(costs.variance, costs.wait_var)
    at_head = whole & (chains.slot[ends.edge] == chains.first[chain + 1] - 1)
    return TargetPoints(ends, chain, mean, variance, at_head, solver.topology.access, chain, False)


def source_points(solver: Solver, starts: Endpoints) -> TargetPoints:
    """Prepare points at which trips begin, to be reached by backward searches."""
    chains, access, costs = solver.topology.chains, solver.topology.access, solver.costs
    chain, edge = chains.chain[starts.edge], starts.edge

    def to_end_of_chain(weight: Floats, wait: Floats) -> Floats:
        with np.errstate(invalid="ignore"):
            own = np.where(np.isinf(weight[edge]), np.inf, (1 - starts.fraction) * weight[edge])
        return np.asarray(sums_after(chains, weight, edge) + own + starts.fraction * wait[edge])

    mean, variance = to_end_of_chain(costs.mean, costs.wait), to_end_of_chain(costs.variance, costs.wait_var)
    at_tail = (starts.fraction == 0) & (chains.slot[edge] == chains.first[chain])
    state = np.where(at_tail, access.from_tail[chain], access.from_inside[chain])
    leads_on = state != BARRED
    exits = access._replace(
        first_entry=offsets(leads_on).astype(access.first_entry.dtype),
        entry_state=state[leads_on],
        entry_passes=leads_on[leads_on],
    )
    entrance = np.arange(len(edge), dtype=chain.dtype)
    return TargetPoints(starts, chain, mean, variance, np.zeros(len(edge), bool), exits, entrance, True)


def states_before(targets: TargetPoints) -> Ints:
    """Return the states from which a search reaches the targets."""
    first, rows = targets.access.first_entry, targets.entrance
    return targets.access.entry_state[concatenated_ranges(first[rows], first[rows + 1] - first[rows])]


def sums_before(chains: Chains, weight: Floats, edges: Ints) -> Floats:
    """Return, for some edges, the weight of those before each in its chain."""
    return _sums_along(chains, weight, edges, 1)


def sums_after(chains: Chains, weight: Floats, edges: Ints) -> Floats:
    """Return, for some edges, the weight of those after each in its chain."""
    return _sums_along(chains, weight, edges, -1)


def _sums_along(chains: Chains, weight: Floats, edges: Ints, step: int) -> Floats:
    slots = chains.slot[edges]
    order, sums = np.argsort(step * slots, kind="stable"), np.empty(len(slots))
    _sum_in_order(chains, np.ascontiguousarray(weight), slots, order, step, sums)
    return sums


def fronts_at_targets(
    solver: Solver, origin: Endpoint, labels: SearchLabels, targets: TargetPoints, horizon: float
) -> TargetFronts:
    """Return each target's front up to the horizon, or else its fastest route, from a search's `labels`."""
    ends, topology = targets.ends, solver.topology
    direct = np.full((len(ends.edge), 2), np.inf)
    connectors = solver.new_connectors(len(origin.edge) + 1, len(origin.edge) + 1)
    find_direct_trips(connectors, topology.chains, topology.access, solver.costs, origin, targets, direct)
    count, done = len(ends.first) - 1, 0
    floats, ints = np.empty((2, 2 * count + 64)), np.empty((2, 2 * count + 64), np.int32)
    found = TargetFronts._make((*floats, *ints, np.zeros(count + 1, np.int64), labels.parent, labels.chain))
    while (done := _gather(labels, targets, direct, horizon, done, found)) < count:
        found = enlarged(found, 4, 2 * len(found.mean))
    return TargetFronts._make((*(column[: found.first[-1]] for column in found[:4]), *found[4:]))


def end_to_end(one: TargetFronts, other: TargetFronts) -> TargetFronts:
    """Return the routes and the labels of two searches in one list. Its `first` means nothing."""
    label, parent = (
        np.where(own == NONE, NONE, own + len(one.label_parent)) for own in (other.label, other.label_parent)
    )
    return TargetFronts._make(map(np.append, one, other._replace(label=label, label_parent=parent)))


def best_on_each_front(first: Ints, loss: Floats) -> Ints:
    """Return each target's fastest route of least loss; -1 where it has none."""
    best = np.empty(len(first) - 1, np.int64)
    _first_least(first, loss, best)
    return best


def improvements_on_each_front(first: Ints, loss: Floats) -> tuple[Ints, Ints]:
    """Return the routes whose loss is below that of every faster one to their target, and the fastest."""
    fastest = np.full(len(loss), NONE, np.int64)
    _mark_improvements(first, loss, fastest)
    return np.flatnonzero(fastest != NONE), fastest[fastest != NONE]


@kernel
def _mark_improvements(first: Ints, loss: Floats, fastest: Ints) -> None:
    for target in range(len(first) - 1):
        best = first[target]
        for at in range(first[target] + 1, first[target + 1]):
            if loss[at] < loss[best]:
                best, fastest[at] = at, first[target]


@kernel
def _first_least(first: Ints, loss: Floats, best: Ints) -> None:
    for target in range(len(best)):
        best[target] = NONE
        for at in range(first[target], first[target + 1]):
            if best[target] == NONE or loss[at] < loss[best[target]]:
                best[target] = at


@kernel
def find_direct_trips(
    connectors: Connectors,
    chains: Chains,
    access: ChainAccess,
    costs: EdgeCosts,
    origin: Endpoint,
    targets: TargetPoints,
    direct: Floats,
) -> None:
    """Find the cost to each target on one of the origin's own chains, without passing any junction."""
    source, ends = len(connectors.is_tail) - 2, targets.ends
    for edge in origin.edge:
        for at in range(len(targets.chain)):
            if targets.chain[at] == chains.chain[edge]:
                end = Endpoint(ends.edge[at : at + 1], ends.fraction[at : at + 1])
                first, last = (end, origin) if targets.backward else (origin, end)
                connect(connectors, chains, access, costs, first, last)
                for i in range(connectors.used[0]):
                    if connectors.tail[i] == source and connectors.head[i] == source + 1:
                        direct[at, 0], direct[at, 1] = connectors.mean[i], connectors.variance[i]


@kernel
def _sum_in_order(chains: Chains, weight: Floats, slots: Ints, order: Ints, step: int, sums: Floats) -> None:
    """Walk the chains that have some of the slots, forward or backward, each only once."""
    chain, slot, total = -1, 0, 0.0
    for at in order:
        if chains.chain[chains.edge[slots[at]]] != chain:
            chain, total = chains.chain[chains.edge[slots[at]]], 0.0
            slot = chains.first[chain] if step > 0 else chains.first[chain + 1] - 1
        while slot != slots[at]:
            total, slot = total + weight[chains.edge[slot]], slot + step
        sums[at] = total


@inline
def _move(found: TargetFronts, source: int, at: int) -> None:
    found.mean[at], found.variance[at] = found.mean[source], found.variance[source]
    found.label[at], found.end[at] = found.label[source], found.end[source]


@inline
def _insert(
    found: TargetFronts,
    start: int,
    end: int,
    mean: float,
    variance: float,
    via: tuple[int, int],
    horizon: float,
) -> int:
    """Add to the routes from `start` to `end`, unless this one is beyond the horizon and not the fastest."""
    slack = 1 + TOLERANCE  # Of two routes that are as fast, the steadier comes first.
    if mean == np.inf or (end > start and mean > max(horizon, found.mean[start] * slack)):
        return end
    at = end
    while at > start and (
        found.mean[at - 1] > mean * slack
        or (found.mean[at - 1] * slack >= mean and found.variance[at - 1] > variance)
    ):
        _move(found, at - 1, at)
        at -= 1
    found.mean[at], found.variance[at] = mean, variance
    found.label[at], found.end[at] = via
    return end + 1


@inline
def _drop_dominated(found: TargetFronts, start: int, end: int, horizon: float) -> int:
    kept = min(start + 1, end)
    for at in range(start + 1, end):
        if found.variance[at] < found.variance[kept - 1] * (1 - TOLERANCE) and found.mean[at] <= horizon:
            _move(found, at, kept)
            kept += 1
    return kept


@kernel
def _gather(
    labels: SearchLabels,
    targets: TargetPoints,
    direct: Floats,
    horizon: float,
    done: int,
    found: TargetFronts,
) -> int:
    """Fill in `found` from the target `done` on. Return the first target for which there was no room."""
    access = targets.access
    for target in range(done, len(found.first) - 1):
        start = end = found.first[target]
        for at in range(targets.ends.first[target], targets.ends.first[target + 1]):
            if end == len(found.mean):
                return target
            end = _insert(found, start, end, direct[at, 0], direct[at, 1], (NONE, at), horizon)
            row = targets.entrance[at]
            for entry in range(access.first_entry[row], access.first_entry[row + 1]):
                allowed = access.entry_passes[entry] or not targets.at_head[at]
                label = labels.last[access.entry_state[entry]] if allowed else NONE
                while label != NONE:
                    if end == len(found.mean):
                        return target
                    mean = labels.mean[label] + targets.mean[at]
                    variance = labels.variance[label] + targets.variance[at]
                    end = _insert(found, start, end, mean, variance, (label, at), horizon)
                    label = labels.before[label]
        found.first[target + 1] = _drop_dominated(found, start, end, horizon)
    return len(found.first) - 1
