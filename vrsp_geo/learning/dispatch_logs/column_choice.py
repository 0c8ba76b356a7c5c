"""Choosing a log's columns: by their headers, unless their values say otherwise."""

from __future__ import annotations

from collections.abc import Collection, Hashable, Sequence
from contextlib import suppress
from itertools import permutations

import numpy as np

from vrsp_geo.basics.arrays import Floats
from vrsp_geo.basics.errors import InputError
from vrsp_geo.basics.option_hints import Hint, Option, suggest
from vrsp_geo.basics.units import unit_seconds
from vrsp_geo.learning.dispatch_logs.columns import ROLES, STATION
from vrsp_geo.learning.dispatch_logs.run_times import MOMENTS, seconds_between
from vrsp_geo.tables.clock_columns import has_clock, join_date_and_clock, likely_moments, reject_non_moments
from vrsp_geo.tables.column_roles import ColumnRoles
from vrsp_geo.tables.row_filter import as_key
from vrsp_geo.tables.table import Table
from vrsp_geo.tables.values.column_kinds import ValueKind, distinct_values
from vrsp_geo.tables.values.date_order import DateOrder
from vrsp_geo.tables.values.datetimes import read_timestamps
from vrsp_geo.tables.values.header_roles import (
    NamedColumns,
    find_roles,
    has_word,
    is_known_as,
    matching_headers,
)

_SAMPLE = 2000  # rows
_MOST_UNITS = 15  # at a typical incident
_PLAUSIBLE = (10.0, 3600.0)  # seconds, for the median run
_NO_DURATION = "distance|dist|length|miles?|mi|km|met(er|re)s|speed|mode|type|cost|hospital|destination|back"
_DURATION = "time|duration|secs?|seconds|mins?|minutes|s"


def is_log_header(row: Sequence[Hashable], named: NamedColumns) -> bool:
    """Tell whether a row could be the header of a log."""
    found = find_roles(row, ROLES, named)
    return len(found) > 2 and not found.keys().isdisjoint({"dest_lat", "dest_location"})


def choose_log_columns(
    table: Table,
    named: NamedColumns,
    unit: str | None,
    station_names: Collection[str] | None,
    *,
    needs_origins: bool = True,
) -> ColumnRoles:
    """Choose the columns of a log. `station_names` are all that the table of stations holds, as keys."""
    columns = ColumnRoles(table, ROLES, named)
    _choose_incident(columns)
    if needs_origins:
        _choose_origin(columns, station_names)
    reject_non_moments(columns, (*MOMENTS, "clear"))
    _check_incident_ids(columns)
    _choose_travel_time(columns, unit)
    _choose_clock(columns)
    if columns.is_open("status"):
        for header, values in columns.free_codes(30).items():
            if any(str(value).lower().startswith("cancel") for value in values):
                columns.doubt("may list cancelled runs, and they were kept", "status", [header])
    return columns


def _choose_incident(columns: ColumnRoles) -> None:
    for role in filter(columns.is_by_header, ("origin_location", "dest_location")):
        if columns.kind(columns[role]) != ValueKind.SHAPES:  # Such a header may also stand over addresses.
            columns.reject(role, "it holds no coordinates")
    if "dest_lat" in columns and "dest_lon" in columns:
        columns.doubt_position("dest_lat", "dest_lon")
    elif "dest_location" not in columns:
        if len(shapes := columns.free(ValueKind.SHAPES)) == 1:
            columns.assign("dest_location", shapes[0], "it alone holds positions")
        else:
            what = "the incident's position: dest_lat and dest_lon, or both in one column dest_location"
            columns.lack(what, shapes or columns.free_coordinates())


def _check_incident_ids(columns: ColumnRoles) -> None:
    """A header such as 'Incident' may also stand over the kind of call."""
    if columns.is_by_header("incident"):
        counts = columns.table.any_cells(columns["incident"]).dropna().astype("str").value_counts()
        are_words = counts.index.str.fullmatch(r"\D{4,}").any()
        if counts.empty or are_words or counts.median() > _MOST_UNITS:
            columns.reject("incident", "its values are no ids of incidents")


