"""The exact solver as the rest of the package sees it: two ends in, paths out."""

from __future__ import annotations

import math
import threading
from contextlib import suppress
from functools import cached_property

import numpy as np

from vrsp_geo.basics.arrays import Floats, Ints
from vrsp_geo.basics.errors import SearchLimitError
from vrsp_geo.solvers.contraction.graph import EdgeCosts, Topology, weigh
from vrsp_geo.solvers.contraction.hierarchy import customize
from vrsp_geo.solvers.contraction.lanes import VARIANCE
from vrsp_geo.solvers.heap import new_heap
from vrsp_geo.solvers.jit import DONE, FULL, PAUSED, SLICE, TOLERANCE, typed_for
from vrsp_geo.solvers.search import label_setting as exact
from vrsp_geo.solvers.search.backward import BackwardSearch, reverse
from vrsp_geo.solvers.search.endpoints import Connectors, EdgePath, Endpoint, connect, new_connectors, unpack
from vrsp_geo.solvers.search.labels import NONE, backtrack, enlarged, next_capacity
from vrsp_geo.solvers.search.lower_bounds import new_bounds, set_target

_HEAD_START = 1000  # steps: a few times what it costs to start a second search
_LEAD = 4  # how many times the other's steps the leader of a race may take
_FIRST_CAPACITY = 1 << 16
_KEPT_CAPACITY = 1 << 20  # A thread gives back the memory of a search that grew beyond this.


class Solver:
    """A topology with weights. Threads may share one: each gets a `Query` of its own."""

    def __init__(
        self, topology: Topology, costs: EdgeCosts, max_labels: int, max_endpoint_edges: int
    ) -> None:
        self.topology, self.costs = topology, costs
        self.max_labels, self.max_endpoint_edges = max_labels, max_endpoint_edges
        self.graph = weigh(topology, costs)
        arcs = topology.tail, topology.head, self.graph.mean, self.graph.variance
        self.hierarchy = customize(topology.shortcuts, *arcs)
        self.reversed_graph = reverse(topology, self.graph, self.hierarchy)
        self._most_entries = int(np.diff(topology.access.first_entry).max())
        self._threads = threading.local()

    def __reduce__(self) -> tuple[type[Solver], tuple[Topology, EdgeCosts, int, int]]:
        return Solver, (self.topology, self.costs, self.max_labels, self.max_endpoint_edges)

    def warm_up(self) -> None:
        """Compile or load the kernels of a query, so that the first is as quick as the rest."""
        here = Endpoint(np.array([self.costs.mean.argmin()], np.int32), np.full(1, 0.5))
        if np.isfinite(self.costs.mean[here.edge[0]]):
            with suppress(SearchLimitError):
                self.query(here, here).best(0.0)

    def new_connectors(self, origin: int, target: int) -> Connectors:
        """Return room for the connectors between ends that lie on so many edges."""
        return new_connectors(self.topology.size, 3 * origin + target * self._most_entries)

    def connectors(self, origin: Endpoint, target: Endpoint) -> Connectors:
        """Return the connectors that tie two ends to the graph."""
        connectors = self.new_connectors(len(origin.edge), len(target.edge))
        connect(connectors, self.topology.chains, self.topology.access, self.costs, origin, target)
        return connectors

    def query(self, origin: Endpoint, target: Endpoint) -> Query:
        """Return this thread's query, set to these ends. It holds until the thread's next call."""
        query: Query | None = getattr(self._threads, "query", None)
        if query is None:
            query = self._threads.query = Query(self)
        query.set_ends(origin, target)
        return query


