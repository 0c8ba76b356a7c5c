import threading

import numpy as np
import pandas as pd
import pytest

import vrsp_geo as vg
from tests.support.drives import drives
from tests.support.fleets import at_speed, fixes
from tests.support.outside import DATA
from tests.support.towns import grid, restriction, town
from vrsp_geo.learning.traces import map_matching as matching
from vrsp_geo.learning.traces import trip_cutting as reading

CORNERS = [(50, 0), (1200, 0), (1200, 1200), (250, 1200)]
NODES = [1, 2, 3, 4, 5, 6, 7, 15, 23, 31, 39, 47, 55, 54, 53, 52, 51, 50]


@pytest.fixture(scope="module")
def network(tmp_path_factory):
    return vg.add_synthetic_times(grid(tmp_path_factory.mktemp("grid")))


@pytest.mark.parametrize("every", [1, 5, 15, 30, 60])
def test_a_noisy_drive_is_found(network, every):
    found = vg.match_traces(network, fixes(at_speed(CORNERS), every, noise=4))
    assert found.route("E1").nodes == NODES
    assert found.trips.loc["E1", ["travel_time", "length"]].tolist() == pytest.approx([330, 3300], abs=15)


def test_the_route_has_the_network_s_times(network):
    route = vg.match_traces(network, fixes(at_speed([(0, 0), (600, 0)]))).route("E1")
    edges = network.edges.loc[[(1, 2, 0), (2, 3, 0), (3, 4, 0)]]
    assert [route.mean, route.variance] == pytest.approx(
        edges[["travel_time", "travel_time_var"]].sum(), 1e-3
    )


def block(tmp_path, tags=(), relations=()):
    """A road from 1 to 4, whose middle part can be gone round by 5 and 6."""
    nodes = {1: (0, 0), 2: (500, 0), 3: (800, 0), 4: (1300, 0), 5: (500, 250), 6: (800, 250)}
    return town(
        tmp_path, nodes, {1: ([1, 2],), 2: ([3, 2], dict(tags)), 3: ([3, 4],), 4: ([2, 5, 6, 3],)}, relations
    )


@pytest.mark.parametrize("every", [1, 10])
def test_driving_the_wrong_way_cuts_the_trip_and_makes_no_detour(tmp_path, every):
    found = vg.match_traces(block(tmp_path, {"oneway": "yes"}), fixes(at_speed([(0, 0), (1300, 0)]), every))
    driven = [found.route(trip).edges for trip in found.trips.index]
    assert driven == [[(1, 2, 0)], [(3, 4, 0)]]
    assert found.lost["no legal route fits"] == pytest.approx(30, abs=10)


def test_a_banned_turn_cuts_the_trip(tmp_path):
    network = block(tmp_path, relations=[restriction("no_left_turn", 1, 2, 4)])
    found = vg.match_traces(network, fixes(at_speed([(0, 0), (500, 0), (500, 250), (800, 250)]), 2))
    assert [found.route(trip).nodes for trip in found.trips.index] == [[1, 2], [2, 5, 6]]


def test_leaving_the_map_cuts_the_trip(tmp_path):
    corners = [(0, 0), (400, 0), (400, -400), (900, -400), (900, 0), (1300, 0)]
    away = fixes(at_speed([(0, 5000), (900, 5000)]), vehicle="far")
    found = vg.match_traces(block(tmp_path), pd.concat([fixes(at_speed(corners)), away]))
    assert found.trips["length"].tolist()[:2] == pytest.approx([400, 400], abs=5)
    assert found.trips["problem"].dropna().to_dict() == {"far": "off the map"}
    with pytest.raises(vg.InputError, match="off the map"):
        found.route("far")


def many(count=30):
    return pd.concat(fixes(at_speed(CORNERS), 10, vehicle=n, noise=15, seed=n) for n in range(count))


def test_threads_and_a_cluster_give_equal_results(network, monkeypatch):
    from dask.distributed import Client

    monkeypatch.setattr(reading, "BATCH", 100)
    traces = vg.read_traces(many())
    with Client(n_workers=1, threads_per_worker=2, host="127.0.0.1", dashboard_address=None) as client:
        alone, *others = (
            vg.match_traces(network, traces, **how)
            for how in ({"workers": 1}, {"workers": 3}, {"client": client})
        )
    for other in others:
        pd.testing.assert_frame_equal(other.trips, alone.trips, check_exact=True)
        assert all(other.route(trip).edges == alone.route(trip).edges for trip in alone.trips.index)


def test_ctrl_c_stops_the_threads_early(network, monkeypatch):
    monkeypatch.setattr(reading, "BATCH", 10)
    traces, calls, match = vg.read_traces(many()), [], matching.Matcher.match
    monkeypatch.setattr(matching.Matcher, "match", lambda *args: calls.append(1) or match(*args))
    monkeypatch.setattr(matching.Spool, "append", lambda *_: (_ for _ in ()).throw(KeyboardInterrupt))
    before = set(threading.enumerate())
    with pytest.raises(KeyboardInterrupt):
        vg.match_traces(network, traces, workers=2)
    for thread in set(threading.enumerate()) - before:
        if "ThreadPool" in thread.name:
            thread.join(30)
            assert not thread.is_alive()
    assert len(calls) < 15


def test_swapped_coordinates_are_named(network):
    with pytest.raises(vg.InputError, match="swapped"):
        vg.add_gps_times(network, many(2).rename(columns={"lat": "lon", "lon": "lat"}))


@pytest.mark.usefixtures("data")
@pytest.mark.parametrize(("every", "most"), [(1, 0.03), (30, 0.08)])
def test_real_drives_with_known_routes(every, most):
    assert np.median([drive.mismatch(drive.matched(every)) for drive in drives(7)]) <= most


@pytest.mark.usefixtures("data")
def test_a_real_gpx_on_its_own_streets():
    folder = DATA / "gps" / "graphhopper"
    found = vg.match_traces(vg.network_from_file(folder / "issue-70.osm.gz"), folder / "issue-70.gpx")
    assert found.trips["problem"].isna().all()
    assert found.kept_share > 0.8


def test_a_lasting_error_does_not_move_a_trip_to_a_road_that_it_cannot_reach(tmp_path):
    nodes = {1: (0, 0), 2: (2000, 0), 3: (700, 22), 4: (1300, 22)}
    drift = at_speed([(0, 0), (650, 0), (700, 16), (1300, 16), (1350, 0), (2000, 0)])
    found = vg.match_traces(town(tmp_path, nodes, {1: ([1, 2],), 2: ([3, 4],)}), fixes(drift, 1))
    assert [found.route(trip).edges for trip in found.trips.index] == [[(1, 2, 0)]]
