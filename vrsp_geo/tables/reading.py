"""A CSV, TSV, Excel, Parquet or GIS file, or a DataFrame, becomes a `Table`."""

from __future__ import annotations

import csv
import io
import re
from collections.abc import Callable, Hashable, Sequence
from dataclasses import replace
from functools import partial
from itertools import islice
from pathlib import Path
from typing import TypeAlias

import numpy as np
import pandas as pd
import shapely

from vrsp_geo.basics.errors import InputError, NoRowsError, warn
from vrsp_geo.basics.files import FilePath, existing_file, read_bytes
from vrsp_geo.basics.option_hints import Hint, Option
from vrsp_geo.basics.safe_saving.compact_files import is_compact_network
from vrsp_geo.tables.file_formats.encodings import decode
from vrsp_geo.tables.file_formats.excel import XLS_SIGNATURE, XLSX_SIGNATURE, read_sheets
from vrsp_geo.tables.file_formats.gis import is_layer, read_layer
from vrsp_geo.tables.file_formats.layer_choice import ANY_PLACES, WantedLayer
from vrsp_geo.tables.file_formats.parquet import PARQUET_SIGNATURE, read_parquet
from vrsp_geo.tables.table import Table
from vrsp_geo.tables.values.cells import BLANKS, as_unit, is_blank, plain_name, split_header, tidy

TableSource: TypeAlias = FilePath | pd.DataFrame
HeaderTest: TypeAlias = Callable[[Sequence[Hashable]], bool]

_DELIMITERS = ",;\t|"
_NMEA_SENTENCE = re.compile(r"(?m)^\$G[A-Z](?:RMC|GGA|GLL),")
_TITLE_ROWS = 50
_NUMBER = re.compile(r"[+-]?\d[\d.,]*")


def read_table(
    source: TableSource,
    is_header: HeaderTest,
    *,
    encoding: str | None = None,
    decimal: str | None = None,
    sheet: str | None = None,
    layer: str | None = None,
    wanted: WantedLayer = ANY_PLACES,
) -> Table:
    """Read a table whose header is the first row that passes `is_header`.

    Failing that, the header is the first of the fullest rows; a table that starts with two
    numbers has none, and gets the columns 0, 1, 2 and so on. Of a GIS file, the `wanted` layer is read.
    """
    if decimal not in (None, ",", "."):
        raise InputError(f"decimal must be ',' or '.', not {decimal!r}.")
    if isinstance(source, pd.DataFrame):
        table = from_frame(source, "The table")
    elif is_compact_network(file := existing_file(source)):
        raise InputError(
            f"{file} is a saved network, not a table. Open it with network_from_file: its hospitals and "
            "stations are then in network.places."
        )
    elif is_layer(file):
        frame, notes = read_layer(file, layer, encoding, wanted)
        table = replace(from_frame(frame, str(file)), notes=tuple(notes))
    elif (start := read_bytes(file, 4)) == PARQUET_SIGNATURE:
        table = _without_total(from_frame(read_parquet(file), str(file)))
    elif start in (XLSX_SIGNATURE, XLS_SIGNATURE):
        table = _without_total(_from_workbook(read_bytes(file), str(file), is_header, sheet))
    else:
        table = _without_total(from_text(decode(read_bytes(file), str(file), encoding), str(file), is_header))
    if table.frame.empty:
        raise NoRowsError(f"{table.name} has no rows of data.")
    return table.with_decimal(decimal)


def source_name(source: TableSource) -> str:
    """Return what a result calls a table."""
    return "a table" if isinstance(source, pd.DataFrame) else Path(source).name


def _without_total(table: Table) -> Table:
    last = _filled_cells(table.frame.tail(1).to_numpy(object).ravel().tolist())
    if not last or plain_name(last[0]).rstrip(":") not in ("total", "totals", "grand_total"):
        return table
    warn(f"{table.name}, row {table.frame.index[-1]} is a total, and was left out.")
    return replace(table, frame=table.frame.iloc[:-1])


def from_frame(frame: pd.DataFrame, name: str) -> Table:
    index = frame.index
    levels = [level for level in frame.index.names if level is not None and level not in frame.columns]
    if levels:
        frame = frame.copy().reset_index(levels)  # Unconsolidated, a wide frame makes pandas warn.
    elif isinstance(frame.index, pd.DatetimeIndex) and "timestamp" not in frame.columns:
        frame = frame.reset_index(names="timestamp")
    elif frame.index.dtype.kind == "O" and frame.index.names == [None] and "index" not in frame.columns:
        frame = frame.reset_index(names="index")
    if isinstance(frame.columns, pd.MultiIndex):
        frame = frame.set_axis(frame.columns.to_flat_index(), axis=1)
    numbered = pd.DataFrame(frame).set_axis(range(1, len(frame) + 1))
    for at in np.flatnonzero(numbered.dtypes == np.dtype(object)).tolist():
        numbered.isetitem(at, _without_bytes(numbered.iloc[:, at]))
    table = _with_headers(Table(numbered, name, None, index=index), list(frame.columns))
    if (shapes := getattr(frame, "active_geometry_name", None)) not in table.frame.columns or shapes is None:
        return table
    return replace(table, frame=type(frame)(table.frame, geometry=shapes))


