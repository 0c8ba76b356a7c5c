"""Opening a saved network, of any released version."""

from __future__ import annotations

import sqlite3
import zipfile
import zlib
from collections.abc import Mapping
from itertools import pairwise
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import shapely

from vrsp_geo.basics.arrays import Floats, Ints, begins_run
from vrsp_geo.basics.errors import InputError
from vrsp_geo.basics.jobs.memory import release_freed_memory
from vrsp_geo.network.network import Network
from vrsp_geo.network.network_data import NetworkData
from vrsp_geo.sources.osm.rules.vehicles import Vehicle
from vrsp_geo.sources.saved.compact import open_compact
from vrsp_geo.sources.saved.contents import FORMAT_VERSION, decoded_ids
from vrsp_geo.sources.saved.geopackage_reading import open_geopackage
from vrsp_geo.sources.saved.saved_tables import SavedTables
from vrsp_geo.streets.load_summary import LoadSummary
from vrsp_geo.streets.street_columns import (
    EDGE_COLUMNS,
    NODE_COLUMNS,
    WEIGHT_COLUMNS,
    with_place_schema,
    with_schema,
)
from vrsp_geo.streets.streets import Streets
from vrsp_geo.times.layers.edge_times import SURVEY, EdgeTimes, SimultaneousRuns, SquaredErrors, SurveyReport
from vrsp_geo.times.layers.evidence import EXACT
from vrsp_geo.times.stored.layer_tables import read_layers

_FIGURES = ("travel_time", "travel_time_var", "wait", "wait_var")


_SIGNS_OF_DAMAGE = (
    sqlite3.Error,
    zipfile.BadZipFile,
    zlib.error,
    shapely.errors.ShapelyError,
    pa.ArrowException,
    EOFError,
    IndexError,
    KeyError,
    pd.errors.InvalidIndexError,
    OSError,
    RuntimeError,
    TypeError,
    ValueError,
)


def read_network(file: Path, kind: str, profile: str | None, vehicle: Vehicle | None) -> Network:
    """Open a saved network, of the kind ``vrsp`` or ``gpkg``."""
    try:
        with (open_compact if kind == "vrsp" else open_geopackage)(file) as saved:
            _check_wanted(file, saved.facts, profile, vehicle)
            edges = saved.table("edges")
            release_freed_memory(len(edges))
            streets, facts = _streets(saved, edges), saved.facts
            has_arrays = facts.get("week") or (facts.get("layered") and facts["delays"])
            arrays = saved.named_arrays() if has_arrays else {}
            layers = read_layers(streets, _times(saved, edges), edges, arrays, facts)
            net = NetworkData(streets, layers, edges["closed"].to_numpy(bool))
            net.streets.saved_contraction.update(saved.contraction())
            return Network(net)
    except (InputError, MemoryError):
        raise
    except _SIGNS_OF_DAMAGE as error:
        raise InputError(
            f"{file} is damaged, cut off, or was edited in a way that breaks it ({error})."
        ) from error


def _check_wanted(
    file: Path, metadata: Mapping[str, Any], profile: str | None, vehicle: Vehicle | None
) -> None:
    """Refuse a file that this release can't open as the caller wants."""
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


def _streets(saved: SavedTables, edges: pd.DataFrame) -> Streets:
    nodes = saved.table("nodes")
    nodes.index = decoded_ids(nodes["osmid"]).rename("osmid")
    tail, head = saved.ends(nodes.index, edges)
    if saved.facts["counts"] != {"nodes": len(nodes), "edges": len(edges)}:
        raise ValueError("nodes or edges were added or removed; to take a street out, set its 'closed'")
    has_shapes = "geometry" in edges and edges["geometry"].notna().any()
    keys = edges["key"] if edges["key"].dtype.kind == "i" else decoded_ids(edges["key"])
    return Streets(
        nodes=with_schema(nodes, NODE_COLUMNS),
        edges=with_schema(edges.reset_index(drop=True), EDGE_COLUMNS),
        tail=tail,
        head=head,
        key=np.asarray(pd.to_numeric(keys, downcast="integer") if keys.dtype.kind == "i" else keys),
        shapes=np.array(edges["geometry"], object) if has_shapes else None,
        banned=_banned(saved, edges, tail, head),
        places=with_place_schema(saved.table("places").set_index("id")),
        summary=LoadSummary(**saved.facts["summary"]),
        base_map=saved.base_map(),
        ferries=tuple(map(tuple, saved.facts.get("ferries", ()))),
    )


def _banned(saved: SavedTables, edges: pd.DataFrame, tail: Ints, head: Ints) -> tuple[tuple[int, ...], ...]:
    turns = saved.table("banned_turns").sort_values(["turn", "place"])
    steps = [] if turns.empty else saved.banned_edges(turns, edges, tail, head).tolist()
    starts = np.flatnonzero(begins_run(turns["turn"].to_numpy())).tolist()
    banned = tuple(tuple(steps[start:stop]) for start, stop in pairwise([*starts, len(steps)]))
    if len(banned) != saved.facts.get("banned_turns", len(banned)):
        raise ValueError("banned turns were added or removed")
    return banned


def _times(saved: SavedTables, edges: pd.DataFrame) -> EdgeTimes:
    mean, variance, wait, wait_var = figures = [
        edges.pop(name).to_numpy(float, copy=True) for name in _FIGURES
    ]
    if any((one < 0).any() or np.isinf(one).any() for one in figures):
        raise ValueError("a travel time or a variance is negative or infinite")
    report = _survey_report(saved)
    if saved.facts["format_version"] < 3:
        weights = list(_recovered_weights(edges, report))
    else:
        weights = [edges.pop(name).to_numpy(float) for name in WEIGHT_COLUMNS]
    if not all((one >= 0).all() for one in weights):
        raise ValueError("a weight of evidence is negative or blank")
    # Zeros that were never written to take no memory.
    weights = [np.minimum(one, EXACT) if one.any() else np.zeros(len(one)) for one in weights]
    source = edges["time_source"].astype("category").where(~np.isnan(mean + variance))
    return EdgeTimes(
        mean=mean,
        variance=variance,
        wait=np.fmin(wait, mean, out=wait),
        wait_var=np.fmin(wait_var, variance, out=wait_var),
        source=source.cat.rename_categories(source.cat.categories.astype("str")).array,
        mean_weight=weights[0],
        variance_weight=weights[1],
        errors=SquaredErrors.in_table(edges),
        runs=_runs(saved, edges),
        report=report,
        traversals=edges["traversals"].to_numpy(np.int64) if "traversals" in edges else None,
    )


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


def _runs(saved: SavedTables, edges: pd.DataFrame) -> SimultaneousRuns | None:
    if saved.facts["run_blocks"] is None:
        return None
    return SimultaneousRuns(
        seconds=np.array([np.frombuffer(zlib.decompress(blob), "<f8") for blob in saved.survey_runs()]),
        day=np.array(saved.facts["run_blocks"]),
        stretch=edges["run_stretch"].to_numpy(),
        share=edges["run_share"].to_numpy(),
    )


def _survey_report(saved: SavedTables) -> SurveyReport | None:
    if (report := saved.facts["survey"]) is None:
        return None
    stretches = saved.table("survey_stretches").reset_index(drop=True).astype({"problem": "str"})
    return SurveyReport(**{**report, "notes": tuple(report["notes"])}, stretches=stretches)
