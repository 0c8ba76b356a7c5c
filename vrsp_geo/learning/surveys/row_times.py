"""When each row was measured, and which rows the caller wants."""

from __future__ import annotations

import warnings
from collections.abc import Hashable, Mapping
from datetime import date

import numpy as np
import pandas as pd

from vrsp_geo.basics.arrays import Floats, Ints
from vrsp_geo.basics.errors import InputError, warn
from vrsp_geo.basics.option_hints import suggest
from vrsp_geo.learning.time_window import TimeWindow
from vrsp_geo.tables.table import Table
from vrsp_geo.tables.values.cells import plain_name
from vrsp_geo.tables.values.date_order import DateOrder
from vrsp_geo.tables.values.datetimes import NO_DATE, epoch_seconds, has_time_of_day, read_timestamps

_FEW_DAYS = 5


def _row_times(
    table: Table, found: Mapping[str, Hashable], window: TimeWindow
) -> tuple[pd.DatetimeIndex | None, Floats | None]:
    """Return each row's time on the local clock; and the instants, where timestamps tell them."""

    def read(role: str) -> tuple[pd.DatetimeIndex, Floats | None]:
        dayfirst = window.dayfirst
        if isinstance(dayfirst, date | None):
            (order := DateOrder(dayfirst)).see(table, [found[role]])
            if window.weekdays:  # Only their choice depends on it, and that must not rest on a guess.
                order.refuse_if_open()
            dayfirst = order.proven
        stamps = read_timestamps(table, found[role], dayfirst, calendar=True)
        if (window.hours or window.weekdays) and stamps.universal and role != "date" and window.zone is None:
            problem = (
                f"The timestamps of {table.name} are in UTC, so rows were chosen by UTC hours, not local."
            )
            warn(suggest(f"{problem} Give ", "timezone"))
        zone = None if role == "date" else window.zone
        instants = (
            None if np.all(stamps.naive) else np.where(stamps.naive | stamps.undated, np.nan, stamps.seconds)
        )
        return stamps.in_zone(zone).clock(zone).round("us"), instants

    hours = pd.to_timedelta(table.numbers(found["hour"]), "h") if "hour" in found else pd.Timedelta(0)
    if {"year", "month", "day"} <= found.keys():  # Local time, where Uber's timestamp is in UTC.
        parts = pd.DataFrame({role: table.numbers(found[role]) for role in ("year", "month", "day")})
        return pd.DatetimeIndex(pd.to_datetime(parts, errors="coerce")) + hours, None
    if "date" in found and "timestamp" not in found:
        day, clock = read("date")[0], read("time")[0] if "time" in found else None
        return day + hours if clock is None else day.normalize() + (clock - clock.normalize()), None
    role = next((role for role in ("timestamp", "time") if role in found), None)
    if role is None:
        return pd.DatetimeIndex(NO_DATE + hours) if "hour" in found else None, None
    return read(role)


def select_rows(
    table: Table, found: Mapping[str, Hashable], window: TimeWindow
) -> tuple[Table, pd.DatetimeIndex | None, Floats | None]:
    """Return the chosen rows, and their times on the clock and their instants if the table has those."""
    keep = np.ones(len(table.frame), bool)
    if window.period is not None and "period" in found:
        keep &= np.array([plain_name(text) == window.period for text in table.texts(found["period"])])
        window = window._replace(hours=None)
    stamps, instants = _row_times(table, found, window)
    if window.hours is not None:
        if stamps is None or ((stamps == stamps.normalize()).all() and "hour" not in found):
            raise table.lacks("a timestamp with a time of day, for its rows to be chosen by period or hours")
        keep &= stamps.hour.isin(window.hours)
    if window.weekdays is not None:
        if stamps is None or (stamps.normalize() == NO_DATE).any():
            raise table.lacks("a timestamp with a date, for its rows to be chosen by weekday")
        keep &= stamps.day_of_week.isin(window.weekdays)
    if not keep.any():
        raise InputError(
            f"None of the {len(keep):,} rows of {table.name} falls in the chosen period, hours and weekdays."
        )
    return (
        table.rows(keep),
        None if stamps is None else stamps[keep],
        None if instants is None else instants[keep],
    )


def is_in_utc(table: Table, found: Mapping[str, Hashable]) -> bool:
    """Tell whether the rows go by Unix or UTC timestamps."""
    if "timestamp" not in found or {"year", "month", "day"} <= found.keys():
        return False
    with warnings.catch_warnings(action="ignore"):
        return read_timestamps(table.head(100), found["timestamp"], None).universal


def clock_of(stamps: pd.DatetimeIndex | None) -> Floats | None:
    """Return stamps as seconds since 1970, if they have a time of day."""
    return epoch_seconds(stamps) if stamps is not None and has_time_of_day(stamps) else None


def run_days(stamps: pd.DatetimeIndex | None, count: int) -> Ints:
    """Group runs that can't be taken as independent: by day, or by neighbours where there are few days."""
    if stamps is None or stamps.hasnans:
        return np.arange(count)
    day, days = pd.factorize(stamps.normalize())
    if len(days) >= _FEW_DAYS:
        return np.asarray(day)
    return np.argsort(np.argsort(stamps)) // max(1, round(count ** (1 / 3)))
