"""The quickest paths for many pairs of snapped points, as plain arrays of pieces."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from vrsp_geo.basics.arrays import Flags, Floats, Ints
from vrsp_geo.basics.jobs.progress import progress
from vrsp_geo.routing.locations.snapping import SnappedPoints, endpoints_at, max_endpoint_edges
from vrsp_geo.solvers.contraction.graph import EdgeCosts, contract
from vrsp_geo.solvers.hold_ups.shares import Shares
from vrsp_geo.solvers.search.endpoints import EdgePath
from vrsp_geo.solvers.search.solver import Solver
from vrsp_geo.streets.streets import Streets
from vrsp_geo.times.held_up import DelayTable
from vrsp_geo.times.layers.edge_times import Figures
from vrsp_geo.times.layers.resolving import OwnHours, Times, resolve
from vrsp_geo.times.layers.time_layers import TimeLayers

STAY = EdgePath(np.empty(0, np.int32), 0.0, 1.0, 0.0, 0.0)
"""The path from a node to itself."""


class PathPieces(NamedTuple):
    """Piece i is ``portion[i]`` of ``edge[i]``, on path ``owner[i]``. Each path's pieces are in order."""

    owner: Ints
    edge: Ints
    portion: Floats
    to_end: Flags  # whether the piece includes the wait at its edge's end
    found: Flags  # by path

    @classmethod
    def of(cls, paths: Sequence[EdgePath | None]) -> PathPieces:
        """Return the pieces of some paths."""
        whole = [path or STAY for path in paths]
        count = np.array([len(path.edges) for path in whole], np.int64)
        last, driven = np.cumsum(count) - 1, count > 0
        start, stop = np.zeros(count.sum()), np.ones(count.sum())
        start[(last + 1 - count)[driven]] = np.array([path.start for path in whole])[driven]
        stop[last[driven]] = np.array([path.stop for path in whole])[driven]
        edge = np.concatenate([STAY.edges, *(path.edges for path in whole)])
        found = np.array([path is not None for path in paths], bool)
        return cls(np.arange(len(paths)).repeat(count), edge, stop - start, stop == 1, found)

    def where(self, keep: Flags) -> PathPieces:
        """Return only the flagged pieces."""
        return PathPieces(
            self.owner[keep], self.edge[keep], self.portion[keep], self.to_end[keep], self.found
        )

    def amounts(self, by_edge: Floats, wait: Floats | None = None) -> Floats:
        """Return each piece's part of a quantity, of which `wait` is spent at an edge's end."""
        parts = by_edge[self.edge] * self.portion
        return parts if wait is None else parts + wait[self.edge] * (self.to_end - self.portion)

    def total(self, by_edge: Floats, wait: Floats | None = None) -> Floats:
        """Sum such a quantity along each path; NaN where there is no path."""
        totals = np.bincount(self.owner, self.amounts(by_edge, wait), len(self.found))
        return np.where(self.found, totals, np.nan)

    def driving(self, figures: Figures) -> tuple[Floats, Floats]:
        """Return each path's mean and summed variance."""
        return self.total(figures.mean, figures.wait), self.total(figures.variance, figures.wait_var)

    def delay_shares(self, table: DelayTable) -> Shares:
        """Return how much of each delay each path meets."""
        return table.by_edge.of_pieces(self.owner, self.edge, self.portion, self.to_end, len(self.found))

    def at_own_hours(self, layers: TimeLayers, hours: Floats) -> tuple[PathPieces, Times]:
        """Return the times of each path at its own hour of the week, and the pieces as those number them."""
        return self._replace(edge=np.arange(len(self.edge))), resolve(
            layers, OwnHours(hours, self.owner, self.edge)
        )

    def driving_by_hour(self, layers: TimeLayers, hours: Floats) -> tuple[Floats, Floats]:
        """Return each path's mean and summed variance at its own hour."""
        return PathPieces.driving(*self.at_own_hours(layers, hours))


def unrestricted_solver(streets: Streets, weight: Floats) -> Solver:
    """Return a solver for the least weight that knows no rule but the edges' directions."""
    nothing = np.zeros(len(weight))
    topology = contract(streets.tail, streets.head, np.zeros(len(streets.nodes), bool), nothing > 0, ())
    costs = EdgeCosts(np.array(weight, float), nothing, nothing, nothing)
    return Solver(topology, costs, 2**30, max_endpoint_edges(streets))


def fastest_paths(
    solver: Solver, streets: Streets, starts: SnappedPoints, ends: SnappedPoints
) -> list[EdgePath | None]:
    """Return the path of least mean from each start to its end, where there is one."""
    leaving = endpoints_at(streets, starts, leaving=True)
    arriving = endpoints_at(streets, ends, leaving=False)
    stays = (starts.node == ends.node) & (starts.node >= 0)
    paths: list[EdgePath | None] = [STAY if same else None for same in stays.tolist()]
    wanted = np.flatnonzero(starts.found & ends.found & ~stays).tolist()
    with progress("Routing", len(wanted)) as advance:
        for at in wanted:
            paths[at] = solver.query(leaving.at(at), arriving.at(at)).best(math.inf)
            advance(1)
    return paths
