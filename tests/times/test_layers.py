"""Each layer of a network's times means what it says, whatever lies above and beneath it."""

import json
import shutil
import sqlite3
from contextlib import closing

import networkx as nx
import numpy as np
import osmnx as ox
import pandas as pd
import pytest

import vrsp_geo as vg
from tests.support import commute
from tests.support.commute import EAST, WEST, jam, seconds_on, way_taken
from tests.support.evidence import SAVED
from tests.support.towns import at
from vrsp_geo.basics.internals import inner

NOW = "2024-03-14 08:20"
HIGH_STREET = pd.MultiIndex.from_tuples([(2, 5)])


@pytest.fixture(scope="module")
def delayed():
    return vg.add_delay(commute.learned(), "High Street", chance=0.5, duration=300)


def traced(**model):
    return vg.add_gps_times(
        vg.add_response_times(commute.streets(), model=vg.ResponseModel(**model)), commute.traces()
    )


@pytest.fixture(scope="module")
def fitted():
    return vg.calibrate(traced(), commute.log())


def percentile(network):
    return vg.Router(network).route(WEST, EAST).percentile(90)


def one_run(departure):
    (north, west), (_, east) = at(-300, 0), at(1300, 0)
    ends = {"origin_lat": north, "origin_lon": west, "dest_lat": north, "dest_lon": east}
    return pd.DataFrame([ends | {"departure": departure, "travel_time": 250}])


def test_times_that_are_given_replace_a_delay(delayed):
    set_back = delayed.with_times(pd.Series(100.0, HIGH_STREET), 100)
    live = vg.add_live_times(set_back, jam(400), now=NOW)
    assert (seconds_on(live, "High Street"), way_taken(live)) == (pytest.approx(400), "Back Lane")
    assert vg.Router(set_back).follow([5, 2]).mean == vg.Router(delayed).follow([5, 2]).mean
    assert "what-if" not in str(delayed.with_times(100, 100))


def test_a_graph_keeps_the_delays_and_the_week(delayed, tmp_path):
    ox.save_graphml(delayed.to_graph(), tmp_path / "town.graphml")
    for back in (vg.network_from_graph(delayed.to_graph()), vg.network_from_file(tmp_path / "town.graphml")):
        assert seconds_on(vg.add_live_times(back, jam(400), now=NOW), "High Street") == pytest.approx(550)
        assert seconds_on(back.at("Mon 14:00"), "High Street") == pytest.approx(200 + 150, rel=0.05)


def test_a_graph_may_be_cut_and_added_to(delayed):
    graph = nx.MultiDiGraph(delayed.at("Mon 14:00").to_graph().subgraph([2, 5, 6]))
    graph.add_edge(6, 2, travel_time=77, travel_time_var=4)
    graph.edges[5, 6, 0]["travel_time"] = 55
    night = vg.Router(vg.network_from_graph(graph).at("Mon 03:00"))
    assert [night.follow(path).mean for path in ([6, 2], [5, 6], [2, 5])] == pytest.approx(
        [77, 55, 250], rel=0.02
    )


@pytest.mark.parametrize("departure", ["2024-03-12 03:00", "2024-03-12 08:00", "2024-03-12 14:00"])
def test_a_check_judges_the_times_that_the_router_gives(departure):
    network = traced(period_spreads={"night": 1.5}, period_costs={"am_peak": -60})
    run = vg.check_times(network, one_run(departure)).runs.iloc[0]
    route = vg.Router(network.at(departure)).route(WEST, EAST)
    assert (run["mean"], run["percentile_90"]) == pytest.approx((route.mean, route.percentile(90)), abs=0.01)


def test_an_hour_has_its_periods_cost_and_spread():
    model = vg.ResponseModel(period_spreads={"night": 1.5}, period_costs={"night": -12})
    midday, night = (
        vg.add_response_times(commute.streets(), period, model) for period in ("midday", "night")
    )
    assert percentile(midday.at("Mon 03:00")) == pytest.approx(percentile(night))


