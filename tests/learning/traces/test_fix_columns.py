"""Traces whose columns, files or clocks need care."""

import pandas as pd
import pytest

import vrsp_geo as vg
from tests.support.fleets import MONDAY, fixes
from tests.support.outside import CASES
from tests.support.reading import with_warnings
from vrsp_geo.learning.traces import gpx
from vrsp_geo.tables import chunked_reading

TRACES = CASES / "traces"
EAST, NORTH = [(0, 0, 0), (100, 1000, 0)], [(0, 0, 2000), (100, 0, 3000)]


def on_day(day):
    rows = fixes(EAST)
    return rows.assign(timestamp=rows["timestamp"].dt.strftime(f"{day:02}/03/2024 %H:%M:%S"))


def write_gpx(path, *tracks):
    path.parent.mkdir(exist_ok=True)
    points = (
        "".join(
            f'<trkpt lat="{one.lat}" lon="{one.lon}"><time>{one.timestamp:%FT%TZ}</time></trkpt>\n'
            for one in fixes(track).itertuples()
        )
        for track in tracks
    )
    path.write_text(f"<gpx>{''.join(f'<trk><trkseg>{one}</trkseg></trk>' for one in points)}</gpx>")


@pytest.mark.parametrize(("days", "is_guess"), [((4, 5, 6), True), ((4, 5, 13), False)])
@pytest.mark.parametrize("in_one_file", [False, True])
def test_the_day_s_place_is_settled_over_all_files_and_chunks(
    tmp_path, monkeypatch, days, is_guess, in_one_file
):
    monkeypatch.setattr(chunked_reading, "BYTES", 600)
    for at, rows in enumerate([pd.concat(map(on_day, days))] if in_one_file else map(on_day, days)):
        rows.to_csv(tmp_path / f"{at}.csv", index=False)
    traces, said = with_warnings(vg.read_traces, tmp_path / "*.csv")
    assert traces.trips["start"].dt.strftime("%m %d").tolist() == [f"03 {day:02}" for day in days]
    assert said.count("dayfirst=True") == is_guess


@pytest.mark.parametrize("name", ["row_id_beside_track_id.csv", "space_separated.txt"])
def test_one_trip_is_read(name):
    assert len(vg.read_traces(TRACES / name)) == 1