def _without_bytes(cells: pd.Series) -> pd.Series:
    """Return a column of bytes as the geometries or the text that it holds."""
    if cells.dtype != object or pd.api.types.infer_dtype(cells) != "bytes":
        return cells
    shapes = shapely.from_wkb(cells.to_numpy(object, na_value=None), on_invalid="ignore")
    if shapely.is_geometry(shapes).any():
        return pd.Series(shapes, cells.index)
    return cells.str.decode("utf-8", "replace")


def _filled_cells(row: Sequence[Hashable]) -> list[Hashable]:
    return [cell for cell in row if not is_blank(cell)]


def _header_row(rows: Sequence[Sequence[Hashable]], is_header: HeaderTest) -> int | None:
    return next((at for at, row in enumerate(rows) if is_header(_filled_cells(row))), None)


def _layout(rows: Sequence[Sequence[Hashable]], header: int | None) -> tuple[int, list[Hashable] | None, str]:
    """Return the row at which the data starts, the headers if there are any, and the title."""
    if header is None:
        header = max(range(len(rows)), key=lambda at: len(_filled_cells(rows[at])))
        if all(_NUMBER.fullmatch(str(cell).strip()) for cell in _filled_cells(rows[header])[:2]):
            start = next(at for at, row in enumerate(rows) if len(_filled_cells(row)) > 1 or at == header)
            return start, None, ""
    title = " ".join(str(cell) for row in rows[:header] for cell in _filled_cells(row))
    names, below = list(rows[header]), rows[header + 1] if header + 1 < len(rows) else ()
    if not (_filled_cells(below) and len(_filled_cells(below)) == sum(bool(as_unit(cell)) for cell in below)):
        return header + 1, names, title
    for at, cell in enumerate(below[: len(names)]):  # A row of units belongs to the header.
        with_unit = f"{names[at]} ({as_unit(cell)})"
        if not split_header(names[at]).unit and split_header(with_unit).unit:
            names[at] = with_unit
    return header + 2, names, title


def _top_rows(lines: list[str], delimiter: str, count: int) -> tuple[list[list[str]], int]:
    """Return the first rows, and the number of lines that they take: a quoted cell may span several."""
    reader = csv.reader((line + "\n" for line in lines), delimiter=delimiter, skipinitialspace=True)
    return list(islice(reader, count)), reader.line_num


def from_text(text: str, name: str, is_header: HeaderTest) -> Table:
    text = text.rstrip("\x1a\r\n\t ").removesuffix("```").rstrip("\r\n")
    if not text:
        raise InputError(f"{name} is empty.")
    if "\r" in text:
        text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    if _NMEA_SENTENCE.search(text[:4096]):
        raise InputError(
            f"{name} is an NMEA log, which isn't read. Convert it to GPX, for instance with GPSBabel."
        )
    if text.lstrip().lower().startswith(("<!doctype html", "<html", "<?xml")):
        raise InputError(f"{name} is a web page or XML, not a table. Did the download fail? Save it as CSV.")
    lines = text.split("\n")
    try:
        tops = {mark: _top_rows(lines, mark, _TITLE_ROWS)[0] for mark in _DELIMITERS}
        headers = {mark: _header_row(rows, is_header) for mark, rows in tops.items()}
        spaced = _top_rows([line.rstrip() for line in lines[:_TITLE_ROWS]], " ", _TITLE_ROWS)[0]
        # Only a header that no other mark gives, over rows of its length, shows that spaces part the cells.
        at = _header_row(spaced, is_header) if set(headers.values()) == {None} else None
        if at is not None and len({len(row) for row in spaced[at:] if row}) == 1:
            tops, headers = {" ": spaced}, {" ": at}

        def fit(mark: str) -> tuple[bool, int, bool]:
            # Of two marks that both split every row, the comma is the one inside numbers.
            split = sum(len(row) > 1 for row in tops[mark])
            return headers[mark] is not None, split, mark != ","

        mark = max(tops, key=fit)
        start, header, title = _layout(tops[mark], headers[mark])
        body = lines[_top_rows(lines, mark, start)[1] :]
        if not body:
            raise NoRowsError(f"{name} has no rows of data.")
        content = "\n".join(body)
        commas = re.search(r'"\s*-?\d[\d.]*,\d' if mark == "," else r",\d", content) is not None
        unquoted = (
            re.sub(rf'(?:^|(?<=[{mark}\n]))"[^"]*"', "", content).split("\n") if '"' in content else body
        )
        read = partial(
            pd.read_csv,
            sep=mark,
            names=range(max(line.count(mark) for line in unquoted) + 1),
            keep_default_na=False,
            na_values=[""],
            skip_blank_lines=False,
            skipinitialspace=True,
            low_memory=False,
        )
        # With decimal commas about, what '1.234' means depends on the other cells.
        frame = read(io.BytesIO(data := content.encode()), dtype="str" if commas else None)
    except (UnicodeError, csv.Error, pd.errors.ParserError, pd.errors.EmptyDataError) as error:
        raise InputError(
            f"{name} can't be read as a table ({error}). Is it cut off, or a quote left open?"
        ) from error
    frame.index += start + 1
    table = _with_headers(Table(frame, name, {";": ",", ",": "."}.get(mark), title=title), header)
    positions = {tidy(cell): at for at, cell in reversed(list(enumerate(map(str, header or ()))))}

    def as_text(column: Hashable) -> pd.Series:
        at = positions.get(str(column))
        if at not in frame or frame[at].dtype.kind == "O":
            return table.frame[column].astype("str")
        return read(io.BytesIO(data), dtype={at: "str"})[at].set_axis(frame.index)

    return replace(table, as_text=as_text)


