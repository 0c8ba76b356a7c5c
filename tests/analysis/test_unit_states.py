import json

import numpy as np
import pandas as pd
import pytest

import vrsp_geo as vg
from tests.support.command import run
from tests.support.towns import at, town

INCIDENT = at(600, 0)


def at_ten_metres_a_second(network):
    return network.with_times(network.edges["length"] / 10, network.edges["length"] / 100)


@pytest.fixture
def block(tmp_path):
    """A street from 0 to 2,000 m east, and another 100 m north of it, with a link at each kilometre."""
    nodes = {1: (0, 0), 2: (1000, 0), 3: (2000, 0), 4: (0, 100), 5: (1000, 100), 6: (2000, 100)}
    return town(tmp_path, nodes, {1: ([1, 2, 3],), 2: ([1, 4, 5, 6, 3],), 3: ([2, 5],)})


@pytest.fixture
def router(block):
    return vg.Router(at_ten_metres_a_second(block))


def units(*easts, north=0, **columns):
    table = pd.DataFrame([at(east, north) for east in easts], columns=["lat", "lon"])
    return table.assign(name=[f"E{number}" for number in range(1, len(easts) + 1)], **columns)


def seconds(ranking):
    return ranking.table.set_index("id")["travel_time"].round().dropna().to_dict()


@pytest.mark.parametrize(
    "status",
    [
        [False, True, True],
        [0, 1, 1],
        ["no", "yes", "Yes"],
        ["On scene", "In quarters", "Available"],
        ["not available", "free", "idle"],
        [None, True, True],
    ],
)
def test_a_busy_unit_has_no_rank(router, status):
    ranking = vg.dispatch(router, units(500, 900, 100, status=status), INCIDENT, available="status")
    assert seconds(ranking) == {"E2": 30, "E3": 50}
    assert list(ranking.routes) == ["E2", "E3"]
    assert "not available" in ranking.table["problem"].iloc[-1]


def test_with_no_unit_free_there_is_no_best(router):
    assert vg.dispatch(router, units(500, 900, free=False), INCIDENT, available="free").best is None


@pytest.mark.parametrize(
    "column", [{"status": [3, 1]}, {"zustand": ["busy", "available"]}, {"available": [False, True]}]
)
def test_a_status_that_was_not_used_is_a_warning(router, column):
    with pytest.warns(vg.VrspWarning, match=f"available='{next(iter(column))}'"):
        vg.dispatch(router, units(500, 900, **column), INCIDENT)
    assert vg.dispatch(router, units(500, 900, **column), INCIDENT, available=False).best == "E1"


def test_a_unit_that_leaves_later_is_that_much_later_at_every_percentile(router):
    table = units(500, 900, wait=[45, None])
    before, after = (
        vg.dispatch(router, table, INCIDENT, deadline=40, **more) for more in ({}, {"delay": "wait"})
    )
    assert seconds(after) == {"E2": 30, "E1": 55}
    assert (before.best, after.best) == ("E1", "E2")
    assert after.routes["E1"].percentile(90) == pytest.approx(before.routes["E1"].percentile(90) + 45)
    assert after.routes["E1"].on_time(40) == 0


def test_a_moving_unit_is_not_turned_round_on_the_spot(router):
    ranking = vg.dispatch(
        router, units(700, 700, 700, heading=[270, np.nan, 90]), INCIDENT, heading="heading", available=False
    )
    assert seconds(ranking)["E1"] == seconds(ranking)["E2"] == 10
    assert ranking.routes["E3"].edges[0] == (1, 2, 0)
    assert seconds(ranking)["E3"] >= 70  # to the junction and back, at the least


def test_a_moving_unit_is_put_on_the_carriageway_that_runs_its_way(tmp_path):
    nodes = {1: (0, 0), 2: (1000, 0), 3: (1000, 20), 4: (0, 20)}
    one_way = {"highway": "primary", "oneway": "yes"}
    router = vg.Router(at_ten_metres_a_second(town(tmp_path, nodes, {1: ([1, 2, 3, 4, 1], one_way)})))
    table = units(400, 400, north=14, heading=["E", "W"])
    assert seconds(vg.dispatch(router, table, INCIDENT, heading="heading")) == {"E1": 20, "E2": 40 + 2 + 60}


def test_a_moving_unit_has_no_turnout_and_no_start(block):
    router = vg.Router(vg.add_response_times(block, turnout=80))
    routes = vg.dispatch(router, units(573, 573, heading=[90, None]), INCIDENT, heading="heading").routes
    moving, standing = routes["E1"], routes["E2"]
    assert moving.mean - moving.overhead == pytest.approx(standing.mean - standing.overhead)
    assert 0.5 <= moving.overhead / (standing.overhead - 80) < 0.6
    assert moving.percentile(90) < standing.percentile(90) - 80


@pytest.mark.parametrize(
    ("column", "option", "problem"),
    [
        (["free", "purple"], "available", "purple"),
        ([10, -5], "delay", "-5"),
        ([10, 400], "heading", "400"),
        ([10, "left"], "heading", "left"),
    ],
)
def test_a_cell_that_makes_no_sense_is_named(router, column, option, problem):
    with pytest.raises(vg.InputError, match=problem):
        vg.dispatch(router, units(500, 900, own=column), INCIDENT, **{option: "own"})


