"""`check_times`: a network's times against what was observed."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

from vrsp_geo.basics.access import inner
from vrsp_geo.learning.checks.result import Check, judged
from vrsp_geo.learning.responses.log import Responses
from vrsp_geo.learning.responses.reading import as_responses
from vrsp_geo.learning.responses.routed import route_runs
from vrsp_geo.network.network import Network
from vrsp_geo.routing.planner import Planner
from vrsp_geo.routing.router import Router
from vrsp_geo.times.distribution import trip_law


def check_times(network: Network, observed: Any, **options: Any) -> Check:
    """Tell how well a network's times predict real runs. Use days that the times were not learned from.

    Each run of a log is judged by the fastest route between its ends. The network's times hold for one
    period, so see ``by_period``.

    Parameters
    ----------
    network
        With times.
    observed
        `Responses`, or a DataFrame or path of a dispatch log.
    **options
        For `read_responses`, such as ``stations=``.
    """
    return _check_responses(inner(Router(network)), as_responses(observed, options))


def _check_responses(planner: Planner, log: Responses) -> Check:
    (runs, pieces, dropped), times = route_runs(planner, log), planner.parts.times
    notes: tuple[str, ...] = ()
    if times.trip is not None and times.trip.turnout and not log.includes_turnout:
        times = replace(times, trip=replace(times.trip, turnout=0.0))
        notes = ("The log's times start when the wheels roll, so the network's turnout is left out here.",)
    elif log.includes_turnout:
        notes = ("The log's times include turnout.",)
    law = trip_law(times, runs["origin_lon"].to_numpy(), runs["origin_lat"].to_numpy())
    runs = judged(
        runs, law, pieces.total(times.mean, times.wait), pieces.total(times.variance, times.wait_var)
    )
    return Check(log.source, planner.parts.time_words, runs, {**log.dropped, **dropped}, notes)
