"""What a table of units says of each: whether it is free, when it can leave, and which way it is driving."""

from __future__ import annotations

import re
from collections.abc import Hashable, Iterable, Mapping
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from vrsp_geo.basics.arrays import Flags, Floats, Objects
from vrsp_geo.basics.errors import InputError, warn
from vrsp_geo.basics.option_hints import Hint, Option, suggest
from vrsp_geo.basics.units import unit_seconds
from vrsp_geo.tables.row_filter import as_key
from vrsp_geo.tables.table import Table
from vrsp_geo.tables.values.cells import listed, plain_name
from vrsp_geo.tables.values.column_kinds import distinct_values
from vrsp_geo.tables.values.header_roles import has_word, named_column
from vrsp_geo.times.moments import FIRST_DATE

Statuses: TypeAlias = Mapping[Any, bool]

_FREE = (
    r"av|avail|available|free|ready|staffed|idle|clear|standby|returning"
    r"|in_service|on_standby|(in|at)_(quarters|qtrs|station)(_\d+|_[a-z])?"
)
# What may stand beside those words without making a unit any less free.
_WHEREABOUTS = (
    r"now|currently|and|unit|mobile|10_8|on_(the_)?(radio|air|pager)|for_(calls?|duty|dispatch|service)"
    r"|to_respond|in_(district|area)|out_of_(quarters|station)"
    r"|((in|at|to|on)_)?(quarters|qtrs|station|base|post)(_\d+|_[a-z])?|(of|from)_(scene|hospital|call|incident)"
)
_BUSY = (
    r"busy|committed|assigned|dispatched|en_?route|responding|(on|at)_?scene|arrived|transport(ing)?"
    r"|(to|at)_hospital|maintenance|on_call|out_of_service|oos|off_(duty|the_run)|off"
)
_NEGATION = r"(not_currently_|no_longer_|not_?|non_?|un_?)"
_CERTAIN_IF_NEGATED = r"avail|available|free|ready|staffed|in_service|busy|committed|assigned"
_A_MOMENT = r"(^|_)(at|until|till|after|from|since|when|clock|(ready|available|free|clear)_time)$"
_A_DURATION = "delay|wait|in|to|until|duration|left|remaining|turnout|chute|s|secs?|seconds|mins?|minutes|ss"
_TRUTHS = {**dict.fromkeys("1yt", True), **dict.fromkeys("0nf", False)}
_STATUS_HEADERS = "status|availability"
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


def read_unit_states(
    table: Table | None, count: int, named: UnitColumns, statuses: Statuses | None
) -> UnitStates:
    """Read the columns that were named, and warn of a status that wasn't."""
    states = UnitStates(np.full(count, None), np.zeros(count), np.full(count, np.nan))
    if named.available is True:
        raise InputError("available takes the name of a column, or False if there is none.")
    if statuses is not None and not named.available:
        raise InputError(suggest("Name the column that holds these statuses with ", "available"))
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
        busy = ~_are_free(table, column["available"], _meanings(statuses or {}))
        states.problem[busy] = [
            f"It is not available ({column['available']}: {text or 'blank'})." for text in texts[busy]
        ]
    elif named.available is None:
        _warn_of_status(table, column.get("delay"))
    if "delay" in column:
        states.delay[:] = np.nan_to_num(_delays(table, column["delay"]))
    if "heading" in column:
        states.heading[:] = _headings(table, column["heading"])
    return states


def _delays(table: Table, column: Hashable) -> Floats:
    """Without a header that tells, 8:25 is minutes and seconds, and 08:25 is a time of day."""
    problem = "looks like a time of day. Give the seconds from now until each unit can leave"
    if (is_moment := re.search(_A_MOMENT, plain_name(column))) or not has_word(column, _A_DURATION):
        hour = r"\d\d?" if is_moment else r"(?!00)[012]\d"
        is_clock = [bool(re.match(rf"{hour}:\d\d", text or "")) for text in table.texts(column)]
        table.refuse(np.array(is_clock), column, problem)
    unit = table.unit(column, None, "min" if has_word(column, "mins?|minutes") else "s")
    seconds = table.amounts(column, unit_seconds(unit), durations=True)
    table.refuse(seconds > FIRST_DATE, column, problem)
    return seconds


def _meanings(statuses: Statuses) -> dict[str, bool]:
    if not isinstance(statuses, Mapping) or any(one not in (True, False) for one in statuses.values()):
        example = {"AQ": True, "OS": False}
        raise InputError(suggest("Say of each status whether it is free, as in ", "statuses", example))
    return {as_key(status): bool(is_free) for status, is_free in statuses.items()}


def _is_free(status: object) -> bool | None:
    """Tell what a status says; None if it says neither, or both, or more than is understood."""
    if (key := plain_name(re.sub(r"[(),/:;–—]", " ", as_key(status)))) in _TRUTHS:
        return _TRUTHS[key]
    if re.fullmatch(f"{_NEGATION}({_CERTAIN_IF_NEGATED})", key):
        return not _is_free(re.sub(f"^{_NEGATION}", "", key))
    free, busy, negated, ruled_out = (
        bool(re.search(f"(^|_)({words})(_|$)", key))
        for words in (_FREE, _BUSY, "not?|non", f"{_NEGATION}avail(able)?")
    )
    if free and re.fullmatch(f"(({_FREE}|{_WHEREABOUTS})_)+", f"{key}_"):
        return True
    return False if ruled_out or (busy and not free and not negated) else None


def _are_truths(values: Iterable[object]) -> bool:
    return all(as_key(value) in _TRUTHS for value in values)


def _are_free(table: Table, column: Hashable, meanings: Mapping[str, bool]) -> Flags:
    """A blank is not free: nobody knows that it is."""
    texts = table.texts(column)
    said = [text is not None and meanings.get(as_key(text), _is_free(text)) for text in texts]
    unknown = np.array([one is None for one in said])
    example = Option("statuses", dict.fromkeys(texts[unknown][:3], False))
    table.refuse(
        unknown, column, Hint("is no status that is known. Say which statuses are free, as in ", example)
    )
    if not meanings and _is_free(column) is False and _are_truths(table.cells(column).dropna()):
        raise InputError(
            Hint(
                Option("available"), f" takes true for a free unit, and {column!r} seems to say the opposite."
            )
        )
    return np.array(said, bool)


def _looks_like_a_status(header: Hashable, values: list[object]) -> bool:
    says, is_called_so = list(map(_is_free, values)), has_word(header, _STATUS_HEADERS)
    if not _are_truths(values):  # Stations that are all 'Active' have a status, but it tells none apart.
        return (False in says and None not in says) or (is_called_so and len(values) > 1)
    if is_called_so:
        return False in says
    true_is_free = _is_free(header) if len(str(header)) > 1 else None  # A header 'y' is no yes.
    return true_is_free is not None and (not true_is_free) in says


def _warn_of_status(table: Table, used: Hashable | None) -> None:
    for header in table.frame.columns.drop([] if used is None else [used]):
        if _looks_like_a_status(header, values := distinct_values(table.any_cells(header), 12)):
            problem = f"The column {header!r} looks like a status ({listed(values, 4)}), but all were ranked."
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
        if (point := re.sub(r"orth|ast|outh|est|[ -]", "", text.lower())) in _COMPASS:
            return 22.5 * _COMPASS.index(point)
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
