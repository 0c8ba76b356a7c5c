"""Fitting the median time of a run: a robust regression, drawn towards a prior model.

A run's median is the cost per trip, plus its period's and its station's seconds, plus its streets' times
under the prior. Each of those is scaled by factors for the whole city, the kind of road, the period and two
sizes of square. The factors are fitted as logarithms, so none can turn a pace negative.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array, diags_array, eye_array
from scipy.sparse.linalg import cg
from scipy.stats import median_abs_deviation

from vrsp_geo.basics.arrays import Flags, Floats, Ints, offsets
from vrsp_geo.times.layers.trip_cost import LEAST_FIXED

FIXED, CITY = 0, 1
"""The first two terms: seconds more on every trip, and the factor on every street."""
CITY_TERMS = [(40.0, 900.0), (0.4, math.log(3))]
"""How far each of those is expected to lie from the prior, at its right level; and how far it may."""

_STEPS = 10
_CLEAR_EVIDENCE = 4.0  # a χ² that chance exceeds one time in twenty
_ENOUGH_RUNS = 2000  # With fewer, roads, periods, stations and squares stay closer to the prior.
_ROUNDING = 0.15  # of the typical error: within it the loss is a square, and beyond it a distance
_LEAST_ERROR = 1.0  # seconds
_LATE_REPORT = 600.0  # seconds beyond a run's median, from which it says nothing about its streets


class MedianRegression(NamedTuple):
    """The regression. A piece is the part of a run that has one set of factors."""

    observed: Floats  # by run: its seconds
    prior_fixed: float  # the prior's cost per trip
    added: csr_array  # runs × terms: those that add seconds
    run: Ints  # by piece, in order
    seconds: Floats  # by piece, under the prior
    scaling: csr_array  # pieces × terms: those that scale it
    prior_std: Floats  # by term
    bound: Floats  # by term: the furthest that it may lie from the prior
    first_local: int  # the first term of a station or a square

    def city_wide(self) -> MedianRegression:
        """Return the regression without the local terms."""
        wide = slice(self.first_local)
        matrices = self._replace(added=self.added[:, wide], scaling=self.scaling[:, wide])
        return matrices._replace(prior_std=self.prior_std[wide], bound=self.bound[wide])

    def only(self, keep: Flags) -> MedianRegression:
        """Return the regression on some of the runs."""
        kept = keep[self.run]
        return self._replace(
            observed=self.observed[keep],
            added=self.added[keep],
            run=(np.cumsum(keep) - 1)[self.run[kept]],
            seconds=self.seconds[kept],
            scaling=self.scaling[kept],
        )

    def at_level(self, level: float) -> MedianRegression:
        """Return the regression with all of the prior's times multiplied by a factor."""
        in_seconds = np.where(self.added.sum(axis=0) > 0, level, 1)
        return self._replace(
            prior_fixed=level * self.prior_fixed,
            seconds=level * self.seconds,
            prior_std=in_seconds * self.prior_std,
            bound=in_seconds * self.bound,
        )

    def fixed(self, values: Floats) -> Floats:
        """Return each run's median cost per trip, its period's and its station's included."""
        return np.asarray(np.maximum(self.prior_fixed + self.added @ values, LEAST_FIXED))

    def driving(self, values: Floats) -> Floats:
        """Return the sum of each run's streets' medians."""
        scaled = self.seconds * np.exp(self.scaling @ values)
        return np.bincount(self.run, scaled, len(self.observed)).astype(float)


def level_error(seconds: Floats, median: Floats) -> float:
    """Return the standard error of the median of log(seconds ÷ median)."""
    scatter = median_abs_deviation(np.log(seconds / median), scale="normal")
    return float(scatter * math.sqrt(math.pi / 2 / len(seconds)))


