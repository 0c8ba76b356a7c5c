"""What a table of current speeds or times says. Each row is taken for the traffic on its stretch."""

from __future__ import annotations

import warnings
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from vrsp_geo.basics.arrays import Floats, Ints
from vrsp_geo.basics.errors import InputError
from vrsp_geo.basics.speed_checks import warn_of_absurd_speeds
from vrsp_geo.learning.live.correction import Present, RecentPassages
from vrsp_geo.learning.surveys.columns import ROLES
from vrsp_geo.learning.surveys.reading import read_survey
from vrsp_geo.learning.surveys.survey import Survey, TimedRows, timed_rows
from vrsp_geo.learning.surveys.survey_times import locate_survey
from vrsp_geo.learning.traces.blocks import BlockLayout
from vrsp_geo.network.network_data import NetworkData
from vrsp_geo.tables.chunked_reading import read_chunks
from vrsp_geo.tables.clock_columns import likely_moments
from vrsp_geo.tables.column_roles import ColumnRoles
from vrsp_geo.tables.reading import TableSource
from vrsp_geo.tables.values.datetimes import DAY, Timestamps, recorded_zone
from vrsp_geo.tables.values.header_roles import find_roles
from vrsp_geo.times.layers.edge_times import Figures
from vrsp_geo.times.layers.week import UNKNOWN_CLOCK

_CRAWL = 3.6  # seconds per metre: 1 km/h, at which a street that stands still is taken to move
_ENOUGH_TO_JUDGE = 20  # stretches. A few may well all be jammed.


class CurrentSpeeds(NamedTuple):
    """The edges that a table covers, each with the ratio of its time to the usual one."""

    edge: Ints
    ratio: Floats
    freshness: Floats
    passages: RecentPassages  # the same, for the streets around
    stretches: int
    lag: float  # the age of the newest row


def read_speeds(source: TableSource, options: dict[str, Any]) -> Survey:
    """Read a table of speeds. Age matters here, so any one column of moments is taken for the timestamp."""
    if any(timed_rows(survey := read_survey(source, **options))):
        return survey
    named = options.get("columns") or {}
    reading = {key: options[key] for key in ("encoding", "sheet") if key in options}
    with warnings.catch_warnings(action="ignore"):
        first = next(read_chunks(source, lambda row: len(find_roles(row, ROLES, named)) > 2, **reading))
    columns = ColumnRoles(first, ROLES, named)
    if not columns.is_open("timestamp") or not (moments := likely_moments(columns)):
        return survey
    if len(moments) == 1:
        options = options | {"columns": {**named, "timestamp": moments[0]}}
        return read_survey(source, **options)
    columns.doubt("has no known timestamp, so all of its rows are taken as current", "timestamp", moments)
    columns.settle()
    return survey


def _latest_rows(survey: Survey, present: Present) -> pd.DataFrame:
    """Return each stretch's last recent ``value``, with its ``moment``. A row without a time is of now."""
    parts = [
        pd.DataFrame({"value": one.value, "moment": _moments(one, survey, present)}, one.stretch)
        for one in timed_rows(survey)
    ]
    rows = pd.concat(parts or [pd.DataFrame({"value": survey.stretches["mean"], "moment": present.span[1]})])
    rows = rows[rows["moment"].between(*present.span) & rows["value"].notna()]
    is_last = rows["moment"] == rows["moment"].groupby(level=0).transform("max")
    return rows[is_last].groupby(level=0).mean()


def _moments(rows: TimedRows, survey: Survey, present: Present) -> Floats:
    zone = recorded_zone("UTC" if survey._zone == UNKNOWN_CLOCK else survey._zone) or present.zone
    now = present.now.in_zone(present.zone and zone).clock or 0
    # A time of day without a date is the last that there was.
    clock = np.where(rows.clock < 0, now - (now - rows.clock) % DAY, rows.clock)
    if present.zone is None:
        return clock
    on_the_clock = Timestamps(clock, np.zeros(len(clock)), universal=False, naive=True).in_zone(zone).seconds
    return (
        on_the_clock if rows.instant is None else np.where(np.isnan(rows.instant), on_the_clock, rows.instant)
    )


def current_speeds(
    net: NetworkData, survey: Survey, usual: Figures, layout: BlockLayout, present: Present
) -> CurrentSpeeds | None:
    """Set a table's last figures against the usual times. None if it has no recent one."""
    if (rows := _latest_rows(survey, present)).empty:
        return None
    pieces = locate_survey(net, replace(survey, _zero_closes=True))[0]
    seconds, moment = rows.reindex(range(len(pieces.found))).to_numpy().T
    metres, mean = pieces.total(net.streets.length), pieces.total(usual.mean, usual.wait)
    if survey.layout == "speeds":
        if np.isnan(net.streets.length[pieces.edge]).any():
            raise InputError(
                f"{survey.source} holds speeds, which need the edges' lengths, and this network lacks them."
            )
        seconds = np.minimum(seconds, _CRAWL) * metres
    if len(rows) >= _ENOUGH_TO_JUDGE:
        warn_of_absurd_speeds(
            metres, seconds, None if survey.layout == "speeds" else survey.unit, survey.source
        )
    if not len(used := np.flatnonzero((seconds > 0) & (mean > 0))):
        return None
    pieces = pieces.where(np.isin(pieces.owner, used))
    ratio, freshness = seconds[pieces.owner] / mean[pieces.owner], present.freshness(moment[pieces.owner])
    own, variance = pieces.amounts(usual.mean, usual.wait), pieces.amounts(usual.variance, usual.wait_var)
    portion, around = own / mean[pieces.owner], (seconds - mean)[pieces.owner]
    passages = RecentPassages(
        layout.of_edge[pieces.edge],
        pieces.owner,
        freshness,
        portion,
        own,
        variance,
        own * (ratio - 1),
        around,
    )
    return CurrentSpeeds(
        pieces.edge, ratio, freshness, passages, len(used), float(present.age(moment[used]).min())
    )
