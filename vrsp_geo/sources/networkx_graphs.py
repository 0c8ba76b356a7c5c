"""A networkx graph, or a GraphML file, becomes a `Network`."""

from __future__ import annotations

import ast
import io
import json
import math
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path

import networkx as nx
import numpy as np
import pandas as pd
import shapely

from vrsp_geo.basics.errors import InputError, warn
from vrsp_geo.basics.files import read_bytes
from vrsp_geo.basics.internals import inner
from vrsp_geo.basics.units import to_non_negative
from vrsp_geo.network.network import Network, replace_in
from vrsp_geo.sources.assembly import OSM_CREDIT, assemble, with_summary_statistics
from vrsp_geo.sources.osm.rules.access_rules import Access, Rules, road_class, way_access
from vrsp_geo.sources.osm.rules.node_rules import apply_node_tags
from vrsp_geo.sources.osm.rules.speed_limits import parse_speed, speed_limit
from vrsp_geo.sources.osm.rules.surfaces import surface_and_level
from vrsp_geo.sources.osm.rules.vehicles import LIMIT_KEYS, Vehicle, VehicleLike, as_vehicle
from vrsp_geo.streets.geometry import Polygonal
from vrsp_geo.streets.load_summary import LoadSummary
from vrsp_geo.streets.street_columns import EVIDENCE_COLUMNS
from vrsp_geo.streets.streets import Edge, Streets
from vrsp_geo.tables.values.cells import as_id
from vrsp_geo.tables.values.coordinates import CrsLike
from vrsp_geo.times.stored.layer_tables import first_edge_number, layers_from_json

_NODE_KEYS = frozenset({"highway", "barrier", "blocked", "railway", *LIMIT_KEYS})
_AMOUNTS = ("length", "travel_time", "travel_time_var", "wait", "wait_var", *EVIDENCE_COLUMNS)


def network_from_graph(
    graph: nx.Graph, *, profile: str | None = None, vehicle: VehicleLike | None = None
) -> Network:
    """Make a network from any networkx graph, simplified by osmnx or not, projected or not.

    Edges keep their directions; an undirected edge is driven both ways. ``travel_time`` and
    ``travel_time_var`` are read where they exist. Edges whose OSM tags close them to the profile
    are left out, with a warning.

    Parameters
    ----------
    graph
        Nodes may have ``x`` and ``y``, in degrees or in the CRS of ``graph.graph["crs"]``.
    profile
        ``"emergency"`` or ``"car"``. By default the one that `Network.to_graph` recorded, else the first.
    vehicle
        A `Vehicle`, or ``"ambulance"``, ``"engine"`` or ``"ladder"``. The graph needs the tags of the limits.

    Examples
    --------
    >>> import vrsp_geo as vg
    >>> import networkx as nx
    >>> graph = nx.DiGraph([("a", "b", {"travel_time": 60, "travel_time_var": 100})])
    >>> vg.Router(vg.network_from_graph(graph)).route("a", "b").std
    10.0
    """
    if not isinstance(graph, nx.Graph):
        raise InputError(f"network_from_graph needs a networkx graph, not a {type(graph).__name__}.")
    return _from_graph(graph, "a graph", profile, as_vehicle(vehicle))


def read_graphml(file: Path, profile: str | None, vehicle: Vehicle | None, area: Polygonal | None) -> Network:
    """Read GraphML, in which osmnx writes every value as text."""
    try:
        graph = nx.read_graphml(
            io.BytesIO(read_bytes(file).lstrip()), node_type=_node_id, force_multigraph=True
        )
    except (SyntaxError, KeyError, ValueError, nx.NetworkXError) as error:
        raise InputError(f"{file} is damaged or cut off ({error}). Export it again.") from error
    return _from_graph(graph, file.name, profile, vehicle, area)


def _node_id(text: str) -> int | str:
    return number if str(number := as_id(text)) == text else text


def _merged_values(value: object) -> list[object]:
    """Return the values that simplification merged into a list, or the one value."""
    if isinstance(value, str) and value.startswith("[") and value.endswith("]"):
        try:
            value = ast.literal_eval(value)
        except (SyntaxError, ValueError):
            return [value]
    values = list(value) if isinstance(value, list | tuple | set) else [value]
    return [one for one in values if one is not None and one == one]


def _tags(data: Mapping[str, object]) -> dict[str, str]:
    merged = {key: _merged_values(value) for key, value in data.items() if key != "geometry"}
    return {key: ";".join(sorted(map(str, values))) for key, values in merged.items() if values}