def _choose_origin(columns: ColumnRoles, station_names: Collection[str] | None) -> None:
    if "origin_lat" in columns and "origin_lon" in columns:
        columns.doubt_position("origin_lat", "origin_lon")
        return
    if "origin_location" in columns:
        return
    positions = columns.free_coordinates(columns.found.get("dest_lat")) + columns.free(ValueKind.SHAPES)
    if station_names is None and "station" in columns:
        where = f", to say where those in the column {columns.found['station']!r} are"
        columns.lack(
            Hint("the origin of each run. Give a list of stations as ", Option("stations"), where), positions
        )
        return
    if station_names is None:
        what = "the origin of each run: origin_lat and origin_lon, or a column station or unit, with "
        columns.lack(Hint(what, Option("stations"), " to say where those are"), positions)
        return
    if "origin_lon" in columns or "origin_lat" in columns:
        role = "origin_lon" if "origin_lat" in columns else "origin_lat"
        if columns.is_open(role):
            columns.doubt(f"has no {role}, so runs start at their stations", role, columns.free_coordinates())

    def share_known(header: Hashable) -> float:
        keys = [as_key(cell) for cell in distinct_values(columns.table.any_cells(header), 500)]
        return sum(key in station_names for key in keys) / max(len(keys), 1)

    if columns.is_by_header("station"):
        best = max(
            [columns["station"], *matching_headers(columns.table.frame.columns, STATION)], key=share_known
        )
        if best != columns["station"]:
            columns.assign("station", best, "its values are the stations' names")
    elif columns.is_open("station") and "unit" not in columns and "district" not in columns:
        likely = [one for one in columns.free(ValueKind.TEXT, ValueKind.NUMBERS) if share_known(one) > 0.5]
        columns.lack("a column station or unit, to say where each run left from", likely, "station")


def _gaps(columns: ColumnRoles, start: Hashable, end: Hashable) -> Floats:
    """Return the seconds between two columns of stamps in the first rows; NaN where they can't be read."""
    sample, order = columns.table.head(_SAMPLE), DateOrder()
    with suppress(InputError):
        order.see(sample, (start, end))
        first, last = (read_timestamps(sample, column, order.proven) for column in (start, end))
        return seconds_between(first, last, None)
    return np.full(len(sample.frame), np.nan)


def _median(values: Floats) -> float:
    return float(np.median(known)) if len(known := values[np.isfinite(values)]) else np.nan


def _could_be_a_run(columns: ColumnRoles, start: Hashable, end: Hashable) -> bool:
    return _PLAUSIBLE[0] <= _median(_gaps(columns, start, end)) <= _PLAUSIBLE[1]


def _choose_travel_time(columns: ColumnRoles, unit: str | None) -> None:
    is_dated = "response_time" in columns and columns.kind(columns["response_time"]) == ValueKind.MOMENTS
    if is_dated and "departure" not in columns:
        columns.assign("departure", columns.found.pop("response_time"), "it holds dates with times")
    if columns.is_by_header("travel_time"):
        _check_duration(columns, unit)
    if "travel_time" in columns:
        return
    stamps = likely_moments(columns)
    if "arrival" in columns and "departure" in columns:
        return
    if "arrival" in columns and "dispatch" in columns:
        between = [one for one in stamps if _median(_gaps(columns, columns["dispatch"], one)) >= 0]
        between = [one for one in between if _could_be_a_run(columns, one, columns["arrival"])]
        if between and columns.is_open("departure"):
            columns.doubt("has no column that is known as the en-route time", "departure", between)
    elif "response_time" not in columns:
        _guess_stamps(columns, stamps)


