"""Turnout, start and stop, and driving are each counted once, and only like parts are compared."""

import json
import re
import sqlite3
from contextlib import closing

import numpy as np
import pandas as pd
import pytest

import vrsp_geo as vg
from tests.support import commute
from tests.support.command import run
from tests.support.evidence import SAMPLE, SAVED, SLOW_CREW, STATIONS, TRACES, on_time, report_text
from tests.support.towns import at


def test_turnout_that_a_saved_model_includes_is_not_added_again(streets, model, alarm_model, tmp_path):
    alarm_model.save(tmp_path / "model.json")
    assert (vg.ResponseModel.load(tmp_path / "model.json").includes_turnout, model.includes_turnout) == (
        True,
        False,
    )
    plain = vg.add_response_times(streets, model=tmp_path / "model.json")
    with pytest.warns(vg.VrspWarning, match="already include turnout"):
        told = vg.add_response_times(streets, model=tmp_path / "model.json", turnout=80)
    assert on_time(told) == on_time(plain)
    assert on_time(told) == pytest.approx(
        on_time(vg.add_response_times(streets, model=model, turnout=80)), abs=0.03
    )
    assert "That covers turnout, getting going, driving and stopping" in report_text(
        plain, tmp_path / "report.html"
    )


def test_files_of_the_last_release_know_that_they_include_turnout(tmp_path):
    assert vg.ResponseModel.load(SAVED / "response_model_1_from_dispatch.json").includes_turnout
    assert not vg.ResponseModel.load(SAVED / "response_model_1.json").includes_turnout
    (file := tmp_path / "twice.gpkg").write_bytes((SAVED / "format_2_from_dispatch.gpkg").read_bytes())
    with closing(sqlite3.connect(file)) as database, database:
        database.execute("UPDATE vrsp_geo SET value = json_set(value, '$.turnout', 80) WHERE name = 'trip'")
    network = vg.network_from_file(file)
    assert (network.timed_from, vg.Router(network).route(16, 1).mean) == (
        "alarm",
        pytest.approx(335.5, abs=0.01),
    )
    assert network.edges["mean_weight"].loc[[(1, 2, 0), (2, 1, 0)]].tolist() == [200, 0]


def test_a_part_of_a_log_still_includes_turnout(from_dispatch):
    assert vg.read_responses(from_dispatch.runs.head(30)).includes_turnout
    with pytest.raises(vg.InputError, match="must be timed alike"):
        vg.read_responses(from_dispatch.runs.head(2).assign(includes_turnout=[True, False]))


def test_a_report_sets_like_against_like(streets, log, model, alarm_model, tmp_path):
    network, path = vg.add_response_times(streets, model=model, turnout=80), tmp_path / "report.html"
    real = (log.incidents["travel_time"].dropna() + 80 <= 240).mean()
    for check in (vg.check_times(network, log), model.check, alarm_model.check):
        text = report_text(network, path, check=check)
        assert re.search(rf"{real:.1%} of [\d,]+ real incidents had their first unit within 4 min", text)
        assert f"{(log.runs['travel_time'] <= 240).mean():.1%} arrived" not in text
    logged = vg.check_times(network, log.runs.assign(turnout=30))
    assert f"{(log.runs['travel_time'] <= 210).mean():.1%} of" in report_text(network, path, check=logged)
    for times, check in (
        (network, vg.check_times(network, TRACES)),
        (vg.add_response_times(streets, model=model), alarm_model.check),
        (vg.add_response_times(streets, model=alarm_model), model.check),
    ):
        assert "can't be set against this standard" in report_text(times, path, check=check)


def test_a_check_compares_like_parts_or_is_refused(streets, log, from_dispatch, alarm_model):
    with pytest.raises(vg.InputError, match=r"include turnout and the network's don't.*turnout="):
        vg.check_times(vg.add_response_times(streets), from_dispatch)
    unknown = vg.add_response_times(streets, model=alarm_model)
    with pytest.raises(vg.InputError, match=r"unknown amount.*turnout="):
        vg.check_times(unknown, log)
    with pytest.warns(vg.VrspWarning):
        known = vg.add_response_times(streets, model=alarm_model, turnout=80)
    checks = [vg.check_times(*pair) for pair in ((known, log), (unknown, log.runs.assign(turnout=80)))]
    assert [check.timed_from for check in checks] == ["departure", "alarm"]
    assert [check.overall["median_bias"] for check in checks] == pytest.approx([0, 0], abs=0.04)
    assert ["ISO's formula" in check.rivals.index for check in checks] == [True, False]


