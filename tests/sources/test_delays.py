"""A delay of 3 min on 15% of passages adds 27 s to the mean, and 0.15 · 0.85 · 180² = 4,131 s²."""

from dataclasses import replace
from datetime import timedelta

import numpy as np
import pandas as pd
import pytest
from shapely import LineString, Point, box

import vrsp_geo as vg
from tests.support.towns import at, grid, town, two_roads
from vrsp_geo.basics.internals import inner
from vrsp_geo.network.network import with_layers
from vrsp_geo.times.layers.edge_times import SquaredErrors

DELAY = {"chance": 0.15, "duration": "3min"}
MAIN, ONE_WAY = {"name": "Main"}, {"name": "Main", "oneway": "yes"}


def paid(network, where, *paths, **options):
    """Return how many times each path pays the delay."""
    before, after = vg.Router(network), vg.Router(vg.add_delay(network, where, **DELAY, **options))
    times = []
    for path in paths:
        old, new = before.follow(path), after.follow(path)
        assert (new.variance - old.variance) / 4131 == pytest.approx((new.mean - old.mean) / 27, abs=1e-6)
        times.append((new.mean - old.mean) / 27)
    return pytest.approx(times, abs=1e-3)


def spot(east, north):
    return Point(at(east, north)[::-1])


def row(first, easts, north=0):
    return {first + number: (east, north) for number, east in enumerate(easts)}


STREETS = {
    "two-way": (row(1, [0, 10, 700, 1000]), [([1, 2, 3, 4], MAIN)], [[1, 2, 3, 4], [4, 3, 2, 1]]),
    "one-way": (row(1, [0, 10, 1000]), [([1, 2, 3], ONE_WAY)], [[1, 2, 3]]),
    "carriageways that never meet": (
        row(1, [0, 300, 303, 1000]) | row(5, [950, 500, 20], 25),
        [([1, 2, 3, 4], ONE_WAY), ([5, 6, 7], ONE_WAY)],
        [[1, 2, 3, 4], [5, 6, 7]],
    ),
    "carriageways far apart": (
        row(1, [0, 1000]) | row(3, [900, 500, 0], 120),
        [([1, 2], ONE_WAY), ([3, 4, 5], ONE_WAY)],
        [[1, 2], [3, 4, 5]],
    ),
    "carriageways that meet at both ends": (
        row(1, [0, 400, 1000]) | row(4, [900, 100], 30),
        [([1, 2, 3], ONE_WAY), ([3, 4, 5, 1], ONE_WAY)],
        [[1, 2, 3], [3, 4, 5, 1]],
    ),
    "a street that divides": (
        row(1, [0, 200, 600, 1000]) | row(5, [1000, 250], 20),
        [([1, 2], MAIN), ([2, 3, 4], ONE_WAY), ([5, 6, 2], ONE_WAY)],
        [[1, 2, 3, 4], [5, 6, 2, 1]],
    ),
    "a gap": (
        row(1, [0, 300, 400, 1000]),
        [([1, 2], MAIN), ([2, 3], {"name": "Square"}), ([3, 4], MAIN)],
        [[1, 2, 3, 4], [4, 3, 2, 1]],
    ),
    "a gap in one carriageway": (
        row(1, [0, 300, 400, 1000]) | row(5, [1000, 0], 20),
        [([1, 2], ONE_WAY), ([2, 3], {"name": "Square"}), ([3, 4], ONE_WAY), ([5, 6], ONE_WAY)],
        [[1, 2, 3, 4], [5, 6]],
    ),
    "a branch": (
        row(1, [0, 400, 1000]) | {4: (400, 150)},
        [([1, 2, 3], MAIN), ([2, 4], MAIN)],
        [[1, 2, 3], [3, 2, 1]],
    ),
    "an island": (
        row(1, [0, 400, 500, 1000]) | row(5, [400, 500], 200),
        [([1, 2, 3, 4], MAIN), ([2, 5, 6, 3], MAIN)],
        [[1, 2, 3, 4], [1, 2, 5, 6, 3, 4], [4, 3, 6, 5, 2, 1]],
    ),
    "a service road beside it": (
        row(1, [0, 1000]) | row(3, [300, 500], 30),
        [([1, 2], MAIN), ([3, 4], MAIN)],
        [[1, 2], [2, 1]],
    ),
    "a crescent": (row(1, [0, 500]) | row(3, [500, 0], 200), [([1, 2, 3, 4], ONE_WAY)], [[1, 2, 3, 4]]),
    "a ring": (row(1, [0, 500]) | row(3, [500, 0], 400), [([1, 2, 3, 4, 1], MAIN)], [[1, 2, 3, 4, 1]]),
}


