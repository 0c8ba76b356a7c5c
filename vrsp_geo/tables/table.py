"""A table that knows where it came from, so that an error can name the file, row and column."""

from __future__ import annotations

import re
from collections.abc import Callable, Hashable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd
from pandas.api.types import is_bool_dtype, is_numeric_dtype, is_timedelta64_dtype

from vrsp_geo.basics.arrays import Flags, Floats, Objects
from vrsp_geo.basics.errors import InputError
from vrsp_geo.basics.option_hints import Hint, Option, hint_in
from vrsp_geo.basics.units import SECONDS_IN, unit_seconds
from vrsp_geo.tables.values.cells import (
    as_id,
    as_number,
    cell_seconds,
    decimal_marks,
    has_hours,
    hashable_cells,
    is_blank,
    listed,
    plain_name,
    split_header,
    tidy,
)

_COLUMNS_SHOWN = 60
_LONG_FOR_A_STREET = 900  # seconds
_INTEGER = re.compile(r"(?:0|-?[1-9][0-9]{0,18})(?:[.,]0)?")


@dataclass(frozen=True, eq=False)
class Table:
    """A frame whose index holds the rows' numbers as a spreadsheet shows them."""

    frame: pd.DataFrame
    name: str
    decimal: str | None = "."  # what settles '1,234' unless other cells do
    decimal_is_given: bool = False
    title: str = ""  # the text above the header
    clock: str | None = None  # what settles '02:10:00'
    duplicate_headers: frozenset[Hashable] = frozenset()  # headers that stood over several, different columns
    index: pd.Index | None = None  # the rows' own labels, where they came as a frame
    as_text: Callable[[Hashable], pd.Series] | None = None  # for a text file: a column as it was written
    notes: tuple[str, ...] = ()  # on the choice of a layer

    def with_unit(self, unit: str | None) -> tuple[Table, str | None]:
        """Take a caller's unit if it tells how to read clock times. Return the table, and any other unit."""
        return (replace(self, clock=unit), None) if unit in ("mm:ss", "h:mm:ss") else (self, unit)

    def with_decimal(self, decimal: str | None) -> Table:
        """Take a caller's decimal mark, if there is one."""
        return replace(self, decimal=decimal, decimal_is_given=True) if decimal else self

    def cells(self, column: Hashable) -> pd.Series:
        """Return a column, unless it can't be told which is meant."""
        if column in self.duplicate_headers:
            raise InputError(
                f"{self.name} has two columns named {plain_name(column)!r}. Rename or remove one."
            )
        return self.any_cells(column)

    def any_cells(self, column: Hashable) -> pd.Series:
        """Return the first column under a header."""
        return hashable_cells(self.frame[column])

    def head(self, count: int) -> Table:
        """Return the table with only its first rows."""
        return replace(self, frame=self.frame.head(count))

    def rows(self, keep: Flags) -> Table:
        """Return the table with only these rows."""
        return self if keep.all() else replace(self, frame=self.frame[keep])

    def fault(self, row: int, column: Hashable, problem: str) -> InputError:
        """Return the error for the cell in the row at this position."""
        cell = self.frame[column].iloc[row]
        shown = "the cell" if pd.isna(cell) is True else repr(str(cell)[:60])
        return InputError(
            Hint(f"{self.name}, row {self.frame.index[row]}, column {column!r}: {shown} ", problem, ".")
        )

    def refuse(self, wrong: Flags, column: Hashable, problem: str) -> None:
        """Raise the error for the first of the flagged cells, if there is one."""
        if wrong.any():
            raise self.fault(int(wrong.argmax()), column, problem)

    def lacks(self, *needed: str | Option) -> InputError:
        """Return the error for a table without the columns that it needs."""
        headers = listed(self.frame.columns, _COLUMNS_SHOWN)
        return InputError(Hint(f"{self.name} needs ", *needed, f". Its columns are {headers}."))

    @cached_property
    def _decimal(self) -> str | None:
        if self.decimal_is_given:
            return self.decimal
        marks: set[str] = set()
        for _, column in self.frame.items():
            if not is_numeric_dtype(column):
                marks |= decimal_marks(hashable_cells(column.head(20_000)).drop_duplicates())
            elif column.dtype.kind == "f" and (column % 1 > 0).any():
                marks.add(".")
        if not marks:
            return self.decimal
        return marks.pop() if len(marks) == 1 else None

    def _map_cells(
        self, column: Hashable, convert: Callable[[object], object], blank: object, dtype: type
    ) -> Objects:
        codes, cells = pd.factorize(self.cells(column))
        values: Objects = np.full(len(cells) + 1, blank, dtype)  # An empty cell's code, -1, finds the last.
        for code, cell in enumerate(cells):
            try:
                if not is_blank(cell):
                    values[code] = convert(cell)
            except ValueError as error:
                raise self.fault(int((codes == code).argmax()), column, hint_in(error)) from None
        return np.asarray(values[codes])

    def _number(self, cell: object) -> float:
        # With no sign of decimal commas anywhere, '1.234' is what it looks like.
        lone_point = (
            isinstance(cell, str) and "." in cell and not self.decimal_is_given and not self._has_commas
        )
        return as_number(cell, "." if lone_point else self._decimal)

    @cached_property
    def _has_commas(self) -> bool:
        text = self.frame.select_dtypes(exclude="number")
        return any(
            column.astype("str").str.fullmatch(r"\s*-?[\d.]+,\d+\s*").any() for _, column in text.items()
        )

    def numbers(self, column: Hashable, scale: float = 1.0, *, durations: bool = False) -> Floats:
        """Return a column's numbers times `scale`, with NaN for blanks.

        With `durations`, a cell may also carry a unit of its own, and then gives seconds.
        """
        cells = self.cells(column)
        if is_numeric_dtype(cells) and not is_bool_dtype(cells):
            return np.asarray(cells.to_numpy(float, na_value=np.nan) * scale)
        if durations and is_timedelta64_dtype(cells):
            return np.asarray(cells.dt.total_seconds())

        def convert(cell: object) -> float:
            seconds = cell_seconds(cell) if durations else None
            return self._number(cell) * scale if seconds is None else seconds

        values = self._map_cells(column, convert, np.nan, float)
        return self._undo_excel_hours(column, values) if durations else values

    def _undo_excel_hours(self, column: Hashable, seconds: Floats) -> Floats:
        """Undo Excel's reading of a typed 2:10 as 02:10:00, if the caller or the header asks for that."""
        clocks = self._map_cells(column, has_hours, False, bool)
        suspect = seconds[clocks]
        if not len(suspect) or (suspect % 60).any() or np.median(suspect) < _LONG_FOR_A_STREET:
            return seconds
        clock = self.clock or ("mm:ss" if re.search(r"(?<![\w:])mm?:ss", str(column).lower()) else None)
        if clock is None:
            ask = Hint("If so pass ", Option("unit", "mm:ss"), ", else ", Option("unit", "h:mm:ss"))
            self.refuse(clocks, column, Hint("may be minutes that Excel took for hours. ", ask))
        return np.where(clocks & (clock == "mm:ss"), seconds / 60, seconds)

    def amounts(self, column: Hashable, scale: float = 1.0, *, durations: bool = False) -> Floats:
        """Return `numbers`, refusing any that is negative or infinite."""
        values = self.numbers(column, scale, durations=durations)
        self.refuse(values < 0, column, "is negative")
        self.refuse(np.isinf(values), column, "is infinite")
        return values

    def unit(self, column: Hashable, given: str | None, fallback: str = "s") -> str:
        """Return a column's unit of time: the one given, else the header's, else `fallback`."""
        written = split_header(column).unit
        if written not in SECONDS_IN:
            return given or fallback
        if given and unit_seconds(given) != SECONDS_IN[written]:
            problem = f" contradicts the header {column!r}. Change one of them."
            raise InputError(Hint(f"{self.name}: ", Option("unit", given), problem))
        return written

    def ids(self, column: Hashable, *, required: bool = True) -> Objects:
        """Return a column's ids: integers where all are whole numbers, else objects with None for blanks."""
        cells = self.cells(column)
        if cells.dtype.kind in "iu" and not cells.hasnans:
            return np.asarray(cells.to_numpy(np.int64))
        values = self._map_cells(column, as_id, None, object)
        if required:
            self.refuse(pd.isna(values), column, "is empty, but an id is needed")
        texts = {one for one in pd.unique(values) if isinstance(one, str)}
        grouped = re.compile(rf"[1-9]\d{{0,2}}([ ,'’{'.' if self.decimal == ',' else ''}]\d{{3}})+")
        if texts and all(map(grouped.fullmatch, texts)):  # A spreadsheet has put in thousands separators.
            values = np.array(
                [int(re.sub(r"\D", "", one)) if one in texts else one for one in values], object
            )
        all_whole = pd.api.types.infer_dtype(values, skipna=False) == "integer"
        return values.astype(np.int64) if all_whole else values

    def labels(self, column: Hashable) -> Objects:
        """Return a column's values as they were given, with None for blanks.

        In a text file they are integers if all are written as such, and otherwise text: 007 keeps its zeros.
        """
        cells = self.cells(column)
        if self.as_text is None:
            whole = cells.dtype.kind == "f" and cells.hasnans and not (cells.dropna() % 1).any()
            return np.asarray((cells.astype("Int64") if whole else cells).to_numpy(object, na_value=None))
        codes, distinct = pd.factorize(self.as_text(column).loc[cells.index])
        texts = [tidy(text).removeprefix("'") or None for text in distinct]
        all_whole = all(_INTEGER.fullmatch(text) for text in texts if text)
        values = [int(re.split("[.,]", text)[0]) if text and all_whole else text for text in texts]
        return np.asarray(np.array([*values, None], object)[codes])

    def texts(self, column: Hashable) -> Objects:
        """Return a column as text, with None for blanks."""
        return self._map_cells(
            column, lambda cell: tidy(cell) if isinstance(cell, str) else str(as_id(cell)), None, object
        )
