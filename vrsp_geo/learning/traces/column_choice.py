"""Choosing the columns of GPS fixes. A vehicle's column is one that makes the speeds possible."""

from __future__ import annotations

from collections.abc import Hashable, Sequence

import numpy as np
import pandas as pd

from vrsp_geo.basics.arrays import Flags, Floats, Ints
from vrsp_geo.streets.geometry import great_circle
from vrsp_geo.tables.clock_columns import has_clock, join_date_and_clock, likely_moments, reject_non_moments
from vrsp_geo.tables.column_roles import ColumnRoles
from vrsp_geo.tables.table import Table
from vrsp_geo.tables.values.column_kinds import ValueKind
from vrsp_geo.tables.values.coordinates import ONE_COLUMN, POSITION, POSITION_WORDS, CrsLike, row_coordinates
from vrsp_geo.tables.values.date_order import DateOrder
from vrsp_geo.tables.values.datetimes import Timestamps, read_timestamps
from vrsp_geo.tables.values.header_roles import NamedColumns, Roles, find_roles, has_word, is_known_as

ROLES: Roles = {
    **POSITION,
    "location": ONE_COLUMN,
    "polyline": (),
    "trip": (
        "trip_id",
        "tripid",
        "journey",
        "journey_id",
        "track",
        "track_id",
        "trace",
        "trace_id",
        "*trip_id",
    ),
    "vehicle": (
        "vehicle_id",
        "vehicleid",
        "vehicle_vehicle_id",
        "unit",
        "unit_id",
        "taxi_id",
        "device_id",
        "deviceid",
        "device",
        "call_sign",
        "callsign",
        "apparatus",
        "imei",
        "id",
        "*vehicle_id",
        "*vehicle|unit",
    ),
    "timestamp": (
        "datetime",
        "date_time",
        "time_stamp",
        "gps_time",
        "fix_time",
        "fixtime",
        "recorded_at",
        "utc",
        "epoch",
        "ts",
        "time",
        "t",
        "*timestamp|datetime|dttm",
        "*time",
    ),
    "date": (),
    "missing_data": (),
}

OWNERS = ("vehicle", "trip")

_SAMPLE = 20_000  # rows
_FASTEST, _NOISE = 200 / 3.6, 100.0  # A step is impossible beyond this speed, and so many metres more.
_NEXT_FIX = 90.0  # seconds within which a fix follows another of its trip
_TOO_MANY, _MIXED = 0.05, 0.25  # shares of impossible steps: to try other columns, and to warn in any case
_LONGEST_ID = 16  # characters
_TRIP_WORDS = "trip|journey|run|ride|tour|mission|incident|call"


def is_fix_header(row: Sequence[Hashable], named: NamedColumns) -> bool:
    """Tell whether a row could be the header of a table of fixes."""
    found = find_roles(row, ROLES, named)
    return len(found) > 1 and not found.keys().isdisjoint(("lat", "location", "polyline"))


def choose_fix_columns(table: Table, named: NamedColumns, crs: CrsLike | None) -> ColumnRoles:
    """Choose the columns of a table of fixes or of polylines."""
    # In a file that is sorted by vehicle, the first rows wouldn't show which column that is.
    has_owner = not find_roles(table.frame.columns, ROLES, named).keys().isdisjoint(OWNERS)
    columns = ColumnRoles(table.head(_SAMPLE if has_owner else 10 * _SAMPLE), ROLES, named)
    _choose_time(columns)
    if "polyline" not in columns:
        _choose_position(columns)
        if columns.is_complete:
            _choose_owners(columns, _Steps(columns, crs))
    return columns


def fix_times(table: Table, found: dict[str, Hashable], dayfirst: bool | None) -> Timestamps:
    """Return when each row's fix was taken."""
    when = read_timestamps(table, found["timestamp"], dayfirst)
    return when.on_days(read_timestamps(table, found["date"], dayfirst)) if "date" in found else when


