import gzip
import io

import numpy as np
import openpyxl
import pandas as pd
import pytest

import vrsp_geo as vg

# Two stretches: 60, 90 and 120 s, and then 30 and 42 s.
EXPECTED = [[1, 2, 3, 90, 900], [2, 3, 2, 36, 72]]
LONG = "u,v,travel_time\n1,2,60\n1,2,90\n2,3,30\n1,2,120\n2,3,42\n"

CLOCKS = "Date,Time,From,To,{}\n" + "".join(
    f"2024-03-04,08:1{at},{row}:00\n"
    for at, row in enumerate(["1,2,1:00", "1,2,1:30", "1,2,2:00", "2,3,0:30", "2,3,0:42"])
)


def read(tmp_path, text, **options):
    (tmp_path / "runs.csv").write_text(text, "utf-8")
    return vg.read_survey(tmp_path / "runs.csv", **options)


def figures(survey):
    return survey.stretches[["u", "v", "count", "mean", "variance"]].to_numpy(float)


@pytest.mark.parametrize(
    ("text", "layout", "options"),
    [
        (LONG, "long", {}),
        (CLOCKS.format("Travel time (mm:ss)"), "long", {}),
        (CLOCKS.format("Drive time"), "long", {"unit": "mm:ss"}),
        ("Run,1-2,2-3\n,min,s\n1,1,30\n2,1.5,42\n3,2,\n", "wide", {}),
        ("Run,1→2,2→3\n1,60,30\n2,90,\n3,120,42\nAverage,90,36\nData variance,30,8.5\n", "wide", {}),
        ("1->2,2->3\n1,0.5\n1.5,0.7\n2,\n", "wide", {"unit": "min"}),
        ("1-2 (min),2-3 (min)\n1,0.5\n1.5,0.7\n2,\n", "wide", {}),
        ("Times in minutes\n\n1-2;2-3\n1;0,5\n1,5;0,7\n2;\n", "wide", {}),
        ("1->2\t2->3\n1:00\t0:30\n01:30\tn/a\n0:02:00\t42\n", "wide", {}),
        ("From,To,Duration (min)\n1.0,2.0,1\n1,2,1.5\n2,3,0.5\n\n1,2,2\n2,3,0.7\n2,3,\n", "long", {}),
        (
            LONG.replace("u,v,travel_time", "Von,Nach,Zeit"),
            "long",
            {"columns": {"u": "Von", "v": "Nach", "travel_time": "Zeit"}},
        ),
        ("u,v,mean,variance,count\n1,2,90,900,3\n2,3,36,72,2\n", "summary", {}),
        ("u,v,mean,variance,n\n1,2,1.5,0.25,3\n2,3,0.6,0.02,2\n", "summary", {"unit": "min"}),
        (f"u,v,average,std,count\n1,2,75,{450**0.5},2\n1,2,120,,1\n2,3,36,{72**0.5},2\n", "summary", {}),
    ],
)
def test_layouts(tmp_path, text, layout, options):
    survey = read(tmp_path, text, **options)
    assert survey.layout == layout
    np.testing.assert_allclose(figures(survey), EXPECTED)


@pytest.mark.parametrize(
    "text", ["71,72\n60,30\n90,42\n120,\n", "link,tt\n71,60\n71,90\n71,120\n72,30\n72,42\n"]
)
def test_link_ids(tmp_path, text):
    links = pd.DataFrame({"link": [72, 71], "u": [2, 1], "v": [3, 2]})
    np.testing.assert_allclose(figures(read(tmp_path, text, links=links)), EXPECTED)


@pytest.mark.parametrize(
    "name", ["a.xlsx", "a.parquet", "a.parquet.gz", "a.csv.gz", "a.csv.bz2", "a.csv.zip", "a.tsv"]
)
def test_file_formats(tmp_path, name):
    frame, file = pd.read_csv(io.StringIO(LONG)), tmp_path / name
    if "xlsx" in name:
        frame.to_excel(file, startrow=2, startcol=1, index=False)
    elif "parquet" in name:
        file.write_bytes((gzip.compress if "gz" in name else bytes)(frame.to_parquet()))
    else:
        frame.to_csv(file, index=False, sep="\t" if "tsv" in name else ",")
    np.testing.assert_allclose(figures(vg.read_survey(file)), EXPECTED)
    np.testing.assert_allclose(figures(vg.read_survey(frame)), EXPECTED)


def test_trips_come_in_driving_order_and_are_a_survey_again(tmp_path):
    text = "trip,u,v,time,minutes\nb,2,3,08:01,0.5\na,1,2,09:00,2\nb,1,2,08:00,1\n"
    trips = read(tmp_path, text).trips
    assert trips[["trip", "u", "travel_time"]].to_numpy().tolist() == [[0, 1, 60], [0, 2, 30], [1, 1, 120]]
    assert vg.read_survey(trips).stretches["mean"].tolist() == [90, 30]


def test_an_average_that_nothing_labels_is_noticed(tmp_path):
    with pytest.warns(vg.VrspWarning, match="row 5 was read as a run, but is the average"):
        read(tmp_path, "Driver,1-2\nA,130\nB,150\nC,120\nממוצע,133.3\n")


