"""The one parser of dates and times: text, Excel's day numbers and Unix times."""

from __future__ import annotations

import re
import warnings
from collections.abc import Hashable
from contextlib import suppress
from datetime import timedelta, timezone, tzinfo
from typing import NamedTuple
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError

import numpy as np
import pandas as pd
from pandas.tseries.api import guess_datetime_format

from vrsp_geo.basics.arrays import Flags, Floats
from vrsp_geo.basics.errors import InputError, warn
from vrsp_geo.tables.table import Table
from vrsp_geo.tables.values.cells import is_blank, tidy
from vrsp_geo.tables.values.date_order import date_fields

DAY = 86_400
NO_DATE = pd.Timestamp("1900-01-01")
"""The day given to a time that came without one."""

_EPOCH = pd.Timestamp("1970-01-01")
_EXCEL_EPOCH = 25_569  # Excel's number for that day
_CLOCK_END = r"(?::\d\d|T\d{4,6})(?:[.,]\d+)?(?: ?[AaPp][Mm])?"
_UTC_OFFSET = rf"({_CLOCK_END})\s*(?:Z|(?:UTC|GMT)?(?P<hours>[+-]\d\d?):?(?P<minutes>\d\d)?|UTC|GMT)$"
_ZONE_NAME = rf"({_CLOCK_END}) ?(?P<zone>[A-Z]{{2,4}}T|UTC|MES?Z)$"
# Hours ahead of UTC. Any other abbreviation, such as IST, has several meanings, and is taken for local time.
_ZONE_HOURS = {
    **{"UTC": 0, "GMT": 0, "WET": 0, "WEST": 1, "BST": 1, "CET": 1, "CEST": 2, "MEZ": 1, "MESZ": 2, "EET": 2},
    **{"EEST": 3, "EST": -5, "EDT": -4, "CST": -6, "CDT": -5, "MST": -7, "MDT": -6, "PST": -8, "PDT": -7},
    **{"AEST": 10, "AEDT": 11, "NZST": 12, "NZDT": 13},
}
# "UTC+01:00" in a header is how Windows names a local zone, in summer too.
_UTC_HEADER = re.compile(r"(?i)((?<![a-z])(utc|gmt|zulu)|(utc|gmt)$)(?!\s*[-+−]\s*0?[1-9])")
_SAS_DATE = r"^(\d\d?)([A-Za-z]{3})(\d\d(?:\d\d)?)(?:[: ]|$)"
_MANY_STAMPS = 20
_YEARS = (1800, 2200)  # Others stand for 'unknown', as 0001-01-01 and 9999-12-31 do.
_COMPACT = r"(?:19|20)\d\d(?:0[1-9]|1[0-2])(?:[0-2]\d|3[01])(?:(?:[01]\d|2[0-3])[0-5]\d(?:[0-5]\d)?)?"


