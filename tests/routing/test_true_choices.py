"""Routes are chosen by their whole distribution, and every kind of result agrees on it."""

import re

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from shapely import Point

import vrsp_geo as vg
from tests.support import commute
from tests.support.commute import EAST, WEST
from tests.support.graphs import network_of, router_of
from tests.support.towns import street_points

STATION = (60.16515, 24.94518)


def test_the_readmes_detour_gains_what_a_simulation_says():
    city = vg.add_response_times(vg.datasets.helsinki(), "pm_peak")
    router = vg.Router(vg.add_delay(city, "Lönnrotinkatu", chance=0.15, duration="3min"))
    trip = router.compare(STATION, (60.1654, 24.9356))
    assert trip.recommended.percentile(90) < trip.constrained.percentile(90)
    assert trip.fastest.percentile(90) - trip.constrained.percentile(90) == pytest.approx(32, abs=1.5)


@pytest.mark.parametrize(
    ("chance", "seconds", "detour", "path"),
    [
        (0.03, 900, 100, [0, 1]),  # The delay hardly moves the 90th percentile.
        (0.15, 180, 100, [0, 2, 1]),
        (0.08, 900, 50, [0, 1]),  # The detour is faster on average, and steadier: this is off the front.
    ],
)
def test_a_detour_is_advised_only_if_it_pays_at_the_percentile(chance, seconds, detour, path):
    network = network_of([(0, 1, 300, 400), (0, 2, 150, 200), (2, 1, 150 + detour, 200)])
    router = vg.Router(vg.add_delay(network, (0, 1), chance=chance, duration=seconds))
    assert router.compare(0, 1).recommended.nodes == router.route(0, 1, percentile=90).nodes == path
    row = vg.travel_time_matrix(router, [0], [1], percentile=90).iloc[0]
    assert row["percentile_90"] == pytest.approx(router.follow(path).percentile(90))


@pytest.mark.parametrize(("deadline", "path"), [(340, [0, 1]), (460, [0, 2, 1]), (900, [0, 1])])
def test_so_it_is_at_a_deadline(deadline, path):
    network = network_of([(0, 1, 300, 400), (0, 2, 150, 200), (2, 1, 250, 200)])
    router = vg.Router(vg.add_delay(network, (0, 1), chance=0.15, duration=300))
    assert router.route(0, 1, deadline=deadline).nodes == path
    on_time = vg.travel_time_matrix(router, [0], [1], deadline=deadline)["on_time"].item()
    assert on_time == pytest.approx(router.follow(path).on_time(deadline))


@pytest.mark.parametrize("goal", [{"percentile": 90}, {"deadline": 260}])
def test_the_best_route_may_avoid_a_frequent_delay_and_accept_a_rare_one(goal):
    network = network_of(
        [(1, 2, 100, 25), (1, 5, 55, 10), (5, 2, 55, 15), (2, 3, 100, 25), (2, 6, 100, 10), (6, 3, 100, 15)]
    )
    network = vg.add_delay(
        vg.add_delay(network, (1, 2), chance=0.3, duration=180), (2, 3), chance=0.07, duration=1800
    )
    route = vg.Router(network).route(1, 3, **goal)
    assert route.nodes == [1, 5, 2, 3]
    assert vg.travel_time_matrix(vg.Router(network), [1], [3], **goal)["travel_time"].item() == pytest.approx(
        route.mean
    )


def test_a_tight_deadline_takes_the_slower_and_wilder_route():
    router = router_of([(0, 1, 300, 100), (0, 2, 155, 7200), (2, 1, 155, 7200)])
    trip = router.compare(0, 1, deadline=280)
    assert (
        trip.recommended
        == trip.constrained
        == router.route(0, 1, deadline=280)
        == router.route(0, 1, percentile=20)
    )
    assert (trip.fastest.on_time(280), trip.recommended.on_time(280)) == pytest.approx(
        (0.020, 0.466), abs=0.001
    )
    assert vg.dispatch(router, [0], 1, deadline=280).routes[0] == trip.recommended
    assert router.route(0, 1, deadline=280, max_std=50) == trip.fastest
    assert router.route(0, 1, deadline=320) == trip.fastest
    for limit in (None, 1000):  # A matrix never gambles, however it is searched.
        assert (
            vg.travel_time_matrix(router, [0], [1], deadline=280, max_std=limit)["travel_time"].item() == 300
        )


