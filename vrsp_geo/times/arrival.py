"""When one route arrives: by the network's distribution or a survey's simultaneous runs, plus its delays."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache

import numpy as np
from scipy.special import ndtr, ndtri

from vrsp_geo.basics.arrays import Floats, Ints, Numbers
from vrsp_geo.times.distribution import TripDistribution, driving_distribution
from vrsp_geo.times.held_up import HeldUp
from vrsp_geo.times.layers.edge_times import SimultaneousRuns
from vrsp_geo.times.layers.resolving import Times

MIN_RUNS = 10
"""The fewest complete runs from which a route's percentiles are read."""

_MIN_SHARE = 0.5  # of a route's driving time that the runs must cover
_HALVINGS = 50


@dataclass(frozen=True, eq=False)
class ArrivalDistribution:
    """`runs`, where there are enough, has the route's undelayed time in each run, with NaN in gaps."""

    distribution: TripDistribution | HeldUp
    driving: float
    variance: float
    runs: Floats | None = None
    driving_runs: Floats | None = None  # the same, without the cost per trip
    runs_basis: str = ""

    @cached_property
    def undelayed(self) -> ArrivalDistribution:
        if not isinstance(self.distribution, HeldUp):
            return self
        driving, variance = map(float, self.distribution.undelayed(self.driving, self.variance))
        return replace(self, distribution=self.distribution.usual, driving=driving, variance=variance)

    @cached_property
    def hold_ups(self) -> Floats:
        """The seconds that its delays can come to, and the chance of each."""
        if not isinstance(self.distribution, HeldUp):
            return np.array([[0.0], [1.0]])
        return self.distribution.outcomes(self.undelayed.std if self.runs is None else 0.0)

    @property
    def hold_up_variance(self) -> float:
        held_up = self.distribution
        return float(held_up.moments[2, held_up.row]) if isinstance(held_up, HeldUp) else 0.0

    @cached_property
    def complete_runs(self) -> Floats | None:
        """Those without a gap, sorted."""
        return None if self.runs is None else np.sort(self.runs[~np.isnan(self.runs)])

    @property
    def std(self) -> float:
        """The standard deviation of the whole trip."""
        if self.complete_runs is None:
            return float(self.distribution.std(self.driving, self.variance))
        return math.sqrt(self.complete_runs.var(ddof=1) + self.hold_up_variance)

    @property
    def std_in_runs(self) -> float:
        """That of the driving alone, by the runs; NaN without them."""
        runs = self.driving_runs
        return math.nan if runs is None else math.sqrt(np.nanvar(runs, ddof=1) + self.hold_up_variance)

    def quantile(self, share: float) -> float:
        """Return the time within which this share of trips arrive."""
        if (seconds := self._quantiles.get(share)) is None:
            seconds = self._quantiles[share] = float(self.quantiles(share))
        return seconds

    @cached_property
    def _quantiles(self) -> dict[float, float]:
        return {}

    def quantiles(self, shares: Numbers) -> Floats:
        if (runs := self.complete_runs) is None:
            return self.distribution.quantile(self.driving, self.variance, shares)
        if self.undelayed is not self:
            return self._quantiles_of_held_up_runs(runs, np.asarray(shares))
        # The k-th of n runs is exceeded by a share (n + 1 − k) / (n + 1) of later ones.
        measured = np.quantile(runs, np.ravel(shares), method="weibull").reshape(np.shape(shares))
        modelled = self.distribution.quantile(self.driving, self.variance, shares)
        return np.asarray(
            np.where(shares <= len(runs) / (len(runs) + 1), measured, np.maximum(measured, modelled))
        )

    def _quantiles_of_held_up_runs(self, runs: Floats, shares: Floats) -> Floats:
        """Mix the same curve through the runs over the hold-ups, and invert that by bisection."""
        usual, (seconds, chances) = self.undelayed, self.hold_ups
        places = np.arange(1, len(runs) + 1) / (len(runs) + 1)
        low = usual.quantiles(shares) + seconds.min()
        high = low + np.ptp(seconds)
        for _ in range(_HALVINGS):
            left = (middle := (low + high) / 2)[..., None] - seconds
            beyond = ndtr(usual.distribution.score(usual.driving, usual.variance, np.maximum(left, 0)))
            within = np.where(
                left < runs[-1], np.interp(left, runs, places, 0), np.maximum(beyond, places[-1])
            )
            is_enough = within @ chances >= shares - 1e-12
            low, high = np.where(is_enough, low, middle), np.where(is_enough, middle, high)
        return np.asarray(high)

    def score(self, deadline: float) -> float:
        """Return the chance of meeting a deadline as a normal score."""
        if self.runs is not None:
            return float(ndtri(self.chance(deadline)))
        return float(self.distribution.score(self.driving, self.variance, deadline))

    def chance(self, deadline: float) -> float:
        """Return the chance of meeting a deadline."""
        return float(self.chances(deadline))

    def chances(self, deadlines: Numbers) -> Floats:
        if (runs := self.complete_runs) is None:
            return np.asarray(ndtr(self.distribution.score(self.driving, self.variance, deadlines)))
        in_time = np.searchsorted(runs, np.subtract.outer(deadlines, self.hold_ups[0]), "right") / len(runs)
        return np.asarray(np.minimum(in_time @ self.hold_ups[1], 1))

    def draw(self, size: int, random: np.random.Generator) -> Floats:
        """Return the times of so many trips."""
        if self.complete_runs is None:
            usual = self.undelayed.quantiles(random.uniform(1e-16, 1, size))
        else:
            usual = random.choice(self.complete_runs, size)
        seconds, chances = (
            self.distribution.outcomes(0.0) if isinstance(self.distribution, HeldUp) else self.hold_ups
        )
        return np.asarray(usual + random.choice(seconds, size, p=chances / chances.sum()))


