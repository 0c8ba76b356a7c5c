"""How a network's times move through the week: factors on its figures, from a few numbers a street.

The figures themselves stay what they are, an average or one period's. So whatever changes them, such as a
calibration, carries over to every hour.
"""

from __future__ import annotations

from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from vrsp_geo.basics.arrays import Flags, Floats, Ints, Numbers
from vrsp_geo.basics.errors import warn
from vrsp_geo.basics.option_hints import suggest
from vrsp_geo.times.moments import WEEK_HOURS

SLOTS_AN_HOUR = 2
SLOTS = SLOTS_AN_HOUR * WEEK_HOURS
SLOT_HOURS = np.arange(SLOTS) / SLOTS_AN_HOUR
"""The hours of the week at which curves have their values. Between those they are straight."""

UNKNOWN_CLOCK = "unknown"
"""A week's `zone`, if it was learned from Unix or UTC times that nobody put on a local clock."""

LEAST_MEAN_FACTOR, LEAST_VARIANCE_FACTOR = 0.25, 0.02
_ALIKE_HOURS = 1.0  # either way, within which a survey's runs stand for a moment
_ALIKE_TIMES = 0.1  # the share by which the usual times may differ between those


def curve_at(curves: Floats, hour: Numbers) -> Floats:
    """Return the values of curves, which have a row for each slot, at one hour of the week or at several."""
    slot, part = np.divmod(np.asarray(hour) * SLOTS_AN_HOUR, 1)
    before, after = (curves[(slot.astype(np.int64) + step) % SLOTS] for step in (0, 1))
    return np.asarray(before + (after - before) * (part if curves.ndim == 1 else part[..., None]))


def nearest_slot(hour: Floats) -> Ints:
    """Return the slot that is closest to each hour of the week."""
    return np.asarray(np.rint(hour * SLOTS_AN_HOUR).astype(np.int64) % SLOTS)


class WeekProfiles(NamedTuple):
    """What one source says. A street's factor is the sum of some shared `curves`, each times its loading."""

    row: Ints  # by edge: its row of the tables below, or -1
    curves: Floats  # by slot and curve
    mean: Floats  # the loadings, by row and curve
    variance: Floats
    runs: Floats  # by row: the weight of its evidence
    errors: Floats  # by row: what an hour adds to the squared errors, for each unit of mean and of variance
    coverage: Floats  # by slot: how far the source knows that time of the week, from 0 to 1

    def factors(self, hour: Numbers, edges: Ints | slice) -> Floats:
        """Return the factors on the mean and on the variance of edges: at one hour, or each at its own."""
        row, curves = self.row[edges], curve_at(self.curves, hour)
        if curves.ndim == 1:
            return np.array([np.append(table @ curves, 1.0)[row] for table in (self.mean, self.variance)])
        sums = [np.einsum("ij,ij->i", table[row], curves) for table in (self.mean, self.variance)]
        return np.where(row >= 0, sums, 1.0)

    def without(self, edges: Flags) -> WeekProfiles:
        return self._replace(row=np.where(edges, -1, self.row).astype(np.int32))


