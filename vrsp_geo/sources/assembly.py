"""The last steps of every loader: nodes and edges become a `Network`."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
import pandas as pd
import shapely

from vrsp_geo.basics.arrays import Objects, distinct, pieces
from vrsp_geo.basics.connectivity import weak_components
from vrsp_geo.basics.errors import InputError
from vrsp_geo.basics.internals import inner
from vrsp_geo.network.network import Network, replace_in
from vrsp_geo.network.network_data import NetworkData
from vrsp_geo.streets.geometry import great_circle, line_lengths
from vrsp_geo.streets.load_summary import LoadSummary
from vrsp_geo.streets.parallel_edges import numbered_keys
from vrsp_geo.streets.street_columns import (
    EDGE_COLUMNS,
    NODE_COLUMNS,
    WEIGHT_COLUMNS,
    with_place_schema,
    with_schema,
)
from vrsp_geo.streets.streets import Streets
from vrsp_geo.times.layers.edge_times import GIVEN, EdgeTimes, SquaredErrors
from vrsp_geo.times.layers.evidence import EXACT
from vrsp_geo.times.layers.pooling import implied_weights
from vrsp_geo.times.layers.time_layers import TimeLayers

OSM_CREDIT = "Streets © OpenStreetMap contributors, ODbL"


def assemble(
    nodes: pd.DataFrame, edges: pd.DataFrame, summary: LoadSummary, *, period: str | None = None
) -> Network:
    """Return a network. `edges` has ``tail`` and ``head`` as positions in `nodes`; the rest is optional."""
    nodes = with_schema(nodes, NODE_COLUMNS).rename_axis("osmid")
    edges = edges.reset_index(drop=True)
    tail, head = edges["tail"].to_numpy(np.int32), edges["head"].to_numpy(np.int32)
    key = edges["key"].to_numpy() if "key" in edges else numbered_keys(tail, head)
    table = with_schema(edges, EDGE_COLUMNS)
    x, y = nodes["x"].to_numpy(), nodes["y"].to_numpy()
    _check_coordinates(nodes, summary.source)
    shapes = None
    if "geometry" in edges and not np.isnan(x).any():
        starts = np.column_stack((x[tail], y[tail]))
        shapes = _bent_lines(np.array(edges["geometry"], object), starts, tail == head)
    length = table["length"].to_numpy(copy=True)
    for edges_here in pieces(len(length)):
        start, end = tail[edges_here], head[edges_here]
        measured = great_circle(x[start], y[start], x[end], y[end])
        if shapes is not None:
            lines = shapes[edges_here]
            measured = np.where(shapely.is_missing(lines), measured, line_lengths(lines))
        np.copyto(length[edges_here], measured, where=np.isnan(length[edges_here]))
    table["length"] = length
    streets = Streets(nodes, table, tail, head, key, shapes, (), with_place_schema(pd.DataFrame()), summary)
    return Network(NetworkData(streets, TimeLayers(_times(edges, period)), np.zeros(len(tail), bool)))


def _check_coordinates(nodes: pd.DataFrame, source: str) -> None:
    missing = nodes["x"].isna() | nodes["y"].isna()
    if missing.any() and not missing.all():
        raise InputError(
            f"{source}: node {missing.idxmax()!r} has no coordinates, though others do ({missing.sum()} lack "
            "them)."
        )
    wrong = (nodes["x"].abs() > 180) | (nodes["y"].abs() > 90)
    if wrong.any():
        node = nodes[wrong].iloc[0]
        raise InputError(
            f"{source}: node {node.name!r} is at x={node['x']:g}, y={node['y']:g}, which is not a longitude "
            "and a latitude. Projected coordinates need their CRS: a GeoDataFrame's, or graph.graph['crs']."
        )


def _bent_lines(lines: Objects, starts: Objects, loop: Objects) -> Objects | None:
    """Keep the lines that bend, each turned to start at its edge's tail."""
    lines[~shapely.is_geometry(lines)] = None
    several = shapely.get_type_id(lines) == shapely.GeometryType.MULTILINESTRING
    lines[several] = shapely.line_merge(lines[several])
    lines[shapely.get_num_points(lines) <= 2] = None
    if shapely.is_missing(lines).all():
        return None
    lines = shapely.force_2d(lines)
    first, last = (shapely.distance(shapely.get_point(lines, at), shapely.points(starts)) for at in (0, -1))
    return np.where((last < first) & ~loop, shapely.reverse(lines), lines)


def _times(edges: pd.DataFrame, period: str | None) -> EdgeTimes:
    def column(name: str, default: float) -> Objects:
        return np.array(edges[name].fillna(default), float) if name in edges else np.full(len(edges), default)

    times = EdgeTimes.of(column("travel_time", np.nan), column("travel_time_var", np.nan), GIVEN)
    if "time_source" in edges:
        sources = edges["time_source"].astype("str").fillna(GIVEN).where(times.source.codes >= 0)
        times = replace(times, source=pd.Categorical(sources), period=period)
    if "wait" in edges and "wait_var" in edges:
        # fmin keeps the wait a part of the whole, also where the user has changed the whole.
        wait = np.fmin(column("wait", 0), times.mean)
        wait_var = np.fmin(column("wait_var", 0), times.variance)
        times = replace(times, wait=wait, wait_var=wait_var)
    mean_weight, variance_weight = (
        column(name, 0).clip(0, EXACT) if name in edges else np.zeros(len(edges)) for name in WEIGHT_COLUMNS
    )
    if (errors := SquaredErrors.in_table(edges)) and not (mean_weight.any() or variance_weight.any()):
        mean_weight, variance_weight = implied_weights(times.variance, errors)
    return replace(times, mean_weight=mean_weight, variance_weight=variance_weight, errors=errors)


def with_summary_statistics(network: Network) -> Network:
    """Return the network with the lengths and shares of its load summary filled in."""
    streets = inner(network).streets
    node_component, component = streets.components()
    is_main = component == np.bincount(node_component).argmax()
    island = weak_components(streets.tail, streets.head, len(streets.nodes))[streets.tail]
    length = streets.length_shares
    weight = length if length.sum() > 0 else np.ones(len(length))
    summary = replace(
        streets.summary,
        length=float(np.nansum(length)),
        islands=len(distinct(island)) - 1,
        speeds_assumed=float(np.average(streets.edges["maxspeed"].isna(), weights=weight)),
        outside_main=float(np.average(~is_main, weights=weight)),
    )
    return replace_in(network, streets=streets.with_parts(summary=summary))
