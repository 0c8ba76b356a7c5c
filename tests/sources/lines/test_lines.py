import warnings

import geopandas as gpd
import networkx as nx
import numpy as np
import pytest
from shapely import LineString, MultiLineString

import vrsp_geo as vg
from tests.support.command import run
from tests.support.outside import CASES
from tests.support.towns import at

pytestmark = pytest.mark.filterwarnings("ignore:.* has no known (one-way column|column of road classes)")

WEST_EAST, SOUTH_NORTH = [(0, 0), (100, 0), (200, 0)], [(100, -100), (100, 0), (100, 100)]


def layer(*lines, **columns):
    shapes = [LineString([(*at(*point[:2])[::-1], *point[2:]) for point in line]) for line in lines]
    return gpd.GeoDataFrame(columns, geometry=shapes, crs=4326).to_crs(32636)


def load(frame, **options):
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", ".* are cut off from the rest")
        return vg.network_from_lines(frame, **options)


def metres(frame, start, end, **options):
    router = vg.Router(vg.add_synthetic_times(load(frame, **options)), max_snap=1)
    table = vg.dispatch(router, [at(*start)], at(*end)).table
    return None if table["problem"].notna()[0] else round(table["length"][0])


def test_a_shapefile_is_a_network(tmp_path):
    assert vg.network_from_file(CASES / "roads.shp").summary.length == pytest.approx(
        gpd.read_file(CASES / "roads.shp")
        .pipe(lambda roads: roads.to_crs(roads.estimate_utm_crs()))
        .length.sum(),
        rel=0.005,
    )
    assert "Streets kept" in run("build -o", tmp_path / "a.gpkg", CASES / "roads.shp").out


@pytest.mark.parametrize("name", ["a.gpkg", "a.geojson", "a.kml", "a.csv"])
def test_any_format(tmp_path, name):
    frame = layer(WEST_EAST, SOUTH_NORTH).to_crs(4326)
    frame.to_wkt().to_csv(tmp_path / name) if name == "a.csv" else frame.to_file(
        tmp_path / name, driver="KML" if name == "a.kml" else None
    )
    summary = vg.network_from_file(tmp_path / name).summary
    assert (summary.length, summary.islands) == (pytest.approx(400, abs=0.1), 0)


@pytest.mark.parametrize(
    ("start", "joined"), [((200.8, 0), True), ((50, 1.5), True), ((50, -1.5), True), ((50, 4), False)]
)
def test_loose_ends_join_within_the_tolerance(start, joined):
    frame = layer(WEST_EAST, [start, (start[0], 300)])
    assert metres(frame, (0, 0), (start[0], 300)) == (
        pytest.approx(start[0] + 300, abs=2) if joined else None
    )
    summary = load(frame).summary
    assert (summary.gaps, summary.islands) == (0, 0) if joined else (summary.gaps, summary.islands) == (1, 1)
    assert load(frame, tolerance=5).summary.islands == 0


@pytest.mark.parametrize(
    "frame",
    [
        layer([(0, 0), (200, 0)], [(100, -100), (100, 100)]),
        layer(WEST_EAST, SOUTH_NORTH, bridge=["no", "yes"]),
        layer(WEST_EAST[:2], WEST_EAST[1:], SOUTH_NORTH[:2], SOUTH_NORTH[1:], layer=[0, 0, 1, 1]),
        layer(
            WEST_EAST[:2],
            WEST_EAST[1:],
            SOUTH_NORTH[:2],
            SOUTH_NORTH[1:],
            F_ZLEV=[0, 0, 0, 1],
            T_ZLEV=[0, 0, 1, 0],
        ),
        layer([(*point, 20) for point in WEST_EAST], [(*point, 27) for point in SOUTH_NORTH]),
        layer([(0, 0), (100, -1)], [(0, 0), (-300, 0)], [(101, -100), (101, 200)], bridge=[0, 0, 1]),
    ],
)
def test_a_bridge_is_not_joined_to_the_road_beneath(frame):
    assert load(frame).summary.islands == 1


