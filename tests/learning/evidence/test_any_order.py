"""Evidence in any order, on a simulated fleet whose truth is known."""

import warnings
from itertools import permutations

import numpy as np
import pytest

import vrsp_geo as vg
from tests.support.simulated_fleet import START_STOP, STATIONS, TURNOUT, Fleet
from vrsp_geo.network.modelled_times import with_turnout

TRUE_OVERHEAD = {"street": 0, "departure": START_STOP, "alarm": START_STOP + TURNOUT}
TARGETS = [node for node in range(1, 50, 2) if node not in STATIONS.values()]
EVIDENCE = ("model", "survey", "traces", "own times", "calibration")


@pytest.fixture(scope="module")
def fleet(tmp_path_factory):
    return Fleet(tmp_path_factory.mktemp("fleet"))


@pytest.fixture(scope="module")
def steps(fleet, tmp_path_factory):
    """Return each step as a function of the network, and of whether the service's log starts at the alarm."""
    logs = {alarm: vg.read_responses(fleet.log(500, from_alarm=alarm)) for alarm in (False, True)}
    models = {alarm: vg.fit_response_model(fleet.streets, log) for alarm, log in logs.items()}
    survey, file = vg.read_survey(fleet.survey(40)), tmp_path_factory.mktemp("saved") / "city.gpkg"

    def reopened(network, _):
        vg.save_network(network, file)
        return vg.network_from_file(file)

    return {
        "model": lambda network, alarm: vg.add_response_times(network, model=models[alarm]),
        "survey": lambda network, _: vg.add_survey_times(network, survey),
        "traces": lambda network, _: vg.add_gps_times(network, fleet.matched),
        "own times": lambda network, _: network.with_times(fleet.mean, fleet.variance),
        "calibration": lambda network, alarm: vg.calibrate(network, logs[alarm]),
        "closure": lambda network, _: vg.close_streets(network, [(24, 25), (25, 24)]),
        "turnout": lambda network, _: with_turnout(network, TURNOUT),
        "saving": reopened,
    }


def built(fleet, steps, order, alarm):
    """Take the steps in order. The only ones that may be refused are those that lack times to work on."""
    network = fleet.streets
    for step in order:
        can = {"calibration": network.has_times, "turnout": network.timed_from != "street"}.get(step, True)
        with warnings.catch_warnings(action="ignore"):
            if can:
                network = steps[step](network, alarm)
            else:
                with pytest.raises(vg.InputError, match=r"no travel times|Turnout needs"):
                    steps[step](network, alarm)
    return network


def bias(fleet, network):
    router = vg.Router(network)
    routes = [router.route(station, node) for station in STATIONS.values() for node in TARGETS]
    truth = [TRUE_OVERHEAD[network.timed_from] + fleet.driving(route) for route in routes]
    return sum(route.mean for route in routes) / sum(truth) - 1


def assert_all_agree(network):
    router, targets = vg.Router(network), TARGETS[::4]
    deadline = router.route(4, 25).mean
    routes = [router.route(4, node, deadline=deadline) for node in targets]
    expected = np.array([(route.mean, route.on_time(deadline)) for route in routes])
    tables = {
        "on_time": vg.travel_time_matrix(router, [4], targets, deadline=deadline),
        "chance": vg.coverage(router, [4], deadline, demand=targets).demand,
    }
    for chance, table in tables.items():
        assert table[["travel_time", chance]].to_numpy() == pytest.approx(expected)
    for node, figures in zip(targets, expected, strict=True):
        table = vg.dispatch(router, [4], node, deadline=deadline).table
        assert table.loc[0, ["travel_time", "on_time"]].tolist() == pytest.approx(figures)


@pytest.mark.parametrize("first", EVIDENCE)
def test_every_order_of_the_evidence_is_unbiased(fleet, steps, first):
    """All 120 orders, each with the closure, the turnout and the saving put in at seeded places."""
    random = np.random.default_rng(EVIDENCE.index(first))
    for number, rest in enumerate(permutations(step for step in EVIDENCE if step != first)):
        order = [first, *rest]
        for step in ("closure", "turnout", "saving"):
            order.insert(random.integers(len(order) + 1), step)
        network = built(fleet, steps, order, alarm=number % 2 == 1)
        assert abs(bias(fleet, network)) < 0.05, order
        assert_all_agree(network)


@pytest.mark.parametrize("alarm", [False, True])
def test_so_is_every_pair(fleet, steps, alarm):
    for order in permutations(EVIDENCE, 2):
        assert abs(bias(fleet, built(fleet, steps, order, alarm))) < 0.05, order


@pytest.mark.parametrize("order", [("model", "traces"), ("traces", "calibration"), ("model", "survey")])
def test_the_bound_holds_after_two_sources(fleet, steps, order):
    check = vg.check_times(built(fleet, steps, order, alarm=False), fleet.log(1000))
    assert check.overall["held_90"] == pytest.approx(0.9, abs=0.04)