def test_an_hour_does_not_depend_on_the_one_before():
    network = traced(fixed=20, period_costs={"am_peak": -12})
    assert percentile(network.at("Mon 08:00").at("Mon 12:00")) == percentile(network.at("Mon 12:00"))


def test_a_calibration_does_not_depend_on_the_hour():
    network = traced(period_costs={"am_peak": -12})
    fits = (vg.calibrate(network.at(hour), commute.log()) for hour in ("Mon 03:00", "Mon 08:00", "Mon 14:00"))
    assert len({percentile(one.at("Tue 10:00")) for one in fits}) == 1


def test_an_hours_percentile_has_that_hours_calibration():
    """At a quiet hour a drive takes 160 s ± 10 s, so nine in ten are within 173 s."""
    night = commute.learned().at("Tue 03:00")
    route, fit = vg.Router(night).route(WEST, EAST), night.calibration
    assert (fit.a, fit.b) != (commute.learned().calibration.a, commute.learned().calibration.b)
    assert route.trip_std**2 == pytest.approx(route.variance * (fit.a + fit.b * route.mean))
    assert route.percentile(90) == pytest.approx(173, abs=6)


def edited(file, seconds):
    return changed(file, f"travel_time = {seconds} WHERE u = 2 AND v = 5")


def changed(file, change):
    with closing(sqlite3.connect(file)) as database, database:
        for (name,) in database.execute("SELECT name FROM sqlite_master WHERE type = 'trigger'").fetchall():
            database.execute(f'DROP TRIGGER "{name}"')  # They need a GIS's own functions.
        database.execute(f"UPDATE edges SET {change}")
    return vg.network_from_file(file)


def test_an_edit_to_a_saved_moment_is_taken_at_its_word(fitted, tmp_path):
    live = vg.add_live_times(vg.add_delay(fitted, "High Street", chance=0.1, duration=60), jam(1500), now=NOW)
    vg.save_network(live, tmp_path / "live.gpkg")
    opened = edited(tmp_path / "live.gpkg", 300)
    for when in (NOW, "2024-03-14 08:50", "Mon 14:00"):
        assert seconds_on(opened.at(when), "High Street") == pytest.approx(300)
        assert seconds_on(opened.at(when), "Back Lane") == pytest.approx(
            seconds_on(live.at(when), "Back Lane")
        )


def test_an_edit_to_a_saved_average_keeps_its_week(fitted, tmp_path):
    vg.save_network(fitted, tmp_path / "town.gpkg")
    opened = edited(tmp_path / "town.gpkg", 2 * seconds_on(fitted, "High Street"))
    before, after = (seconds_on(one.at("Mon 14:00"), "High Street") for one in (fitted, opened))
    assert after == pytest.approx(2 * before)


@pytest.mark.parametrize("factors", [20, 21])
def test_the_caller_says_whether_new_times_are_a_what_if(factors):
    stations = vg.datasets.example_file("helsinki_stations_generated.csv")
    log = vg.read_responses(vg.datasets.example_file("helsinki_log_generated.csv"), stations=stations)
    city = vg.calibrate(vg.add_response_times(vg.datasets.helsinki()), log)
    slower = city.edges["travel_time"] * np.resize(np.linspace(1.4, 1.6, factors), len(city.edges))
    overhead = vg.Router(city).route(*[city.nodes.index[0]] * 2).overhead
    usual, scenario, measured = (
        vg.check_times(one, log).runs["mean"].mean()
        for one in (city, *(city.with_times(slower, None, what_if=what_if) for what_if in (True, False)))
    )
    assert scenario - overhead == pytest.approx(1.5 * (usual - overhead), rel=0.02)
    assert measured == pytest.approx(usual, rel=0.03)


def test_a_what_if_holds_on_scaled_streets(fitted):
    assert seconds_on(fitted.with_times(pd.Series(300.0, HIGH_STREET), None), "High Street") == pytest.approx(
        300
    )


@pytest.mark.parametrize("options", [{"what_if": "yes"}, {"what_if": True, "weight": 5}])
def test_what_if_is_true_or_false_and_has_no_weight(fitted, options):
    with pytest.raises(vg.InputError, match="what_if"):
        fitted.with_times(100, 100, **options)


