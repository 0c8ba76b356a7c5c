"""Water, parks, railways and districts, from a file or a download. Expected areas are worked out on paper."""

import json

import geopandas as gpd
import pytest
import shapely

import vrsp_geo as vg
from tests.support.servers import Reply
from tests.support.towns import at, osm_xml
from vrsp_geo.basics.internals import inner

STREET = {1: (0, 0), 2: (500, 0), 3: (1000, 0), 4: (1000, 1000)}
BOX = (34.76, 32.06, 34.80, 32.10)


def square(first, west, south, side):
    corners = [(west, south), (west + side, south), (west + side, south + side), (west, south + side)]
    return dict(enumerate(corners, first))


def unpaved(**tags):
    return {"highway": None, **tags}


def read(folder, nodes, ways, relations=(), **options):
    (folder / "town.osm").write_text(
        osm_xml(STREET | nodes, {1: ([1, 2, 3, 4],), **ways}, relations), "utf-8"
    )
    return vg.network_from_file(folder / "town.osm", **options)


def features(network):
    """Return the kind and the name of each, with its hectares or its metres."""
    streets = inner(network).streets
    shapes = streets.plane.flatten(streets.base_map.shape)
    sizes = [round(shape.area / 1e4) or round(shape.length) for shape in shapes]
    return sorted(zip(streets.base_map.kind, map(str, streets.base_map.name), sizes, strict=True))


def is_sea(network, east, north):
    base = inner(network).streets.base_map
    return bool(shapely.contains_xy(base.shape[base.kind == "sea"], *at(east, north)[::-1]).any())


@pytest.fixture
def town(tmp_path):
    nodes = square(10, 0, 100, 200) | square(20, 300, 100, 400) | square(30, 400, 200, 100)
    nodes[40] = (500, 800, {"place": "suburb", "name": "רמת אביב"})
    ways = {
        2: ([10, 11, 12, 13, 10], unpaved(leisure="park", name="The Green")),
        3: ([20, 21, 22], unpaved()),
        4: ([20, 23, 22], unpaved()),
        5: ([30, 31, 32, 33, 30], unpaved()),
        6: ([10, 11, 99, 20, 21], unpaved(railway="rail")),  # The extract lacks node 99.
        7: ([12, 13], unpaved(railway="rail", tunnel="yes")),
        8: ([11, 12], unpaved(waterway="river")),
        9: ([10, 11, 12], unpaved(natural="wood")),  # It isn't closed.
    }
    members = [("way", 3, "outer"), ("way", 4, "outer"), ("way", 5, "inner"), ("way", 98, "inner")]
    return nodes, ways, [({"type": "multipolygon", "natural": "water", "name": "Ring Lake"}, members)]


TOWN = [
    ("district", "רמת אביב", 0),
    ("park", "The Green", 4),
    ("railway", "None", 200),
    ("railway", "None", 400),
    ("river", "None", 200),
    ("water", "Ring Lake", 15),
]


@pytest.mark.parametrize("suffix", [None, ".vrsp", ".gpkg"])
def test_features_are_read_and_saved(tmp_path, town, suffix):
    network = vg.add_synthetic_times(read(tmp_path, *town))
    for _ in range(2 if suffix else 0):
        vg.save_network(network, tmp_path / f"town{suffix}")
        network = vg.network_from_file(tmp_path / f"town{suffix}")
    assert features(network) == TOWN
    assert len(network.edges) == 6


def test_an_area_keeps_the_features_that_reach_into_it(tmp_path, town):
    west_of_the_lake = (*at(-50, -50)[::-1], *at(100, 350)[::-1])
    assert [kind for kind, *_ in features(read(tmp_path, *town, bbox=west_of_the_lake))] == [
        "park",
        "railway",
        "railway",
    ]


@pytest.mark.parametrize("reach", [0, 5000])
def test_the_sea_lies_to_the_right_of_the_coast_however_it_is_cut(tmp_path, reach):
    nodes = {10: (-reach, -100), 11: (500, -100), 12: (1000 + reach, -100)} | square(20, 400, -250, 100)
    coast = unpaved(natural="coastline")
    network = read(
        tmp_path, nodes, {2: ([11, 12], coast), 3: ([10, 11], coast), 4: ([20, 21, 22, 23, 20], coast)}
    )
    spots = {"offshore": (200, -200), "on the island": (450, -200), "inland": (200, 500)}
    assert [name for name, spot in spots.items() if is_sea(network, *spot)] == ["offshore"]


def test_an_inlet_is_not_invented_beyond_the_map(tmp_path):
    nodes = {10: (300, 1000), 11: (300, 500), 12: (200, 500), 13: (200, 1000)}
    network = read(tmp_path, nodes, {2: ([10, 11, 12, 13], unpaved(natural="coastline"))})
    assert [is_sea(network, 250, north) for north in (400, 900, 1100)] == [False, True, False]


def test_a_coast_that_would_flood_the_streets_leaves_them_dry(tmp_path):
    network = read(
        tmp_path, {10: (-900, -100), 11: (1900, -100)}, {2: ([11, 10], unpaved(natural="coastline"))}
    )
    assert features(network) == []


