"""Where a station could stand, if the user doesn't say."""

from __future__ import annotations

import numpy as np
import pandas as pd
from scipy.spatial import KDTree

from vrsp_geo.analysis.covering.calls.demand import Demand
from vrsp_geo.basics.arrays import Flags, Ints
from vrsp_geo.routing.locations.snap_penalties import has_addresses
from vrsp_geo.routing.locations.stops import Locator

_MOST, _FEWEST = 300, 30
_THROUGH = ("trunk", "primary", "secondary", "tertiary")
_NEAR, _APART = 2000.0, 50.0  # metres: from some demand, and at least from each other


def candidate_junctions(locator: Locator, calls: Demand, count: int) -> Ints:
    """Return junctions on through streets near the demand, evenly spaced. In a village any street will do."""
    streets = locator.streets
    edges = streets.line_edge

    def degree_among(lines: Flags) -> Ints:
        ends = np.append(streets.tail[edges[lines]], streets.head[edges[lines]])
        return np.bincount(ends, minlength=len(streets.nodes))

    degree = degree_among(np.ones(len(edges), bool))
    if not streets.has_coordinates:
        return np.sort(np.argsort(-degree, kind="stable")[: max(_MOST, count)])
    sound = has_addresses(locator.penalties) & ~streets.local[edges]
    through = degree_among(sound & streets.edges["highway"].isin(_THROUGH).to_numpy()[edges]) > 0
    points = np.column_stack(streets.plane.flat(streets.x, streets.y))
    demand = np.column_stack(streets.plane.flat(calls.x, calls.y))[calls.weight > 0]
    tree = KDTree(demand[np.isfinite(demand).all(axis=1)])
    usable = (degree_among(sound) > 0) & ~streets.nodes["blocked"].to_numpy()
    for kind in (usable & through & (degree > 2), usable & (degree > 2), usable, degree > 0):
        nodes = np.flatnonzero(kind)
        nodes = nodes[np.isfinite(tree.query(points[nodes], distance_upper_bound=_NEAR)[0])]
        if len(nodes) >= max(_FEWEST, count):
            break
    nodes, side = nodes[np.argsort(-degree[nodes], kind="stable")], _APART
    while len(nodes) > max(_MOST, 3 * count):
        kept = ~pd.Index((points[nodes] // side) @ (1, 1e7)).duplicated()
        if kept.sum() <= max(_MOST, 3 * count):
            return np.sort(nodes[kept])
        side *= 1.05
    return np.sort(nodes)