class Query:
    """Searches between one origin and one target, which share their bounds."""

    def __init__(self, solver: Solver) -> None:
        # No reference back to the solver: a cycle would keep its memory until the collector ran.
        self.topology, self.graph, self.hierarchy = solver.topology, solver.graph, solver.hierarchy
        self.max_labels, self._reversed_graph = solver.max_labels, solver.reversed_graph
        self.connectors = solver.new_connectors(solver.max_endpoint_edges, solver.max_endpoint_edges)
        self._tree_heap = new_heap(self.topology.size)
        bounds = new_bounds(self.topology.size, self.topology.shortcuts.height)
        self.search = exact.new_search(min(_FIRST_CAPACITY, self.max_labels), bounds)
        topology, numbers = self.topology, np.zeros(1, np.int32)
        self._connect_args = self.connectors, topology.chains, topology.access, solver.costs
        self._set_target_args = bounds, self.hierarchy, self.connectors, self._tree_heap
        self._unpack_args = self.connectors, topology.chains, topology.chain, self.graph
        self._connect = typed_for(connect, *self._connect_args, *[Endpoint(numbers, np.zeros(1))] * 2)
        self._set_target = typed_for(set_target, *self._set_target_args)
        searching = self.search, self.graph, self.hierarchy, self.connectors
        self._search = typed_for(exact.advance, *searching, 0, 0.0, 0)
        self._unpack = typed_for(unpack, numbers, *self._unpack_args)

    def set_ends(self, origin: Endpoint, target: Endpoint) -> None:
        """Connect the ends to the graph, and start on the target's bounds."""
        self._connect(*self._connect_args, origin, target)
        self._set_target(*self._set_target_args)

    @cached_property
    def _backward(self) -> BackwardSearch:
        return BackwardSearch(self._reversed_graph, self.topology, self.connectors, self.max_labels)

    def _advance(self, mode: int, limit: float, steps: int) -> bool:
        """Search as `exact.advance` does, with more room when it is needed. Tell whether it has ended."""
        if len(self.search.heap.key) > _KEPT_CAPACITY and not math.isnan(limit):
            self.search = exact.new_search(_FIRST_CAPACITY, self.search.bounds)
        while True:
            search = self.search
            status = self._search(search, self.graph, self.hierarchy, self.connectors, mode, limit, steps)
            if status != FULL:
                return status == DONE
            capacity, limit = next_capacity(len(search.heap.key), self.max_labels), math.nan
            self.search = search._replace(
                labels=enlarged(search.labels, 6, capacity), heap=enlarged(search.heap, 2, capacity)
            )

    def _run(self, mode: int, limit: float, steps: int = SLICE) -> int:
        """Search to the end, and return the last label accepted at the target."""
        while not self._advance(mode, limit, steps):
            limit, steps = math.nan, steps + SLICE
        return int(self.search.labels.root[-1])

    def path_of(self, steps: Ints) -> EdgePath:
        return EdgePath(*self._unpack(steps, *self._unpack_args))

    def path_to(self, label: int) -> EdgePath:
        """Return the path of a label of the last search."""
        labels = self.search.labels
        return self.path_of(backtrack(labels.parent, labels.step, label))

    def best(self, limit: float) -> EdgePath | None:
        """Return the path of least mean within the limit, if there is one.

        A search that outlasts its head start is raced against one from the target. The one whose bound
        has risen further gets most of the steps.
        """
        forward, backward = _HEAD_START, _HEAD_START // _LEAD
        if not self._advance(exact.BEST, limit, forward):
            rival = self._backward
            status = rival.start(self.connectors, limit, backward, self._tree_heap)
            while status == PAUSED:
                leads = rival.search.heap.key[0] > self.search.heap.key[0]
                if backward < (forward * _LEAD if leads else forward // _LEAD):
                    status = rival.advance(backward := backward * 3 // 2)
                elif self._advance(exact.BEST, math.nan, forward := forward + min(forward // 2, SLICE)):
                    break
            if status == DONE:
                found = rival.steps()
                return None if found is None else self.path_of(found)
            if status == FULL:
                self._run(exact.BEST, math.nan, forward)
        label = self.search.labels.root.item(-1)
        return None if label == NONE else self.path_to(label)

    def steadiest(self) -> EdgePath | None:
        """Return the fastest of the paths of least variance, if the target can be reached."""
        label = self._run(exact.LEAST_VARIANCE, math.inf)
        return None if label == NONE else self.best(self.search.labels.variance.item(label))

    def contenders(
        self, fastest: EdgePath, slope: float, floor: float, rate: float = 0.0
    ) -> tuple[list[int], Floats, Floats]:
        """Return the labels, means and variances of the front's other paths that might beat its first.

        They are those whose M + slope·√(V + floor) + rate·V could be less, by rising mean. See `path_to`.
        """
        connectors, rows, origin = self.connectors, self.search.bounds.rows, self.topology.size
        least = min(
            connectors.variance.item(i) + rows.item(connectors.head.item(i), VARIANCE)
            for i in range(connectors.used.item(0))
            if connectors.tail.item(i) == origin
        )
        gain = math.sqrt(fastest.variance + floor) - math.sqrt(min(least, fastest.variance) + floor)
        found: list[int] = []
        if gain > 0:
            self._advance(exact.FRONT, fastest.variance * (1 - 2 * TOLERANCE), 0)
            self.search.ceiling[0] = min(
                fastest.mean + slope * gain + rate * (fastest.variance - least), self.search.ceiling[0]
            )
            found = self._accepted(self._run(exact.FRONT, math.nan))
        return found, self.search.labels.mean.take(found), self.search.labels.variance.take(found)

    def front(self, limit: float) -> list[EdgePath]:
        """Return every non-dominated path within the limit, by rising mean."""
        return list(map(self.path_to, self._accepted(self._run(exact.FRONT, limit))))

    def _accepted(self, label: int) -> list[int]:
        """List the labels at the target by rising mean, from the last that was accepted."""
        labels, found = self.search.labels, list[int]()
        while label != NONE:
            if not found or labels.mean.item(label) * (1 + TOLERANCE) < labels.mean.item(found[-1]):
                found.append(label)
            label = labels.below.item(label, 0)
        return found[::-1]
