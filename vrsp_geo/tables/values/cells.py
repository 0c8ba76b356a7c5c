"""What one header or one cell means."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Hashable, Iterable
from datetime import time, timedelta
from decimal import Decimal
from functools import lru_cache
from itertools import islice
from typing import NamedTuple, TypeVar

import numpy as np
import pandas as pd

from vrsp_geo.basics.option_hints import Hint, Option
from vrsp_geo.basics.units import SECONDS_IN, parse_duration

Cell = TypeVar("Cell")

BLANKS = frozenset({"", "-", "--", "–", "—", "na", "n/a", "#n/a", "nan", "null", "none"})
_INVISIBLE = dict.fromkeys(map(ord, "\0\ufeff\u200b\u200e\u200f\u202a\u202b\u202c"))
_FULL_WIDTH = {code + 0xFEE0: code for code in range(0x21, 0x7F)}
_OTHER_UNITS = dict.fromkeys(("km/h", "kmh", "km_h", "kph"), "kph") | {"mph": "mph", "m/s": "m/s", "km": "km"}
_UNIT = "|".join(map(re.escape, sorted([*SECONDS_IN, *_OTHER_UNITS], key=len, reverse=True)))
_WITH_UNIT = re.compile(rf"(.+?)(?:[\s_,]+in)?[\s_,(\[]+(?:in )?({_UNIT})(?:\^?2)?[)\]]?")
# Only brackets that change no number. Any other may hold a unit that isn't known, so it stays in the name.
_REMARK = re.compile(r"_?[(\[](?:(?:hh?:)?mm?:ss|wgs_?84|dd|deg|(?:decimal_)?degrees|°)[)\]]$")
_GROUPED = re.compile(r"[+-]?[1-9]\d{0,2}([.,])\d{3}")
_MANY_GROUPS = re.compile(r"[+-]?[1-9]\d{0,2}([.,])\d{3}(?:\1\d{3})+")
_GROUPS_AND_DECIMALS = re.compile(r"[+-]?\d{1,3}([.,])\d{3}(?:\1\d{3})*[.,]\d+")


class Header(NamedTuple):
    """A column's name in a plain form, and the unit written beside it."""

    name: str
    unit: str | None


def tidy(text: str) -> str:
    """Return text without padding and invisible marks, in one Unicode form."""
    if text.isascii():
        return text.strip().strip("\0 ")
    return unicodedata.normalize("NFC", text.translate(_INVISIBLE).replace("\xa0", " ").strip())


def plain_name(header: Hashable) -> str:
    """Return a header in lower case, with underscores between its words."""
    text = re.sub(r"(?<=[a-z]{2})(?=[A-Z][a-z])", "_", tidy(str(header)))
    return re.sub(r"[\s_.\-]+", "_", unicodedata.normalize("NFKC", text).casefold()).strip("_")


@lru_cache(maxsize=4096)
def split_header(header: Hashable) -> Header:
    """Split a header into its name and its unit.

    >>> split_header("Travel Time (min)"), split_header("variance_min2").unit
    (Header(name='travel_time', unit='min'), 'min')
    """
    name = plain_name(header)
    if match := _WITH_UNIT.fullmatch(name.replace("_", " ").replace("km h", "kmh")):
        return Header(plain_name(match[1]), _OTHER_UNITS.get(match[2], match[2]))
    return Header(_REMARK.sub("", name), None)


def as_unit(cell: object) -> str | None:
    """Return the unit that a cell holds, such as 'min' or '[km/h]', if it holds only that."""
    unit = re.fullmatch(
        rf"[(\[]?((?:{_UNIT}|deg|degrees|°)(?:\^?2|²)?)[)\]]?", tidy(str(cell)).translate(_FULL_WIDTH).lower()
    )
    return unit[1] if unit else None


def is_blank(cell: object) -> bool:
    """Tell whether a cell holds nothing, or one of the usual marks for nothing."""
    return tidy(cell).lower() in BLANKS if isinstance(cell, str) else pd.isna(cell) is True


