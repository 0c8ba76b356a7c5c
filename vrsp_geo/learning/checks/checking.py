"""`check_times`: a network's times against what was observed."""

from __future__ import annotations

import os
import re
import warnings
from collections.abc import Iterable
from dataclasses import replace
from itertools import chain
from typing import Any

import numpy as np
import pandas as pd

from vrsp_geo.basics.access import inner
from vrsp_geo.basics.errors import InputError
from vrsp_geo.learning.checks.result import Check, judged
from vrsp_geo.learning.hours import Choice, parse_choice
from vrsp_geo.learning.responses.columns import ROLES
from vrsp_geo.learning.responses.log import Responses, during
from vrsp_geo.learning.responses.reading import as_responses
from vrsp_geo.learning.responses.routed import route_runs
from vrsp_geo.learning.traces.matches import MatchedTraces
from vrsp_geo.learning.traces.matching import as_matched, chosen_clock
from vrsp_geo.network.network import Network, need_network
from vrsp_geo.network.parts import Parts
from vrsp_geo.routing.planner import Planner
from vrsp_geo.routing.router import Router
from vrsp_geo.tables.chunks import read_chunks
from vrsp_geo.tables.instants import time_zone
from vrsp_geo.tables.roles import find_roles
from vrsp_geo.times.distribution import street_law, trip_law
from vrsp_geo.times.periods import period_names

_LOG_ROLES = frozenset({"travel_time", "arrival", "response_time", "origin_lat", "origin_location"})


def check_times(
    network: Network,
    observed: Any,
    *,
    period: str | None = None,
    hours: str | Iterable[int] | None = None,
    weekdays: bool | str | Iterable[int | str] | None = None,
    **options: Any,
) -> Check:
    """Tell how well a network's times predict real runs. Use days that the times were not learned from.

    A run of a log is judged by the fastest route between its ends, and a trip of GPS traces by the route that
    it drove. The network's times hold for one period, so choose that, or see ``by_period``.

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
    """
    choice = parse_choice(period, hours, weekdays, None)
    if not _are_traces(observed, options):
        return _check_responses(inner(Router(network)), during(as_responses(observed, options), choice))
    timezone = options.pop("timezone", None)
    return _check_traces(need_network(network), as_matched(network, observed, options), choice, timezone)


def _are_traces(observed: Any, options: dict[str, Any]) -> bool:
    """Tell traces from a log, whose rows each have a duration or an arrival."""
    if isinstance(observed, Responses) or not options.keys().isdisjoint(("stations", "units")):
        return False
    if not isinstance(observed, str | os.PathLike | pd.DataFrame) or (
        not isinstance(observed, pd.DataFrame) and re.search(r"(?i)\*|\.gpx", str(observed))
    ):
        return True
    if not _LOG_ROLES.isdisjoint(chain(*(options.get("columns") or {}).items())):
        return False
    reading = {name: options[name] for name in ("encoding", "sheet") if name in options}
    first = observed.head(5) if isinstance(observed, pd.DataFrame) else observed
    with warnings.catch_warnings(action="ignore"):
        headers = next(
            read_chunks(first, lambda row: len(find_roles(row, ROLES)) > 2, **reading)
        ).frame.columns
    return _LOG_ROLES.isdisjoint(find_roles(headers, ROLES))


def _check_traces(parts: Parts, matched: MatchedTraces, choice: Choice, timezone: str | None) -> Check:
    followed, times = inner(matched), parts.times
    if (times.source.codes < 0).any():
        raise InputError("The network has no travel times to check. Add a model or traces first.")
    chosen = choice.holds(chosen_clock(followed, choice, timezone))
    if not chosen.any():
        raise InputError(f"None of the {len(chosen):,} matched trips falls in {choice.words}.")
    mean, variance = np.hstack(
        [
            (batch.pieces.total(times.mean, times.wait), batch.pieces.total(times.variance, times.wait_var))
            for batch in followed.batches()
            if len(batch.seconds)
        ]
    )
    clock = followed.clock(time_zone(timezone))
    runs = followed.listing.loc[lambda trips: trips["drive"] >= 0, ["travel_time", "length"]].assign(
        departure=clock, period=period_names(clock)
    )
    notes = [
        f"Each trip is judged along the route that it drove. {matched.kept_share:.0%} of the logged time "
        "was matched."
    ]
    if times.trip is not None:
        notes.append("Traces time the driving alone, so the cost per trip and its spread are left out here.")
    runs = judged(runs[chosen], street_law(times), mean[chosen], variance[chosen])
    return Check(
        matched.source, parts.time_words, runs, followed.problems.value_counts().to_dict(), tuple(notes)
    )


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
