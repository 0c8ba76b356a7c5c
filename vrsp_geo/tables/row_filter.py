"""``where=``: the rows of a table that a user wants."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from typing import TypeAlias

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from vrsp_geo.basics.arrays import Flags
from vrsp_geo.basics.errors import InputError
from vrsp_geo.basics.option_hints import Hint, Option
from vrsp_geo.tables.table import Table
from vrsp_geo.tables.values.cells import as_id, casefolded
from vrsp_geo.tables.values.header_roles import named_column

Where: TypeAlias = Mapping[str, object] | Callable[[pd.DataFrame], ArrayLike] | None
WHERE = Option("where")

_BOOLEAN_KEYS = {**dict.fromkeys(("true", "yes"), "1"), **dict.fromkeys(("false", "no"), "0")}


def as_key(cell: object) -> str:
    """Return a value in the form in which it is looked up: 3, 3.0 and '03' are one, in any letter case."""
    text = casefolded(str(as_id(cell)))
    return _BOOLEAN_KEYS.get(text, text)


def chosen_rows(table: Table, where: Where) -> Flags:
    """Flag the rows that have a wanted value in each column, or that a function picks."""
    keep = np.ones(len(table.frame), bool)
    if callable(where):
        return keep & _as_row_flags(where(table.frame.copy(deep=False)), table)
    if not isinstance(where, Mapping | None):
        raise InputError(
            Hint(WHERE, f" must be a dict such as {{'Priority': [3, 'E']}} or a function, not {where!r}.")
        )
    for name, wanted in (where or {}).items():
        cells = table.frame[named_column(table, name, "where")]
        if callable(wanted):
            keep &= _as_row_flags(wanted(cells), table)
        else:
            values = wanted if np.iterable(wanted) and not isinstance(wanted, str) else [wanted]
            keys = set(map(as_key, values))
            keep &= cells.isin([cell for cell in cells.dropna().unique() if as_key(cell) in keys]).to_numpy()
    return keep


def nothing_chosen(table: Table, where: Where) -> InputError:
    """Return the error for a choice that leaves no row, with the values that there are."""
    held = ""
    for name in where if isinstance(where, Mapping) else ():
        commonest = table.frame[named_column(table, name, "where")].value_counts().index[:8]
        held += f" {name!r} holds {', '.join(map(str, commonest))}."
    return InputError(Hint(f"No row of {table.name} is chosen by ", WHERE, ".", held))


def _as_row_flags(answer: ArrayLike, table: Table) -> Flags:
    if np.shape(answer) != (len(table.frame),):
        raise InputError(Hint("A function in ", WHERE, " must return True or False for each row."))
    return np.asarray(pd.array(answer, "boolean").fillna(False), bool)