class Timestamps(NamedTuple):
    """Seconds since 1970, NaN where blank; and what the clock showed, as seconds ahead of those.

    A stamp is of one of three kinds: `universal`, with an `offset`, or `naive`. One of any kind may also be
    `undated`: it then lies on `NO_DATE` until `on_days` or `nearest_to` places it.
    """

    seconds: Floats
    offset: Floats
    universal: bool  # whether they came as Unix or UTC time, which tells nothing of the local clock
    naive: Flags | bool = (
        False  # which came without a zone or an offset, so that their seconds are the clock's
    )

    def clock(self, zone: tzinfo | None = None) -> pd.DatetimeIndex:
        """Return the time on the wall: in `zone` for universal times, and otherwise as it was written."""
        if self.universal and zone is not None:
            utc = pd.to_datetime(self.seconds, unit="s")
            return utc.where(self.undated, utc.tz_localize("UTC").tz_convert(zone).tz_localize(None))
        return pd.to_datetime(self.seconds + self.offset, unit="s", errors="coerce")

    def in_zone(self, zone: tzinfo | None, *, repeated: Flags | bool = False) -> Timestamps:
        """Return the times as true seconds, across clock changes, with the offsets of a zone.

        `repeated` flags those that belong to the second round of the hour that comes twice in autumn.
        """
        if zone is None or self.universal:
            return self
        written = pd.to_datetime(self.seconds, unit="s")
        first_round = ~np.broadcast_to(repeated, len(written))
        placed = written.tz_localize(zone, ambiguous=first_round, nonexistent=pd.Timedelta(hours=1))
        seconds = np.where(self.naive & ~self.undated, epoch_seconds(placed.tz_convert(None)), self.seconds)
        offset = epoch_seconds(Timestamps(seconds, self.offset, True).clock(zone)) - seconds
        return Timestamps(seconds, np.where(self.undated, self.offset, np.nan_to_num(offset).round()), False)

    @property
    def undated(self) -> Flags:
        """Flag the times of day that came without a date."""
        return np.asarray(self.seconds < (NO_DATE - _EPOCH).total_seconds() + 2 * DAY)

    def on_days(self, days: Timestamps) -> Timestamps:
        """Return the times with those that have no date put on these days."""
        dated = (days.seconds + days.offset) // DAY * DAY + (self.seconds + self.offset) % DAY - self.offset
        return self._replace(seconds=np.where(self.undated, dated, self.seconds))

    def nearest_to(self, others: Timestamps) -> Timestamps:
        """Return the times with those that have no date put within half a day of others, across midnight."""
        apart = (self.seconds - others.seconds + DAY / 2) % DAY - DAY / 2
        return self._replace(
            seconds=np.where(self.undated & ~np.isnan(apart), others.seconds + apart, self.seconds)
        )


def time_zone(name: str | tzinfo | None) -> tzinfo | None:
    """Return the zone of a name such as 'Europe/Lisbon'."""
    try:
        return name if isinstance(name, tzinfo | None) else ZoneInfo(str(name))
    except (ZoneInfoNotFoundError, ValueError, OSError):
        raise InputError(f"Unknown timezone {name!r}. Give one such as 'Europe/Lisbon'.") from None


def recorded_zone(name: str | None) -> tzinfo | None:
    """Return the zone that `str` gave this name: zoneinfo's, dateutil's or an offset. None if unknown."""
    if found := re.fullmatch(r"UTC([+-]\d\d:\d\d)|tzoffset\(.*, (-?\d+)\)", name or ""):
        return (
            pd.Timestamp(f"2000-01-01T00:00{found[1]}").tz
            if found[1]
            else timezone(timedelta(seconds=int(found[2])))
        )
    with suppress(InputError):
        return time_zone(
            name and re.sub(r"^tzfile\('(.*zoneinfo/)?(.*)'\)$", r"\2", name.replace("tzutc()", "UTC"))
        )
    return None


def has_time_of_day(clock: pd.DatetimeIndex) -> bool:
    """Tell whether some moments are more than dates."""
    return bool(((clock != clock.normalize()) & clock.notna()).any())


def epoch_seconds(clock: pd.Series | pd.DatetimeIndex) -> Floats:
    """Return times on a clock as seconds since 1970."""
    return np.asarray((pd.DatetimeIndex(clock) - _EPOCH.as_unit("s")).total_seconds(), float)


def read_timestamps(
    table: Table, column: Hashable, dayfirst: bool | None, *, calendar: bool = False
) -> Timestamps:
    """Return a column of dates and times. `dayfirst` is the user's, or from a `DateOrder`.

    Small numbers count the seconds of a recording, unless the column must hold `calendar` dates.
    """
    stamps = _as_written(table, column, dayfirst, calendar)
    if _UTC_HEADER.search(str(column)) and "local" not in str(column).lower() and np.all(stamps.naive):
        stamps = stamps._replace(universal=True, naive=False)
    first, last = ((year - _EPOCH.year) * 365.25 * DAY for year in _YEARS)
    return stamps._replace(
        seconds=np.where((stamps.seconds > first) & (stamps.seconds < last), stamps.seconds, np.nan)
    )