def hashable_cells(cells: pd.Series) -> pd.Series:
    """Return a column with any lists and records in it as text, so that its values can be compared."""
    if cells.dtype != object or not pd.api.types.infer_dtype(cells).startswith(("mixed", "unknown")):
        return cells

    def plain(cell: object) -> object:
        if isinstance(cell, np.ndarray):
            return str(cell.tolist())
        return str(cell) if isinstance(cell, list | set | dict | bytes) else cell

    return pd.Series(list(map(plain, cells)), cells.index, object, cells.name)


def listed(values: Iterable[object], most: int = 8) -> str:
    """Return some headers or values for a message.

    >>> listed(["a", 1, "c"], 2)
    "'a', '1', …"
    """
    shown = [repr(str(value)[:40]) for value in islice(values, most + 1)]
    return ", ".join(shown[:most] + ["…"] * (len(shown) > most))


def as_id(cell: Cell) -> Cell | int | str:
    """Return an id as an integer where it is one, however it was stored.

    >>> as_id("123.0"), as_id(123.0), as_id(" A1 ")
    (123, 123, 'A1')
    """
    if isinstance(cell, str):
        text = tidy(cell)
        whole = re.fullmatch(r"'?([+-]?[0-9]{1,18})(?:[.,]0{1,2})?", text)
        return int(whole[1]) if whole else text
    if isinstance(cell, np.integer) or (isinstance(cell, float) and cell.is_integer()):
        return int(cell)
    return cell


def decimal_marks(cells: Iterable[object]) -> set[str]:
    """Return the marks that some cell can only be using as a decimal mark."""
    marks = set()
    for cell in cells:
        if isinstance(cell, str) and re.fullmatch(r"[+-]?[\d.,' ]*[.,]\d+", text := tidy(cell)):
            if groups := _MANY_GROUPS.fullmatch(text):
                marks.add("," if groups[1] == "." else ".")
            elif not _GROUPED.fullmatch(text):
                marks.add(text.rstrip("0123456789")[-1])
    return marks


def as_number(cell: object, decimal: str | None) -> float:
    """Return a cell's number, or raise `ValueError` with the reason. `decimal` settles '1,234'."""
    if not isinstance(cell, str):
        if isinstance(cell, bool) or not isinstance(cell, int | float | np.number | Decimal):
            raise ValueError("is not a number")
        return float(cell)
    text = tidy(cell).translate(_FULL_WIDTH).lstrip("'").replace("−", "-")
    text = re.sub(r"(?<=\d)[ '’\u202f](?=\d{3}(?!\d))", "", text)
    if grouped := _GROUPED.fullmatch(text):
        if decimal is None:
            ask = Hint("Pass ", Option("decimal", ","), " or ", Option("decimal", "."))
            raise ValueError(
                Hint("could be a decimal or thousands. ", ask, " to say which mark is the decimal one")
            )
        if grouped[1] != decimal:
            text = text.replace(grouped[1], "")
    elif grouped := _MANY_GROUPS.fullmatch(text) or _GROUPS_AND_DECIMALS.fullmatch(text):
        text = text.replace(grouped[1], "")
    try:
        return float(text.replace(",", ".").replace("_", "?"))
    except ValueError:
        raise ValueError("is not a number") from None


def cell_seconds(cell: object) -> float | None:
    """Return the seconds in a cell that carries its own unit, such as '1:30' or '45 s'."""
    if isinstance(cell, str):
        return parse_duration(tidy(cell).replace(",", "."))
    if isinstance(cell, timedelta):
        return cell.total_seconds()
    if isinstance(cell, time):
        return 3600 * cell.hour + 60 * cell.minute + cell.second + cell.microsecond / 1e6
    return None


def has_hours(cell: object) -> bool:
    """Tell whether a cell is a clock reading with hours, minutes and seconds."""
    return isinstance(cell, time | timedelta) or (isinstance(cell, str) and cell.count(":") == 2)


def casefolded(name: str) -> str:
    """Return a name in the form in which names are compared: any letter case, any spacing."""
    return " ".join(tidy(name).casefold().split())