def _edge_row(
    label: Edge, data: Mapping[str, object], source: str, rules: Rules, ours: bool
) -> dict[str, object] | None:
    tags = _tags(data)
    backward = tags.get("reversed") == "True"
    direction = "backward" if backward else "forward"
    access = Access.LOCAL if tags.get("local") == "True" else Access.OPEN
    if "highway" in tags and not ours:
        # An edge merged from several ways is only as open as the least open of them.
        merged = [
            {**tags, key: part}
            for key in ("highway", "access", "service", "smoothness")
            if key in tags
            for part in tags[key].split(";")
        ]
        access = min(access, *(way_access(variant, direction, rules) for variant in merged))
        if access == Access.NO:
            return None
    limits = {parse_speed(str(one)) or 0.0 for one in _merged_values(data.get("maxspeed"))} - {0.0}
    way = as_id(tags.get("osmid", "").partition(";")[0])
    row: dict[str, object] = {
        "osmid": way if isinstance(way, int) else 0,
        "name": " / ".join(sorted(map(str, _merged_values(data.get("name"))))) or tags.get("ref"),
        "highway": road_class(tags) or None,
        "oneway": tags.get("oneway") in ("True", "yes"),
        "reversed": backward,
        "maxspeed": speed_limit(tags, direction) if len(limits) < 2 else sum(limits) / len(limits),
        "merged_limits": len(limits) > 1,
        **surface_and_level(tags),
        **({"surface_speed": float(tags.get("surface_speed", "nan"))} if ours else {}),
        "level_crossing": tags.get("level_crossing") == "True",
        "local": access == Access.LOCAL,
        "control": tags.get("control") if ours else None,
        "time_source": tags.get("time_source"),
        "geometry": data.get("geometry"),
        "vrsp_edge": row_number if isinstance(row_number := as_id(tags.get("vrsp_edge", "")), int) else -1,
    }
    for name in _AMOUNTS:
        if data.get(name) is not None:
            where = f"In {source}, {name} of edge {label}"
            if len(_merged_values(data[name])) > 1:
                raise InputError(
                    f"{where} is a list, {data[name]}: osmnx's simplification drops repeated values, so "
                    "their sum is lost. Pass the graph as it was before simplifying."
                )
            row[name] = number = to_non_negative(data[name], where)
            if math.isinf(number):
                raise InputError(f"{where} is infinite. Remove the edge, or close it with close_streets.")
    return row


def _nodes(graph: nx.Graph, source: str) -> pd.DataFrame:
    def coordinate(data: Mapping[str, object], *names: str) -> object:
        return next((data[name] for name in names if name in data), np.nan)

    pairs = [(coordinate(data, "x", "lon"), coordinate(data, "y", "lat")) for data in graph.nodes.values()]
    try:
        points = np.array(pairs, float)
    except (TypeError, ValueError) as error:
        raise InputError(f"In {source}, a node's x or y is not a number ({error}).") from error
    return pd.DataFrame(points, pd.Index(list(graph.nodes), tupleize_cols=False), ["x", "y"])


def _to_degrees(nodes: pd.DataFrame, edges: pd.DataFrame, crs: CrsLike | None, source: str) -> None:
    from pyproj import Transformer

    try:
        lines = np.array(
            [shapely.from_wkt(line) if isinstance(line, str) else line for line in edges["geometry"]]
        )
        lines[~shapely.is_geometry(lines)] = None
        if crs is not None and str(crs).lower() != "epsg:4326":
            project = Transformer.from_crs(crs, 4326, always_xy=True).transform
            nodes["x"], nodes["y"] = project(nodes["x"].to_numpy(), nodes["y"].to_numpy())
            lines = shapely.transform(lines, project, interleaved=False)
    except (RuntimeError, shapely.errors.ShapelyError) as error:
        raise InputError(f"In {source}, the CRS or an edge's geometry can't be read: {error}") from error
    edges["geometry"] = lines


def _rules(graph: nx.Graph, source: str, profile: str | None, vehicle: Vehicle | None) -> Rules:
    rules = Rules.of(profile or graph.graph.get("vrsp_profile"), vehicle)
    if rules.profile != (made_for := graph.graph.get("vrsp_profile", rules.profile)):
        raise InputError(
            f"{source} was made for the {made_for} profile, not {profile}. Load the OSM source again."
        )
    if vehicle is not None and "vrsp_profile" in graph.graph:
        if str(vehicle) != graph.graph.get("vrsp_vehicle"):
            raise InputError(f"{source} was not made for a vehicle of {vehicle}. Load the OSM source again.")
    elif vehicle is not None and not any(
        "maxheight" in data or "maxweight" in data for *_, data in graph.edges(data=True)
    ):
        warn(
            f"No edge of {source} has maxheight or maxweight, so low and weak bridges can't be avoided. "
            "osmnx drops those tags unless they are in its settings.useful_tags_way."
        )
    return rules


