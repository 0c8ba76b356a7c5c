"""The wide layout: a row for each run, and a column for each edge or link."""

from __future__ import annotations

import re
from collections.abc import Hashable, Iterable

import numpy as np
import pandas as pd

from vrsp_geo.basics.arrays import Flags, Floats
from vrsp_geo.basics.errors import InputError, warn
from vrsp_geo.basics.units import SECONDS_IN, unit_seconds
from vrsp_geo.learning.surveys.columns import WHEN, edge_in, labelled, linked
from vrsp_geo.learning.surveys.row_times import clock_of, run_days, select_rows
from vrsp_geo.learning.surveys.survey import Survey
from vrsp_geo.learning.time_window import TimeWindow
from vrsp_geo.tables.table import Table
from vrsp_geo.tables.values.cells import as_id, plain_name, split_header
from vrsp_geo.tables.values.header_roles import NamedColumns, find_roles

_TYPED_ROWS = 2000  # Longer tables come from a machine, not from a sheet with averages below.
_IF_SUMMARY = "If it is a summary, delete it or call it 'Average'"
_STATISTIC = re.compile(
    r"(data_|sample_)?(average|avg|mean|median|variance|var|std|sd|st_?dev|std_dev|standard_deviation"
    r"|total|sum|count|min|max|minimum|maximum)s?:?(_?\(.*\))?"
)


def wide_columns(headers: Iterable[Hashable], links: pd.DataFrame | None) -> dict[Hashable, Hashable]:
    """Return the link id, or else the edge, that each such header names."""
    if links is None:
        return {header: edge for header in headers if (edge := edge_in(header))}
    ids = {
        header: as_id(re.sub(r"\s*\(\w+\)$", "", header) if isinstance(header, str) else header)
        for header in headers
    }
    if not any(link in links.index for link in ids.values()):
        return {}
    return {header: link for header, link in ids.items() if link in links.index or isinstance(link, int)}


def _statistics(table: Table, others: list[Hashable]) -> tuple[Flags, list[str]]:
    """Flag the rows that sum up the runs, such as 'Average', and return a note on each."""
    flags, notes = np.zeros(len(table.frame), bool), []
    for header in others:
        cells = table.frame[header]
        words = np.zeros(len(cells), bool)
        if cells.dtype.kind == "O":
            words = cells.astype("str").str.match(r"\s*[^\d\s]").to_numpy(bool)
        labels = {text for text in cells[words].unique() if _STATISTIC.fullmatch(plain_name(text))}
        flags |= cells.isin(labels).to_numpy()
        notes += [f"The row {label!r} is not a run, and was left out." for label in sorted(labels)]
        # Below the runs' numbers or dates, words may be 'average' in any language, and so may a blank.
        if header == table.frame.columns[0] and cells[:2].notna().all() and not words[:2].any():
            trailing = np.logical_and.accumulate((cells.isna().to_numpy() | words)[::-1])[::-1]
            table.refuse(
                (words | trailing) & ~flags, header, f"is not numbered like the runs above it. {_IF_SUMMARY}"
            )
    return flags, notes


def _warn_of_averages(table: Table, seconds: Floats) -> None:
    """Notice, among the last rows, an average that nothing labels as one."""
    for row in range(max(3, seconds.shape[1] - 4), min(seconds.shape[1], _TYPED_ROWS)):
        last, above = seconds[:, row], pd.DataFrame(seconds[:, :row].T, copy=False)
        if np.allclose(last, above.mean(), rtol=0.004) and not np.allclose(last, above.min(), rtol=0.02):
            warn(
                f"{table.name}, row {table.frame.index[row]} was read as a run, but is the average of those "
                f"above. {_IF_SUMMARY}."
            )


def read_wide(
    table: Table, links: pd.DataFrame | None, named: NamedColumns, unit: str | None, window: TimeWindow
) -> Survey:
    """Read a wide table."""
    columns = wide_columns(table.frame.columns, links)
    others = [header for header in table.frame.columns if header not in columns]
    found = find_roles(others, {**WHEN, "time": ("time_of_day",)}, named)
    statistics, notes = _statistics(table, others)
    if statistics.all():
        raise InputError(
            f"{table.name} has only averages and variances, no runs. Give a row for each edge: u, v, mean, "
            "variance, count."
        )
    table, stamps, instants = select_rows(table.rows(~statistics), found, window)
    if unused := [header for header in others if header not in found.values()]:
        notes.append(
            f"Columns that name no stretch were not read as times: {', '.join(map(repr, unused[:8]))}."
        )

    in_title = re.search(r"(?:\bin |\()(seconds|sec|minutes|min|hours)\b", table.title.lower())
    written = {split_header(header).unit or "" for header in columns}.intersection(SECONDS_IN)
    fallback = written.pop() if len(written) == 1 else in_title[1] if in_title else "s"
    units = {header: table.unit(header, unit, fallback) for header in columns}
    seconds = np.array([table.amounts(one, unit_seconds(units[one]), durations=True) for one in columns])
    _warn_of_averages(table, seconds)
    measured = ~np.isnan(seconds)
    count = measured.sum(axis=1)
    with np.errstate(all="ignore"):  # A stretch may have fewer than two runs.
        mean = np.array([row[~np.isnan(row)].sum() for row in seconds]) / count
        squares = [((row[~np.isnan(row)] - mean[at]) ** 2).sum() for at, row in enumerate(seconds)]
        variance = np.where(count > 1, squares / (count - 1), np.nan)
    stretches = list(columns.values())
    where = pd.DataFrame(stretches, columns=["u", "v", "key"]) if links is None else linked(links, stretches)
    used = measured.any(axis=0)
    runs = seconds.compress(used, axis=1), run_days(stamps, len(used))[used]
    return Survey(
        table.name,
        "wide",
        ", ".join(dict.fromkeys(units.values())),
        tuple(notes),
        labelled(where).assign(count=count, mean=mean, variance=variance),
        runs,
        _run_clock=None if (clock := clock_of(stamps)) is None else clock[used],
        _run_instants=None if instants is None else instants[used],
    )
