"""The layouts with a stretch in each row: single runs, summaries, and speeds."""

from __future__ import annotations

import re
from collections.abc import Hashable

import numpy as np
import pandas as pd

from vrsp_geo.basics.arrays import Floats, Ints
from vrsp_geo.basics.errors import InputError
from vrsp_geo.basics.option_hints import Hint, Option
from vrsp_geo.basics.units import SECONDS_IN, unit_seconds
from vrsp_geo.learning.surveys.columns import labelled, linked, names_stretches, stretch_columns
from vrsp_geo.learning.surveys.row_times import clock_of, run_days, select_rows
from vrsp_geo.learning.surveys.survey import Survey, TimedRows
from vrsp_geo.learning.time_window import TimeWindow
from vrsp_geo.tables.table import Table
from vrsp_geo.tables.values.cells import plain_name, split_header
from vrsp_geo.tables.values.header_roles import COLUMNS

SPEED_UNITS = {"kph": 1 / 3.6, "km/h": 1 / 3.6, "kmh": 1 / 3.6, "mph": 0.44704, "m/s": 1.0}
_TRIPS_PER_SPEED = 5
_DENSE = 0.5  # the share of stretches that a timestamp must cover to count as one simultaneous run


def read_rows(
    table: Table, found: dict[str, Hashable], links: pd.DataFrame | None, unit: str | None, window: TimeWindow
) -> Survey:
    """Read a table whose rows each name a stretch."""
    # A column 'Time' is the travel time only if nothing suggests that it is the time of day.
    others = [header for header in table.frame.columns if header not in found.values()]
    is_clock = "date" in found or any(re.search("time|duration", plain_name(header)) for header in others)
    if "time" in found and not is_clock and found.keys().isdisjoint({"travel_time", "mean", "speed"}):
        found["travel_time"] = found.pop("time")
    if found.keys().isdisjoint({"travel_time", "mean", "speed"}):
        raise table.lacks("a column travel_time, mean or speed; ", COLUMNS, " can name another")
    table, stamps, instants = select_rows(table, found, window)
    by_link = links is not None and "link" in found and not names_stretches(found)
    where = pd.DataFrame({"link": table.ids(found["link"])}) if by_link else stretch_columns(table, found)
    stretch = where.groupby(list(where.columns), sort=False, dropna=False).ngroup().to_numpy()
    where = where.iloc[np.unique(stretch, return_index=True)[1]]
    stretches = labelled(linked(links, where["link"]) if by_link else where)
    notes, clock = list[str](), clock_of(stamps)

    def timed(values: Floats, count: Floats, trip: Ints | None = None) -> TimedRows | None:
        return None if clock is None else TimedRows(stretch, values, count, clock, trip, instants)

    if found.keys().isdisjoint({"travel_time", "mean"}):
        unit, count, pace, variance = _paces(table, found, unit, notes)
        stretches = stretches.assign(**_pooled(stretch, count, pace, variance))
        return Survey(table.name, "speeds", unit, tuple(notes), stretches, _rows=timed(pace, count))
    summary = not found.keys().isdisjoint({"mean", "travel_time_var", "std"})
    column = found["mean"] if "mean" in found else found["travel_time"]
    unit = table.unit(column, unit, plain_name(column) if plain_name(column) in SECONDS_IN else "s")
    seconds = table.amounts(column, unit_seconds(unit), durations=True)
    if plain_name(column) not in ("travel_time", "mean"):
        notes.append(f"The times are those under {column!r}.")
    if blank := int(np.isnan(seconds).sum()):
        notes.append(f"{blank:,} rows have no time, and were left out.")
    if summary:
        count = _counts(table, found, np.nan, notes)
        stretches = stretches.assign(**_pooled(stretch, count, seconds, _variances(table, found, unit)))
        return Survey(table.name, "summary", unit, tuple(notes), stretches, _rows=timed(seconds, count))

    once = np.ones(len(seconds))
    stretches = stretches.assign(**_pooled(stretch, once, seconds, np.zeros(len(seconds))))
    trips = pd.DataFrame({"stretch": stretch, "seconds": seconds, "trip": np.arange(len(seconds))})
    if "trip" in found:
        trip, runs = pd.factorize(table.ids(found["trip"]))[0], None
        # Rows keep the file's order unless their timestamps show that it is not the driving order.
        order = np.lexsort((trip,) if stamps is None or stamps.hasnans else (stamps.asi8, trip))
        trips = trips.assign(trip=trip).take(order).reset_index(drop=True)
    else:
        trip, runs = None, _simultaneous(stretch, seconds, stamps)
    rows = timed(seconds, once, trip)
    run_clock = None if runs is None or clock is None else np.unique(clock)
    return Survey(
        table.name, "long", unit, tuple(notes), stretches, runs, trips, _rows=rows, _run_clock=run_clock
    )


