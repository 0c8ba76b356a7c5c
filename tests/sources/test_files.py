import bz2
import gzip
import json
import re

import osmium
import pytest
import shapely
from pandas.testing import assert_frame_equal

import vrsp_geo as vg
from tests.support.towns import at, osm_xml
from vrsp_geo.sources.osm import street_ways
from vrsp_geo.sources.osm.formats import elements, opl_batches, osmium_reader
from vrsp_geo.sources.osm.rules.access_rules import Rules

PBF = vg.datasets.example_file("helsinki.osm.pbf")


@pytest.fixture(scope="module")
def xml(tmp_path_factory):
    file = tmp_path_factory.mktemp("xml") / "helsinki.osm"
    with osmium.SimpleWriter(file) as writer:
        for item in osmium.FileProcessor(PBF):
            writer.add(item)
    return file.read_bytes()


def as_overpass(_):
    kinds, items = {"n": "node", "w": "way", "r": "relation"}, []
    for item in osmium.FileProcessor(PBF):
        if item.is_node():
            parts = {"lat": item.lat, "lon": item.lon}
        elif item.is_way():
            parts = {"nodes": [node.ref for node in item.nodes]}
        else:
            parts = {"members": [{"type": kinds[m.type], "ref": m.ref, "role": m.role} for m in item.members]}
        items.append({"type": kinds[item.type_str()], "id": item.id, "tags": dict(item.tags), **parts})
    return json.dumps({"elements": items[::-1]}).encode()


@pytest.mark.parametrize(
    ("name", "convert"),
    [
        ("city.osm", bytes),
        ("city.osm.gz", gzip.compress),
        ("city.osm.bz2", bz2.compress),
        ("map", lambda xml: b"\xef\xbb\xbf" + xml.replace(b"\n", b"\r\n")),
        ("blank first line.OSM", lambda xml: b"\n" + xml),
        ("reply.json", as_overpass),
    ],
)
def test_every_format_gives_the_same_network(tmp_path, xml, name, convert):
    (tmp_path / name).write_bytes(convert(xml))
    network, expected = vg.network_from_file(tmp_path / name), vg.network_from_file(PBF)
    for part in ("nodes", "edges", "places"):
        assert_frame_equal(getattr(network, part), getattr(expected, part))
    assert network.to_graph().graph["vrsp_banned"] == expected.to_graph().graph["vrsp_banned"] != "[]"


@pytest.mark.parametrize(
    ("name", "content", "cause"),
    [
        ("a.osm", lambda _: b"", "is empty"),
        ("a.osm", lambda xml: xml[:50_000], "cut off"),
        ("a.osm.gz", lambda xml: gzip.compress(xml)[:20_000], "cut off"),
        ("a.osm.bz2", lambda xml: bz2.compress(xml)[:20_000], "cut off"),
        ("a.osm.pbf", lambda _: PBF.read_bytes()[:-500], "cut off"),
        ("a.json", lambda xml: as_overpass(xml)[:9000], "cut off"),
        ("a.json", lambda _: b'{"elements": []}', "no streets"),
        ("a.json", lambda _: b'{"elements": [], "remark": "timed out"}', "partial"),
        ("a.json", lambda _: b'{"type": "FeatureCollection"}', "without any features"),
        ("a.json", lambda _: b'{"type": "Other"}', "not an Overpass reply"),
        ("a.graphml", lambda _: b"<graphml><graph><node", "cut off"),
        ("a.osm.pbf", lambda _: b"<html>Not found</html>", "web page"),
        ("a.osm", lambda _: osm_xml({}, {1: ([1, 2],)}).encode(), "not their nodes"),
        (
            "a.osm",
            lambda _: osm_xml({1: (0, 0), 2: (9, 9)}, {1: ([1, 2], {"highway": "steps"})}).encode(),
            "paths",
        ),
    ],
)
def test_bad_files_name_themselves_and_the_cause(tmp_path, xml, name, content, cause):
    (tmp_path / name).write_bytes(content(xml))
    with pytest.raises(vg.InputError, match=f"{name}.*{cause}"):
        vg.network_from_file(tmp_path / name)


def test_a_missing_file_and_a_folder(tmp_path):
    with pytest.raises(FileNotFoundError, match="does not exist"):
        vg.network_from_file(tmp_path / "gone.osm")
    with pytest.raises(vg.InputError, match="is a folder"):
        vg.network_from_file(tmp_path)


def test_a_file_from_an_editor_with_negative_ids(tmp_path):
    (tmp_path / "draft.osm").write_text(osm_xml({-1: (0, 0), 2: (100, 0)}, {-5: ([-1, 2],)}))
    assert vg.network_from_file(tmp_path / "draft.osm").summary.length == pytest.approx(100, abs=0.1)


