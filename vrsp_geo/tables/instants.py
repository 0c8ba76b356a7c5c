"""Moments in time: exact enough to subtract, and on the local clock."""

from __future__ import annotations

from collections.abc import Hashable, Iterable
from typing import Any, NamedTuple
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError

import numpy as np
import pandas as pd

from vrsp_geo.basics.arrays import Flags, Floats
from vrsp_geo.basics.errors import InputError
from vrsp_geo.tables.table import Table
from vrsp_geo.tables.timestamps import NO_DATE, read_timestamps

DAY = 86_400
_EPOCH = pd.Timestamp("1970-01-01")
_OFFSET = r":\d\d(?:\.\d+)?\s*(?:(Z|UTC|GMT)|([+-])(\d\d):?(\d\d)?)\s*$"
_EXCEL_DAYS = 20_000, 80_000


class Instants(NamedTuple):
    """Seconds since 1970, NaN where blank; and what the clock showed, as seconds ahead of those."""

    seconds: Floats
    offset: Floats
    universal: bool  # whether they came as Unix or UTC time, which tells nothing of the local clock

    def clock(self, zone: ZoneInfo | None = None) -> pd.DatetimeIndex:
        """Return the time on the wall: in `zone` for universal times, and otherwise as it was written."""
        if self.universal and zone is not None:
            return pd.to_datetime(self.seconds, unit="s", utc=True).tz_convert(zone).tz_localize(None)
        return pd.to_datetime(self.seconds + self.offset, unit="s")

    @property
    def undated(self) -> Flags:
        """Flag the times of day that came without a date."""
        return np.asarray(self.seconds < (NO_DATE - _EPOCH).total_seconds() + 2 * DAY)

    def on_days(self, days: Instants) -> Instants:
        """Return the times with those that have no date put on these days."""
        dated = (days.seconds + days.offset) // DAY * DAY + (self.seconds + self.offset) % DAY - self.offset
        return self._replace(seconds=np.where(self.undated, dated, self.seconds))


def time_zone(name: Any) -> ZoneInfo | None:
    """Return the zone of a name such as 'Europe/Lisbon'."""
    try:
        return name if isinstance(name, ZoneInfo | None) else ZoneInfo(str(name))
    except (ZoneInfoNotFoundError, ValueError, OSError):
        raise InputError(f"Unknown timezone {name!r}. Give one such as 'Europe/Lisbon'.") from None


def unix_seconds(numbers: Floats) -> Floats:
    """Return Unix times in seconds, whether they count seconds, or thousandths, millionths or billionths."""
    typical = np.nanmedian(np.abs(numbers)) if np.isfinite(numbers).any() else 0
    return numbers / 1000.0 ** int(np.searchsorted([1e11, 1e14, 1e17], typical))


def read_instants(table: Table, column: Hashable, dayfirst: bool | None) -> Instants:
    """Return a column of dates and times, as text, Excel's day numbers or Unix times."""
    cells, no_offset = table.frame[column], np.zeros(len(table.frame))
    if cells.dtype.kind in "iuf" or _all_numbers(cells):
        numbers = table.numbers(column)
        known = numbers[np.isfinite(numbers)]
        # Seconds from a recording's start may pass for Excel's days, but those lie closer together.
        if not (
            len(known)
            and _EXCEL_DAYS[0] < known.min() <= known.max() < min(_EXCEL_DAYS[1], known.min() + 7300)
            and (known % 1).any()
        ):
            return Instants(unix_seconds(numbers), no_offset, True)
    clock = since_1970(read_timestamps(table, column, dayfirst=dayfirst, need_day=False))
    if cells.dtype.kind == "M":
        if cells.dt.tz is None:
            return Instants(clock, no_offset, False)
        offset = np.nan_to_num(clock - since_1970(cells.dt.tz_convert(None)))
        return Instants(clock - offset, offset, str(cells.dt.tz) == "UTC")
    codes, endings = pd.factorize(
        cells.astype("str")
        .str.strip()
        .str[-24:]
        .str.replace(r"^.*?\d(?=:\d\d)(?::\d\d)+(?:\.\d+)?", ":00", regex=True)
    )
    parts = pd.Series(endings, dtype="str").str.extract(_OFFSET)
    ahead = np.where(parts[1] == "-", -60, 60) * (
        60 * parts[2].astype(float) + parts[3].astype(float).fillna(0)
    )
    offset = np.append(ahead.fillna(0), 0)[codes]
    return Instants(clock - offset, offset, bool(parts.notna().any(axis=None)) and not offset.any())


def _all_numbers(cells: pd.Series) -> bool:
    first = cells.dropna().head(100).astype("str")
    return (
        cells.dtype.kind == "O"
        and len(first) > 0
        and first.str.fullmatch(r"\s*\d+([.,]\d+)?\s*").mean() > 0.5
    )


def since_1970(stamps: Any) -> Floats:
    """Return times on a clock as seconds."""
    return np.asarray((pd.DatetimeIndex(stamps) - _EPOCH).total_seconds(), float)


def likely_dayfirst(table: Table, columns: Iterable[Hashable], notes: list[str]) -> bool | None:
    """Tell whether dates such as 01/02/2024 start with the day. If all fit both, a log's days lie close."""
    text = pd.concat([table.frame[column].astype("str").str[:12].drop_duplicates() for column in columns])
    parts = text.str.extract(r"^\s*(\d\d?)([./-])(\d\d?)[./-]\d\d").dropna()
    first, second = parts[0].astype(int), parts[2].astype(int)
    if (first == second).all():
        return None
    if (first > 12).any() or (second > 12).any() or (parts[1] == ".").any():
        return not (second > 12).any()
    dayfirst = bool(np.ptp(31 * second + first) < np.ptp(31 * first + second))
    notes.append(
        f"The dates were read with the {'day' if dayfirst else 'month'} first, which puts them closest "
        "together."
    )
    return dayfirst
