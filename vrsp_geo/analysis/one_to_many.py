"""One origin's best route to each of many points, from a single search outward."""

from __future__ import annotations

import math
from functools import reduce
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from vrsp_geo.analysis.targets import Found, Targets
from vrsp_geo.basics.arrays import Floats, Ints, begins_run, offsets
from vrsp_geo.routing.goal import TIE, Goal
from vrsp_geo.routing.locations.stops import Stop
from vrsp_geo.routing.planner import Planner
from vrsp_geo.routing.results.route_data import distribution_from
from vrsp_geo.solvers.hold_ups.shares import Shares
from vrsp_geo.solvers.search.endpoints import Endpoint
from vrsp_geo.solvers.search.one_to_all import PruningRule
from vrsp_geo.solvers.search.target_fronts import best_on_each_front, end_to_end, improvements_on_each_front
from vrsp_geo.solvers.search.unshared_sums import UnsharedSums
from vrsp_geo.times.distribution import (
    LONG_TRIP,
    Arrivals,
    ResponseDistribution,
    TripDistribution,
    clip_score,
    trip_distribution,
)
from vrsp_geo.times.held_up import HeldUp, of_trips


class BestRoutes(NamedTuple):
    """The targets that were `reached`, and for each of those its best route."""

    reached: Ints
    driving: Floats
    variance: Floats
    figure: Floats  # the goal's percentile, or the normal score of its deadline
    fastest: Floats  # the least driving time of any route
    fastest_figure: Floats
    distribution: Arrivals


class _Contenders(NamedTuple):
    """Target i has the routes from ``first[i]`` up to ``first[i + 1]``, by rising mean."""

    first: Ints
    mean: Floats
    variance: Floats
    distribution: Arrivals
    searches: list[Found]
    number: Ints | None = None  # each one's place among the routes of all those searches, if not its own

    def unshared(self, errors: UnsharedSums, origin: Endpoint, one: Ints, other: Ints) -> Floats:
        """Sum the errors of what only one route of each pair drives."""
        if self.number is not None:
            one, other = self.number[one], self.number[other]
        routes, starts = (
            np.append(one, other),
            offsets(np.array([len(own.fronts.mean) for own in self.searches])),
        )
        parts = zip(self.searches, pairwise(starts), strict=True)
        fronts = reduce(
            end_to_end,
            (
                own.by_chains(routes[(start <= routes) & (routes < stop)] - start)
                for own, (start, stop) in parts
            ),
        )
        return errors.between(origin, fronts, one, other)


def one_to_many(
    planner: Planner, origin: Stop, targets: Targets, goal: Goal, cutoff: float = math.inf
) -> BestRoutes:
    """Return what `Router.route` would for a goal without a limit, up to `cutoff` seconds of driving.

    It doesn't look for a wilder route that gambles on a tight deadline.
    """
    routes = _contenders(planner, origin, targets, goal, cutoff)
    # A route that goes nowhere comes last, for a target at the origin's own node.
    driving, variance = np.append(routes.mean, 0), np.append(routes.variance, 0)
    figure = _figure(routes.distribution, goal, driving, variance)
    loss = (figure if goal.deadline is None else -np.asarray(clip_score(figure)))[:-1]
    if goal.needs_front and targets.errors is not None:
        better, fastest_of = improvements_on_each_front(routes.first, loss)
        unshared = routes.unshared(targets.errors, targets.end_at(origin), better, fastest_of)
        lead, arrivals = loss[fastest_of] - loss[better], of_trips(routes.distribution, better)
        eligible = np.zeros(len(loss), bool)
        eligible[routes.first[:-1][np.diff(routes.first) > 0]] = True
        eligible[better] = goal.is_real(lead, arrivals, driving[better], variance[better], unshared)
        loss = np.where(eligible, loss, np.inf)
    best = best_on_each_front(routes.first, loss)
    stays = targets.node == origin.node if origin.node is not None else np.zeros(len(best), bool)
    reached = np.flatnonzero((best >= 0) | stays)
    best, first = (np.where(stays, len(loss), own)[reached] for own in (best, routes.first[:-1]))
    figures = driving[best], variance[best], figure[best], driving[first], figure[first]
    return BestRoutes(reached, *figures, of_trips(routes.distribution, best))