def test_what_is_joined():
    assert metres(layer(WEST_EAST, SOUTH_NORTH), (0, 0), (100, 100)) == 200
    assert (
        metres(layer([(0, 0), (200, 0)], [(100, -100), (100, 100)]), (0, 0), (100, 100), join_crossings=True)
        == 200
    )
    assert metres(layer(WEST_EAST, SOUTH_NORTH[1:], bridge=["N", "Y"]), (0, 0), (100, 100)) == 200
    frame = layer(WEST_EAST, SOUTH_NORTH)
    assert (
        load(
            gpd.GeoDataFrame(geometry=[MultiLineString(list(frame.geometry))], crs=frame.crs)
        ).summary.islands
        == 0
    )


@pytest.mark.parametrize(
    ("codes", "options"),
    [
        (["FT", "TF", "B"], {}),
        (["F", "T", None], {}),
        (["yes", "-1", "no"], {}),
        ([1, -1, 0], {}),
        (["W", "A", "T"], {}),
        ([4, 3, 2], {"directions": {4: "forward", 3: "backward", 2: "both"}}),
    ],
)
def test_one_way_codes(codes, options):
    edges = load(
        layer(*([(0, north), (100, north)] for north in (0, 50, 100)), ONE_WAY=codes), **options
    ).edges
    assert sorted(zip(edges["osmid"], edges["reversed"], strict=True)) == [
        (1, False),
        (2, True),
        (3, False),
        (3, True),
    ]


@pytest.mark.parametrize("codes", [["T", "F"], [3, 2], ["NB", "B"]])
def test_codes_that_cannot_be_told_are_refused(codes):
    with pytest.raises(vg.InputError, match=r"is no direction.*directions="):
        load(layer(WEST_EAST, SOUTH_NORTH, oneway=codes))


def test_speeds_classes_and_names():
    frame = layer(
        WEST_EAST,
        SOUTH_NORTH,
        [(0, 0), (0, 50)],
        SPEED_MPH=[25, 0, 5],
        ROAD_CLASS=["Major Arterial", "Alley", "Trail"],
        FULLNAME=["Main St", None, "Walk"],
    )
    edges = load(frame).edges.groupby("osmid").first()
    assert (edges["highway"].tolist(), edges["name"][1], edges["maxspeed"][1]) == (
        ["primary", "service"],
        "Main St",
        pytest.approx(40.2336),
    )
    own = layer(WEST_EAST, SOUTH_NORTH, Tempo=[25, 35], Art=[1, 5])
    with (
        pytest.warns(vg.VrspWarning, match="read as mph"),
        pytest.warns(vg.VrspWarning, match=r"no known road class.*5"),
    ):
        load(own, columns={"speed": "Tempo", "class": "Art"}, classes={1: "primary"})
    assert load(own, columns={"speed": "Tempo"}, speed_unit="kph").edges["maxspeed"].max() == 35


def test_heidelberg_in_feet_gives_the_same_lengths(city, tmp_path):
    edges = city("heidelberg").network.edges.query("~(reversed & ~oneway)").reset_index()
    plain = gpd.GeoDataFrame({"oneway": np.where(edges["oneway"], "FT", "B")}, geometry=edges.geometry)
    plain.to_crs("+proj=utm +zone=32 +datum=WGS84 +units=us-ft").to_file(tmp_path / "lines.shp")
    network = vg.network_from_file(tmp_path / "lines.shp")
    router = vg.Router(network.with_times(network.edges["length"], 0))
    graph = nx.DiGraph(city("heidelberg").network.to_graph())
    nodes, random, errors = (
        sorted(max(nx.strongly_connected_components(graph), key=len)),
        np.random.default_rng(0),
        [],
    )
    for start in random.choice(nodes, 20).tolist():
        expected = nx.single_source_dijkstra_path_length(graph, start, weight="length")
        for end in random.choice(nodes, 10).tolist():
            route = router.route(*((graph.nodes[node]["y"], graph.nodes[node]["x"]) for node in (start, end)))
            errors.append(abs(route.length / expected[end] - 1))
    assert max(errors) < 0.01
