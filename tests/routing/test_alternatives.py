import json
from itertools import combinations

import numpy as np
import pytest

import vrsp_geo as vg
from tests.support import commute
from tests.support.command import run
from tests.support.commute import EAST, WEST
from tests.support.graphs import router_of
from tests.support.towns import grid, restriction, street_points, town


def test_a_road_that_is_slower_and_less_steady_is_still_an_alternative():
    router = vg.Router(vg.add_response_times(commute.streets()))
    assert len(router.front(WEST, EAST)) == 1
    assert [route.nodes for route in router.alternatives(WEST, EAST)] == [[1, 2, 5, 6], [1, 2, 3, 4, 5, 6]]
    assert router.alternatives(WEST, EAST, 1) == [router.route(WEST, EAST)]
    assert router.alternatives(WEST, WEST) == [router.route(WEST, WEST)]


def test_a_route_that_is_far_slower_or_hardly_different_is_none():
    main = [(0, 1, 100, 1), (1, 2, 10, 1), (2, 3, 100, 1)]
    router = router_of([*main, (1, 8, 6, 1), (8, 2, 6, 1), (0, 9, 160, 1), (9, 3, 160, 1)])
    assert [route.nodes for route in router.alternatives(0, 3)] == [[0, 1, 2, 3]]


def test_a_route_that_only_swerves_from_one_road_to_the_other_is_none():
    roads = [(0, 1, 100, 1), (1, 9, 100, 1), (0, 2, 110, 1), (2, 9, 110, 1)]
    router = router_of([*roads, (1, 2, 15, 1)])
    assert [route.nodes for route in router.alternatives(0, 9)] == [[0, 1, 9], [0, 2, 9]]


def test_a_banned_turn_and_a_closure_are_obeyed(tmp_path):
    nodes = {
        1: (-100, 0),
        2: (0, 0),
        3: (1000, 0),
        4: (0, 100),
        5: (1000, 100),
        6: (0, -100),
        7: (1000, -100),
    }
    ways = {1: ([1, 2],), 2: ([2, 3],), 3: ([2, 4, 5, 3],), 4: ([2, 6, 7, 3],)}
    network = town(tmp_path, nodes, ways, [restriction("no_left_turn", 1, 2, 3)])
    assert [route.nodes for route in vg.Router(network).alternatives(1, 3)] == [[1, 2, 3], [1, 2, 6, 7, 3]]
    assert len(vg.Router(vg.close_streets(network, [(6, 7)])).alternatives(1, 3)) == 1


def test_a_grid_has_many_that_are_as_fast(tmp_path):
    network = grid(tmp_path)
    corners = network.nodes.index[[0, -1]]
    routes = vg.Router(network.with_times(20, 4)).alternatives(*corners, count=4)
    assert [route.mean for route in routes] == [280] * 4


def test_in_a_real_city_they_are_distinct_legal_and_without_loops(city):
    router, found = city("heidelberg"), []
    points = street_points(router.network, 60, 0)
    for ends in zip(points[::2], points[1::2], strict=True):
        try:
            fastest, *others = routes = router.alternatives(*ends)
        except vg.NoRouteError:
            continue
        assert fastest == router.route(*ends)
        assert [route.mean for route in routes] == sorted(route.mean for route in routes)
        for route in others:
            assert route.mean <= 1.5 * fastest.mean + 1e-6
            repeats = (len(one.nodes[1:-1]) - len(set(one.nodes[1:-1])) for one in (route, fastest))
            assert np.subtract(*repeats) <= 0
            assert route.to_gdf()["travel_time"].sum() == pytest.approx(route.mean)
        for one, other in combinations(routes, 2):
            seconds = one.to_gdf()["travel_time"]
            assert seconds[seconds.index.isin(other.edges)].sum() <= 0.7 * fastest.mean + 10
        found.append(len(routes))
    assert np.mean(found) > 2


@pytest.mark.parametrize("count", [0, 2.5, True, "3"])
def test_a_count_is_a_whole_number(count):
    with pytest.raises(vg.InputError, match="count"):
        vg.Router(vg.datasets.sourasky()).alternatives(1, 10, count)


def test_the_command_prints_and_draws_them(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    vg.save_network(vg.add_response_times(commute.streets()), "town.gpkg")
    start = "route town.gpkg --from 1 --to 6 --alternatives 3"
    printed = run(f"{start} --streets -o routes.html").out
    assert "2 routes" in printed
    assert "Back Lane" in printed.split("Route 2")[1]
    assert [len(one["nodes"]) for one in json.loads(run(f"{start} --json").out)["routes"]] == [4, 6]
    page = (tmp_path / "routes.html").read_text("utf-8")
    assert ("route-rank-2" in page, "route-rank-3" in page) == (True, False)
