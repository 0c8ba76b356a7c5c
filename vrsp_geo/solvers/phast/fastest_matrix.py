"""The fastest route from many origins to many targets: RPHAST, for several origins in each sweep."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from vrsp_geo.basics.arrays import Flags, Floats, Ints, concatenated_ranges, offsets
from vrsp_geo.solvers.contraction.chains import Chains
from vrsp_geo.solvers.contraction.graph import ChainAccess, EdgeCosts
from vrsp_geo.solvers.contraction.lanes import aligned_rows
from vrsp_geo.solvers.contraction.turn_states import BARRED
from vrsp_geo.solvers.jit import TOLERANCE, inline, kernel
from vrsp_geo.solvers.phast.exact_hierarchy import ExactHierarchy, ShortcutPaths, with_ancestors
from vrsp_geo.solvers.phast.fastest_lanes import ORIGINS, extend
from vrsp_geo.solvers.search.endpoints import Connectors, Endpoint, connect
from vrsp_geo.solvers.search.many_to_one import Endpoints
from vrsp_geo.solvers.search.one_to_all import PruningRule
from vrsp_geo.solvers.search.solver import Solver
from vrsp_geo.solvers.search.target_fronts import TargetPoints, find_direct_trips, states_before

ONLY_THE_FASTEST = PruningRule(horizon=0.0, slope=0.0, floor=0.0, cutoff=math.inf)


class FastestSweep(NamedTuple):
    """The part of a hierarchy that some origins and targets need. Its states are renumbered as rows."""

    up: ShortcutPaths
    down: ShortcutPaths
    row: Ints  # by state
    parent: Ints  # by row
    above_targets: Ints
    origins: Endpoints
    targets: TargetPoints

    @classmethod
    def between(
        cls, solver: Solver, hierarchy: ExactHierarchy, origins: Endpoints, targets: TargetPoints
    ) -> FastestSweep:
        access, chain = solver.topology.access, solver.topology.chains.chain[origins.edge]
        starts = np.append(access.from_tail[chain], access.from_inside[chain])
        above_targets = with_ancestors(hierarchy.parent, states_before(targets))
        states = with_ancestors(hierarchy.parent, np.append(starts[starts != BARRED], above_targets))
        row = np.full(len(hierarchy.parent) + 1, -1, np.int32)  # The last stands for a root's parent.
        row[states] = np.arange(len(states))
        up, down = (_among(paths, states, row) for paths in (hierarchy.up, hierarchy.down))
        return cls(up, down, row, row[hierarchy.parent[states]], row[above_targets], origins, targets)

    def run(self, solver: Solver, origins: range) -> Floats:
        """Return the means and the variances, by origin and target; NaN where there is no route."""
        found = np.empty((2, len(origins), len(self.targets.ends.first) - 1))
        rows = aligned_rows(len(self.parent) + 1, 2 * ORIGINS, np.float64)
        marked = np.zeros(len(self.parent), bool)
        direct = np.full((len(self.targets.chain), 2), np.inf)
        connectors = solver.new_connectors(solver.max_endpoint_edges, 1)
        connecting = connectors, solver.topology.chains, solver.topology.access, solver.costs
        _sweep_each(self, *connecting, rows, marked, direct, origins.start, found)
        return found


def _among(paths: ShortcutPaths, states: Ints, row: Ints) -> ShortcutPaths:
    counts = paths.first[states + 1] - paths.first[states]
    kept = concatenated_ranges(paths.first[states], counts)
    figures = paths.mean[kept], paths.variance[kept]
    return ShortcutPaths(offsets(counts), row[paths.upper[kept]], *figures, paths.label[kept])


@inline
def _wins(mean: float, variance: float, old_mean: float, old_variance: float) -> bool:
    """Judge one path as `extend` does."""
    is_as_fast = mean <= old_mean * (1 + TOLERANCE)
    return mean * (1 + TOLERANCE) < old_mean or (is_as_fast and variance < old_variance)


@inline
def _origin(sweep: FastestSweep, number: int) -> Endpoint:
    begin, end = sweep.origins.first[number], sweep.origins.first[number + 1]
    return Endpoint(sweep.origins.edge[begin:end], sweep.origins.fraction[begin:end])


@inline
def _start(sweep: FastestSweep, connectors: Connectors, lane: int, rows: Floats, marked: Flags) -> None:
    """Enter an origin's connectors in its lane, and mark the rows above them."""
    for i in range(connectors.used[0]):
        row = sweep.row[connectors.head[i]]
        if _wins(connectors.mean[i], connectors.variance[i], rows[row, lane], rows[row, ORIGINS + lane]):
            rows[row, lane], rows[row, ORIGINS + lane] = connectors.mean[i], connectors.variance[i]
        while row >= 0 and not marked[row]:
            marked[row], row = True, sweep.parent[row]


