"""A table that may be too large to hold, read a chunk at a time."""

from __future__ import annotations

import re
from collections.abc import Hashable, Iterator
from dataclasses import replace
from itertools import chain
from pathlib import Path
from typing import Any

import pandas as pd

from vrsp_geo.basics.errors import InputError
from vrsp_geo.basics.files import existing_file, read_bytes
from vrsp_geo.basics.limits import MAX_ROW_BYTES
from vrsp_geo.tables.file_formats.encodings import decoded_chunks, marked_encoding
from vrsp_geo.tables.file_formats.excel import XLS_SIGNATURE, XLSX_SIGNATURE
from vrsp_geo.tables.file_formats.gis import is_layer
from vrsp_geo.tables.file_formats.parquet import PARQUET_SIGNATURE, parquet_batches
from vrsp_geo.tables.reading import HeaderTest, TableSource, from_frame, from_text, read_table
from vrsp_geo.tables.table import Table

BYTES, ROWS = 1 << 22, 100_000  # in one chunk

# Only at the start of a cell does a quote open anything. That of 5" hose is a letter like any other.
_QUOTED_CELL, _INNER_QUOTE = r'(?<![^,;\t|\n])"(?:[^"]++|"")*+"', r'(?<=[^,;\t|\n])"'
_WHOLE_ROWS = re.compile(rf'(?:(?:[^"\n]++|{_QUOTED_CELL}|{_INNER_QUOTE})*+\n)*+')


def read_chunks(source: TableSource, is_header: HeaderTest, **options: Any) -> Iterator[Table]:
    """Yield what `read_table` would, in chunks. A workbook or a GIS file comes whole."""
    if not isinstance(source, pd.DataFrame) and not is_layer(file := existing_file(source)):
        start = read_bytes(file, BYTES + 1)
        if start.startswith(PARQUET_SIGNATURE):
            yield from _parquet_chunks(file)
            return
        if len(start) > BYTES and not start.startswith((XLSX_SIGNATURE, XLS_SIGNATURE)):
            yield from _text_chunks(file, start, is_header, options.get("encoding"), options.get("decimal"))
            return
    yield read_table(source, is_header, **options)


def _renumbered(table: Table, rows: int) -> Table:
    """Return a chunk with the numbers that its rows have in the whole."""

    def as_text(column: Hashable) -> pd.Series:
        cells = (table.as_text or table.cells)(column)
        return cells.set_axis(cells.index + rows)

    frame = table.frame.set_axis(table.frame.index + rows)
    return replace(table, frame=frame, as_text=as_text if table.as_text else None)


def _parquet_chunks(file: Path) -> Iterator[Table]:
    rows = 0
    for frame in parquet_batches(file, ROWS):
        yield _renumbered(from_frame(frame, str(file)), rows)
        rows += len(frame)


def _text_chunks(
    file: Path, start: bytes, is_header: HeaderTest, encoding: str | None, decimal: str | None
) -> Iterator[Table]:
    head, rest, rows = "", "", 0
    for chunk in chain(decoded_chunks(file, encoding or marked_encoding(start), BYTES), [None]):
        text = rest + (chunk or "")
        end = len(text) if chunk is None else _last_row_end(text)
        text, rest = text[:end], text[end:]
        if len(rest) > MAX_ROW_BYTES:
            raise InputError(f"{file} has a row of over {MAX_ROW_BYTES / 1e6:g} MB. Is a quote left open?")
        if not text.strip():
            continue
        text = head + text  # The first chunk's title and header go before every other.
        table = from_text(text, str(file), is_header).with_decimal(decimal)
        if len(table.frame):
            yield _renumbered(table, rows)
            head = head or "".join(line + "\n" for line in text.split("\n", 60)[: table.frame.index[0] - 1])
            rows += text.count("\n") - head.count("\n")


def _last_row_end(text: str) -> int:
    """Return where the last whole row ends. A line break between quotes ends none."""
    rows = _WHOLE_ROWS.match(text) if '"' in text else None
    return text.rfind("\n") + 1 if rows is None else rows.end()
