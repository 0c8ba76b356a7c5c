from dataclasses import replace

import numpy as np
import pytest

import vrsp_geo as vg
from tests.support import graphs as g
from tests.support.towns import two_roads
from vrsp_geo.analysis.steadiness import steadier_routes
from vrsp_geo.basics.display import printout_of
from vrsp_geo.basics.internals import inner
from vrsp_geo.datasets.example_trips import HELSINKI_DELAY, HELSINKI_STATION, HELSINKI_TRIPS
from vrsp_geo.network.network import with_layers
from vrsp_geo.times.layers.edge_times import SquaredErrors


@pytest.fixture
def router(tmp_path):
    return vg.Router(two_roads(tmp_path))


def test_a_comparison_says_whether_steadiness_pays(router):
    # The lognormals' 90th percentiles are 139.5 s and 134.3 s; their 75th, 116.8 s and 127.1 s.
    assert router.compare(1, 3).advice == (
        "Take the constrained route: it takes 20 s longer on average, but 90% of trips arrive within "
        "2 min 14 s, against 2 min 20 s by the fastest route."
    )
    assert router.compare(1, 3, max_std=100).advice.startswith("Take the recommended route")
    assert router.compare(1, 3, percentile=75).advice == (
        "Take the fastest route: 75% of trips arrive within 1 min 57 s, and no other route was found to do "
        "better."
    )
    assert router.compare(1, 3, deadline=110).advice.startswith("Take the fastest route: 68.1% of trips")


def test_routes_name_their_ends_and_their_streets(router):
    route = router.route(2, 5)
    assert str(route).startswith("High Street → Back Lane\n")
    assert str(router.route("Station", 2)).startswith("Station → High Street\n")
    assert route.streets["name"].tolist() == ["High Street", "Back Lane"]
    shares = route.streets[["time_share", "variance_share"]].to_numpy()
    assert shares == pytest.approx(np.array([[50 / 90, 450 / 490], [40 / 90, 40 / 490]]))
    assert router.route(2, 2).streets.empty
    assert "High Street (100% of the variance)" in str(router.compare(1, 3)).replace("\n", " ")


@pytest.mark.parametrize("model", [vg.add_synthetic_times, vg.add_response_times])
def test_the_places_where_steadiness_pays_agree_with_each_one_s_front(helsinki, model):
    router = helsinki.with_network(model(helsinki.network, "pm_peak"))
    planner, station = inner(router), "Erottajan paloasema"
    rows = steadier_routes(planner, planner.locator.locate(station), 95, 400)
    lon, lat = planner.net.streets.middles
    for line, row in rows.iloc[[*np.argsort(-rows["gain"])[:15], *range(0, len(rows), 25)]].iterrows():
        front = router.front(station, (lat[line], lon[line]))
        gain = front[0].percentile(95) - min(route.percentile(95) for route in front)
        steadier = [route for route in front if route.mean <= 1.1 * front[0].mean][-1]
        assert row.tolist() == pytest.approx(
            [gain, front[0].std, steadier.std, steadier.mean - front[0].mean], abs=0.01
        )
    assert (rows["steadier_std"] < rows["std"]).any()


THREE = [(0, 1, 100, 2500), (0, 1, 104, 1000), (0, 1, 110, 100), (0, 1, 140, 0)]


def test_the_advice_comes_before_the_table(router):
    trip = router.compare("Station", "Hospital")
    title, rest = str(trip).split("\n", 1)
    assert title == "Station → Hospital"
    assert " ".join(rest.split()).startswith(
        f"{trip.advice} Mean Standard deviation 90% arrive within Length"
    )
    page = trip._repr_html_()
    assert page.index("Take the constrained route") < page.index("<table>")


def test_a_third_route_that_is_recommended_has_its_own_row():
    # The lognormals' 90th percentiles are 163.9 s, 145.7 s, 123.1 s and 140 s.
    trip = g.router_of(THREE).compare(0, 1)
    assert (trip.constrained.mean, trip.recommended.mean) == (104, 110)
    assert trip.advice.startswith("Take the recommended route: it takes 10 s longer on average")
    assert printout_of(trip).rows[2][:4] == ["Recommended", "1 min 50 s", "10.0 s", "2 min 03 s"]


def test_a_gain_under_a_second_is_no_reason_to_prefer_a_route():
    trip = g.router_of([(0, 1, 100, 900), (0, 1, 139, 0)]).compare(0, 1)  # 139.5 s against 139 s
    assert trip.advice.endswith("differs by less than a second in that, but takes 39 s longer on average.")
    assert trip.recommended == trip.fastest
    alike = g.router_of([(0, 1, 100, 9), (0, 1, 103.5, 0)]).compare(0, 1)  # 103.9 s against 103.5 s
    assert alike.advice.startswith("Take the constrained route, but either will do")


def test_the_advice_keeps_only_to_a_limit_that_was_given():
    router = g.router_of([(0, 1, 100, 900), (0, 1, 200, 0)])
    assert router.compare(0, 1).advice.startswith("Take the fastest route: it is the quickest")
    assert router.compare(0, 1, max_std=5).advice.startswith(
        "Take the constrained route, since the fastest exceeds the limit"
    )


def test_a_lead_within_the_error_is_said_to_be(router):
    usual = replace(inner(router.network).usual, errors=SquaredErrors(*np.ones((2, 10))))
    trip = inner(vg.Router(with_layers(router.network, usual=usual)).compare(1, 3))
    trip = replace(trip, find_best=lambda goal: inner(trip.fastest))
    assert trip.recommended == trip.fastest
    assert trip.advice.endswith("the constrained route's lead is within the error of the estimates.")


def test_a_front_too_large_to_search_still_gives_advice(router):
    def give_up(goal):
        raise vg.SearchLimitError("too large")

    trip = replace(inner(router.compare(1, 3)), find_best=give_up)
    assert trip.recommended == trip.constrained
    assert trip.advice.startswith("Take the constrained route")
    assert "too large" in trip.advice


@pytest.mark.parametrize(
    ("confidence", "words"),
    [(0.999, "is very likely steadier"), (0.87, "a chance of 87%"), (0.55, "may or may not be steadier")],
)
def test_the_confidence_is_said_in_words(router, confidence, words):
    assert "estimates give" not in " ".join(printout_of(router.compare(1, 3)).notes)
    vars(inner(trip := router.compare(1, 3)))["confidence"] = confidence
    assert words in printout_of(trip).notes[1]


def test_the_demo_s_steadier_route_really_pays_on_the_first_trip_only():
    city = vg.add_response_times(vg.datasets.helsinki(), "pm_peak")
    street, chance, seconds = HELSINKI_DELAY
    before, after = vg.Router(city), vg.Router(vg.add_delay(city, street, chance=chance, duration=seconds))
    random = np.random.default_rng(0)

    def metres(table):
        return table.loc[table["name"] == street, "length"].sum()

    def simulated_90th(route):
        """The street is one-way, and the hold-up may be anywhere on it."""
        usual, driven = before.follow(route.edges), metres(route.streets)
        times = np.repeat([usual.percentile(at) for at in np.linspace(1, 99.9, 500)], 200)
        held_up = random.random(len(times)) < chance * driven / metres(city.edges)
        return np.percentile(times + seconds * held_up, 90)

    first, second = (after.compare(HELSINKI_STATION, incident) for incident in HELSINKI_TRIPS)
    assert second.recommended == second.fastest
    assert simulated_90th(first.recommended) < simulated_90th(first.constrained)
    assert simulated_90th(first.constrained) < simulated_90th(first.fastest) - 15
    assert simulated_90th(second.constrained) > simulated_90th(second.fastest)
