"""Whether one route's lead over another is more than the error of the estimates.

The streets that two routes share err alike on both. So only the others count, and their squared errors add.
"""

from __future__ import annotations

import math
from collections.abc import Callable

import numpy as np
from scipy.special import ndtr, ndtri

from vrsp_geo.basics.arrays import Flags, Floats, Ints, Numbers
from vrsp_geo.routing.results.route_data import RouteData
from vrsp_geo.solvers.search.target_fronts import improvements_on_each_front
from vrsp_geo.times.layers.pooling import errors_of
from vrsp_geo.times.layers.resolving import Times

_PROBABLE_ERROR = float(ndtri(0.75))  # standard errors: a lead of so many is real three times in four


def error_amounts(times: Times, edges: Ints | slice = slice(None)) -> Floats | None:
    """Return a row for each edge: the squared errors of mean and variance, and 1 if that was measured."""
    if times.errors is None:
        return None
    usual = times.layers.usual
    return np.column_stack((*errors_of(usual, times.undelayed, edges), usual.variance_weight[edges] > 0))


def unshared_errors(one: RouteData, other: RouteData) -> Floats | None:
    """Return the `error_amounts` of the streets on which two routes differ. None if none was measured."""
    (own, start, stop), (theirs, their_start, their_stop) = one.spans, other.spans
    edges, at = np.unique(np.append(own, theirs), return_inverse=True)
    if (amounts := error_amounts(one.net.times, edges)) is None:
        return None
    sums = np.abs(np.bincount(at, np.append(stop - start, their_start - their_stop), len(edges))) @ amounts
    return sums if _any_measured(sums) else None


def _any_measured(errors: Floats) -> Flags:
    return np.asarray(errors[..., 2] > 1e-9)


def probable_error(
    loss: Callable[[Numbers, Numbers], Numbers], mean: Numbers, variance: Numbers, errors: Floats
) -> Floats:
    """Return by how much a route's loss must be below a rival's, given the `errors` of what they don't share.

    Times that are only assumed are taken at their word.
    """
    own = loss(mean, variance)
    by_mean = loss(mean + _PROBABLE_ERROR * np.sqrt(errors[..., 0]), variance) - own
    by_variance = loss(mean, variance + _PROBABLE_ERROR * np.sqrt(errors[..., 1])) - own
    return np.asarray(np.hypot(by_mean, by_variance) * _any_measured(errors))


def improvements(losses: Floats) -> list[int]:
    """Return the places on a front of the routes whose loss is below that of every faster one, best first.

    >>> improvements(np.array([9, 7, 8, 6, 6]))
    [3, 1]
    """
    better, _ = improvements_on_each_front(np.array([0, len(losses)]), np.asarray(losses, float))
    return list(map(int, better[::-1]))


def chance_of_being_steadier(route: RouteData, fastest: RouteData) -> float | None:
    """Return the chance that a route's variance is really the lower; None if that is only assumed."""
    if (errors := unshared_errors(route, fastest)) is None:
        return None
    return float(ndtr((fastest.variance - route.variance) / max(math.sqrt(errors[1]), 1e-12)))