@pytest.mark.parametrize(("nodes", "ways", "drives"), STREETS.values(), ids=list(STREETS))
def test_a_street_is_charged_once_from_end_to_end(tmp_path, nodes, ways, drives):
    network = town(tmp_path, nodes, dict(enumerate(ways, 1)))
    assert [1] * len(drives) == paid(network, "main", *drives)
    assert [1] * len(drives) == paid(network, network.edges.query("name == 'Main'"), *drives)


def test_a_part_of_a_street_pays_by_length(tmp_path):
    nodes, ways, _ = STREETS["a branch"]
    network = town(tmp_path, nodes, dict(enumerate(ways, 1)))
    assert paid(network, "Main", [1, 2], [3, 2], [2, 4]) == [0.4, 0.6, 0.15]


def test_given_edges_are_one_delay_and_names_are_one_each(tmp_path):
    network = two_roads(tmp_path)
    assert paid(network, [(1, 2), (2, 3, 0)], [1, 2, 3], [3, 2, 1]) == [1, 0]
    assert paid(network, ["High Street", "Back Lane"], [1, 2, 3], [1, 2, 3, 5, 4, 1]) == [1, 2]


def test_separate_streets_of_one_name_are_charged_each(tmp_path):
    ways = {1: ([1, 2], MAIN), 2: ([2, 3],), 3: ([3, 4], MAIN)}
    network = town(tmp_path, row(1, [0, 100, 900, 1000]), ways)
    with pytest.warns(vg.VrspWarning, match="2 separate streets are named 'Main', and all were delayed"):
        assert paid(network, "Main", [1, 2], [3, 4]) == [1, 1]
    assert paid(network, "Main", [1, 2], [3, 4], near=at(990, 0)) == [0, 1]


def test_a_network_without_lengths_or_coordinates():
    network = vg.datasets.sourasky()
    assert paid(network, [(1, 2), (2, 3), (6, 7)], [1, 2, 3, 6, 7]) == [1]
    with pytest.raises(vg.InputError, match="needs coordinates"):
        vg.add_delay(network, Point(0, 0), **DELAY)


@pytest.mark.parametrize(
    ("where", "expected"),
    [
        (spot(100, 205), [1, 1, 0, 1, 0]),
        (spot(200, 200), [1, 1, 1, 1, 0]),
        (spot(200.3, 200.2), [1, 1, 1, 1, 0]),
        (LineString([spot(100, -50), spot(100, 250)]), [1, 1, 0, 1, 1]),
        (LineString([spot(150, 150), spot(250, 250)]), [1, 1, 1, 1, 0]),
        (LineString([spot(0, 200), spot(400, 200)]), [1, 1, 0, 0.5, 0]),
        (box(*spot(150, 150).coords[0], *spot(260, 230).coords[0]), [1, 1, 1, 1, 0]),
        (box(*spot(50, -20).coords[0], *spot(60, 220).coords[0]), [1, 1, 0, 1, 1]),
    ],
)
def test_a_shape_charges_each_passage_once(tmp_path, where, expected):
    """Node 5 is the junction in the middle of nine, at (200, 200)."""
    network = vg.add_synthetic_times(grid(tmp_path, side=3))
    assert expected == paid(network, where, [4, 5, 6], [6, 5, 4], [2, 5, 8], [4, 5, 8], [1, 2, 3])


def test_a_spot_on_a_vertex_is_paid_only_by_trips_that_reach_it(tmp_path):
    router = vg.Router(vg.add_delay(two_roads(tmp_path), spot(500, 0), **DELAY))
    assert router.route(1, at(400, 0)).mean == pytest.approx(40, abs=0.01)
    assert router.route(at(400, 0), at(600, 0)).mean == pytest.approx(20 + 27, abs=0.01)


