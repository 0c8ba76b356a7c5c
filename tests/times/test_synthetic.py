import numpy as np
import pytest

import vrsp_geo as vg
from tests.support import graphs as g
from tests.support.towns import at, town

SIGNAL = {"highway": "traffic_signals"}
# r = 45 s and C = 90 s at night: a car waits r²/2C, with a second moment of r³/3C.
CAR_WAIT = (11.25, 337.5 - 11.25**2)


def waits(router, origin, destination):
    return tuple(router.route(origin, destination).to_gdf()[["wait", "wait_var"]].sum())


@pytest.mark.parametrize(("period", "slower", "spread"), [("night", 1, 0.36), ("am_peak", 1.8, 1)])
def test_a_street_on_paper(tmp_path, period, slower, spread):
    ways = {1: ([1, 2], {"highway": "primary", "maxspeed": "36"})}
    route = vg.Router(town(tmp_path, {1: (0, 0), 2: (440, 0)}, ways, period=period)).route(1, 2)
    link = 11 * slower  # The street is four reference links, at 10 m/s.
    assert g.figures(route) == pytest.approx((4 * link, 4 * (0.65 * spread * link) ** 2), rel=1e-4)
    assert f"synthetic ({period} model, not measured)" in repr(route)


@pytest.mark.parametrize("profile", ["car", "emergency"])
def test_cutting_streets_changes_no_route(tmp_path, profile):
    corners = {
        1: (0, 0),
        2: (400, 0, SIGNAL),
        3: (430, 0, SIGNAL),
        4: (900, 0, {"highway": "stop"}),
        5: (900, 200),
    }
    cuts = {6: (10, 0), 7: (390, 0), 8: (415, 0), 9: (700, 0)}
    whole = town(tmp_path, corners, {1: ([1, 2, 3, 4, 5],)}, profile=profile, period="am_peak")
    ways = {1: ([1, 6, 7],), 2: ([7, 2, 8],), 3: ([8, 3, 9, 4, 5],)}
    cut = town(tmp_path, corners | cuts, ways, profile=profile, period="am_peak")
    points = [1, 5, at(200, 0), at(395, 0), at(422, 0), at(800, 0)]
    one, other = (vg.travel_time_matrix(vg.Router(network), points).iloc[:, 2:4] for network in (whole, cut))
    np.testing.assert_allclose(one, other, rtol=1e-9, atol=1e-6)


def test_a_junction_with_several_signal_nodes_costs_one_wait(tmp_path):
    nodes = {0: (0, 0), 9: (900, 0), 10: (500, 0, SIGNAL)}
    ways = {}
    for arm, (east, north) in enumerate([(1, 0), (0, 1), (-1, 0), (0, -1)], 1):
        nodes |= {arm: (15 * east, 15 * north, SIGNAL), arm + 4: (300 * east, 300 * north)}
        ways[arm] = ([0, arm, arm + 4],)
    router = vg.Router(town(tmp_path, nodes, ways | {5: ([5, 10, 9],)}))
    assert waits(router, 7, 5) == waits(router, 8, 7) == pytest.approx(CAR_WAIT)
    assert waits(router, 7, 9) == pytest.approx(2 * np.array(CAR_WAIT))


@pytest.mark.parametrize(
    ("direction", "expected"), [("forward", [1, 0]), ("backward", [0, 1]), ("both", [1, 1])]
)
def test_a_signal_stops_only_those_it_faces(tmp_path, direction, expected):
    nodes = {1: (0, 0), 2: (200, 0, SIGNAL | {"traffic_signals:direction": direction}), 3: (400, 0)}
    router = vg.Router(town(tmp_path, nodes, {1: ([1, 2, 3],)}))
    assert [waits(router, *ends)[0] / CAR_WAIT[0] for ends in ((1, 3), (3, 1))] == expected


def test_an_emergency_vehicle_only_slows_at_red(tmp_path):
    network = town(
        tmp_path, {1: (0, 0), 2: (200, 0, SIGNAL), 3: (400, 0)}, {1: ([1, 2, 3],)}, profile="emergency"
    )
    assert waits(vg.Router(network), 1, 3) == (5, (10**2 + 6**2) / 2 - 5**2)


def test_a_stop_sign_faces_those_heading_for_the_junction(tmp_path):
    nodes = {1: (-200, 0), 2: (0, 0), 3: (200, 0), 4: (0, 10, {"highway": "stop"}), 5: (0, 300)}
    router = vg.Router(town(tmp_path, nodes, {1: ([1, 2, 3],), 2: ([2, 4, 5],)}))
    assert [waits(router, *ends) for ends in ((5, 1), (1, 5), (1, 3))] == [(5, 9), (0, 0), (0, 0)]


def test_a_model_of_your_own_and_the_original_unchanged(tmp_path):
    network = town(tmp_path, {1: (0, 0), 2: (100, 0)}, {1: ([1, 2],)})
    slow = vg.add_synthetic_times(network, "night", vg.SyntheticModel(speeds={"residential": 10}))
    assert [one.edges["travel_time"].iloc[0] for one in (network, slow)] == pytest.approx([12, 36], rel=1e-3)


@pytest.mark.parametrize(
    ("parameters", "cause"),
    [
        ({"speeds": {"primary": 0}}, "can't be 0"),
        ({"stop_wait": -1}, "negative"),
        ({"load": {"noon": 1}}, "unknown period"),
        ({"signal_red": 89}, "never clear"),
    ],
)
def test_bad_parameters(parameters, cause):
    with pytest.raises(vg.InputError, match=cause):
        vg.SyntheticModel(**parameters)


def test_a_misspelt_road_class_warns(helsinki):
    with pytest.warns(vg.VrspWarning, match="'residental'"):
        vg.add_synthetic_times(helsinki.network, model=vg.SyntheticModel(speeds={"residental": 20}))


def test_bad_arguments():
    with pytest.raises(vg.InputError, match="Unknown period 'rush'"):
        vg.add_synthetic_times(vg.datasets.sourasky(), "rush")
    with pytest.raises(vg.InputError, match="need a length"):
        vg.add_synthetic_times(vg.datasets.sourasky())
