"""From an OSM file to a route: loading beside osmnx, snapping, threads, and a network ten times as large."""

import gc
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import osmium
import pandas as pd

import vrsp_geo as vg
from benchmarks.inputs import CITY, SCRATCH, city_file, city_router, instance, street_points
from benchmarks.measuring import check, in_new_process, interleaved, megabytes, targets, timed

TILES, JOINS = 10, 20
Verdict = tuple[str, str, str, bool]


def _first_route(file: Path, trip: list[tuple[float, float]]) -> tuple[float, float]:
    def work(source: Path, *ends: tuple[float, float]) -> None:
        vg.Router(vg.add_synthetic_times(vg.network_from_file(source))).route(*ends)

    work(vg.datasets.example_file("helsinki.osm.pbf"), (60.165, 24.945), (60.17, 24.944))
    return timed(work, file, *trip)[0], megabytes()


def _osmnx_graph(file: Path) -> tuple[float, float]:
    import osmnx as ox

    return timed(ox.graph_from_xml, file)[0], megabytes()


def _same_streets_as_xml() -> Path:
    """Write the ways that this package keeps, and only those, for osmnx to read."""
    file, kept = SCRATCH / "streets.osm", set(city_router().network.edges["osmid"])
    with osmium.BackReferenceWriter(file, city_file(), remove_tags=False) as writer:
        for way in (
            osmium.FileProcessor(city_file())
            .with_locations()
            .with_filter(osmium.filter.EntityFilter(osmium.osm.WAY))
        ):
            if way.id in kept and all(node.location.valid() for node in way.nodes):
                writer.add(way)
    return file


def _loading() -> list[Verdict]:
    xml, trip = _same_streets_as_xml(), street_points(city_router().network, 2, 0)
    runs = [
        (in_new_process(_first_route, city_file(), trip), in_new_process(_osmnx_graph, xml)) for _ in range(2)
    ]
    (seconds, memory), (their_seconds, their_memory) = np.mean(runs, axis=0)
    lead, share = their_seconds / seconds, memory / their_memory
    return [
        (
            "File to first route, lead over osmnx",
            "8×",
            f"{lead:.1f}× ({seconds:.1f} s, {their_seconds:.1f} s)",
            lead >= 8,
        ),
        (
            "Its peak memory, share of osmnx's",
            "1/3",
            f"{share:.2f} ({memory:,.0f} MB, {their_memory:,.0f} MB)",
            share <= 1 / 3,
        ),
    ]


def _queries() -> list[Verdict]:
    router = city_router()
    points, by_node, by_point = street_points(router.network, 400, 1), [], []
    for ends in zip(points[::2], points[1::2], strict=True):
        try:
            trip = router.compare(*ends)
            nodes = trip.fastest.nodes[0], trip.fastest.nodes[-1]
            by_node.append((*nodes, router.compare(*nodes).max_variance))
            by_point.append((*ends, trip.max_variance))
        except vg.NoRouteError:
            continue

    def answer(query: tuple) -> list:
        return router.route(query[0], query[1], max_variance=query[2]).edges

    def ask(queries: list[tuple]) -> None:
        for query in queries:
            answer(query)

    node, point = 1000 * np.array(interleaved(lambda: ask(by_node), lambda: ask(by_point))) / len(by_node)
    with ThreadPoolExecutor(2) as pool:
        check(list(pool.map(answer, by_point)) == list(map(answer, by_point)), "two threads differ from one")
    most = 2 * node + 0.2
    return [
        ("`route` by coordinates", f"2 × by node + 0.2 ms = {most:.2f} ms", f"{point:.2f} ms", point <= most),
        ("Two threads on one `Router`", "the same answers", f"the same, on {len(by_point)} trips", True),
    ]


def _tiled_set_up(tiles: int) -> tuple[float, float]:
    """Return the seconds and the added peak memory from an edge table to a router."""
    edges = instance(CITY)[0]
    size, random = int(edges[["u", "v"]].max().max()) + 1, np.random.default_rng(0)
    parts = [edges.assign(u=edges["u"] + tile * size, v=edges["v"] + tile * size) for tile in range(tiles)]
    for tile in range(1, tiles):  # Each tile meets the one before it at the twins of some nodes.
        nodes, road = random.choice(edges["u"], JOINS) + tile * size, edges.sample(JOINS, random_state=tile)
        parts += [road.assign(u=nodes, v=nodes - size), road.assign(u=nodes - size, v=nodes)]
    table = pd.concat(parts, ignore_index=True)
    vg.Router(vg.datasets.sourasky())
    gc.collect()
    before = megabytes("VmRSS")
    return timed(lambda: vg.Router(vg.network_from_edges(table)))[0], megabytes() - before


def _scaling() -> list[Verdict]:
    runs = [[in_new_process(_tiled_set_up, tiles) for tiles in (1, TILES)] for _ in range(3)]
    one, many = np.median(runs, axis=0)
    time, memory = many / one
    return [
        (f"{TILES} tiles, set-up time", "15×", f"{time:.1f}× ({many[0]:.1f} s)", time <= 15),
        (f"{TILES} tiles, memory", "12×", f"{memory:.1f}× ({many[1]:,.0f} MB)", memory <= 12),
    ]


def main() -> None:
    """Print the targets."""
    print(
        f"On {city_file().name}, with {city_router().network.summary.restrictions_applied} turn restrictions."
    )
    targets(*_queries(), *_loading(), *_scaling())
