"""Opening a saved network, of any released version."""

from __future__ import annotations

import json
import sqlite3
import zlib
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import shapely

from vrsp_geo.basics.arrays import Floats, Ints
from vrsp_geo.basics.errors import InputError
from vrsp_geo.basics.sqlite_files import open_read_only
from vrsp_geo.network.edge_times import SURVEY, EdgeTimes, SimultaneousRuns, SquaredErrors, SurveyReport
from vrsp_geo.network.evidence import EXACT, WEIGHT_COLUMNS
from vrsp_geo.network.load_summary import LoadSummary
from vrsp_geo.network.network import Network
from vrsp_geo.network.network_data import NetworkData
from vrsp_geo.network.streets import EDGE_COLUMNS, NODE_COLUMNS, Streets, with_place_schema, with_schema
from vrsp_geo.network.times_json import times_from_json
from vrsp_geo.sources.osm.vehicles import Vehicle
from vrsp_geo.sources.saved.week_tables import with_hourly_parts
from vrsp_geo.sources.saved.writing import FORMAT_VERSION
from vrsp_geo.tables.file_formats.gdal_datasets import check_geopackage, plainly_named

_FIGURES = ("travel_time", "travel_time_var", "wait", "wait_var")


class _SavedFile(NamedTuple):
    file: Path
    database: sqlite3.Connection
    metadata: dict[str, Any]

    def layer(self, name: str, *, geometry: bool = False) -> pd.DataFrame:
        import pyogrio

        read = partial(pyogrio.read_dataframe, fid_as_index=True, use_arrow=True)
        return pd.DataFrame(read(self.file, layer=name, read_geometry=geometry))


def is_saved_network(file: Path) -> bool:
    """Tell whether a GeoPackage was written by `save_network`. One that is damaged may have been."""
    try:
        with open_read_only(file) as database:
            query = "SELECT 1 FROM sqlite_master WHERE name IN ('vrsp_geo', 'banned_turns')"
            return bool(database.execute(query).fetchone())
    except sqlite3.Error:
        return True


def read_network(file: Path, profile: str | None, vehicle: Vehicle | None) -> Network:
    """Open a saved network."""
    try:
        check_geopackage(file, file)
        with open_read_only(file) as database, plainly_named(file) as path:
            saved = _SavedFile(path, database, _read_metadata(file, database, profile, vehicle))
            edges = saved.layer("edges", geometry=True)
            return Network(
                NetworkData(_streets(saved, edges), _times(saved, edges), edges["closed"].to_numpy(bool))
            )
    except InputError:
        raise
    except (
        sqlite3.Error,
        zlib.error,
        EOFError,
        IndexError,
        KeyError,
        RuntimeError,
        TypeError,
        ValueError,
    ) as error:
        raise InputError(
            f"{file} is damaged, cut off, or was edited in a way that breaks it ({error})."
        ) from error


def _read_metadata(
    file: Path, database: sqlite3.Connection, profile: str | None, vehicle: Vehicle | None
) -> dict[str, Any]:
    """Return what the file says of itself, if this release can open it as the caller wants."""
    if not database.execute("SELECT 1 FROM sqlite_master WHERE name = 'vrsp_geo'").fetchone():
        raise InputError(f"{file} has lost its table vrsp_geo, or was not written by save_network.")
    metadata = {
        name: json.loads(value) for name, value in database.execute("SELECT name, value FROM vrsp_geo")
    }
    if metadata["format_version"] > FORMAT_VERSION:
        raise InputError(
            f"{file} has format version {metadata['format_version']}, and this release reads up to "
            f"version {FORMAT_VERSION}. It is from a newer release: upgrade vrsp_geo."
        )
    summary = metadata["summary"]
    if profile not in (None, summary["profile"]):
        raise InputError(
            f"{file} was built for the {summary['profile']} profile, not {profile}. Build it again from its "
            "source."
        )
    if vehicle is not None and str(vehicle) != summary.get("vehicle"):
        built = summary.get("vehicle") or "any size"
        raise InputError(
            f"{file} was built for a vehicle of {built}, not {vehicle}. Build it again from its source."
        )
    return metadata


def _streets(saved: _SavedFile, edges: pd.DataFrame) -> Streets:
    nodes = saved.layer("nodes")
    nodes.index = _decoded_ids(nodes["osmid"]).rename("osmid")
    tail, head = (_positions(nodes.index, _decoded_ids(edges[end]), "node") for end in ("u", "v"))
    if saved.metadata["counts"] != {"nodes": len(nodes), "edges": len(edges)}:
        raise ValueError("nodes or edges were added or removed; to take a street out, set its 'closed'")
    lines = np.array(edges["geometry"], object)
    lines[shapely.get_num_points(lines) <= 2] = None
    return Streets(
        nodes=with_schema(nodes, NODE_COLUMNS),
        edges=with_schema(edges.reset_index(drop=True), EDGE_COLUMNS),
        tail=tail,
        head=head,
        key=np.asarray(_decoded_ids(edges["key"])),
        shapes=None if shapely.is_missing(lines).all() else lines,
        banned=_banned(saved, edges, tail, head),
        places=with_place_schema(saved.layer("places").set_index("id")),
        summary=LoadSummary(**saved.metadata["summary"]),
        ferries=tuple(map(tuple, saved.metadata.get("ferries", ()))),
    )


