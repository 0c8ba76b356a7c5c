"""When one route arrives: by the network's distribution, or by a survey's own simultaneous runs."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property, lru_cache

import numpy as np
from scipy.special import ndtr, ndtri

from vrsp_geo.basics.arrays import Floats, Ints
from vrsp_geo.times.distribution import TripDistribution, driving_distribution
from vrsp_geo.times.layers.edge_times import SimultaneousRuns
from vrsp_geo.times.layers.resolving import Times

MIN_RUNS = 10
"""The fewest complete runs from which a route's percentiles are read."""

_RESAMPLES = 200
_MARGIN = 2.0  # standard errors: the usual 95% margin
_MIN_SHARE = 0.5  # of a route's driving time that the runs must cover


@dataclass(frozen=True, eq=False)
class ArrivalDistribution:
    """`runs`, where there are enough, has the route's time in each run, with NaN in gaps."""

    distribution: TripDistribution
    driving: float
    variance: float
    runs: Floats | None = None
    runs_basis: str = ""

    @cached_property
    def sample(self) -> Floats | None:
        """The complete runs, sorted."""
        return None if self.runs is None else np.sort(self.runs[~np.isnan(self.runs)])

    @property
    def std(self) -> float:
        """The standard deviation of the whole trip."""
        return float(
            self.distribution.std(self.driving, self.variance)
            if self.sample is None
            else self.sample.std(ddof=1)
        )

    def quantile(self, share: float) -> float:
        """Return the time within which this share of trips arrive."""
        modelled = float(self.distribution.quantile(self.driving, self.variance, share))
        if self.sample is None:
            return modelled
        # The k-th of n runs is exceeded by a share (n + 1 − k) / (n + 1) of later ones.
        measured = float(np.quantile(self.sample, share, method="weibull"))
        return measured if share <= len(self.sample) / (len(self.sample) + 1) else max(measured, modelled)

    def score(self, deadline: float) -> float:
        """Return the chance of meeting a deadline as a normal score."""
        if self.sample is not None:
            return float(ndtri(self.chance(deadline)))
        return float(self.distribution.score(self.driving, self.variance, deadline))

    def chance(self, deadline: float) -> float:
        """Return the chance of meeting a deadline."""
        if self.sample is None:
            return float(ndtr(self.score(deadline)))
        return float(np.searchsorted(self.sample, deadline, "right") / len(self.sample))


@lru_cache(maxsize=4)
def _shuffled_shares(count: int, seed: int) -> Floats:
    return np.random.default_rng(seed).permutation((np.arange(count) + 0.5) / count)


def from_simultaneous_runs(
    modelled: ArrivalDistribution, times: Times, survey: SimultaneousRuns, edges: Ints, portions: Floats
) -> ArrivalDistribution:
    """Return the arrival by the survey's runs, if they cover enough of these portions of these edges."""
    stretch = survey.stretch[edges]
    covered = stretch >= 0
    rest_mean, rest_variance = (
        float(weight[edges[~covered]] @ portions[~covered]) for weight in (times.mean, times.variance)
    )
    if not modelled.driving or not covered.any() or rest_mean > (1 - _MIN_SHARE) * modelled.driving:
        return modelled
    rows, row = np.unique(stretch[covered], return_inverse=True)
    runs = np.bincount(row, (survey.share[edges] * portions)[covered]) @ survey.seconds[rows]
    week, moment, live = times.layers.week, times.layers.local_moment, times.layers.live
    if live is not None and live.lag is not None and times.layers.live_age is not None:
        return modelled  # No earlier run knows of today's traffic.
    if week is not None and week.run_hours is not None and moment is not None:
        runs[~week.like_runs(moment.hour, edges, times.mean[edges] * portions)] = np.nan
    complete = int(np.isfinite(runs).sum())
    if complete < MIN_RUNS:
        return modelled
    basis = f"the survey's simultaneous runs ({complete:,} complete)"
    if rest_mean:
        runs += driving_distribution(times).quantile(rest_mean, rest_variance, _shuffled_shares(len(runs), 0))
        share = rest_mean / modelled.driving
        basis += f", with an independent lognormal for the {share:.0%} of the time outside them"
    if times.trip is not None:
        runs += modelled.distribution.quantile(0.0, 0.0, _shuffled_shares(len(runs), 1))
        basis += ", and the cost per trip"
    else:
        runs += modelled.distribution.overhead
    return replace(modelled, runs=runs, runs_basis=basis)


def gain_exceeds_error(
    fastest: ArrivalDistribution,
    other: ArrivalDistribution,
    day: Ints,
    share: float | None,
    deadline: float | None,
) -> bool:
    """Tell whether `other` beats `fastest`, at a quantile or a deadline, by more than the margin of error.

    Both are judged on the runs that they have in common. The error comes from resampling whole
    days, since the runs of one day share its weather and its jams.
    """
    common = np.ones(len(day), bool)
    for one in (fastest, other):
        if one.runs is not None:
            common &= ~np.isnan(one.runs)
    days, member = np.unique(day[common], return_inverse=True)
    if common.sum() < MIN_RUNS or len(days) < 2:
        return False
    draws = np.random.default_rng(0).multinomial(len(days), np.full(len(days), 1 / len(days)), _RESAMPLES)
    # The first row is the survey itself.
    weights = np.vstack((np.ones(len(days), int), draws)).astype(np.int32)

    def losses(one: ArrivalDistribution) -> Floats:
        if one.runs is None:
            return np.full(len(weights), one.quantile(share) if share else -one.chance(deadline or 0.0))
        runs = one.runs[common]
        if share is None:
            return np.asarray(
                -(weights @ np.bincount(member, runs <= (deadline or 0.0))) / (weights @ np.bincount(member))
            )
        order = np.argsort(runs)
        reached = weights[:, member[order]].cumsum(axis=1, dtype=np.int32)
        return np.asarray(runs[order][(reached >= share * reached[:, -1:]).argmax(axis=1)])

    gains = losses(fastest) - losses(other)
    return bool(gains[0] > _MARGIN * gains[1:].std())
