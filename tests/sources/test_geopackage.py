import shutil
import sqlite3
from contextlib import closing

import networkx as nx
import pandas as pd
import pyogrio
import pytest

import vrsp_geo as vg
from tests.support.outside import ROOT
from tests.support.towns import street_points
from vrsp_geo.sources.saved import compact, geopackage
from vrsp_geo.sources.saved.contents import Contents

VERSION_1 = ROOT / "tests" / "data" / "format_1.gpkg"


SUFFIXES = [".gpkg", ".vrsp"]


def reopened(network, folder, suffix):
    vg.save_network(network, folder / f"city{suffix}")
    return vg.network_from_file(folder / f"city{suffix}")


def edited(folder, statement):
    file = shutil.copy(VERSION_1, folder / "edited.gpkg")
    with closing(sqlite3.connect(file)) as database, database:
        database.execute(statement)
    return file


@pytest.mark.parametrize("suffix", [None, *SUFFIXES])
def test_a_file_of_version_1_opens_whole(tmp_path, suffix):
    """tests/data/README.md describes the town. This file must never be written again."""
    network = vg.network_from_file(VERSION_1)
    network = reopened(network, tmp_path, suffix) if suffix else network
    router = vg.Router(network)
    measured = router.route("Station", "בית חולים")
    assert (measured.nodes, measured.mean, measured.variance) == ([1, 2, 3], 105, 17.5)
    assert (measured.percentile(50), measured.time_sources) == (105, {"survey": 1})
    assert "20 complete" in measured.basis
    assert router.route(1, 6).nodes == [1, 2, 3, 2, 6]  # The left turn is banned.
    assert "synthetic (night model" in repr(router.route(2, 6))
    assert "calibrated on 24 trips" in router.route(2, 6).basis
    assert network.edges.index[network.edges["closed"]].tolist() == [(1, 4, 0), (4, 1, 0)]
    assert network.edges.loc[(3, 7, 0), ["local", "maxspeed", "osmid"]].tolist() == [True, 10, 5]
    assert network.edges.loc[(1, 2, 0), ["name", "control"]].tolist() == ["High Street", "traffic_signals"]
    assert network.nodes.index[network.nodes["blocked"]].tolist() == [7]
    assert (network.summary.profile, network.summary.restrictions_applied, network.survey_report.matched) == (
        "car",
        1,
        2,
    )


@pytest.mark.parametrize("name", ["heidelberg", "tel_aviv"])
@pytest.mark.filterwarnings("ignore:The street nearest to")
@pytest.mark.parametrize("suffix", SUFFIXES)
def test_a_reopened_city_gives_identical_routes(tmp_path, monkeypatch, city, name, suffix):
    for writer in (compact, geopackage):
        monkeypatch.setattr(writer, "_ROWS", 3000)
    router = city(name)
    again = vg.Router(reopened(router.network, tmp_path, suffix))
    for part in ("nodes", "edges"):
        pd.testing.assert_frame_equal(getattr(again.network, part), getattr(router.network, part))
    assert again.network.places.to_json() == router.network.places.to_json()
    assert again.network.summary == router.network.summary
    points = street_points(router.network, 25, 2)
    pd.testing.assert_frame_equal(
        *(vg.travel_time_matrix(one, points, max_std=90) for one in (again, router)), check_exact=True
    )
    assert again.front(*points[:2]) == router.front(*points[:2])


@pytest.mark.parametrize("suffix", SUFFIXES)
def test_ids_of_any_kind_and_no_coordinates(tmp_path, suffix):
    graph = nx.MultiDiGraph()
    nx.add_path(graph, [1, "1", (0, "a"), "=x"], travel_time=2, travel_time_var=1)
    route = vg.Router(reopened(vg.network_from_graph(graph), tmp_path, suffix)).route(1, "=x")
    assert (route.nodes, route.mean) == ([1, "1", (0, "a"), "=x"], 6)


