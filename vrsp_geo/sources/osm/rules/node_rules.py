"""What the tags of nodes mean for the edges around them: barriers, signals, signs and level crossings."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np
import pandas as pd

from vrsp_geo.sources.osm.rules.access_rules import (
    GATES,
    MAIN_ROADS,
    Access,
    Rules,
    Tags,
    barrier_access,
    size_access,
)
from vrsp_geo.streets.streets import Streets

CONTROLS = ("traffic_signals", "stop", "give_way")
_RANKS = (*MAIN_ROADS, "unclassified", "residential", "living_street")
_NOT_FOR_STOPPING = ("blinker", "continuous_green", "emergency")  # kinds of signal that normally show no red
_SIGN_REACH = 200.0  # metres within which a sign is taken to belong to a junction


def apply_node_tags(streets: Streets, node_tags: Mapping[int, Tags], rules: Rules) -> Streets:
    """Return the streets with the tags of the nodes at these positions applied."""
    blocked, local = np.zeros(len(streets.nodes), bool), streets.local.copy()
    node_kind, control = (np.full(len(flags), -1, np.int8) for flags in (blocked, local))
    highway, profile = streets.edges["highway"].array, rules.profile
    crossing = np.zeros(len(blocked), bool)
    backward = streets.edges["reversed"].to_numpy()
    for node, tags in node_tags.items():
        # Without a barrier, a node's width is that of whatever stands there.
        limits = tags if "barrier" in tags else {key: value for key, value in tags.items() if key != "width"}
        access = min(barrier_access(tags, profile), size_access(limits, "", rules))
        out_of_use = "yes" in (tags.get("disused"), tags.get("abandoned"))
        crossing[node] = tags.get("railway") == "level_crossing" and not out_of_use
        blocked[node] = access == Access.NO
        around = streets.into(node) + streets.out_of(node)
        is_gate = tags.get("barrier") in GATES
        if access == Access.LOCAL:
            local[around] = True
        elif is_gate and barrier_access({**tags, "locked": "yes"}, profile) == Access.LOCAL:
            # A gate that says nothing of access is taken to be open on a street, and shut on a service road.
            local[[edge for edge in around if highway[edge] == "service"]] = True
        kind = tags.get("highway")
        if kind in CONTROLS and tags.get("traffic_signals") not in _NOT_FOR_STOPPING:
            node_kind[node] = CONTROLS.index(kind)
            facing = tags.get(f"{kind}:direction") or tags.get("direction")
            approaches = streets.into(node)
            if facing in ("forward", "backward"):
                approaches = [edge for edge in approaches if backward[edge] == (facing == "backward")]
            elif kind != "traffic_signals" and facing != "both" and tags.get("stop") != "all":
                approaches = _yielding_edges(streets, node, [_rank(highway[edge]) for edge in approaches])
            control[approaches] = node_kind[node]
    return streets.with_parts(
        nodes=streets.nodes.assign(highway=pd.Categorical.from_codes(node_kind, CONTROLS), blocked=blocked),
        edges=streets.edges.assign(
            local=local,
            control=pd.Categorical.from_codes(control, CONTROLS),
            level_crossing=crossing[streets.head],
        ),
    )


def _rank(highway: object) -> int:
    name = str(highway).removesuffix("_link")
    return _RANKS.index(name) if name in _RANKS else len(_RANKS)


def _neighbours(streets: Streets, node: int) -> set[int]:
    return {*streets.tail[streets.into(node)].tolist(), *streets.head[streets.out_of(node)].tolist()}


def _yielding_edges(streets: Streets, node: int, ranks: list[int]) -> list[int]:
    """Say whom a sign without a direction faces: the lesser roads at a junction, or those heading for one."""
    approaches = streets.into(node)
    if len(_neighbours(streets, node)) > 2 or len(approaches) < 2:
        return [edge for edge, rank in zip(approaches, ranks, strict=True) if rank > min(ranks)] or approaches
    ahead = [_metres_to_junction(streets, edge) for edge in approaches]
    return [edge for edge, metres in zip(approaches, ahead, strict=True) if metres == min(ahead)]


def _metres_to_junction(streets: Streets, edge: int) -> float:
    """Return the metres from the end of an edge on to the next junction, up to the reach of a sign."""
    metres = 0.0
    for _ in range(1000):  # Bounded, since a ring of nodes at one spot adds no metres.
        node = streets.head[edge]
        if len(_neighbours(streets, node)) > 2:
            return min(metres, _SIGN_REACH)
        onward = [out for out in streets.out_of(node) if streets.head[out] != streets.tail[edge]]
        if not onward or metres >= _SIGN_REACH:
            break
        edge = onward[0]
        metres += streets.length[edge]
    return _SIGN_REACH
