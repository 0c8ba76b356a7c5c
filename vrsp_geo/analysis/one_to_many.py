"""One origin's best route to each of many points, from a single search outward."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from vrsp_geo.basics.arrays import Floats, Ints
from vrsp_geo.routing.estimate_errors import error_amounts
from vrsp_geo.routing.goal import Goal
from vrsp_geo.routing.locations.snapping import SnappedPoints, endpoints_at
from vrsp_geo.routing.locations.stops import Stop
from vrsp_geo.routing.planner import Planner
from vrsp_geo.routing.results.route_data import distribution_from
from vrsp_geo.solvers.phast.exact_hierarchy import exact_hierarchy
from vrsp_geo.solvers.phast.front_sweep import FrontSweep
from vrsp_geo.solvers.search.endpoints import Endpoint
from vrsp_geo.solvers.search.one_to_all import PruningRule, one_to_all
from vrsp_geo.solvers.search.target_fronts import (
    TargetFronts,
    best_on_each_front,
    fronts_at_targets,
    improvements_on_each_front,
    source_points,
    target_points,
)
from vrsp_geo.solvers.search.unshared_sums import UnsharedSums
from vrsp_geo.times.distribution import LONG_TRIP, SURE, TripDistribution, clip_score, trip_distribution

_TIE = 1e-7  # seconds of mean that a second of standard deviation outweighs: enough to settle equal means


class Targets:
    """Snapped points, ready to be reached from any origin.

    With `backward`, the trips run from the points to the search's origin. `searches` is the number of origins
    to come: if they are many, they share the work of weighing the hierarchy, and sweep that.
    """

    def __init__(
        self, planner: Planner, snapped: SnappedPoints, *, backward: bool = False, searches: int = 0
    ) -> None:
        self.solver, self.node, self._searches = planner.solver, snapped.node, searches
        ends = endpoints_at(planner.net.streets, snapped, leaving=backward)
        self.points = (source_points if backward else target_points)(self.solver, ends)
        errors = error_amounts(planner.net.times)
        self.errors = (
            None if errors is None else UnsharedSums(self.solver.topology.chains, errors, self.points)
        )
        self._sweeps: dict[PruningRule, FrontSweep | None] = {}

    def end_at(self, origin: Stop) -> Endpoint:
        return origin.arrival if self.points.backward else origin.departure

    def sweep_for(self, rule: PruningRule) -> FrontSweep | None:
        """Return the sweep for a rule and for any with a nearer horizon, if that is the quicker way."""
        if rule not in self._sweeps:
            hierarchy = exact_hierarchy(self.solver, rule, self._searches)
            self._sweeps[rule] = hierarchy and FrontSweep.to(hierarchy, self.points)
        return self._sweeps[rule]

    def fronts_from(self, origin: Stop, rule: PruningRule, sweep: FrontSweep | None = None) -> TargetFronts:
        """Search outward, and return the routes to each target that the rule keeps."""
        end = self.end_at(origin)
        if sweep is None:
            labels = one_to_all(self.solver, end, rule, backward=self.points.backward)
        else:
            labels = sweep.run(self.solver, end, rule)
        return fronts_at_targets(self.solver, end, labels, self.points, rule.horizon)


class BestRoutes(NamedTuple):
    """The targets that were `reached`, and for each of those its best route."""

    reached: Ints
    driving: Floats
    variance: Floats
    figure: Floats  # the goal's percentile, or the normal score of its deadline
    fastest: Floats  # the least driving time of any route
    distribution: TripDistribution


def one_to_many(
    planner: Planner, origin: Stop, targets: Targets, goal: Goal, cutoff: float = math.inf
) -> BestRoutes:
    """Return what `Router.route` would for a goal without a limit, up to `cutoff` seconds of driving."""
    distribution = distribution_from(planner.net, origin)
    fronts, sweep = _search(planner, origin, targets, distribution, goal, cutoff)
    figure = _figure(distribution, goal, fronts.mean, fronts.variance)
    loss = figure if goal.deadline is None else -np.asarray(clip_score(figure))
    if goal.needs_front and targets.errors is not None:
        better, fastest_of = improvements_on_each_front(fronts.first, loss)
        by_chains = fronts if sweep is None else sweep.unpacked(fronts, np.append(better, fastest_of))
        unshared = targets.errors.between(targets.end_at(origin), by_chains, better, fastest_of)
        lead = loss[fastest_of] - loss[better]
        eligible = np.zeros(len(loss), bool)
        eligible[fronts.first[:-1][np.diff(fronts.first) > 0]] = True
        eligible[better] = goal.is_real(
            lead, distribution, fronts.mean[better], fronts.variance[better], unshared
        )
        loss = np.where(eligible, loss, np.inf)
    best = best_on_each_front(fronts, loss)
    at_origin = targets.node == origin.node if origin.node is not None else np.zeros(len(best), bool)
    reached = np.flatnonzero((best >= 0) | at_origin)
    if len(fronts.mean):
        best, first = best[reached], np.minimum(fronts.first[reached], len(fronts.mean) - 1)
        driving, variance, fastest = fronts.mean[best], fronts.variance[best], fronts.mean[first]
        figure = figure[best]
    else:  # Only the origin's own node can have been reached.
        driving, variance, figure, fastest = np.zeros((4, len(reached)))
    if len(stays := np.flatnonzero(at_origin[reached])):
        driving[stays] = variance[stays] = fastest[stays] = 0
        figure[stays] = _figure(distribution, goal, driving[stays], variance[stays])
    return BestRoutes(reached, driving, variance, figure, fastest, distribution)


def _search(
    planner: Planner,
    origin: Stop,
    targets: Targets,
    distribution: TripDistribution,
    goal: Goal,
    cutoff: float,
) -> tuple[TargetFronts, FrontSweep | None]:
    """Return as much of each target's front as can matter to the goal, and the sweep if one found it."""
    longest = LONG_TRIP
    while True:
        rule = _pruning_rule(distribution, goal, longest, cutoff)
        sweep = targets.sweep_for(_for_any_origin(planner, rule, goal))
        fronts = targets.fronts_from(origin, rule, sweep)
        # A calibration's leeway grows with the trip, so it must have allowed for the longest.
        slowest = fronts.mean.max(initial=0)
        if slowest < longest / 2 or rule == _pruning_rule(distribution, goal, 2 * longest, cutoff):
            return fronts, sweep
        longest *= 2 ** math.ceil(math.log2(4 * slowest / longest))  # Origins then share a few rules.


