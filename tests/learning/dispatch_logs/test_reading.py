import pandas as pd
import pytest

import vrsp_geo as vg

STATIONS = pd.DataFrame({"station": [7, 8], "lat": [60.16, 60.18], "lon": [24.94, 24.96]})
RUN = [60.16, 24.94, 60.17, 24.95, pd.Timestamp("2024-03-31 23:58:30"), 150.0]


def read(tmp_path, text, *args, **options):
    (tmp_path / "log.csv").write_text(text, "utf-8")
    return vg.read_responses(tmp_path / "log.csv", *args, **options)


@pytest.mark.parametrize(
    ("text", "options"),
    [
        (
            "origin_lat,origin_lon,dest_lat,dest_lon,departure,travel_time\n"
            "60.16,24.94,60.17,24.95,2024-03-31 "
            "23:58:30,150",
            {},
        ),
        ("Station;Latitude;Longitude;En Route;Travel time (min)\n07;60,17;24,95;31.03.2024 23:58:30;2,5", {}),
        (
            "station,Location,Enroute Time,On Scene\n"
            '7,"(60.17, 24.95)",03/31/2024 11:58:30 PM,04/01/2024 12:01:00 AM',
            {},
        ),
        ("station,wkt,date,departed,arrived\n7,POINT (24.95 60.17),2024-03-31,23:58:30,00:01:00", {}),
        (
            "Unit ID,lat,lon,en_route,duration\ne7,60.17,24.95,2024-03-31T23:58:30+03:00,2:30",
            {"units": {"E7": 7}},
        ),
        (
            "station,lat,lon,en_route,on_scene\n7,60.17,24.95,1711918710,1711918860",
            {"timezone": "Europe/Helsinki"},
        ),
        (
            "station,lat,lon,en_route,on_scene\n7,60.17,24.95,2024-03-31T20:58:30Z,2024-03-31T21:01:00Z",
            {"timezone": "Europe/Helsinki"},
        ),
        ("station,lat,lon,en_route,response_time,turnout\n7,60.17,24.95,2024-03-31 23:58:30,210,60", {}),
        (
            "Wache,lat,lon,Aus,An\n7,60.17,24.95,2024-03-31 23:58:30,2024-04-01 00:01",
            {"columns": {"station": "Wache", "departure": "Aus", "arrival": "An"}},
        ),
    ],
)
def test_layouts_give_the_same_run(tmp_path, text, options):
    assert read(tmp_path, text, STATIONS, **options).runs.iloc[0, :6].tolist() == RUN


def test_a_table_of_where_units_live(tmp_path):
    homes = STATIONS.assign(unit=["E1", "T2"])
    text = "unit,station_area,lat,lon,travel_time\nT2,7,60.17,24.95,150"
    for log in (read(tmp_path, text, homes), read(tmp_path, text, STATIONS, units=homes)):
        assert log.runs[["origin_lat", "station", "unit"]].iloc[0].tolist() == [60.18, 8, "T2"]


def test_the_clocks_change_during_a_run(tmp_path):
    text = (
        "station,lat,lon,en_route,on_scene\n7,60.17,24.95,2024-03-31T02:59:00+02:00,2024-03-31T04:01:30+03:00"
    )
    assert read(tmp_path, text, STATIONS).runs["travel_time"].tolist() == [150]


def test_dates_that_fit_either_order(tmp_path):
    text = "station,lat,lon,en_route,on_scene\n7,60.17,24.95,01/03/2024 23:59,02/03/2024 00:02"
    with pytest.warns(vg.VrspWarning, match="day first.*dayfirst=True"):
        log = read(tmp_path, text, STATIONS)
    assert (log.runs["travel_time"].tolist(), "day first" in " ".join(log.notes)) == ([180], True)


