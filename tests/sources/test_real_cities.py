from collections import Counter

import networkx as nx
import numpy as np
import pytest

import vrsp_geo as vg
from tests.support.rulebook import Rulebook


def drives(router, count):
    """Yield (u, v, way) for each segment of so many routes: fastest, constrained and steadiest in turn."""
    way_of = router.network.edges["osmid"].to_dict()
    nodes, random = router.network.nodes.index.to_numpy(), np.random.default_rng(4)
    while count:
        try:
            trip = router.compare(*random.choice(nodes, 2).tolist())
        except vg.NoRouteError:
            continue
        count -= 1
        route = (trip.fastest, trip.constrained, trip.steadiest)[count % 3]
        yield [(u, v, way_of[u, v, key]) for u, v, key in route.edges]


@pytest.mark.parametrize("profile", ["car", "emergency"])
@pytest.mark.parametrize("name", ["heidelberg", "porto"])
def test_a_thousand_trips_break_no_rule_of_the_raw_data(data, city, name, profile):
    rules = Rulebook(data / "osm" / f"{name}.osm.pbf", profile)
    assert not Counter(fault for steps in drives(city(name, profile), 1000) for fault in rules.faults(steps))


def test_an_engine_keeps_to_limits_that_other_routes_break(data, city):
    file = data / "osm" / "heidelberg.osm.pbf"
    rules = Rulebook(file, "emergency", height=3.3, width=2.5, weight=18)
    engine = vg.Router(vg.add_response_times(vg.network_from_file(file, vehicle="engine")))
    assert not Counter(fault for steps in drives(engine, 500) for fault in rules.faults(steps))
    assert {kind for steps in drives(city("heidelberg"), 100) for kind, _ in rules.faults(steps)} == {
        "too low, narrow or weak"
    }


def test_the_checker_catches_routes_that_ignore_the_rules(data, city):
    rules = Rulebook(data / "osm" / "heidelberg.osm.pbf", "car")
    graph = city("heidelberg").network.to_graph()
    random, found = np.random.default_rng(0), set()
    for origin in random.choice(list(graph), 4).tolist():
        paths = list(nx.single_source_dijkstra_path(graph, origin, weight="length").values())
        for path in paths[:: max(1, len(paths) // 60)]:
            steps = [(u, v, graph[u][v][0]["osmid"]) for u, v in nx.utils.pairwise(path)]
            backwards = [(v, u, way) for u, v, way in steps[::-1]]
            found |= {kind for drive in (steps, backwards) for kind, _ in rules.faults(drive)}
    assert found >= {"wrong way", "barred road", "barrier", "forbidden turn"}


def test_the_checker_catches_a_short_cut_on_a_track(data, city):
    rules, found = Rulebook(data / "osm" / "heidelberg.osm.pbf", "emergency"), set()
    edges = city("heidelberg").network.edges.reset_index()
    graph = nx.from_pandas_edgelist(edges, "u", "v", ["osmid", "length"], nx.DiGraph)
    origin = edges.query("highway == 'primary'")["u"].iloc[0]
    for path in list(nx.single_source_dijkstra_path(graph, origin, weight="length").values())[1::500]:
        found |= {
            kind
            for kind, _ in rules.faults([(u, v, graph[u][v]["osmid"]) for u, v in nx.utils.pairwise(path)])
        }
    assert "cut through on a track" in found


@pytest.mark.parametrize(("name", "relations"), [("heidelberg", 476), ("porto", 357)])
def test_every_restriction_is_accounted_for(city, name, relations):
    summary = city(name, "car").network.summary
    assert summary.restrictions_applied + sum(summary.restrictions_skipped.values()) == relations
    assert summary.restrictions_applied > 0.8 * relations


def test_hospitals_and_stations_become_places(city):
    assert city("heidelberg").network.places["kind"].value_counts()[
        ["hospital", "fire_station"]
    ].tolist() == [5, 2]
