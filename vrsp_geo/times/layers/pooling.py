"""Joining new measurements to those behind a network's times, each by its weight."""

from __future__ import annotations

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from vrsp_geo.basics.arrays import Floats, Ints, Numbers
from vrsp_geo.times.layers.edge_times import EdgeTimes, Figures, SquaredErrors
from vrsp_geo.times.layers.evidence import EXACT

_SKEWED = 4.0  # the kurtosis of travel times, less 1; it is 2 for a normal distribution
PRIOR_RUNS = 3.0
"""As how many runs the modelled or supplied part of a figure counts, unless the caller says."""


class Estimate(NamedTuple):
    """Each edge's figures by one source alone, with the present times as its prior."""

    mean: Floats
    variance: Floats
    mean_weight: Floats  # in runs
    variance_weight: Floats
    prior_mean_weight: float  # as how many runs the prior is already blended into the figures
    prior_variance_weight: Numbers
    centre: Floats  # the mean about which the source measured its variance
    share: Floats  # the edge's part of the stretch or block that was timed as a whole
    errors: SquaredErrors  # NaN where the source says nothing


def sampling_errors(variance: Floats, runs: Numbers, freedom: Numbers) -> SquaredErrors:
    """Return the errors of a mean and a variance that rest on so many runs, those of a prior included."""
    return SquaredErrors(variance / np.maximum(runs, 1), _SKEWED * variance**2 / np.maximum(freedom, 1))


def implied_weights(variance: Floats, errors: SquaredErrors) -> Floats:
    """Return the runs, and the degrees of freedom, that give these errors. 0 where there is no error."""
    with np.errstate(all="ignore"):
        weights = np.array([variance / errors.mean, _SKEWED * variance**2 / errors.variance])
    return np.asarray(np.nan_to_num(weights).clip(0, EXACT))


def errors_of(usual: EdgeTimes, figures: Figures, edges: Ints | slice = slice(None)) -> SquaredErrors:
    """Return the errors of some edges. A figure that has none is as sure as the runs that it counts for."""
    weights = usual.mean_weight[edges] + PRIOR_RUNS, usual.variance_weight[edges] + PRIOR_RUNS
    assumed = sampling_errors(figures.variance[edges], *weights)
    if figures.errors is None:
        return assumed
    pairs = zip(figures.errors, assumed, strict=True)
    return SquaredErrors(*(np.where(np.isnan(own[edges]), other, own[edges]) for own, other in pairs))


def pooled(times: EdgeTimes, new: Estimate) -> EdgeTimes:
    """Return the times that the earlier measurements and the new ones give together.

    Two samples give the mean and the variance of their union, so their order doesn't matter. A figure
    without a count overrides.
    """
    runs = np.where(new.mean_weight >= EXACT, 0, times.mean_weight)
    freedom = np.where(new.variance_weight >= EXACT, 0, times.variance_weight)
    new_runs = new.mean_weight + new.prior_mean_weight
    new_freedom = new.variance_weight + new.prior_variance_weight
    both = (runs > 0) & (runs < EXACT) & (new.mean_weight > 0)
    with np.errstate(all="ignore"):
        mean = times.mean + new_runs / (runs + new_runs) * (new.mean - times.mean)
        # The samples' means differ, which is variance too. It is shared along a stretch as the mean is.
        shift = new.centre - times.mean
        between = runs * new.mean_weight / (runs + new.mean_weight) * shift**2 / new.share
        between = np.where(both & (new.share > 0), between, 0)
        squares = freedom * times.variance + new_freedom * new.variance + between
        variance = squares / (freedom + new_freedom + both)
    mean = np.where(runs > 0, mean, new.mean)
    variance = np.where((freedom > 0) | both, variance, new.variance)
    untouched = (new.mean_weight == 0) & (new.mean == times.mean) & (new.variance == times.variance)
    joined = times.with_figures(*np.where(untouched, (times.mean, times.variance), (mean, variance)))
    return replace(
        joined,
        mean_weight=np.minimum(runs + new.mean_weight, EXACT),
        variance_weight=np.minimum(freedom + new.variance_weight + both, EXACT),
        errors=_pooled_errors(times, new.errors, (runs, freedom), (new_runs, new_freedom)),
    )


def _pooled_errors(
    times: EdgeTimes, new: SquaredErrors, weights: tuple[Floats, Floats], new_weights: tuple[Floats, Floats]
) -> SquaredErrors:
    """Return the errors of the weighted averages of the earlier figures and the new ones."""

    def averaged(old: Floats, new: Floats, weight: Floats, new_weight: Floats) -> Floats:
        share = np.where(weight > 0, new_weight / np.maximum(weight + new_weight, 1e-9), 1)
        return np.asarray((1 - share) ** 2 * np.nan_to_num(old) + share**2 * new)

    joined = np.array(list(map(averaged, errors_of(times, times), new, weights, new_weights)))
    return SquaredErrors(*np.where(np.isnan(joined), times.errors or np.nan, joined))


def sample_estimate(times: EdgeTimes, mean: Floats, variance: Floats, runs: Floats) -> Estimate:
    """Return what a sample of so many runs on each edge says, with the times as its prior."""
    freedom, known = np.maximum(runs - 1, 0), ~np.isnan(times.mean + times.variance)

    def blended(own: Floats, prior: Floats, weight: Floats) -> Floats:
        return np.where(known, prior + weight / (weight + PRIOR_RUNS) * (own - prior), own)

    figures = blended(mean, times.mean, runs), blended(variance, times.variance, freedom)
    errors = sampling_errors(np.where(runs > 0, figures[1], np.nan), runs + PRIOR_RUNS, freedom + PRIOR_RUNS)
    return Estimate(*figures, runs, freedom, PRIOR_RUNS, PRIOR_RUNS, mean, np.ones(len(runs)), errors)