def test_json_gives_the_ranking_with_its_routes(router, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    vg.save_network(router.network, "town.gpkg")
    table = units(500, 900, 100, free=["no", "yes", "yes"], wait=[0, 60, 0], course=[None, None, 90])
    table.to_csv("units.csv", index=False)
    flags = "--available free --delay wait --heading course --json"
    out = run(f"dispatch town.gpkg --stations units.csv --incident {INCIDENT[0]},{INCIDENT[1]} {flags}").out
    shown = json.loads(out, parse_constant=pytest.fail)
    assert [(unit["id"], unit["rank"]) for unit in shown["units"]] == [("E3", 1), ("E2", 2), ("E1", None)]
    assert [unit["route"] and round(unit["route"]["mean"]) for unit in shown["units"]] == [50, 90, None]
    assert shown["units"][0]["route"]["geometry"]["coordinates"][-1] == pytest.approx(INCIDENT[::-1])


@pytest.mark.parametrize(
    ("status", "is_free"),
    [
        *(
            (text, False)
            for text in ("not in service", "no longer available", "Unavailable", "already dispatched")
        ),
        *((text, False) for text in ("On scene (clearing)", "transporting via freeway", "Out of service")),
        ("In Quarters - Unavailable", False),
        *((text, True) for text in ("10-8 In Service", "On Standby", "Ready to respond", "AVAIL_QTRS")),
        *(
            (text, True)
            for text in ("not busy", "uncommitted", "Available on radio", "Available (Station 5)")
        ),
        *((text, None) for text in ("at station - broken down", "available in 20 min", "awaiting clear")),
        *((text, None) for text in ("available 14:00", "available?", "ready - no crew", "free לא")),
        *((text, None) for text in ("Not in quarters", "not clear", "dispatched - in service")),
    ],
)
def test_a_status_is_read_by_whole_words_or_refused(router, status, is_free):
    table = units(500, 900, status=[status, "free"])
    if is_free is None:
        with pytest.raises(vg.InputError, match="no status that is known"):
            vg.dispatch(router, table, INCIDENT, available="status")
    else:
        assert vg.dispatch(router, table, INCIDENT, available="status").best == ("E1" if is_free else "E2")


@pytest.mark.parametrize("header", ["busy", "out_of_service", "not_available", "on_scene"])
def test_a_column_that_says_the_opposite_is_refused(router, header):
    with pytest.raises(vg.InputError, match="the opposite"):
        vg.dispatch(router, units(500, 900, **{header: ["Y", "N"]}), INCIDENT, available=header)


def test_a_table_of_hospitals_has_no_status(router):
    table = units(500, 900, type="hospital", free_beds=[3, 5]).assign(name=["Maria Hospital", "Eye Hospital"])
    assert vg.dispatch(router, table, INCIDENT, direction="from").best == "Maria Hospital"


def test_callers_say_what_their_own_statuses_mean(router):
    table = units(500, 550, 900, 100, status=["10-7", "standby", "AQ", "available"])
    with pytest.raises(vg.InputError, match=r"statuses=\{'10-7': False, 'AQ': False\}"):
        vg.dispatch(router, table, INCIDENT, available="status")
    meanings = {"10-7": False, "aq": True, "Standby": False}
    ranking = vg.dispatch(router, table, INCIDENT, available="status", statuses=meanings)
    assert list(ranking.routes) == ["E3", "E4"]
    assert "Not available (2)" in str(ranking)


@pytest.mark.parametrize(
    "options", [{"statuses": {"AQ": True}}, {"available": "status", "statuses": {"AQ": "no"}}]
)
def test_statuses_need_a_column_and_true_or_false(router, options):
    with pytest.raises(vg.InputError, match="statuses"):
        vg.dispatch(router, units(500, status=["AQ"]), INCIDENT, **options)


def test_the_command_takes_statuses_too(router, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    vg.save_network(router.network, "town.gpkg")
    units(500, 900, status=[7, 2]).to_csv("units.csv", index=False)
    start = (
        f"dispatch town.gpkg --stations units.csv --incident {INCIDENT[0]},{INCIDENT[1]} --available status"
    )
    shown = json.loads(run(f"{start} --free 7=no --free 2=yes --json").out)
    assert [(unit["id"], unit["rank"]) for unit in shown["units"]] == [("E2", 1), ("E1", None)]


@pytest.mark.parametrize(
    ("header", "cell", "wait"),
    [
        ("ready_at", "08:25", None),
        ("ready_at", "8:25", None),
        ("ready", "08:25", None),
        ("ready", "14:05:00", None),
        ("ready", 1_710_404_700, None),
        ("back_in_service_at", "14:25", None),
        ("delay_until", "14:25", None),
        ("ready_time", "8:25", None),
        ("time_until_ready", "02:00", 120),
        ("chute_time", "01:30", 90),
        ("ready", "1:30", 90),
        ("ready", "00:01:30", 90),
        ("delay", "08:25", 505),
    ],
)
def test_a_time_of_day_is_no_delay(router, header, cell, wait):
    table = units(500, **{header: [cell]})
    if wait is None:
        with pytest.raises(vg.InputError, match="time of day"):
            vg.dispatch(router, table, INCIDENT, delay=header)
    else:
        assert seconds(vg.dispatch(router, table, INCIDENT, delay=header)) == {"E1": 10 + wait}


def test_a_moving_unit_has_half_the_variance_of_starting_and_stopping(block):
    """With streets that never vary, the 90th percentile is `late` above the median: 40 s, or 40·√½."""
    network = vg.add_response_times(block, model=vg.ResponseModel(late=40, late_share=0))
    router = vg.Router(network.with_times(network.edges["travel_time"], 0, what_if=True))
    routes = vg.dispatch(router, units(573, 573, heading=[90, None]), INCIDENT, heading="heading").routes
    lateness = [routes[unit].percentile(90) - routes[unit].percentile(50) for unit in ("E1", "E2")]
    assert lateness == pytest.approx([40 * 0.5**0.5, 40])