def test_real_waters(data):
    """Rutland Water covers 11 to 13 km², and Fort McHenry has the harbour to its east."""
    rutland = features(vg.network_from_file(data / "osm" / "rutland.osm.pbf"))
    assert 1000 < max(size for _, name, size in rutland if name == "Rutland Water") < 1300
    base = inner(vg.network_from_file(data / "osm" / "baltimore.osm.pbf")).streets.base_map
    sea = shapely.union_all(base.shape[base.kind == "sea"])
    assert shapely.contains_xy(sea, [-76.575, -76.5799], [39.2632, 39.2632]).tolist() == [True, False]


def test_a_download_asks_for_them_apart_and_reads_their_own_geometry(server):
    corners = [(34.77, 32.08), (34.78, 32.08), (34.78, 32.09), (34.77, 32.08)]
    ring = [{"lon": lon, "lat": lat} for lon, lat in corners]
    members = [{"type": "way", "ref": 2, "role": "outer", "geometry": ring}]
    elements = [
        {"type": "way", "id": 1, "nodes": [1, 2, 3, 1], "geometry": ring, "tags": {"leisure": "park"}},
        {
            "type": "relation",
            "id": 1,
            "members": members,
            "tags": {"type": "multipolygon", "natural": "wood"},
        },
        {"type": "node", "id": 9, "lon": 34.78, "lat": 32.08, "tags": {"place": "city", "name": "Tel Aviv"}},
    ]
    server.replies["scenery"] = [Reply(json.dumps({"elements": elements}).encode())]
    assert features(vg.network_from_bbox(BOX)) == [
        ("park", "None", 52),
        ("town", "Tel Aviv", 0),
        ("wood", "None", 52),
    ]
    assert all(word in server.seen[-1].query for word in ('wr["leisure"', "rail", "suburb", "out geom"))


@pytest.mark.parametrize(
    "reply",
    [
        Reply(status=504),
        Reply(b'{"elements": [], "remark": "timed out"}'),
        Reply(b'{"elements": [{"type": "way"}, 7]}'),
    ],
)
def test_the_streets_load_though_that_part_of_a_download_fails(server, reply):
    server.replies["scenery"] = [reply]
    with pytest.warns(vg.VrspWarning, match="streets are complete, but their maps will show no water"):
        network = vg.network_from_bbox(BOX)
    assert len(network.edges) > 1000
    assert features(network) == []


def test_an_island_whose_lake_is_cut_off_is_no_lake(tmp_path):
    nodes = square(10, -900, -900, 3000) | square(20, -100, -100, 1200)
    ways = {2: ([10, 11, 12], unpaved()), 3: ([20, 21, 22, 23, 20], unpaved())}
    lake = {"type": "multipolygon", "natural": "water"}, [("way", 2, "outer"), ("way", 3, "inner")]
    assert features(read(tmp_path, nodes, ways, [lake])) == []


def test_an_area_keeps_what_surrounds_or_crosses_it_without_a_node_inside(tmp_path):
    nodes = square(10, -1000, -1000, 3000) | square(20, -500, -500, 2000) | {30: (-900, 500), 31: (1900, 500)}
    ways = {
        2: ([10, 11, 12], unpaved()),
        3: ([12, 13, 10], unpaved()),
        4: ([20, 21, 22, 23, 20], unpaved(leisure="park")),
        5: ([30, 31], unpaved(waterway="river")),
    }
    wood = {"type": "multipolygon", "natural": "wood"}, [("way", 2, "outer"), ("way", 3, "outer")]
    cut = read(tmp_path, nodes, ways, [wood], bbox=(*at(-50, -50)[::-1], *at(1050, 1050)[::-1]))
    assert [kind for kind, *_ in features(cut)] == ["park", "river", "wood"]


def test_the_layer_may_be_edited_in_a_gis(tmp_path, town):
    vg.save_network(read(tmp_path, *town), file := tmp_path / "town.gpkg")
    layer = gpd.read_file(file, layer="base_map")
    layer.to_crs(3857).to_file(file, layer="base_map")
    assert features(vg.network_from_file(file)) == TOWN
    layer.drop(columns="name").to_file(file, layer="base_map")
    assert features(vg.network_from_file(file)) == [(kind, "None", size) for kind, _, size in TOWN]
    layer.drop(columns="kind").to_file(file, layer="base_map")
    with pytest.warns(vg.VrspWarning, match="lacks its column kind"):
        assert features(vg.network_from_file(file)) == []


def test_a_user_s_own_layer_of_that_name_is_neither_read_nor_replaced(tmp_path):
    vg.save_network(read(tmp_path, {}, {}), file := tmp_path / "town.gpkg")
    gpd.GeoDataFrame({"kind": ["park"]}, geometry=[shapely.box(0, 0, 1, 1)], crs=4326).to_file(
        file, layer="base_map"
    )
    network = vg.network_from_file(file)
    assert features(network) == []
    with pytest.raises(vg.InputError, match="Can't write"):
        vg.save_network(network, file)
    assert len(gpd.read_file(file, layer="base_map")) == 1