def test_gdal_reads_the_layers(tmp_path, helsinki):
    vg.save_network(helsinki.network, tmp_path / "city.gpkg")
    assert (
        dict(pyogrio.list_layers(tmp_path / "city.gpkg")).items()
        >= {"edges": "LineString", "nodes": "Point"}.items()
    )
    assert pyogrio.read_dataframe(tmp_path / "city.gpkg", "edges").crs == "EPSG:4326"


@pytest.mark.parametrize(
    ("fault", "raised"), [(KeyboardInterrupt(), KeyboardInterrupt), (OSError(28, "Disk full"), vg.InputError)]
)
def test_an_interrupted_save_leaves_the_old_file_whole(tmp_path, monkeypatch, helsinki, fault, raised):
    file, write = shutil.copy(VERSION_1, tmp_path / "city.gpkg"), pyogrio.write_dataframe

    def fail_midway(*args, layer, **options):
        if layer == "places":
            raise fault
        write(*args, layer=layer, **options)

    monkeypatch.setattr(pyogrio, "write_dataframe", fail_midway)
    with pytest.raises(raised):
        vg.save_network(helsinki.network, file)
    assert file.read_bytes() == VERSION_1.read_bytes()
    assert list(tmp_path.iterdir()) == [file]


@pytest.mark.parametrize("suffix", SUFFIXES)
def test_ctrl_c_between_two_pieces_leaves_nothing(tmp_path, monkeypatch, helsinki, suffix):
    def nodes(self, rows, whole=Contents.nodes):
        if rows.start:
            raise KeyboardInterrupt
        return whole(self, rows)

    for writer in (compact, geopackage):
        monkeypatch.setattr(writer, "_ROWS", 1000)
    monkeypatch.setattr(Contents, "nodes", nodes)
    with pytest.raises(KeyboardInterrupt):
        vg.save_network(helsinki.network, tmp_path / f"city{suffix}")
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize(
    ("statement", "cause"),
    [
        ("UPDATE vrsp_geo SET value = '5' WHERE name = 'format_version'", "version 5.*upgrade"),
        ("DROP TABLE vrsp_geo", "not written by save_network"),
        ("DELETE FROM edges WHERE fid = 3", "added or removed"),
        ("UPDATE survey_runs SET seconds = x'00'", "damaged"),
    ],
)
def test_files_that_cannot_be_opened(tmp_path, statement, cause):
    with pytest.raises(vg.InputError, match=cause):
        vg.network_from_file(edited(tmp_path, statement))


def test_a_cut_off_file_and_another_profile(tmp_path):
    (tmp_path / "cut.gpkg").write_bytes(VERSION_1.read_bytes()[:30_000])
    with pytest.raises(vg.InputError, match="cut off"):
        vg.network_from_file(tmp_path / "cut.gpkg")
    with pytest.raises(vg.InputError, match="built for the car profile"):
        vg.network_from_file(VERSION_1, profile="emergency")


@pytest.mark.parametrize("suffix", [None, *SUFFIXES])
def test_a_file_of_version_2_opens_whole(tmp_path, suffix):
    """tests/data/README.md describes the town. This file must never be written again."""
    network = vg.network_from_file(VERSION_1.with_name("format_2.gpkg"))
    network = reopened(network, tmp_path, suffix) if suffix else network
    router = vg.Router(network)
    route = router.route("Station", 3)
    assert route.mean - route.overhead == pytest.approx(102.1, abs=0.05)
    assert (route.overhead, route.percentile(90)) == pytest.approx(
        (135.84, 315.88), abs=0.01
    )  # as when saved
    assert router.route(1, 4).nodes == [1, 2, 3, 2, 4]
    assert route.to_gdf()[["bridge", "traversals"]].to_numpy().tolist() == [[True, 30], [False, 30]]
    assert (network.calibration.trips, network.summary.vehicle) == (30, "3.3 m high, 2.5 m wide, 18 t")
