"""For each kind of file: its reader, its choice of columns, and what to show of the result."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

import pandas as pd

from vrsp_geo.basics.files import FilePath
from vrsp_geo.basics.internals import inner
from vrsp_geo.learning.dispatch_logs import columns as log_columns
from vrsp_geo.learning.dispatch_logs.column_choice import choose_log_columns
from vrsp_geo.learning.dispatch_logs.origins import read_stations
from vrsp_geo.learning.dispatch_logs.reading import read_responses
from vrsp_geo.learning.file_kinds import FileKind
from vrsp_geo.learning.surveys import columns as survey_columns
from vrsp_geo.learning.surveys.reading import read_survey
from vrsp_geo.learning.surveys.wide_layout import wide_columns
from vrsp_geo.learning.traces import column_choice as fix_columns
from vrsp_geo.learning.traces.reading import read_traces
from vrsp_geo.network.network import Network
from vrsp_geo.sources.edge_columns import EDGE_ROLES, choose_edge_columns
from vrsp_geo.sources.edge_tables import network_from_edges
from vrsp_geo.sources.file_detection import network_from_file
from vrsp_geo.sources.lines import column_choice as line_columns
from vrsp_geo.sources.lines.overture import is_overture, with_plain_columns
from vrsp_geo.sources.lines.reading import network_from_lines
from vrsp_geo.tables.column_roles import ColumnRoles
from vrsp_geo.tables.points import choose_point_columns, read_points
from vrsp_geo.tables.table import Table
from vrsp_geo.tables.values.coordinates import CrsLike
from vrsp_geo.tables.values.header_roles import named_roles
from vrsp_geo.times.models.response_model import ResponseModel

ROWS_SHOWN = 5


class FileContent(NamedTuple):
    """What a reader made of a file."""

    kept: str
    rows: pd.DataFrame
    dropped: Mapping[str, int]
    notes: tuple[str, ...]
    columns: ColumnRoles | None = None  # if reading settled more than choosing did


def choose_columns(kind: FileKind, table: Table, options: Mapping[str, Any]) -> ColumnRoles:
    """Choose a table's columns as the reader of its kind does."""
    given, directions = options.get("columns"), options.get("directions")
    if kind == FileKind.LOG:
        stations = options.get("stations")
        names = None if stations is None else read_stations(stations, options.get("crs")).keys
        return choose_log_columns(table, named_roles(given, log_columns.ROLES), options.get("unit"), names)
    if kind == FileKind.TRACES:
        return fix_columns.choose_fix_columns(
            table, named_roles(given, fix_columns.ROLES), options.get("crs")
        )
    if kind == FileKind.LINES:
        if is_overture(table):
            table = with_plain_columns(table, options.get("profile", "emergency"))
        named = named_roles(given, line_columns.ROLES)
        return line_columns.choose_line_columns(table, named, directions, options.get("classes"))
    if kind == FileKind.EDGES:
        return choose_edge_columns(table, named_roles(given, EDGE_ROLES), directions)
    if kind == FileKind.SURVEY:
        columns = ColumnRoles(table, survey_columns.ROLES, named_roles(given, survey_columns.ROLES))
        for header, ends in wide_columns(table.frame.columns, None).items():
            columns.assign(f"times of {ends}", header, "its header names an edge")
        return columns
    return choose_point_columns(table) if kind == FileKind.POINTS else ColumnRoles(table, {}, {})


def _count(number: int, one: str, several: str = "") -> str:
    return f"1 {one}" if number == 1 else f"{number:,} {several or one + 's'}"


def _of_network(network: Network) -> FileContent:
    summary, net = network.summary, inner(network)
    first = net.streets.line_edge[:ROWS_SHOWN]
    edges = net.table(first).reset_index()
    shown = ["u", "v", "name", "highway", "oneway", "maxspeed", "length", "travel_time", "travel_time_var"]
    dropped = {"not drivable, or without a line": summary.streets_skipped} if summary.streets_skipped else {}
    rows = edges.reindex(columns=shown).dropna(axis=1, how="all").round(1)
    return FileContent(_count(summary.streets_kept, "street"), rows, dropped, summary.notes)


def _of_log(path: FilePath, **options: Any) -> FileContent:
    log = read_responses(path, **options)
    return FileContent(_count(len(log), "run"), log.runs.head(ROWS_SHOWN), log.dropped, log.notes)


def _of_traces(path: FilePath, **options: Any) -> FileContent:
    traces = read_traces(path, **options)
    data, trips = inner(traces), traces.trips
    fixes = data.fixes(0).head(ROWS_SHOWN)
    clock = data.clock(fixes.index.to_numpy() * 0, fixes["time"].to_numpy())
    rows = pd.DataFrame(
        {
            "vehicle": trips["vehicle"].iloc[0],
            "trip": trips["id"].iloc[0],
            "timestamp": clock,
            "lat": fixes["lat"],
            "lon": fixes["lon"],
        }
    )
    owners = _count(len(data.owners), "vehicle or recording", "vehicles or recordings")
    kept = f"{trips['fixes'].sum():,} fixes in {_count(len(trips), 'trip')}, of {owners}"
    return FileContent(kept, rows, traces.dropped, traces.notes)


def _of_survey(path: FilePath, **options: Any) -> FileContent:
    survey = read_survey(path, **options)
    kept = f"{_count(len(survey.stretches), 'stretch', 'stretches')}, in the {survey.layout} layout"
    return FileContent(kept, survey.stretches.head(ROWS_SHOWN), {}, survey.notes)


def _of_points(
    path: FilePath,
    *,
    id: str | None = None,
    weight: str | bool | None = None,
    crs: CrsLike | None = None,
    layer: str | None = None,
) -> FileContent:
    points = read_points(path, crs, layer=layer)
    notes = list(points.table.notes)
    ids, weights = points.ids(id, notes, "points")[0], points.weights(weight, notes)
    rows = pd.DataFrame(
        {"id": ids, "lat": points.y, "lon": points.x} | ({} if weights is None else {"weight": weights})
    )
    lost = int(rows["lat"].isna().sum())
    dropped = {"without a position": lost} if lost else {}
    return FileContent(
        _count(len(rows) - lost, "place"), rows.head(ROWS_SHOWN), dropped, tuple(notes), points.columns
    )


def _of_model(path: FilePath) -> FileContent:
    model = ResponseModel.load(path)
    return FileContent(f"a model that was fitted on {model.fitted_on}", pd.DataFrame(), {}, ())


class Reader(NamedTuple):
    """A function that reads a kind of file, and the one whose arguments it takes."""

    read: Callable[..., FileContent]
    takes: Callable[..., object]


def _network_reader(load: Callable[..., Network]) -> Reader:
    return Reader(lambda path, **options: _of_network(load(path, **options)), load)


READERS = {
    FileKind.STREETS: _network_reader(network_from_file),
    FileKind.LINES: _network_reader(network_from_lines),
    FileKind.EDGES: _network_reader(network_from_edges),
    FileKind.LOG: Reader(_of_log, read_responses),
    FileKind.TRACES: Reader(_of_traces, read_traces),
    FileKind.SURVEY: Reader(_of_survey, read_survey),
    FileKind.POINTS: Reader(_of_points, _of_points),
    FileKind.MODEL: Reader(_of_model, _of_model),
}
