"""A route's arrival is its time without delays, plus each delay that strikes."""

from datetime import timedelta

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from shapely import Point

import vrsp_geo as vg
from tests.support import commute
from tests.support.commute import EAST, WEST
from tests.support.graphs import network_of
from tests.support.towns import at

TRIPS, PERCENTILES = 400_000, np.arange(5, 100)
OBSERVED = [40, 40, 95, 180, 600]


def assert_agree(route, simulated):
    """The share of the simulated trips within each percentile is that percentile, to four standard errors."""
    shares, seconds = PERCENTILES / 100, route.percentile(PERCENTILES)
    within = np.searchsorted(np.sort(simulated), seconds) / len(simulated)
    assert np.abs((within - shares) / np.sqrt(shares * (1 - shares) / len(simulated))).max() < 4
    assert route.on_time(seconds) == pytest.approx(shares, abs=1e-6)
    assert route.trip_std == pytest.approx(simulated.std(), rel=0.04)


def undelayed(route, random):
    return route._inner.arrival.quantiles(random.random(TRIPS))


@pytest.fixture(params=["synthetic", "response", "calibrated"])
def town(request):
    if request.param == "calibrated":
        return commute.learned()
    return getattr(vg, f"add_{request.param}_times")(commute.streets())


@pytest.mark.parametrize("east", [1300, 400])
@pytest.mark.parametrize(
    ("duration", "draw"),
    [
        ("3min", lambda random: 180),
        (OBSERVED, lambda random: random.choice(OBSERVED, TRIPS)),
        (stats.expon(scale=120), lambda random: random.exponential(120, TRIPS)),
        (stats.lognorm(1, scale=60), lambda random: random.lognormal(np.log(60), 1, TRIPS)),
        (stats.poisson(20), lambda random: random.poisson(20, TRIPS)),
    ],
)
def test_percentiles_agree_with_a_simulation(town, east, duration, draw):
    """To 400 m east, a trip drives 40% of High Street, and so is held up 40% as often."""
    random, ends = np.random.default_rng(0), (WEST, at(east, 0))
    plain = vg.close_streets(town, "Back Lane")
    route = vg.Router(vg.add_delay(plain, "High Street", chance=0.15, duration=duration)).route(*ends)
    struck = random.random(TRIPS) < 0.15 * min(east / 1000, 1)
    simulated = undelayed(vg.Router(plain).route(*ends), random) + struck * draw(random)
    assert_agree(route, simulated)
    assert route.mean == pytest.approx(simulated.mean(), rel=0.005)


@pytest.mark.parametrize(("count", "variance"), [(20, 0.01), (20, 30), (200, 30)])
def test_so_do_those_of_many_delays_on_one_route(count, variance):
    random, network = (
        np.random.default_rng(1),
        network_of([(at, at + 1, 20, variance) for at in range(count)]),
    )
    simulated = undelayed(vg.Router(network).route(0, count), random)
    for edge in range(count):
        chance, seconds = random.uniform(0.02, 0.4), random.uniform(20, 400)
        network = vg.add_delay(network, (edge, edge + 1), chance=chance, duration=seconds)
        simulated += seconds * (random.random(TRIPS) < chance)
    assert_agree(vg.Router(network).route(0, count), simulated)


def test_without_any_other_spread_a_delay_is_a_step():
    network = vg.add_delay(network_of([(0, 1, 100, 0)]), (0, 1), chance=0.15, duration=180)
    route = vg.Router(network).route(0, 1)
    assert route.percentile([1, 50, 85, 86, 99]) == pytest.approx([100, 100, 100, 280, 280])
    assert route.on_time([99.9, 100, 279.9, 280]) == pytest.approx([0, 0.85, 0.85, 1])
    assert set(route.sample(200, 0).round(6)) == {100, 280}


def test_a_street_that_is_driven_twice_can_hold_a_trip_up_twice():
    network = vg.add_delay(network_of([(0, 1, 10, 0), (1, 0, 10, 0)]), [(0, 1)], chance=0.5, duration=100)
    assert vg.Router(network).follow([0, 1, 0, 1]).on_time([30, 130, 230]) == pytest.approx([0.25, 0.75, 1])


