"""Which column of a table of streets says which way they run, and what its codes mean."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Hashable, Mapping
from typing import NamedTuple, TypeAlias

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
OPEN = {"forward": (True, False), "backward": (False, True), "both": (True, True), "closed": (False, False)}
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
_HINTS = r"dir|direc\w*|sens\w*|sentido|flow|traf\w*|travel|way|\w*richt\w*|einbahn\w*"
_OTHER_TRAFFIC = r"\w*(bike|cycle|addr|signal|sign|bus|park|ped|count|digit|side|lane)\w*"


def _plain_code(cell: object) -> str:
    """Return a cell as `_WORDS` spells it."""
    if is_blank(cell):
        return _BLANK
    return "-1" if as_key(cell) == "-1" else plain_name(as_key(cell)).replace("_", "")


def _tells_direction(values: list[object]) -> bool:
    """Tell whether all of some codes are known, and could hardly mean anything but directions."""
    keys = set(map(_plain_code, values))
    has_word_for_it = any(len(key) > 1 and _MEANING.get(key) == "backward" for key in keys) or "ft" in keys
    return keys <= _MEANING.keys() and (has_word_for_it or {"b", "f", "t"} <= keys or {"w", "a"} <= keys)


def oneway_candidates(columns: ColumnRoles) -> dict[Hashable, list[object]]:
    """Return the columns of a few short codes that no role has claimed, likeliest first, with their codes."""
    codes = {
        header: values
        for header, values in columns.free_codes().items()
        if len(values) < len(columns.table.frame) and max(len(str(one)) for one in values) <= _LONGEST_CODE
    }

    def unlikeliness(header: Hashable) -> tuple[bool, ...]:
        return (
            has_word(header, _OTHER_TRAFFIC),
            not has_word(header, _HINTS),
            not _tells_direction(codes[header]),
        )

    return {header: codes[header] for header in sorted(codes, key=unlikeliness)}


def choose_oneway_column(columns: ColumnRoles, given: Codes | None) -> None:
    """Find the one-way column by its codes, where headers fail. `given` are those that a user explained."""
    if "oneway" in columns.named or (
        "oneway" not in columns and columns.take_by_codes("oneway", given or {})
    ):
        return
    codes = oneway_candidates(columns)
    fitting = [
        header
        for header, values in codes.items()
        if _tells_direction(values)
        and not has_word(header, _OTHER_TRAFFIC)
        # Without any hint, -1, 0 and 1 could as well be levels.
        and (has_word(header, _HINTS) or "-1" not in map(_plain_code, values))
    ]
    if "oneway" in columns:
        twins = [
            header for header in fitting if not given and _refines(columns.table, header, columns["oneway"])
        ]
        if twins:
            columns.guess({"oneway": twins[0]}, "it also tells which streets run against their line")
    elif len(fitting) == 1 and re.fullmatch(rf"(({_HINTS}|of|code)_?)+", plain_name(fitting[0])):
        columns.assign("oneway", fitting[0], "its codes are directions")
    elif fitting:
        columns.guess({"oneway": fitting[0]}, "its codes are directions")


def _plain_codes(table: Table, column: Hashable) -> pd.Series:
    codes, cells = pd.factorize(table.cells(column), use_na_sentinel=False)
    return pd.Series(np.array(list(map(_plain_code, cells)), object)[codes], dtype=object)


def _refines(table: Table, column: Hashable, flag: Hashable) -> bool:
    """Tell whether a column gives a direction to just those streets that a yes-or-no flag calls one-way."""
    own, flagged = (_plain_codes(table, one) for one in (column, flag))
    if not flagged.isin(["1", "0", "y", "n", _BLANK]).all():
        return False
    has_direction, is_one_way = own.map(_MEANING).isin(["forward", "backward"]), flagged.isin(["1", "y"])
    return bool((has_direction & is_one_way).sum() > 0.9 * (has_direction | is_one_way).sum())


class _Meanings(NamedTuple):
    """What each code of a column means, beside its others."""

    of_code: dict[str, str]
    guessed: str | None = None  # the code that could also mean something else


def _meanings(counts: Counter[str]) -> _Meanings:
    keys, meaning = set(counts), _MEANING | {_BLANK: "both"}
    is_local_code, could_be_true_and_false = bool({"3", "4"} & keys), keys <= {"t", "f"}
    if is_local_code or could_be_true_and_false:
        return _Meanings({_BLANK: "both"})
    if {"w", "a"} & keys:  # Beside 'with' and 'against', T is 'two-way'.
        return _Meanings(meaning | {"t": "both"})
    two_way = counts[_BLANK] + counts["b"]
    if {"ft", "tf", "fromto", "tofrom"} & keys and 0 < counts["n"] <= two_way:
        # Esri's N is 'no entry'. Where it is the rule and not the exception, it is 'not one-way'.
        is_clear = counts["b"] or 3 * counts["n"] <= two_way
        return _Meanings(meaning | {"n": "closed"}, None if is_clear else "n")
    if "2" in keys:  # It counts the directions, unless another code does for two-way streets.
        is_two_way = counts["2"] > counts["0"] + counts[_BLANK]
        return _Meanings(meaning | {"2": "both" if is_two_way else "backward"}, "2")
    return _Meanings(meaning)


def directions_in(table: Table, column: Hashable, given: Codes | None = None) -> tuple[Flags, Flags]:
    """Flag the rows that may be driven from their start to their end, and those that may be driven back."""
    codes, cells = pd.factorize(table.cells(column), use_na_sentinel=False)
    keys = list(map(_plain_code, cells))
    own = {as_key(value): direction for value, direction in (given or {}).items()}
    if wrong := set(own.values()) - OPEN.keys():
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
    forward, backward = np.array([OPEN[direction or "both"] for direction in directions])[codes].T
    return forward, backward
