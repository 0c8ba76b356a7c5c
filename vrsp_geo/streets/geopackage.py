"""Saving a network as a GeoPackage, and opening one. docs/file-format.md describes the format."""

from __future__ import annotations

import json
import sqlite3
import zlib
from contextlib import closing
from dataclasses import asdict, fields
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import shapely

from vrsp_geo.arrays import Ints, Objects
from vrsp_geo.errors import InputError
from vrsp_geo.files import FilePath, output_path, replacing
from vrsp_geo.network.network import Network, as_points, need_network, with_geometry
from vrsp_geo.network.streets import EDGE_COLUMNS, NODE_COLUMNS, PLACE_COLUMNS, Streets, conformed
from vrsp_geo.network.summary import LoadSummary
from vrsp_geo.network.times import Calibration, Runs, SurveyReport, Times
from vrsp_geo.progress import step
from vrsp_geo.tables.writing import write_layers

FORMAT_VERSION = 1
_WEIGHTS = ("travel_time", "travel_time_var", "wait", "wait_var")


def save_network(network: Network, path: FilePath) -> None:
    """Write a network, with all that it holds, to a ``.gpkg`` file that QGIS and `network_from_file` open.

    The file is replaced in one step, so a save that is interrupted leaves the old one whole.
    """
    streets, times = need_network(network)._streets, network._times
    target = output_path(path, (".gpkg",))
    every = np.arange(len(streets.tail))
    ids, keys = _encoded(streets.ids), _encoded(streets.key)
    edges = network._table(every).reset_index(drop=True)
    edges = pd.concat(
        [pd.DataFrame({"u": ids[streets.tail], "v": ids[streets.head], "key": keys}), edges], axis=1
    )
    if times.runs is not None:
        edges = edges.assign(run_stretch=times.runs.stretch, run_share=times.runs.share)
    banned = [
        (number, place, edge + 1)
        for number, ban in enumerate(streets.banned)
        for place, edge in enumerate(ban)
    ]
    report = times.report
    facts = {
        "format_version": FORMAT_VERSION,
        "counts": {"nodes": len(ids), "edges": len(every)},
        "summary": asdict(streets.summary),
        "period": times.period,
        "calibration": times.calibration and asdict(times.calibration),
        "survey": report
        and {
            field.name: getattr(report, field.name) for field in fields(report) if field.name != "stretches"
        },
        "run_blocks": times.runs and times.runs.block.tolist(),
    }
    layers = {
        "edges": with_geometry(edges, streets.lines(every)),
        "nodes": as_points(streets.nodes.reset_index().assign(osmid=ids)),
        "places": as_points(
            streets.places.rename_axis("id").reset_index().astype({"id": "str", "x": float, "y": float})
        ),
        "banned_turns": pd.DataFrame(banned, columns=["turn", "place", "edge_fid"], dtype="int64"),
        "vrsp_geo": pd.DataFrame(
            {"name": list(facts), "value": [json.dumps(value) for value in facts.values()]}
        ),
        **({} if report is None else {"survey_stretches": report.stretches}),
    }
    with step(f"Saving {target.name}"), replacing(target) as draft:
        write_layers(layers, draft)
        if times.runs is not None:
            with closing(sqlite3.connect(draft)) as database, database:
                database.execute(
                    "CREATE TABLE survey_runs (fid INTEGER PRIMARY KEY AUTOINCREMENT, seconds BLOB)"
                )
                database.execute(
                    "INSERT INTO gpkg_contents (table_name, data_type, identifier) VALUES ('survey_runs', "
                    "'attributes', 'survey_runs')"
                )
                rows = ((zlib.compress(row.astype("<f8").tobytes(), 1),) for row in times.runs.seconds)
                database.executemany("INSERT INTO survey_runs (seconds) VALUES (?)", rows)


def _encoded(ids: Objects) -> Objects:
    """Return ids as integers if they all are, and otherwise as JSON, which tells 1 from "1"."""
    if ids.dtype.kind == "i":
        return ids

    def plain(value: Any) -> Any:
        if isinstance(value, np.generic):
            return value.item()
        raise InputError(f"The id {value!r} can't be saved. Ids must be numbers, text, or tuples of those.")

    return np.array([json.dumps(one, ensure_ascii=False, default=plain) for one in ids.tolist()], object)


def _decoded(column: pd.Series) -> pd.Index:
    def frozen(value: Any) -> Any:
        return tuple(map(frozen, value)) if isinstance(value, list) else value

    return pd.Index(
        column if column.dtype.kind == "i" else [frozen(json.loads(text)) for text in column],
        tupleize_cols=False,
    )