@pytest.mark.parametrize(
    ("duration", "mean", "square"),
    [
        (OBSERVED, 191, 80_925),
        (stats.expon(scale=120), 120, 28_800),
        (stats.rv_discrete(values=([60, 180], [0.5, 0.5])), 120, 18_000),
        (["1min", timedelta(minutes=3)], 120, 18_000),
    ],
)
@pytest.mark.parametrize("suffix", ["gpkg", "vrsp"])
def test_a_duration_that_varies_has_its_exact_moments_and_is_saved(tmp_path, duration, mean, square, suffix):
    network = vg.add_delay(network_of([(0, 1, 100, 25)]), (0, 1), chance=0.2, duration=duration)
    vg.save_network(network, file := tmp_path / f"town.{suffix}")
    route, opened = (vg.Router(one).route(0, 1) for one in (network, vg.network_from_file(file)))
    assert (route.mean, route.variance) == pytest.approx(
        (100 + 0.2 * mean, 25 + 0.2 * square - (0.2 * mean) ** 2)
    )
    assert opened.percentile(95) == route.percentile(95)
    assert "on average" in str(opened)


@pytest.mark.parametrize(
    ("duration", "cause"),
    [
        ([], "empty"),
        ([60, -5], "negative"),
        ([60, np.nan], "duration"),
        ([60, "soon"], "soon"),
        ([60, 10**6], "a day at most"),
        (stats.norm(60, 60), "15.9% of the durations negative"),
        (stats.cauchy(100), "finite mean"),
        (stats.expon, "parameters"),
        (stats.ecdf([1, 2]), "their list"),
    ],
)
def test_a_duration_that_makes_no_sense_is_refused(duration, cause):
    with pytest.raises(vg.InputError, match=cause):
        vg.add_delay(network_of([(0, 1, 100, 25)]), (0, 1), chance=0.2, duration=duration)


@pytest.fixture
def surveyed():
    """Two ways from 1 to 4, timed together 200 times. That by 2 has two links that even each other out."""
    swing = np.random.default_rng(0).normal(0, 1, (2, 200))
    runs = {
        "1->2": 100 + 20 * swing[0],
        "2->4": 100 - 19 * swing[0],
        "1->3": 101 + 8 * swing[1],
        "3->4": 101 + 8 * swing[1],
    }
    network = network_of([(*map(int, name.split("->")), 100, 100) for name in runs])
    return vg.add_survey_times(network, pd.DataFrame(runs), prior_weight=0), pd.DataFrame(runs)


def test_a_delay_comes_on_top_of_simultaneous_runs(surveyed):
    network, runs = surveyed
    route = vg.Router(vg.add_delay(network, (1, 3), chance=0.25, duration=500)).follow([1, 3, 4])
    real = (runs["1->3"] + runs["3->4"]).to_numpy()
    assert "simultaneous runs" in route.basis
    assert route.on_time([210, 710]) == pytest.approx(
        [0.75 * (real <= 210).mean(), 0.75 + 0.25 * (real <= 210).mean()]
    )
    assert route.percentile([37.5, 87.5]) == pytest.approx(np.median(real) + np.array([0, 500]), abs=0.5)
    assert np.isin((route.sample(500, 0) % 500).round(6), real.round(6)).all()


def test_the_runs_decide_which_route_is_steadier(surveyed):
    network, runs = surveyed
    trip = vg.Router(network).compare(1, 4)
    assert (trip.fastest.nodes, trip.constrained.nodes) == ([1, 2, 4], [1, 3, 4])
    assert trip.constrained.std < trip.fastest.std
    assert trip.confidence < 0.01
    printed = " ".join(str(trip).split())
    assert "is unlikely to be steadier" in printed
    assert "In the runs" in printed
    assert (
        f"{(runs['1->3'] + runs['3->4']).std():.1f} s instead of {(runs['1->2'] + runs['2->4']).std():.1f} s"
        in printed
    )


def test_and_which_comes_first(surveyed):
    network, runs = surveyed
    one, other = (vg.Router(network).follow([1, middle, 4]) for middle in (2, 3))
    assert one.chance_before(other) == pytest.approx(
        (runs["1->2"] + runs["2->4"] < runs["1->3"] + runs["3->4"]).mean()
    )


def test_samples_have_the_routes_distribution_and_follow_their_seed(town):
    route = vg.Router(vg.add_delay(town, "West Road", chance=0.3, duration=OBSERVED)).route(WEST, EAST)
    assert_agree(route, route.sample(TRIPS, seed=3))
    assert np.array_equal(route.sample(5, 1), route.sample(5, 1))
    assert not np.array_equal(route.sample(5), route.sample(5))