def _check_duration(columns: ColumnRoles, unit: str | None) -> None:
    """Let stamps that subtract to a plausible time beat a header that only seems to be the travel time."""
    header = columns["travel_time"]
    ends = [columns[role] for role in ("departure", "arrival") if role in columns]
    is_plain = is_known_as(header, ("travel_time", "traveltime"))
    if columns.is_loose("travel_time") and has_word(header, _NO_DURATION):
        columns.reject("travel_time", "its header speaks of something else")
    elif len(ends) == 2 and _could_be_a_run(columns, *ends):
        if not _agrees_with(columns, unit, _gaps(columns, *ends)):
            _weigh_against_stamps(columns, *ends)
    elif columns.is_loose("travel_time") and not has_word(header, _DURATION):
        columns.guess({"travel_time": header}, "a word in its header suggests")
    elif not is_plain:
        pairs = permutations([*ends, *likely_moments(columns)][:4], 2)
        if any(_could_be_a_run(columns, *pair) for pair in pairs):
            columns.guess({"travel_time": header}, "no columns are known as both departure and arrival")


def _weigh_against_stamps(columns: ColumnRoles, start: Hashable, end: Hashable) -> None:
    """Settle a disagreement in favour of whichever says more clearly that it is the driving."""
    header, stamps = columns["travel_time"], f"the time from {start!r} to {end!r}"
    has_times = columns.kind(header) in (ValueKind.NUMBERS, ValueKind.CLOCKS)
    is_clear = is_known_as(header, ("travel_time", "traveltime", "drive_time", "driving_time"))
    if has_times and (is_clear or is_known_as(end, ["end_time"])):
        problem = f"has a {header!r} that isn't {stamps}. It was used; to go by the stamps, pass "
        columns.doubts.append(suggest(f"{columns.table.name} {problem}", "columns", {"travel_time": None}))
        return
    is_rival = has_times and columns.is_loose("travel_time") and has_word(header, _DURATION)
    columns.reject("travel_time", f"it isn't {stamps}")
    if is_rival:
        columns.doubt(
            f"has a {header!r} that isn't {stamps}, and the stamps were used", "travel_time", [header]
        )


def _agrees_with(columns: ColumnRoles, unit: str | None, gaps: Floats) -> bool:
    """Tell whether the column of durations is the time between the stamps, but for the rounding of either."""
    header, (table, unit) = columns["travel_time"], columns.table.head(_SAMPLE).with_unit(unit)
    try:
        seconds = table.numbers(header, unit_seconds(table.unit(header, unit)), durations=True)
    except InputError:
        return False
    both, tolerance = np.isfinite(seconds - gaps), 1.0
    if has_word(header, _DURATION):
        tolerance = max(_rounding(seconds[both]), _rounding(gaps[both]))
    return bool(both.any() and (np.abs(seconds - gaps)[both] <= tolerance).mean() >= 0.9)


def _rounding(seconds: Floats) -> float:
    """Return the step to which some times were rounded: a minute, a tenth of one, or a second."""
    return next((step for step in (60.0, 6.0) if not (seconds.round(3) % step).any()), 1.0)


def _guess_stamps(columns: ColumnRoles, stamps: list[Hashable]) -> None:
    """Take the only stamps that are left for the departure and the arrival, if they subtract to a run."""
    roles = list(filter(columns.is_open, ("departure", "arrival")))
    for headers in permutations(stamps) if len(stamps) == len(roles) else ():
        guessed = dict(zip(roles, headers, strict=True))
        ends = [(columns.found | guessed).get(role) for role in ("departure", "arrival")]
        if None not in ends and _could_be_a_run(columns, *ends):
            columns.guess(guessed, "the stamps subtract to the time of a run")
            return
    what = "a column travel_time, or the times of departure (en route) and arrival (on scene)"
    columns.lack(what, stamps or columns.free_amounts(), None if stamps else "travel_time")


def _choose_clock(columns: ColumnRoles) -> None:
    """Find when each run began, which gives its period."""
    start = next((role for role in ("departure", "dispatch", "timestamp") if role in columns), "timestamp")
    join_date_and_clock(columns, start)
    if has_clock(columns, start, "date") or not columns.is_open("timestamp"):
        return
    likely = likely_moments(columns)
    if "arrival" in columns and start not in columns:
        likely.append(columns["arrival"])
    if likely or start in columns or "date" in columns or columns.free(ValueKind.DATES):
        columns.doubt("has no known time of day, so its runs count in no period", "timestamp", likely)
