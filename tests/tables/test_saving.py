"""No save loses anything."""

import gzip
import json
import os
import shutil
import signal
import subprocess
import sys

import geopandas as gpd
import pyogrio
import pytest

import vrsp_geo as vg
from tests.support.command import run
from tests.support.outside import CASES, ROOT

SAMPLE = vg.datasets.example_file
CITY, STATIONS = SAMPLE("helsinki.osm.pbf"), SAMPLE("helsinki_stations_generated.csv")
WARDS, TRACES = SAMPLE("helsinki_wards_generated.geojson"), SAMPLE("helsinki_traces_generated.csv.gz")


@pytest.fixture(scope="module")
def cover(helsinki):
    return vg.coverage(helsinki, STATIONS)


@pytest.fixture
def town(tmp_path):
    """A user's own GeoPackage, with a layer that is named as one of ours."""
    gpd.read_file(CASES / "lines" / "oneway_sens.geojson").to_file(
        file := tmp_path / "town.gpkg", layer="streets"
    )
    gpd.read_file(WARDS).to_file(file, layer="wards")
    return file


def refused(file, line, *arguments):
    """Return the command's error, once it is sure that the file is as it was."""
    before = file.read_bytes()
    error = run(line, *arguments, code=1).err
    assert file.read_bytes() == before
    return error


@pytest.mark.parametrize("flag", ["", "--overwrite"])
def test_an_input_is_never_replaced(town, tmp_path, flag):
    (link := tmp_path / "link.gpkg").symlink_to(town)
    for output in (town, link, tmp_path / ".." / tmp_path.name / "town.gpkg"):
        assert "input is never replaced" in refused(town, f"build {flag}", town, "-o", output)
    shutil.copy(SAMPLE("helsinki_log_generated.csv"), log := tmp_path / "log.csv")
    assert "input" in refused(log, "check", CITY, "--log", log, "--stations", STATIONS, "-o", log)


def test_nor_is_one_that_a_pattern_or_python_read(helsinki, tmp_path):
    shutil.copy(STATIONS, stations := tmp_path / "stations.csv")
    with pytest.raises(vg.InputError, match="input"):
        vg.coverage(helsinki, stations).save(stations, overwrite=True)
    (traces := tmp_path / "avl.csv").write_bytes(gzip.decompress(TRACES.read_bytes()))
    assert "input" in refused(traces, "match", CITY, "--gps", tmp_path / "av*.csv", "-o", traces)


def test_a_saved_network_may_be_updated_but_not_replaced_by_its_own_results(tmp_path):
    run("build", CITY, "-o", city := tmp_path / "city.gpkg")
    run("build --period night", city, "-o", city)
    assert "input" in refused(city, "coverage", city, "-o", city)


def test_someone_s_layers_need_overwrite(town, helsinki, cover):
    assert "('streets', 'wards')" in refused(town, "build", CITY, "-o", town)
    for save in (cover.save, lambda path: vg.save_network(helsinki.network, path)):
        with pytest.raises(vg.InputError, match="overwrite=True"):
            save(town)
    run("build --overwrite", CITY, "-o", town)
    gpd.read_file(WARDS).to_file(town, layer="wards")
    assert "('wards')" in refused(town, "build", CITY, "-o", town)


def test_each_of_our_own_files_may_be_replaced(tmp_path):
    studies = ["--stations", STATIONS]
    for line, *arguments in (
        ("coverage", *studies, "--demand", WARDS, "--areas", WARDS),
        ("coverage --close Unioninkatu", *studies),
        ("site --areas", WARDS, *studies),
        ("dispatch --incident 60.17,24.94", *studies),
        ("isochrones", *studies),
        ("matrix --origins", STATIONS),
        ("match --gps", TRACES),
        ("build",),
        ("build",),
    ):
        run(line, *arguments, CITY, "-o", tmp_path / "ours.gpkg")
    assert "edges" in pyogrio.list_layers(tmp_path / "ours.gpkg")


def test_so_may_those_of_earlier_releases(helsinki, tmp_path):
    released = list((ROOT / "tests" / "data").glob("*.gpkg"))
    for file in released:
        vg.save_network(helsinki.network, shutil.copyfile(file, tmp_path / file.name))
    assert len(released) > 1


def test_a_result_may_be_saved_again_after_a_later_step_read_it(helsinki, tmp_path):
    ranking = vg.dispatch(helsinki, STATIONS, (60.17, 24.94))
    ranking.save(file := tmp_path / "ranking.geojson")
    vg.coverage(helsinki, file)
    ranking.save(file)
    assert len(gpd.read_file(file)) == 3


@pytest.mark.parametrize("name", ["a.csv", "a.geojson", "a.gpkg"])
def test_a_read_only_file_stays(cover, tmp_path, name):
    (file := tmp_path / name).write_text("mine")
    file.chmod(0o444)
    with pytest.raises(vg.InputError, match="read-only"):
        cover.save(file, overwrite=True)
    assert file.read_text() == "mine"


@pytest.mark.parametrize("name", ["a.csv", "a.geojson", "a.gpkg"])
def test_a_disk_that_fills_just_before_the_end_leaves_the_old_file(cover, tmp_path, name):
    resource = pytest.importorskip("resource")
    cover.save(file := tmp_path / name)
    before, limits = file.read_bytes(), resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (len(before) - 100, limits[1]))
    try:
        with pytest.raises(vg.InputError, match="Can't write"):
            cover.save(file)
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)
    assert (file.read_bytes() == before, list(tmp_path.iterdir())) == (True, [file])


STOPPED_SAVE = """
import signal, sys, pyogrio, vrsp_geo as vg
matched, write = vg.match_traces(vg.datasets.helsinki(), sys.argv[1]), pyogrio.write_dataframe
pyogrio.write_dataframe = lambda *args, **kw: (write(*args, **kw), signal.raise_signal(signal.SIGTERM))
matched.save(sys.argv[2])
"""


def test_a_stopped_save_leaves_no_trips_behind(tmp_path):
    (temporary := tmp_path / "tmp").mkdir()
    command = [sys.executable, "-c", STOPPED_SAVE, TRACES, tmp_path / "trips.gpkg"]
    ended = subprocess.run(command, env=os.environ | {"TMPDIR": str(temporary)}, check=False)
    assert (ended.returncode, list(tmp_path.rglob("*"))) == (-signal.SIGTERM, [temporary])


def test_an_id_that_looks_like_json_is_saved_as_text(helsinki, tmp_path):
    vg.dispatch(helsinki, {"[1]": (60.165, 24.945)}, (60.17, 24.94)).save(file := tmp_path / "a.geojson")
    assert json.loads(file.read_bytes())["features"][0]["properties"]["id"] == "[1]"


def test_a_file_stays_an_input_when_it_grows_or_was_only_inspected(cover, tmp_path):
    vg.inspect_file(file := shutil.copyfile(STATIONS, tmp_path / "stations.csv"))
    file.write_text(file.read_text() + "New,60.17,24.94\n")
    with pytest.raises(vg.InputError, match="input"):
        cover.save(file)