def test_a_list_gives_an_array_of_its_shape_and_a_number_a_number():
    route = vg.Router(vg.datasets.sourasky()).route(1, 10)
    assert route.percentile([[50], [90]]).tolist() == [[route.percentile(50)], [route.percentile(90)]]
    assert route.on_time(["5min", 400]).tolist() == [route.on_time(300), route.on_time(400)]
    assert route.on_time(pd.Series(pd.to_timedelta([5], "min"))).tolist() == [route.on_time(300)]
    assert type(route.percentile(np.float32(90))) is type(route.on_time("5min")) is float
    assert route.percentile([]).shape == route.on_time([]).shape == (0,)


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda route: route.percentile([50, 0.9]), "pass 90"),
        (lambda route: route.on_time([60, -1]), "deadline"),
        (lambda route: route.sample(2.5), "size"),
        (lambda route: route.sample(5, "x"), "seed"),
        (lambda route: route.chance_before(300), "another Route"),
        (lambda route: route.chance_before(vg.Router(vg.datasets.sourasky()).route(1, 9)), "different trips"),
        (
            lambda route: route.chance_before(
                vg.Router(vg.datasets.sourasky().with_times(9, 9)).route(1, 10)
            ),
            "one router",
        ),
    ],
)
def test_bad_arguments_are_named(call, cause):
    with pytest.raises(vg.InputError, match=cause):
        call(vg.Router(vg.datasets.sourasky()).route(1, 10))


def test_what_two_routes_share_has_no_say_in_which_comes_first():
    network = network_of([(0, 1, 500, 90_000), (1, 2, 100, 900), (1, 3, 60, 50), (3, 2, 60, 50)])
    network = vg.add_delay(
        vg.add_delay(network, (0, 1), chance=0.5, duration=999), (1, 2), chance=0.2, duration=90
    )
    direct, detour = (vg.Router(network).follow(path) for path in ([0, 1, 2], [0, 1, 3, 2]))
    random = np.random.default_rng(0)

    def lognormal(mean, variance):
        square = np.log1p(variance / mean**2)
        return random.lognormal(np.log(mean) - square / 2, square**0.5, TRIPS)

    wins = lognormal(100, 900) + 90 * (random.random(TRIPS) < 0.2) < lognormal(120, 100)
    assert direct.chance_before(detour) == pytest.approx(wins.mean(), abs=0.003)
    assert detour.chance_before(direct) == pytest.approx(1 - direct.chance_before(detour))
    assert direct.chance_before(direct) == 0.5


def test_nor_has_a_delay_at_a_junction_that_both_pass():
    town = vg.add_response_times(commute.streets())
    delayed = vg.add_delay(town, Point(at(1000, 0)[::-1]), chance=0.5, duration=300)
    (direct, detour), (held_up, held_up_too) = (
        vg.Router(one).alternatives(WEST, EAST) for one in (town, delayed)
    )
    assert held_up.mean == pytest.approx(direct.mean + 150)
    assert held_up.chance_before(held_up_too) == pytest.approx(direct.chance_before(detour))


def test_a_tie_counts_as_half():
    network = network_of([(0, 1, 100, 0), (0, 2, 50, 0), (2, 1, 50, 0)])
    router = vg.Router(vg.add_delay(network, (0, 1), chance=0.4, duration=60))
    assert router.follow([0, 1]).chance_before(router.follow([0, 2, 1])) == pytest.approx(0.3, abs=1e-3)


def test_a_check_judges_by_the_same_distribution(town):
    delayed = vg.add_delay(town, "West Road", chance=0.15, duration=200).at("Tue 03:00")
    fixes = commute.crossing("High Street", pd.Timestamp("2024-03-05 03:00"), 100, "E1")
    (north, west), (_, east) = at(-300, 0), at(1300, 0)
    ends = {"origin_lat": north, "origin_lon": west, "dest_lat": north, "dest_lon": east}
    route = vg.Router(delayed).route(WEST, EAST)
    by_log = vg.check_times(delayed, pd.DataFrame([ends | {"travel_time": 250}]))
    assert by_log.runs["percentile_90"].item() == pytest.approx(route.percentile(90), abs=0.01)
    if delayed.timed_from == "street":
        assert vg.check_times(delayed, fixes).runs["percentile_90"].item() == pytest.approx(
            route.percentile(90), abs=1
        )
