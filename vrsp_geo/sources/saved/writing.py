"""Saving a network."""

from __future__ import annotations

import json
import sqlite3
import zlib
from collections.abc import Iterable, Mapping
from contextlib import closing
from dataclasses import asdict
from pathlib import Path

import numpy as np
import pandas as pd

from vrsp_geo.basics.arrays import Objects
from vrsp_geo.basics.errors import InputError
from vrsp_geo.basics.files import FilePath
from vrsp_geo.basics.geopackage_layers import layer_output_path
from vrsp_geo.basics.outputs import atomic_write
from vrsp_geo.basics.progress import progress
from vrsp_geo.network.network import Network, as_points, network_data, with_geometry
from vrsp_geo.network.network_data import NetworkData
from vrsp_geo.network.times_json import times_to_json
from vrsp_geo.sources.saved.week_tables import HourlyParts, hourly_parts
from vrsp_geo.tables.writing import write_geopackage

FORMAT_VERSION = 3


def save_network(network: Network, path: FilePath, *, overwrite: bool = False) -> None:
    """Write a network, with all that it holds, to a ``.gpkg`` file that QGIS and `network_from_file` open.

    The file is replaced in one step, so a save that is interrupted leaves the old one whole. A
    GeoPackage that holds someone else's layers is replaced only with `overwrite`, and never if it was an
    input.
    """
    net = network_data(network)
    target = layer_output_path(path, (".gpkg",), overwrite=overwrite, is_network=True)
    layers = _layers(net, hourly := hourly_parts(net.times))
    with progress(f"Saving {target.name}"), atomic_write(target, is_update=True) as draft:
        write_geopackage(layers, draft)
        try:
            if net.times.runs is not None:
                rows = ((zlib.compress(row.astype("<f8").tobytes(), 1),) for row in net.times.runs.seconds)
                _write_blobs(draft, "survey_runs", {"seconds": "BLOB"}, rows)
            if hourly.arrays:
                _write_blobs(draft, "week", {"name": "TEXT", "data": "BLOB"}, hourly.arrays.items())
        except sqlite3.Error as error:
            raise InputError(f"Can't write {target}: {error}.") from error


def _layers(net: NetworkData, hourly: HourlyParts) -> dict[str, pd.DataFrame]:
    streets, times = net.streets, net.times
    every = np.arange(len(streets.tail))
    ids, keys = _encoded_ids(streets.ids), _encoded_ids(streets.key)
    labels = pd.DataFrame({"u": ids[streets.tail], "v": ids[streets.head], "key": keys})
    edges = pd.concat([labels, net.table(every).reset_index(drop=True)], axis=1).assign(**hourly.columns)
    if times.runs is not None:
        edges = edges.assign(run_stretch=times.runs.stretch, run_share=times.runs.share)
    steps = [(turn, place, edge) for turn, ban in enumerate(streets.banned) for place, edge in enumerate(ban)]
    banned = pd.DataFrame(steps, columns=["turn", "place", "edge"], dtype="int64")
    banned = banned.join(labels, on="edge").drop(columns="edge")
    metadata = _metadata(net) | hourly.facts
    return {
        "edges": with_geometry(edges, streets.lines(every)),
        "nodes": as_points(streets.nodes.reset_index().assign(osmid=ids)),
        "places": as_points(
            streets.places.rename_axis("id").reset_index().astype({"id": "str", "x": float, "y": float})
        ),
        "banned_turns": banned,
        "vrsp_geo": pd.DataFrame({"name": list(metadata), "value": list(map(json.dumps, metadata.values()))}),
        **({} if times.report is None else {"survey_stretches": times.report.stretches}),
    }


def _metadata(net: NetworkData) -> dict[str, object]:
    streets, times, report = net.streets, net.times, net.times.report
    return {
        "format_version": FORMAT_VERSION,
        "counts": {"nodes": len(streets.nodes), "edges": len(streets.edges)},
        "banned_turns": len(streets.banned),
        "ferries": streets.ferries,
        "summary": asdict(streets.summary),
        **times_to_json(times),
        "survey": report and {name: value for name, value in vars(report).items() if name != "stretches"},
        "run_blocks": times.runs and times.runs.day.tolist(),
    }


def _write_blobs(
    draft: Path, table: str, columns: Mapping[str, str], rows: Iterable[tuple[object, ...]]
) -> None:
    typed, marks = ", ".join(map(" ".join, columns.items())), ", ".join("?" * len(columns))
    with closing(sqlite3.connect(draft)) as database, database:
        database.execute(f"CREATE TABLE {table} (fid INTEGER PRIMARY KEY AUTOINCREMENT, {typed})")
        listing = "INSERT INTO gpkg_contents (table_name, data_type, identifier) VALUES (?, 'attributes', ?)"
        database.execute(listing, (table, table))
        database.executemany(f"INSERT INTO {table} ({', '.join(columns)}) VALUES ({marks})", rows)


def _encoded_ids(ids: Objects) -> Objects:
    """Return ids as integers if they all are, and otherwise as JSON, which tells 1 from "1"."""
    if ids.dtype.kind == "i":
        return ids

    def plain(value: object) -> object:
        if isinstance(value, np.generic):
            return value.item()
        raise InputError(f"The id {value!r} can't be saved. Ids must be numbers, text, or tuples of those.")

    return np.array([json.dumps(one, ensure_ascii=False, default=plain) for one in ids.tolist()], object)
