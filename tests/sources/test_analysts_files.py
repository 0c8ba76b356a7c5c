"""Edge tables, edited OSM files, and saving beside other programs."""

import json
import shutil
import sqlite3
import warnings
from contextlib import closing
from functools import partial

import geopandas as gpd
import osmium
import osmnx as ox
import pandas as pd
import pytest

import vrsp_geo as vg
from tests.support.outside import CASES, ROOT
from tests.support.towns import case, two_roads
from vrsp_geo.sources.osm.formats import osmium_reader

HELSINKI = vg.datasets.example_file("helsinki.osm.pbf")


def test_josms_deletions_and_new_objects():
    router = case("josm.osm")
    assert sorted(router.network.places["name"]) == ["New node", "New outline"]
    assert router.route(1, 3).length == pytest.approx(800, abs=1)


@pytest.mark.parametrize("name", ["history.osh", "renamed.osm"])
def test_a_history_file_is_refused_by_name(tmp_path, name):
    with pytest.raises(vg.InputError, match="is a history file"):
        vg.network_from_file(shutil.copy(CASES / "history.osh", tmp_path / name))


def test_a_partial_xml_reply_is_refused(tmp_path):
    text = (
        (CASES / "mud.osm")
        .read_text()
        .replace("</osm>", "<remark> runtime error: Query timed out </remark></osm>")
    )
    (tmp_path / "a.osm").write_text(text)
    with pytest.raises(vg.InputError, match=r"partial Overpass reply.*timed out"):
        vg.network_from_file(tmp_path / "a.osm")


@pytest.mark.parametrize("kind", ["osm", "pbf"])
def test_locations_on_ways(tmp_path, kind):
    with osmium.SimpleWriter(
        osmium.io.File(str(tmp_path / f"a.{kind}"), f"{kind},locations_on_ways=true")
    ) as writer:
        for item in osmium.FileProcessor(CASES / "mud.osm").with_locations():
            if item.is_way():
                writer.add_way(item)
    assert vg.network_from_file(tmp_path / f"a.{kind}").summary.length == pytest.approx(800, abs=1)


@pytest.mark.parametrize("narrow", [False, True])
def test_a_path_that_is_not_ascii(tmp_path, monkeypatch, helsinki, narrow):
    monkeypatch.setattr(osmium_reader, "NARROW_PATHS", narrow)
    (folder := tmp_path / "כיבוי ä!#%20;").mkdir()
    vg.save_network(vg.network_from_file(shutil.copy(HELSINKI, folder)), folder / "עיר.gpkg")
    assert len(vg.network_from_file(folder / "עיר.gpkg").edges) == len(helsinki.network.edges)


def test_several_limits_on_a_simplified_edge():
    with pytest.warns(vg.VrspWarning, match="several speed limits"):
        network = vg.network_from_graph(ox.graph_from_xml(CASES / "merged_speeds.osm"))
    assert vg.Router(vg.add_synthetic_times(network, "night")).route(1, 3).mean == pytest.approx(
        5048 * 3.6 / 60, abs=1
    )


@pytest.mark.parametrize(
    ("change", "cure"),
    [
        (lambda edges: edges, "'length_m' is used"),
        (lambda edges: edges.drop(columns="length_m"), "measured from the coordinates"),
        (lambda edges: edges.drop(columns="length_m").assign(length=1000), "read as feet"),
    ],
)
def test_a_length_that_contradicts_the_coordinates(change, cure):
    with pytest.warns(vg.VrspWarning, match=cure):
        network = vg.network_from_edges(
            change(pd.read_csv(CASES / "degrees_edges.csv")), CASES / "degrees_nodes.csv"
        )
    route = vg.Router(vg.add_synthetic_times(network, "night")).route(1, 3)
    assert (route.length, route.mean) == pytest.approx((610, 73), abs=1)


def test_a_layer_of_edges_in_feet(tmp_path):
    edges = two_roads(tmp_path).edges[["geometry"]].to_crs("+proj=utm +zone=36 +units=ft")
    with pytest.warns(vg.VrspWarning, match="read as feet"):
        assert vg.network_from_edges(edges.assign(length=edges.length)).summary.length == pytest.approx(
            2600, rel=0.01
        )


