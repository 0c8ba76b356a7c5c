"""One origin's best route to each of many points, from a single search outward."""

from __future__ import annotations

import math
from functools import partial
from typing import NamedTuple

import numpy as np

from vrsp_geo.basics.arrays import Flags, Floats, Ints
from vrsp_geo.routing.estimate_errors import error_amounts, probable_error
from vrsp_geo.routing.goal import Goal
from vrsp_geo.routing.locations.snapping import SnappedPoints, endpoints_at
from vrsp_geo.routing.locations.stops import Stop
from vrsp_geo.routing.planner import Planner
from vrsp_geo.routing.results.route_data import distribution_from
from vrsp_geo.solvers.search.endpoints import Endpoint
from vrsp_geo.solvers.search.one_to_all import PruningRule, one_to_all
from vrsp_geo.solvers.search.target_fronts import (
    TargetFronts,
    TargetPoints,
    best_on_each_front,
    fronts_at_targets,
    improvements_on_each_front,
    source_points,
    target_points,
)
from vrsp_geo.solvers.search.unshared_sums import UnsharedSums
from vrsp_geo.times.distribution import LONG_TRIP, SURE, TripDistribution, clip_score

_TIE = 1e-7  # seconds of mean that a second of standard deviation outweighs: enough to settle equal means


class Targets(NamedTuple):
    """Snapped points, ready to be reached from any origin."""

    points: TargetPoints
    node: Ints
    errors: UnsharedSums | None

    @classmethod
    def at(cls, planner: Planner, snapped: SnappedPoints, *, backward: bool = False) -> Targets:
        """With `backward`, the trips run from the points to the search's origin."""
        ends, errors = (
            endpoints_at(planner.net.streets, snapped, leaving=backward),
            error_amounts(planner.net.times),
        )
        points = (source_points if backward else target_points)(planner.solver, ends)
        sums = None if errors is None else UnsharedSums(planner.solver.topology.chains, errors, points)
        return cls(points, snapped.node, sums)

    def end_at(self, origin: Stop) -> Endpoint:
        return origin.arrival if self.points.backward else origin.departure

    def fronts_from(self, planner: Planner, origin: Stop, rule: PruningRule) -> TargetFronts:
        """Search outward, and return the routes to each target that the rule keeps."""
        labels = one_to_all(planner.solver, self.end_at(origin), rule, backward=self.points.backward)
        return fronts_at_targets(planner.solver, self.end_at(origin), labels, self.points, rule.horizon)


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
    fronts = _search(planner, origin, targets, distribution, goal, cutoff)
    figure = _figure(distribution, goal, fronts.mean, fronts.variance)
    loss = figure if goal.deadline is None else -np.asarray(clip_score(figure))
    if goal.needs_front and targets.errors is not None:
        doubtful = _leads_within_error(
            targets.end_at(origin), fronts, targets.errors, distribution, goal, loss
        )
        loss = np.where(doubtful, np.inf, loss)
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


def _leads_within_error(
    origin: Endpoint,
    fronts: TargetFronts,
    errors: UnsharedSums,
    distribution: TripDistribution,
    goal: Goal,
    loss: Floats,
) -> Flags:
    """Flag the routes that aren't worth leaving their target's fastest for, as `Goal.choose` would."""
    better, fastest = improvements_on_each_front(fronts.first, loss)
    error = probable_error(
        partial(goal.modelled_loss, distribution),
        fronts.mean[better],
        fronts.variance[better],
        errors.between(origin, fronts, better, fastest),
    )
    doubtful = np.ones(len(loss), bool)
    doubtful[fronts.first[:-1][np.diff(fronts.first) > 0]] = False
    doubtful[better] = loss[fastest] - loss[better] <= error
    return doubtful


def _search(
    planner: Planner,
    origin: Stop,
    targets: Targets,
    distribution: TripDistribution,
    goal: Goal,
    cutoff: float,
) -> TargetFronts:
    """Return as much of each target's front as can matter to the goal."""
    longest = LONG_TRIP
    while True:
        rule = _pruning_rule(distribution, goal, longest, cutoff)
        fronts = targets.fronts_from(planner, origin, rule)
        # A calibration's leeway grows with the trip, so it must have allowed for the longest.
        slowest = fronts.mean.max(initial=0)
        if slowest < longest / 2 or rule == _pruning_rule(distribution, goal, 2 * longest, cutoff):
            return fronts
        longest = 4 * slowest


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