def test_an_area_cuts_ways_out_while_reading(tmp_path, monkeypatch):
    file = tmp_path / "two.osm"
    file.write_text(
        osm_xml({1: (0, 0), 2: (100, 0), 3: (5000, 0), 4: (5100, 0)}, {1: ([1, 2],), 2: ([3, 4],)})
    )
    bbox = (*at(-10, -10)[::-1], *at(50, 10)[::-1])
    monkeypatch.setattr(elements, "MAX_SEGMENTS", 1)
    with pytest.raises(vg.InputError, match=r"more than 1 street segments.*bbox="):
        vg.network_from_file(file)
    for area in ({"bbox": bbox}, {"polygon": shapely.box(*bbox)}):
        assert vg.network_from_file(file, **area).nodes.index.tolist() == [1, 2]
    with pytest.raises(vg.InputError, match="no streets in the area"):
        vg.network_from_file(file, bbox=(1, 1, 2, 2))
    with pytest.raises(vg.InputError, match="west, south, east, north"):
        vg.network_from_file(file, bbox=bbox[::-1])


def test_a_large_file_with_too_many_roads_is_refused_before_its_nodes_are_read(monkeypatch):
    monkeypatch.setattr(osmium_reader, "_MAY_BE_TOO_LARGE", 0)
    assert vg.network_from_file(PBF).summary.streets_kept
    monkeypatch.setattr(elements, "MAX_SEGMENTS", 1000)
    monkeypatch.delattr(osmium_reader, "_OsmiumReader")
    with pytest.raises(vg.InputError, match="more than 1,000 street segments"):
        vg.network_from_file(PBF)


def test_neither_the_size_of_batches_nor_a_full_disk_changes_the_network(monkeypatch):
    def on_a_full_disk(ways, folder):
        yield next(opl_batches.opl_batches(ways, folder))
        raise OSError(28, "No space left on device")

    whole = vg.network_from_file(PBF)
    monkeypatch.setattr(opl_batches, "WAYS_PER_BATCH", 300)
    in_batches = vg.network_from_file(PBF)
    monkeypatch.setattr(osmium_reader, "opl_batches", on_a_full_disk)
    for network in (in_batches, vg.network_from_file(PBF)):
        assert network.summary == whole.summary
        for part in ("nodes", "edges", "places"):
            assert_frame_equal(getattr(network, part), getattr(whole, part))


@pytest.mark.parametrize(
    "name", ["a,b=c d", "100%20%", "x1y2,n3", "name=x,ref=y", "שדרות רוטשילד", "🚒", "@", "%"]
)
def test_any_name_is_read_as_it_is_written(tmp_path, name):
    ways = {1: ([1, 2], {"name": name, "old_name": "Old"}), 2: ([2, 3], {"ref": name, "name:en": "Other"})}
    (tmp_path / "town.osm").write_text(osm_xml({1: (0, 0), 2: (100, 0), 3: (200, 0)}, ways), "utf-8")
    assert vg.network_from_file(tmp_path / "town.osm").edges["name"].tolist() == [name] * 4


def test_a_node_off_the_globe_and_a_way_without_nodes_cut_only_themselves(tmp_path):
    text = osm_xml({1: (0, 0), 2: (100, 0), 3: (200, 0)}, {1: ([1, 2, 3, 4],), 2: ([],), 3: ([5],)})
    for extra in ("", '<node id="4" lat="95" lon="0"/>'):
        (tmp_path / "town.osm").write_text(text.replace("<way", extra + "<way", 1))
        assert vg.network_from_file(tmp_path / "town.osm").summary.length == pytest.approx(200, abs=0.1)


def test_a_file_past_the_limit_is_refused_unread(tmp_path):
    file = tmp_path / "planet.osm.pbf"
    with file.open("wb") as stream:
        stream.write(PBF.read_bytes())
        stream.truncate(osmium_reader.MAX_OSM_BYTES + 1)
    with pytest.raises(vg.InputError, match=r"larger than 0\.5 GB"):
        vg.network_from_file(file)


def test_no_tag_that_the_rules_read_is_dropped_from_a_file():
    asked = set()

    class Spy(dict):
        def get(self, key, default=None):
            return asked.add(key) or super().get(key, default)

        def __contains__(self, key):
            return asked.add(key) or super().__contains__(key)

    for kind in ("residential", "track", "footway"):
        street_ways._meaning(Spy(highway=kind), Rules.of("emergency", "engine"))
    assert {"maxspeed", "oneway", "source:maxspeed", "maxheight", "surface"} <= asked
    assert not [key for key in asked if re.fullmatch(opl_batches._UNREAD, f",{key}=")]
