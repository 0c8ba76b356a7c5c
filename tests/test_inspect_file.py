import shlex

import pandas as pd
import pytest

import vrsp_geo as vg
from tests.support.command import run
from tests.support.outside import CASES, ROOT

SAMPLE = vg.datasets.example_file


@pytest.mark.parametrize(
    ("file", "kind"),
    [
        (SAMPLE("helsinki.osm.pbf"), "streets"),
        (SAMPLE("helsinki_stations_generated.csv"), "points"),
        (SAMPLE("helsinki_wards_generated.geojson"), "points"),
        (SAMPLE("helsinki_traces_generated.csv.gz"), "traces"),
        (SAMPLE("helsinki_trips_generated.csv"), "survey"),
        (CASES / "reverse_cost.csv", "edges"),
        (CASES / "lines" / "rail_before_roads.zip", "lines"),
        (CASES / "lines" / "overture_lists.geojson", "lines"),
        (CASES / "logs" / "arcgis_page.json", "log"),
        (CASES / "traces" / "fleet_snapshot.csv", "traces"),
        (next((ROOT / "tests" / "data").glob("*.gpkg")), "streets"),
        (next((ROOT / "tests" / "data").glob("*model*.json")), "model"),
    ],
)
def test_each_kind_is_told_and_read(file, kind):
    found = vg.inspect_file(file)
    assert (found.kind, found.problem) == (kind, None)
    assert found.kept in " ".join(str(found).split())


def test_roles_have_reasons_and_the_options_confirm_the_guesses():
    found = vg.inspect_file(file := CASES / "logs" / "wide_header.csv")
    assert found.columns.loc["T2", ["holds", "role"]].tolist() == ["dates with times", "departure"]
    assert "subtract" in found.columns.loc["T2", "why"]
    assert (found.rows["travel_time"].tolist(), len(found.warnings)) == ([270], 1)
    assert len(vg.read_responses(file, **found.options)) == 1  # A warning would fail the test.


def test_a_file_that_is_refused_still_shows_its_columns():
    found = vg.inspect_file(file := CASES / "logs" / "cad_synonyms.csv")
    assert ("stations=" in found.problem, found.rows["unit"].tolist()) == (True, ["M1"])
    assert vg.inspect_file(file, stations={"M1": (60.1652, 24.9452)}).kept == "1 run"
    assert "NMEA" in vg.inspect_file(CASES / "traces" / "nmea.log").problem


def test_what_was_dropped_is_counted():
    assert vg.inspect_file(CASES / "logs" / "same_run_twice.csv").dropped == {"repeated": 1}


def test_a_table_of_no_known_kind_can_be_tried_as_one(tmp_path):
    pd.DataFrame({"<b>": ["{{7*7}}"], "Dauer": [200]}).to_csv(file := tmp_path / "a.csv", index=False)
    found = vg.inspect_file(file)
    assert (found.kind, "kind=" in found.problem, list(found.columns.index)) == (
        "unknown",
        True,
        ["<b>", "Dauer"],
    )
    assert "{{" not in found._repr_html_()
    assert "incident's position" in vg.inspect_file(file, kind="log").problem


def test_the_command_s_flags_can_be_pasted(tmp_path):
    file = CASES / "lines" / "class_unfound_type.geojson"
    flags = run("inspect --street-column oneway=", file).out.splitlines()[-1]
    assert shlex.split(flags) == ["--street-column", "oneway=", "--street-column", "class=TYPE"]
    assert "Warning" not in run(f"build {flags}", file, "-o", tmp_path / "a.gpkg").err


def test_a_word_in_a_header_makes_no_log(tmp_path):
    stations = pd.read_csv(SAMPLE("helsinki_stations_generated.csv"))
    edited = {"created_date": "2020-01-02 10:00", "last_edited_date": "2024-01-02 11:00", "Units Assigned": 2}
    stations.assign(**edited).to_csv(tmp_path / "a.csv", index=False)
    fixes = pd.read_csv(SAMPLE("helsinki_traces_generated.csv.gz"), nrows=200)
    fixes.assign(**{"Direction of Travel": 90, "Duration": 5}).to_csv(tmp_path / "b.csv", index=False)
    assert [vg.inspect_file(tmp_path / name).kind for name in ("a.csv", "b.csv")] == ["points", "traces"]