def _contenders(planner: Planner, origin: Stop, targets: Targets, goal: Goal, cutoff: float) -> _Contenders:
    """Return the routes that `best_near_the_front` would choose from."""
    usual = distribution_from(planner.net, origin)
    found, rule = _search(origin, targets, usual, goal, cutoff)
    first, mean, variance = found.fronts.first, found.fronts.mean, found.fronts.variance
    if (table := targets.delays) is None:
        return _Contenders(first, mean, variance, usual, [found])
    searches, shares, counts = [found], [targets.delay_shares(origin, found)], np.diff(first)
    kept = np.zeros(len(mean), bool)
    kept[first[:-1][counts > 0]] = kept[improvements_on_each_front(first, rule.key(mean, variance))[0]] = True
    target = np.arange(len(counts)).repeat(counts)
    least = np.append(mean, np.inf)[np.where(counts > 0, first[:-1], -1)] * (1 + 1e-9)
    for scenario in planner.scenarios(goal):
        searches.append(own := _search(origin, targets.in_scenario(scenario), usual, Goal(), cutoff)[0])
        shares.append(targets.in_scenario(scenario).delay_shares(origin, own))
        own_target = np.arange(len(counts)).repeat(np.diff(own.fronts.first))
        own_mean, own_variance = table.beyond(scenario, shares[-1]) + own.fronts[:2]
        mean, variance = np.append(mean, own_mean), np.append(variance, own_variance)
        kept = np.append(kept, begins_run(own_target) & (own_mean > least[own_target]))
        target = np.append(target, own_target)
    number = np.flatnonzero(kept)
    if searches[1:]:
        number = number[np.lexsort((mean[number], target[number]))]
    arrivals = HeldUp.of(usual, table, Shares.stacked([*shares, Shares.none(1)])).take(np.append(number, -1))
    first = offsets(np.bincount(target[number], minlength=len(counts))).astype(np.int64)
    return _Contenders(first, mean[number], variance[number], arrivals, searches, number)


def _search(
    origin: Stop, targets: Targets, usual: TripDistribution, goal: Goal, cutoff: float
) -> tuple[Found, PruningRule]:
    """Return as much of each target's front as can matter to the goal, and the rule that tells which."""
    longest = LONG_TRIP
    while True:
        rule = goal.pruning_rule(usual, targets.delays, longest, cutoff)
        sweep = targets.sweep_for(_for_any_origin(usual, rule, goal))
        fronts = targets.fronts_from(origin, rule, sweep)
        # A calibration's leeway grows with the trip, so it must have allowed for the longest.
        slowest = fronts.mean.max(initial=0)
        if slowest < longest / 2 or rule == goal.pruning_rule(usual, targets.delays, 2 * longest, cutoff):
            return Found(fronts, sweep), rule
        longest *= 2 ** math.ceil(math.log2(4 * slowest / longest))  # Origins then share a few rules.


def is_swept(planner: Planner, targets: Targets, goal: Goal) -> bool:
    """Tell whether the hierarchy serves the searches for a goal."""
    usual = trip_distribution(planner.net.times)
    return (
        targets.sweep_for(_for_any_origin(usual, goal.pruning_rule(usual, targets.delays, LONG_TRIP), goal))
        is not None
    )


def _for_any_origin(usual: TripDistribution, rule: PruningRule, goal: Goal) -> PruningRule:
    """Return the rule with the horizon of a trip that loses no time at its start, as some stations do."""
    if goal.deadline is None or not isinstance(usual, ResponseDistribution):
        return rule
    return rule._replace(horizon=max(rule.horizon, goal.deadline * usual.trip.mean_over_median))


def _figure(distribution: Arrivals, goal: Goal, driving: Floats, variance: Floats) -> Floats:
    """Return what the goal judges routes by."""
    if goal.deadline is not None:
        return np.asarray(distribution.score(driving, variance, goal.deadline))
    if goal.percentile is not None:
        return np.asarray(distribution.quantile(driving, variance, goal.percentile / 100))
    return driving + TIE * np.sqrt(variance)
