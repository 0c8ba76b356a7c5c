"""Dates and times of day, as the clock on the wall showed them."""

from __future__ import annotations

import re
import warnings
from collections.abc import Hashable

import numpy as np
import pandas as pd
from pandas.tseries.api import guess_datetime_format

from vrsp_geo.basics.advice import Advice, Option
from vrsp_geo.tables.cells import is_blank, tidy
from vrsp_geo.tables.table import Table

NO_DATE = pd.Timestamp("1900-01-01")
"""The day given to a time that came without one."""

_ZONE = r"(:\d\d(?:\.\d+)?)\s*(?:Z|UTC|[+-]\d\d(?::?\d\d)?)$"


def read_timestamps(
    table: Table, column: Hashable, *, dayfirst: bool | None, need_day: bool
) -> pd.DatetimeIndex:
    """Return a column's timestamps. An offset from UTC is dropped, not applied.

    Dates such as 01/02/2024 are refused only if the caller needs to know the day.
    """
    cells = table.cells(column)
    if cells.dtype.kind == "M":
        return pd.DatetimeIndex(cells).tz_localize(None)
    if cells.dtype.kind in "iuf":
        days = table.numbers(column)
        table.refuse((days < 20_000) | (days > 80_000), column, "is not a date. Write it as 2024-03-31 08:15")
        return pd.to_datetime(days, unit="D", origin="1899-12-30").round("s")  # Excel's day numbers
    codes, distinct = pd.factorize(cells)
    text = pd.Series(distinct.astype("str"))
    untidy = ~text.str.fullmatch(r"[0-9][ -~]*[0-9]")
    text[untidy] = [None if is_blank(cell) else tidy(cell) for cell in text[untidy]]
    text = text.str.replace(_ZONE, r"\1", regex=True).str.replace(
        r"^(?=\d\d?:\d\d)", f"{NO_DATE:%Y-%m-%d} ", regex=True
    )
    stamps = pd.to_datetime(text, format="ISO8601", errors="coerce")

    def refuse(wrong: pd.Series, problem: str) -> None:
        table.refuse(np.append(wrong.to_numpy(bool), False)[codes], column, problem)

    rest = text[stamps.isna() & text.notna()]
    if len(rest):
        parts = rest.str.extract(r"^(\d\d?)([./-])(\d\d?)[./-]\d\d")
        first, second = parts[0].astype(float), parts[2].astype(float)
        if dayfirst is None and ((first > 12).any() or (parts[1] == ".").any()):
            dayfirst = True
        elif dayfirst is None and not (second > 12).any() and need_day:
            unclear = (first.notna() & (first != second)).reindex(text.index, fill_value=False)
            refuse(
                unclear,
                Advice(
                    "could start with the day or the month. Pass ",
                    Option("dayfirst", True),
                    " or ",
                    Option("dayfirst", False),
                ),
            )
        stamps = stamps.fillna(_parsed(rest, bool(dayfirst and first.notna().any())))
        refuse(stamps.isna() & text.notna(), "is not a date or time. Write it as 2024-03-31 08:15")
    return pd.DatetimeIndex(stamps).take(codes, fill_value=pd.NaT)


def _parsed(text: pd.Series, dayfirst: bool) -> pd.Series:
    """Read what has the first cell's form in one go, and only the rest cell by cell."""
    with warnings.catch_warnings(action="ignore"):
        clock = re.sub(r"\b\d\d?(?=(:\d\d)+ ?[AP]M)", "11", text.iloc[0]).replace("PM", "AM")
        form = guess_datetime_format(clock, dayfirst) or "ISO8601"
    if form.startswith("%m" if dayfirst else "%d") and "%m" in form:
        form = "ISO8601"
    stamps = pd.to_datetime(text, format=form, errors="coerce")
    return stamps.fillna(
        pd.to_datetime(text[stamps.isna()], format="mixed", dayfirst=dayfirst, errors="coerce")
    )