def _choose_time(columns: ColumnRoles) -> None:
    reject_non_moments(columns, ("timestamp", "date"), may_be_elapsed=True)
    join_date_and_clock(columns, "timestamp")
    if "timestamp" not in columns and has_clock(columns, "date"):
        columns.assign("timestamp", columns.found.pop("date"), "it holds dates with times")
    if "timestamp" not in columns:
        columns.lack("a column timestamp, with the time of day", likely_moments(columns), "timestamp")
    elif columns.is_by_header("timestamp") and not is_known_as(header := columns["timestamp"], ["timestamp"]):
        is_vague = columns.is_loose("timestamp") or columns.kind(header) == ValueKind.NUMBERS
        is_doubtful = is_vague and not has_word(header, "timestamp|datetime|dttm")
        if is_doubtful and (rivals := likely_moments(columns)):
            columns.doubt(f"has several columns of times, and {header!r} was used", "timestamp", rivals)


def _choose_position(columns: ColumnRoles) -> None:
    if "lat" in columns and "lon" in columns:
        columns.doubt_position("lat", "lon")
        return
    if columns.is_by_header("location") and columns.kind(columns["location"]) != ValueKind.SHAPES:
        columns.reject("location", "it holds no coordinates")
    if "location" not in columns and (shapes := columns.free(ValueKind.SHAPES)):
        if len(shapes) == 1:
            columns.assign("location", shapes[0], "it alone holds positions")
        else:
            columns.guess({"location": shapes[0]}, "it is one of those that hold positions")
    if "location" not in columns:
        columns.lack(POSITION_WORDS, columns.free_coordinates())


class _Steps:
    """The first fixes in order of time, to try out ways of telling vehicles apart."""

    def __init__(self, columns: ColumnRoles, crs: CrsLike | None) -> None:
        table, found, dates = columns.table, columns.found, DateOrder()
        dates.see(table, [found[role] for role in ("timestamp", "date") if role in found])
        seconds = fix_times(table, found, dates.proven).seconds
        lon, lat = row_coordinates(table, found, crs)
        known = np.flatnonzero(np.isfinite(seconds + lon + lat) & ((lon != 0) | (lat != 0)))
        self._table, self._rows = table, known[np.argsort(seconds[known], kind="stable")]
        self._seconds, self._lon, self._lat = seconds[self._rows], lon[self._rows], lat[self._rows]

    def codes(self, header: Hashable) -> Ints:
        return np.asarray(pd.factorize(self._table.cells(header))[0][self._rows])

    def pairs(self, headers: Sequence[Hashable]) -> tuple[Ints, Ints]:
        """Return each fix that has a next one with the same values under the headers, and that next one."""
        keys = np.array([np.zeros(len(self._rows)), *map(self.codes, headers)])
        order = np.lexsort(keys)
        same = (np.diff(keys[:, order]) == 0).all(axis=0)
        return order[:-1][same], order[1:][same]

    def seconds(self, one: Ints, other: Ints) -> Floats:
        return np.asarray(self._seconds[other] - self._seconds[one])

    def metres(self, one: Ints, other: Ints) -> Floats:
        return great_circle(self._lon[one], self._lat[one], self._lon[other], self._lat[other])

    def _is_impossible(self, one: Ints, other: Ints) -> Flags:
        return np.asarray(self.metres(one, other) > _FASTEST * self.seconds(one, other) + _NOISE)

    def impossible(self, headers: Sequence[Hashable]) -> float:
        """Return the share of steps that no vehicle could make."""
        pairs = self.pairs(headers)
        return float(self._is_impossible(*pairs).sum() / max(len(pairs[0]), 1))

    def followed(self, headers: Sequence[Hashable]) -> float:
        """Return the share of fixes that another follows soon, at a possible speed."""
        pairs = self.pairs(headers)
        soon = (self.seconds(*pairs) <= _NEXT_FIX) & ~self._is_impossible(*pairs)
        return float(soon.sum() / max(len(self._rows), 1))


def _owners(columns: ColumnRoles, but: str | None = None) -> list[Hashable]:
    return [columns[role] for role in OWNERS if role in columns and role != but]


