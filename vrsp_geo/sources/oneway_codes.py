"""Which column of a table of streets says which way they run, and what its codes mean."""

from __future__ import annotations

from collections import Counter
from collections.abc import Hashable, Mapping
from typing import TypeAlias

import numpy as np
import pandas as pd

from vrsp_geo.basics.arrays import Flags
from vrsp_geo.basics.errors import InputError, warn
from vrsp_geo.basics.option_hints import Hint, Option
from vrsp_geo.tables.column_roles import ColumnRoles
from vrsp_geo.tables.row_filter import as_key
from vrsp_geo.tables.table import Table
from vrsp_geo.tables.values.cells import is_blank, plain_name
from vrsp_geo.tables.values.header_roles import has_word

Codes: TypeAlias = Mapping[str, str] | Mapping[int, str] | Mapping[str | int, str]
"""What the values in a user's column stand for, as in ``{4: "forward", "B": "both"}``."""

ONEWAY = (
    "one_way",
    "oneway_dir",
    "onewaydir",
    "dir_travel",
    "trafdir",
    "traffic_direction",
    "flow_direction",
    "travel_direction",
    "directed",
    "dir_flag",
    "*oneway|one_way",
)

# Whether a row may be driven forward, and backward.
_OPEN = {"forward": (True, False), "backward": (False, True), "both": (True, True), "closed": (False, False)}
_WORDS = {
    "forward": "ft fromto f y 1 w with forward forwards positive oneway indirection direct sensdirect",
    "backward": "tf tofrom t -1 a against backward backwards reverse reversed negative inoppositedirection "
    "inverse sensinverse",
    "both": "b both n 0 2 twoway bidirectional bothdirections bothways tw unknown u alternating "
    "double doublesens",
    "closed": "closed x p reversible",
}
_MEANING = {word: direction for direction, words in _WORDS.items() for word in words.split()}
_BLANK, _LONGEST_CODE = "", 25
_HINTS = r"dir|direc\w*|sens\w*|sentido|flow|traffic|travel|way|\w*richt\w*|einbahn\w*"


def _plain_code(cell: object) -> str:
    """Return a cell as `_WORDS` spells it."""
    if is_blank(cell):
        return _BLANK
    return "-1" if as_key(cell) == "-1" else plain_name(as_key(cell)).replace("_", "")


def _tells_direction(values: list[object]) -> bool:
    """Tell whether all of some codes are known, and one can hardly mean anything but 'against the line'."""
    keys = set(map(_plain_code, values))
    against = {key for key in keys if _MEANING.get(key) == "backward"}
    return keys <= _MEANING.keys() and (
        any(len(key) > 1 for key in against) or {"b", "f", "t"} <= keys or "ft" in keys
    )


def choose_oneway_column(columns: ColumnRoles, given: Codes | None) -> list[Hashable]:
    """Find the one-way column by its codes, where headers fail. Return those that might be it, best first."""
    codes = columns.free_codes()
    if "oneway" in columns.named:
        return []
    if "oneway" not in columns and columns.take_by_codes("oneway", given or {}):
        return []
    telling = [header for header, values in codes.items() if _tells_direction(values)]
    hinted = [header for header in telling if has_word(header, _HINTS)]
    # Without any hint, -1, 0 and 1 could as well be levels.
    fitting = hinted or [header for header in telling if "-1" not in map(_plain_code, codes[header])]
    if "oneway" in columns:
        own = {_MEANING.get(_plain_code(cell)) for cell in columns.table.cells(columns["oneway"]).unique()}
        if fitting and own <= {"forward", "both", None} and not given:
            columns.guess({"oneway": fitting[0]}, "it also tells which streets run against their line")
    elif len(hinted) == 1:
        columns.assign("oneway", hinted[0], "its codes are directions")
    elif fitting:
        columns.guess({"oneway": fitting[0]}, "its codes are directions")
    brief = [
        header
        for header, values in codes.items()
        if len(values) < len(columns.table.frame) and max(len(str(one)) for one in values) <= _LONGEST_CODE
    ]
    return sorted(brief, key=lambda header: (not has_word(header, _HINTS), header not in telling))


def _meanings(counts: Counter[str]) -> tuple[dict[str, str], str | None]:
    """Return what each code means beside the others, and the one code whose meaning is a guess."""
    keys, meaning = set(counts), _MEANING | {_BLANK: "both"}
    if {"3", "4"} & keys or (keys <= {"t", "f"} and _BLANK not in keys):
        return {
            _BLANK: "both"
        }, None  # The first are a local code; the second, true and false, or to and from.
    if {"w", "a"} & keys:  # Beside 'with' and 'against', T is 'two-way'.
        return meaning | {"t": "both"}, None
    two_way = counts[_BLANK] + counts["b"]
    if {"ft", "tf", "fromto", "tofrom"} & keys and 0 < counts["n"] <= two_way:
        # Esri's N is 'no entry'. Where it is the rule and not the exception, it is 'not one-way'.
        is_clear = counts["b"] or 3 * counts["n"] <= two_way
        return meaning | {"n": "closed"}, None if is_clear else "n"
    if "2" in keys:  # It counts the directions, unless another code does for two-way streets.
        is_two_way = counts["2"] > counts["0"] + counts[_BLANK]
        return meaning | {"2": "both" if is_two_way else "backward"}, "2"
    return meaning, None


def directions_in(table: Table, column: Hashable, given: Codes | None = None) -> tuple[Flags, Flags]:
    """Flag the rows that may be driven from their start to their end, and those that may be driven back."""
    codes, cells = pd.factorize(table.cells(column), use_na_sentinel=False)
    keys = list(map(_plain_code, cells))
    own = {as_key(value): direction for value, direction in (given or {}).items()}
    if wrong := set(own.values()) - _OPEN.keys():
        raise InputError(f"A direction is 'forward', 'backward', 'both' or 'closed', not {wrong.pop()!r}.")
    meaning, guessed = _meanings(Counter(np.array(keys, object)[codes]))
    directions = [own.get(as_key(cell), meaning.get(key)) for cell, key in zip(cells, keys, strict=True)]
    ask = Hint(
        "Say what each value means with ",
        Option("directions"),
        ", as 'forward', 'backward', 'both' or 'closed'",
    )
    unknown = np.array([direction is None for direction in directions])
    table.refuse(unknown[codes], column, Hint("is no direction that is known. ", ask))
    if guessed is not None and guessed not in own:
        guess = f"{table.name}: {guessed.upper()!r} under {column!r} was taken to mean {meaning[guessed]!r}. "
        warn(Hint(guess, ask, "."))
    forward, backward = np.array([_OPEN[direction or "both"] for direction in directions])[codes].T
    return forward, backward
