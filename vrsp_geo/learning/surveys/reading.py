"""`read_survey`: telling the layout of a table from its columns."""

from __future__ import annotations

from collections.abc import Hashable, Sequence
from dataclasses import replace
from pathlib import Path

import pandas as pd

from vrsp_geo.basics.errors import InputError
from vrsp_geo.basics.option_hints import Option
from vrsp_geo.learning.surveys.columns import ROLES, WHERE, names_stretches, read_links, refuse_dates
from vrsp_geo.learning.surveys.row_layouts import read_rows
from vrsp_geo.learning.surveys.row_times import is_in_utc
from vrsp_geo.learning.surveys.survey import Survey
from vrsp_geo.learning.surveys.wide_layout import read_wide, wide_columns
from vrsp_geo.learning.time_window import Hours, Weekdays, parse_window
from vrsp_geo.tables.reading import TableSource, read_table
from vrsp_geo.tables.values.datetimes import time_zone
from vrsp_geo.tables.values.header_roles import (
    CAN_NAME_OTHERS,
    NamedColumns,
    find_roles,
    missing_named,
    named_roles,
)
from vrsp_geo.times.layers.week import UNKNOWN_CLOCK

_OSRM_COLUMNS = ["from_osm_id", "to_osm_id", "speed (km/h)", "rate", "comment"]
_OSRM_NOTE = (
    "There is no header, so this was read as an OSRM speed file: from, to, km/h. The last row for "
    "a pair wins, and 0 closes the street."
)


def read_survey(
    source: TableSource,
    unit: str | None = None,
    *,
    columns: NamedColumns | None = None,
    links: TableSource | None = None,
    period: str | None = None,
    hours: Hours | None = None,
    weekdays: Weekdays | None = None,
    timezone: str | None = None,
    dayfirst: bool | None = None,
    encoding: str | None = None,
    decimal: str | None = None,
    sheet: str | None = None,
) -> Survey:
    """Read measured travel times or speeds. docs/surveys.md shows each layout.

    Parameters
    ----------
    source
        A CSV, TSV, xlsx or Parquet file, plain or compressed, or a DataFrame.
    unit
        ``"s"``, ``"min"``, ``"h"`` or ``"ms"``; for speeds ``"kph"``, ``"mph"`` or ``"m/s"``. By default
        the header's, else seconds or km/h. ``"mm:ss"`` reads 02:10:00 as 130 s, as Excel's typist meant it.
    columns
        Your own headers, as in ``{"travel_time": "Fahrzeit"}``, for the survey and for `links`.
    links
        A table of ``link``, ``u``, ``v`` and optionally ``key``, for a survey that goes by link ids.
    period, hours
        Keep the rows of a period; or of a span such as ``(7, 9)`` or ``"7-9"``, which ends at 9:00; or
        of a list of hours.
    weekdays
        Keep the rows of these days: ``True`` for Monday to Friday, ``"sun-thu"``, or numbers from Monday = 0.
    timezone
        Puts Unix or UTC times on the local clock, as in ``"Europe/Copenhagen"``.
    dayfirst, encoding, decimal, sheet
        For a file that leaves them open; the error message asks for them.
    """
    named, window = named_roles(columns, ROLES), parse_window(period, hours, weekdays, dayfirst)
    window = window._replace(zone=time_zone(timezone))
    link_table = None if links is None else read_links(links, named, encoding)

    def has_rows(header: Sequence[Hashable]) -> bool:
        found = find_roles(header, ROLES, named)
        return names_stretches(found) or (
            links is not None and "link" in found and not wide_columns(header, link_table)
        )

    def is_header(row: Sequence[Hashable]) -> bool:
        return has_rows(row) or (len(row) > 1 and 2 * len(wide_columns(row, link_table)) >= len(row))

    table = read_table(source, is_header, encoding=encoding, decimal=decimal, sheet=sheet)
    table, unit = table.with_unit(unit)
    is_osrm = list(table.frame.columns) in ([0, 1, 2], [0, 1, 2, 3], [0, 1, 2, 3, 4]) and links is None
    if is_osrm:
        rows = table.frame.set_axis(_OSRM_COLUMNS[: table.frame.shape[1]], axis=1)
        table = replace(table, frame=rows.drop_duplicates(_OSRM_COLUMNS[:2], keep="last"))
    headers = list(table.frame.columns)
    found = find_roles(headers, ROLES, named)
    expected = {role: own for role, own in named.items() if links is None or role not in WHERE}
    if missing := missing_named(expected, found):
        raise table.lacks(missing[0])
    if has_rows(headers):
        survey = read_rows(table, found, link_table, unit, window)
    else:
        refuse_dates(table)
        if not wide_columns(headers, link_table):
            raise table.lacks(
                "columns that say where each time was measured: u and v; or start_lat, start_lon, end_lat "
                "and end_lon; or headers such as 1->2; or link ids, with a ",
                Option("links"),
                " table. ",
                CAN_NAME_OTHERS,
            )
        survey = read_wide(table, link_table, named, unit, window)
    if survey._stretches["mean"].isna().all():
        raise InputError(f"{table.name} holds no times: all of its cells for them are blank.")
    name = "table" if isinstance(source, pd.DataFrame) else Path(source).name
    notes = (_OSRM_NOTE, *survey.notes) if is_osrm else survey.notes
    survey = replace(survey, source=name, notes=notes, _zero_closes=is_osrm)
    zone = str(window.zone) if window.zone else UNKNOWN_CLOCK if is_in_utc(table, found) else None
    return replace(survey, _is_for_some_hours=bool(window.hours or window.weekdays), _zone=zone)
