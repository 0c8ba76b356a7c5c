"""The distribution of one route's time: lognormal, or the survey's own simultaneous runs."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import Any

import numpy as np
from scipy.special import ndtr, ndtri

from vrsp_geo.basics.arrays import Floats, Ints
from vrsp_geo.basics.errors import InputError
from vrsp_geo.basics.units import amount
from vrsp_geo.network.timing import Calibration, Times

MIN_RUNS = 10
"""The fewest complete runs from which a route's percentiles are read."""

SURE = 0.999
SURE_SCORE = float(ndtri(SURE))
"""Chances above this count as equal, and the faster route wins: no model of traffic can tell them apart."""

_MIN_SHARE = 0.5  # of a route's mean that the runs must cover


def check_percentile(percentile: Any) -> float:
    """Return a percentile as a float from 1 up to, but not including, 100."""
    value = amount(percentile, "percentile")
    if not 1 <= value < 100:
        hint = f" For {value:.0%}, pass {100 * value:g}." if 0 < value < 1 else ""
        raise InputError(f"percentile must be at least 1 and below 100, not {value:g}.{hint}")
    return value


def log_spread(mean: Any, variance: Any) -> Any:
    """Return σ of the lognormal with this mean and variance."""
    return np.sqrt(np.log1p(variance / np.maximum(mean * mean, 1e-200)))


def lognormal_quantile(mean: Any, variance: Any, share: Any) -> Any:
    """Return the time within which this share of trips arrive.

    >>> round(float(lognormal_quantile(100.0, 400.0, 0.9)), 1)
    126.4
    """
    sigma = log_spread(mean, variance)
    return mean * np.exp(sigma * ndtri(share) - sigma**2 / 2)


def lognormal_score(mean: Any, variance: Any, deadline: float) -> Any:
    """Return the chance of meeting a deadline as a normal score."""
    sigma = log_spread(mean, variance)
    with np.errstate(all="ignore"):
        score = np.log(np.divide(deadline, mean)) / sigma + sigma / 2
    return np.where((sigma == 0) | (mean == 0), np.where(mean <= deadline, np.inf, -np.inf), score)


def inflation(calibration: Calibration | None) -> tuple[float, float]:
    """Return a and b, by which a route of mean M and summed variance V has the variance V·(a + b·M)."""
    return (1.0, 0.0) if calibration is None else (calibration.a, calibration.b)


def lognormal_basis(calibration: Calibration | None) -> str:
    """Say what lognormal percentiles rest on."""
    if calibration is None:
        return "a lognormal with streets taken as independent; not calibrated, so likely optimistic"
    return f"a lognormal, calibrated on {calibration.trips:,} trips"


@dataclass(frozen=True, eq=False)
class Arrival:
    """When a route arrives. `runs`, where there are enough, has its time in each run; NaN in gaps."""

    mean: float
    variance: float
    basis: str
    runs: Floats | None = None

    @cached_property
    def sample(self) -> Floats | None:
        """The complete runs, sorted."""
        return None if self.runs is None else np.sort(self.runs[~np.isnan(self.runs)])

    def quantile(self, share: float) -> float:
        """Return the time within which this share of trips arrive."""
        modelled = float(lognormal_quantile(self.mean, self.variance, share))
        if self.sample is None:
            return modelled
        # The k-th of n runs is exceeded by a share (n + 1 − k) / (n + 1) of later ones.
        measured = float(np.quantile(self.sample, share, method="weibull"))
        return measured if share <= len(self.sample) / (len(self.sample) + 1) else max(measured, modelled)

    def score(self, deadline: float) -> float:
        """Return the chance of meeting a deadline as a normal score, which ranks even hopeless routes."""
        if self.sample is not None:
            return float(ndtri(self.chance(deadline)))
        return float(lognormal_score(self.mean, self.variance, deadline))

    def chance(self, deadline: float) -> float:
        """Return the chance of meeting a deadline."""
        if self.sample is None:
            return float(ndtr(self.score(deadline)))
        return float(np.searchsorted(self.sample, deadline, "right") / len(self.sample))


@lru_cache(maxsize=4)
def _shuffled_shares(count: int) -> Floats:
    return np.random.default_rng(0).permutation((np.arange(count) + 0.5) / count)


def arrival(times: Times, edges: Ints, portions: Floats, mean: float, variance: float) -> Arrival:
    """Return the distribution for a route that drives these portions of these edges."""
    a, b = inflation(times.calibration)
    lognormal = Arrival(mean, variance * (a + b * mean), lognormal_basis(times.calibration))
    if times.runs is None or not mean:
        return lognormal
    stretch = times.runs.stretch[edges]
    covered = stretch >= 0
    rest_mean, rest_variance = (
        float(weight[edges[~covered]] @ portions[~covered]) for weight in (times.mean, times.variance)
    )
    if not covered.any() or rest_mean > (1 - _MIN_SHARE) * mean:
        return lognormal
    rows, row = np.unique(stretch[covered], return_inverse=True)
    runs = np.bincount(row, (times.runs.share[edges] * portions)[covered]) @ times.runs.seconds[rows]
    complete = int(np.isfinite(runs).sum())
    if complete < MIN_RUNS:
        return lognormal
    basis = f"the survey's simultaneous runs ({complete:,} complete)"
    if rest_mean:
        runs += lognormal_quantile(
            rest_mean, rest_variance * (a + b * rest_mean), _shuffled_shares(len(runs))
        )
        basis += f", with an independent lognormal for the {rest_mean / mean:.0%} of the time outside them"
    return Arrival(mean, lognormal.variance, basis, runs)
