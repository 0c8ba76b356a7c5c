"""One origin's best route to each of many points, from a single search outward."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from vrsp_geo.basics.arrays import Floats, Ints
from vrsp_geo.routing.drive import law_from
from vrsp_geo.routing.goal import Goal
from vrsp_geo.routing.locating import Stop
from vrsp_geo.routing.planner import Planner
from vrsp_geo.routing.snapping import Spots, ends_at
from vrsp_geo.solvers.search.probes import Probes, best_choices, choices_at, probes_at
from vrsp_geo.solvers.search.spread import Scope, spread
from vrsp_geo.times.distribution import LONG_TRIP, SURE, Law, ranked

_TIE = 1e-7  # seconds of mean that a second of spread outweighs: only enough to settle equal means


class Targets(NamedTuple):
    """Spots, ready to be reached from any origin."""

    probes: Probes
    node: Ints

    @classmethod
    def at(cls, planner: Planner, spots: Spots) -> Targets:
        return cls(
            probes_at(planner.solver, ends_at(planner.parts.streets, spots, leaving=False)), spots.node
        )


class Swept(NamedTuple):
    """The targets that were `reached`, and for each of those its best route."""

    reached: Ints
    driving: Floats
    variance: Floats
    figure: Floats  # the goal's percentile, or the normal score of its deadline
    fastest: Floats  # the least driving time of any route
    law: Law


def sweep(planner: Planner, origin: Stop, targets: Targets, goal: Goal, cutoff: float = math.inf) -> Swept:
    """Return what `Router.route` would for a goal without a limit, up to `cutoff` seconds of driving."""
    solver, law, longest = planner.solver, law_from(planner.parts, origin), LONG_TRIP
    while True:
        scope = _scope(law, goal, longest, cutoff)
        fronts = spread(solver, origin.departure, scope)
        choices = choices_at(solver, origin.departure, fronts, targets.probes, scope.horizon)
        # A calibration's leeway grows with the trip, so it must have allowed for the longest.
        if choices.mean.max(initial=0) < longest / 2 or scope == _scope(law, goal, 2 * longest, cutoff):
            break
        longest = 4 * choices.mean.max()
    if goal.deadline is not None:
        figure = law.score(choices.mean, choices.variance, goal.deadline)
        loss = -ranked(figure)
    elif goal.percentile is not None:
        loss = figure = law.quantile(choices.mean, choices.variance, goal.percentile / 100)
    else:
        loss = figure = choices.mean + _TIE * np.sqrt(choices.variance)
    best = best_choices(choices, loss)
    at_home = targets.node == origin.node if origin.node is not None else np.zeros(len(best), bool)
    reached = np.flatnonzero((best >= 0) | at_home)
    if not len(choices.mean):  # Only the origin's own node can have been reached.
        columns: list[Floats] = list(np.zeros((4, len(reached))))
    else:
        best, fastest = best[reached], np.minimum(choices.first[reached], len(choices.mean) - 1)
        columns = [choices.mean[best], choices.variance[best], figure[best], choices.mean[fastest]]
    if len(home := np.flatnonzero(at_home[reached])):
        own = (
            law.quantile(0.0, 0.0, (goal.percentile or 50) / 100)
            if goal.deadline is None
            else law.score(0.0, 0.0, goal.deadline)
        )
        for column, value in zip(columns, (0, 0, own, 0), strict=True):
            column[home] = value
    return Swept(reached, columns[0], columns[1], columns[2], columns[3], law)


def _scope(law: Law, goal: Goal, longest: float, cutoff: float) -> Scope:
    if goal.deadline is not None:
        return Scope(float(law.horizon(goal.deadline)), *law.leeway(SURE, goal.deadline), cutoff)
    if goal.percentile is not None:
        return Scope(math.inf, *law.leeway(goal.percentile / 100, longest), cutoff)
    return Scope(math.inf, _TIE, 0.0, cutoff)
