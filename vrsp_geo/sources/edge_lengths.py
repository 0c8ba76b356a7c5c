"""The lengths of an edge table, checked against its coordinates."""

from __future__ import annotations

import re
from collections.abc import Hashable, Sequence

import numpy as np

from vrsp_geo.basics.arrays import Floats
from vrsp_geo.basics.errors import warn
from vrsp_geo.tables.table import Table
from vrsp_geo.tables.values.cells import plain_name

_UNITS = {"feet": ("ft|feet", 0.3048), "kilometres": ("km", 1000.0), "miles": ("mi|miles", 1609.344)}
_SHORT = 5.0  # metres: over less, coordinates say too little
_WINDING = 2.2  # the most by which even the straighter streets exceed their beelines
_SLACK = 1.12


def _metres(table: Table, column: Hashable) -> Floats:
    for words, size in _UNITS.values():
        if re.search(rf"(^|[_(\[])({words})($|[)\]])", plain_name(column)):
            return table.amounts(column, size)
    return table.amounts(column)


def edge_lengths(
    table: Table,
    columns: Sequence[Hashable],
    drawn: Floats,
    *,
    exact: bool,
    notes: list[str],
    unit: float | None,
) -> Floats:
    """Return the first of the columns that agrees with the `drawn` metres, or else mend it.

    Those are the lines' own if `exact`, otherwise beelines, and NaN without coordinates. `unit` is the metres
    in one of the first column, if something other than its header says so.
    """

    def ratio(metres: Floats) -> float:
        known = (drawn > _SHORT) & (metres > 0)
        return float(np.quantile(metres[known] / drawn[known], 0.25)) if known.any() else 1.0

    own = _metres(table, columns[0]) if unit is None else table.amounts(columns[0], unit)
    if 1 / _SLACK <= (times := ratio(own)) <= (_SLACK if exact else _WINDING):
        if short := int((own < drawn / 2 - _SHORT).sum()):
            warn(
                f"{short:,} edges of {table.name} are under half as long as the distance between their ends."
            )
        return own
    other = next(
        (column for column in columns[1:] if 1 / _SLACK <= ratio(_metres(table, column)) <= _SLACK), None
    )
    likely = next(
        (name for name, (_, size) in _UNITS.items() if 1 / _SLACK <= times * size <= _SLACK**2), None
    )
    if other is not None:
        mended, cure = _metres(table, other), f"{other!r} is used instead"
    elif likely is not None:
        mended, cure = own * _UNITS[likely][1], f"they are read as {likely}"
    else:
        mended, cure = drawn, "lengths are measured from the coordinates"
    notes.append(
        f"The lengths under {columns[0]!r} are {times:.3g} times what the coordinates give, so {cure}."
    )
    warn(notes[-1])
    return mended