def is_swept(planner: Planner, targets: Targets, goal: Goal) -> bool:
    """Tell whether the hierarchy serves the searches for a goal."""
    rule = _pruning_rule(trip_distribution(planner.net.times), goal, LONG_TRIP, math.inf)
    return targets.sweep_for(_for_any_origin(planner, rule, goal)) is not None


def _for_any_origin(planner: Planner, rule: PruningRule, goal: Goal) -> PruningRule:
    """Return the rule with the horizon of a trip that loses no time at its start, as some stations do."""
    trip = planner.net.times.trip
    if goal.deadline is None or trip is None:
        return rule
    return rule._replace(horizon=max(rule.horizon, goal.deadline * trip.mean_over_median))


def _figure(distribution: TripDistribution, goal: Goal, driving: Floats, variance: Floats) -> Floats:
    """Return what the goal judges routes by."""
    if goal.deadline is not None:
        return np.asarray(distribution.score(driving, variance, goal.deadline))
    if goal.percentile is not None:
        return np.asarray(distribution.quantile(driving, variance, goal.percentile / 100))
    return driving + _TIE * np.sqrt(variance)


def _pruning_rule(distribution: TripDistribution, goal: Goal, longest: float, cutoff: float) -> PruningRule:
    if goal.deadline is not None:
        horizon = float(distribution.horizon(goal.deadline))
        return PruningRule(horizon, *distribution.dominance_margin(SURE, goal.deadline), cutoff)
    if goal.percentile is not None:
        return PruningRule(math.inf, *distribution.dominance_margin(goal.percentile / 100, longest), cutoff)
    return PruningRule(math.inf, _TIE, 0.0, cutoff)