def test_the_figures_are_those_of_a_simulation(tmp_path):
    network = vg.add_delay(two_roads(tmp_path), "High Street", chance="15%", duration=timedelta(minutes=3))
    random = np.random.default_rng(0)
    runs = random.normal(100, 30, 10**6) + 180 * (random.random(10**6) < 0.15)
    route = vg.Router(network).follow([1, 2, 3])
    assert (route.mean, route.variance) == pytest.approx((runs.mean(), runs.var()), rel=0.01)


def test_a_delay_is_a_stated_what_if_that_keeps_the_evidence(tmp_path):
    network = two_roads(tmp_path).with_times(50, 400, weight=30)
    errors = SquaredErrors(*np.ones((2, len(network.edges))))
    network = with_layers(network, usual=replace(inner(network).usual, errors=errors))
    delayed = vg.add_delay(network, "high street", **DELAY)
    kept = ["mean_weight", "variance_weight", "time_source"]
    pd.testing.assert_frame_equal(delayed.edges[kept], network.edges[kept])
    assert np.array_equal(inner(delayed).times.errors, errors)
    vg.save_network(delayed, tmp_path / "delayed.gpkg")
    printed = " ".join(str(vg.Router(vg.network_from_file(tmp_path / "delayed.gpkg")).route(1, 3)).split())
    assert "what-if, not measured (High Street holds up 15% of trips for 3 min)" in printed


def test_simultaneous_runs_do_not_hide_a_delay():
    network, path = vg.datasets.sourasky(), [1, 2, 3, 6, 7, 8, 10]
    delayed = vg.add_delay(network, (1, 2), chance=1, duration="10min")
    before, after = (vg.Router(one).follow(path).percentile(50) for one in (network, delayed))
    assert after - before == pytest.approx(600, abs=60)


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"chance": 15}, "For 15%, give 0.15"),
        ({"chance": "150%"}, "from 0 to 1"),
        ({"chance": -0.1}, "negative"),
        ({"chance": float("nan")}, "NaN"),
        ({"duration": "soon"}, "duration must be"),
        ({"duration": float("inf")}, "a day at most"),
        ({"where": "Hihg Street"}, "Did you mean 'High Street'"),
        ({"where": []}, "no street to delay"),
        ({"where": at(0, 0)}, "can't be delayed.*shapely.Point"),
        ({"level": "bridge"}, "on the level 'bridge'"),
    ],
)
def test_bad_input_names_its_cause(tmp_path, change, cause):
    with pytest.raises(vg.InputError, match=cause):
        vg.add_delay(two_roads(tmp_path), **{"where": "High Street"} | DELAY | change)


def test_a_delay_lies_on_top_of_a_model_that_comes_later(tmp_path):
    first = vg.add_response_times(vg.add_delay(grid(tmp_path), "Street 1", **DELAY))
    last = vg.add_delay(vg.add_response_times(grid(tmp_path)), "Street 1", **DELAY)
    pd.testing.assert_frame_equal(first.edges, last.edges)


def test_maps_draw_a_delay_where_it_is_even_after_saving(tmp_path):
    city = vg.add_response_times(vg.datasets.helsinki())
    vg.save_network(vg.add_delay(city, "Lönnrotinkatu", **DELAY), tmp_path / "city.gpkg")
    router = vg.Router(vg.network_from_file(tmp_path / "city.gpkg"))
    trip = router.compare((60.16515, 24.94518), (60.1654, 24.9356))
    (band,) = [
        one for one in vg.route_map(trip)._children.values() if "delayed" in str(vars(one).get("options"))
    ]
    street = city.edges.query("name == 'Lönnrotinkatu'").total_bounds
    assert np.ravel(band.get_bounds()) == pytest.approx(street[[1, 0, 3, 2]], abs=1e-5)
    assert "Street with a what-if delay" in [text.get_text() for text in vg.plot_map(trip).get_legend().texts]


def test_a_slightly_better_chance_is_no_reason_to_take_longer():
    city = vg.add_response_times(vg.datasets.helsinki(), "pm_peak")
    trip = vg.Router(vg.add_delay(city, "Lönnrotinkatu", **DELAY)).compare(59629500, 299968469, deadline=400)
    assert 0 < trip.constrained.on_time(400) - trip.fastest.on_time(400) < 0.001
    assert trip.recommended == trip.fastest
    assert trip.advice.startswith("Take the fastest route")
