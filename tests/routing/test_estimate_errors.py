"""A route leaves the fastest only for a gain beyond the error of the estimates."""

import numpy as np
import pandas as pd
import pytest
from scipy.stats import norm

import vrsp_geo as vg
from tests.support.towns import street_points, two_roads

HIGH_STREET, BACK_LANE = [1, 2, 3], [1, 4, 5, 3]
ERRORS = ["travel_time_se", "travel_time_var_se"]


def measured(folder, runs):
    """The two roads, whose 90th percentiles are 139.5 s and 134.3 s, each edge timed so many times."""
    network = two_roads(folder)
    edges = network.edges
    return network.with_times(edges["travel_time"], edges["travel_time_var"], weight=runs)


@pytest.mark.parametrize(("runs", "nodes"), [(2, HIGH_STREET), (500, BACK_LANE)])
@pytest.mark.parametrize("goal", [{"percentile": 90}, {"deadline": 138}])
def test_a_small_gain_takes_many_runs(tmp_path, runs, nodes, goal):
    router = vg.Router(measured(tmp_path, runs))
    assert router.route(1, 3, **goal).nodes == router.compare(1, 3, **goal).recommended.nodes == nodes
    assert router.route(1, 3, via=[1], **goal).nodes == nodes
    assert router.route(1, 3, max_variance=120).nodes == BACK_LANE


def test_assumed_times_are_taken_at_their_word(tmp_path):
    network = two_roads(tmp_path)
    trip = vg.Router(network).compare(1, 3)
    assert (trip.recommended.nodes, trip.confidence) == (BACK_LANE, None)
    assert network.edges[ERRORS].isna().all(axis=None)


def test_confidence_by_arithmetic(tmp_path):
    network = measured(tmp_path, 7)  # With the prior's 3, that is 10 runs and 9 degrees of freedom.
    assert network.edges.loc[(1, 2, 0), ERRORS].tolist() == pytest.approx([45**0.5, 2 * 450 / 3])
    error = (4 * (2 * 450**2 + 3 * 40**2) / 9) ** 0.5
    assert vg.Router(network).compare(1, 3).confidence == pytest.approx(norm.cdf(780 / error))


def test_errors_are_saved_and_a_stated_delay_adds_none(tmp_path):
    network = measured(tmp_path, 7)
    vg.save_network(network, tmp_path / "town.gpkg")
    for other in (
        vg.network_from_file(tmp_path / "town.gpkg"),
        vg.network_from_graph(network.to_graph()),
        vg.add_delay(network, "High Street", chance=0.1, duration=200),
    ):
        pd.testing.assert_frame_equal(other.edges[ERRORS].sort_index(), network.edges[ERRORS].sort_index())


@pytest.mark.parametrize("goal", [{"percentile": 97}, {"deadline": 260}])
def test_one_search_outward_agrees_with_single_routes(goal):
    streets, random = vg.add_synthetic_times(vg.datasets.helsinki()), np.random.default_rng(0)
    mean = streets.edges["travel_time"]
    assumed = streets.with_times(mean, mean * random.lognormal(1.5, 1.8, len(mean)))
    runs = random.choice([0, 5, 60], len(mean))
    router = vg.Router(assumed.with_times(mean, assumed.edges["travel_time_var"], weight=runs))
    origins, targets = street_points(streets, 6, 1), street_points(streets, 60, 2)
    matrix = vg.travel_time_matrix(
        router, dict(enumerate(origins)), dict(enumerate(targets + origins)), **goal
    )
    trusting, left, held_back = vg.Router(assumed), 0, 0
    for row in matrix.dropna(subset="travel_time").itertuples():
        ends = origins[row.from_id], (targets + origins)[row.to_id]
        route = router.route(*ends, **goal)
        assert row.travel_time == pytest.approx(route.mean)
        fastest = router.route(*ends).mean + 1e-6
        left += route.mean > fastest
        held_back += route.mean < fastest < trusting.route(*ends, **goal).mean
    assert min(left, held_back) >= 5


def roads(*rows):
    """Parallel roads from 1 to 9, each as a mean, a variance and a count of runs."""
    edges = [(1, via, *row) for via, row in enumerate(rows, 2)]
    table = pd.DataFrame(edges, columns=["u", "v", "mean", "variance", "count"])
    ends = pd.DataFrame({"u": table["v"], "v": 9, "mean": 1, "variance": 0})
    network = vg.network_from_edges(pd.concat([table.drop(columns="count"), ends]))
    return vg.add_survey_times(network, table)


def test_an_unsure_best_route_does_not_hide_a_sure_runner_up():
    router = vg.Router(roads((100, 1600, 5000), (108, 800, 5000), (109, 700, 2)))
    assert (
        router.route(1, 9, percentile=90).nodes
        == router.route(1, 9, via=[1], percentile=90).nodes
        == [1, 3, 9]
    )
    assert vg.travel_time_matrix(router, [1], [9], percentile=90)["travel_time"].item() == pytest.approx(109)


def test_another_unit_of_time_changes_no_confidence():
    network = roads((100, 1600, 5), (108, 800, 5))
    edges = network.edges.reset_index()[["u", "v", "travel_time", "travel_time_var", *ERRORS]]
    slower = network.with_times(2 * network.edges["travel_time"], 4 * network.edges["travel_time_var"])
    in_minutes = vg.network_from_edges(edges, unit="min")
    confidences = [vg.Router(one).compare(1, 9).confidence for one in (network, slower, in_minutes)]
    assert confidences == pytest.approx([norm.cdf(800 / (4 * (1600**2 + 800**2) / 7) ** 0.5)] * 3)


def test_single_runs_give_no_confidence_in_a_variance(tmp_path):
    assert vg.Router(measured(tmp_path, 1)).compare(1, 3).confidence is None


def test_a_route_without_simultaneous_runs_has_its_error_too():
    runs = np.random.default_rng(0).lognormal(4.53, 0.385, 3000)
    wide = pd.DataFrame({"1->2": runs})
    for count, nodes in ((2, [1, 2, 9]), (3000, [1, 3, 9])):
        network = vg.add_survey_times(roads((100, 1600, 1), (108, 800, count)), wide)
        assert vg.Router(network).route(1, 9, percentile=90).nodes == nodes