def _from_workbook(data: bytes, name: str, is_header: HeaderTest, sheet: str | None) -> Table:
    sheets, titles = read_sheets(data, name, sheet)
    sheets = {title: rows for title, rows in sheets.items() if any(map(_filled_cells, rows[:_TITLE_ROWS]))}
    if not sheets:
        raise InputError(
            f"{name} has no filled sheet{f' named {sheet!r}' if sheet else ''}. It has {titles}."
        )
    headers = {title: _header_row(rows[:_TITLE_ROWS], is_header) for title, rows in sheets.items()}
    fitting = [title for title, header in headers.items() if header is not None] or [next(iter(sheets))]
    if len(fitting) > 1:
        problem = f"{name} has several sheets that fit: {fitting}."
        raise InputError(Hint(problem, " Choose one with ", Option("sheet"), ", or save it alone."))
    rows = sheets[fitting[0]]
    start, header, title = _layout(rows[:_TITLE_ROWS], headers[fitting[0]])
    frame = pd.DataFrame(rows[start:], index=range(start + 1, len(rows) + 1))
    return _with_headers(Table(frame, name, None, title=title), header, remarks=True)


def _with_headers(table: Table, header: list[Hashable] | None, *, remarks: bool = False) -> Table:
    """Name the columns, and drop the rows and the nameless columns that hold nothing.

    A value past the last header is a row split wrongly, unless the format allows `remarks` there.
    """
    frame = table.frame.set_axis(range(table.frame.shape[1]), axis=1)
    filled = frame.notna()
    for at in frame.columns[[pd.api.types.is_string_dtype(kind) for kind in frame.dtypes]]:
        filled[at] &= ~frame[at].astype("str").str.strip().str.lower().isin(BLANKS)
    used = filled.any()
    frame = frame[filled.any(axis=1)]
    if header is None:
        frame = frame.loc[:, used]
        return replace(table, frame=frame.set_axis(range(frame.shape[1]), axis=1))
    names = {
        at: tidy(cell) if isinstance(cell, str) else cell
        for at, cell in enumerate(header)
        if not is_blank(cell)
    }
    last = max(names, default=-1)
    for at in frame.columns[used]:
        if at > last and not remarks:
            raise InputError(
                f"{table.name}, row {filled[at].idxmax()}: column {at + 1} holds a value but has no header. "
                "Is there a decimal comma, or a separator inside unquoted text?"
            )
        names.setdefault(at, f"column {at + 1}")
    first: dict[str, int] = {}
    duplicate_headers = set()
    for at in sorted(names):  # A header that comes twice is refused only once its column is needed.
        twin = first.setdefault(plain_name(names[at]), at)
        if twin != at:
            duplicate_headers.add(names[twin])
    order = list(first.values())
    headers = pd.Index([names[at] for at in order], tupleize_cols=False)
    named = frame.reindex(columns=order).set_axis(headers, axis=1)
    return replace(table, frame=named, duplicate_headers=frozenset(duplicate_headers))
