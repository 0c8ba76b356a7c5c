"""The distribution of a trip's time. Every percentile and chance in the package comes from here.

Stated delays come on top of it, in `held_up.py`. Its arguments are a route's `driving` time, the sum of its
edges' means, and the sum of their variances. They may be arrays.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cache
from typing import NamedTuple, Protocol, TypeAlias

import numpy as np
from scipy.special import ndtri

from vrsp_geo.basics.arrays import Floats, Ints, Numbers
from vrsp_geo.basics.errors import InputError
from vrsp_geo.basics.units import to_non_negative
from vrsp_geo.times.layers.resolving import Times
from vrsp_geo.times.layers.trip_cost import TripCost

SURE = 0.999
SURE_SCORE = float(ndtri(SURE))
"""Chances above `SURE`, or as near to 0, count as equal, and the faster route wins.

No model of traffic can tell them apart.
"""

LONG_TRIP = 3600.0
"""The seconds of driving that a `dominance_margin` allows for, unless a trip is known to come near them."""

_SYNTHETIC_RECORD = (
    ". Only about half of real trips arrived within the synthetic model's 90th percentile (53% of fire "
    "engines' runs in San Francisco)"
)


def check_percentile(percentile: object) -> float:
    """Return a percentile as a float from 1 up to, but not including, 100."""
    value = to_non_negative(percentile, "percentile")
    if not 1 <= value < 100:
        hint = f" For {value:.0%}, pass {100 * value:g}." if 0 < value < 1 else ""
        raise InputError(f"percentile must be at least 1 and below 100, not {value:g}.{hint}")
    return value


def clip_score(score: Numbers) -> Floats:
    """Return normal scores as they are compared."""
    return np.clip(score, -SURE_SCORE, SURE_SCORE)


@cache
def _max_exchange_rate(score: float) -> float:
    """Return the most seconds of mean that a second of spread is worth at a lognormal's quantile."""
    if score <= 0:
        return 0.0
    ratio = np.geomspace(1e-4, 1e3, 4000)  # of the spread to the mean
    sigma = np.sqrt(np.log1p(ratio**2))
    by_spread = (score - sigma) * ratio / (sigma * (1 + ratio**2))  # both derivatives ÷ (quantile ÷ mean)
    by_mean = 1 - ratio * by_spread
    return 1.01 * float((by_spread / by_mean).max()) if by_mean.min() > 0.01 else math.inf


class Curve(NamedTuple):
    """A distribution in plain numbers, as `solvers.hold_ups.mixtures.Curves` explains them."""

    shift: float
    median: Numbers
    spread: Numbers
    knots: tuple[Floats, Floats, Floats, Floats] = (np.empty(0),) * 4


@dataclass(frozen=True)
class Lognormal:
    """All of the spread comes from the streets, and a route's variance is V·(a + b·M)."""

    a: Numbers = 1.0
    b: Numbers = 0.0

    overhead = 0.0

    def std(self, driving: Numbers, variance: Numbers) -> Floats:
        """Return the standard deviation of the whole trip."""
        return np.sqrt(variance * (self.a + self.b * driving))

    def _sigma(self, driving: Numbers, variance: Numbers) -> Floats:
        return np.sqrt(
            np.log1p(variance * (self.a + self.b * driving) / np.maximum(driving * driving, 1e-200))
        )

    def quantile(self, driving: Numbers, variance: Numbers, share: Numbers) -> Floats:
        """Return the time within which this share of trips arrive.

        >>> round(float(Lognormal().quantile(100.0, 400.0, 0.9)), 1)
        126.4
        """
        sigma = self._sigma(driving, variance)
        return np.asarray(driving * np.exp(sigma * ndtri(share) - sigma**2 / 2))

    def score(self, driving: Numbers, variance: Numbers, deadline: Numbers) -> Floats:
        """Return the chance of meeting a deadline as a normal score."""
        sigma = self._sigma(driving, variance)
        with np.errstate(all="ignore"):
            score = np.log(np.divide(deadline, driving)) / sigma + sigma / 2
        return np.where((sigma == 0) | (driving == 0), np.where(driving <= deadline, np.inf, -np.inf), score)

    def curve(self, driving: Numbers, variance: Numbers) -> Curve:
        sigma = np.where(driving > 0, self._sigma(driving, variance), 0)
        return Curve(0.0, driving * np.exp(-(sigma**2) / 2), sigma)

    def horizon(self, deadline: float) -> float:
        """Return the driving time beyond which no route on a front has a better chance than the fastest."""
        return deadline

    def dominance_margin(self, share: float, longest: float) -> tuple[float, float]:
        """Return K and V₀ such that a slower route is earlier only if its M + K·√(V + V₀) is less.

        That holds for trips of up to `longest` seconds, and for routes that share any last part too.
        """
        return _max_exchange_rate(math.ceil(50 * ndtri(share)) / 50) * math.sqrt(
            self.a + self.b * longest
        ), 0.0


