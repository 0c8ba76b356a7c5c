"""One origin's fronts at some targets, by a sweep over only the states above those (RPHAST)."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from vrsp_geo.basics.arrays import Flags, Ints
from vrsp_geo.solvers.jit import allocating, kernel
from vrsp_geo.solvers.phast.exact_hierarchy import ExactHierarchy, with_ancestors
from vrsp_geo.solvers.phast.front_lists import FrontLists, new_front_lists, offer
from vrsp_geo.solvers.search.endpoints import Connectors, Endpoint
from vrsp_geo.solvers.search.labels import NONE, next_capacity
from vrsp_geo.solvers.search.one_to_all import PruningRule, outward_connectors
from vrsp_geo.solvers.search.solver import Solver
from vrsp_geo.solvers.search.target_fronts import SearchLabels, TargetFronts, TargetPoints, states_before

_ALL = np.empty(0, bool)


class FrontSweep(NamedTuple):
    """A hierarchy, and the states of it that lead down to some targets."""

    hierarchy: ExactHierarchy
    states: Ints
    backward: bool

    @classmethod
    def to(cls, hierarchy: ExactHierarchy, targets: TargetPoints) -> FrontSweep:
        states = with_ancestors(hierarchy.parent, states_before(targets))
        return cls(hierarchy.turned() if targets.backward else hierarchy, states, targets.backward)

    def run(self, solver: Solver, origin: Endpoint, rule: PruningRule) -> SearchLabels:
        """Return the states' fronts. Only the origin's labels have a chain, and the others a shortcut's."""
        connectors, chain = outward_connectors(solver, origin, backward=self.backward)
        above = with_ancestors(self.hierarchy.parent, connectors.head[: connectors.used[0]])
        capacity = min(3 * (len(self.states) + len(above)) + len(chain), solver.max_labels)
        while True:
            lists = new_front_lists(solver.topology.size, capacity)
            if _sweep(lists, self.hierarchy, connectors, chain, above, self.states, rule):
                parts = lists.first_part[: lists.used[0]], lists.second_part[: lists.used[0]]
                return SearchLabels(lists.mean, lists.variance, lists.before, *parts, lists.last)
            capacity = next_capacity(capacity, solver.max_labels)

    def unpacked(self, fronts: TargetFronts, routes: Ints, wanted: Flags = _ALL) -> TargetFronts:
        """Return the fronts with a label for each chain of some routes, as a search of the graph has.

        If `wanted` comes from `leading_to`, other chains than those are left out, except for a route's first.
        """
        return _unpacked(fronts, routes, self.hierarchy.first_part, self.hierarchy.second_part, wanted)

    def leading_to(self, chains: Flags) -> Flags:
        """Flag the hierarchy's paths that hold any of some chains."""
        wanted = np.zeros(len(self.hierarchy.first_part), bool)
        while _spread_upward(self.hierarchy.first_part, self.hierarchy.second_part, chains, wanted):
            pass
        return wanted


def thinned(fronts: TargetFronts, chains: Flags) -> TargetFronts:
    """Return the fronts of a search of the graph, with labels for only some chains and each route's first."""
    parts = np.full(len(chains), NONE, np.int32), np.arange(len(chains), dtype=np.int32)
    return _unpacked(fronts, np.arange(len(fronts.label)), *parts, chains)


def _unpacked(
    fronts: TargetFronts, routes: Ints, first_part: Ints, second_part: Ints, wanted: Flags
) -> TargetFronts:
    labels = np.full_like(fronts.label, NONE)
    parent, chain = _unpack(fronts, routes, first_part, second_part, wanted, labels)
    return fronts._replace(label=labels, label_parent=parent, label_chain=chain)


@kernel
def _spread_upward(first_part: Ints, second_part: Ints, chains: Flags, wanted: Flags) -> bool:
    """Flag the paths that have a flagged part, and tell whether any was new."""
    has_grown = False
    for path in range(len(wanted)):
        first, second = first_part[path], second_part[path]
        if not wanted[path] and (chains[second] if first == NONE else wanted[first] or wanted[second]):
            wanted[path] = has_grown = True
    return has_grown


@kernel
def _sweep(
    lists: FrontLists,
    hierarchy: ExactHierarchy,
    connectors: Connectors,
    chain: Ints,
    above_origin: Ints,
    above_targets: Ints,
    rule: PruningRule,
) -> bool:
    """Fill in the fronts, and tell whether there was room."""
    up, down, has_room = hierarchy.up, hierarchy.down, True
    for i in range(connectors.used[0]):
        parts = NONE, chain[i]
        has_room &= offer(lists, connectors.head[i], connectors.mean[i], connectors.variance[i], parts, rule)
    for state in above_origin:
        label = lists.last[state]
        while label != NONE and has_room:
            for path in range(up.first[state], up.first[state + 1]):
                mean, variance = lists.mean[label] + up.mean[path], lists.variance[label] + up.variance[path]
                if not offer(lists, up.upper[path], mean, variance, (label, up.label[path]), rule):
                    return False
            label = lists.before[label]
    lists.frozen[0] = lists.used[0]
    for state in above_targets[::-1]:
        for path in range(down.first[state], down.first[state + 1]):
            label = lists.last[down.upper[path]]
            while label != NONE:
                mean = lists.mean[label] + down.mean[path]
                variance = lists.variance[label] + down.variance[path]
                if not offer(lists, state, mean, variance, (label, down.label[path]), rule):
                    return False
                label = lists.before[label]
    return has_room


@allocating
def _unpack(
    fronts: TargetFronts, routes: Ints, first_part: Ints, second_part: Ints, wanted: Flags, labels: Ints
) -> tuple[Ints, Ints]:
    """Fill in the new `labels` of the routes, and return each one's parent and chain."""
    unpacked = np.full(len(fronts.label_parent), NONE, np.int32)  # Routes share their beginnings.
    parent, chain, waiting, parts = [np.int32(0)], [np.int32(0)], [np.int32(0)], [np.int32(0)]
    for items in (parent, chain, waiting, parts):  # An item has told numba their type.
        items.clear()
    for route in routes:
        label = fronts.label[route]
        while label != NONE and unpacked[label] == NONE:
            waiting.append(label)
            label = fronts.label_parent[label]
        end = np.int32(NONE) if label == NONE else unpacked[label]
        while waiting:
            label = waiting.pop()
            if end == NONE or not len(wanted) or wanted[fronts.label_chain[label]]:
                parts.append(fronts.label_chain[label])
            while parts:
                part = parts.pop()
                if end != NONE and len(wanted) and not wanted[part]:
                    continue
                if end == NONE or first_part[part] == NONE:
                    parent.append(end)
                    chain.append(part if end == NONE else second_part[part])
                    end = np.int32(len(parent) - 1)
                else:
                    parts.append(second_part[part])
                    parts.append(first_part[part])
            unpacked[label] = end
        labels[route] = end
    return np.array(parent), np.array(chain)