@lru_cache(maxsize=4)
def _shuffled_shares(count: int, seed: int) -> Floats:
    return np.random.default_rng(seed).permutation((np.arange(count) + 0.5) / count)


def from_simultaneous_runs(
    modelled: ArrivalDistribution, times: Times, survey: SimultaneousRuns, edges: Ints, portions: Floats
) -> ArrivalDistribution:
    """Return the arrival by the survey's runs, if they cover enough of these portions of these edges."""
    stretch, usual, figures = survey.stretch[edges], modelled.undelayed, times.undelayed
    covered = stretch >= 0
    rest_mean, rest_variance = (
        float(weight[edges[~covered]] @ portions[~covered]) for weight in (figures.mean, figures.variance)
    )
    if not usual.driving or not covered.any() or rest_mean > (1 - _MIN_SHARE) * usual.driving:
        return modelled
    rows, row = np.unique(stretch[covered], return_inverse=True)
    runs = np.bincount(row, (survey.share[edges] * portions)[covered]) @ survey.seconds[rows]
    week, moment, live = times.layers.week, times.layers.local_moment, times.layers.live
    if live is not None and live.lag is not None and times.layers.live_age is not None:
        return modelled  # No earlier run knows of today's traffic.
    if week is not None and week.run_hours is not None and moment is not None:
        runs[~week.like_runs(moment.hour, edges, figures.mean[edges] * portions)] = np.nan
    complete = int(np.isfinite(runs).sum())
    if complete < MIN_RUNS:
        return modelled
    basis = f"the survey's simultaneous runs ({complete:,} complete)"
    if rest_mean:
        runs += driving_distribution(times).quantile(rest_mean, rest_variance, _shuffled_shares(len(runs), 0))
        share = rest_mean / usual.driving
        basis += f", with an independent lognormal for the {share:.0%} of the time outside them"
    cost = usual.distribution.overhead
    if times.trip is not None:
        cost = usual.distribution.quantile(0.0, 0.0, _shuffled_shares(len(runs), 1))
        basis += ", and the cost per trip"
    return replace(modelled, runs=runs + cost, driving_runs=runs, runs_basis=basis)