def read_network(file: Path, profile: str | None) -> Network:
    """Open a saved network."""
    try:
        with closing(sqlite3.connect(f"{file.resolve().as_uri()}?mode=ro&immutable=1", uri=True)) as database:
            if not database.execute("SELECT 1 FROM sqlite_master WHERE name = 'vrsp_geo'").fetchone():
                raise InputError(
                    f"{file} was not written by save_network. Read its layers with geopandas, and use "
                    "network_from_edges."
                )
            facts = {
                name: json.loads(value)
                for name, value in database.execute("SELECT name, value FROM vrsp_geo")
            }
            if facts["format_version"] > FORMAT_VERSION:
                raise InputError(
                    f"{file} has format version {facts['format_version']}, and this release reads up to "
                    f"version {FORMAT_VERSION}. It is from a newer release: upgrade vrsp_geo."
                )
            if profile not in (None, facts["summary"]["profile"]):
                raise InputError(
                    f"{file} was built for the {facts['summary']['profile']} profile, not {profile}. Build "
                    "it again from its source."
                )
            return _network(file.resolve(), facts, database)
    except InputError:
        raise
    except (sqlite3.Error, zlib.error, IndexError, KeyError, RuntimeError, TypeError, ValueError) as error:
        raise InputError(
            f"{file} is damaged, cut off, or was edited in a way that breaks it ({error})."
        ) from error


def _network(file: Path, facts: dict[str, Any], database: sqlite3.Connection) -> Network:
    import pyogrio

    def layer(name: str, geometry: bool = False) -> pd.DataFrame:
        return pd.DataFrame(
            pyogrio.read_dataframe(
                file, layer=name, read_geometry=geometry, fid_as_index=True, use_arrow=True
            )
        )

    nodes, edges = layer("nodes"), layer("edges", geometry=True)
    nodes.index = _decoded(nodes["osmid"]).rename("osmid")
    tail, head = (_positions(nodes.index, _decoded(edges[end]), "node") for end in ("u", "v"))
    if facts["counts"] != {"nodes": len(nodes), "edges": len(edges)}:
        raise ValueError("nodes or edges were added or removed; to take a street out, set its 'closed'")
    turns = layer("banned_turns").sort_values(["turn", "place"])
    turns["edge"] = _positions(edges.index, turns["edge_fid"], "edge")
    banned = tuple(tuple(ban.tolist()) for _, ban in turns.groupby("turn")["edge"])
    edges = edges.reset_index(drop=True)
    lines = np.asarray(edges["geometry"], object)
    bent = shapely.get_num_points(lines) > 2
    streets = Streets(
        conformed(nodes, NODE_COLUMNS),
        conformed(edges, EDGE_COLUMNS),
        tail,
        head,
        np.asarray(_decoded(edges["key"])),
        np.where(bent, lines, None) if bent.any() else None,  # type: ignore[call-overload]
        banned,
        layer("places").set_index("id")[PLACE_COLUMNS],
        LoadSummary(**facts["summary"]),
    )
    mean, variance, wait, wait_var = weights = np.array([edges[name].to_numpy(float) for name in _WEIGHTS])
    if (weights < 0).any() or np.isinf(weights).any():
        raise ValueError("a travel time or a variance is negative or infinite")
    runs = report = None
    if facts["run_blocks"] is not None:
        blobs = database.execute("SELECT seconds FROM survey_runs ORDER BY fid")
        seconds = np.array([np.frombuffer(zlib.decompress(blob), "<f8") for (blob,) in blobs])
        runs = Runs(
            seconds,
            np.array(facts["run_blocks"]),
            edges["run_stretch"].to_numpy(),
            edges["run_share"].to_numpy(),
        )
    if facts["survey"] is not None:
        stretches = layer("survey_stretches").reset_index(drop=True).astype({"problem": "str"})
        report = SurveyReport(
            **{**facts["survey"], "notes": tuple(facts["survey"]["notes"])}, stretches=stretches
        )
    source = pd.Categorical(edges["time_source"].astype("str").where(~np.isnan(mean + variance)))
    calibration = facts["calibration"] and Calibration(**facts["calibration"])
    times = Times(
        mean,
        variance,
        np.fmin(wait, mean),
        np.fmin(wait_var, variance),
        source,
        facts["period"],
        calibration,
        runs,
        report,
    )
    return Network(streets, times, edges["closed"].to_numpy(bool))


def _positions(known: pd.Index, wanted: Any, what: str) -> Ints:
    positions: Ints = known.get_indexer(wanted).astype(np.int32)
    if (positions < 0).any():
        raise ValueError(f"it refers to a {what} that it doesn't hold")
    return positions