def test_a_transport_has_no_turnout_and_no_station(town):
    def transport(**options):
        router = vg.Router(vg.add_response_times(town, **options))
        route = vg.dispatch(router, [64], at(30, 0), direction="from").routes[64]
        return route.mean, route.percentile(90)

    plain = vg.Router(vg.add_response_times(town)).route(at(30, 0), 64)
    assert transport(model=SLOW_CREW, turnout=80) == (plain.mean, plain.percentile(90))
    from_alarm = vg.ResponseModel(fixed=vg.ResponseModel().fixed + 80, includes_turnout=True)
    with pytest.raises(vg.InputError, match=r"transport.*turnout="):
        transport(model=from_alarm)
    with pytest.warns(vg.VrspWarning, match="not added again"):
        assert transport(model=from_alarm, turnout=80) == pytest.approx((plain.mean, plain.percentile(90)))


@pytest.mark.parametrize("first", ["log", "traces"])
def test_a_log_and_traces_of_the_very_same_trips(streets, first):
    fixes = pd.read_csv(TRACES)
    early = fixes["timestamp"] < "2024-03-18"
    traces = [vg.match_traces(streets, fixes[days]) for days in (early, ~early)]

    def as_log(matched):
        trips = matched.trips[matched.trips["problem"].isna()]
        ends = [np.array(matched.route(trip).geometry.coords)[[0, -1], ::-1].ravel() for trip in trips.index]
        log = pd.DataFrame(ends, trips.index, ["origin_lat", "origin_lon", "dest_lat", "dest_lon"])
        return log.assign(departure=trips["start"], travel_time=trips["travel_time"]).reset_index(drop=True)

    if first == "log":
        fitted = vg.add_response_times(streets, model=vg.fit_response_model(streets, as_log(traces[0])))
        network = vg.add_gps_times(fitted, traces[0])
    else:
        network = vg.calibrate(vg.add_gps_times(streets, traces[0]), as_log(traces[0]))
    for later in (traces[1], as_log(traces[1])):
        overall = vg.check_times(network, later).overall
        assert abs(overall["bias"]) < 0.05
        assert 0.86 < overall["held_90"] < 0.97  # A log's bound stays as wide when traces explain some of it.


def test_the_command_and_python_give_one_answer(streets, log, tmp_path):
    ends, log_file = ((60.1652, 24.9452), (60.1695, 24.9375)), SAMPLE("helsinki_log_generated.csv")
    line = "route --from 60.1652,24.9452 --to 60.1695,24.9375 --json"
    traced, city = vg.add_gps_times(streets, TRACES), SAMPLE("helsinki.osm.pbf")
    for network, more in (
        (traced, ()),
        (
            vg.calibrate(traced, log, turnout=60),
            ("--trips", log_file, "--trip-stations", STATIONS, "--turnout", 60),
        ),
    ):
        route, reply = (
            vg.Router(network).route(*ends),
            json.loads(run(line, city, "--gps", TRACES, *more).out),
        )
        assert [reply["fastest"][name] for name in ("mean", "percentile_90")] == pytest.approx(
            [route.mean, route.percentile(90)]
        )


@pytest.mark.filterwarnings("ignore:The times already include turnout")
def test_more_turnout_than_a_fit_has_room_for_is_refused(streets, alarm_model):
    with pytest.raises(vg.InputError, match="took less than that in all"):
        vg.add_response_times(streets, model=alarm_model, turnout=1000)
    router = vg.Router(vg.add_response_times(streets, model=alarm_model, turnout=200))
    with pytest.raises(vg.InputError, match="can't be taken out"):
        vg.dispatch(router, STATIONS, (60.17, 24.944), direction="from")


def test_a_log_is_known_whatever_else_it_holds_and_however_its_columns_are_named():
    city, log = vg.add_response_times(commute.streets()), commute.log()
    corners = {
        "origin_lat": "start_lat",
        "origin_lon": "start_lon",
        "dest_lat": "end_lat",
        "dest_lon": "end_lon",
    }
    stamped = log.assign(on_scene=log["departure"] + pd.to_timedelta(log["travel_time"], "s"), avg_speed=30)
    stamped = stamped.drop(columns="travel_time").rename(columns={**corners, "departure": "en_route"})
    assert vg.calibrate(city, stamped).calibration.trips == len(log)
    headers = dict(
        zip(log.columns, ["Lähtö Y", "Lähtö X", "Kohde Y", "Kohde X", "Aika", "Ajoaika"], strict=True)
    )
    named = {role: header.lower() for role, header in headers.items()}
    assert len(vg.check_times(city, log.rename(columns=headers), columns=named).runs) == len(log)
