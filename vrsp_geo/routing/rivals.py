"""The routes that may beat the fastest at a percentile or a deadline.

Most are on the front. Two kinds are not, since they are both slower and wilder: those that are fastest in
a scenario of the delays, and any that gambles on meeting a deadline which the fastest will probably miss.
"""

from __future__ import annotations

from itertools import islice
from weakref import WeakKeyDictionary

import numpy as np
from scipy.special import ndtr, ndtri

from vrsp_geo.basics.arrays import Floats
from vrsp_geo.routing.alternatives import STRETCH, has_no_loop_beyond
from vrsp_geo.routing.estimate_errors import improvements
from vrsp_geo.routing.goal import Goal
from vrsp_geo.routing.path_pieces import PathPieces
from vrsp_geo.routing.results.route_data import RouteData
from vrsp_geo.solvers.detours.corridor import Corridor
from vrsp_geo.solvers.detours.plateaus import alternative_paths
from vrsp_geo.solvers.detours.wilder import wilder_paths
from vrsp_geo.solvers.search.endpoints import EdgePath
from vrsp_geo.solvers.search.solver import Query
from vrsp_geo.times.distribution import LONG_TRIP, SURE, SURE_SCORE, clip_score
from vrsp_geo.times.held_up import HeldUp, delay_table
from vrsp_geo.times.layers.resolving import Times

_WILDEST: WeakKeyDictionary[Times, Floats] = WeakKeyDictionary()  # the most variance within each mean
_MOST_GAMBLES = 12  # that are unpacked and judged
_LEAST_SLOPE = 0.7  # Even at its median, a lognormal is earlier by up to this for each second of spread.


def best_near_the_front(query: Query, fastest: RouteData, others: list[EdgePath], goal: Goal) -> RouteData:
    """Return the best of some `others` and of the front, which is searched only as far as one could win."""
    net, path, usual = fastest.net, fastest.legs[0], fastest.distribution
    if (delays := delay_table(net.times)) is None:
        return _best_without_delays(query, fastest, goal)
    if goal.deadline is not None and fastest.arrival.score(goal.deadline) >= SURE_SCORE:
        return fastest
    # These are the very routes that a search for many targets keeps, so that all results agree.
    rule = goal.pruning_rule(usual, delays, max(4 * path.mean, LONG_TRIP))
    labels, mean, variance = query.contenders(path, rule.slope, rule.floor, rule.rate)
    keys = rule.key(np.append(path.mean, mean), np.append(path.variance, variance))
    paths = [query.path_to(labels[at - 1]) for at in improvements(keys) if mean[at - 1] <= rule.horizon]
    paths += [other for other in others if other.mean > path.mean * (1 + 1e-9)]
    if not paths:
        return fastest
    paths = [path, *sorted(paths, key=lambda one: one.mean)]
    arrivals = HeldUp.of(usual, delays, PathPieces.of(paths).delay_shares(delays))
    losses = goal.modelled_loss(arrivals, *np.array([(one.mean, one.variance) for one in paths]).T)
    return goal.choose(fastest, np.asarray(losses), lambda at: RouteData(net, fastest.stops, [paths[at]]))


def _best_without_delays(query: Query, fastest: RouteData, goal: Goal) -> RouteData:
    path, distribution = fastest.legs[0], fastest.distribution
    if goal.deadline is None:
        share = (goal.percentile or 50) / 100
    elif (share := float(ndtr(distribution.score(path.mean, path.variance, goal.deadline)))) >= SURE:
        return fastest
    if share <= 0.5:  # Below the median, a steadier route is no earlier.
        return fastest
    slope, floor = distribution.dominance_margin(share, max(4 * path.mean, LONG_TRIP))
    labels, mean, variance = query.contenders(path, slope, floor)
    if not labels:
        return fastest
    losses = goal.modelled_loss(distribution, np.append(path.mean, mean), np.append(path.variance, variance))
    return goal.choose(
        fastest,
        np.asarray(losses),
        lambda at: RouteData(fastest.net, fastest.stops, [query.path_to(labels[at - 1])]),
    )


def is_a_long_shot(route: RouteData, goal: Goal) -> bool:
    """Tell whether a wilder route could do better: the goal lies below the median, and spread can help there.

    With a cost per trip it can't, for early trips are then fixed shares of the median.
    """
    if route.net.times.trip is not None and route.net.times.runs is None:
        return False
    return (goal.percentile or 50) < 50 if goal.deadline is None else route.arrival.score(goal.deadline) < 0


def _most_extra(fastest: RouteData, most: float, goal: Goal) -> float:
    """Return how much longer a route may take and still win, were it made of the network's wildest edges."""
    if (wildest := _WILDEST.get(times := fastest.net.times)) is None:
        figures = np.nan_to_num(
            np.hstack([np.subtract(times.columns[:2], times.columns[2:]), times.columns[2:]])
        )
        figures = figures[:, figures[1] > 0]
        order = np.argsort(figures[0] / figures[1])
        wildest = _WILDEST[times] = np.cumsum(np.hstack([np.zeros((2, 1)), figures[:, order]]), axis=1)
    extra = np.linspace(0, most, 51)
    # Each step of the mean is given the variance of the next, so that none in between is missed.
    variance = np.interp(fastest.driving + extra[1:], *wildest)
    can_win = goal.modelled_loss(fastest.distribution, fastest.driving + extra[:-1], variance) < goal.loss(
        fastest
    )
    return float(extra[1:][can_win].max(initial=0))


def gambles(query: Query, fastest: RouteData, leg: int, goal: Goal) -> list[RouteData]:
    """Return the most promising wilder routes that differ from the fastest in one leg: the query's."""
    net, own = fastest.net, fastest.legs[leg]
    score = (
        ndtri((goal.percentile or 50) / 100)
        if goal.deadline is None
        else fastest.arrival.score(goal.deadline)
    )
    by_figures = net.times.runs is None and not net.layers.delays  # Only then do those alone decide.
    extra = _most_extra(fastest, (STRETCH - 1) * own.mean, goal) if by_figures else (STRETCH - 1) * own.mean
    if not extra:
        return []
    corridor = Corridor(query, own.mean + extra)
    mean, variance, path_of = wilder_paths(corridor, max(-float(clip_score(score)), _LEAST_SLOPE))
    mean, variance = mean + fastest.driving - own.mean, variance + fastest.variance - own.variance
    losses = np.asarray(goal.modelled_loss(fastest.distribution, mean, variance))
    is_sound, is_open = has_no_loop_beyond(net.streets, own), variance <= goal.limit
    if by_figures:
        is_open &= losses < goal.loss(fastest) - 1e-9
    ranked = (path_of(at) for at in np.lexsort((mean, losses)).tolist() if is_open[at])
    paths = list(islice(filter(is_sound, ranked), _MOST_GAMBLES))
    if net.times.runs is not None:  # Runs can favour a route whatever its summed variance.
        paths += alternative_paths(corridor, _MOST_GAMBLES, is_sound)
    routes = (
        RouteData(net, fastest.stops, [*fastest.legs[:leg], path, *fastest.legs[leg + 1 :]]) for path in paths
    )
    return [route for route in routes if route.variance <= goal.limit]
