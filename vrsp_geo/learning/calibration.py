"""`calibrate`: making a network's times agree with observed trips."""

from __future__ import annotations

import math
import warnings
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from vrsp_geo.basics.arrays import Floats
from vrsp_geo.basics.errors import InputError, warn
from vrsp_geo.basics.internals import inner
from vrsp_geo.basics.option_hints import Hint, Option
from vrsp_geo.basics.units import Duration
from vrsp_geo.learning.dispatch_logs.reading import as_responses
from vrsp_geo.learning.dispatch_logs.regression.folds import FOLDS, deal_folds, require_enough_runs
from vrsp_geo.learning.dispatch_logs.responses import Responses, runs_within
from vrsp_geo.learning.dispatch_logs.responses import timed_from as log_timed_from
from vrsp_geo.learning.dispatch_logs.routed_runs import route_runs
from vrsp_geo.learning.file_kinds import FileKind, kind_of
from vrsp_geo.learning.street_calibration import FEWEST_TRIPS, SurveyTrips, fit_calibration, survey_trips
from vrsp_geo.learning.surveys.survey import Survey
from vrsp_geo.learning.surveys.survey_times import as_survey
from vrsp_geo.learning.time_window import TimeWindow, parse_window
from vrsp_geo.learning.traces.map_matching import TraceInput, as_matched, chosen_drives
from vrsp_geo.learning.trip_calibration import WholeTrips, calibrate_whole_trips
from vrsp_geo.network.modelled_times import with_turnout
from vrsp_geo.network.network import Network, network_data, replace_in
from vrsp_geo.network.network_data import NetworkData
from vrsp_geo.network.new_evidence import keep_whole_trips
from vrsp_geo.network.sample_trips import flows_of
from vrsp_geo.routing.router import Router
from vrsp_geo.tables.values.datetimes import time_zone
from vrsp_geo.times.distribution import check_percentile, driving_distribution
from vrsp_geo.times.layers.calibration_result import Calibration
from vrsp_geo.times.layers.evidence import TimedFrom
from vrsp_geo.times.layers.resolving import resolve
from vrsp_geo.times.layers.time_layers import TimeLayers
from vrsp_geo.times.layers.trip_cost import TripCost
from vrsp_geo.times.moments import hours_at

_BIASED = 0.15  # Beyond this error in the mean, a wider spread is the wrong cure.


def calibrate(
    network: Network,
    trips: Responses | Survey | TraceInput,
    *,
    percentile: float = 90,
    turnout: Duration | None = None,
    timed_from: str | None = None,
    **options: Any,
) -> Network:
    """Return the network with times that agree with observed trips, and percentiles that hold for them.

    What is fitted, on top of the times that the network has, depends on what the trips cover:

    - A dispatch log times whole trips. It gives the cost per trip, one scale on all streets, and the spread.
    - Traces time the driving. They give one scale, and how the spread of a route follows from its streets'.
    - A survey's trips give that spread alone; or, if they are whole trips, what a log does.

    ``Route.variance``, and so what a limit means, stays the plain sum over the edges. The result's
    ``calibration`` tells what was fitted.

    Parameters
    ----------
    network
        With times.
    trips
        `Responses`, `Traces`, `MatchedTraces` or a `Survey`; or a DataFrame or path of one of those. A survey
        needs the long layout: ``trip``, ``u``, ``v``, ``travel_time``. Without ``trip``, each row is a trip.
    percentile
        The one that you will quote; above 50.
    turnout
        As for `add_response_times`. By default the network keeps its own.
    timed_from
        Where the trips' clock starts, if they don't say so themselves: at the ``"alarm"``, at
        ``"departure"``, or, for a survey, on the ``"street"``.
    **options
        For the trips' reader, such as ``stations=``. ``period``, ``hours`` and ``weekdays`` choose trips.

    Examples
    --------
    >>> import vrsp_geo as vg
    >>> streets = vg.datasets.helsinki()
    >>> _ = vg.datasets.copy_samples()
    >>> city = vg.calibrate(vg.add_synthetic_times(streets), "log.csv", stations="stations.csv")
    >>> city.calibration.trips
    600
    """
    net = network_data(network)
    learned = Network(net.learned)  # Closures, delays, live times and the moment have no say.
    if (share := check_percentile(percentile) / 100) <= 0.5:
        raise InputError("calibrate fits the upper tail: percentile must be above 50.")
    if timed_from is not None and timed_from not in tuple(TimedFrom):
        raise InputError(f"timed_from must be 'alarm', 'departure' or 'street', not {timed_from!r}.")
    start = TimedFrom(timed_from) if timed_from else None
    kind = kind_of(trips, options, FileKind.LOG, FileKind.SURVEY)
    if kind == "survey":
        layers = _on_survey(net.learned, as_survey(trips, options), share, start)
    else:
        if start and (start == TimedFrom.STREET) != (kind == "traces"):
            what = "Traces time the driving alone" if kind == "traces" else "A dispatch log times whole trips"
            raise InputError(Hint(f"{what}, so ", Option("timed_from", timed_from), " can't be right."))
        period, hours, weekdays = (options.pop(name, None) for name in ("period", "hours", "weekdays"))
        window = parse_window(period, hours, weekdays, None)
        if kind == "log":
            layers = _on_log(learned, runs_within(as_responses(trips, options), window), share, start)
        else:
            layers = _on_traces(learned, trips, share, window, options)
    network = replace_in(network, layers=layers.beneath(net.layers))
    return network if turnout is None else with_turnout(network, turnout)