def test_so_does_a_trip_with_a_call_on_the_way():
    router = router_of([(9, 0, 50, 1), (0, 1, 300, 100), (0, 2, 155, 7200), (2, 1, 155, 7200)])
    assert router.route(9, 1, via=0, deadline=330).nodes == [9, 0, 2, 1]


@pytest.mark.parametrize("seed", range(40))
def test_on_a_small_graph_it_is_the_best_of_all_simple_paths(seed):
    random = np.random.default_rng(seed)
    graph = nx.gnm_random_graph(7, 22, seed, directed=True)
    router = router_of(
        [
            (u, v, mean := random.uniform(60, 120), (mean * random.uniform(0.02, 0.6)) ** 2)
            for u, v in graph.edges
        ]
    )
    fastest = router.route(0, 6)
    deadline = fastest.percentile(random.uniform(2, 45))
    routes = [router.follow(path) for path in nx.all_simple_paths(graph, 0, 6)]
    best = max(route.on_time(deadline) for route in routes if route.mean <= 1.5 * fastest.mean)
    assert router.route(0, 6, deadline=deadline).on_time(deadline) == pytest.approx(best)


def test_nothing_claims_more_than_the_search_knows():
    exact = vg.Router(vg.add_response_times(commute.streets())).compare(WEST, EAST, deadline=100)
    assert "no other route does better" in exact.advice
    searched = router_of([(0, 1, 300, 100)]).compare(0, 1, deadline=280)
    assert "no other route was found to do better" in searched.advice
    assert searched.verdict.endswith("of the routes that were found.")


@pytest.fixture(scope="module")
def aarhus(data):
    raw = pd.read_csv(data / "times" / "aarhus_links.csv")
    names = {"POINT_1_NAME": "u", "POINT_2_NAME": "v", "REPORT_ID": "key", "DISTANCE_IN_METERS": "length"}
    links = raw.rename(columns=names)[list(names.values())]
    options = {"links": links, "hours": [7, 8, 15, 16], "weekdays": True, "prior_weight": 0}
    streets = vg.add_synthetic_times(vg.network_from_edges(links))
    return vg.Router(
        vg.add_survey_times(streets, data / "times" / "aarhus_link_seconds_5min.csv.gz", **options)
    )


def test_real_runs_can_favour_a_route_off_the_front(aarhus):
    trip = aarhus.compare(4327, 4567, deadline=304)
    assert trip.recommended.nodes == [4327, 4346, 4340, 4567]
    assert (trip.fastest.on_time(304), trip.recommended.on_time(304)) == pytest.approx(
        (0.046, 0.586), abs=0.001
    )


def test_a_route_that_real_runs_show_to_be_less_steady_is_not_called_steadier(aarhus):
    trip = aarhus.compare(4379, 4335)
    assert trip.confidence < 0.5
    after, before = map(float, re.search(r"runs of ([\d.]+) s instead of ([\d.]+) s", trip.verdict).groups())
    assert (before, after) == pytest.approx((70, 92), abs=1)


def test_advice_keeps_to_a_limit_that_the_caller_gave():
    router = vg.Router(vg.datasets.sourasky())
    trip = router.compare(1, 10, max_variance="1.5min2")
    assert trip.recommended == trip.constrained != trip.fastest
    assert trip.advice.startswith(
        "Take the constrained route, since the fastest exceeds the limit: it takes 9"
    )
    unmet = router.compare(1, 10, max_std=1)
    assert unmet.recommended == unmet.steadiest
    assert unmet.advice.startswith("No route meets the limit. Take the steadiest route, which comes closest")


def test_within_the_limit_it_may_be_a_third_route():
    router = router_of(
        [(0, 1, 100, 3600), (0, 2, 50, 1500), (2, 1, 51, 1500), (0, 3, 55, 10), (3, 1, 55, 10)]
    )
    trip = router.compare(0, 1, max_variance=3000)
    assert (trip.constrained.nodes, trip.recommended.nodes) == ([0, 2, 1], [0, 3, 1])