@pytest.mark.parametrize("suffix", ["gpkg", "vrsp"])
@pytest.mark.parametrize("saves", [0, 1])
def test_the_layers_of_release_0_3_give_the_figures_that_they_gave(tmp_path, suffix, saves):
    file = shutil.copy(SAVED / f"format_3_layers.{suffix}", tmp_path)
    network = vg.network_from_file(file)
    if saves:
        vg.save_network(network, tmp_path / f"again.{suffix}")
        network = vg.network_from_file(tmp_path / f"again.{suffix}")
    assert "the newest 20 min old, and a stated what-if" in str(network)
    for when, expected in json.loads((SAVED / "format_3_layers.json").read_text("utf-8")).items():
        then = network if when == "as saved" else network.at(when)
        router = vg.Router(then)
        found = then.edges.sort_index().to_dict("list") | {
            "west_road_percentiles": [router.route(1, 2).percentile(share) for share in (10, 50, 90)],
            "mean": router.route(WEST, EAST).mean,
        }
        for name, figures in expected.items():
            assert found[name] == pytest.approx(figures, abs=1e-6, nan_ok=True), (when, name)


def test_delays_that_release_0_3_added_up_are_told_apart():
    delays = inner(vg.network_from_file(SAVED / "format_3_layers.gpkg")).layers.delays
    assert [(one.chance, one.lasting.mean) for one in delays] == [(0.2, 120), (0.05, 300)]
    assert [one.along.tolist() for one in delays] == [pytest.approx([1, 1])] * 2


def test_a_model_of_version_2_gives_the_times_that_it_gave():
    route = vg.Router(vg.add_response_times(commute.streets(), model=SAVED / "response_model_2.json")).route(
        1, 6
    )
    assert (route.percentile(50), route.percentile(90)) == pytest.approx((237.26903, 291.75200))


@pytest.mark.parametrize("evidence", ["survey", "log", "traces"])
def test_later_evidence_does_not_multiply_a_time_that_was_seen(evidence):
    live = vg.add_live_times(vg.add_response_times(commute.streets()), jam(400), now=NOW)
    later = {
        "survey": lambda: vg.add_survey_times(live, pd.concat([jam(280 + run) for run in range(30)])),
        "log": lambda: vg.calibrate(live, commute.log()),
        "traces": lambda: vg.add_gps_times(live, commute.traces()),
    }[evidence]()
    assert seconds_on(later, "High Street") == pytest.approx(400)


@pytest.mark.parametrize(
    "change", ["travel_time = round(travel_time, 3)", "travel_time_var = 2 * travel_time_var"]
)
def test_rounding_or_another_variance_leaves_the_means_their_layers(delayed, tmp_path, change):
    for network in (delayed, vg.add_live_times(delayed, jam(400), now=NOW)):
        vg.save_network(network, tmp_path / "town.gpkg")
        opened = changed(tmp_path / "town.gpkg", change)
        assert seconds_on(opened.at("Mon 14:00"), "High Street") == pytest.approx(200 + 150, rel=0.05)
        variances = (seconds_on(one, "High Street", "travel_time_var") for one in (opened, network))
        assert np.divide(*variances) == pytest.approx(2 if "var" in change else 1)


def test_a_graph_that_is_joined_to_another_does_not_get_its_week(delayed):
    modelled = vg.add_response_times(commute.streets())
    other = nx.relabel_nodes(modelled.to_graph(), lambda node: node + 10)
    joined = vg.network_from_graph(nx.compose(other, delayed.to_graph())).at("Mon 14:00").edges["travel_time"]
    assert (joined[12, 15, 0], joined[2, 5, 0]) == pytest.approx(
        (seconds_on(modelled, "High Street"), 346), abs=1
    )


def test_a_delay_on_bare_streets_lies_on_top_of_their_first_times():
    bare = vg.add_delay(commute.streets(), "High Street", chance=0.5, duration=300)
    assert seconds_on(bare.with_times(100, 25), "High Street") == 250