def _on_log(network: Network, log: Responses, share: float, start: TimedFrom | None) -> TimeLayers:
    if log.includes_turnout and start == TimedFrom.DEPARTURE:
        raise InputError(f"The times of {log.source} start at dispatch, not at departure.")
    planner = inner(Router(network))
    routed, times = route_runs(planner, log), planner.net.times
    require_enough_runs(routed, log)
    runs, pieces = routed.runs, routed.pieces
    trips = WholeTrips(
        log.source,
        start or log_timed_from(log),
        runs["travel_time"].to_numpy(),
        *pieces.driving(times),
        _station_extra(times.trip, runs["origin_lon"].to_numpy(), runs["origin_lat"].to_numpy()),
        deal_folds(runs["departure"]).of_run,
        flows_of(runs),
    )
    hours = hours_at(pd.DatetimeIndex(runs["departure"]))
    factor = pieces.driving_by_hour(times.layers, hours)[0].sum() / trips.driving.sum()
    return _as_average(calibrate_whole_trips(times, trips, share), factor, hours)


def _as_average(layers: TimeLayers, factor: float, hours: Floats) -> TimeLayers:
    """Say that the figures now are the average of trips at these hours, which the week had at this factor."""
    if layers.week is None or np.isnan(hours).all():
        return layers
    return replace(layers, week=layers.week.centred(factor, hours[~np.isnan(hours)]))


def _calibrated(layers: TimeLayers, fit: Calibration) -> TimeLayers:
    """Return the layers with one calibration for all hours."""
    return replace(layers, calibration=fit, week=layers.week and replace(layers.week, calibration=None))


def _station_extra(trip: TripCost | None, lon: Floats, lat: Floats) -> Floats:
    return np.asarray(trip.extra_at(lon, lat)) if trip and trip.stations else np.zeros(len(lon))


def _on_traces(
    network: Network, traces: TraceInput, share: float, window: TimeWindow, options: dict[str, Any]
) -> TimeLayers:
    timezone, measured = options.pop("timezone", None), replace(inner(network).layers, scale=1.0)
    matches = inner(as_matched(network, traces, options, timezone))
    if any(record.seconds == matches.total_seconds for record in measured.usual.traces):
        warn(
            "The network's times were learned from these very traces, which would flatter them. "
            "It keeps the calibration that add_gps_times fitted on trips that it left out."
        )
        return inner(network).layers
    chosen, (mean, variance) = chosen_drives(measured, matches, window, timezone), matches.driving(measured)
    usable = chosen & (mean > 0) & (variance > 0)
    if (count := int(usable.sum())) < FEWEST_TRIPS:
        raise InputError(
            f"calibrate needs at least {FEWEST_TRIPS} trips on streets that have times and variances, and "
            f"found {count}."
        )
    seconds, mean, variance = matches.drives["seconds"].to_numpy()[usable], mean[usable], variance[usable]
    scale = float(seconds.sum() / mean.sum())
    before = float(
        np.mean(seconds <= driving_distribution(resolve(measured)).quantile(mean, variance, share))
    )
    fit = fit_calibration(seconds, scale * mean, scale**2 * variance, np.ones(count), share, count)
    hours = hours_at(matches.clock(time_zone(timezone)))
    factor = matches.driving(measured, hours)[0, usable].sum() / mean.sum()
    layers = _calibrated(measured.corrected_by(scale), replace(fit, scale=scale, held_before=before))
    return keep_whole_trips(inner(network), _as_average(layers, factor, hours[usable]))


def _on_survey(net: NetworkData, survey: Survey, share: float, start: TimedFrom | None) -> TimeLayers:
    trips = survey_trips(net, net.usual, survey)
    if start is None:
        start = TimedFrom.STREET if net.times.trip is None else _likely_start(trips, net.times.trip, survey)
    if start != TimedFrom.STREET:
        with warnings.catch_warnings(action="ignore"):  # What isn't on the map has just been reported.
            trips = survey_trips(net, net.times, survey, fastest=net.usual.source.notna().all())
        (seconds, driving, variance) = trips.whole()
        origin = net.streets.tail[trips.first_edge[trips.first_rows]]
        extra = _station_extra(net.times.trip, net.streets.x[origin], net.streets.y[origin])
        whole = WholeTrips(
            survey.source, start, seconds, driving, variance, extra, np.arange(len(extra)) % FOLDS
        )
        return calibrate_whole_trips(net.times, whole, share)
    if abs((bias := trips.rows[0].sum() / trips.rows[1].sum()) - 1) > _BIASED:
        warn(
            f"The trips take {bias:.2f} times the network's means. Calibration only changes the spread: "
            "check the unit, or add the trips with add_survey_times first."
        )
    return keep_whole_trips(net, _calibrated(net.layers, trips.calibration(share)))


def _likely_start(trips: SurveyTrips, trip: TripCost, survey: Survey) -> TimedFrom:
    """Tell from their length which parts a survey's trips cover, and warn if that is only a guess."""
    if trips.is_the_survey:
        return TimedFrom.STREET
    seconds, driving, _ = trips.whole().mean(axis=1)
    overheads = {TimedFrom.STREET: 0.0, trip.timed_from: trip.overhead}
    if trip.turnout:
        overheads[TimedFrom.DEPARTURE] = trip.without_turnout("").overhead
    errors = {start: abs(math.log(seconds / (driving + overhead))) for start, overhead in overheads.items()}
    best = min(errors, key=errors.__getitem__)
    if sum(error < _BIASED for error in errors.values()) != 1:
        warn(
            Hint(
                f"The trips of {survey.source} are taken to cover {best.parts}, which fits their times best. "
                "Say where their clock starts with ",
                Option("timed_from"),
                ": 'alarm', 'departure' or 'street'.",
            )
        )
    return best
