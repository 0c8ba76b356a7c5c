"""The cells of an Excel workbook, as the person who typed them sees them."""

from __future__ import annotations

import io
import zipfile
from collections.abc import Hashable
from datetime import time, timedelta

import openpyxl
from openpyxl.cell import Cell
from openpyxl.worksheet.worksheet import Worksheet

from vrsp_geo.basics.errors import InputError
from vrsp_geo.basics.limits import MAX_BYTES
from vrsp_geo.tables.values.cells import cell_seconds

CellRows = list[list[Hashable]]

# A larger workbook is streamed, which doesn't see merged cells. One stray format far off makes a sheet large.
_STREAMED_BYTES, _STREAMED_CELLS = 30_000_000, 1_000_000


def read_sheets(data: bytes, name: str, sheet: str | None) -> tuple[dict[str, CellRows], list[str]]:
    """Return the rows of the named sheet, or else of each visible one; and the titles of all sheets."""
    try:
        size = sum(part.file_size for part in zipfile.ZipFile(io.BytesIO(data)).infolist())
        if size > MAX_BYTES:
            raise ValueError(f"it unpacks to more than {MAX_BYTES / 1e9:g} GB")
        book = openpyxl.load_workbook(io.BytesIO(data), read_only=size > _STREAMED_BYTES, data_only=True)
        sizes = (one.max_row * one.max_column for one in book.worksheets)
        if not book.read_only and any(cells > _STREAMED_CELLS for cells in sizes):
            book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True)
        if sheet is None:
            wanted = [one for one in book.worksheets if one.sheet_state == "visible"]
        else:
            wanted = [one for one in book.worksheets if one.title == sheet]
        return {one.title: _rows(one, book.read_only) for one in wanted}, book.sheetnames
    except (zipfile.BadZipFile, KeyError, OSError, SyntaxError, ValueError) as error:
        raise InputError(
            f"{name} can't be read as an Excel workbook: {error}. Save it again as .xlsx or CSV."
        ) from error


def _shown_value(cell: Cell) -> Hashable:
    """Return a cell's value. Excel stores a typed 1:30 as hours, so that one is read as it is shown."""
    value: Hashable = cell.value
    if isinstance(value, time | timedelta) and "s" not in cell.number_format.lower():
        return "{}:{:02d}".format(*divmod(round((cell_seconds(value) or 0) / 60), 60))
    return value


def _rows(worksheet: Worksheet, streamed: bool) -> CellRows:
    if streamed:
        worksheet.reset_dimensions()  # Some programs write a wrong size.
    rows = [[_shown_value(cell) for cell in row] for row in worksheet.iter_rows()]
    if streamed:
        while rows and all(cell is None for cell in rows[-1]):
            rows.pop()
        width = max(map(len, rows), default=0)
        return [row + [None] * (width - len(row)) for row in rows]
    groups = []
    for left, top, right, bottom in (merged.bounds for merged in worksheet.merged_cells.ranges):
        value = rows[top - 1][left - 1]
        if left == right:  # Merged downward, it holds for each row.
            for row in rows[top:bottom]:
                row[left - 1] = value
        elif value is not None and bottom < len(rows) and _repeats_headers(rows[bottom], left - 1, right):
            groups.append((rows[bottom], slice(left - 1, right), value))
    for row, span, value in groups:  # 'Start' across 'Lat' and 'Lon' makes 'Start Lat' and 'Start Lon'.
        row[span] = [f"{value} {cell}" for cell in row[span]]
    return rows


def _repeats_headers(row: list[Hashable], start: int, stop: int) -> bool:
    return all(isinstance(cell, str) and cell in (*row[:start], *row[stop:]) for cell in row[start:stop])