@inline
def _up_and_down(sweep: FastestSweep, rows: Floats, marked: Flags) -> None:
    up, down = sweep.up, sweep.down
    for row in range(len(marked)):
        if marked[row]:
            marked[row] = False
            for path in range(up.first[row], up.first[row + 1]):
                extend(rows, up.upper[path], row, up.mean[path], up.variance[path])
    for row in sweep.above_targets[::-1]:
        for path in range(down.first[row], down.first[row + 1]):
            extend(rows, row, down.upper[path], down.mean[path], down.variance[path])


@inline
def _arrive(sweep: FastestSweep, target: int, rows: Floats) -> None:
    """Leave the fastest paths to a target in the last row."""
    targets, access, last = sweep.targets, sweep.targets.access, len(rows) - 1
    for lane in range(2 * ORIGINS):
        rows[last, lane] = np.inf
    for at in range(targets.ends.first[target], targets.ends.first[target + 1]):
        entrance = targets.entrance[at]
        for entry in range(access.first_entry[entrance], access.first_entry[entrance + 1]):
            if access.entry_passes[entry] or not targets.at_head[at]:
                extend(
                    rows, last, sweep.row[access.entry_state[entry]], targets.mean[at], targets.variance[at]
                )


@inline
def _finish(ends: Endpoints, direct: Floats, mean: Floats, variance: Floats) -> None:
    """Let one origin's trips that pass no junction compete, and blank those without a route."""
    for target in range(len(mean)):
        for at in range(ends.first[target], ends.first[target + 1]):
            if direct[at, 0] < np.inf:
                if _wins(direct[at, 0], direct[at, 1], mean[target], variance[target]):
                    mean[target], variance[target] = direct[at, 0], direct[at, 1]
                direct[at, 0] = np.inf
        if mean[target] == np.inf:
            mean[target] = variance[target] = np.nan


@kernel
def _sweep_each(
    sweep: FastestSweep,
    connectors: Connectors,
    chains: Chains,
    access: ChainAccess,
    costs: EdgeCosts,
    rows: Floats,
    marked: Flags,
    direct: Floats,
    first_origin: int,
    found: Floats,
) -> None:
    nowhere = Endpoint(sweep.origins.edge[:0], sweep.origins.fraction[:0])
    for start in range(0, found.shape[1], ORIGINS):
        lanes = min(ORIGINS, found.shape[1] - start)
        for row in range(len(rows)):
            for lane in range(2 * ORIGINS):
                rows[row, lane] = np.inf
        for lane in range(lanes):
            connect(connectors, chains, access, costs, _origin(sweep, first_origin + start + lane), nowhere)
            _start(sweep, connectors, lane, rows, marked)
        _up_and_down(sweep, rows, marked)
        for target in range(found.shape[2]):
            _arrive(sweep, target, rows)
            for lane in range(lanes):
                found[0, start + lane, target] = rows[len(rows) - 1, lane]
                found[1, start + lane, target] = rows[len(rows) - 1, ORIGINS + lane]
        for at in range(start, start + lanes):
            origin = _origin(sweep, first_origin + at)
            find_direct_trips(connectors, chains, access, costs, origin, sweep.targets, direct)
            _finish(sweep.targets.ends, direct, found[0, at], found[1, at])
