"""Which street a point belongs to. That follows from the map alone, not from closures or the trip."""

from __future__ import annotations

import numpy as np

from vrsp_geo.basics.arrays import Flags, Floats, offsets, pieces
from vrsp_geo.basics.connectivity import reachable, strong_components
from vrsp_geo.solvers.contraction.graph import Topology
from vrsp_geo.solvers.nearest_segment import SnapPenalties
from vrsp_geo.streets.streets import Streets

_STREET, _BYWAY, _NO_FRONTAGE, _TUNNEL, _STRAY_STREET, _STRAY_BYWAY = range(6)
# A line counts as `extra + factor × distance` away, unless the point is `on` it. All in metres.
_ON_EXTRA_FACTOR = {
    _STREET: (0.0, 0.0, 1.0),  # It has addresses.
    _BYWAY: (3.0, 25.0, 1.0),  # A track or a path has few.
    _NO_FRONTAGE: (7.0, 60.0, 8.0),  # A motorway or a bridge has none, but a crash lies on the carriageway.
    _TUNNEL: (0.25, 1e6, 1.0),  # only for a point that was taken from its very line
    _STRAY_STREET: (-1.0, 75.0, 1.0),  # a defect of the map, so that a point goes up to 75 m further
    _STRAY_BYWAY: (-1.0, 100.0, 1.0),
}
_LEAST_ISLAND = 250.0  # metres of public street. Less, joined to nothing, is a stray fragment.
_EXPRESS = 80.0  # km/h from which a dual trunk road is taken to have no addresses
_BYWAYS = ("track", "footway", "path", "cycleway", "bridleway")


def snap_penalties(streets: Streets, topology: Topology, *, addresses: bool, mend: bool) -> SnapPenalties:
    """Return how points choose their line: as `addresses` or by distance, and whether to `mend` defects."""
    edges = streets.edges[["highway", "oneway", "maxspeed", "bridge", "tunnel"]].take(streets.line_edge)
    road = edges["highway"]
    fast_dual = (road == "trunk") & edges["oneway"] & (edges["maxspeed"].to_numpy() >= _EXPRESS)
    express = road.isin(("motorway", "motorway_link", "trunk_link")) | fast_dual
    kind = np.full(len(edges), _STREET, np.int8)
    if addresses:
        kind[road.isin(_BYWAYS)] = _BYWAY
        kind[express | edges["bridge"]] = _NO_FRONTAGE
        kind[edges["tunnel"]] = _TUNNEL
    if mend:
        nothing = np.zeros(len(streets.tail), bool)
        leaving, arriving = connected_lines(streets, topology, nothing, _public_metres(streets, topology))
        # A motorway that the map's edge cuts off is still where a crash on it lies.
        stray = ~(leaving & arriving)
        kind[stray & (kind == _STREET)] = _STRAY_STREET
        kind[stray & (kind == _BYWAY)] = _STRAY_BYWAY
    on, extra, factor = map(np.array, zip(*_ON_EXTRA_FACTOR.values(), strict=True))
    return SnapPenalties(kind, on, extra, factor)


def _public_metres(streets: Streets, topology: Topology) -> Floats:
    """Return each chain's metres of public street."""
    chains, shares = topology.chains, np.nan_to_num(streets.length_shares, copy=False)
    shares[streets.edges["highway"].isin(("service", *_BYWAYS))] = 0
    return np.asarray(np.add.reduceat(shares[chains.edge], chains.first[:-1]))


def has_addresses(lines: SnapPenalties) -> Flags:
    """Flag the lines that are sound streets with addresses."""
    return np.asarray(lines.kind == _STREET)


def is_defect(lines: SnapPenalties) -> Flags:
    """Flag the lines that a point avoids if it can."""
    return np.asarray((lines.kind == _STRAY_STREET) | (lines.kind == _STRAY_BYWAY))


def on_the_ground(lines: SnapPenalties) -> Flags:
    """Flag the lines beside which a building can stand."""
    return np.asarray((lines.kind != _NO_FRONTAGE) & (lines.kind != _TUNNEL))


def connected_lines(
    streets: Streets, topology: Topology, closed: Flags, public: Floats | None = None
) -> tuple[Flags, Flags]:
    """Flag the lines that lead to the main network, and those that it leads to.

    With `public`, the metres that each chain counts for, an island of some size is as good as the main
    network.
    """
    chains, access, line = topology.chains, topology.access, streets.line
    closed_before = offsets(closed[chains.edge])
    open_arcs = (np.diff(closed_before[chains.first]) == 0)[topology.chain]
    tail, head, chain = topology.tail[open_arcs], topology.head[open_arcs], topology.chain[open_arcs]
    component = strong_components(tail, head, topology.size)
    within = component[tail] == component[head]
    leaving, arriving = np.zeros((2, len(streets.line_edge)), bool)
    if not within.any():
        return leaving, arriving
    cores = np.zeros(topology.size, bool)
    if public is not None:
        metres = public[chain]
        cores = np.bincount(component[tail], metres * within, topology.size) >= _LEAST_ISLAND
    cores[np.bincount(component[tail], np.diff(chains.first)[chain] * within).argmax()] = True
    seeds = np.flatnonzero(cores[component])
    to_core, from_core = (reachable(*arcs, topology.size, seeds) for arcs in ((head, tail), (tail, head)))
    left = to_core[access.from_inside]
    entered = np.logical_or.reduceat(from_core[access.entry_state], access.first_entry[:-1])
    for edges in pieces(len(line)):
        own, slot = chains.chain[edges], chains.slot[edges]
        clear_ahead = closed_before[chains.first[own + 1]] == closed_before[slot]
        clear_behind = closed_before[slot + 1] == closed_before[chains.first[own]]
        leaving[line[edges][clear_ahead & left[own]]] = True
        arriving[line[edges][clear_behind & entered[own]]] = True
    return leaving, arriving
