"""A moment on the local clock, and its place in the week."""

from __future__ import annotations

import re
from contextlib import suppress
from datetime import datetime, tzinfo
from typing import NamedTuple, TypeAlias

import numpy as np
import pandas as pd

from vrsp_geo.basics.arrays import Floats
from vrsp_geo.basics.errors import InputError
from vrsp_geo.tables.values.datetimes import epoch_seconds, has_time_of_day

When: TypeAlias = str | datetime | np.datetime64
"""A ``datetime``, or text such as ``"Fri 17:30"`` or ``"2024-03-15 17:30"``."""

WEEK_HOURS = 7 * 24
FIRST_DATE = 10 * 365 * 86_400.0
"""Earlier seconds since 1970 count from the start of a recording, or have no date."""

DAY_NAMES = ("Monday", "Tuesday", "Wednesday", "Thursday", "Friday", "Saturday", "Sunday")

_DAY_AND_TIME = re.compile(r"(?i)([a-z]{3,})\.?,?\s*(?:at\s+)?(\d\d?)(?:[:.h](\d\d)(?::\d\d)?)?\s*([ap]m)?")


def hours_of_week(clock: Floats) -> Floats:
    """Return the hours since Monday's midnight, for seconds since 1970 on the local clock."""
    return np.asarray((clock / 3600 + 3 * 24) % WEEK_HOURS)  # 1970 began on a Thursday.


def hours_at(clock: pd.DatetimeIndex) -> Floats:
    """Return the hour of the week of each stamp; NaN unless it has both a date and a time of day."""
    seconds = epoch_seconds(clock)
    return np.where((seconds >= FIRST_DATE) & has_time_of_day(clock), hours_of_week(seconds), np.nan)


class Moment(NamedTuple):
    """The hours since Monday's midnight; and with a date, the seconds since 1970 on the local clock."""

    hour: float
    clock: float | None = None

    @classmethod
    def on(cls, clock: float) -> Moment:
        return cls(float(hours_of_week(np.array(clock))), clock)

    @property
    def words(self) -> str:
        """The moment as results name it.

        >>> Moment(4 * 24 + 17.5).words
        'Fri 17:30'
        """
        day, minutes = divmod(int(60 * self.hour + 1e-3) % (60 * WEEK_HOURS), 24 * 60)
        date = "" if self.clock is None else f" {pd.Timestamp(self.clock, unit='s'):%Y-%m-%d}"
        return f"{DAY_NAMES[day][:3]}{date} {minutes // 60:02}:{minutes % 60:02}"


def _as_stamp(when: When) -> pd.Timestamp | None:
    if isinstance(when, datetime | np.datetime64) or re.match(r"\s*\d{4}-\d\d-\d\d[T ]+\d", str(when)):
        with suppress(OverflowError, ValueError):
            return None if (stamp := pd.Timestamp(when)) is pd.NaT else stamp
    return None


def zone_of(when: When) -> tzinfo | None:
    """Return the time zone or the offset that a moment was given with."""
    return None if (stamp := _as_stamp(when)) is None else stamp.tz


def parse_moment(when: When, zone: str | tzinfo | None) -> Moment:
    """Return a moment. One that has a time zone is put on the clock of `zone`, if that is known."""
    if isinstance(when, str) and (moment := _on_a_weekday(when.strip())):
        return moment
    if (stamp := _as_stamp(when)) is None:
        raise InputError(
            f"{when!r} is no moment. Give a datetime, or a day and a time such as 'Fri 17:30' or "
            "'2024-03-15 17:30'."
        )
    return Moment.on(local_seconds(stamp, zone))


def local_seconds(stamp: pd.Timestamp, zone: str | tzinfo | None) -> float:
    """Return a stamp as seconds since 1970: on the clock of `zone` if it can be, or else as written."""
    local = stamp.tz_convert(zone) if stamp.tz is not None and zone is not None else stamp
    return float((local.tz_localize(None) - pd.Timestamp(0)).total_seconds())


def _on_a_weekday(text: str) -> Moment | None:
    if not (found := _DAY_AND_TIME.fullmatch(text)):
        return None
    day = next((at for at, name in enumerate(DAY_NAMES) if name.lower().startswith(found[1].lower())), None)
    hour, minutes, half = int(found[2]), int(found[3] or 0), (found[4] or "").lower()
    if day is None or minutes >= 60 or hour + minutes / 60 > (12.99 if half else 24):
        return None
    hour = hour % 12 + 12 * (half == "pm") if half else hour
    return Moment((24 * day + hour + minutes / 60) % WEEK_HOURS)