def _splits_trips(steps: _Steps, header: Hashable, others: list[Hashable]) -> bool:
    """Tell whether a column parts fixes that follow each other well without it."""
    codes, (one, other) = steps.codes(header), steps.pairs(others)
    if len(np.unique(codes)) == len(codes) or steps.followed([*others, header]) < 0.5 * steps.followed(
        others
    ):
        return True
    is_restless = 2 * (codes[one] != codes[other]).sum() > len(one)
    return bool(others and is_restless and steps.impossible(others) <= steps.impossible([*others, header]))


def _choose_owners(columns: ColumnRoles, steps: _Steps) -> None:
    for role in filter(columns.is_by_header, OWNERS):
        others = _owners(columns, but=role)
        may_go = others or is_known_as(columns[role], ("id", "track"))  # a row's number, or a heading
        if may_go and _splits_trips(steps, columns[role], others):
            columns.reject(role, "it changes from one fix to the next")
    candidates = list(columns.free_codes(len(columns.table.frame)))
    impossible, trip = steps.impossible(_owners(columns)), _owners(columns, but="vehicle")
    fitting = []
    if "vehicle" not in columns.named and impossible > _TOO_MANY:
        followed = {
            one: steps.followed([*trip, one])
            for one in candidates
            if steps.impossible([*trip, one]) < impossible / 2
        }
        fitting = sorted(followed, key=lambda one: -followed[one])
    if fitting and followed[fitting[0]] > steps.followed(_owners(columns)):
        columns.guess({"vehicle": fitting[0]}, "that makes the speeds possible")
    elif columns.is_open("vehicle") and not trip and impossible > _MIXED:
        problem = f"has impossible speeds in {impossible:.0%} of its steps, as if vehicles were mixed"
        columns.doubt(problem, "vehicle", fitting)
    elif columns.is_open("vehicle") and (
        likely := [one for one in candidates if _like_vehicles(columns, steps, one)]
    ):
        taken = "each trip" if "trip" in columns else "the whole file"
        columns.doubt(f"has no known column of vehicles, so {taken} is taken for one", "vehicle", likely)
    elif columns.is_open("trip") and (
        likely := [one for one in candidates if _like_trips(columns, steps, one)]
    ):
        columns.doubt("has no known column of trips, so only gaps and stops end them", "trip", likely)


def _like_vehicles(columns: ColumnRoles, steps: _Steps, header: Hashable) -> bool:
    """Tell whether a column of ids takes much of the to and fro out of steps that are all possible."""
    texts, owners = columns.table.cells(header).dropna().astype("str"), _owners(columns)
    if columns.kind(header) == ValueKind.TEXT:
        are_ids = texts.str.len().max() <= _LONGEST_ID
    else:  # An odometer or a row's number would leave no step at all.
        are_ids = steps.followed([*owners, header]) > 0.8 * steps.followed(owners) > 0
    together, apart = (steps.metres(*steps.pairs(headers)).sum() for headers in (owners, [*owners, header]))
    is_each_alone = apart == 0 and texts.is_unique
    return bool(are_ids and apart < 0.5 * together and (is_each_alone or _comes_back(steps, header, owners)))


def _comes_back(steps: _Steps, header: Hashable, owners: list[Hashable]) -> bool:
    """Tell whether some value of a column returns after another, and so isn't one unbroken run of fixes."""
    codes, (one, other) = steps.codes(header), steps.pairs(owners)
    runs = len(codes) - int((codes[one] == codes[other]).sum())  # Each fix starts a run, or continues one.
    return runs > len(np.unique(codes))


def _like_trips(columns: ColumnRoles, steps: _Steps, header: Hashable) -> bool:
    """Tell whether a column numbers runs of fixes, with pauses between that are too short to end a trip."""
    codes, (one, other) = steps.codes(header), steps.pairs(_owners(columns))
    changes, seconds = codes[one] != codes[other], steps.seconds(one, other)
    has_short_pauses = (changes & (seconds <= _NEXT_FIX)).any()
    if not has_short_pauses or changes.all() or _comes_back(steps, header, _owners(columns)):
        return False
    return has_word(header, _TRIP_WORDS) or bool(np.median(seconds[changes]) > 2 * np.median(seconds))
