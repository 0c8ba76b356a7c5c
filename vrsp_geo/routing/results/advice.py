"""Which route of a comparison to take, and how sure that is, in words."""

from __future__ import annotations

from collections.abc import Mapping

from vrsp_geo.basics.units import format_chance, format_duration
from vrsp_geo.routing.goal import Goal
from vrsp_geo.routing.results.route_data import RouteData
from vrsp_geo.solvers.jit import TOLERANCE

_ALIKE = 0.05  # the share by which the means of two routes may differ if either will do
_SURENESS = {0.95: "very likely", 0.8: "probably", 0.6: "more likely than not"}


def is_estimated(route: RouteData) -> bool:
    """Tell whether a route's figures have an error, which another route must overcome to be preferred."""
    return route.net.times.errors is not None or route.net.times.runs is not None


def is_known_best(route: RouteData) -> bool:
    """Tell whether the search for a route was exact: only then is a faster and steadier one never later."""
    return route.net.times.trip is not None and route.net.times.runs is None and not route.net.layers.delays


def is_hardly_better(route: RouteData, other: RouteData, goal: Goal) -> bool:
    """Tell whether a route's lead over a faster one is too slight to take longer for."""
    matters = goal.deadline is not None or route.mean - other.mean >= _ALIKE * other.mean
    return matters and goal.lead(route, other) < 1


def _arrivals(route: RouteData, goal: Goal, against: tuple[str, RouteData] | None = None) -> str:
    """Say how many trips arrive within what time."""

    def figure(one: RouteData) -> str:
        if goal.deadline is None:
            return format_duration(goal.loss(one))
        return format_chance(one.arrival.chance(goal.deadline))

    if goal.deadline is None:
        words = f"{goal.percentile:g}% of trips arrive within {figure(route)}"
    else:
        words = f"{figure(route)} of trips arrive within {format_duration(goal.deadline)}"
    return f"{words}, against {figure(against[1])} by the {against[0]} route" if against else words


def advice_sentence(routes: Mapping[str, RouteData], label: str, goal: Goal, *, complete: bool) -> str:
    """Say why to take one of some routes.

    Parameters
    ----------
    routes, label
        The different routes that are shown, the fastest first, and the label of the one to take.
    goal
        The percentile or the deadline by which they were judged.
    complete
        Whether all other routes were judged too.
    """
    route = routes[label]
    rivals = [(name.lower(), other) for name, other in routes.items() if name != label]
    take = f"Take the {label.lower()} route"
    if not complete:
        return f"{take}: {_arrivals(route, goal)}, but the front is too large to tell if another does better."
    nearly = "by less than a second" if goal.deadline is None else "by less than 0.1%"
    if rivals and abs(lead := goal.lead(route, rivals[0][1])) < 1:
        close, gap = f"the {rivals[0][0]} route differs {nearly}", rivals[0][1].mean - route.mean
        if gap < _ALIKE * route.mean:
            return f"{take}, but either will do: {_arrivals(route, goal)}, and {close}."
        longer = f"takes {format_duration(gap)} longer on average"
        return f"{take}: {_arrivals(route, goal)}, and {close} in that, but {longer}."
    if route is not next(iter(routes.values())):
        extra = format_duration(max(route.mean - rivals[0][1].mean, 0))
        return f"{take}: it takes {extra} longer on average, but {_arrivals(route, goal, rivals[0])}."
    if rivals and lead < 0:
        reason = "within the error of the estimates" if is_estimated(route) else "too small to count"
        return f"{take}: it is the quickest on average, and the {rivals[0][0]} route's lead is {reason}."
    if rivals:
        return f"{take}: it is the quickest on average, and {_arrivals(route, goal, rivals[0])}."
    margin = " by more than the error of the estimates" if is_estimated(route) else ""
    others = "no other route" + ("" if goal.max_variance is None else " within the limit")
    claim = f"{others} does better" if is_known_best(route) else f"{others} was found to do better"
    return f"{take}: {_arrivals(route, goal)}, and {claim}{margin}."


def advice_within_a_limit(route: RouteData, label: str, fastest: RouteData, goal: Goal) -> str:
    """Say which route to take when the fastest exceeds a limit that the caller gave, and what that costs."""
    take = f"Take the {label.lower()} route"
    if route.variance > goal.limit * (1 + TOLERANCE):
        why = f"No route meets the limit. {take}, which comes closest"
    else:
        why = f"{take}, since the fastest exceeds the limit"
    if label == "Fastest":
        return f"{why}: {_arrivals(route, goal)}."
    extra = format_duration(max(route.mean - fastest.mean, 0))
    return f"{why}: it takes {extra} longer on average, and {_arrivals(route, goal, ('fastest', fastest))}."


def confidence_sentence(label: str, confidence: float, *, by_runs: bool = False) -> str:
    """Say how sure it is that a route is steadier than the fastest.

    >>> confidence_sentence("Constrained", 0.87)
    'The constrained route is probably steadier than the fastest: the estimates give that a chance of 87%.'
    """
    sure = next((words for least, words in _SURENESS.items() if confidence >= least), None)
    claim = f"is {sure}" if sure else "may or may not be" if confidence > 0.4 else "is unlikely to be"
    chance = "over 99%" if confidence > 0.99 else "under 1%" if confidence < 0.01 else f"{confidence:.0%}"
    source = "the survey's runs" if by_runs else "the estimates"
    claim = f"The {label.lower()} route {claim} steadier than the fastest"
    return f"{claim}: {source} give that a chance of {chance}."
