"""A network's times at one moment: the usual ones for that hour, and what live evidence adds."""

from __future__ import annotations

from dataclasses import replace
from datetime import tzinfo

import numpy as np
import pandas as pd

from vrsp_geo.basics.arrays import Floats, Ints
from vrsp_geo.basics.errors import warn
from vrsp_geo.basics.option_hints import suggest
from vrsp_geo.times.layers.edge_times import EdgeTimes, LiveCorrection, SquaredErrors
from vrsp_geo.times.layers.live_correction import HALF_LIVES
from vrsp_geo.times.layers.trip_cost import TripCost
from vrsp_geo.times.layers.week import UNKNOWN_CLOCK, Week, curve_at
from vrsp_geo.times.moments import WEEK_HOURS, Moment, When, local_seconds, parse_moment, zone_of

_ALL_HOURS = (1 << WEEK_HOURS) - 1


def clock_zone(times: EdgeTimes) -> str | None:
    """Return the time zone of a network's week, if it is known."""
    zone = times.week.zone if times.week else None
    return "UTC" if zone == UNKNOWN_CLOCK else zone


def on_other_clock(clock: float, zone: str | tzinfo | None, other: str | tzinfo | None) -> float:
    """Return what the clock of another time zone shows. If either is unknown, they are taken to be one."""
    if zone is None or other is None:
        return clock
    stamp = pd.Timestamp(clock, unit="s").tz_localize(zone, ambiguous=True, nonexistent="shift_forward")
    return local_seconds(stamp, other)


def warn_of_unknown_clock(times: EdgeTimes, when: When) -> None:
    """Warn if a moment may be on another clock than the week."""
    zone = zone_of(when)
    if times.week is None:
        return
    if times.week.zone == UNKNOWN_CLOCK and zone is None:
        problem = f"The week was learned from Unix or UTC times, so {when} is taken for UTC."
        warn(suggest(f"{problem} To use the local clock, learn it again with ", "timezone"))
    elif times.week.zone is None and str(zone) == "UTC":
        warn(
            f"The network doesn't know its time zone, so {when} is taken for the local clock. Give the "
            "moment in local time."
        )


def moment_in(times: EdgeTimes, when: When) -> Moment:
    """Return a moment that a user gives, and warn if the times can't tell it."""
    moment = parse_moment(when, clock_zone(times))
    windows = [one.week for one in times.traces if 0 <= one.week < _ALL_HOURS]
    if times.week is None and not any(window >> int(moment.hour) & 1 for window in windows):
        warn(
            f"These times are the same at every hour, {moment.words} included. Times vary by the hour if "
            "they come from a model, or from traces or a timed survey that were not cut to some hours."
        )
    warn_of_unknown_clock(times, when)
    return moment


def times_at(times: EdgeTimes, moment: Moment) -> EdgeTimes:
    """Return the times at a moment. A live correction fades from its own moment on, and is gone before."""
    live, since = times.live, times.moment and times.moment.clock
    usual = usual_times_at(times, moment)
    if live is None or since is None or moment.clock is None:
        return usual
    if not 0 <= moment.clock - live.record.made <= HALF_LIVES * live.record.half_life:
        return usual
    left = 0.5 ** ((moment.clock - since) / live.record.half_life)
    return corrected(usual, live._replace(factors=1 + left * (live.factors - 1)))


def for_all_hours(times: EdgeTimes) -> EdgeTimes:
    """Return the times from which those of a moment were made, as new evidence must meet them."""
    week, moment = times.week, times.moment
    if moment is None:
        return times
    if times.live is not None:
        warn("New evidence corrects the usual times, so the live correction is dropped. Add live times last.")
    times = replace(usual_times_at(times, moment), moment=None)
    if week is None:
        return times
    times = _multiplied(times, 1 / week.factors(moment.hour))
    times = replace(times, trip=times.trip and _trip_cost_at(times.trip, week, None, moment))
    return _with_hourly_errors(times, week, -1) if week.measured else times


