"""Logs whose headers mislead, or whose clocks need care."""

import pandas as pd
import pytest

import vrsp_geo as vg
from tests.support.outside import CASES
from tests.support.reading import with_warnings

LOGS = CASES / "logs"
ENDS = {"origin_lat": 60.1652, "origin_lon": 24.9452, "dest_lat": 60.176, "dest_lon": 24.95}
STATIONS = dict.fromkeys(("M1", "Hilltop"), (60.1652, 24.9452))


def log(departure="2024-05-14 10:00:00", arrival="2024-05-14 10:04:30", **columns):
    return pd.DataFrame({**ENDS, "departure": departure, "arrival": arrival, **columns}, [0])


def first_run(source, **options):
    run = vg.read_responses(source, **options).runs.iloc[0]
    return str(run["departure"]), run["travel_time"]


@pytest.mark.parametrize("value", [900, 2.5, "00:15:00", "yes"])
@pytest.mark.parametrize(
    "header", ["Travel Distance", "Travel to Hospital", "Duration", "TT", "Mode of travel"]
)
def test_stamps_beat_a_header_that_only_seems_to_be_the_travel_time(header, value):
    assert first_run(log(**{header: value}))[1] == 270


def test_a_duration_that_agrees_with_whole_minutes_is_the_finer():
    assert first_run(log(arrival="2024-05-14 10:04:00", TravelTimeSeconds=263))[1] == 263


def test_a_travel_time_that_contradicts_the_stamps_warns():
    run, said = with_warnings(first_run, log(travel_time=900))
    assert (run[1], "columns={'travel_time': None}" in said) == (900, True)
    assert first_run(log(travel_time=900), columns={"travel_time": None})[1] == 270


def test_a_distance_is_never_the_time():
    with pytest.raises(vg.InputError, match="needs a column travel_time"):
        vg.read_responses(log(**{"Travel Distance": 300}).drop(columns="arrival"))


@pytest.mark.parametrize(
    ("name", "departure", "seconds"),
    [
        ("departure_after_midnight", "2024-05-18 00:00:40", 260),
        ("date_and_time_of_call", "2024-05-14 10:00:00", 250),
        ("sas_datetime", "2024-05-14 10:00:00", 270),
        ("cad_synonyms", "2024-05-14 10:00:00", 270),
        ("station_code_and_name", "NaT", 250),
    ],
)
def test_a_log_reads(name, departure, seconds):
    assert first_run(LOGS / f"{name}.csv", stations=STATIONS) == (departure, seconds)


def test_a_run_that_is_listed_twice_counts_once():
    runs = vg.read_responses(LOGS / "same_run_twice.csv")
    assert (len(runs), runs.dropped) == (2, {"repeated": 1})


@pytest.mark.parametrize("date", ["2024-03-04", 20240304])
def test_dates_alone_lie_in_no_period(date):
    rows = pd.DataFrame({**ENDS, "date": date, "travel_time": range(200, 230)})
    runs, said = with_warnings(vg.read_responses, rows)
    assert set(runs.runs["departure"]) == {pd.Timestamp("2024-03-04")}
    assert "count in no period" in said
    city = vg.add_response_times(vg.datasets.helsinki())
    assert vg.check_times(city, runs).runs["period"].isna().all()
    with pytest.raises(vg.InputError, match="has no time of day"):
        vg.check_times(city, runs, period="night")


@pytest.mark.parametrize(
    "form",
    [
        "Tue, 14 May 2024 07:0{}:00 GMT",
        "2024/05/14 07:0{}:00 GMT",
        "05/14/2024 07:0{}:00 AM GMT",
        "Tue May 14 2024 10:0{}:00 GMT+0300 (Eastern European Summer Time)",
        "Tue May 14 09:0{}:00 CEST 2024",
        "2024-05-14 00:0{}:00 PDT",
        "2024-05-14T03:0{}:00-04",
        "2024-05-14T09:0{}:00+02:00[Europe/Paris]",
    ],
)
def test_a_stamp_with_any_zone_is_put_on_the_local_clock(form):
    assert first_run(log(form.format(0), form.format(4)), timezone="Europe/Helsinki") == (
        "2024-05-14 10:00:00",
        240,
    )


