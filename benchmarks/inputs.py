"""The networks that are measured: the outside data, or without it generated ones."""

import tempfile
from functools import cache
from pathlib import Path

import numpy as np
import osmium
import pandas as pd

import vrsp_geo as vg
from benchmarks.measuring import DATA

SIDE = 150  # junctions along each side of a generated town
_SCRATCH = tempfile.TemporaryDirectory()
SCRATCH = Path(_SCRATCH.name)
CITY = "porto" if DATA.is_dir() else "generated"
INSTANCES = ("heidelberg", "porto", "bay", "colorado", "grid") if DATA.is_dir() else ("generated",)


def _blocks() -> np.ndarray:
    """Return the pairs of junctions of a grid that lacks a fifth of its north-south streets."""
    nodes = np.arange(SIDE**2).reshape(SIDE, SIDE)
    across, up = (
        np.column_stack((a.ravel(), b.ravel()))
        for a, b in ((nodes[:, :-1], nodes[:, 1:]), (nodes[:-1], nodes[1:]))
    )
    return np.vstack((across, up[np.random.default_rng(0).random(len(up)) < 0.8]))


@cache
def instance(name: str) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Return the edges and the queries. Generated queries have no known optimum: the rivals check them."""
    if name != "generated":
        stem = DATA / "instances" / name
        return pd.read_csv(f"{stem}.edges.csv.gz"), pd.read_csv(f"{stem}.queries.csv")
    random = np.random.default_rng(1)
    edges = pd.DataFrame(np.vstack((_blocks(), _blocks()[:, ::-1])), columns=["u", "v"])
    edges["travel_time"] = random.integers(50, 200, len(edges))
    edges["travel_time_var"] = edges["travel_time"] * random.integers(1, 6, len(edges))
    router, rows = vg.Router(vg.network_from_edges(edges)), []
    for pair in random.integers(SIDE**2, size=(20, 2)).tolist():
        trip = router.compare(*pair)
        low, high = trip.steadiest.variance, trip.fastest.variance
        rows += [(*pair, int(low + share * (high - low))) for share in (0.1, 0.5, 0.9)]
    return edges, pd.DataFrame(rows, columns=["origin", "destination", "max_variance"])


@cache
def city_file() -> Path:
    """Return a city as an OSM file."""
    if CITY == "porto":
        return DATA / "osm" / "porto.osm.pbf"
    with osmium.SimpleWriter(SCRATCH / "generated.osm.pbf") as writer:
        for node in range(SIDE**2):
            writer.add_node(
                osmium.osm.mutable.Node(id=node + 1, location=(node % SIDE / 900, node // SIDE / 900))
            )
        for number, pair in enumerate(_blocks(), 1):
            main = (pair // SIDE % 10 == 0).all() or (pair % SIDE % 10 == 0).all()
            tags = {"highway": "primary" if main else "residential"}
            writer.add_way(osmium.osm.mutable.Way(id=number, nodes=(pair + 1).tolist(), tags=tags))
    return SCRATCH / "generated.osm.pbf"


@cache
def city_router() -> vg.Router:
    """Return the router of that city, with synthetic peak times."""
    return vg.Router(vg.add_synthetic_times(vg.network_from_file(city_file()), "am_peak"))


def street_points(
    network: vg.Network, count: int, seed: int, among: str = "length >= 0"
) -> list[tuple[float, float]]:
    """Return the (lat, lon) of the middles of random edges."""
    lines = network.edges.query(among).geometry.sample(count, random_state=seed, replace=count > 10_000)
    return [(line.centroid.y, line.centroid.x) for line in lines]