def fit_terms(terms: MedianRegression, *, trust_prior: bool = True) -> Floats:
    """Return the terms' values. Without trust in the prior, it is only a start, and nothing local is fitted.

    The coarsest terms come first, so that a few runs can show that the prior is wrong: the overall level,
    and then its split between the cost per trip and the driving. Each keeps only so much of its distance from
    the prior as chance doesn't explain (the James–Stein rule). All other terms are fitted around those two,
    which are refitted beside them once there are runs enough.
    """
    values: Floats = np.zeros(len(terms.prior_std))
    wide = slice(terms.first_local)
    if not trust_prior:
        values[wide] = _descend(terms.city_wide(), values[wide], 0).values
        return values
    level, on_time = _overall_level(terms)
    levelled = terms.only(on_time).at_level(level)
    values[wide], error, shift = _descend(levelled.city_wide(), values[wide], 0)
    # The median of n runs is off by about twice their typical error ÷ √n.
    values[[FIXED, CITY]] *= _beyond_chance(float(shift @ shift) / (2 * error) ** 2, _CLEAR_EVIDENCE)
    values[CITY + 1 :] = 0
    caution = min(1.0, math.sqrt(len(levelled.observed) / _ENOUGH_RUNS))
    cautious = levelled._replace(prior_std=caution * levelled.prior_std)
    # Squares could explain away the errors of a few runs, so the typical error stays as it is without them.
    values = _descend(cautious, values, CITY + 1 if caution < 1 else 0, error).values
    values[FIXED] += (level - 1) * terms.prior_fixed
    values[CITY] += math.log(level)
    return values


def _beyond_chance(chi_squared: float, by_chance: float) -> float:
    return max(0.0, 1 - by_chance / max(chi_squared, 1e-9))


def _overall_level(terms: MedianRegression) -> tuple[float, Flags]:
    """Return the factor by which runs exceed the prior, and flag those whose arrival was reported in time."""
    nothing, seconds = np.zeros(len(terms.prior_std)), terms.observed
    prior = terms.fixed(nothing) + terms.driving(nothing)
    median = prior * np.median(seconds / prior)
    typical_error = np.median(np.abs(seconds - median))
    on_time = seconds - median <= np.maximum(median, max(_LATE_REPORT, 10 * typical_error))
    log_level = float(np.median(np.log(seconds / prior)[on_time]))
    error = max(level_error(seconds[on_time], prior[on_time]), 1e-6)
    return math.exp(log_level * _beyond_chance((log_level / error) ** 2, 1.0)), on_time


class _Descent(NamedTuple):
    values: Floats
    typical_error: float
    shift: Floats  # by run: the seconds by which the first two terms move it


def _descend(terms: MedianRegression, values: Floats, first_free: int, known_error: float = 0.0) -> _Descent:
    """Find the most probable values, by reweighted Gauss–Newton steps.

    SciPy's robust least squares would apply its loss to the prior too, and can't re-estimate its scale.
    """
    free = np.arange(len(values)) >= first_free
    pieces = np.arange(len(terms.run), dtype=np.int32)
    first_piece = offsets(np.bincount(terms.run, minlength=len(terms.observed)))
    unit, lowest = terms.prior_std * free, -terms.bound
    lowest[FIXED] = LEAST_FIXED - terms.prior_fixed
    for _ in range(_STEPS):
        scaled = terms.seconds * np.exp(terms.scaling @ values)
        by_run = csr_array((scaled, pieces, first_piece), shape=(len(terms.observed), len(terms.run)))
        error = terms.observed - terms.prior_fixed - terms.added @ values - by_run.sum(axis=1)
        typical = known_error or max(float(np.median(np.abs(error))), _LEAST_ERROR)
        # Errors are taken as Laplace's, whose best fit is a median: a slow run pulls no harder than others.
        scale = typical / math.log(2)
        weight = 1 / (scale * np.hypot(error, _ROUNDING * scale))
        slopes = (terms.added + by_run @ terms.scaling) @ diags_array(unit)
        pull = slopes.T @ (weight * error) - free * values / terms.prior_std
        step = _solve(slopes, weight, pull)
        if values[FIXED] + unit[FIXED] * step[FIXED] < lowest[FIXED]:  # The others must fit around its bound.
            values[FIXED], unit[FIXED], free[FIXED] = lowest[FIXED], 0, False
        else:
            values = np.clip(values + unit * step, lowest, terms.bound)
    return _Descent(values, typical, values[FIXED] - by_run.sum(axis=1) * np.expm1(-values[CITY]))


def _solve(slopes: csr_array, weight: Floats, pull: Floats) -> Floats:
    """Solve the normal equations, in units of the prior's standard deviations.

    They are multiplied out first. A longer log needs more iterations, which then don't each pass over it.
    """
    normal = slopes.T.tocsr() @ (diags_array(weight) @ slopes) + eye_array(len(pull))
    return np.asarray(cg(normal, pull, rtol=1e-3, M=diags_array(1 / normal.diagonal()))[0])
