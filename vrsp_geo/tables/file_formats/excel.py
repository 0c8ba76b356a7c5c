"""The cells of an Excel workbook, as the person who typed them sees them."""

from __future__ import annotations

import io
import zipfile
from collections.abc import Hashable, Iterable
from contextlib import closing
from datetime import datetime, time, timedelta
from typing import TYPE_CHECKING, NamedTuple

from vrsp_geo.basics.errors import InputError
from vrsp_geo.basics.limits import MAX_CELLS, check_size
from vrsp_geo.tables.values.cells import cell_seconds

if TYPE_CHECKING:
    from openpyxl.cell import Cell

CellRows = list[list[Hashable]]

XLSX_SIGNATURE, XLS_SIGNATURE = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"
_MERGED_UP_TO = 30_000_000  # bytes, unpacked. To see merged cells, openpyxl must hold the whole workbook.


class _MergedCells(NamedTuple):
    """Rows and columns from 0, up to but not including the ends."""

    top: int
    bottom: int
    left: int
    right: int


def read_sheets(data: bytes, name: str, sheet: str | None) -> tuple[dict[str, CellRows], list[str]]:
    """Return the rows of the named sheet, or else of each visible one; and the titles of all sheets."""
    try:
        return (_read_xls if data.startswith(XLS_SIGNATURE) else _read_xlsx)(data, name, sheet)
    except InputError:
        raise
    except Exception as error:  # Both libraries let out errors of any kind on a damaged file.
        raise InputError(
            f"{name} can't be read as an Excel workbook ({error!s:.200}). It may be damaged, or have a "
            "password. Save it again as .xlsx or CSV."
        ) from error


def _read_xlsx(data: bytes, name: str, sheet: str | None) -> tuple[dict[str, CellRows], list[str]]:
    import openpyxl

    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        check_size(name, size := sum(part.file_size for part in archive.infolist()))
        parts = (archive.read(part) for part in archive.namelist() if "worksheets/" in part)
        has_merged = size < _MERGED_UP_TO and any(b"mergeCell " in part for part in parts)
    whole = openpyxl.load_workbook(io.BytesIO(data), data_only=True) if has_merged else None
    with closing(openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True)) as book:
        sheets = {}
        for one in book.worksheets:
            if one.sheet_state == "visible" if sheet is None else one.title == sheet:
                one.reset_dimensions()  # Some programs write a wrong size, and so does one stray format.
                rows = (
                    [_shown(cell.value, cell.number_format) for cell in _filled(row)]
                    for row in one.iter_rows()
                )
                merged = [
                    _MergedCells(cells.min_row - 1, cells.max_row, cells.min_col - 1, cells.max_col)
                    for cells in (whole[one.title].merged_cells.ranges if whole else ())
                ]
                sheets[one.title] = _unmerged(_rectangle(rows, name), merged)
        return sheets, book.sheetnames


def _filled(row: tuple[Cell, ...]) -> tuple[Cell, ...]:
    """Return a row up to its last value."""
    end = len(row)
    while end and row[end - 1].value is None:
        end -= 1
    return row[:end]


def _read_xls(data: bytes, name: str, sheet: str | None) -> tuple[dict[str, CellRows], list[str]]:
    import xlrd

    book = xlrd.open_workbook(
        file_contents=data, formatting_info=True, ragged_rows=True, logfile=io.StringIO()
    )

    def value(cell: xlrd.sheet.Cell) -> Hashable:
        if cell.ctype == xlrd.XL_CELL_DATE:
            style = book.format_map[book.xf_list[cell.xf_index].format_key].format_str
            is_clock = cell.value < 1 or "[h" in style.lower()
            clock = timedelta(seconds=round(86_400 * cell.value, 3))
            return _shown(clock, style) if is_clock else xlrd.xldate_as_datetime(cell.value, book.datemode)
        if cell.ctype == xlrd.XL_CELL_NUMBER:  # The format stores an integer as it does any number.
            return int(cell.value) if cell.value.is_integer() else float(cell.value)
        if cell.ctype == xlrd.XL_CELL_BOOLEAN:
            return bool(cell.value)
        return str(cell.value) if cell.ctype == xlrd.XL_CELL_TEXT else None

    sheets = {
        one.name: _unmerged(
            _rectangle((list(map(value, row)) for row in one.get_rows()), name),
            map(_MergedCells._make, one.merged_cells),
        )
        for one in book.sheets()
        if (one.visibility == 0 if sheet is None else one.name == sheet)
    }
    return sheets, book.sheet_names()


def _shown(value: Hashable, number_format: str | None) -> Hashable:
    """Return a cell's value. Excel stores a typed 1:30 as hours, so that one is read as it is shown."""
    if not isinstance(value, time | timedelta):
        return value
    seconds = cell_seconds(value) or 0
    if "s" not in (number_format or "").lower():
        return "{}:{:02d}".format(*divmod(round(seconds / 60), 60))
    return (datetime.min + value).time() if isinstance(value, timedelta) and 0 <= seconds < 86_400 else value


def _rectangle(ragged: Iterable[list[Hashable]], name: str) -> CellRows:
    """Return rows of one length, up to the last that is filled."""
    rows, width, height = [], 0, 0
    for row in ragged:
        rows.append(row)
        width, height = max(width, len(row)), len(rows) if row else height
        if width * height > MAX_CELLS:
            raise InputError(
                f"A sheet of {name} has more than {MAX_CELLS:,} cells, which is the limit. Delete any value "
                "far from the table, or save it as CSV."
            )
    return [row + [None] * (width - len(row)) for row in rows[:height]]


def _unmerged(rows: CellRows, merged: Iterable[_MergedCells]) -> CellRows:
    groups = []
    for top, bottom, left, right in merged:
        if top >= len(rows) or left >= len(rows[top]):
            continue
        value = rows[top][left]
        if right == left + 1:  # Merged downward, it holds for each row.
            for row in rows[top:bottom]:
                row[left] = value
        elif value is not None and bottom < len(rows) and _repeats_headers(rows[bottom], left, right):
            groups.append((rows[bottom], slice(left, right), value))
    for row, span, value in groups:  # 'Start' across 'Lat' and 'Lon' makes 'Start Lat' and 'Start Lon'.
        row[span] = [f"{value} {cell}" for cell in row[span]]
    return rows


def _repeats_headers(row: list[Hashable], start: int, stop: int) -> bool:
    return all(isinstance(cell, str) and cell in (*row[:start], *row[stop:]) for cell in row[start:stop])
