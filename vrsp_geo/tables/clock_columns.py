"""Finding the columns that say when, in a log or in traces."""

from __future__ import annotations

from collections.abc import Hashable, Iterable

import numpy as np

from vrsp_geo.tables.column_roles import ColumnRoles
from vrsp_geo.tables.values.column_kinds import ValueKind
from vrsp_geo.tables.values.header_roles import has_word, is_known_as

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


def reject_non_moments(columns: ColumnRoles, roles: Iterable[str]) -> None:
    """Take each role from a column that only has the header for it, such as 'Received' over yes and no."""
    for role in filter(columns.is_by_header, roles):
        kind = columns.kind(header := columns[role])
        if kind == ValueKind.NUMBERS and (role == "date" or columns.is_loose(role)):
            are_days = any(_lies_within(columns, header, span, [1]) for span in (_EXCEL_DAYS, _COMPACT_DATES))
            is_wrong = not (are_days or _counts_moments(columns, header))
        else:  # Text with digits is a moment in a form that isn't known, and the parser will say so.
            has_digits = columns.table.any_cells(header).head(200).astype("str").str.contains(r"\d\d").any()
            is_wrong = kind == ValueKind.TEXT and not has_digits and not is_known_as(header, [role])
        if is_wrong:
            columns.reject(role, f"it holds {kind}")


def join_date_and_clock(columns: ColumnRoles, role: str) -> bool:
    """Find the other half of a moment that lies in two columns. Return whether there is a time of day."""

    def is_date(header: Hashable) -> bool:
        return columns.kind(header) == ValueKind.DATES or _lies_within(columns, header, _COMPACT_DATES, [1])

    def take(role: str, headers: list[Hashable], word: str, reason: str) -> None:
        if len(headers) == 1 and columns.is_open(role):
            if has_word(headers[0], word):
                columns.assign(role, headers[0], reason)
            else:
                columns.guess({role: headers[0]}, reason)

    if (
        role == "timestamp"
        and columns.is_by_header(role)
        and is_date(columns[role])
        and columns.is_open("date")
    ):
        columns.assign("date", columns.found.pop(role), "it holds dates alone")
    if role not in columns and not ("date" in columns and columns.kind(columns["date"]) == ValueKind.MOMENTS):
        clocks = [
            one
            for one in columns.free(ValueKind.CLOCKS)
            if not has_word(one, "duration|elapsed|total|response")
        ]
        take(
            role,
            columns.free(ValueKind.MOMENTS) or clocks,
            "time|datetime|timestamp|dttm|date",
            "it alone holds times of day",
        )
    if role not in columns or columns.kind(columns[role]) == ValueKind.CLOCKS:
        dates = list(filter(is_date, columns.free(ValueKind.DATES, ValueKind.NUMBERS)))
        take("date", dates, "date|day", "it alone holds dates")
        if role in columns and dates[1:] and columns.is_open("date"):
            columns.doubt("has times of day, and no column that is known as their date", "date", dates)
    return any(one in columns and not is_date(columns[one]) for one in (role, "date"))
