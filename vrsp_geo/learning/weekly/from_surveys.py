"""The week that a survey with timestamps shows."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from vrsp_geo.basics.arrays import Flags, Floats
from vrsp_geo.learning.surveys.survey import Survey, TimedRows, timed_rows
from vrsp_geo.learning.weekly.profiles import (
    MeanProfiles,
    Passages,
    StreetAverages,
    fit_means,
    fit_variances,
    week_profiles,
)
from vrsp_geo.routing.path_pieces import PathPieces
from vrsp_geo.tables.values.datetimes import DAY
from vrsp_geo.times.layers.edge_times import EdgeTimes
from vrsp_geo.times.layers.week import SLOTS, RunHours, Week
from vrsp_geo.times.moments import hours_of_week

_TYPICAL_RUNS = 5.0  # as how many a figure without a count goes
_USUAL_SPREAD = 0.3  # of a stretch that has none of its own, as a share of its mean
_FARTHEST = 5.0  # standard deviations, at which a wild run is cut back
_FEW_DAYS = 4


def surveyed_week(
    times: EdgeTimes, week: Week | None, survey: Survey, matches: PathPieces, taken_over: Flags
) -> Week | None:
    """Return a week with the survey's in it. Without one, the edges that it takes over have none."""
    rows = [] if survey._is_for_some_hours else list(map(_usable, timed_rows(survey)))
    if not sum(len(part.clock) for part in rows):
        return week and week.without(taken_over)
    mean, variance = survey._stretches[["mean", "variance"]].replace(np.inf, np.nan).to_numpy(float).T
    variance = np.nan_to_num(np.where(variance > 0, variance, (_USUAL_SPREAD * mean) ** 2))
    streets = StreetAverages(np.nan_to_num(mean), variance, [np.zeros(len(mean), np.int64)])
    trips = np.unique(np.concatenate(list(map(_departures, rows))))
    by_day = len(np.unique(trips // DAY)) >= _FEW_DAYS
    passages = [_passages(part, streets, by_day) for part in rows]
    means = fit_means(passages, streets, len(trips))
    variances = fit_variances(_squared(rows, passages, streets, means), streets, means)
    row = np.full(len(times.mean), -1)
    row[matches.edge] = matches.owner
    totals = np.nan_to_num([matches.total(times.mean), matches.total(times.variance)])
    in_seconds = StreetAverages(totals[0], totals[1], ())
    profiles = week_profiles(row, in_seconds, means, variances, hours_of_week(trips))
    week = (week or Week()).on_clock(survey._zone).with_measured(profiles)
    if survey._run_clock is not None and taken_over.any():
        week = replace(week, run_hours=_run_hours(survey._run_clock, means))
    return week


def _usable(rows: TimedRows) -> TimedRows:
    """Leave out the blanks. Times of day without a date stand for any day, so they are dealt out to all."""
    keep = np.isfinite(rows.value + rows.clock) & (rows.runs != 0)
    clock = np.where(rows.clock < 0, rows.clock % DAY + DAY * (np.arange(len(keep)) % 28), rows.clock)
    trip = None if rows.trip is None else rows.trip[keep]
    return TimedRows(rows.stretch[keep], rows.value[keep], rows.runs[keep], clock[keep], trip)


def _departures(rows: TimedRows) -> Floats:
    return (
        np.unique(rows.clock) if rows.trip is None else rows.clock[np.unique(rows.trip, return_index=True)[1]]
    )


def _passages(rows: TimedRows, streets: StreetAverages, by_day: bool) -> Passages:
    mean, std = streets.mean[rows.stretch], np.sqrt(streets.variance[rows.stretch])
    ratio = np.minimum(rows.value, mean + _FARTHEST * std) / np.maximum(mean, 1e-12)
    turn = rows.clock // DAY if by_day else np.arange(len(ratio)) if rows.trip is None else rows.trip
    weight = np.nan_to_num(rows.runs, nan=_TYPICAL_RUNS) * (mean > 0)
    return Passages(rows.stretch, hours_of_week(rows.clock), turn.astype(np.int64) % 2, weight, ratio)


def _squared(
    rows: list[TimedRows], passages: list[Passages], streets: StreetAverages, means: MeanProfiles
) -> Iterator[Passages]:
    """Yield the squared delays of single runs. An average of several doesn't tell their spread."""
    for part, own in zip(rows, passages, strict=True):
        delay = (own.ratio - means.held_out(*own[:3])) * streets.mean[own.street]
        ratio = delay**2 / np.maximum(streets.variance[own.street], 1e-12)
        yield own._replace(weight=own.weight * (part.runs == 1), ratio=ratio)


def _run_hours(clock: Floats, means: MeanProfiles) -> RunHours:
    by_day = means.shared.pooling.reshape(7, SLOTS // 7, 7, SLOTS // 7).sum(axis=(1, 3))
    alike = (by_day > 0.6 * np.diag(by_day)[:, None]) | (clock < 0).any()
    return RunHours(hours_of_week(clock), alike)
