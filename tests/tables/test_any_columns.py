"""However a table's columns are renamed, reordered or added to, it reads the same, or the reader says so.

And however a file is damaged, the error is ours.
"""

from contextlib import suppress

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest

import vrsp_geo as vg
from tests.support.fleets import fixes
from tests.support.outside import CASES
from tests.support.reading import with_warnings
from vrsp_geo.tables.points import read_points

DECOYS = [
    *("Duration", "Travel Distance", "Arrived at hospital", "Hospital Lat", "time", "date", "id", "unit"),
    *("track", "type", "status", "x", "count", "name", "direction", "speed", "mean", "class"),
]
SYNONYMS = {
    "name": ("id", "unit"),
    "travel_time": ("time", "mean", "Duration"),
    "population": ("time", "date"),
}
RANDOM = np.random.default_rng(0)
LAT, LON = 60.165 + RANDOM.random((2, 30)) / 100, 24.935 + RANDOM.random((2, 30)) / 100
START = pd.Timestamp("2024-05-14 06:00") + pd.to_timedelta(RANDOM.integers(0, 10**6, 30), "s")
SECONDS = RANDOM.integers(120, 400, 30)
ENDS = {"origin_lat": LAT[0], "origin_lon": LON[0], "dest_lat": LAT[1], "dest_lon": LON[1]}


def of_log(source):
    return vg.read_responses(source).runs[[*ENDS, "departure", "travel_time"]]


def of_traces(source):
    return vg.read_traces(source).trips[["start", "travel_time", "fixes"]]


def of_points(source):
    points = read_points(source)
    return pd.DataFrame({"id": points.ids(None, [], "stations")[0], "x": points.x, "y": points.y})


def of_demand(source):
    points = read_points(source)
    return pd.DataFrame({"x": points.x, "y": points.y, "weight": points.weights(None, [])})


def of_edges(source):
    return vg.network_from_edges(source).edges[["travel_time", "travel_time_var"]].reset_index()


def of_lines(source):
    return vg.network_from_lines(source).edges[["highway", "maxspeed", "name"]].reset_index()


TABLES = {
    "stamps": (
        of_log,
        pd.DataFrame({**ENDS, "en_route": START, "on_scene": START + pd.to_timedelta(SECONDS, "s")}),
    ),
    "durations": (of_log, pd.DataFrame({**ENDS, "departure": START, "travel_time": SECONDS})),
    "traces": (
        of_traces,
        pd.concat(
            [
                fixes([(0, 0, 0), (100, 1000, 0)], vehicle="a"),
                fixes([(0, 0, 900), (150, 0, 2400)], vehicle="b"),
            ]
        ),
    ),
    "stations": (of_points, pd.DataFrame({"name": list("ABCDE"), "lat": LAT[0, :5], "lon": LON[0, :5]})),
    "demand": (of_demand, pd.DataFrame({"lat": LAT[0], "lon": LON[0], "population": SECONDS})),
    "edges": (
        of_edges,
        pd.DataFrame(
            {
                "u": range(30),
                "v": range(1, 31),
                "travel_time": SECONDS,
                "variance": SECONDS[::-1],
                "oneway": [0, 0, 1] * 10,
            }
        ),
    ),
    "lines": (
        of_lines,
        gpd.read_file(CASES / "lines" / "oneway_sens.geojson")[["geometry"]]
        .assign(
            oneway=["B", "TF", "B", "FT", "B", "B"],
            road_class=["Local", "Local", "Arterial", "Local", "Footpath", "Local"],
            speed_mph=[25, 30, 35, 25, 25, 25],
            name=["Elm St", "Oak St", "Elm St", "Ash Ave", "Mill Walk", "Ash Ave"],
        )
        .to_wkt(rounding_precision=-1),
    ),
}


def changed(frame, random):
    """Return the frame with some headers made meaningless, some columns added, and all shuffled."""
    count = len(frame)
    kinds = [
        lambda: random.integers(1, 2000, count),
        lambda: random.random(count) * 10,
        lambda: np.arange(count),
        lambda: random.choice(["A", "B", "C"], count),
        lambda: [f"text {at}" for at in random.permutation(count)],
        lambda: pd.Timestamp("2024-06-20") + pd.to_timedelta(random.integers(0, 10**6, count), "s"),
        lambda: 60.17 + random.random(count) / 100,
    ]
    renamed = random.choice(frame.columns, random.integers(0, 3), replace=False)
    frame = frame.rename(columns={header: f"Q{random.integers(10**6)}" for header in renamed})
    for at in range(random.integers(0, 3)):
        header = str(random.choice(DECOYS)) if random.random() < 0.7 else f"W{at}"
        # With the real one's name gone, a column 'id' or 'time' has every right to its role.
        if header not in (*frame, *renamed, *(one for gone in renamed for one in SYNONYMS.get(gone, ()))):
            frame = frame.assign(**{header: kinds[random.integers(len(kinds))]()})
    return frame[random.permutation(frame.columns)]


@pytest.mark.parametrize("name", TABLES)
def test_the_result_is_the_same_or_there_is_a_warning_or_an_error(name):
    (read, frame), random, silent = TABLES[name], np.random.default_rng(1), 0
    expected = read(frame).to_csv(index=False)
    for _ in range(80):
        other = changed(frame, random)
        with suppress(vg.VrspError):
            result, said = with_warnings(read, other)
            assert said or result.to_csv(index=False) == expected, other.head(3).to_csv()
            silent += not said
    assert silent >= 10  # A reader that always warned would pass too.


def damaged(data, random):
    at = int(random.integers(len(data)))
    junk = [b"", b'"', b"\0", b"\xff", b"[", b",", b"\n", b"9" * 25, b"-", b"1e999"][random.integers(10)]
    return data[:at] if random.random() < 0.2 else data[:at] + junk + data[at + int(random.integers(3)) :]


@pytest.mark.parametrize("suffix", [".csv", ".csv.gz", ".xlsx", ".parquet", ".json"])
@pytest.mark.parametrize("name", TABLES)
def test_a_damaged_file_lets_out_no_other_error(tmp_path, name, suffix):
    (read, frame), random, file = TABLES[name], np.random.default_rng(2), tmp_path / f"a{suffix}"
    if suffix == ".json":
        frame.to_json(file, orient="records", date_format="iso")
    else:
        getattr(frame, {".xlsx": "to_excel", ".parquet": "to_parquet"}.get(suffix, "to_csv"))(
            file, index=False
        )
    whole, refused = file.read_bytes(), 0
    assert len(read(file)) == len(read(frame))
    for _ in range(20):
        file.write_bytes(damaged(whole, random))
        try:
            with_warnings(read, file)
        except vg.VrspError:
            refused += 1
    assert refused
