"""The hierarchy with exact weights: each shortcut holds every path of its front that a rule keeps.

A rule that drops a path drops it whatever is driven before and after it. So each path that the rule keeps
in the graph is found here too, as shortcuts that lead up and then down.
"""

from __future__ import annotations

import threading
from typing import NamedTuple
from weakref import WeakKeyDictionary

import numpy as np

from vrsp_geo.basics.arrays import Flags, Floats, Ints
from vrsp_geo.solvers.contraction.graph import WeightedGraph
from vrsp_geo.solvers.contraction.hierarchy import Shortcuts
from vrsp_geo.solvers.jit import SLICE, inline, kernel
from vrsp_geo.solvers.phast.front_lists import FrontLists, new_front_lists, offer
from vrsp_geo.solvers.search.labels import NONE
from vrsp_geo.solvers.search.one_to_all import PruningRule
from vrsp_geo.solvers.search.solver import Solver

_UP, _DOWN = 0, 1  # Front 2·s + _UP is that of shortcut s from the earlier state to the later.
_LABELS_PER_SHORTCUT = 6  # With more, a sweep is no quicker than a search of the graph.
_JOINS_PER_STATE = 4  # So many paths are joined in the time that a search of the graph spends on a state.
_NO_ROOM = -1


class ShortcutPaths(NamedTuple):
    """The paths between each state and later ones, in one direction. A shortcut may have several, or none."""

    first: Ints
    upper: Ints
    mean: Floats
    variance: Floats
    label: Ints


class ExactHierarchy(NamedTuple):
    """A label is two other labels end to end; or, if its first part is NONE, the chain in its second."""

    up: ShortcutPaths
    down: ShortcutPaths
    parent: Ints  # by state, in the tree
    first_part: Ints
    second_part: Ints

    def turned(self) -> ExactHierarchy:
        """Return the hierarchy for searches against the traffic."""
        return self._replace(up=self.down, down=self.up)


class _Attempt(NamedTuple):
    rule: PruningRule
    hierarchy: ExactHierarchy | None
    joins: float  # that it took, or after which it was given up


_LAST_ATTEMPTS: WeakKeyDictionary[Solver, _Attempt] = WeakKeyDictionary()
_LOCK = threading.Lock()


def exact_hierarchy(solver: Solver, rule: PruningRule, searches: int) -> ExactHierarchy | None:
    """Return the hierarchy for a rule, if so many searches repay the making of it.

    The last one is kept. Whether one is returned doesn't depend on that, so a job's figures are the same to
    the last bit on any worker.
    """
    budget = searches * solver.topology.size * _JOINS_PER_STATE
    degree = np.diff(solver.topology.shortcuts.first).astype(float)
    if degree @ (degree - 1) / 2 >= budget:
        return None
    with _LOCK:
        last = _LAST_ATTEMPTS.get(solver)
        if last is None or last.rule != rule or (last.hierarchy is None and last.joins <= budget):
            last = _LAST_ATTEMPTS[solver] = _customize(solver, rule, budget)
    return last.hierarchy if last.joins <= budget else None


def _customize(solver: Solver, rule: PruningRule, budget: int) -> _Attempt:
    topology, shortcuts = solver.topology, solver.topology.shortcuts
    lists = new_front_lists(
        2 * len(shortcuts.upper), _LABELS_PER_SHORTCUT * len(shortcuts.upper) + len(topology.tail)
    )
    _offer_arcs(lists, shortcuts.shortcut, topology.tail < topology.head, solver.graph, topology.chain, rule)
    state = joins = 0
    while state < topology.size and joins <= budget:
        state, more = _join_triangles(lists, shortcuts, rule, state, 30 * SLICE)
        if state == _NO_ROOM:
            return _Attempt(rule, None, np.inf)
        joins += more
    if state < topology.size:
        return _Attempt(rule, None, joins)
    up, down = (_paths(lists, shortcuts, direction) for direction in (_UP, _DOWN))
    parts = (part[: lists.used[0]].copy() for part in (lists.first_part, lists.second_part))
    return _Attempt(rule, ExactHierarchy(up, down, shortcuts.parent, *parts), joins)


def _paths(lists: FrontLists, shortcuts: Shortcuts, direction: int) -> ShortcutPaths:
    first, (upper, label) = np.zeros_like(shortcuts.first), np.empty((2, lists.used[0]), np.int32)
    _list_labels(lists, shortcuts, direction, first, upper, label)
    upper, label = upper[: first[-1]].copy(), label[: first[-1]].copy()
    return ShortcutPaths(first, upper, lists.mean[label], lists.variance[label], label)


@kernel
def _offer_arcs(
    lists: FrontLists, shortcut: Ints, rises: Flags, graph: WeightedGraph, chain: Ints, rule: PruningRule
) -> None:
    for arc in range(len(shortcut)):
        if shortcut[arc] >= 0 and graph.mean[arc] < np.inf:
            front = 2 * shortcut[arc] + (_UP if rises[arc] else _DOWN)
            offer(lists, front, graph.mean[arc], graph.variance[arc], (NONE, chain[arc]), rule)


@inline
def _join(lists: FrontLists, front: int, down: int, up: int, rule: PruningRule) -> int:
    """Offer a front each path of the front `down` followed by each of `up`. Return how many those were."""
    joins, one = 0, lists.last[down]
    while one != NONE:
        other = lists.last[up]
        while other != NONE:
            mean, variance = lists.mean[one] + lists.mean[other], lists.variance[one] + lists.variance[other]
            if not offer(lists, front, mean, variance, (one, other), rule):
                return _NO_ROOM
            joins, other = joins + 1, lists.before[other]
        one = lists.before[one]
    return joins


@kernel
def _join_triangles(
    lists: FrontLists, shortcuts: Shortcuts, rule: PruningRule, start: int, most: int
) -> tuple[int, int]:
    """Go on from a state until so many paths are joined. Return the next state, and their number."""
    first, upper, joins = shortcuts.first, shortcuts.upper, 0
    for state in range(start, len(first) - 1):
        if joins > most:
            return state, joins
        for near in range(first[state], first[state + 1]):
            across = first[upper[near]]
            for far in range(near + 1, first[state + 1]):
                while upper[across] != upper[far]:
                    across += 1
                rising = _join(lists, 2 * across + _UP, 2 * near + _DOWN, 2 * far + _UP, rule)
                falling = _join(lists, 2 * across + _DOWN, 2 * far + _DOWN, 2 * near + _UP, rule)
                if rising == _NO_ROOM or falling == _NO_ROOM:
                    return _NO_ROOM, joins
                joins += rising + falling
    return len(first) - 1, joins


@kernel
def _list_labels(
    lists: FrontLists, shortcuts: Shortcuts, direction: int, first: Ints, upper: Ints, labels: Ints
) -> None:
    count = 0
    for state in range(len(first) - 1):
        for shortcut in range(shortcuts.first[state], shortcuts.first[state + 1]):
            label = lists.last[2 * shortcut + direction]
            while label != NONE:
                upper[count], labels[count] = shortcuts.upper[shortcut], label
                count, label = count + 1, lists.before[label]
        first[state + 1] = count


def with_ancestors(parent: Ints, states: Ints) -> Ints:
    """Return some states and all that lie above them in the tree, in order."""
    marked = np.zeros(len(parent), bool)
    _mark_ancestors(parent, states, marked)
    return np.flatnonzero(marked).astype(np.int32)


@kernel
def _mark_ancestors(parent: Ints, states: Ints, marked: Flags) -> None:
    for state in states:
        while state >= 0 and not marked[state]:
            marked[state], state = True, parent[state]
