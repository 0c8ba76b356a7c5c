"""OSM elements become a `Network`: an edge for each segment of a way, in each open direction."""

from __future__ import annotations

from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd

from vrsp_geo.basics.arrays import Flags, Ints, begins_run, distinct
from vrsp_geo.basics.errors import InputError
from vrsp_geo.basics.internals import inner
from vrsp_geo.network.network import Network, replace_in
from vrsp_geo.sources.assembly import OSM_CREDIT, assemble, with_summary_statistics
from vrsp_geo.sources.osm.formats.elements import Elements
from vrsp_geo.sources.osm.places import drives_near_places, place_table
from vrsp_geo.sources.osm.rules.access_rules import Access, carries_cars
from vrsp_geo.sources.osm.rules.node_rules import apply_node_tags
from vrsp_geo.sources.osm.rules.turn_restrictions import apply_restrictions
from vrsp_geo.sources.osm.street_ways import StreetWays
from vrsp_geo.streets.load_summary import LoadSummary
from vrsp_geo.streets.streets import Streets


def network_from_elements(elements: Elements) -> Network:
    """Build the network. This takes the ways out of `elements`, to free their memory."""
    network, drives = _plain_network(elements)
    streets = inner(network).streets
    positions = _positions(streets, np.fromiter(elements.node_tags, np.int64)).tolist()
    tagged = {
        node: tags if elements.railways.get(node_id, True) else {**tags, "railway": "no trains"}
        for node, (node_id, tags) in zip(positions, elements.node_tags.items(), strict=True)
        if node >= 0
    }
    streets = apply_restrictions(apply_node_tags(streets, tagged, elements.rules), elements)
    streets = _with_ferries(streets, elements)
    network = with_summary_statistics(replace_in(network, streets=streets))
    places = place_table(elements, drives, partial(_joins_public_streets, streets))
    streets = inner(network).streets.with_parts(places=places, base_map=elements.scenery.base_map(streets))
    return replace_in(network, streets=streets)


def _plain_network(elements: Elements) -> tuple[Network, StreetWays]:
    """Return the network that the ways alone make, and the drives of its places."""
    ways = elements.take_streets()
    return assemble(*_segments(ways, elements)), drives_near_places(elements, ways)


def _positions(streets: Streets, node_ids: Ints) -> Ints:
    """Return the position of each of some nodes, or -1. The streets' ids are sorted."""
    at = np.minimum(streets.ids.searchsorted(node_ids), len(streets.ids) - 1)
    return np.where(streets.ids[at] == node_ids, at, -1)


def _joins_public_streets(streets: Streets, node_ids: Ints) -> Flags:
    """Flag the nodes that can reach a public street, and be reached from it."""
    component, edge_component = streets.components()
    public = ~streets.edges["highway"].isin(("service", "track")).to_numpy() & (edge_component >= 0)
    has_public = np.zeros(len(component), bool)
    has_public[edge_component[public]] = True
    at = _positions(streets, node_ids)
    return np.asarray((at >= 0) & has_public[component[at]])


def _with_ferries(streets: Streets, elements: Elements) -> Streets:
    """Note the ferries that say they take vehicles, or that a street leads onto."""
    ferries = []
    for way in elements.ferries.values():
        if len(way.nodes) < 2:
            continue
        if carries_cars(way.tags) or any(streets.node(way.nodes[at]) is not None for at in (0, -1)):
            name = repr(way.tags["name"]) if "name" in way.tags else f"of way {way.id}"
            (start_x, start_y), (end_x, end_y) = way.points[[0, -1]].tolist()
            ferries.append((name, start_x, start_y, end_x, end_y))
    located = tuple(ferry for ferry in ferries if not np.isnan(ferry[1:]).any())
    return streets.with_parts(ferries=located, summary=replace(streets.summary, ferries=len(ferries)))


def _segments(ways: StreetWays, elements: Elements) -> tuple[pd.DataFrame, pd.DataFrame, LoadSummary]:
    """Return the nodes and edges."""
    table, refs = ways.table, ways.nodes
    way = np.arange(len(table), dtype=np.int32).repeat(table["nodes"])
    known = ~np.isnan(ways.points[:, 0])
    begins_segment = (way[:-1] == way[1:]) & known[:-1] & known[1:] & (refs[:-1] != refs[1:])
    if not begins_segment.any():
        raise InputError(_why_empty(elements, has_ways=len(table) > 0))
    nodes, position = _nodes(ways, np.append(begins_segment, False) | np.append(False, begins_segment))

    # Each segment is listed forward and then backward; the columns of these tables are the directions.
    access, limits = (table[[f"{of}forward", f"{of}backward"]].to_numpy() for of in ("", "limit_"))
    slots = np.flatnonzero((access[way[:-1]] != Access.NO) & begins_segment[:, None])
    at, backward = (slots >> 1).astype(np.int32), (slots & 1).astype(bool)
    owner = way[at]
    directed = 2 * owner + backward

    edges = pd.DataFrame(
        {
            "tail": position[at + backward],
            "head": position[at + ~backward],
            "osmid": table["id"].to_numpy()[owner],
            "name": table["name"].array[owner],
            "highway": table["highway"].array[owner],
            "oneway": (access == Access.NO).any(axis=1)[owner],
            "reversed": backward,
            "maxspeed": pd.Categorical(limits.ravel())[directed],
            "local": (access == Access.LOCAL).ravel()[directed],
            "surface_speed": pd.Categorical(table["surface_speed"])[owner],
            **{name: table[name].to_numpy()[owner] for name in ("bridge", "tunnel", "layer")},
        },
        copy=False,
    )
    summary = LoadSummary(
        elements.source,
        elements.rules.profile,
        OSM_CREDIT,
        vehicle=elements.rules.vehicle_words,
        streets_kept=1 + int(np.count_nonzero(np.diff(owner))),
        streets_skipped=len(distinct(elements.undrivable)),
        ways_cut=len(np.unique(way[~known])),
        conditional_ways=int(table["is_conditional"].sum()),
    )
    return nodes, edges, summary


def _nodes(ways: StreetWays, is_used: Flags) -> tuple[pd.DataFrame, Ints]:
    """Return the nodes that segments use, by id, and the position among them of each of the ways' nodes."""
    used = np.flatnonzero(is_used).astype(np.int32)
    used = used[np.argsort(ways.nodes[used], kind="stable")]
    ids = ways.nodes[used]
    is_new = begins_run(ids)
    position = np.zeros(len(is_used), np.int32)
    position[used] = np.cumsum(is_new, dtype=np.int32) - 1
    x, y = (axis[used[is_new]] for axis in ways.points.T)
    return pd.DataFrame({"x": x, "y": y}, ids[is_new], copy=False), position


def _why_empty(elements: Elements, *, has_ways: bool) -> str:
    problem = f"{elements.source} has no streets"
    if has_ways:
        return f"{problem}: it lists ways but not their nodes. Export the nodes too (in Overpass, add '>;')."
    if len(elements.undrivable):
        return (
            f"{problem} that the {elements.rules.profile} profile may drive, "
            f"only {len(distinct(elements.undrivable)):,} paths or closed roads."
        )
    if elements.area is not None:
        return (
            f"{problem} in the area. A bbox is (west, south, east, north), and a polygon has x = longitude."
        )
    return f"{problem}: none of its ways has a highway tag."