def test_utc_by_any_name_is_put_on_the_local_clock(tmp_path):
    stamp = pd.Timestamp("2024-05-14 07:00")
    rows = pd.DataFrame({**ENDS, "travel_time": [250]})
    rows.assign(departure=stamp.tz_localize("Etc/UTC")).to_parquet(tmp_path / "log.parquet")
    for source in (tmp_path / "log.parquet", rows.assign(utc=str(stamp)), rows.assign(departure_utc=stamp)):
        assert first_run(source, timezone="Europe/Helsinki")[0] == "2024-05-14 10:00:00"
        assert "timezone=" in with_warnings(first_run, source)[1]


@pytest.mark.parametrize(
    ("day", "start", "end"),
    [
        ("03-31", "02:58", "04:02"),
        ("10-27", "03:58", "03:02"),
        ("10-27", "03:58", "04:02"),
        ("10-27", "02:58", "03:02"),
    ],
)
def test_a_run_across_a_clock_change(day, start, end):
    rows = log(f"2024-{day} {start}", f"2024-{day} {end}")
    assert first_run(rows, timezone="Europe/Helsinki") == (f"2024-{day} {start}:00", 240)


def test_one_date_that_fits_either_order_goes_by_the_place():
    rows = log("04/03/2024 10:00", "04/03/2024 10:04")
    in_boston = rows.assign(origin_lat=42.36, origin_lon=-71.06, dest_lat=42.37, dest_lon=-71.06)
    for source, day in ((rows, "2024-03-04"), (in_boston, "2024-04-03")):
        run, said = with_warnings(first_run, source)
        assert (run[0][:10], "dayfirst=" in said) == (day, True)
    assert (
        "may be misread too"
        in with_warnings(first_run, log("03/14/2024 10:00", "03/14/2024 10:04"), dayfirst=True)[1]
    )


def test_two_unknown_stamps_are_a_guess():
    run, said = with_warnings(first_run, LOGS / "wide_header.csv")
    assert (run[1], "columns={'departure': 'T2', 'arrival': 'T3'}" in said) == (270, True)


def test_one_error_names_all_that_is_missing():
    rows = pd.read_csv(LOGS / "wide_header.csv").assign(T1="2024-05-14 09:59:00")
    rows = rows.rename(columns=dict(zip(ENDS, "ABCD", strict=True)))
    with pytest.raises(
        vg.InputError, match=r"incident's position.*'C'.*origin of each run.*'T1', 'T2' or 'T3'.*'note11'"
    ):
        vg.read_responses(rows)


def test_causes_are_named():
    with pytest.raises(vg.InputError, match="decimal point seems lost"):
        vg.read_responses(LOGS / "lost_decimal_point.csv")
    assert "whole minutes" in " ".join(vg.read_responses(LOGS / "whole_minutes.csv").notes)
    runs, said = with_warnings(vg.read_responses, LOGS / "arcgis_page.json")
    assert (len(runs), "only one page" in said) == (1, True)
    mostly_lost = pd.concat([log(), log(dest_lat=0, dest_lon=0), log(arrival=None)])
    assert "Only 1 of the 3 runs" in with_warnings(vg.read_responses, mostly_lost)[1]


def test_a_duration_of_driving_beats_vague_stamps_with_a_warning():
    rows = log(**{"Drive Time (s)": 100}).rename(columns={"departure": "Start Time", "arrival": "End Time"})
    run, said = with_warnings(first_run, rows)
    assert (run[1], "'Drive Time (s)'" in said) == (100, True)
    assert first_run(log(arrival="2024-05-14 10:04:32", **{"Travel Time (min)": 4.5}))[1] == 270


@pytest.mark.parametrize(
    ("columns", "departure"),
    [
        ({"Time (GMT-5)": "2024-05-14 10:00"}, "2024-05-14 10:00:00"),
        ({"date": "2024-05-14", "time_utc": "10:00"}, "2024-05-14 05:00:00"),
        ({"Last Updated Date": "2024-06-02 03:15"}, "NaT"),
        ({"Call Processing Time": "00:01:36"}, "NaT"),
    ],
)
def test_a_clock_is_taken_for_what_its_header_says(columns, departure):
    rows = pd.DataFrame({**ENDS, "travel_time": [250], **columns})
    assert with_warnings(first_run, rows, timezone="America/Bogota")[0][0] == departure
