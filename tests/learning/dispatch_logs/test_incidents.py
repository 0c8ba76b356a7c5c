import numpy as np
import pandas as pd
import pytest

import vrsp_geo as vg

START = pd.Timestamp("2024-05-13 06:10")
HOMES = {1: (60.165, 24.945), 2: (60.173, 24.950)}


def log_of(*rows, **columns):
    """A row is a unit, its spot, and the minutes at which it was sent, arrived and was clear."""
    unit, spot, *minutes = zip(*rows, strict=True)
    sent, arrived, clear = (START + pd.to_timedelta(np.array(one, float), "min") for one in minutes)
    table = {
        "unit": unit,
        "lat": 60.166 + np.array(spot) / 1000,
        "lon": 24.945,
        "en route": sent,
        "on scene": arrived,
    }
    return pd.DataFrame(table | {"clear time": clear} | columns)


def read(table, **options):
    return vg.read_responses(table, HOMES, units="E{station},T{station}", **options)


def daily(unit, out_from, minutes, days=10):
    return [
        (unit, 0, 1440 * day + out_from, 1440 * day + out_from + 3, 1440 * day + out_from + minutes)
        for day in range(days)
    ]


def test_the_first_to_arrive_counts_and_not_the_quickest():
    log = read(log_of(("E1", 0, 0, 4, 20), ("E2", 0, 3, 5, 20), ("E1", 1, 60, 62, 70)))
    assert log.incidents[["unit", "travel_time", "runs"]].to_numpy().tolist() == [
        ["E1", 240, 2],
        ["E1", 120, 1],
    ]


@pytest.mark.parametrize(
    ("columns", "runs"),
    [
        ({}, [2, 1, 1]),
        ({"Incident Number": [7, 8, 8, 9]}, [1, 2, 1]),
        ({"Incident Number": [7, 7, None, 7]}, [2, 1, 1]),
        ({"Incident": ["FIRE"] * 4}, [2, 1, 1]),
        ({"Call received": [START] * 3 + [START + pd.Timedelta("2D")]}, [3, 1]),
    ],
    ids=["by spot and time", "by number", "blank and reused numbers", "a kind is no number", "by the call"],
)
def test_how_incidents_are_told_apart(columns, runs):
    rows = [("E1", 0, 0, 3, 9), ("E2", 0, 5, 8, 9), ("E1", 0, 30, 33, 39), ("E1", 0, 3000, 3003, 3009)]
    assert read(log_of(*rows, **columns)).incidents["runs"].tolist() == runs


def test_an_incident_without_a_usable_time_or_origin_is_still_one():
    log = read(
        log_of(
            *daily("E1", 0, 10, 4), ("E1", 1, 60, np.nan, 70), ("E1", 2, 90, 90, 95), ("M9", 3, 120, 125, 130)
        )
    )
    np.testing.assert_array_equal(log.incidents["travel_time"][-3:], [np.nan, np.nan, 300])
    assert len(log) == 4


def test_a_station_is_busy_while_all_its_units_are_out():
    """E1 is out 144 minutes a day, and T1 for half of those. E2's two calls overlap."""
    rows = [*daily("E1", 0, 144), *daily("T1", 72, 100), *daily("E2", 600, 200), *daily("E2", 700, 188)]
    assert read(log_of(*rows)).busy.to_dict() == pytest.approx({1: 0.05, 2: 0.2}, rel=0.05)


def test_a_unit_is_also_out_on_calls_that_were_not_chosen():
    table = log_of(*daily("E1", 0, 144), *daily("E1", 700, 144), urgent=[True] * 10 + [False] * 10)
    assert read(table, where={"urgent": True}).busy[1] == pytest.approx(0.2, rel=0.02)


def test_weeks_that_a_log_lacks_are_not_quiet_ones():
    rows = [*daily("E1", 0, 144), *daily("E1", 1440 * 200, 144)]
    assert read(log_of(*rows)).busy[1] == pytest.approx(0.1, rel=0.02)


def test_without_clear_times_nobody_knows():
    assert read(log_of(*daily("E1", 0, 144)).drop(columns="clear time")).busy is None


@pytest.mark.parametrize("placeholder", [0, "N/A", "-"])
def test_a_placeholder_is_no_incident_number(placeholder):
    rows = [("E1", spot, 30 * spot, 30 * spot + 3, 30 * spot + 9) for spot in range(4)]
    assert len(read(log_of(*rows, incident=[placeholder, 5, placeholder, 6])).incidents) == 4


def test_a_clear_time_of_1900_is_none():
    table = log_of(*daily("E1", 0, 144))
    table.loc[::3, "clear time"] = pd.Timestamp("1900-01-01")
    assert read(table).busy[1] == pytest.approx(0.1)
