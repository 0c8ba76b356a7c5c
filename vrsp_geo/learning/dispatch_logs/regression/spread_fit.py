"""Fitting how runs scatter about their medians.

The bound is a conformal quantile: an order statistic of the runs themselves, which holds however wrong the
prior is. The prior only lends what few runs can't tell: the far tails, and how the spread grows with driving.
"""

from __future__ import annotations

from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy.optimize import minimize_scalar
from scipy.special import ndtri

from vrsp_geo.basics.arrays import Floats, Ints
from vrsp_geo.network.new_evidence import street_spread_within
from vrsp_geo.times.layers.evidence import conformal_rank
from vrsp_geo.times.layers.trip_cost import EARLY_PERCENTILES, LATE_PERCENTILES, QuantileShape, TripCost
from vrsp_geo.times.periods import HOURS

# As how many runs beyond a percentile the prior counts.
_SHAPE_PRIOR, _PERIOD_PRIOR, _GROWTH_PRIOR = 3.0, 20.0, 100.0
_LEAST_LATE = 1.0  # seconds
_LEAST_GAP = 0.002  # between two percentiles of a shape


class HeldOutRuns(NamedTuple):
    """Runs, with the medians of a fit that didn't see them."""

    seconds: Floats
    fixed: Floats
    driving: Floats
    street_std: Floats
    period: Ints  # -1 where it is unknown, or to be ignored


class Spread(NamedTuple):
    """The fields of a `TripCost`, and a factor on its lateness for each period."""

    late: float
    late_share: float
    shape: QuantileShape
    own_spread: float
    street_spread: float
    by_period: Floats


def conformal_quantile(values: Floats, share: float) -> float:
    """Return the value that a further one stays within, with at least this chance."""
    return float(np.sort(values)[conformal_rank(len(values), share) - 1])


def fit_spread(
    runs: HeldOutRuns,
    prior: TripCost,
    most_from_streets: float,
    share: float = 0.9,
    *,
    trust_prior: bool = True,
) -> Spread:
    """Return the spread by which the 90% bound holds for such runs. Its shape makes that of `share` hold."""
    weights = _PriorWeights(len(runs.seconds), trust_prior)
    median, typical = runs.fixed + runs.driving, max(float(runs.driving.mean()), 1.0)
    excess = runs.seconds - median
    growth = _growth(excess, runs.driving / typical, prior, typical, weights)
    form = 1 - growth + growth * runs.driving / typical
    by_period = _period_factors(excess / form, runs.period)
    form *= np.append(by_period, 1)[runs.period]
    level = max(conformal_quantile(excess / form, 0.9), _LEAST_LATE)
    # Late reports may make the 90th percentile far later than the prior's, without stretching its other ones.
    prior_level = (prior.late + prior.late_share * typical) * max(median.mean() / (prior.fixed + typical), 1)
    shape = QuantileShape(
        _early_shape(runs.seconds / median, prior.shape, weights),
        _late_shape(excess / (level * form), prior.shape, min(1, prior_level / level), weights),
    )
    if share != 0.9:
        shape = _passing_through(shape, share, conformal_quantile(excess / (level * form), share))
    street_lateness = runs.street_std / shape.late_std
    street_spread = street_spread_within(level * form, street_lateness, most_from_streets)
    own = np.sqrt(np.maximum(excess.clip(0) ** 2 - (street_spread * street_lateness) ** 2, 0))
    own_spread = max(conformal_quantile(own / form, 0.9) / level, 0.1)
    return Spread(level * (1 - growth), level * growth / typical, shape, own_spread, street_spread, by_period)


class _PriorWeights(NamedTuple):
    runs: int
    trust_prior: bool

    def blend(self, own: float, prior: float, percentile: float, prior_runs: float = _SHAPE_PRIOR) -> float:
        """Weigh a figure against the prior's, by the number of runs that lie beyond its percentile."""
        beyond = self.runs * min(percentile, 100 - percentile) / 100
        return float(own + (prior - own) * prior_runs / (prior_runs + beyond) if self.trust_prior else own)


def _growth(
    excess: Floats, driving: Floats, prior: TripCost, typical: float, weights: _PriorWeights
) -> float:
    """Return the share of a typical run's lateness that grows with its driving, which averages 1."""

    def pinball_loss(growth: float) -> float:
        form = 1 - growth + growth * driving
        over = excess - form * np.quantile(excess / form, 0.9)
        return float(np.maximum(0.9 * over, -0.1 * over).mean())

    own = minimize_scalar(pinball_loss, bounds=(0, 0.95), method="bounded").x
    growing = prior.late_share * typical
    lateness = max(prior.late + growing, float(np.quantile(excess, 0.9)))
    return weights.blend(own, growing / lateness, 90, _GROWTH_PRIOR)


def _period_factors(excess: Floats, period: Ints) -> Floats:
    overall, factors = max(float(np.quantile(excess, 0.9)), _LEAST_LATE), np.ones(len(HOURS))
    for code in np.unique(period[period >= 0]):
        own = excess[period == code]
        beyond = 0.1 * len(own)
        factors[code] = np.clip(np.quantile(own, 0.9) / overall, 0.5, 2) ** (
            beyond / (beyond + _PERIOD_PRIOR)
        )
    return factors


def _passing_through(shape: QuantileShape, share: float, excess: float) -> QuantileShape:
    """Return the shape with this excess at one more percentile, and the 90th where it is."""
    late, score = np.array(shape.late), ndtri(share)
    if share > 0.9:
        late[2:] = 1 + (late[2:] - 1) * max((excess - 1) / (shape.at(score)[1] - 1), 0.02)
    else:
        lowest, highest = (replace(shape, late=(at_75, *late[1:])).at(score)[1] for at_75 in (0, 1))
        late[0] = np.clip((excess - lowest) / (highest - lowest), 0.01, 0.95)
    return replace(shape, late=tuple(late.tolist()))


def _early_shape(ratio: Floats, prior: QuantileShape, weights: _PriorWeights) -> tuple[float, ...]:
    """Fit the gaps between the percentiles, from the median down. The prior's scale with the first."""
    percentiles = EARLY_PERCENTILES[::-1]
    own_gaps = np.diff(-np.log(np.quantile(ratio, np.array(percentiles) / 100)), prepend=0)
    prior_gaps = np.diff(-np.log(prior.early[::-1]), prepend=0)
    prior_gaps *= max(weights.blend(own_gaps[0], prior_gaps[0], percentiles[0]), 0) / prior_gaps[0]
    gaps = np.maximum(list(map(weights.blend, own_gaps, prior_gaps, percentiles)), _LEAST_GAP)
    return tuple(np.exp(-np.cumsum(gaps))[::-1].round(5).tolist())


def _late_shape(
    excess: Floats, prior: QuantileShape, prior_scale: float, weights: _PriorWeights
) -> tuple[float, ...]:
    """Fit the 75th percentile, and the gaps from the 90th, which is at 1, to the 95th and the 99th."""
    own = np.quantile(excess, np.array(LATE_PERCENTILES) / 100, method="weibull")
    at_75 = np.clip(weights.blend(own[0], prior_scale * prior.late[0], 75), 0.01, 0.95)
    beyond = zip(np.diff(own[1:]), prior_scale * np.diff(prior.late[1:]), LATE_PERCENTILES[2:], strict=True)
    gaps = [max(weights.blend(*one), 0.05) for one in beyond]
    return tuple(np.round([at_75, 1, *(1 + np.cumsum(gaps))], 4).tolist())