def usual_times_at(times: EdgeTimes, moment: Moment) -> EdgeTimes:
    """Return the times at a moment, without any live correction."""
    week, before = times.week, times.moment
    if times.live is not None:
        times = replace(_multiplied(times, 1 / times.live.factors), live=None)
    if week is None:
        return replace(times, moment=moment)
    factors = week.factors(moment.hour)
    if before is not None:
        factors /= week.factors(before.hour)
    elif week.measured:
        times = _with_hourly_errors(times, week, 1)
    trip, fit = times.trip and _trip_cost_at(times.trip, week, moment, before), times.calibration
    if fit is not None and week.calibration is not None:
        a, b = curve_at(week.calibration, moment.hour).tolist()
        fit = replace(fit, a=a, b=b)
    return replace(_multiplied(times, factors), moment=moment, trip=trip, calibration=fit)


def corrected(usual: EdgeTimes, live: LiveCorrection) -> EdgeTimes:
    """Return the usual times of a moment, with a live correction."""
    return replace(_multiplied(usual, live.factors), live=live)


def _with_hourly_errors(times: EdgeTimes, week: Week, sign: int) -> EdgeTimes:
    """Add, or take off, the errors by which one hour's figures are less sure than the average."""
    if (errors := times.errors) is None:
        return times
    of_mean, of_variance = sign * week.added_errors()
    errors = SquaredErrors(errors.mean + of_mean * times.mean, errors.variance + of_variance * times.variance)
    return replace(times, errors=errors if sign > 0 else SquaredErrors(*np.maximum(errors, 0)))


def _multiplied(times: EdgeTimes, factors: Floats) -> EdgeTimes:
    """Put factors on the means and the variances, but not on the delays that were stated."""
    (on_mean, on_variance), errors = factors, times.errors
    figures = [
        times.mean * on_mean,
        times.variance * on_variance,
        times.wait * on_mean,
        times.wait_var * on_variance,
    ]
    if (stated := times.stated) is not None:
        wholes = times.mean, times.variance, times.wait, times.wait_var
        for figure, whole, part, factor in zip(
            figures, wholes, stated.figures, (*factors, *factors), strict=True
        ):
            figure[stated.edge] += np.minimum(part, whole[stated.edge]) * (1 - factor[stated.edge])
    mean, variance, wait, wait_var = figures
    errors = errors and SquaredErrors(errors.mean * on_variance, errors.variance * on_variance**2)
    return replace(times, mean=mean, variance=variance, wait=wait, wait_var=wait_var, errors=errors)


def _trip_cost_at(trip: TripCost, week: Week, moment: Moment | None, before: Moment | None) -> TripCost:
    seconds, spread = 0.0, 1.0
    for one, sign in ((moment, 1), (before, -1)):
        if one is not None:
            seconds += sign * float(curve_at(week.trip_seconds, one.hour))
            spread *= float(curve_at(week.trip_spread, one.hour)) ** sign
    fixed = trip.fixed + max(seconds, -trip.spare_seconds)
    return replace(trip, fixed=fixed, late=spread * trip.late, late_share=spread * trip.late_share)


def follows_the_clock(times: EdgeTimes) -> bool:
    """Tell whether the figures are an average over measured hours, so that each trip has its own."""
    return times.week is not None and bool(times.week.measured) and times.moment is None


def factors_by_hour(times: EdgeTimes, edges: Ints, hours: Floats) -> Floats:
    """Return the factors on the mean and the variance of edges, each at its own hour; 1 where that is NaN."""
    if times.week is None or times.moment is not None:
        return np.ones((2, len(edges)))
    factors = np.where(np.isnan(hours), 1.0, times.week.factors(np.nan_to_num(hours), edges))
    if times.stated is not None:
        stated = times.stated.by_edge(len(times.mean))[:2, edges]
        share = stated / np.maximum((times.mean[edges], times.variance[edges]), np.maximum(stated, 1e-12))
        factors += share * (1 - factors)
    return factors