def _counts(table: Table, found: dict[str, Hashable], default: float, notes: list[str]) -> Floats:
    if "count" not in found:
        taken = "figure is taken as exact" if np.isnan(default) else f"row counts as {default:g} runs"
        notes.append(f"There is no count, so each {taken}.")
        return np.full(len(table.frame), default)
    counts = table.amounts(found["count"])
    table.refuse(counts % 1 > 0, found["count"], "is not a whole number of runs")
    return counts


def _variances(table: Table, found: dict[str, Hashable], unit: str) -> Floats:
    if (column := found.get("travel_time_var")) is not None:
        return table.amounts(column, unit_seconds(table.unit(column, None, unit)) ** 2)
    if (column := found.get("std")) is not None:
        return table.amounts(column, unit_seconds(table.unit(column, None, unit)), durations=True) ** 2
    return np.full(len(table.frame), np.nan)


def _paces(
    table: Table, found: dict[str, Hashable], unit: str | None, notes: list[str]
) -> tuple[str, Floats, Floats, Floats]:
    """Return the unit of speed, and each row's count and the mean and variance of its seconds per metre."""
    header = found["speed"]
    written = split_header(header).unit or next(
        (part for part in plain_name(header).split("_") if part in SPEED_UNITS), None
    )
    if unit is not None and SPEED_UNITS.get(unit) != SPEED_UNITS.get(written or unit, 0):
        problem = f"{table.name} holds speeds under {header!r}, and "
        raise InputError(Hint(problem, Option("unit", unit), " doesn't fit. Use 'kph', 'mph' or 'm/s'."))
    if unit is None and written not in SPEED_UNITS:
        notes.append("The speeds name no unit, and were read as km/h.")
    unit = unit or (written if written in SPEED_UNITS else "kph")
    speed = table.amounts(header, SPEED_UNITS[unit])
    spread = found.get("speed_std", found.get("std"))
    with np.errstate(all="ignore"):
        if spread is None:
            # With a time or a trip, a row is one vehicle's speed. Without, it is a typical speed.
            single = np.nan if found.keys().isdisjoint({"timestamp", "trip", "time"}) else 1.0
            return unit, np.full(len(speed), single), 1 / speed, np.full(len(speed), np.nan)
        # If speed is lognormal, so is its inverse; length ÷ mean speed would understate the mean time.
        relative = (table.amounts(spread, SPEED_UNITS[unit]) / speed) ** 2
        pace = (1 + np.nan_to_num(relative, posinf=0)) / speed
    return unit, _counts(table, found, _TRIPS_PER_SPEED, notes), pace, pace**2 * relative


def _pooled(stretch: Ints, count: Floats, mean: Floats, variance: Floats) -> dict[str, Floats]:
    """Combine the rows of each stretch into its count, mean and sample variance."""
    size = int(stretch.max()) + 1
    present = ~np.isnan(mean) & (count != 0)
    stretch, count, mean, variance = stretch[present], count[present], mean[present], variance[present]
    uncounted = np.bincount(stretch, np.isnan(count), size) > 0
    weight = np.where(uncounted[stretch], 1.0, count)
    total = np.bincount(stretch, weight, size)
    with np.errstate(all="ignore"):
        centre = np.bincount(stretch, weight * mean, size) / total
        within = np.where(uncounted[stretch], variance, np.where(weight > 1, (weight - 1) * variance, 0))
        squares = np.bincount(stretch, within + weight * (mean - centre[stretch]) ** 2, size)
        freedom = total - ~uncounted
        return {
            "count": np.where(uncounted, np.nan, total),
            "mean": centre,
            "variance": np.where(freedom > 0, squares / freedom, np.nan),
        }


def _simultaneous(
    stretch: Ints, seconds: Floats, stamps: pd.DatetimeIndex | None
) -> tuple[Floats, Ints] | None:
    """Return the rows as runs, if they are a wide table in long form."""
    if stamps is None or stamps.hasnans:
        return None
    run, moments = pd.factorize(stamps, sort=True)
    shape = int(stretch.max()) + 1, len(moments)
    if len(seconds) < _DENSE * shape[0] * shape[1] or pd.Series(stretch * shape[1] + run).duplicated().any():
        return None
    runs = np.full(shape, np.nan)
    runs[stretch, run] = seconds
    return runs, run_days(moments, len(moments))
