"""Which of two routes of one trip arrives first."""

from __future__ import annotations

import numpy as np

from vrsp_geo.basics.arrays import Floats
from vrsp_geo.basics.errors import InputError
from vrsp_geo.network.network_data import NetworkData
from vrsp_geo.routing.locations.stops import Stop
from vrsp_geo.routing.path_pieces import PathPieces
from vrsp_geo.routing.results.route_data import RouteData
from vrsp_geo.times.arrival import MIN_RUNS, ArrivalDistribution
from vrsp_geo.times.distribution import Lognormal
from vrsp_geo.times.held_up import HeldUp, delay_table

_SHARES = (np.arange(4000) + 0.5) / 4000
_TIE = 1e-6  # seconds


def chance_before(route: RouteData, other: RouteData) -> float:
    """Return the chance that a route arrives first. Only what the two don't share can decide that."""
    _check_same_trip(route, other)
    ours, theirs = _unshared(route, other), _unshared(other, route)
    runs, their_runs = route.arrival.driving_runs, other.arrival.driving_runs
    lead = other.overhead - route.overhead
    if (
        runs is not None
        and their_runs is not None
        and np.isfinite(leads := their_runs - runs + lead).sum() >= MIN_RUNS
    ):
        leads = np.sort(leads[np.isfinite(leads)])
        behind = np.subtract.outer(ours.hold_ups[0], theirs.hold_ups[0])
        lost = sum(np.searchsorted(leads, behind + tie) for tie in (-_TIE, _TIE)) / (2 * len(leads))
        return float(ours.hold_ups[1] @ (1 - lost) @ theirs.hold_ups[1])
    # Both ways round, so that the two chances add up to 1 exactly.
    return (_chance_before(ours, theirs, lead) + 1 - _chance_before(theirs, ours, -lead)) / 2


def _chance_before(one: ArrivalDistribution, other: ArrivalDistribution, lead: float) -> float:
    times = other.quantiles(_SHARES) + lead
    return float(
        np.mean(
            [np.where(times + tie < 0, 0, one.chances(np.maximum(times + tie, 0))) for tie in (-_TIE, _TIE)]
        )
    )


def _unshared(route: RouteData, other: RouteData) -> ArrivalDistribution:
    """Return the time of what only one route drives: a lognormal, widened as the route is, plus delays."""
    times, (own, start, stop), (theirs, their_start, their_stop) = route.net.times, route.spans, other.spans
    edges, at = np.unique(np.append(own, theirs), return_inverse=True)
    portion = np.bincount(at, np.append(stop - start, their_start - their_stop), len(edges)).clip(0)
    ends = np.bincount(at, np.append(stop == 1, -1.0 * (their_stop == 1)), len(edges)).clip(0)
    pieces = PathPieces(np.zeros(len(edges), np.int64), edges, portion, ends, np.ones(1, bool))
    (mean,), (variance,), (a, b) = *pieces.driving(times.undelayed), times.widening
    spread = 1 if times.trip is None else times.trip.street_spread
    streets = Lognormal((a + b * route.without_calls.undelayed.driving) * spread**2)
    if (table := delay_table(times)) is None:
        return ArrivalDistribution(streets, float(mean), float(variance))
    # A delay at a junction is shared by all routes through it, whichever edge they come by.
    along = pieces._replace(to_end=0 * ends).delay_shares(table)
    at_ends = [
        table.by_edge.of_pieces(np.zeros(len(driven), np.int64), driven, 0 * last, last == 1, 1)
        for driven, last in ((own, stop), (theirs, their_stop))
    ]
    held_up = HeldUp.of(streets, table, along.plus(at_ends[0].plus(at_ends[1], -1))).take(0)
    return ArrivalDistribution(held_up, mean + held_up.moments[0, 0], variance + held_up.moments[1, 0])


def _check_same_trip(route: RouteData, other: RouteData) -> None:
    def place(stop: Stop) -> object:
        return (
            (stop.departure.edge.tolist(), stop.departure.fraction.tolist())
            if stop.node is None
            else stop.node
        )

    def figures(net: NetworkData) -> Floats:
        return np.array([column[np.append(route.edges, other.edges)] for column in net.times.columns])

    if not route.net.streets.same_roads(other.net.streets) or not np.allclose(
        figures(route.net), figures(other.net)
    ):
        raise InputError("These routes have different streets or times. Find both with one router.")
    if any(place(route.stops[end]) != place(other.stops[end]) for end in (0, -1)):
        raise InputError(f"These routes are of different trips: {route.title}, and {other.title}.")
