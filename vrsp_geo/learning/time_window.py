"""The hours and the weekdays whose evidence a caller wants."""

from __future__ import annotations

import re
from collections.abc import Iterable
from datetime import tzinfo
from typing import NamedTuple, TypeAlias

import numpy as np

from vrsp_geo.basics.arrays import Flags, Floats
from vrsp_geo.basics.errors import InputError
from vrsp_geo.tables.values.date_order import DayFirst
from vrsp_geo.times.periods import HOURS, check_period

Hours: TypeAlias = str | Iterable[int]
Weekdays: TypeAlias = bool | str | Iterable[int | str]

_DAYS = ("mon", "tue", "wed", "thu", "fri", "sat", "sun")


class TimeWindow(NamedTuple):
    """The hours and the weekdays to keep; None keeps all."""

    period: str | None
    hours: set[int] | None
    weekdays: set[int] | None
    dayfirst: DayFirst
    zone: tzinfo | None = None

    def holds(self, clock: Floats) -> Flags:
        """Flag the chosen ones of some moments, in seconds since 1970 on the local clock."""
        hours = np.floor_divide(clock, 3600).astype(np.int64)
        return self._week[(hours + 3 * 24) % self._week.size]  # 1970 began on a Thursday.

    @property
    def _week(self) -> Flags:
        week = np.zeros((7, 24), bool)
        week[np.ix_(list(self.weekdays or range(7)), list(self.hours or range(24)))] = True
        return week.ravel()

    @property
    def bits(self) -> int:
        """A bit for each chosen hour of the week."""
        return sum(1 << hour for hour in np.flatnonzero(self._week).tolist())

    @property
    def words(self) -> str:
        days = (
            ""
            if self.weekdays is None
            else f" on {', '.join(_DAYS[day].title() for day in sorted(self.weekdays))}"
        )
        hours = "all hours" if self.hours is None else f"the hours {', '.join(map(str, sorted(self.hours)))}"
        return (self.period or hours) + days.replace("Mon, Tue, Wed, Thu, Fri", "Mon–Fri")


def parse_window(
    period: str | None, hours: Hours | None, weekdays: Weekdays | None, dayfirst: bool | None
) -> TimeWindow:
    """Check the options that choose rows."""
    if period is not None and hours is not None:
        raise InputError("Give period or hours, not both.")
    chosen = (
        set(HOURS[check_period(period)]) if period is not None else None if hours is None else _hours(hours)
    )
    return TimeWindow(
        period, chosen, None if weekdays is None or weekdays is False else _weekdays(weekdays), dayfirst
    )


def _hours(hours: Hours | int) -> set[int]:
    try:
        if isinstance(hours, str):
            return {
                hour
                for part in hours.split(",")
                for hour in _hours(tuple(int(end) for end in re.split("[-–]", part)))
            }
        listed = [hours] if isinstance(hours, int) else list(hours)
        if not listed or not all(hour in range(25) for hour in listed):
            raise ValueError
    except (TypeError, ValueError):
        raise InputError(
            "hours must be a span such as (7, 9) or '7-9', which ends at 9:00, or a list of hours; not "
            f"{hours!r}."
        ) from None
    if isinstance(hours, tuple) and len(hours) == 2:
        return {(int(hours[0]) + step) % 24 for step in range(int(hours[1] - hours[0]) % 24 or 24)}
    return {int(hour) % 24 for hour in listed}


def _weekdays(weekdays: Weekdays | int) -> set[int]:
    if weekdays is True:
        return set(range(5))
    days: set[int] = set()
    try:
        listed = weekdays.split(",") if isinstance(weekdays, str) else weekdays
        for part in [listed] if isinstance(listed, int) else listed:
            ends = (
                [_DAYS.index(end.strip().lower()[:3]) for end in re.split("[-–]", part)]
                if isinstance(part, str)
                else [range(7).index(part)]
            )
            days.update((ends[0] + step) % 7 for step in range((ends[-1] - ends[0]) % 7 + 1))
    except (TypeError, ValueError):
        raise InputError(
            "weekdays must be True (Monday to Friday), text such as 'sun-thu', or numbers from Monday = 0; "
            f"not {weekdays!r}."
        ) from None
    return days