@pytest.mark.parametrize("turnout", [0, 80])
def test_a_call_on_the_way_costs_a_stop_and_a_start_but_no_turnout(turnout):
    router = vg.Router(vg.add_response_times(vg.datasets.helsinki(), turnout=turnout))
    call, end = (60.1695, 24.9375), (60.1735, 24.9502)
    legs, whole = (router.route(STATION, call), router.route(call, end)), router.route(STATION, end, via=call)
    assert whole.mean == pytest.approx(legs[0].mean + legs[1].mean - turnout)
    assert whole.sample(100_000, 0).mean() == pytest.approx(whole.mean, rel=0.005)
    apart = legs[0].sample(100_000, 1) + legs[1].sample(100_000, 2) - turnout
    assert whole.percentile([5, 50, 90, 99]) == pytest.approx(np.percentile(apart, [5, 50, 90, 99]), rel=0.05)
    node = legs[0].nodes[3]
    assert router.route(node, end, via=node).mean == router.route(node, end).mean


@pytest.fixture(scope="module", params=["response", "synthetic", "measured"])
def delayed(request):
    streets = vg.datasets.helsinki()
    city = (
        vg.add_response_times(streets, turnout=30)
        if request.param == "response"
        else vg.add_synthetic_times(streets)
    )
    if request.param == "measured":
        city = city.with_times(city.edges["travel_time"], city.edges["travel_time_var"], weight=8)
    for where, chance, duration in [
        ("Lönnrotinkatu", 0.15, 180),
        ("Mannerheimintie", 0.08, 900),
        ("Kaivokatu", 0.4, [30, 90]),
        ("Unioninkatu", 0.25, 120),
        (Point(24.9403, 60.1690).buffer(0.0005), 0.3, 60),
    ]:
        city = vg.add_delay(
            city,
            where,
            chance=chance,
            duration=duration,
            **({"near": "all"} if isinstance(where, str) else {}),
        )
    return vg.Router(city)


def attempt(router, *ends, **goal):
    try:
        return router.route(*ends, **goal)
    except (vg.NoRouteError, vg.InfeasibleLimitError):
        return None


@pytest.mark.parametrize("origins", [2, 40])  # a search of the graph, and a sweep
@pytest.mark.parametrize(
    "goal", [{}, {"percentile": 90}, {"percentile": 60}, {"deadline": 420}, {"max_std": 90}]
)
def test_a_matrix_has_the_figures_of_single_routes(delayed, origins, goal):
    points = street_points(delayed.network, 60, 1)
    table, met = vg.travel_time_matrix(delayed, points[:origins], points, **goal), 0
    for row in table.sample(120, random_state=0).to_dict("records"):
        route = attempt(delayed, points[row["from_id"]], points[row["to_id"]], **goal)
        if route is None:
            assert np.isnan(row["travel_time"])
        elif "deadline" not in goal or route.overhead or row["on_time"] >= 0.5:  # Bulk work doesn't gamble.
            met += "delays" in route.basis
            assert (row["travel_time"], row["trip_std"]) == pytest.approx((route.mean, route.trip_std))
            if "percentile" in goal:
                assert row[f"percentile_{goal['percentile']}"] == pytest.approx(
                    route.percentile(goal["percentile"])
                )
            if "deadline" in goal:
                assert row["on_time"] == pytest.approx(route.on_time(420))
    assert met > 15


@pytest.mark.parametrize("direction", ["to", "from"])
def test_so_has_a_coverage(delayed, direction):
    stations, calls = street_points(delayed.network, 2, 4), street_points(delayed.network, 60, 5)
    demand, met = vg.coverage(delayed, stations, "7min", demand=calls, direction=direction).demand, 0
    for call, row in zip(calls, demand.to_dict("records"), strict=True):
        if row["chance"] >= 0.5:
            ranking = vg.dispatch(delayed, stations, call, deadline="7min", direction=direction)
            route = ranking.routes[row["station"]]
            met += "delays" in route.basis
            assert ranking.best == row["station"]
            expected = route.on_time(420), *route.percentile([50, 90]), route.trip_std
            assert [
                row[name] for name in ("chance", "typical", "percentile_90", "trip_std")
            ] == pytest.approx(expected)
    assert met > 5


def test_an_isochrone_reaches_past_a_delay_that_is_too_rare_to_matter():
    town = vg.close_streets(vg.add_response_times(commute.streets()), "Back Lane")
    router = vg.Router(vg.add_delay(town, "West Road", chance=0.04, duration="2h"))
    route = router.route(WEST, EAST)
    assert route.mean > route.percentile(90) + 100
    east = router.network.nodes.geometry[EAST]
    inner, outer = (
        vg.isochrones(router, [WEST], [route.percentile(90) + more]).geometry.iloc[0] for more in (-30, 10)
    )
    assert (inner.intersects(east), outer.intersects(east)) == (False, True)
