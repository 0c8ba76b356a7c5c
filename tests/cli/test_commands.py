import json
import os
import subprocess
import sys

import pandas as pd
import pyogrio
import pytest

import vrsp_geo as vg
from tests.support.command import run
from tests.support.towns import town, two_roads

TRIP = "route town.gpkg --from Station --to Hospital"


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    vg.save_network(two_roads(tmp_path), "town.gpkg")
    (tmp_path / "runs.csv").write_text(
        "u;v;Zeit;timestamp\n1;3;2,5;2024-03-04 08:00\n1;3;3,5;2024-03-04 12:00\n"
    )


def test_demo_shows_a_trip_on_which_steadiness_pays_and_one_on_which_it_does_not(tmp_path):
    printed = run("demo")
    assert printed.out.startswith("What if")
    assert printed.out.index("Take the recommended route:") < printed.out.index("Take the fastest route:")
    assert "fitted on 3,715 runs of fire engines in San Francisco" in printed.out
    assert "synthetic" in run("demo --model synthetic").out
    assert "route-constrained" in (tmp_path / "demo.html").read_text("utf-8")


@pytest.mark.parametrize("where", ["High Street", "high street@0,30.001", "0.00001,30.002"])
def test_delays_are_added_to_the_times(where):
    trip = json.loads(run(f"{TRIP} --json --delay '{where}=10%,1min' --delay 'Back Lane=0.5,10'").out)
    assert (trip["fastest"]["mean"], trip["fastest"]["variance"]) == pytest.approx((106, 900 + 324))
    assert (trip["recommended"]["mean"], trip["recommended"]["variance"]) == pytest.approx((125, 120 + 25))
    assert trip["confidence"] is None


@pytest.mark.parametrize(
    ("delay", "code", "cause"),
    [
        ("High Street", 2, "WHERE=CHANCE"),
        ("High Street=15,3min", 2, "0.15"),
        ("Hihg Street=1%,3", 1, "Did you"),
    ],
)
def test_a_bad_delay_names_its_cause(delay, code, cause):
    assert cause in run(TRIP, "--delay", delay, code=code).err


def test_a_delay_on_several_streets_of_one_name_says_how_to_choose(tmp_path):
    nodes, main = {1: (0, 0), 2: (100, 0), 3: (900, 0), 4: (1000, 0)}, {"name": "Main"}
    vg.save_network(town(tmp_path, nodes, {1: ([1, 2], main), 2: ([2, 3],), 3: ([3, 4], main)}), "two.gpkg")
    assert "Choose one with Main@LAT,LON" in run("route two.gpkg --from 1 --to 4 --delay Main=5%,9").err
    assert not run("route two.gpkg --from 1 --to 4 --delay Main@all=5%,9").err


def test_a_saved_delay_outlasts_a_new_model():
    run("build town.gpkg --delay 'High Street=15%,3min' -o delayed.gpkg")
    assert "what-if" in run("coverage delayed.gpkg").out
    assert "what-if" in run("coverage delayed.gpkg --period night").out


def test_sourasky(tmp_path):
    printed = run("sourasky").out
    assert (printed.count("1-2-3-6-7-8-10"), printed.count("1-2-3-6-7-9-10"), printed.count("1-2-3-5-6")) == (
        4,
        4,
        3,
    )
    assert all(figure in printed for figure in ("4.787", "1.2943", "6.6", "3.67", "9.75", "13 of the 23"))
    assert (tmp_path / "sourasky.png").read_bytes().startswith(b"\x89PNG")


def test_sourasky_on_real_streets(data, tmp_path):
    printed = run("sourasky --streets", data / "osm/tel_aviv.graphml").out
    assert "Fire station (Tel Aviv) → Accident (an example) → Sourasky Medical Center" in printed
    assert "response model" in (tmp_path / "sourasky.html").read_text("utf-8")


@pytest.mark.parametrize(
    ("options", "nodes"),
    [
        ("", [1, 4, 5, 3]),
        ("--max-std 45s", [1, 2, 3]),
        ("--max-variance 0.1min2 --method fptas --epsilon 0.01", [1, 4, 5, 3]),
        ("--max-std 45s --via 4 --method dp", [1, 4, 5, 3]),
        ("--percentile 90", [1, 4, 5, 3]),
        ("--deadline 1:50", [1, 2, 3]),
        ("--max-std 1s", None),
    ],
)
def test_route_as_json(tmp_path, options, nodes):
    reply = json.loads(run(f"{TRIP} --json -o map.html {options}").out)
    assert (reply["constrained"] or {}).get("nodes") == nodes
    assert reply["fastest"].keys() >= {"mean", "variance", "nodes"}
    assert (tmp_path / "map.html").is_file()