def test_a_district_is_never_the_origin_in_silence(tmp_path):
    text = "unit,Station Area,lat,lon,travel_time\n7,8,60.17,24.95,150"
    with pytest.raises(vg.InputError, match=r"units=.*'Station Area' is where the incident lies"):
        read(tmp_path, text, STATIONS)
    with pytest.warns(vg.VrspWarning, match="looks like the incident's district"):
        assert read(tmp_path, text, STATIONS, columns={"station": "Station Area"}).runs[
            "origin_lat"
        ].tolist() == [60.18]
    with pytest.warns(vg.VrspWarning, match="in 50% of the runs"):
        read(tmp_path, "unit,station,lat,lon,travel_time\nE,7,60.17,24.95,150\nE,8,60.17,24.95,150", STATIONS)


@pytest.mark.parametrize(
    "ending", ["dispatched,arrived\n7,60.17,24.95,10:00,10:04", "response_time\n7,60.17,24.95,240"]
)
def test_dispatch_is_never_en_route_in_silence(tmp_path, ending):
    with pytest.warns(vg.VrspWarning, match="include turnout"):
        log = read(tmp_path, f"station,lat,lon,{ending}", STATIONS)
    assert (log.includes_turnout, log.runs["travel_time"].tolist()) == (True, [240])


@pytest.mark.filterwarnings("ignore:Only 1 of the 10 runs")
def test_rows_are_counted_by_reason(tmp_path):
    rows = [
        "7,60.17,24.95,10:00,10:03,3,",
        "7,60.17,24.95,10:00,10:03,2,",
        "7,60.17,24.95,10:00,,E,",
        "7,60.17,24.95,10:00,10:03,3,Cancelled en route",
        "7,60.17,24.95,,10:03,3,",
        "7,60.17,24.95,10:00,10:00,3,",
        "7,60.17,24.95,10:00,09:59,3,",
        "9,60.17,24.95,10:00,10:03,3,",
        "7,0,0,10:00,10:03,3,",
        "7,60.17,24.95,10:00:00,10:00:05,3,",
        "7,60.17,24.95,10:00,15:00,3,",
    ]
    text = "\n".join(["station,lat,lon,en_route,on_scene,Priority,Disposition", *rows])
    log = read(tmp_path, text, STATIONS, where={"priority": [3, "e"]})
    once = [
        "not chosen",
        "no departure time",
        "zero time",
        "negative time",
        "origin unknown",
        "incident not located",
        "impossibly fast",
        "impossibly slow",
    ]
    assert (log.runs.index.tolist(), log.dropped) == (
        [2],
        dict.fromkeys(once, 1) | {"cancelled or never arrived": 2},
    )
    assert len(read(tmp_path, text, STATIONS, where=lambda rows: rows["Priority"] == "2")) == 1
    with pytest.raises(vg.InputError, match=r"No row.*'Priority' holds 3"):
        read(tmp_path, text, STATIONS, where={"Priority": 1})


def test_minutes_read_as_seconds_are_noticed(tmp_path):
    with (
        pytest.warns(vg.VrspWarning, match="unit='min'"),
        pytest.raises(vg.InputError, match="impossibly fast"),
    ):
        read(tmp_path, "station,lat,lon,travel_time\n7,60.17,24.95,2.5", STATIONS)


def test_san_franciscos_export_as_it_is(data):
    folder = data / "responses"
    log = vg.read_responses(
        folder / "san_francisco_export.csv.gz",
        folder / "san_francisco_stations.csv",
        units={f"{kind}{number:02}": number for kind in "ET" for number in range(1, 52)},
        where={"Priority": [3, "E"], "Unit Type": ["ENGINE", "TRUCK"]},
    )
    assert len(log) + sum(log.dropped.values()) == 10_410
    assert log.runs.loc[2, ["station", "travel_time", "turnout"]].tolist() == [32, 98, 146]
    plain = vg.read_responses(folder / "san_francisco_runs.csv.gz").runs
    same = log.runs.merge(plain, on=["station", "departure", "travel_time"])
    assert (
        len(same) > 0.95 * plain["departure"].between(*log.runs["departure"].agg(["min", "max"])).sum() > 2000
    )
    assert (same["origin_lat_x"] - same["origin_lat_y"]).abs().max() < 1e-5
