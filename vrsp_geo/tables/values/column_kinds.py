"""What kind of values a column holds, whatever its header says."""

from __future__ import annotations

from enum import StrEnum

import pandas as pd

from vrsp_geo.tables.values.cells import as_number, is_blank
from vrsp_geo.tables.values.coordinates import holds_shapes

_SAMPLE = 200  # distinct values
_MONTH = r"(?:jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]*"
_DATE = rf"\d[-/.]\d\d?[-/.]\d\d|\d[ -]?{_MONTH}[-., ]*\d\d|\b{_MONTH}\.? +\d\d?\b.*\d{{4}}|^\d{{8}}t\d"
_CLOCK = r"\d:\d\d|^\d{8}t\d{4}"
_LONGEST_MOMENT = 70  # characters


class ValueKind(StrEnum):
    """The kinds, as `inspect_file` words them."""

    EMPTY = "nothing"
    NUMBERS = "numbers"
    MOMENTS = "dates with times"
    DATES = "dates"
    CLOCKS = "clock times"
    SHAPES = "positions or shapes"
    TEXT = "text"


def distinct_values(cells: pd.Series, most: int) -> list[object]:
    """Return the first so many different values of a column, without blanks."""
    return [cell for cell in cells.dropna().drop_duplicates().head(most + 10) if not is_blank(cell)][:most]


def value_kind(cells: pd.Series) -> ValueKind:
    """Return the kind of most of a column's values."""
    if cells.dtype.name == "geometry":
        return ValueKind.SHAPES
    if not (values := distinct_values(cells, _SAMPLE)):
        return ValueKind.EMPTY
    if cells.dtype.kind in "iufm" or 2 * sum(map(_is_number, values)) > len(values):
        return ValueKind.NUMBERS
    if holds_shapes(cells):
        return ValueKind.SHAPES
    text = pd.Series(list(map(str, values)), dtype="str").str.lower().str.strip()
    has_date, has_clock = (
        text.str.contains(form) & (text.str.len() < _LONGEST_MOMENT) for form in (_DATE, _CLOCK)
    )
    if has_date.mean() > 0.5:
        at_midnight = text.str.contains(r"[ t](?:00?:00(?::00)?(?:\.0+)?(?:z|\+00:00)?|12:00(?::00)? ?am)$")
        return ValueKind.MOMENTS if (has_date & has_clock & ~at_midnight).any() else ValueKind.DATES
    return ValueKind.CLOCKS if text.str.match(r"\d\d?:\d\d").mean() > 0.5 else ValueKind.TEXT


def _is_number(cell: object) -> bool:
    try:
        as_number(cell, ".")
    except ValueError:
        return False
    return True
