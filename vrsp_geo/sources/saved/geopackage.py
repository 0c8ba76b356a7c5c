"""Writing a network as a GeoPackage, which a GIS opens."""

from __future__ import annotations

import json
import sqlite3
from collections.abc import Iterable, Iterator, Mapping
from contextlib import closing
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa
import shapely

from vrsp_geo.basics.arrays import Floats, pieces
from vrsp_geo.basics.errors import InputError
from vrsp_geo.network.network import as_points, move_columns_last, with_geometry
from vrsp_geo.sources.saved.contents import Contents
from vrsp_geo.streets.street_columns import LATER_COLUMNS
from vrsp_geo.streets.streets import Streets
from vrsp_geo.tables.writing import LayerInPieces, write_geopackage

_ROWS = 65_536  # in each piece
_WKB_POINT, _WKB_LINE = b"\1\1\0\0\0", b"\1\2\0\0\0\2\0\0\0"  # all but the coordinates


def write_as_geopackage(contents: Contents, draft: Path) -> None:
    """Write a new file."""
    streets, report, facts = contents.streets, contents.net.usual.report, contents.facts()
    banned = contents.banned_turns()
    line, point = ("LineString", "Point") if streets.has_coordinates else ("Unknown", "Unknown")
    layers = {
        "edges": LayerInPieces(len(streets.edges), line, _edges(contents)),
        "nodes": LayerInPieces(len(streets.nodes), point, _nodes(contents)),
        "places": as_points(contents.places()),
        "banned_turns": banned.join(contents.labels(banned.pop("edge").to_numpy())),
        "vrsp_geo": pd.DataFrame({"name": list(facts), "value": list(map(json.dumps, facts.values()))}),
        **({} if report is None else {"survey_stretches": report.stretches}),
    }
    if len(streets.base_map.kind):
        layers["base_map"] = with_geometry(streets.base_map.table(), streets.base_map.shape)
    write_geopackage(layers, draft)
    try:
        if contents.net.usual.runs is not None:
            _write_blobs(draft, "survey_runs", {"seconds": "BLOB"}, zip(contents.survey_runs()))
        if contents.layers.arrays:
            _write_blobs(draft, "week", {"name": "TEXT", "data": "BLOB"}, contents.layers.arrays.items())
    except sqlite3.Error as error:
        raise InputError(f"Can't write {draft.name}: {error}.") from error


def _edges(contents: Contents) -> Iterator[tuple[pd.DataFrame, pa.Array]]:
    for rows in pieces(len(contents.streets.edges), _ROWS):
        edges = pd.concat([contents.labels(rows), contents.edges(rows)], axis=1)
        yield move_columns_last(edges, LATER_COLUMNS), _lines(contents.streets, rows)


def _nodes(contents: Contents) -> Iterator[tuple[pd.DataFrame, pa.Array]]:
    streets = contents.streets
    for rows in pieces(len(streets.nodes), _ROWS):
        yield contents.nodes(rows), _wkb(_WKB_POINT, streets.x[rows], streets.y[rows])


def _lines(streets: Streets, rows: slice) -> pa.Array:
    if streets.shapes is not None:
        return pa.array(shapely.to_wkb(streets.lines(np.arange(rows.start, rows.stop))), pa.binary())
    tail, head = streets.tail[rows], streets.head[rows]
    return _wkb(_WKB_LINE, streets.x[tail], streets.y[tail], streets.x[head], streets.y[head])


def _wkb(start: bytes, *coordinates: Floats) -> pa.Array:
    """Return geometries that are all of one form, with no object for each; null where there are none."""
    numbers = np.column_stack(coordinates).astype("<f8", copy=False)
    starts = np.broadcast_to(np.frombuffer(start, np.uint8), (len(numbers), len(start)))
    data = np.hstack((starts, numbers.view(np.uint8)))
    fixed = pa.array(
        data.view(f"S{data.shape[1]}").ravel(), pa.binary(data.shape[1]), np.isnan(numbers[:, 0])
    )
    return fixed.cast(pa.binary())


def _write_blobs(
    draft: Path, table: str, columns: Mapping[str, str], rows: Iterable[tuple[object, ...]]
) -> None:
    typed, marks = ", ".join(map(" ".join, columns.items())), ", ".join("?" * len(columns))
    with closing(sqlite3.connect(draft)) as database, database:
        database.execute(f"CREATE TABLE {table} (fid INTEGER PRIMARY KEY AUTOINCREMENT, {typed})")
        listing = "INSERT INTO gpkg_contents (table_name, data_type, identifier) VALUES (?, 'attributes', ?)"
        database.execute(listing, (table, table))
        database.executemany(f"INSERT INTO {table} ({', '.join(columns)}) VALUES ({marks})", rows)
