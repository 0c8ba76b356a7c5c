"""Calibrating whole trips: the cost per trip, one scale and the spread, on top of a network's times."""

from __future__ import annotations

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array

from vrsp_geo.basics.arrays import Floats, Ints
from vrsp_geo.basics.errors import warn
from vrsp_geo.basics.option_hints import suggest
from vrsp_geo.learning.dispatch_logs.regression.folds import held_out_medians
from vrsp_geo.learning.dispatch_logs.regression.median_regression import (
    CITY,
    CITY_TERMS,
    FIXED,
    MedianRegression,
    fit_terms,
    level_error,
)
from vrsp_geo.learning.dispatch_logs.regression.spread_fit import HeldOutRuns, fit_spread
from vrsp_geo.network.new_evidence import ASSUMED_STREETS, MEASURED_STREETS
from vrsp_geo.times.distribution import ResponseDistribution, driving_distribution
from vrsp_geo.times.layers.calibration_result import Calibration
from vrsp_geo.times.layers.evidence import FitRecord, Flow, TimedFrom
from vrsp_geo.times.layers.resolving import Times, resolve
from vrsp_geo.times.layers.time_layers import TimeLayers
from vrsp_geo.times.layers.trip_cost import LEAST_FIXED, TripCost
from vrsp_geo.times.models.response_model import ResponseModel, trip_cost


class WholeTrips(NamedTuple):
    """Timed trips, with the network's figures for their routes."""

    source: str
    timed_from: TimedFrom
    seconds: Floats
    driving: Floats
    variance: Floats
    station_extra: Floats
    fold: Ints
    flows: tuple[Flow, ...] = ()


def calibrate_whole_trips(times: Times, trips: WholeTrips, share: float) -> TimeLayers:
    """Return the layers by which these trips have the right median, and `share` of them arrive in time."""
    layers, streets, count = times.layers, driving_distribution(times), len(trips.seconds)
    prior, street_medians = _prior(times.trip, trips)
    terms = _regression(np.maximum(trips.seconds - trips.station_extra, 1), prior.fixed, street_medians)
    values, (fixed, driving) = fit_terms(terms), held_out_medians(terms, trips.fold)
    fixed += trips.station_extra
    street_std = math.exp(values[CITY]) * streets.std(trips.driving, trips.variance)
    held_out = HeldOutRuns(trips.seconds, fixed, driving, street_std, np.full(count, -1))
    is_measured = layers.usual.is_mostly_measured
    spread = fit_spread(held_out, prior, MEASURED_STREETS if is_measured else ASSUMED_STREETS, share)
    from_alarm = trips.timed_from == TimedFrom.ALARM
    margin = 1.96 * level_error(trips.seconds, fixed + driving)
    source = f"{count:,} runs of {trips.source}" + (", timed from dispatch" if from_alarm else "")
    trip = replace(
        prior,
        fixed=max(prior.fixed + float(values[FIXED]), prior.fixed - prior.spare_seconds),
        late=spread.late,
        late_share=spread.late_share,
        shape=spread.shape,
        own_spread=spread.own_spread,
        fit=FitRecord(
            source,
            count,
            "calibration",
            typical=float(np.median(trips.seconds)),
            level_margin=margin,
            flows=trips.flows,
        ),
    )
    # The regression scales the streets' medians, and a network holds their means.
    pace_factor = math.exp(values[CITY])
    scale = pace_factor * trip.mean_over_median * street_medians.sum() / trips.driving.sum()
    trip = replace(trip, street_spread=spread.street_spread * pace_factor / scale)
    # Further measurements must meet measured streets without the factor. A model it simply corrects.
    fitted = replace(layers, scale=layers.scale * scale) if is_measured else layers.corrected_by(scale)
    calibration = _report(times, prior, resolve(replace(fitted, trip=trip)), trips, share, scale)
    return replace(fitted, calibration=calibration, trip=_with_turnout_of(times.trip, trip))


def _report(
    earlier: Times, prior: TripCost, fitted: Times, trips: WholeTrips, share: float, scale: float
) -> Calibration:
    """Say what was fitted, and how many of the trips lie within their bound before and after."""

    def held(times: Times, trip: TripCost | None, factor: float) -> float:
        streets = driving_distribution(times)
        distribution = streets if trip is None else ResponseDistribution(trip, streets, trips.station_extra)
        bound = distribution.quantile(factor * trips.driving, factor**2 * trips.variance, share)
        return float(np.mean(trips.seconds <= bound))

    trip, fit, count = fitted.trip or prior, fitted.layers.calibration, len(trips.seconds)
    before, after = held(earlier, earlier.trip and prior, 1), held(fitted, trip, scale)
    counts = Calibration(*((fit.a, fit.b) if fit else (1.0, 0.0)), count, count, 100 * share, before, after)
    return replace(counts, timed_from=trips.timed_from, scale=scale, overhead=trip.overhead, _fit=trip.fit)


def _prior(trip: TripCost | None, trips: WholeTrips) -> tuple[TripCost, Floats]:
    """Return the cost per trip for the parts that the trips cover, and their streets' medians."""
    from_alarm = trips.timed_from == TimedFrom.ALARM
    if trip is None:
        fixed = max(float(np.median(trips.seconds - trips.driving)), LEAST_FIXED)
        return replace(
            trip_cost(ResponseModel()), fixed=fixed, fixed_includes_turnout=from_alarm
        ), trips.driving
    if not from_alarm and not trip.turnout_is_unknown:
        trip = trip.without_turnout("")
    prior = replace(
        trip, fixed=trip.fixed + trip.added_turnout, turnout=0.0, fixed_includes_turnout=from_alarm
    )
    return prior, trips.driving / trip.mean_over_median


def _with_turnout_of(earlier: TripCost | None, fitted: TripCost) -> TripCost:
    """Keep the turnout that the network had: on top of the fitted times, or as a part of them."""
    if earlier is not None and earlier.turnout_is_unknown and not fitted.fixed_includes_turnout:
        problem = "The network's times included turnout and these trips' don't, so it is gone. Add it with "
        warn(suggest(problem, "turnout"))
    return fitted if earlier is None else replace(fitted, turnout=earlier.turnout)


def _regression(seconds: Floats, prior_fixed: float, street_medians: Floats) -> MedianRegression:
    prior_std, bound = np.array(CITY_TERMS).T
    added, scaling = (csr_array(np.eye(2)[np.full(len(seconds), term)]) for term in (FIXED, CITY))
    runs = np.arange(len(seconds))
    return MedianRegression(seconds, prior_fixed, added, runs, street_medians, scaling, prior_std, bound, 2)
