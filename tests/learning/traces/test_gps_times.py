import sqlite3

import numpy as np
import pandas as pd
import pytest

import vrsp_geo as vg
from tests.support import porto
from tests.support.command import run
from tests.support.fleets import MONDAY, at_speed, fixes
from tests.support.towns import grid, town

SOUTH, NORTH = [(0, 0), (1000, 0)], [(0, 0), (0, 300), (1000, 300), (1000, 0)]


def two_ways(folder, cuts=()):
    """From 1 to 2 by the south road, which is cut at these metres, or by the north."""
    nodes = {1: (0, 0), 2: (1000, 0), 3: (0, 300), 4: (1000, 300), 5: (-300, 0), 6: (1300, 0)}
    nodes |= {10 + at: (metres, 0) for at, metres in enumerate(cuts)}
    south = [1, *range(10, 10 + len(cuts)), 2]
    return town(folder, nodes, {1: (south,), 2: ([1, 3, 4, 2],), 3: ([5, 1],), 4: ([2, 6],)})


def rivals(count=200):
    """The south road takes 100 s, and half the time a wait of 60 s more. The north one takes 160 s."""
    trips = []
    for trip in range(count):
        wait, start = 60 * (trip // 7 % 2), MONDAY + pd.Timedelta(days=trip % 7, minutes=trip)
        south = [(0, 0, 0), (50, 500, 0), (50 + wait, 500, 0), (100 + wait, 1000, 0)]
        trips += [fixes(south, 5, start, f"Anna {trip}"), fixes(at_speed(NORTH), 5, start, f"Ben {trip}")]
    return pd.concat(trips)


def test_the_constrained_route_avoids_the_street_where_vehicles_waited(tmp_path):
    network = vg.add_gps_times(two_ways(tmp_path), rivals(196))
    trip = vg.Router(network).compare(1, 2, max_std=15)
    assert (trip.fastest.nodes, trip.constrained.nodes) == ([1, 2], [1, 3, 4, 2])
    assert [trip.fastest.mean, trip.fastest.std, trip.constrained.mean] == pytest.approx([130, 30, 160], 0.03)
    assert network.edges["traversals"].loc[[(1, 2, 0), (2, 1, 0)]].tolist() == [196, 0]
    assert "GPS" in str(trip)


def test_cutting_a_street_changes_no_route(tmp_path):
    whole, cut = (
        vg.Router(vg.add_gps_times(two_ways(tmp_path, cuts), rivals(40))) for cuts in ((), (130, 495, 510))
    )
    for pair in ((5, 6), (6, 5), (3, 2)):
        figures = [[(route.mean, route.variance) for route in one.front(*pair)] for one in (whole, cut)]
        assert np.array(figures[1]) == pytest.approx(np.array(figures[0]), 1e-4)


def test_routes_do_not_flee_to_unseen_streets(tmp_path):
    before = two_ways(tmp_path)
    slow = pd.concat(fixes(at_speed(SOUTH, 2 + n % 3 / 10), 10, vehicle=n) for n in range(30))
    after = vg.add_gps_times(before, slow)
    assert vg.Router(after).route(1, 2).nodes == [1, 2]
    factor = after.edges["travel_time"] / before.edges["travel_time"]
    assert factor[3, 4, 0] == pytest.approx(factor[1, 2, 0], 0.01)
    assert factor.min() > 2


def test_periods_are_chosen_on_the_local_clock(tmp_path):
    trips = [
        fixes(at_speed(SOUTH, speed), 5, pd.Timestamp(f"2024-03-04 {hour}:10", tz="UTC"), f"{hour} {n}")
        for hour, speed in ((12, 5), (7, 10))  # 07:10 and 02:10 in New York
        for n in range(300)
    ]
    network, traces = two_ways(tmp_path), pd.concat(trips)
    for period, seconds in (("am_peak", 200), ("night", 100)):
        learned = vg.add_gps_times(network, traces, period=period, timezone="America/New_York")
        assert learned.edges.loc[(1, 2, 0), "travel_time"] == pytest.approx(seconds, 0.02)
    with pytest.warns(UserWarning, match="timezone"):
        vg.add_gps_times(network, traces, period="am_peak")
    with pytest.raises(vg.InputError, match="pm_peak"):
        vg.add_gps_times(network, traces, period="pm_peak", timezone="America/New_York")


def test_the_bound_holds_on_other_days_though_a_trip_s_delays_go_together(tmp_path):
    def month(seed):
        random = np.random.default_rng(seed)
        return pd.concat(
            fixes(
                at_speed([(0, 0), (1400, 0)], 10 * random.lognormal(0, 0.25)),
                10,
                MONDAY + pd.Timedelta(days=n % 28),
                n,
            )
            for n in range(600)
        )

    check = vg.check_times(vg.add_gps_times(grid(tmp_path), month(0)), month(1))
    assert check.overall["held_90"] == pytest.approx(0.9, abs=0.035)


def test_a_saved_network_holds_figures_by_street_and_nobody_s_trip(tmp_path):
    network = vg.add_gps_times(vg.add_response_times(two_ways(tmp_path)), rivals(30))
    vg.save_network(network, tmp_path / "city.gpkg")
    loaded = vg.network_from_file(tmp_path / "city.gpkg")
    pd.testing.assert_series_equal(loaded.edges["traversals"], network.edges["traversals"])
    ours, theirs = (vg.Router(one).route(1, 2) for one in (network, loaded))
    assert (theirs.percentile(90), theirs.overhead) == (ours.percentile(90), ours.overhead)
    assert ours.overhead > 0
    with sqlite3.connect(tmp_path / "city.gpkg") as file:
        text = "\n".join(file.iterdump())
    file.close()
    assert "Anna" not in text
    assert "2024-03" not in text


def test_the_commands(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    two_ways(tmp_path)
    rivals(28).to_csv("avl.csv", index=False)
    assert "56 of 56" in run("match town.osm --gps avl.csv -o trips.csv -o trips.gpkg -o one.html").out
    assert set(pd.read_csv("trips.csv")["length"].round(-1)) == {1000, 1600}
    assert "GPS traces (56 trips" in run("route town.osm --from 1 --to 2 --gps avl.csv").out.replace(
        "\n", " "
    )
    run("build town.osm --gps avl.csv --weekdays mon-fri -o city.gpkg")
    assert vg.network_from_file("city.gpkg").edges["traversals"].max() == 20
    assert "Check against avl.csv" in run("check city.gpkg --traces avl.csv").out
    assert "--gps" in run("route town.osm --from 1 --to 2 --max-stop 1min", code=2).err


@pytest.mark.usefixtures("data")
def test_one_month_of_porto_s_taxis_predicts_another():
    learning, judging = (
        pd.read_csv(porto.LEARNING[at], nrows=rows) for at, rows in ((2, 12_000), (3, 4_000))
    )
    network = vg.add_gps_times(porto.streets(), learning, period="midday", timezone=porto.ZONE)
    check = vg.check_times(network, judging, period="midday", timezone=porto.ZONE)
    assert porto.error_along_the_path(check) < 0.14
    assert 0.86 <= check.overall["held_90"] <= 0.94
