"""The .vrsp file. What it shares with the GeoPackage is in test_geopackage.py."""

import io
import json
import shutil
import zipfile

import numpy as np
import pandas as pd
import pytest

import vrsp_geo as vg
from tests.support.command import run
from tests.support.outside import ROOT
from vrsp_geo.basics.internals import inner
from vrsp_geo.routing import contraction_store
from vrsp_geo.solvers.contraction.plain_arrays import as_arrays, from_arrays

VERSION_3 = ROOT / "tests" / "data" / "format_3.vrsp"


def rewritten(folder, name, change):
    """Return a copy of the saved town in which one part is changed, with checksums to match."""
    with zipfile.ZipFile(VERSION_3) as old, zipfile.ZipFile(folder / "edited.vrsp", "w") as new:
        for member in old.namelist():
            if (data := change(old.read(member)) if member == name else old.read(member)) is not None:
                new.writestr(member, data)
    return folder / "edited.vrsp"


def with_columns(**columns):
    return lambda data: pd.read_parquet(io.BytesIO(data)).assign(**columns).to_parquet()


def test_a_file_of_version_3_opens_whole():
    """tests/data/README.md describes the town. This file must never be written again."""
    network = vg.network_from_file(VERSION_3)
    router = vg.Router(network)
    measured = router.route("Station", "בית חולים")
    assert (measured.nodes, measured.mean, measured.variance, measured.percentile(50)) == (
        [1, 2, 3],
        105,
        17.5,
        105,
    )
    assert router.route(1, 6).nodes == [1, 2, 3, 2, 6]  # The left turn is banned.
    assert network.edges.index[network.edges["closed"]].tolist() == [(1, 4, 0), (4, 1, 0)]
    assert network.edges.loc[(1, 2, 0), ["name", "control"]].tolist() == ["High Street", "traffic_signals"]
    assert (network.calibration.trips, network.survey_report.matched) == (24, 2)


def test_it_opens_ready_to_route_whatever_is_then_added(tmp_path, monkeypatch, helsinki):
    vg.save_network(vg.datasets.helsinki(), tmp_path / "streets.vrsp")
    monkeypatch.delattr(contraction_store, "contract")
    network = vg.add_synthetic_times(vg.network_from_file(tmp_path / "streets.vrsp"), "pm_peak")
    network = vg.add_places(network, pd.DataFrame({"name": ["Here"], "lat": [60.165], "lon": [24.945]}))
    assert (
        vg.Router(network).route("Here", (60.17, 24.944)).edges
        == helsinki.route((60.165, 24.945), (60.17, 24.944)).edges
    )


def test_a_contraction_of_other_roads_or_of_another_release_is_made_anew(tmp_path, monkeypatch):
    made, contract = [], contraction_store.contract
    monkeypatch.setattr(contraction_store, "contract", lambda *args: made.append(1) or contract(*args))
    walled = rewritten(tmp_path, "nodes.parquet", with_columns(blocked=lambda nodes: nodes["osmid"] == 2))
    with pytest.raises(vg.NoRouteError):
        vg.Router(vg.network_from_file(walled)).route(1, 3)
    monkeypatch.setattr(contraction_store, "_METHOD", contraction_store._METHOD + 1)
    assert vg.Router(vg.network_from_file(VERSION_3)).route(1, 3).mean == 105
    assert len(made) == 2


def test_no_array_of_a_contraction_may_point_outside(helsinki):
    arrays, edges = as_arrays(inner(helsinki).solver.topology), len(helsinki.network.edges)
    assert from_arrays(arrays, edges).size == arrays["states"][0]
    for name, array in arrays.items():
        wrong = [array[:-1], *(np.append(array[:-1], np.int32(value)) for value in (-2, 2**30))]
        assert [from_arrays(arrays | {name: one}, edges) for one in wrong] == [None] * 3, name


def test_any_damage_is_refused_or_changes_nothing(tmp_path):
    data, random, refused = VERSION_3.read_bytes(), np.random.default_rng(0), 0
    whole = vg.network_from_file(VERSION_3)
    places = [*range(0, 60, 4), *random.integers(len(data), size=60), *range(len(data) - 400, len(data), 7)]
    for at in places:
        (file := tmp_path / "town.vrsp").write_bytes(data[:at] + bytes([data[at] ^ 0x41]) + data[at + 1 :])
        try:
            network = vg.network_from_file(file)
        except vg.InputError as error:
            assert "town.vrsp is damaged" in str(error)
            refused += 1
        else:
            pd.testing.assert_frame_equal(network.edges, whole.edges)
    assert refused > len(places) / 2
    for size in (1, 20, 50, len(data) // 2, len(data) - 1):
        file.write_bytes(data[:size])
        with pytest.raises(vg.InputError, match="damaged, cut off"):
            vg.network_from_file(file)


@pytest.mark.parametrize(
    ("name", "change", "cause"),
    [
        ("vrsp_geo.json", lambda data: json.dumps({"format_version": 5}), "version 5.*upgrade"),
        ("survey_runs/1", lambda data: None, "a part of it is missing"),
        ("edges.parquet", with_columns(head=99), "a node or an edge that it doesn't hold"),
        ("edges.parquet", with_columns(travel_time=-1.0), "negative"),
        ("banned_turns.parquet", with_columns(edge=-1), "a node or an edge that it doesn't hold"),
    ],
)
def test_files_that_cannot_be_opened(tmp_path, name, change, cause):
    with pytest.raises(vg.InputError, match=cause):
        vg.network_from_file(rewritten(tmp_path, name, change))


@pytest.mark.parametrize("name", ["TOWN.VRSP", "town.zip", "town", "town!;1.vrsp"])
def test_its_name_does_not_matter(tmp_path, name):
    assert len(vg.network_from_file(shutil.copy(VERSION_3, tmp_path / name)).closures) == 1


def test_the_command_saves_it_and_updates_it_but_never_replaces_another_input(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    shutil.copy(ROOT / "tests" / "cases" / "tunnel.osm", "source.vrsp")
    assert "never replaced" in run("build source.vrsp -o source.vrsp", code=1).err
    run("build source.vrsp -o town.vrsp")
    run("build town.vrsp --turnout 1min -o town.vrsp")
    assert vg.network_from_file("town.vrsp").timed_from == "alarm"


def test_streets_without_times_go_from_one_format_to_the_other(tmp_path):
    network = whole = vg.datasets.helsinki()
    for name in ("a.vrsp", "b.gpkg", "c.vrsp"):
        vg.save_network(network, tmp_path / name)
        network = vg.network_from_file(tmp_path / name)
    pd.testing.assert_frame_equal(network.edges, whole.edges)


def test_it_is_not_taken_for_a_workbook(helsinki):
    with pytest.raises(vg.InputError, match=r"is a saved network.*network_from_file"):
        vg.coverage(helsinki, VERSION_3)