def _as_written(table: Table, column: Hashable, dayfirst: bool | None, calendar: bool) -> Timestamps:
    cells = table.cells(column)
    if cells.dtype.kind == "M":
        stamps = pd.DatetimeIndex(cells)
        clock = epoch_seconds(stamps.tz_localize(None))
        if stamps.tz is None:
            return Timestamps(clock, np.zeros(len(clock)), universal=False, naive=True)
        seconds = epoch_seconds(stamps.tz_convert(None))
        # UTC goes by many names. It is the zone that has no offset in winter or in summer.
        is_utc = not any(pd.Timestamp(2020, month, 1, tz=stamps.tz).utcoffset() for month in (1, 7))
        return Timestamps(seconds, np.nan_to_num(clock - seconds), is_utc)
    first = cells.dropna().head(100).astype("str").str.strip()
    # 20240304 and 202403040815 are dates. As Unix times they would lie in the 1970s.
    if first.str.fullmatch(r"-?\d+([.,]\d+)?(e\+\d+)?").mean() > 0.5 and not _are_compact(first):
        return _from_numbers(table, column, calendar)
    return _from_text(table, column, bool(dayfirst))


def _are_compact(text: pd.Series) -> bool:
    return bool(text.str.removesuffix(".0").str.fullmatch(_COMPACT).all())


def _from_numbers(table: Table, column: Hashable, calendar: bool) -> Timestamps:
    numbers, no_offset = table.numbers(column), np.zeros(len(table.frame))
    known = numbers[np.isfinite(numbers)] if np.isfinite(numbers).any() else np.zeros(1)
    # Seconds from a recording's start may pass for Excel's days, but those lie closer together.
    excel_days = (numbers > 20_000) & (numbers < 80_000)
    if excel_days.sum() == len(known) and (calendar or (np.ptp(known) < 7300 and (known % 1).any())):
        return Timestamps(((numbers - _EXCEL_EPOCH) * DAY).round(), no_offset, universal=False, naive=True)
    if calendar:
        wrong = ~excel_days & ~np.isnan(numbers) if excel_days.any() else numbers < 1e8
        table.refuse(wrong, column, "is not a date. Write it as 2024-03-31 08:15")
    if (clock := _digits_as_clock(numbers)) is not None:
        return Timestamps(clock + (NO_DATE - _EPOCH).total_seconds(), no_offset, universal=False, naive=True)
    # Unix times count seconds, or thousandths, millionths or billionths of them.
    per_second = 1000.0 ** int(np.searchsorted([1e11, 1e14, 1e17], np.median(np.abs(known))))
    return Timestamps(numbers / per_second, no_offset, universal=True)


