"""Two routes on the simultaneous runs that they have in common.

Errors come from resampling whole days, since the runs of one day share its weather and its jams.
"""

from __future__ import annotations

from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy.special import ndtr

from vrsp_geo.basics.arrays import Flags, Floats, Ints
from vrsp_geo.times.arrival import MIN_RUNS, ArrivalDistribution

_RESAMPLES = 200
_MARGIN = 2.0  # standard errors: the usual 95% margin


class PairedRuns(NamedTuple):
    """The first row of `weights` is the survey itself, and each of the others a resample of its days."""

    common: Flags  # by run
    day: Ints  # by common run
    weights: Ints

    @classmethod
    def of(cls, one: ArrivalDistribution, other: ArrivalDistribution, day: Ints) -> PairedRuns | None:
        """Return the runs of two routes, or of the one that has any. None if they are too few."""
        common = np.ones(len(day), bool)
        for runs in (one.runs, other.runs):
            if runs is not None:
                common &= ~np.isnan(runs)
        days, member = np.unique(day[common], return_inverse=True)
        if common.sum() < MIN_RUNS or len(days) < 2:
            return None
        draws = np.random.default_rng(0).multinomial(len(days), np.full(len(days), 1 / len(days)), _RESAMPLES)
        return cls(common, member, np.vstack((np.ones(len(days), int), draws)).astype(np.int32))

    def _means(self, values: Floats | Flags) -> Floats:
        return np.asarray(
            self.weights @ np.bincount(self.day, values) / (self.weights @ np.bincount(self.day))
        )

    def stds(self, arrival: ArrivalDistribution) -> Floats:
        """Return the standard deviation of a route's driving, delays included, in each row."""
        assert arrival.driving_runs is not None
        runs = arrival.driving_runs[self.common] - arrival.driving_runs[self.common].mean()
        variance = np.maximum(self._means(runs**2) - self._means(runs) ** 2, 0) * len(runs) / (len(runs) - 1)
        return np.asarray(np.sqrt(variance + arrival.hold_up_variance))

    def losses(self, arrival: ArrivalDistribution, share: float | None, deadline: float) -> Floats:
        """Return a route's quantile in each row; or without a share, minus its chance of being in time."""
        if arrival.runs is None:
            return np.full(len(self.weights), arrival.quantile(share) if share else -arrival.chance(deadline))
        runs, (seconds, chances) = arrival.runs[self.common], arrival.hold_ups
        if share is None:
            order = np.argsort(seconds)
            allowed = np.searchsorted(seconds[order], deadline - runs, "right")
            return -self._means(np.append(0, chances[order].cumsum())[allowed])
        if len(seconds) > 1:  # The delays have no error of their own, so they only shift the runs' quantile.
            own = replace(arrival, runs=runs)
            return (
                self.losses(arrival.undelayed, share, 0) + own.quantile(share) - own.undelayed.quantile(share)
            )
        order = np.argsort(runs)
        reached = self.weights[:, self.day[order]].cumsum(axis=1, dtype=np.int32)
        return np.asarray(seconds[0] + runs[order][(reached >= share * reached[:, -1:]).argmax(axis=1)])


def gain_exceeds_error(
    fastest: ArrivalDistribution,
    other: ArrivalDistribution,
    day: Ints,
    share: float | None,
    deadline: float | None,
) -> bool:
    """Tell whether `other` beats `fastest`, at a quantile or a deadline, by more than the margin of error."""
    if (pair := PairedRuns.of(fastest, other, day)) is None:
        return False
    gains = pair.losses(fastest, share, deadline or 0.0) - pair.losses(other, share, deadline or 0.0)
    return bool(gains[0] > _MARGIN * gains[1:].std())


def chance_of_less_spread(one: ArrivalDistribution, other: ArrivalDistribution, day: Ints) -> float:
    """Return the chance that a route really has the lower standard deviation.

    Its lead is the lesser of that on the runs which the two share, and that on all the runs of each.
    """
    if (pair := PairedRuns.of(one, other, day)) is None:
        return 0.5 if one.std_in_runs < other.std_in_runs else 0.0
    leads = pair.stds(other) - pair.stds(one)
    return float(ndtr(min(leads[0], other.std_in_runs - one.std_in_runs) / max(leads[1:].std(), 1e-12)))