def test_the_vehicle_is_what_makes_the_speeds_possible():
    rows = pd.concat([fixes(EAST, vehicle="a"), fixes(NORTH, vehicle="b")]).rename(columns={"vehicle": "Q"})
    rows = rows.assign(heading=range(len(rows)), state=["x", "y"] * (len(rows) // 2))
    for source in (rows, rows.assign(unit="km/h")):
        traces, said = with_warnings(vg.read_traces, source)
        assert (traces.trips["vehicle"].tolist(), "columns={'vehicle': 'Q'}" in said) == (["a", "b"], True)


def test_a_heading_is_no_trip():
    rows = fixes(EAST)
    assert len(vg.read_traces(rows.assign(track=range(len(rows))))) == 1


def test_what_would_be_lost_in_silence_is_a_warning():
    assert "It may be 'UNITTYPE'" in with_warnings(vg.read_traces, TRACES / "fleet_snapshot.csv")[1]
    assert "typically 600 s apart" in with_warnings(vg.read_traces, TRACES / "sparse_fixes.csv")[1]
    with pytest.raises(vg.InputError, match="NMEA log"):
        vg.read_traces(TRACES / "nmea.log")


def test_files_of_one_name_are_different_vehicles(tmp_path):
    write_gpx(tmp_path / "E1" / "2024-03-04.gpx", EAST)
    write_gpx(tmp_path / "E2" / "2024-03-04.gpx", NORTH)
    traces = vg.read_traces(tmp_path / "*" / "*.gpx")
    assert (traces.trips["vehicle"].tolist(), traces.dropped) == (
        ["E1/2024-03-04.gpx", "E2/2024-03-04.gpx"],
        {},
    )


def test_gpx_is_read_in_pieces(tmp_path, monkeypatch):
    write_gpx(file := tmp_path / "a.gpx", EAST, NORTH)
    monkeypatch.setattr(gpx, "BYTES", 300)
    assert max(len(table.frame) for table in gpx.gpx_tables(file, None)) < 6
    trips = vg.read_traces(file).trips
    assert trips["travel_time"].to_dict() == {"a.gpx, track 1": 100, "a.gpx, track 2": 100}


def test_a_quote_inside_a_cell_opens_nothing(tmp_path, monkeypatch):
    monkeypatch.setattr(chunked_reading, "BYTES", 400)
    lines = fixes(EAST).assign(note="").to_csv(index=False).splitlines()
    lines[1] += '5" hose'
    lines[7] += '"two\nlines"'
    (tmp_path / "a.csv").write_text("\n".join(lines))
    assert vg.read_traces(tmp_path / "a.csv").trips["fixes"].tolist() == [len(lines) - 1]


def test_a_pattern_may_hold_a_home_folder_and_brackets(tmp_path, monkeypatch):
    for name in ("HOME", "USERPROFILE"):
        monkeypatch.setenv(name, str(tmp_path))
    (tmp_path / "[2024]").mkdir()
    fixes(EAST).to_csv(tmp_path / "[2024]" / "a.csv", index=False)
    assert len(vg.read_traces("~/[2024]/*.csv")) == 1


@pytest.mark.parametrize("change", ["2024-03-31 01:00", "2024-10-27 01:00"])
def test_a_trip_across_a_clock_change_stays_whole(change):
    rows = fixes(EAST)
    true = rows["timestamp"] - MONDAY + pd.Timestamp(change, tz="UTC") - pd.Timedelta(seconds=50)
    local = true.dt.tz_convert("Europe/Helsinki").dt.tz_localize(None)
    for source in (
        rows.assign(timestamp=local),
        rows.assign(timestamp=true.dt.tz_localize(None)).rename(columns={"timestamp": "utc"}),
    ):
        trips = vg.read_traces(source, timezone="Europe/Helsinki").trips
        assert (trips["start"].tolist(), trips["travel_time"].tolist()) == ([local.iloc[0]], [100])


def test_vehicles_that_the_first_chunk_hides_are_not_lost_in_silence(tmp_path, monkeypatch):
    monkeypatch.setattr(chunked_reading, "BYTES", 600)
    rows = pd.concat([fixes(EAST, vehicle="a"), fixes(NORTH, vehicle="b")])
    rows.rename(columns={"vehicle": "Asset"}).to_csv(tmp_path / "a.csv", index=False)
    assert "two places at once" in with_warnings(vg.read_traces, tmp_path / "a.csv")[1]


def test_a_row_s_number_hides_no_vehicle():
    rows = pd.concat([fixes(EAST, vehicle="a"), fixes(NORTH, vehicle="b")]).rename(columns={"vehicle": "Q"})
    assert with_warnings(vg.read_traces, rows.assign(id=range(len(rows))))[0].trips["vehicle"].tolist() == [
        "a",
        "b",
    ]


def test_what_only_changes_along_the_way_is_no_id():
    rows = fixes([(0, 0, 0), (400, 4000, 0)]).reset_index(drop=True)
    rows = rows.assign(battery=99 - rows.index // 20, street=[f"Street {at // 15}" for at in rows.index])
    for source in (rows, rows.drop(columns="vehicle")):
        assert len(vg.read_traces(source)) == 1  # A warning would fail the test.


def test_elapsed_seconds_and_unreadable_rows_that_are_not_chosen():
    rows = fixes(EAST).reset_index(drop=True)
    assert len(vg.read_traces(rows.drop(columns="timestamp").assign(timestep_time=5 * rows.index))) == 1
    rows = rows.astype({"timestamp": str}).assign(valid=rows.index != 3)
    rows.loc[3, "timestamp"] = "0000-00-00 00:00:00"
    assert len(vg.read_traces(rows, where={"valid": True})) == 1


def test_fixes_in_no_order_stay_one_trip_in_the_repeated_hour():
    rows = fixes([(0, 0, 0), (3000, 30_000, 0)], 30).sample(frac=1, random_state=0)
    rows["timestamp"] += pd.Timestamp("2024-10-27 03:02") - MONDAY
    assert len(vg.read_traces(rows, timezone="Europe/Helsinki")) == 1


def test_a_clock_in_digits_and_a_year_of_two():
    rows = fixes([(0, 0, 0), (400, 4000, 0)])
    digits = rows.assign(date="2024-03-04", timestamp=rows["timestamp"].dt.strftime("%H%M%S").astype(int))
    assert vg.read_traces(digits).trips[["start", "travel_time"]].to_numpy().tolist() == [[MONDAY, 400]]
    with pytest.raises(vg.InputError, match="year of two digits"):
        vg.read_traces(rows.assign(timestamp=[f"24-03-{1 + at % 20:02} 10:00" for at in range(len(rows))]))
