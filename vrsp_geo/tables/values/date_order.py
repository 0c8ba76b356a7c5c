"""Whether 04/03/2024 starts with the day or the month: settled once, over all the rows that are read."""

from __future__ import annotations

from collections.abc import Hashable, Iterable
from datetime import date, timedelta
from typing import NamedTuple, TypeAlias

import numpy as np
import pandas as pd

from vrsp_geo.basics.errors import InputError, warn
from vrsp_geo.basics.option_hints import Hint, Option, suggest
from vrsp_geo.tables.table import Table

DayFirst: TypeAlias = bool | date | None
"""Whether the day comes first; or, where nobody has said, any day that the rows are known to reach."""

_ASK = Hint("Pass ", Option("dayfirst", True), " or ", Option("dayfirst", False))

_DATE = r"(?:^|[^\w./:-])(?P<first>\d\d?)(?P<mark>[./-])(?P<second>\d\d?)[./-](?P<year>\d\d(?:\d\d)?)(?:\D|$)"
_MONTHS = 12


class _WrittenDate(NamedTuple):
    first: int
    mark: str
    second: int
    year: int


def date_fields(text: pd.Series) -> pd.DataFrame:
    """Return ``first``, ``mark``, ``second`` and ``year`` of the cells with a date that ends in its year."""
    dates = text[text.str.contains(r"(?:^|[^\w./:-])\d\d?[./-]\d\d?[./-]\d\d")]
    codes, distinct = pd.factorize(dates.str.replace(r"\d\d?:\d\d\S*", "", regex=True))
    fields = pd.Series(distinct).str.extract(_DATE).take(codes).set_axis(dates.index).dropna()
    return fields.astype({"first": int, "second": int, "year": int})


class DateOrder:
    """The dates seen so far, in any number of tables."""

    def __init__(self, today: date | None = None) -> None:
        self._recent = {(day.day, day.month) for day in (today, today - timedelta(1))} if today else set()
        self._dates: set[_WrittenDate] = set()
        self._ambiguous: InputError | None = None  # the error for the first date that reads both ways
        self._doubt = ""  # the same without its advice

    def see(self, table: Table, columns: Iterable[Hashable]) -> None:
        """Take note of the dates in some columns."""
        for column in columns:
            if (cells := table.cells(column)).dtype.kind != "O":
                continue
            fields = date_fields(cells.astype("str").reset_index(drop=True)).drop_duplicates()
            self._dates.update(map(_WrittenDate._make, fields.itertuples(index=False)))
            if self._ambiguous is None and len(rows := fields.index[fields["first"] != fields["second"]]):
                problem = "could start with the day or the month"
                self._ambiguous = table.fault(rows[0], column, Hint(f"{problem}. ", _ASK))
                self._doubt = str(table.fault(rows[0], column, problem))

    @property
    def proven(self) -> bool | None:
        """Whether the day comes first, if some date can only be read one way, or is today's in only one."""
        days, months = (
            sum(getattr(one, part) > _MONTHS for one in self._dates) for part in ("first", "second")
        )
        if days or months or any(one.mark == "." for one in self._dates):
            return days >= months
        pairs = {(one.first, one.second) for one in self._dates if one.first != one.second}
        by_day = any((day, month) in pairs for day, month in self._recent)
        by_month = any((month, day) in pairs for day, month in self._recent)
        return by_day if by_day != by_month else None

    @property
    def is_open(self) -> bool:
        """Whether the order matters, and nothing has shown it."""
        return self._ambiguous is not None and self.proven is None

    def refuse_if_open(self) -> None:
        """Raise the error that asks for the order."""
        if self._ambiguous is not None and self.is_open:
            raise self._ambiguous

    def guess(self, notes: list[str], *, by_custom: bool) -> bool:
        """Return the order that puts the dates closest together, or else the local custom, with a warning."""
        first, second, year = np.array([(one.first, one.second, one.year % 100) for one in self._dates]).T
        by_day, by_month = (
            np.ptp(372 * year + 31 * month + day) for day, month in ((first, second), (second, first))
        )
        dayfirst = by_custom if by_day == by_month else bool(by_day < by_month)
        why = "as is usual there" if by_day == by_month else "which puts them closest together"
        notes.append(f"The dates were read with the {'day' if dayfirst else 'month'} first, {why}.")
        warn(suggest(f"{self._doubt} {notes[-1]} Confirm or change that with ", "dayfirst", dayfirst))
        return dayfirst