def _digits_as_clock(numbers: Floats) -> Floats | None:
    """Return the seconds of the day, if too many numbers read as 100530 does for that to be chance."""
    hours, minutes, seconds = numbers // 10_000, numbers // 100 % 100, numbers % 100
    is_clock = np.isnan(numbers) | ((hours >= 0) & (hours < 24) & (minutes < 60) & (seconds < 60))
    are_many = (np.diff(np.unique(numbers)) < 100).sum() >= _MANY_STAMPS
    is_varied = len(np.unique(numbers // 100)) > 2 and len(np.unique(seconds)) > 3
    if is_clock.all() and are_many and is_varied:
        return np.asarray(3600 * hours + 60 * minutes + seconds)
    return None


def _from_text(table: Table, column: Hashable, dayfirst: bool) -> Timestamps:
    codes, distinct = pd.factorize(table.cells(column))
    text = pd.Series(distinct.astype("str"))
    if _are_compact(text.head(100)):
        text = text.str.removesuffix(".0").str.replace(r"^(\d{8})(\d)", r"\1T\2", regex=True)
    untidy = ~text.str.fullmatch(r"[0-9][-+0-9:./,T ]*[0-9Z]")
    text[untidy] = [None if is_blank(cell) else tidy(cell) for cell in text[untidy]]
    text[untidy] = _in_usual_forms(text[untidy])
    bare = text.str.replace(_UTC_OFFSET, r"\1", regex=True)
    zoned = (bare != text) & text.notna()
    offset = pd.Series(0.0, text.index)
    if len(shifted := text[zoned & ~text.str.endswith("Z")]):
        zones = shifted.str.extract(_UTC_OFFSET)[["hours", "minutes"]].astype(float).fillna(0)
        offset[shifted.index] = 3600 * zones["hours"] + np.copysign(60 * zones["minutes"], zones["hours"])
    bare = bare.str.replace(r"^(\d\d?:\d\d)", rf"{NO_DATE:%Y-%m-%d} \1", regex=True)
    clock = _parsed(bare, "ISO8601")
    if len(rest := bare[clock.isna() & bare.notna()]):
        fields = date_fields(rest)
        first, year = fields["first"], fields["year"]
        if year.max() <= 31 and year.nunique() > 7 and first.min() > 12 and first.nunique() <= 2:
            problem = "may start with a year of two digits. Write it as 2024-03-31 08:15"
            table.refuse(np.isin(codes, fields.index), column, problem)
        contrary = fields.index[fields["second" if dayfirst else "first"] > 12]
        if len(contrary):
            order = (
                f"doesn't start with the {'day' if dayfirst else 'month'}, so other dates may be misread too"
            )
            warn(str(table.fault(int(np.isin(codes, contrary).argmax()), column, order)))
        clock = clock.fillna(_parse_local_form(rest, dayfirst and not fields.empty))
        unread = np.append(clock.isna() & bare.notna(), False)[codes]
        table.refuse(unread, column, "is not a date or time. Write it as 2024-03-31 08:15")
    seconds = np.append(epoch_seconds(clock) - offset, np.nan)  # A blank's code, -1, finds the last.
    universal = bool(zoned.any() and not offset.any())
    return Timestamps(seconds[codes], np.append(offset, 0)[codes], universal, np.append(~zoned, True)[codes])


def _in_usual_forms(text: pd.Series) -> pd.Series:
    """Rewrite SAS's 14MAY24:10:00:00, and a zone's name as its offset."""

    def as_offset(match: re.Match[str]) -> str:
        hours = _ZONE_HOURS.get(match["zone"])
        return match[1] if hours is None else f"{match[1]}{hours:+03d}:00"

    text = text.str.replace(_SAS_DATE, r"\1-\2-\3 ", regex=True).str.replace(
        r" ?(\([A-Za-z ]+\)|\[[\w/]+\])$", "", regex=True
    )
    # Unix's date command puts the year last, where it would part the clock from its offset.
    text = text.str.replace(r"^(.*?) (\d\d?:\d\d\S*(?: [A-Z]{3,5})?) (\d{4})$", r"\1 \3 \2", regex=True)
    named = text.str.contains(r"(?:T|UTC|MES?Z)$")
    text[named] = text[named].str.replace(_ZONE_NAME, as_offset, regex=True)
    return text.str.strip()


def _parsed(text: pd.Series, form: str, dayfirst: bool = False) -> pd.Series:
    """Return NaT for a cell that isn't of the form. That includes one with a zone that wasn't understood."""
    with warnings.catch_warnings(action="ignore"), suppress(OverflowError, ValueError, re.error):
        stamps = pd.to_datetime(text, format=form, dayfirst=dayfirst, errors="coerce")
        if stamps.dt.tz is None:
            return stamps.dt.as_unit("us")
        return pd.Series(pd.NaT, text.index, "datetime64[us]")
    if len(text) < 2:
        return pd.Series(pd.NaT, text.index, "datetime64[us]")
    halves = text.iloc[: len(text) // 2], text.iloc[len(text) // 2 :]  # One cell can make pandas refuse all.
    return pd.concat([_parsed(half, form, dayfirst) for half in halves])


def _parse_local_form(text: pd.Series, dayfirst: bool) -> pd.Series:
    """Read what has the first cell's form in one go, and only the rest cell by cell."""
    form = "ISO8601"
    with warnings.catch_warnings(action="ignore"), suppress(OverflowError, ValueError):
        clock = re.sub(r"\b\d\d?(?=(:\d\d)+ ?[AP]M)", "11", text.iloc[0]).replace("PM", "AM")
        form = guess_datetime_format(clock, dayfirst) or form
    if form.startswith("%m" if dayfirst else "%d") and "%m" in form:
        form = "ISO8601"
    stamps = _parsed(text, form)
    return stamps.fillna(_parsed(text[stamps.isna()], "mixed", dayfirst))