@dataclass(frozen=True)
class ResponseDistribution:
    """A median that follows the driving time, with the shape of real runs on either side of it.

    Below the median, times are fixed shares of it. Above, the trip's own spread and the streets' add as
    variances. So a faster and steadier route is earlier at every percentile.
    """

    trip: TripCost
    streets: Lognormal = Lognormal()
    extra: Numbers = 0.0  # what the station adds to the median

    @property
    def overhead(self) -> Numbers:
        return self.trip.overhead + self.trip.shape.early_mean * self.extra

    def _median(self, driving: Numbers) -> Numbers:
        return self.trip.fixed + self.extra + driving / self.trip.mean_over_median

    def _lateness(self, driving: Numbers, variance: Numbers) -> Floats:
        return self.trip.lateness(driving, self.streets.std(driving, variance))

    def std(self, driving: Numbers, variance: Numbers) -> Floats:
        return self.trip.shape.std(self._median(driving), self._lateness(driving, variance))

    def quantile(self, driving: Numbers, variance: Numbers, share: Numbers) -> Floats:
        ratio, excess = self.trip.shape.at(ndtri(share))
        return (
            self.trip.added_turnout
            + self._median(driving) * ratio
            + self._lateness(driving, variance) * excess
        )

    def score(self, driving: Numbers, variance: Numbers, deadline: Numbers) -> Floats:
        median, seconds = self._median(driving), np.maximum(deadline - self.trip.added_turnout, 0)
        return self.trip.shape.score(seconds / median, (seconds - median) / self._lateness(driving, variance))

    def curve(self, driving: Numbers, variance: Numbers) -> Curve:
        return Curve(
            self.trip.added_turnout,
            self._median(driving),
            self._lateness(driving, variance),
            self.trip.shape.knots,
        )

    def horizon(self, deadline: float) -> float:
        return float(
            max(deadline - self.trip.added_turnout - self._median(0), 0) * self.trip.mean_over_median
        )

    def dominance_margin(self, share: float, longest: float) -> tuple[float, float]:
        trip, excess = self.trip, float(self.trip.shape.at(ndtri(share))[1])
        widening = trip.street_spread * float(self.streets.std(longest, 1.0)) / trip.shape.late_std
        return trip.mean_over_median * excess * widening, (trip.own_spread * trip.late / widening) ** 2


@dataclass(frozen=True)
class LateStart:
    """A trip that can only begin after so many seconds."""

    trip: Lognormal | ResponseDistribution
    wait: float

    @property
    def overhead(self) -> Numbers:
        return self.wait + self.trip.overhead

    def std(self, driving: Numbers, variance: Numbers) -> Floats:
        return self.trip.std(driving, variance)

    def quantile(self, driving: Numbers, variance: Numbers, share: Numbers) -> Floats:
        return self.wait + self.trip.quantile(driving, variance, share)

    def score(self, driving: Numbers, variance: Numbers, deadline: Numbers) -> Floats:
        score = self.trip.score(driving, variance, np.maximum(deadline - self.wait, 0))
        return np.where(deadline < self.wait, -np.inf, score)

    def curve(self, driving: Numbers, variance: Numbers) -> Curve:
        curve = self.trip.curve(driving, variance)
        return curve._replace(shift=curve.shift + self.wait)

    def horizon(self, deadline: float) -> float:
        return self.trip.horizon(max(deadline - self.wait, 0))

    def dominance_margin(self, share: float, longest: float) -> tuple[float, float]:
        return self.trip.dominance_margin(share, longest)


TripDistribution: TypeAlias = Lognormal | ResponseDistribution | LateStart


class Arrivals(Protocol):
    """When some trips arrive, with or without delays."""

    @property
    def overhead(self) -> Numbers: ...
    def std(self, driving: Numbers, variance: Numbers) -> Floats: ...
    def quantile(self, driving: Numbers, variance: Numbers, share: Numbers) -> Floats: ...
    def score(self, driving: Numbers, variance: Numbers, deadline: Numbers) -> Floats: ...


@dataclass(frozen=True)
class Assorted:
    """Trips in groups, each with a distribution of its own. Arguments have a value for each trip."""

    groups: Sequence[tuple[Ints, Arrivals]]  # the trips of each

    def _each(self, method: str, *arguments: Numbers) -> Floats:
        whole = np.empty(sum(len(rows) for rows, _ in self.groups))
        for rows, distribution in self.groups:
            own = (np.take(one, rows) if np.ndim(one) else one for one in arguments)
            whole[rows] = getattr(distribution, method)(*own)
        return whole

    def std(self, driving: Floats, variance: Floats) -> Floats:
        return self._each("std", driving, variance)

    def quantile(self, driving: Floats, variance: Floats, share: Numbers) -> Floats:
        return self._each("quantile", driving, variance, share)

    def score(self, driving: Floats, variance: Floats, deadline: Numbers) -> Floats:
        return self._each("score", driving, variance, deadline)


def driving_distribution(times: Times) -> Lognormal:
    """Return the distribution of the driving alone."""
    return Lognormal(*times.widening)


def trip_distribution(
    times: Times, lon: Numbers = math.nan, lat: Numbers = math.nan
) -> Lognormal | ResponseDistribution:
    """Return the distribution of whole trips from an origin, or from each of several."""
    if times.trip is None:
        return driving_distribution(times)
    distribution = ResponseDistribution(times.trip, driving_distribution(times))
    return replace(distribution, extra=times.trip.extra_at(lon, lat)) if times.trip.stations else distribution


def late_reports_note(times: Times) -> str:
    """Return the sentence that follows a basis in a log's runs; nothing for any other."""
    if times.trip is None:
        return ""
    return (
        " In a log, some slow runs are usually just arrivals that were reported late, so real arrivals may "
        "be a little earlier."
    )


def describe_basis(times: Times, *, synthetic: bool) -> str:
    """Say what percentiles rest on. `synthetic` is whether most of the times are."""
    if times.trip is not None:
        return f"the spread of {times.trip.fit.source}"
    if (fit := times.layers.calibration) is not None:
        return f"a lognormal, calibrated on {fit.trips:,} trips"
    independent = (
        "a lognormal curve that takes streets to be independent. It is not calibrated, so it is likely "
        "optimistic"
    )
    return independent + (_SYNTHETIC_RECORD if synthetic else "")