def _banned(saved: _SavedFile, edges: pd.DataFrame, tail: Ints, head: Ints) -> tuple[tuple[int, ...], ...]:
    turns = saved.layer("banned_turns").sort_values(["turn", "place"])
    if turns.empty:
        turns["edge"] = 0
    elif saved.metadata["format_version"] == 1:
        turns["edge"] = _by_row_number(saved, edges, turns, tail, head)
    else:
        known, wanted = (pd.MultiIndex.from_frame(rows[["u", "v", "key"]]) for rows in (edges, turns))
        turns["edge"] = _positions(known, wanted, "banned turn's edge")
    banned = tuple(tuple(ban.tolist()) for _, ban in turns.groupby("turn")["edge"])
    if len(banned) != saved.metadata.get("banned_turns", len(banned)):
        raise ValueError("banned turns were added or removed")
    return banned


def _by_row_number(
    saved: _SavedFile, edges: pd.DataFrame, turns: pd.DataFrame, tail: Ints, head: Ints
) -> Ints:
    """Find version 1's banned edges.

    It names them by fid, which a program that rewrites the layer renumbers.
    """
    at = _positions(edges.index, turns["edge_fid"], "edge")
    goes_on = turns["place"].to_numpy()[1:] > 0
    disjointed = (head[at[:-1]] != tail[at[1:]])[goes_on].any()
    from_osm = saved.metadata["summary"]["restrictions_applied"] > 0  # Then edges were in their ways' order.
    if disjointed or (from_osm and not edges["osmid"].sort_index().is_monotonic_increasing):
        raise ValueError(
            f"its edges were put in another order, so that its {turns['turn'].nunique():,} turn bans no "
            "longer name the right ones; restore the order, or build it again from its source"
        )
    return at


def _times(saved: _SavedFile, edges: pd.DataFrame) -> EdgeTimes:
    mean, variance, wait, wait_var = figures = np.array([edges[name].to_numpy(float) for name in _FIGURES])
    if (figures < 0).any() or np.isinf(figures).any():
        raise ValueError("a travel time or a variance is negative or infinite")
    report = _survey_report(saved)
    if saved.metadata["format_version"] < 3:
        weights = _recovered_weights(edges, report)
    elif not ((weights := edges[list(WEIGHT_COLUMNS)].to_numpy(float).T) >= 0).all():
        raise ValueError("a weight of evidence is negative or blank")
    times = EdgeTimes(
        mean=mean,
        variance=variance,
        wait=np.fmin(wait, mean),
        wait_var=np.fmin(wait_var, variance),
        source=pd.Categorical(edges["time_source"].astype("str").where(~np.isnan(mean + variance))),
        mean_weight=np.minimum(weights[0], EXACT),
        variance_weight=np.minimum(weights[1], EXACT),
        errors=SquaredErrors.in_table(edges),
        runs=_runs(saved, edges),
        report=report,
        traversals=edges["traversals"].to_numpy(np.int64) if "traversals" in edges else None,
    )
    arrays = dict(saved.database.execute("SELECT name, data FROM week")) if saved.metadata.get("week") else {}
    return with_hourly_parts(times_from_json(times, saved.metadata), edges, arrays, saved.metadata)


def _recovered_weights(edges: pd.DataFrame, report: SurveyReport | None) -> Floats:
    """Return the weights of the means and of the variances, which versions 1 and 2 didn't save.

    A surveyed edge has the count of the stretch that names it, or else the survey's median count.
    """
    runs = np.array(edges["traversals"], float) if "traversals" in edges else np.zeros(len(edges))
    surveyed = (edges["time_source"] == SURVEY).to_numpy()
    if report is not None:
        counts = report.stretches["count"].fillna(EXACT).groupby(report.stretches["stretch"]).sum()
        named = (edges["u"].astype("str") + "→" + edges["v"].astype("str")).map(counts)
        runs[surveyed] = named.fillna(counts.median())[surveyed]
    return np.array([runs, np.maximum(runs - surveyed, 0)])


def _runs(saved: _SavedFile, edges: pd.DataFrame) -> SimultaneousRuns | None:
    if saved.metadata["run_blocks"] is None:
        return None
    blobs = saved.database.execute("SELECT seconds FROM survey_runs ORDER BY fid")
    return SimultaneousRuns(
        seconds=np.array([np.frombuffer(zlib.decompress(blob), "<f8") for (blob,) in blobs]),
        day=np.array(saved.metadata["run_blocks"]),
        stretch=edges["run_stretch"].to_numpy(),
        share=edges["run_share"].to_numpy(),
    )


def _survey_report(saved: _SavedFile) -> SurveyReport | None:
    if (report := saved.metadata["survey"]) is None:
        return None
    stretches = saved.layer("survey_stretches").reset_index(drop=True).astype({"problem": "str"})
    return SurveyReport(**{**report, "notes": tuple(report["notes"])}, stretches=stretches)


def _decoded_ids(column: pd.Series) -> pd.Index:
    def frozen(value: object) -> object:
        return tuple(map(frozen, value)) if isinstance(value, list) else value

    ids = column if column.dtype.kind == "i" else [frozen(json.loads(text)) for text in column]
    return pd.Index(ids, tupleize_cols=False)


def _positions(known: pd.Index, wanted: pd.Index | pd.Series, what: str) -> Ints:
    positions: Ints = known.get_indexer(wanted).astype(np.int32)
    if (positions < 0).any():
        raise ValueError(f"it refers to a {what} that it doesn't hold")
    return positions