class RunHours(NamedTuple):
    """When a survey's simultaneous runs were made."""

    hour: Floats  # of the week, by run
    alike_days: Flags  # by day and day: whether their traffic is much the same

    def near(self, hour: float) -> Flags:
        """Flag the runs that stand for an hour of the week."""
        apart = (self.hour - hour + 12) % 24 - 12
        day = ((self.hour - apart) // 24).astype(np.int64) % 7
        return np.asarray((np.abs(apart) <= _ALIKE_HOURS) & self.alike_days[int(hour // 24), day])


@dataclass(frozen=True, eq=False)
class Week:
    """Measured profiles are averaged by their evidence. A model's serve where and when those know nothing."""

    modelled: WeekProfiles | None = None
    measured: tuple[WeekProfiles, ...] = ()
    level: float = 1.0  # a factor at all hours, so that a calibration's trips keep their average
    trip_seconds: Floats = field(default_factory=lambda: np.zeros(SLOTS))  # added to the cost per trip
    trip_spread: Floats = field(default_factory=lambda: np.ones(SLOTS))  # a factor on its lateness
    calibration: Floats | None = None  # its a and b by slot: one hour's trips scatter less than all hours'
    zone: str | None = None  # of the clock, where the evidence tells
    run_hours: RunHours | None = None

    def factors(self, hour: Numbers, edges: Ints | slice = slice(None)) -> Floats:
        """Return the factors on the mean and on the variance of edges: at one hour, or each at its own."""
        factors = self._measured_factors(hour, edges) if self.measured else None
        if self.modelled is not None:
            modelled = self.modelled.factors(hour, edges)
            factors = (
                modelled if factors is None else modelled + self._trust(hour, edges) * (factors - modelled)
            )
        assert factors is not None  # A week without profiles is never kept.
        np.maximum(factors, [[LEAST_MEAN_FACTOR], [LEAST_VARIANCE_FACTOR]], out=factors)
        if self.level == 1:
            return factors
        varies = np.any(
            [one.row[edges] >= 0 for one in filter(None, (self.modelled, *self.measured))], axis=0
        )
        return np.where(varies, factors * [[self.level], [self.level**2]], 1.0)

    def _shares(self, hour: Numbers, edges: Ints | slice) -> Floats:
        """Return the say of each measured source on each edge."""
        weights = np.array(
            [
                np.append(one.runs, 0)[one.row[edges]] * (curve_at(one.coverage, hour) + 1e-6)
                for one in self.measured
            ]
        )
        return np.asarray(weights / np.maximum(weights.sum(axis=0), 1e-30))

    def _measured_factors(self, hour: Numbers, edges: Ints | slice) -> Floats:
        if len(self.measured) == 1:
            return self.measured[0].factors(hour, edges)
        pairs = zip(self._shares(hour, edges), self.measured, strict=True)
        return np.asarray(
            1 + np.sum([share * (one.factors(hour, edges) - 1) for share, one in pairs], axis=0)
        )

    def _trust(self, hour: Numbers, edges: Ints | slice) -> Floats:
        return np.asarray(
            np.max([(one.row[edges] >= 0) * curve_at(one.coverage, hour) for one in self.measured], axis=0)
        )

    def like_runs(self, hour: float, edges: Ints, seconds: Floats) -> Flags:
        """Flag the simultaneous runs that stand for an hour, on edges that then take so many seconds.

        They are from about that time of day, and from when these edges usually take about as long.
        """
        assert self.run_hours is not None
        near, slot = self.run_hours.near(hour), nearest_slot(self.run_hours.hour)
        average = seconds / self.factors(hour, edges)[0]
        for one in np.unique(slot[near]).tolist():
            then = average @ self.factors(SLOT_HOURS[one], edges)[0]
            near[slot == one] &= abs(then - seconds.sum()) <= _ALIKE_TIMES * seconds.sum()
        return near

    def knows(self, hour: float) -> bool:
        """Tell whether what was measured, if anything, covers a time of the week."""
        return not self.measured or max(float(curve_at(one.coverage, hour)) for one in self.measured) >= 0.5

    def added_errors(self) -> Floats:
        """Return what an hour adds to each edge's squared errors, for each unit of mean and of variance."""
        errors = [np.array([np.append(part, 0.0)[one.row] for part in one.errors.T]) for one in self.measured]
        if len(errors) == 1:
            return errors[0]
        return np.asarray(np.sum(self._shares(0.0, slice(None))[:, None] ** 2 * errors, axis=0))

    def on_clock(self, zone: str | None) -> Week:
        """Return the week for new evidence that is in a time zone, if that is known."""
        if (
            self.measured
            and zone != self.zone
            and (UNKNOWN_CLOCK in (zone, self.zone) or (zone and self.zone))
        ):
            problem = (
                "The new evidence and the earlier one seem to be on different clocks, which blurs the week."
            )
            warn(suggest(f"{problem} Give both the same ", "timezone"))
        return replace(self, zone=zone or self.zone)

    def with_measured(self, profiles: WeekProfiles) -> Week:
        """Return the week with one more source. A model that it leaves no say is dropped."""
        is_whole = (profiles.row >= 0).all() and (profiles.coverage >= 1).all()
        return replace(
            self, modelled=None if is_whole else self.modelled, measured=(*self.measured, profiles)
        )

    def without(self, edges: Flags) -> Week | None:
        """Return the week with some edges the same at every hour; None if all then are."""
        if not edges.any():
            return self
        modelled, *measured = (one and one.without(edges) for one in (self.modelled, *self.measured))
        modelled, *measured = (one if one and (one.row >= 0).any() else None for one in (modelled, *measured))
        week = replace(self, modelled=modelled, measured=tuple(filter(None, measured)))
        return week if week.modelled or week.measured else None

    def centred(self, factor: float, hours: Floats) -> Week:
        """Return the week of figures that now are the average of trips at these hours, with this factor."""
        seconds, spread = (curve_at(curve, hours).mean() for curve in (self.trip_seconds, self.trip_spread))
        return replace(
            self,
            level=self.level / factor,
            trip_seconds=self.trip_seconds - seconds,
            trip_spread=self.trip_spread / spread,
        )
