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
    """A time on the local clock. Clocks change, so ages are measured between instants, if they are known."""

    hour: float  # since Monday's midnight
    clock: float | None = None  # with a date: the seconds since 1970 that the clock shows
    instant: float | None = None  # with a time zone too: the same in UTC

    @classmethod
    def on(cls, clock: float, instant: float | None = None) -> Moment:
        return cls(float(hours_of_week(np.array(clock))), clock, instant)

    def in_zone(self, zone: tzinfo | None, *, repeated: bool = False) -> Moment:
        """Return the moment on a zone's clock. Of an hour that comes twice, the second is `repeated`."""
        if zone is None or self.clock is None:
            return self
        if self.instant is not None:
            return _moment_of(pd.Timestamp(round(self.instant * 1e6), unit="us", tz=zone))
        written = pd.Timestamp(round(self.clock * 1e6), unit="us")
        placed = written.tz_localize(zone, ambiguous=not repeated, nonexistent=pd.Timedelta(hours=1))
        return self._replace(instant=placed.timestamp())

    def since(self, earlier: Moment, zone: tzinfo | None) -> float:
        """Return the seconds since a dated moment. If this one has no date, it is the next such time."""
        start, end = earlier.in_zone(zone), self
        assert start.clock is not None
        if end.clock is None:
            end = Moment.on(start.clock + round(3600 * (end.hour - start.hour), 3) % (3600 * WEEK_HOURS))
        first, second = (end.in_zone(zone, repeated=again).instant for again in (False, True))
        if first is None or second is None or start.instant is None:
            return (end.clock or 0) - start.clock
        return (first if first >= start.instant else second) - start.instant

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


def parse_moment(when: When) -> Moment:
    """Return a moment as it was written."""
    if isinstance(when, str) and (moment := _on_a_weekday(when.strip())):
        return moment
    if (stamp := _as_stamp(when)) is None:
        raise InputError(
            f"{when!r} is no moment. Give a datetime, or a day and a time such as 'Fri 17:30' or "
            "'2024-03-15 17:30'."
        )
    return _moment_of(stamp)


def _moment_of(stamp: pd.Timestamp) -> Moment:
    return Moment.on(stamp.tz_localize(None).timestamp(), None if stamp.tz is None else stamp.timestamp())


def _on_a_weekday(text: str) -> Moment | None:
    if not (found := _DAY_AND_TIME.fullmatch(text)):
        return None
    day = next((at for at, name in enumerate(DAY_NAMES) if name.lower().startswith(found[1].lower())), None)
    hour, minutes, half = int(found[2]), int(found[3] or 0), (found[4] or "").lower()
    if day is None or minutes >= 60 or hour + minutes / 60 > (12.99 if half else 24):
        return None
    hour = hour % 12 + 12 * (half == "pm") if half else hour
    return Moment((24 * day + hour + minutes / 60) % WEEK_HOURS)