def test_negative_coordinates():
    reply = json.loads(
        run(
            "route town.osm --from -0.0001,30.001 --to=-0.0001,30.002 --period night --model synthetic --json"
        ).out
    )
    assert reply["fastest"]["mean"] == pytest.approx(111.195 / 30 * 3.6, rel=1e-4)


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("route gone.pbf --from 1 --to 3", "gone.pbf does not exist"),
        ("route town.gpkg --from 30.001,0.0 --to 3", "swapped"),
        ("route town.gpkg --from 1 --to Hospitel", "Did you mean 'Hospital'"),
        (f"{TRIP} --max-std -5s", "negative"),
        (f"{TRIP} --max-variance nan", "NaN"),
        (f"{TRIP} --period rush", "Unknown period"),
        (f"{TRIP} --profile bicycle", "Unknown profile"),
        (f"{TRIP} -o nowhere/map.html", "does not exist"),
        (f"{TRIP} -o map.docx", "must end in"),
        (
            f"{TRIP} --survey runs.csv",
            "--column can name another. Its columns are 'u', 'v', 'Zeit', 'timestamp'.",
        ),
        ("coverage town.gpkg --stations gone.csv", "gone.csv does not exist"),
        ("coverage town.gpkg --close Nowhere", "No street is named"),
        ("build town.osm --bbox 1,2,3 -o a.gpkg", "four numbers"),
    ],
)
def test_an_error_is_one_line(line, cause):
    printed = run(line, code=1)
    assert (printed.out, printed.err.count("\n")) == ("", 1)
    assert cause in printed.err


@pytest.mark.parametrize(
    "line",
    ["route --from 1 --to 3", f"{TRIP} --unit min", "route town.gpkg", "sourasky --download --streets a"],
)
def test_misuse_exits_with_2(line):
    assert "Usage" in run(line, code=2).err


def test_survey_and_build():
    reading = "--column travel_time=Zeit --unit min"
    assert "180.00" in run(f"survey runs.csv {reading}").out
    assert (
        "1 of 1"
        in run(
            f"build town.osm --profile car --survey runs.csv {reading} --prior-weight 0 -o city.gpkg -o "
            "city.html"
        ).err
    )
    route = vg.Router(vg.network_from_file("city.gpkg")).follow([1, 2, 3])
    assert (route.mean, route.variance) == pytest.approx((180, 1800))


def test_dispatch_coverage_and_matrix(tmp_path):
    outputs = "-o out.csv -o out.gpkg -o out.html"
    for line, rows, column, value in [
        ("dispatch town.gpkg --incident 2", 1, "id", "Station"),
        ("dispatch town.gpkg --incident 2 --to-hospital --deadline 1min", 1, "id", "Hospital"),
        ("coverage town.gpkg --deadline 1min", 5, "status", "covered"),
        ("coverage town.gpkg --deadline 1min --close 'High Street'", 5, "change", "lost"),
        ("matrix town.gpkg --origins fire_station --destinations 2 --destinations 3", 2, "travel_time", 50),
    ]:
        run(f"{line} {outputs}")
        for table in (pd.read_csv("out.csv"), pyogrio.read_dataframe("out.gpkg", layer=0)):
            assert (len(table), table[column][0]) == (rows, value)
        assert "as supplied" in (tmp_path / "out.html").read_text("utf-8")


@pytest.mark.skipif(sys.platform == "win32", reason="needs a POSIX terminal")
def test_progress_shows_on_a_terminal_only():
    import pty
    import termios

    program = (
        "import time; from vrsp_geo.basics.jobs.progress import *\nwith progress('Working'): time.sleep(1.5)"
    )
    ours, theirs = pty.openpty()
    termios.tcsetwinsize(theirs, (24, 80))
    subprocess.run([sys.executable, "-c", program], stderr=theirs, check=True)
    os.set_blocking(ours, False)
    assert b"Working" in os.read(ours, 9999)
    assert subprocess.run([sys.executable, "-c", program], capture_output=True, check=True).stderr == b""


def test_files_are_written_even_if_nobody_reads_the_output(tmp_path):
    with subprocess.Popen([sys.executable, "-m", "vrsp_geo", "demo"], stdout=subprocess.PIPE) as child:
        child.stdout.close()
    assert (child.returncode, (tmp_path / "demo.html").is_file()) == (0, True)


@pytest.mark.parametrize(
    "line", [TRIP, "dispatch town.gpkg --incident 2", "coverage town.gpkg", "matrix town.gpkg --origins 1"]
)
def test_every_command_takes_all_of_a_surveys_options(line):
    options = (
        "--survey runs.csv --column travel_time=Zeit --unit min --decimal , --hours 8-9 --prior-weight 0"
    )
    assert "1 of 1" in run(f"{line} {options} --weekdays mon --dayfirst --encoding utf-8").err


def test_advice_names_the_flag_and_leaves_the_users_text_alone(tmp_path):
    (tmp_path / "odd.csv").write_text("u,v,sheet=1\n1,3,5\n")
    assert (
        "--column can name another. Its columns are 'u', 'v', 'sheet=1'" in run("survey odd.csv", code=1).err
    )
    (tmp_path / "odd.csv").write_text("u,v,travel_time,timestamp\n1,3,5,01/02/2024 08:00\n")
    assert "Pass --dayfirst or --monthfirst" in run("survey odd.csv --weekdays mon", code=1).err
    with pytest.raises(vg.InputError, match="Pass dayfirst=True or dayfirst=False"):
        vg.read_survey("odd.csv", weekdays="mon")
