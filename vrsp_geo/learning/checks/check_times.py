"""`check_times`: a network's times against what was observed."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from vrsp_geo.basics.errors import InputError
from vrsp_geo.basics.internals import inner
from vrsp_geo.basics.option_hints import Hint, Option
from vrsp_geo.learning.checks.scores import Check, with_predictions
from vrsp_geo.learning.dispatch_logs.reading import as_responses
from vrsp_geo.learning.dispatch_logs.responses import Responses, runs_within, timed_from, with_own_turnout
from vrsp_geo.learning.dispatch_logs.routed_runs import route_runs
from vrsp_geo.learning.file_kinds import FileKind, kind_of
from vrsp_geo.learning.time_window import Hours, TimeWindow, Weekdays, parse_window
from vrsp_geo.learning.traces.map_matching import TraceInput, as_matched, chosen_drives
from vrsp_geo.learning.traces.matched_traces import MatchedTraces
from vrsp_geo.network.network import Network, network_data
from vrsp_geo.network.network_data import NetworkData
from vrsp_geo.routing.planner import Planner
from vrsp_geo.routing.router import Router
from vrsp_geo.solvers.hold_ups.shares import Shares
from vrsp_geo.tables.values.datetimes import time_zone
from vrsp_geo.times.distribution import Arrivals, driving_distribution, trip_distribution
from vrsp_geo.times.held_up import HeldUp, delay_table
from vrsp_geo.times.layers.evidence import TimedFrom
from vrsp_geo.times.layers.resolving import OwnHours, resolve
from vrsp_geo.times.layers.time_layers import TimeLayers
from vrsp_geo.times.moments import hours_at
from vrsp_geo.times.periods import period_names

_BY_THE_HOUR = "Each is judged by the times of the hour at which it began."


def check_times(
    network: Network,
    observed: Responses | TraceInput,
    *,
    period: str | None = None,
    hours: Hours | None = None,
    weekdays: Weekdays | None = None,
    **options: Any,
) -> Check:
    """Tell how well a network's times predict real runs. Use days that the times were not learned from.

    A run of a log is judged by the fastest route between its ends, and a trip of GPS traces by the route that
    it drove. If the network has measured its week, each run is judged at its own hour. Otherwise its times
    hold for one period, so choose that, or see ``by_period``.

    Only like parts of a trip are compared: a log without turnout is judged without the network's, and traces
    by the driving alone. Where that can't be done, the check is refused.

    Parameters
    ----------
    network
        With times.
    observed
        `Responses`, `Traces` or `MatchedTraces`; or a DataFrame or path of a dispatch log or of traces.
    period, hours, weekdays
        Judge only the runs that began then, as in `read_survey`.
    **options
        For `read_responses`, such as ``stations=``; or for `read_traces`.

    Examples
    --------
    >>> import vrsp_geo as vg
    >>> city = vg.add_response_times(vg.datasets.helsinki())
    >>> _ = vg.datasets.copy_samples()
    >>> check = vg.check_times(city, "log.csv", stations="stations.csv")
    >>> len(check.by_station)
    3
    """
    window = parse_window(period, hours, weekdays, None)
    if kind_of(observed, options, FileKind.LOG) != "traces":
        return _check_responses(inner(Router(network)), runs_within(as_responses(observed, options), window))
    timezone = options.pop("timezone", None)
    return _check_traces(
        network_data(network), as_matched(network, observed, options, timezone), window, timezone
    )


def _check_traces(
    net: NetworkData, matched: MatchedTraces, window: TimeWindow, timezone: str | None
) -> Check:
    matches, layers = inner(matched), replace(net.layers, scale=1.0)
    chosen = chosen_drives(layers, matches, window, timezone)
    clock = matches.clock(time_zone(timezone))
    runs = matches.listing.loc[lambda trips: trips["drive"] >= 0, ["travel_time", "length"]]
    runs = runs.assign(departure=clock, period=period_names(clock))
    notes = [
        f"Each trip is judged along the route that it drove. {matched.kept_share:.0%} of the logged time "
        "was matched."
    ]
    if layers.trip is not None:
        notes.append("Traces time the driving alone, so the cost per trip and its spread are left out here.")
    if net.layers.scale != 1:
        notes.append(f"So is the factor of {net.layers.scale:.2f}, which belongs to the log's trips.")
    hours = np.full(len(clock), np.nan)
    if _follows_the_clock(layers):
        hours, notes = hours_at(clock), [*notes, _BY_THE_HOUR]
    usual = driving_distribution(resolve(layers, OwnHours(hours[chosen])))
    distribution: Arrivals = usual
    if (table := delay_table(net.times)) is not None:
        shares = Shares.stacked([batch.pieces.delay_shares(table) for batch in matches.batches()])
        distribution = HeldUp.of(usual, table, shares).take(np.flatnonzero(chosen))
    runs = with_predictions(runs[chosen], distribution, *matches.driving(layers, hours)[:, chosen])
    dropped = matches.problems.value_counts().to_dict()
    return Check(matched.source, net.time_words, runs, dropped, tuple(notes), TimedFrom.STREET)


def _check_responses(planner: Planner, log: Responses) -> Check:
    layers, log, notes = _like_parts(planner.net.layers, log)
    runs, pieces, dropped = route_runs(planner, log, by_hour=_follows_the_clock(layers))
    hours = np.full(len(runs), np.nan)
    if _follows_the_clock(layers):
        hours, notes = hours_at(pd.DatetimeIndex(runs["departure"])), (*notes, _BY_THE_HOUR)
    numbered, times = pieces.at_own_hours(layers, hours)
    usual = trip_distribution(times, runs["origin_lon"].to_numpy(), runs["origin_lat"].to_numpy())
    table = delay_table(planner.net.times)
    distribution = usual if table is None else HeldUp.of(usual, table, pieces.delay_shares(table))
    runs = with_predictions(runs, distribution, *numbered.driving(times))
    turnout = layers.trip.turnout if layers.trip else 0
    words, dropped = planner.net.time_words, {**log.dropped, **dropped}
    return Check(log.source, words, runs, dropped, notes, timed_from(log), turnout, inner(log))


def _follows_the_clock(layers: TimeLayers) -> bool:
    """Tell whether the figures are an average over measured hours, so that each trip has its own."""
    return layers.week is not None and bool(layers.week.measured) and layers.moment is None


def _like_parts(times: TimeLayers, log: Responses) -> tuple[TimeLayers, Responses, tuple[str, ...]]:
    """Return the times and the log so that both cover the same parts of a trip, and say what that took."""
    trip = times.trip
    if log.includes_turnout and times.timed_from != TimedFrom.ALARM:
        raise InputError(
            Hint(
                f"The times of {log.source} include turnout and the network's don't, so they can't be "
                "compared. Add a response model with ",
                Option("turnout", "80s"),
                ", or whatever your crews take; or fit one to this log.",
            )
        )
    if trip is None:
        return times, log, ("The network has no cost to start and stop, which counts here as 0 s.",)
    if log.includes_turnout or trip.timed_from != TimedFrom.ALARM:
        return times, log, ()
    if trip.turnout_is_unknown and (whole := with_own_turnout(log)) is not None:
        return times, whole, ("The network's times include turnout, so each run's own is added to it here.",)
    trip = trip.without_turnout(f"The times of {log.source} have no turnout")
    note = "The log's times start when the wheels roll, so the network's turnout is left out here."
    return replace(times, trip=trip), log, (note,)
