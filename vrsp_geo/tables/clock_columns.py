"""Finding the columns that say when, in a log or in traces."""

from __future__ import annotations

from collections.abc import Hashable, Iterable

import numpy as np

from vrsp_geo.tables.column_roles import ColumnRoles
from vrsp_geo.tables.values.column_kinds import ValueKind
from vrsp_geo.tables.values.header_roles import has_word, is_known_as

ABOUT_THE_RECORD = r"\w*(updat|edit|modif|creat|load|export|report|vintage)\w*|as_of|closed?"
_ABOUT_THE_EVENT = "call|incident|alarm|event|received|fix|gps|utc|local"
_DURATIONS = "duration|elapsed|total|response|processing|task"
_UNIX_SECONDS = (1e9, 2.2e9)  # 2001 to 2039
_EXCEL_DAYS = (30_000, 60_000)
_COMPACT_DATES = (19_700_101, 21_000_101)


def _lies_within(
    columns: ColumnRoles, header: Hashable, span: tuple[float, float], scales: Iterable[float]
) -> bool:
    values = columns.numbers(header)
    middle = np.median(values) if len(values) else np.nan
    return any(span[0] * scale <= middle <= span[1] * scale for scale in scales)


def _counts_moments(columns: ColumnRoles, header: Hashable) -> bool:
    """Tell whether a column's numbers could be Unix times, or dates with times written as digits."""
    unix = _lies_within(columns, header, _UNIX_SECONDS, (1, 1e3, 1e6, 1e9))
    return unix or _lies_within(columns, header, _COMPACT_DATES, (1e4, 1e6))


def likely_moments(columns: ColumnRoles) -> list[Hashable]:
    """Return the columns without a role that could hold times of day."""
    numeric = [header for header in columns.free_amounts() if _counts_moments(columns, header)]
    return columns.free(ValueKind.MOMENTS, ValueKind.CLOCKS) + numeric


def reject_non_moments(columns: ColumnRoles, roles: Iterable[str], *, may_be_elapsed: bool = False) -> None:
    """Take each role from a column that only has the header for it, such as 'Received' over yes and no.

    With `may_be_elapsed`, any numbers will do for a moment, if nothing better is there.
    """
    for role in filter(columns.is_by_header, roles):
        kind = columns.kind(header := columns[role])
        if kind == ValueKind.NUMBERS and (role == "date" or columns.is_loose(role)):
            are_days = any(_lies_within(columns, header, span, [1]) for span in (_EXCEL_DAYS, _COMPACT_DATES))
            is_last_resort = may_be_elapsed and role != "date" and not likely_moments(columns)
            is_wrong = not (are_days or _counts_moments(columns, header) or is_last_resort)
        else:  # Text with digits is a moment in a form that isn't known, and the parser will say so.
            has_digits = columns.table.any_cells(header).head(200).astype("str").str.contains(r"\d\d").any()
            is_wrong = kind == ValueKind.TEXT and not has_digits and not is_known_as(header, [role])
        if is_wrong:
            columns.reject(role, f"it holds {kind}")


def _holds_dates(columns: ColumnRoles, header: Hashable) -> bool:
    return columns.kind(header) == ValueKind.DATES or _lies_within(columns, header, _COMPACT_DATES, [1])


def _take_if_alone(columns: ColumnRoles, role: str, headers: list[Hashable], reason: str) -> None:
    headers = [header for header in headers if not has_word(header, f"{ABOUT_THE_RECORD}|{_DURATIONS}")]
    if len(headers) == 1 and columns.is_open(role):
        if has_word(headers[0], _ABOUT_THE_EVENT):
            columns.assign(role, headers[0], reason)
        else:
            columns.guess({role: headers[0]}, reason)


def join_date_and_clock(columns: ColumnRoles, role: str) -> None:
    """Find a moment that no header tells, or the other half of one that lies in two columns."""
    is_mere_date = role == "timestamp" and columns.is_by_header(role) and _holds_dates(columns, columns[role])
    if is_mere_date and columns.is_open("date"):
        columns.assign("date", columns.found.pop(role), "it holds dates alone")
    if role not in columns and not has_clock(columns, "date"):
        times = columns.free(ValueKind.MOMENTS) or columns.free(ValueKind.CLOCKS)
        _take_if_alone(columns, role, times, "it alone holds times of day")
    if role not in columns or columns.kind(columns[role]) == ValueKind.CLOCKS:
        dates = [
            one for one in columns.free(ValueKind.DATES, ValueKind.NUMBERS) if _holds_dates(columns, one)
        ]
        _take_if_alone(columns, "date", dates, "it alone holds dates")
        if role in columns and dates and columns.is_open("date"):
            columns.doubt("has times of day, and no column that is known as their date", "date", dates)


def has_clock(columns: ColumnRoles, *roles: str) -> bool:
    """Tell whether one of some roles has a column with the time of day."""
    return any(role in columns and not _holds_dates(columns, columns[role]) for role in roles)
