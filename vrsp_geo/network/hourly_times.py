"""A network's times at one moment: the usual ones for that hour, and what live evidence adds."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from vrsp_geo.basics.arrays import Floats, Ints
from vrsp_geo.basics.errors import warn
from vrsp_geo.basics.option_hints import suggest
from vrsp_geo.network.edge_times import EdgeTimes, LiveCorrection, SquaredErrors
from vrsp_geo.network.moments import Moment, When, parse_moment
from vrsp_geo.network.trip_cost import TripCost
from vrsp_geo.network.week import Week, curve_at

UNKNOWN_CLOCK = "unknown"
"""A week's `zone`, if it was learned from Unix or UTC times that nobody put on a local clock."""


def clock_zone(times: EdgeTimes) -> str | None:
    """Return the time zone of a network's week, if it is known."""
    zone = times.week.zone if times.week else None
    return "UTC" if zone == UNKNOWN_CLOCK else zone


def times_when(times: EdgeTimes, when: When) -> EdgeTimes:
    """Return the times at a moment that a user gives, and warn if they can't tell it."""
    moment = parse_moment(when, clock_zone(times))
    if times.week is None and not any(
        one.week >= 0 and one.week >> int(moment.hour) & 1 for one in times.traces
    ):
        warn(
            f"These times are the same at every hour, {moment.words} included. Times vary by the hour if "
            "they come from a model, or from traces or a timed survey that were not cut to some hours."
        )
    elif (
        times.week is not None and times.week.zone == UNKNOWN_CLOCK and getattr(when, "tzinfo", None) is None
    ):
        problem = f"The week was learned from Unix or UTC times, so {moment.words} is taken for UTC."
        warn(suggest(f"{problem} To use the local clock, learn it again with ", "timezone"))
    return times_at(times, moment)


def times_at(times: EdgeTimes, moment: Moment) -> EdgeTimes:
    """Return the times at a moment. A live correction fades from its own moment on, and is gone before."""
    live, since = times.live, times.moment and times.moment.clock
    usual = usual_times_at(times, moment)
    if live is None or since is None or moment.clock is None or moment.clock < since:
        return usual
    left = 0.5 ** ((moment.clock - since) / live.record.half_life)
    return corrected(usual, live._replace(factors=1 + left * (live.factors - 1)))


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
        times = _for_one_hour(times, week)
    trip, fit = times.trip and _trip_cost_at(times.trip, week, moment, before), times.calibration
    if fit is not None and week.calibration is not None:
        a, b = curve_at(week.calibration, moment.hour).tolist()
        fit = replace(fit, a=a, b=b)
    return replace(_multiplied(times, factors), moment=moment, trip=trip, calibration=fit)


def corrected(usual: EdgeTimes, live: LiveCorrection) -> EdgeTimes:
    """Return the usual times of a moment, with a live correction."""
    return replace(_multiplied(usual, live.factors), live=live)


def _for_one_hour(times: EdgeTimes, week: Week) -> EdgeTimes:
    """One hour's figures are less sure than the average."""
    if (errors := times.errors) is None:
        return times
    of_mean, of_variance = week.added_errors()
    errors = SquaredErrors(errors.mean + of_mean * times.mean, errors.variance + of_variance * times.variance)
    return replace(times, errors=errors)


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


def _trip_cost_at(trip: TripCost, week: Week, moment: Moment, before: Moment | None) -> TripCost:
    seconds, spread = (float(curve_at(curve, moment.hour)) for curve in (week.trip_seconds, week.trip_spread))
    if before is not None:
        seconds -= float(curve_at(week.trip_seconds, before.hour))
        spread /= float(curve_at(week.trip_spread, before.hour))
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
