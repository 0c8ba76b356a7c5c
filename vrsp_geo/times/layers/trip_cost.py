"""Turnout, and start and stop: the parts of a trip's time, and of its spread, that belong to no street."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy.special import ndtri

from vrsp_geo.basics.arrays import Floats, Numbers
from vrsp_geo.basics.errors import InputError, warn
from vrsp_geo.basics.option_hints import Hint, Option
from vrsp_geo.basics.units import Duration, format_duration, to_seconds
from vrsp_geo.streets.geometry import nearest_within
from vrsp_geo.times.layers.evidence import FitRecord, TimedFrom

EARLY_PERCENTILES, LATE_PERCENTILES = (1, 10, 25), (75, 90, 95, 99)
LEAST_FIXED = 5.0  # seconds
_TURNOUT_TOLERANCE = 15.0  # seconds: about the error of a fitted cost per trip
_STOP_SHARE = 0.5  # of the cost to start and stop, and of its variance. It is assumed: no log tells.
STATION_RADIUS = 100.0  # metres within which a trip counts as leaving a station

_EARLY_SCORES = ndtri(np.array([*EARLY_PERCENTILES, 50]) / 100)
_LATE_SCORES = ndtri(np.array([50, *LATE_PERCENTILES]) / 100)
_FAR = 40.0  # a normal score that no share short of 0 or 1 reaches


@dataclass(frozen=True)
class QuantileShape:
    """How runs scatter about their median. It is linear in the normal score between its percentiles.

    `early` gives the `EARLY_PERCENTILES` as shares of the median. `late` gives the excess of the
    `LATE_PERCENTILES` over the median, in units of the 90th's.
    """

    early: tuple[float, ...]
    late: tuple[float, ...]

    @cached_property
    def knots(self) -> tuple[Floats, Floats, Floats, Floats]:
        low, high = np.log([*self.early, 1]), np.array([0, *self.late])
        below = low[0] - (_FAR + _EARLY_SCORES[0]) * (low[1] - low[0]) / (_EARLY_SCORES[1] - _EARLY_SCORES[0])
        above = high[-1] + (_FAR - _LATE_SCORES[-1]) * np.diff(high)[-1] / np.diff(_LATE_SCORES)[-1]
        return (
            np.append(-_FAR, _EARLY_SCORES),
            np.append(below, low),
            np.append(_LATE_SCORES, _FAR),
            np.append(high, above),
        )

    def at(self, score: Numbers) -> tuple[Numbers, Numbers]:
        """Return the share of the median, and the excess over it, at a normal score."""
        early_scores, low, late_scores, high = self.knots
        return np.exp(np.interp(score, early_scores, low)), np.interp(score, late_scores, high)

    def score(self, ratio: Numbers, excess: Numbers) -> Floats:
        """Undo `at`. Of its two arguments, the one on the wrong side of the median adds nothing."""
        early_scores, low, late_scores, high = self.knots
        with np.errstate(divide="ignore"):
            return np.interp(np.log(ratio), low, early_scores) + np.interp(excess, high, late_scores)

    @cached_property
    def _moments(self) -> tuple[float, ...]:
        ratio, excess = self.at(ndtri((np.arange(20_000) + 0.5) / 20_000))
        (early, both), (_, late) = np.cov(ratio, excess)
        return float(np.mean(ratio)), float(np.mean(excess)), float(early), float(both), float(late)

    @property
    def early_mean(self) -> float:
        return self._moments[0]

    @property
    def late_mean(self) -> float:
        return self._moments[1]

    @property
    def late_std(self) -> float:
        return float(self._moments[4] ** 0.5)

    def std(self, median: Numbers, late: Numbers) -> Floats:
        """Return the standard deviation of runs whose 90th percentile is `late` above their median."""
        _, _, early, both, above = self._moments
        return np.sqrt(early * median**2 + 2 * both * median * late + above * late**2)


@dataclass(frozen=True)
class TripCost:
    """A trip's median is `fixed` plus its streets' medians. Its 90th percentile is later by two amounts that
    add as variances: `late` plus `late_share` of those medians, and what the streets' variance gives.

    `turnout` comes before all that, unless the fit was timed from the alarm. Then it is a part of `fixed`,
    and 0 means that nobody has said how large a part.
    """

    fixed: float
    late: float
    late_share: float
    shape: QuantileShape
    fit: FitRecord
    turnout: float = 0.0
    stations: tuple[tuple[float, float, float], ...] = ()  # longitude, latitude, and seconds more
    fixed_includes_turnout: bool = False
    own_spread: float = 1.0  # factors on the two amounts, so that no delay is counted in both
    street_spread: float = 1.0

    @property
    def timed_from(self) -> TimedFrom:
        return TimedFrom.ALARM if self.turnout or self.fixed_includes_turnout else TimedFrom.DEPARTURE

    @property
    def added_turnout(self) -> float:
        """The seconds that come on top of the fitted times."""
        return 0.0 if self.fixed_includes_turnout else self.turnout

    @property
    def turnout_is_unknown(self) -> bool:
        return self.fixed_includes_turnout and not self.turnout

    @cached_property
    def overhead(self) -> float:
        """The mean of a trip that drives no street."""
        return self.added_turnout + self.shape.early_mean * self.fixed + self.shape.late_mean * self.late

    @cached_property
    def mean_over_median(self) -> float:
        """A street's mean ÷ its median."""
        return self.shape.early_mean + self.shape.late_mean * self.late_share

    @property
    def spare_seconds(self) -> float:
        """By how much `fixed` can fall before the quickest station's trips cost next to nothing."""
        return max(self.fixed + min([0, *(station[2] for station in self.stations)]) - LEAST_FIXED, 0)

    def own_lateness(self, driving: Numbers) -> Floats:
        """Return the first of the two amounts, before its factor."""
        return np.asarray(self.late + self.late_share * driving / self.mean_over_median)

    def lateness(self, driving: Numbers, street_std: Floats) -> Floats:
        """Return by how much the 90th percentile exceeds the median."""
        streets = self.street_spread * street_std / self.shape.late_std
        return np.asarray(np.hypot(self.own_spread * self.own_lateness(driving), streets))

    def with_turnout(self, turnout: Duration) -> TripCost:
        """Return the cost of trips with so much turnout, which is counted once."""
        if math.isinf(seconds := to_seconds(turnout, "turnout")):
            raise InputError("turnout can't be infinite.")
        if self.fixed_includes_turnout and seconds >= (self.fit.typical or math.inf):
            raise InputError(
                f"The times include turnout, so it can't be {format_duration(seconds)}: half of the "
                f"{self.fit.source} took less than that in all."
            )
        if seconds and self.fixed_includes_turnout and seconds != self.turnout:
            warn(
                f"The times already include turnout, since they were {self.fit.words}. It is not added "
                f"again: {format_duration(seconds)} of each trip is taken to be turnout."
            )
        return replace(self, turnout=seconds)

    def without_turnout(self, purpose: str) -> TripCost:
        """Return the cost of trips from the moment that the wheels roll, which `purpose` needs."""
        if self.turnout_is_unknown:
            raise InputError(
                Hint(
                    f"{purpose}, but the network's times include an unknown amount: they were "
                    f"{self.fit.words}. Say how much of them is turnout with ",
                    Option("turnout"),
                    ", where the model or the calibration is added.",
                )
            )
        inside = self.turnout if self.fixed_includes_turnout else 0
        if inside > self.fixed + _TURNOUT_TOLERANCE:
            raise InputError(
                f"{purpose}, but {format_duration(inside)} of it can't be taken out: the fit found only "
                f"{format_duration(self.fixed)} for turnout, start and stop together. Give a smaller turnout."
            )
        fixed = max(self.fixed - inside, LEAST_FIXED) if inside else self.fixed
        stations = tuple((x, y, max(extra, 1 - fixed)) for x, y, extra in self.stations)
        return replace(self, fixed=fixed, stations=stations, turnout=0.0, fixed_includes_turnout=False)

    def when_moving(self) -> TripCost:
        """Return the cost of a trip whose vehicle is rolling already: it only has to stop."""
        trip = self.without_turnout("A moving unit has no turnout")
        return replace(
            trip, fixed=_STOP_SHARE * trip.fixed, late=math.sqrt(_STOP_SHARE) * trip.late, stations=()
        )

    def of_a_call(self, assumed: float) -> TripCost:
        """Return the cost of stopping on the way and starting again, which has no turnout.

        Where nobody has said how much of `fixed` is turnout, it takes at most the `assumed` seconds.
        """
        inside = self.turnout if self.fixed_includes_turnout else 0
        fixed = max(self.fixed - inside, min(self.fixed, LEAST_FIXED))
        fixed = min(fixed, assumed) if self.turnout_is_unknown else fixed
        return replace(self, fixed=fixed, turnout=0.0, fixed_includes_turnout=False, stations=())

    def extra_at(self, lon: Numbers, lat: Numbers) -> Numbers:
        """Return the seconds that the station at each of these origins adds to the median."""
        x, y, seconds = np.array(self.stations).T
        extra = np.append(seconds, 0)[nearest_within(lon, lat, x, y, STATION_RADIUS)]
        return extra if np.ndim(lon) else float(extra[0])
