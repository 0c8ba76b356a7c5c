"""A region to measure on: copies of the city, side by side, each joined to its neighbours by a few roads."""

from functools import cache
from pathlib import Path

import numpy as np
import osmium
import pandas as pd

import vrsp_geo as vg
from benchmarks.inputs import SCRATCH, city_file

COPIES, COLUMNS = 10, 5
JOINING_ROADS = 3
_ID_STEP = 10**11  # above any id in OSM
_GAP = 0.01  # degrees between copies


@cache
def _main_road_nodes() -> pd.DataFrame:
    """Return the nodes of two-way main roads that can be reached from the city's middle, and left for it."""
    network = vg.network_from_file(city_file(), "car")
    edges = network.edges.query("highway in ('primary', 'secondary') and not oneway and not local")
    nodes = network.nodes.loc[edges.index.unique("u"), ["x", "y"]].iloc[::10]
    router = vg.Router(vg.add_synthetic_times(network))
    middle = [((nodes - nodes.median()) ** 2).sum(axis=1).idxmin()]
    out, back = (
        vg.travel_time_matrix(router, *ends)["travel_time"].notna().to_numpy()
        for ends in ((middle, list(nodes.index)), (list(nodes.index), middle))
    )
    return nodes[out & back]


@cache
def _city_size() -> np.ndarray:
    return np.ptp(vg.network_from_file(city_file()).nodes[["x", "y"]].to_numpy(), axis=0)


def _shift(copy: int) -> np.ndarray:
    return (_city_size() + _GAP) * (copy % COLUMNS, copy // COLUMNS)


def _joining_roads(copies: int) -> list[tuple[int, int]]:
    """List the pairs of nodes to join: the outermost ones, in each of a few strips along a common side."""
    nodes, roads = _main_road_nodes(), []
    for across, along, step in (("x", "y", 1), ("y", "x", COLUMNS)):
        strips = nodes.groupby(pd.qcut(nodes[along].rank(method="first"), JOINING_ROADS))[across]
        pairs = list(zip(strips.idxmax(), strips.idxmin(), strict=True))
        for copy in range(copies - step):
            if step == COLUMNS or (copy + 1) % COLUMNS:
                roads += [(far + copy * _ID_STEP, near + (copy + step) * _ID_STEP) for far, near in pairs]
    return roads


def in_copy(points: list[tuple[float, float]], copy: int) -> list[tuple[float, float]]:
    """Return where some (lat, lon) of the city lie in one of its copies."""
    return list(map(tuple, (np.array(points) + _shift(copy)[::-1]).tolist()))


@cache
def region_file(copies: int = COPIES) -> Path:
    """Write the region as an OSM file."""
    file = SCRATCH / f"region_of_{copies}.osm.pbf"
    with osmium.SimpleWriter(file) as writer:
        for kind in (osmium.osm.NODE, osmium.osm.WAY, osmium.osm.RELATION):
            for copy in range(copies):
                offset, (east, north) = copy * _ID_STEP, _shift(copy).tolist()
                for item in osmium.FileProcessor(city_file(), kind):
                    if item.is_node():
                        moved = {"location": (item.lon + east, item.lat + north)}
                    elif item.is_way():
                        moved = {"nodes": [node.ref + offset for node in item.nodes]}
                    else:
                        moved = {"members": [(one.type, one.ref + offset, one.role) for one in item.members]}
                    writer.add(item.replace(id=item.id + offset, **moved))
            if kind == osmium.osm.WAY:
                for number, ends in enumerate(_joining_roads(copies), copies * _ID_STEP):
                    writer.add_way(osmium.osm.mutable.Way(id=number, nodes=ends, tags={"highway": "primary"}))
    return file