def test_merged_cells_and_a_remark_beside_the_table(tmp_path):
    sheet = (book := openpyxl.Workbook()).active
    rows = [
        ["Runs in March"],
        ["Start", None, "End", None, "Seconds"],
        ["Lat", "Lon", "Lat", "Lon"],
        [1, 2, 3, 4, 60],
    ]
    for row in (*rows, [None, None, None, None, 80, None, "rain"]):
        sheet.append(row)
    for cells in ("A1:E1", "A2:B2", "C2:D2", "E2:E3", "A4:A5", "B4:B5", "C4:C5", "D4:D5"):
        sheet.merge_cells(cells)
    book.save(tmp_path / "runs.xlsx")
    stretches = vg.read_survey(tmp_path / "runs.xlsx").stretches
    assert stretches[["y1", "x1", "y2", "x2", "count", "mean"]].to_numpy().tolist() == [[1, 2, 3, 4, 2, 70]]


def test_speeds_are_turned_into_times_as_lognormal(tmp_path):
    survey = read(tmp_path, "u,v,speed_kph_mean,speed_kph_stddev\n1,2,36,18\n")
    assert survey.stretches[["mean", "variance"]].iloc[0].tolist() == pytest.approx([0.125, 0.125**2 / 4])


def test_an_osrm_speed_file(tmp_path):
    survey = read(tmp_path, "1,2,36\n2,3,72,5.5\n")
    assert (survey.layout, survey.stretches["mean"].tolist()) == ("speeds", pytest.approx([0.1, 0.05]))
    assert "OSRM" in repr(survey)


@pytest.mark.parametrize("name", ["uber_hourly_london_rows.csv", "uber_quarterly_sf_rows.csv"])
def test_uber_movement(data, name):
    rows = pd.read_csv(data / "times" / name)
    row = rows.drop_duplicates(["osm_start_node_id", "osm_end_node_id"], keep=False).iloc[0]
    stretches = vg.read_survey(data / "times" / name).stretches.set_index(["u", "v"])
    pace = (1 + (row["speed_mph_stddev"] / row["speed_mph_mean"]) ** 2) / (row["speed_mph_mean"] * 0.44704)
    assert stretches.loc[(row["osm_start_node_id"], row["osm_end_node_id"]), "mean"] == pytest.approx(pace)


TIMED = """u,v,timestamp,travel_time
1,2,2024-03-03 07:30,1
1,2,2024-03-04 08:59,2
1,2,2024-03-04 09:00,4
1,2,2024-03-08 23:00,8
"""  # a Sunday, a Monday twice, and a Friday


@pytest.mark.parametrize(
    ("options", "total"),
    [
        ({"period": "am_peak"}, 3),
        ({"hours": (7, 9), "weekdays": True}, 2),
        ({"hours": "22-8"}, 9),
        ({"hours": [9, 23]}, 12),
        ({"weekdays": "sun-thu"}, 7),
        ({"weekdays": [4]}, 8),
    ],
)
def test_choosing_rows(tmp_path, options, total):
    (stretch,) = read(tmp_path, TIMED, **options).stretches.to_dict("records")
    assert stretch["count"] * stretch["mean"] == pytest.approx(total)


@pytest.mark.parametrize(
    ("text", "options", "cause"),
    [
        (
            "Title\n\nu,v,travel_time\n1,2,5\n1,2,slow\n",
            {},
            "runs.csv, row 5, column 'travel_time': 'slow' is not a number",
        ),
        ("u,v,travel_time\n1,2,-5\n", {}, "row 2, column 'travel_time'.*negative"),
        ("u,v,travel_time\n1,,5\n", {}, "row 2, column 'v'.*empty"),
        ("u,v,travel_time\n1,2,5,5\n", {}, "row 2: column 4.*decimal comma"),
        ("u\tv\ttravel_time\n1\t2\t1,234\n", {}, "row 2, column 'travel_time'.*decimal="),
        ("u,v,travel_time\n", {}, "no rows"),
        ("u,v,Travel time (דקות)\n1,2,5\n", {}, "needs a column travel_time"),
        ("u,v,Duration (hh:mm)\n1,2,0:05\n", {}, "needs a column travel_time"),
        ("Run,1-2,2-3\n1,5,6\n2,7,8\nממוצע,6,7\n", {}, "row 4, column 'Run'.*If it is a summary"),
        ("Run,1-2\n1,130\n2,150\n,140\n", {}, "row 4, column 'Run'.*If it is a summary"),
        (CLOCKS.format("Drive time"), {}, "row 2, column 'Drive time'.*unit='mm:ss'"),
        (CLOCKS.format("Response"), {}, "needs a column travel_time"),
        ("1,2,fast\n2,3,40\n", {}, "row 1, column 'speed.*not a number"),
        ("u,v,colour\n1,2,red\n", {}, "needs a column travel_time.*'colour'"),
        ("street,seconds\nA,5\n", {}, "where each time was measured"),
        ("Run,01-Feb,02-Mar\n1,5,6\n", {}, "Excel has made the date"),
        ("u,v,travel_time (min)\n1,2,5\n", {"unit": "s"}, "contradicts"),
        (LONG, {"unit": "fortnights"}, "Unknown unit"),
        (LONG, {"period": "night"}, "needs a timestamp"),
        (LONG, {"columns": {"travel_time": "Zeit"}}, "'Zeit'"),
        (TIMED, {"period": "pm_peak"}, "None of the 4 rows"),
        ("u,v,date,tt\n1,2,03/04/2024,5\n", {"weekdays": True}, "row 2, column 'date'.*dayfirst"),
    ],
)
def test_what_is_wrong_or_ambiguous_is_named(tmp_path, text, options, cause):
    with pytest.raises(vg.InputError, match=cause):
        read(tmp_path, text, **options)
