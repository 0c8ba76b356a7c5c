"""When each run of a log began, and how long it took."""

from __future__ import annotations

from collections.abc import Hashable, Iterable, Mapping
from datetime import tzinfo
from typing import NamedTuple

import numpy as np
import pandas as pd

from vrsp_geo.basics.arrays import Flags, Floats
from vrsp_geo.basics.errors import warn
from vrsp_geo.basics.option_hints import suggest
from vrsp_geo.basics.units import unit_seconds
from vrsp_geo.tables.row_filter import chosen_rows
from vrsp_geo.tables.table import Table
from vrsp_geo.tables.values.datetimes import Timestamps, read_timestamps

_FEW_RUNS = 5
MOMENTS = ("departure", "arrival", "dispatch", "timestamp", "date")


class RunTimes(NamedTuple):
    """By run, in seconds. `start` is NaN where a time that the duration needs is missing."""

    departure: pd.DatetimeIndex
    travel_time: Floats
    turnout: Floats | None
    lacks_start: Flags
    includes_turnout: bool
    unit: str | None  # that of a column of durations
    moments: dict[str, Timestamps]  # by role


def read_run_times(
    table: Table,
    found: dict[str, Hashable],
    unit: str | None,
    dayfirst: bool | None,
    zone: tzinfo | None,
    notes: list[str],
) -> RunTimes:
    """Read a duration, or else the time between two timestamps."""
    table, unit = table.with_unit(unit)
    moments = read_moments(table, found, MOMENTS, dayfirst)
    start = next((role for role in ("departure", "dispatch", "timestamp", "date") if role in moments), None)
    turnout = None
    if "turnout" in found:
        turnout = _durations(table, found["turnout"], unit)[0]
    elif {"dispatch", "departure"} <= moments.keys():
        turnout = seconds_between(moments["dispatch"], moments["departure"], zone)

    lacks_start = np.zeros(len(table.frame), bool)
    early = None  # the header of a time that starts before the wheels roll
    if "travel_time" not in found and "arrival" in moments and start in ("departure", "dispatch"):
        seconds, unit = seconds_between(moments[start], moments["arrival"], zone), None
        lacks_start = np.isnan(moments[start].seconds)
        early = found["dispatch"] if start == "dispatch" else None
        notes.append(f"Travel time runs from {found[start]!r} to {found['arrival']!r}.")
    else:
        column = found.get("travel_time", found.get("response_time"))
        seconds, unit = _durations(table, column, unit)
        early = None if "travel_time" in found else column
        if column != "travel_time":
            notes.append(f"Travel time is {column!r}, read as {unit!r}.")
    if len(known := seconds[seconds > 0]) >= _FEW_RUNS and not (known % 60).any():
        notes.append("The times are whole minutes, so each may be a minute off. That widens the spread.")
    if early is not None and "turnout" in found and turnout is not None:
        notes.append(f"{found['turnout']!r} is taken off, to leave the time on the road.")
        seconds, early = seconds - turnout, None
    if early is not None:
        notes.append(
            f"The log doesn't say when the wheels rolled, so its times go by {early!r} and include turnout. "
            "So will a model that is fitted on them."
        )
        warn(
            suggest(f"{notes[-1]} If a column holds the en-route time, name it as departure with ", "columns")
        )
    from_alarm = early is not None or _is_marked_from_alarm(table, found)
    departures = _departures(table, moments, start, zone)
    return RunTimes(departures, seconds, turnout, lacks_start, from_alarm, unit, moments)


def _is_marked_from_alarm(table: Table, found: dict[str, Hashable]) -> bool:
    if (column := found.get("includes_turnout")) is None:
        return False
    marked = chosen_rows(table, {str(column): True})
    if marked.any():
        table.refuse(~marked, column, "differs from other rows, but all runs must be timed alike")
    return bool(marked.any())


def read_moments(
    table: Table, found: Mapping[str, Hashable], roles: Iterable[str], dayfirst: bool | None
) -> dict[str, Timestamps]:
    """Read stamps. A time of day gets the date of its call's first moment, and midnight may follow."""
    moments = {role: read_timestamps(table, found[role], dayfirst) for role in roles if role in found}
    if (clear := moments.get("clear")) is not None and (~clear.undated & ~np.isnan(clear.seconds)).any():
        # Among dated stamps, 1900-01-01 stands for never.
        moments["clear"] = clear._replace(seconds=np.where(clear.undated, np.nan, clear.seconds))
    earlier = None
    for role in ("timestamp", "dispatch", "departure", "arrival", "clear"):
        if role in moments:
            own = moments[role] if earlier is None else moments[role].nearest_to(earlier)
            moments[role] = own = own.on_days(moments["date"]) if "date" in moments else own
            if earlier is not None:
                own = own._replace(seconds=np.where(np.isnan(own.seconds), earlier.seconds, own.seconds))
            earlier = own
    return moments


def _durations(table: Table, column: Hashable, unit: str | None) -> tuple[Floats, str]:
    unit = table.unit(column, unit)
    return table.numbers(column, unit_seconds(unit), durations=True), unit


def seconds_between(start: Timestamps, end: Timestamps, zone: tzinfo | None) -> Floats:
    """Return the seconds between stamps. In the hour that autumn repeats, the shortest reading is taken."""
    end = end.nearest_to(start)
    start = start if end.undated.all() else start.nearest_to(end)
    starts, ends = (
        [one.in_zone(zone, repeated=again).seconds for again in (False, True)] for one in (start, end)
    )
    readings = np.array([last - first for first in starts for last in ends]).round(3)
    shortest = np.where(readings >= 0, readings, np.inf).min(axis=0)
    return np.asarray(np.where(np.isfinite(shortest), shortest, readings[0]))


def _departures(
    table: Table, moments: dict[str, Timestamps], start: str | None, zone: tzinfo | None
) -> pd.DatetimeIndex:
    if start is None:
        return pd.DatetimeIndex([pd.NaT] * len(table.frame))
    if moments[start].universal and zone is None and start != "date":
        warn(suggest(f"The times of {table.name} are in UTC, and so are its periods. Give ", "timezone"))
    return moments[start].in_zone(zone).clock(zone).round("ms")
