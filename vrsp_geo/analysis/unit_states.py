"""What a table of units says of each: whether it is free, when it can leave, and which way it is driving."""

from __future__ import annotations

import re
from collections.abc import Hashable
from typing import NamedTuple

import numpy as np

from vrsp_geo.basics.arrays import Flags, Floats, Objects
from vrsp_geo.basics.errors import InputError, warn
from vrsp_geo.basics.option_hints import Hint, Option
from vrsp_geo.basics.units import unit_seconds
from vrsp_geo.tables.row_filter import as_key
from vrsp_geo.tables.table import Table
from vrsp_geo.tables.values.cells import listed, plain_name
from vrsp_geo.tables.values.column_kinds import distinct_values
from vrsp_geo.tables.values.header_roles import has_word, named_column

NOT_AVAILABLE = "It is not available"

# The first that fits wins, so that 'not available' is not taken for 'available'.
_STATUS_WORDS = (
    (False, r"^(0|n|f)$|^(not|non|un)_?(avail|free|ready|staffed)|out_of_service|^oos$|^off|busy|committed"),
    (
        True,
        r"^(1|y|t|av)$|avail|free|ready|idle|clear|standby|in_service|in_quarters|(in|at)_station|returning",
    ),
    (False, r"assigned|dispatched|en_?route|responding|scene|arrived|transport|hospital|maintenance|on_call"),
)
_STATUS_HEADERS = "status|available|availability|avail|busy|free|in_service|committed"
_COMPASS = re.findall(r"\w+", "n nne ne ene e ese se sse s ssw sw wsw w wnw nw nnw")


class UnitColumns(NamedTuple):
    """The headers that a user has named. False for `available` says that every unit is."""

    available: str | bool | None
    delay: str | None
    heading: str | None


class UnitStates(NamedTuple):
    """By unit."""

    problem: Objects  # why it can't be sent; None if it can
    delay: Floats
    heading: Floats  # NaN for one that stands


def read_unit_states(table: Table | None, count: int, named: UnitColumns) -> UnitStates:
    """Read the columns that were named, and warn of a status that wasn't."""
    states = UnitStates(np.full(count, None), np.zeros(count), np.full(count, np.nan))
    given = {option: name for option, name in named._asdict().items() if name not in (None, False)}
    if table is None:
        if given:
            raise InputError(
                Hint(Option(next(iter(given))), " names a column, so give the units as a table.")
            )
        return states
    column = {option: named_column(table, str(name), option) for option, name in given.items()}
    if "available" in column:
        texts = table.texts(column["available"])
        busy = ~_are_free(table, column["available"])
        states.problem[busy] = [
            f"{NOT_AVAILABLE} ({column['available']}: {text or 'blank'})." for text in texts[busy]
        ]
    elif named.available is None:
        _warn_of_status(table, column.get("delay"))
    if "delay" in column:
        seconds = table.amounts(
            column["delay"], unit_seconds(table.unit(column["delay"], None)), durations=True
        )
        states.delay[:] = np.nan_to_num(seconds)
    if "heading" in column:
        states.heading[:] = _headings(table, column["heading"])
    return states


def _is_free(status: object) -> bool | None:
    """Tell what a status says; None if that isn't known."""
    key = plain_name(as_key(status))
    return next((is_free for is_free, words in _STATUS_WORDS if re.search(words, key)), None)


def _are_free(table: Table, column: Hashable) -> Flags:
    """A blank is not free: nobody knows that it is."""
    said = [text is not None and _is_free(text) for text in table.texts(column)]
    problem = "is no status that is known. Give a column of true and false, for whether a unit is free"
    table.refuse(np.array([one is None for one in said]), column, problem)
    if (
        has_word(column, "busy|committed|unavailable")
        and table.cells(column).dropna().map(as_key).isin(["0", "1"]).all()
    ):
        raise InputError(
            Hint(
                Option("available"), f" takes true for a free unit, and {column!r} seems to say the opposite."
            )
        )
    return np.array(said, bool)


def _warn_of_status(table: Table, used: Hashable | None) -> None:
    for header in table.frame.columns.drop([] if used is None else [used]):
        values = distinct_values(table.any_cells(header), 12)
        says = [_is_free(value) for value in values]
        in_words = [said for said, value in zip(says, values, strict=True) if len(as_key(value)) > 1]
        by_values = False in in_words and None not in says
        # Stations that are all 'Active' have a status too, but it tells none from another.
        by_header = has_word(header, _STATUS_HEADERS) and (len(values) > 1 or False in says)
        if by_values or by_header:
            shown = listed(values, 4)
            problem = f"The units' column {header!r} looks like a status ({shown}), but all were ranked."
            advice = Hint(
                " To rank only the free ones, pass ",
                Option("available", header),
                "; to rank all, ",
                Option("available", False),
            )
            warn(Hint(problem, advice, "."))
            return


def _headings(table: Table, column: Hashable) -> Floats:
    def degrees(text: str | None) -> float:
        if text is None:
            return np.nan
        if text.lower() in _COMPASS:
            return 22.5 * _COMPASS.index(text.lower())
        try:
            return float(text.removesuffix("°").replace(",", "."))
        except ValueError:
            return np.inf

    values = np.array(list(map(degrees, table.texts(column))), float)
    table.refuse(
        (values < 0) | (values > 360),
        column,
        "is no heading from 0 to 360. Leave it blank for a unit that stands",
    )
    return values