def test_reverse_cost_and_oneway():
    table = pd.read_csv(CASES / "reverse_cost.csv")

    def back(edges, **options):
        return vg.Router(vg.network_from_edges(edges, **options)).route(2, 1).mean

    assert back(CASES / "reverse_cost.csv", columns={"travel_time": "cost"}) == back(table) == 10
    assert back(table.drop(columns="reverse_cost")) == 10
    assert back(table.drop(columns="oneway").assign(reverse_cost=[25, 10, 100])) == 25
    assert back(table.drop(columns="oneway").assign(reverse_cost=[-1, 10, 100])) == 110
    assert back(table.assign(oneway="yes")) == 110


def test_osrms_speed_file_closes_at_zero_and_its_last_row_wins(tmp_path):
    (tmp_path / "speeds.csv").write_text("1,2,18\n1,2,36\n2,3,50\n2,3,0\n")
    edges = vg.add_survey_times(two_roads(tmp_path), tmp_path / "speeds.csv").edges
    assert edges.loc[(1, 2, 0), "travel_time"] == pytest.approx(50, rel=1e-3)
    assert edges.index[edges["closed"]].tolist() == [(2, 3, 0)]


def sorted_in_geopandas(file, by):
    with warnings.catch_warnings(action="ignore"):
        gpd.read_file(file, layer="edges").sort_values(by, ascending=False).to_file(file, layer="edges")


def test_sorting_the_edges_keeps_the_turn_bans(helsinki, tmp_path):
    def bans(network):
        return sorted(json.loads(network.to_graph().graph["vrsp_banned"]))

    vg.save_network(helsinki.network, tmp_path / "a.gpkg")
    sorted_in_geopandas(tmp_path / "a.gpkg", "length")
    assert bans(vg.network_from_file(tmp_path / "a.gpkg")) == bans(helsinki.network) != []


def test_a_sorted_version_1_file_is_refused(tmp_path):
    file = shutil.copy(ROOT / "tests" / "data" / "format_1.gpkg", tmp_path)
    sorted_in_geopandas(file, "u")
    with pytest.raises(vg.InputError, match=r"another order.*turn bans"):
        vg.network_from_file(file)


@pytest.fixture(params=["network", "coverage"])
def save(request, tmp_path):
    network = two_roads(tmp_path)
    return (
        partial(vg.save_network, network)
        if request.param == "network"
        else vg.coverage(vg.Router(network), [1]).save
    )


def test_a_file_that_is_being_edited_is_left_alone(save, tmp_path):
    save(file := tmp_path / "city.gpkg")
    with closing(sqlite3.connect(file, isolation_level=None)) as qgis:
        qgis.execute("PRAGMA journal_mode = WAL")
        qgis.execute("CREATE TABLE mine AS SELECT 7")
        with pytest.raises(vg.InputError, match="has it open"):
            save(file)
        assert qgis.execute("SELECT * FROM mine").fetchall() == [(7,)]
        left_by_a_crash = (tmp_path / "city.gpkg-wal").read_bytes()
    (tmp_path / "city.gpkg-wal").write_bytes(left_by_a_crash)
    with pytest.raises(vg.InputError, match="didn't write \\('mine'\\)"):
        save(file)
    save(file, overwrite=True)
    with closing(sqlite3.connect(file)) as database:
        assert database.execute("PRAGMA integrity_check").fetchall() == [("ok",)]
        assert not database.execute("SELECT 1 FROM sqlite_master WHERE name = 'mine'").fetchall()


@pytest.mark.parametrize("name", ["new!city.gpkg", "city.gpkg;2.gpkg", "a!b/city.gpkg"])
def test_marks_in_a_name_harm_no_other_file(save, tmp_path, monkeypatch, name):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "a!b").mkdir()
    (tmp_path / "city.gpkg").write_text("mine")
    save(name)
    assert ((tmp_path / "city.gpkg").read_text(), (tmp_path / name).read_bytes()[:6]) == ("mine", b"SQLite")
