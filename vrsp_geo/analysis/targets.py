"""Points that many origins search for, and what one search finds of the routes to each."""

from __future__ import annotations

from functools import cached_property
from typing import NamedTuple

import numpy as np

from vrsp_geo.basics.arrays import Flags, Ints
from vrsp_geo.routing.estimate_errors import error_amounts
from vrsp_geo.routing.locations.snapping import SnappedPoints, endpoints_at
from vrsp_geo.routing.locations.stops import Stop
from vrsp_geo.routing.planner import Planner
from vrsp_geo.solvers.hold_ups.shares import ChainShares, Shares
from vrsp_geo.solvers.phast.exact_hierarchy import exact_hierarchy
from vrsp_geo.solvers.phast.front_sweep import FrontSweep, thinned
from vrsp_geo.solvers.search.endpoints import Endpoint
from vrsp_geo.solvers.search.one_to_all import PruningRule, one_to_all
from vrsp_geo.solvers.search.solver import Solver
from vrsp_geo.solvers.search.target_fronts import (
    TargetFronts,
    fronts_at_targets,
    source_points,
    target_points,
)
from vrsp_geo.solvers.search.unshared_sums import UnsharedSums
from vrsp_geo.times.delays.delay import Scenario
from vrsp_geo.times.held_up import delay_table


class Targets:
    """Snapped points, ready to be reached from any origin.

    With `backward`, the trips run from the points to the search's origin. `searches` is the number of origins
    to come: if they are many, they share the work of weighing the hierarchy, and sweep that.
    """

    def __init__(
        self,
        planner: Planner,
        snapped: SnappedPoints,
        *,
        backward: bool = False,
        searches: int = 0,
        solver: Solver | None = None,
    ) -> None:
        self.solver, self.node, self._searches = solver or planner.solver, snapped.node, searches
        self._planner, self._snapped, self.delays = planner, snapped, delay_table(planner.net.times)
        ends = endpoints_at(planner.net.streets, snapped, leaving=backward)
        self.points = (source_points if backward else target_points)(self.solver, ends)
        self._sweeps: dict[PruningRule, FrontSweep | None] = {}
        self._in_scenarios: dict[Scenario, Targets] = {}
        self._delayed_paths: dict[int, Flags] = {}  # by the id of a sweep

    @cached_property
    def errors(self) -> UnsharedSums | None:
        errors = error_amounts(self._planner.net.times)
        return None if errors is None else UnsharedSums(self.solver.topology.chains, errors, self.points)

    def in_scenario(self, scenario: Scenario) -> Targets:
        """Return the same points, for searches on the times of a scenario."""
        if scenario not in self._in_scenarios:
            solver, backward = self._planner.solver_in(scenario), self.points.backward
            self._in_scenarios[scenario] = Targets(
                self._planner, self._snapped, backward=backward, searches=self._searches, solver=solver
            )
        return self._in_scenarios[scenario]

    @cached_property
    def _chain_shares(self) -> ChainShares:
        assert self.delays is not None
        return ChainShares(self.solver.topology.chains, self.delays.by_edge, self.points)

    def delay_shares(self, origin: Stop, found: Found) -> Shares:
        """Return how much of each delay each route meets."""
        (fronts, sweep), chains = found, self._chain_shares
        if sweep is None:
            return chains.of_routes(self.end_at(origin), thinned(fronts, chains.is_delayed))
        if id(sweep) not in self._delayed_paths:
            self._delayed_paths[id(sweep)] = sweep.leading_to(chains.is_delayed)
        fronts = sweep.unpacked(fronts, np.arange(len(fronts.label)), self._delayed_paths[id(sweep)])
        return chains.of_routes(self.end_at(origin), fronts)

    def end_at(self, origin: Stop) -> Endpoint:
        return origin.arrival if self.points.backward else origin.departure

    def sweep_for(self, rule: PruningRule) -> FrontSweep | None:
        """Return the sweep for a rule and for any with a nearer horizon, if that is the quicker way."""
        if rule not in self._sweeps:
            hierarchy = exact_hierarchy(self.solver, rule, self._searches)
            self._sweeps.setdefault(rule, hierarchy and FrontSweep.to(hierarchy, self.points))
        return self._sweeps[rule]

    def fronts_from(self, origin: Stop, rule: PruningRule, sweep: FrontSweep | None = None) -> TargetFronts:
        """Search outward, and return the routes to each target that the rule keeps."""
        end = self.end_at(origin)
        if sweep is None:
            labels = one_to_all(self.solver, end, rule, backward=self.points.backward)
        else:
            labels = sweep.run(self.solver, end, rule)
        return fronts_at_targets(self.solver, end, labels, self.points, rule.horizon)


class Found(NamedTuple):
    """The fronts of one search, and the sweep that found them, if one did."""

    fronts: TargetFronts
    sweep: FrontSweep | None

    def by_chains(self, routes: Ints) -> TargetFronts:
        """Return the fronts with a label for each chain of at least these routes."""
        return self.fronts if self.sweep is None else self.sweep.unpacked(self.fronts, routes)