def _edges(graph: nx.Graph, source: str, rules: Rules, ours: bool) -> tuple[pd.DataFrame, int]:
    """Return the edges that may be driven, and the number of those that may not."""
    position = {node: at for at, node in enumerate(graph.nodes)}
    if graph.is_multigraph():
        listed = graph.edges(keys=True, data=True)
    else:
        listed = ((u, v, 0, data) for u, v, data in graph.edges(data=True))
    rows, skipped = [], 0
    for u, v, key, data in listed:
        row = _edge_row((u, v, key), data, source, rules, ours)
        if row is None:
            skipped += 1
            continue
        ends = [(u, v)] if graph.is_directed() or u == v else [(u, v), (v, u)]
        if len(ends) == 2 and row["oneway"] and {data.get("from"), data.get("to")} == {u, v}:
            ends = [(data["from"], data["to"])]  # osmnx's undirected graphs remember their one-way streets.
        rows += [{**row, "tail": position[tail], "head": position[head], "key": key} for tail, head in ends]
    if not rows:
        why = f" that the {rules.profile} profile may drive." if skipped else ": it has no edges."
        raise InputError(f"There are no streets in {source}{why}")
    if skipped:
        warn(
            f"{skipped:,} edges of {source} were left out: their tags close them to the {rules.profile} "
            "profile."
        )
    return pd.DataFrame(rows), skipped


def _warn_of_simplifying(graph: nx.Graph, edges: pd.DataFrame, source: str) -> None:
    if graph.graph.get("simplified") in (True, "True") and "travel_time_var" in edges:
        warn(
            "This graph is simplified and has travel_time_var. If the variances were set before "
            "simplifying, osmnx has merged equal ones instead of adding them: pass the unsimplified graph."
        )
    if merged := int(edges["merged_limits"].sum()):
        warn(
            f"{merged:,} simplified edges of {source} have several speed limits, and the graph doesn't say "
            "how far each holds. Each is taken to hold for an equal time. The unsimplified graph is exact."
        )


def _with_own_bans(streets: Streets, graph: nx.Graph, source: str, *, whole: bool) -> Streets:
    # JSON has no tuples, so edges are compared in its form.
    labels = streets.labels(np.arange(len(streets.tail)))
    at = {json.dumps(label, default=str): edge for edge, label in enumerate(labels)}
    saved = json.loads(graph.graph.get("vrsp_banned", "[]"))
    bans = [[at.get(json.dumps(label), -1) for label in ban] for ban in saved]
    streets = replace(streets, banned=tuple(tuple(ban) for ban in bans if -1 not in ban))
    if whole and (lost := sum(-1 in ban for ban in bans)):
        warn(f"{lost:,} banned turns were dropped, since their edges are no longer in {source}.")
    return streets


def _from_graph(
    graph: nx.Graph, source: str, profile: str | None, vehicle: Vehicle | None, area: Polygonal | None = None
) -> Network:
    ours = "vrsp_profile" in graph.graph  # Its tag rules were applied when it was first loaded.
    rules, nodes = _rules(graph, source, profile, vehicle), _nodes(graph, source)
    edges, skipped = _edges(graph, source, rules, ours)
    _to_degrees(nodes, edges, graph.graph.get("crs"), source)
    if area is not None:
        inside = shapely.intersects_xy(area, nodes["x"], nodes["y"])
        edges = edges[inside[edges["tail"]] | inside[edges["head"]]]
        if edges.empty:
            raise InputError(f"{source} has no streets in the area. A bbox is (west, south, east, north).")
    node_tags = [{} if _NODE_KEYS.isdisjoint(data) else _tags(data) for data in graph.nodes.values()]
    if ours:
        nodes["highway"] = [tags.get("highway") for tags in node_tags]
        nodes["blocked"] = [tags.get("blocked") == "True" for tags in node_tags]
    else:
        _warn_of_simplifying(graph, edges, source)
    credit = graph.graph.get("vrsp_credit", OSM_CREDIT if edges["osmid"].any() else "")
    size = graph.graph.get("vrsp_vehicle", rules.vehicle_words)
    summary = LoadSummary(
        source, rules.profile, credit, streets_kept=len(edges), streets_skipped=skipped, vehicle=size
    )
    network = assemble(nodes, edges, summary, period=graph.graph.get("vrsp_period") or None)
    streets = inner(network).streets
    if ours:
        streets = _with_own_bans(streets, graph, source, whole=area is None)
    else:
        streets = apply_node_tags(streets, {node: tags for node, tags in enumerate(node_tags) if tags}, rules)
    facts = json.loads(text := graph.graph.get("vrsp_times", "{}"))
    if "vrsp_trip" in graph.graph:  # as release 0.2 wrote it
        facts["trip"] = json.loads(graph.graph["vrsp_trip"])
    layers = layers_from_json(
        streets, inner(network).usual, edges["vrsp_edge"].to_numpy() - first_edge_number(text), facts
    )
    return with_summary_statistics(replace_in(network, streets=streets, layers=layers))
