"""Road layers as their makers publish them. The short link gives 499 m, and the way round 1,300 m."""

import json

import geopandas as gpd
import pandas as pd
import pytest
import shapely

import vrsp_geo as vg
from tests.support.command import run
from tests.support.outside import CASES
from tests.support.reading import with_warnings

LINES = CASES / "lines"
WEST, EAST = (40.0, -100.0005855), (40.0, -99.9947303)
NO_OTHERS = {"oneway": None, "class": None}


def read(source, **options):
    if isinstance(source, str):
        return with_warnings(vg.network_from_file, LINES / source, **options)
    return with_warnings(vg.network_from_lines, source, **options)


def metres(network, start=WEST, end=EAST):
    return pytest.approx(vg.Router(vg.add_synthetic_times(network)).route(start, end).length, rel=0.005)


def six_streets(**columns):
    """The second is the short link."""
    return gpd.read_file(LINES / "oneway_sens.geojson")[["geometry"]].assign(**columns)


@pytest.mark.parametrize(
    "name",
    [
        *(f"oneway_{kind}.geojson" for kind in ("direction", "sens", "012", "tofrom")),
        "class_unfound_type.geojson",
        "gmns_link.csv",
        "overture_lists.geojson",
    ],
)
def test_the_short_link_is_not_driven(name):
    assert metres(read(name)[0]) == 1300


def test_a_guess_names_its_column_and_its_option():
    assert "'2' under 'ONEWAY' was taken to mean 'backward'" in read("oneway_012.geojson")[1]
    assert "columns={'class': 'TYPE'}" in read("class_unfound_type.geojson")[1]
    assert read("class_unfound_type.geojson", columns={"class": "TYPE", "oneway": None})[1] == ""
    assert read("oneway_direction.geojson", columns={"class": None})[1] == ""
    assert read("overture_lists.geojson")[1] == ""


@pytest.mark.parametrize("codes", [("x1", "x2"), (0, -1), ("Kyllä", "Ei")])
def test_codes_that_no_role_claimed_may_be_the_one_way_column(codes):
    frame = six_streets(Q7=[codes[0], codes[1], *[codes[0]] * 4], highway="residential")
    assert "every street is two-way. It may be 'Q7'" in read(frame)[1]
    network, said = read(frame, directions=dict(zip(codes, ("both", "backward"), strict=True)))
    assert (metres(network), said) == (1300, "")


def test_a_flag_gives_way_to_the_column_with_the_direction():
    frame = six_streets(ONEWAY=list("NYNNNN"), FLOW=["B", "TF", *"BBBB"], highway="residential")
    network, said = read(frame)
    assert (metres(network), "'FLOW' was taken for oneway" in said) == (1300, True)


def test_n_means_no_entry_only_where_it_is_the_exception():
    assert read("oneway_n_and_blank.geojson")[0].summary.streets_kept == 6
    assert metres(read(six_streets(ONEWAY=[None, "N", None, None, "FT", None]))[0]) == 1300


def test_classes_in_another_language_are_named_and_can_be_explained():
    assert "counts as a road. It may be 'nature'" in read("class_unfound_stairs.geojson")[1]
    assert metres(read("class_unfound_stairs.geojson", classes={"Escalier": "steps"})[0]) == 1300


@pytest.mark.parametrize(("name", "road"), [("limited_access", "motorway"), ("trailer_park", "road")])
def test_a_class_goes_by_whole_words(name, road):
    assert set(read(f"class_{name}.geojson")[0].edges.query("osmid == 2")["highway"]) == {road}


def test_the_ending_of_a_name_is_no_class():
    frame = six_streets(NAME=["Elm", "Oak", *["Elm"] * 4], ROAD_TYPE=["St", "Trail", "Ave", "St", "St", "St"])
    network = read(frame)[0]
    assert (metres(network), set(network.edges["name"])) == (499, {"Elm St", "Oak Trail", "Elm Ave"})


def test_the_full_name_is_used():
    assert metres(vg.close_streets(read("name_without_type.geojson")[0], "Oak St")) == 1300


def test_a_speed_unit_is_assumed_by_the_place_and_with_a_warning():
    network, said = read("speed_mph_tens.geojson", columns=NO_OTHERS)
    assert network.edges["maxspeed"].min() == pytest.approx(48.28, abs=0.01)
    assert "speed_unit='mph'" in said
    in_spain = gpd.read_file(LINES / "speed_mph_tens.geojson").assign(geometry=lambda one: one.translate(96))
    network, said = read(in_spain, columns=NO_OTHERS)
    assert (network.edges["maxspeed"].min(), "speed_unit='kph'" in said) == (30, True)


def test_gmns_goes_by_its_directions_uses_and_own_files(tmp_path):
    assert metres(read("gmns_link_plain.csv")[0], 1, 4) == 500
    links = pd.read_csv(LINES / "gmns_link.csv")
    lines = shapely.from_wkt(links.pop("geometry"))
    starts = shapely.get_coordinates(shapely.get_point(lines, 0))
    nodes = pd.DataFrame(starts, links["from_node_id"].rename("node_id"), ["x_coord", "y_coord"])
    nodes.drop_duplicates().to_csv(tmp_path / "node.csv")
    miles = gpd.GeoSeries(lines, crs=4326).to_crs(32614).length / 1609.344
    links.assign(length=miles).to_csv(tmp_path / "link.csv", index=False)
    (tmp_path / "config.csv").write_text("dataset_name,long_length,speed,crs\ntown,mile,kph,EPSG:4326\n")
    network = vg.network_from_file(tmp_path / "link.csv")
    assert (metres(network), set(network.edges["maxspeed"])) == (1300, {40})


DENIED = {"access_type": "denied"}


@pytest.mark.parametrize("suffix", [".geojson", ".parquet"])
@pytest.mark.parametrize(
    ("rules", "there", "back"),
    [
        ([DENIED | {"when": {"heading": "backward"}}], 499, 1300),
        ([DENIED | {"when": {"heading": "forward"}, "between": [0.4, 0.6]}], 1300, 499),
        ([DENIED | {"when": {"mode": ["bicycle"]}}], 499, 499),
        ([DENIED | {"when": {"during": "Su 10:00-12:00"}}], 499, 499),
        ([DENIED | {"when": {"mode": ["motor_vehicle"]}}], 1300, 1300),
        ([DENIED, {"access_type": "allowed", "when": {"mode": ["emergency"]}}], 499, 499),
        (
            [
                DENIED | {"when": {"heading": "forward"}},
                {"access_type": "allowed", "when": {"mode": ["car"]}},
            ],
            1300,
            499,
        ),
    ],
)
def test_overture_s_rules(tmp_path, suffix, rules, there, back):
    layer = json.loads((LINES / "overture_lists.geojson").read_text())
    layer["features"][1]["properties"].update(access_restrictions=rules, names={"primary": "Oak St"})
    (file := tmp_path / "segments.geojson").write_text(json.dumps(layer))
    if suffix == ".parquet":
        gpd.GeoDataFrame.from_features(layer, 4326).to_parquet(file := file.with_suffix(suffix))
    network = vg.network_from_file(file)
    assert (metres(network), metres(network, EAST, WEST)) == (there, back)
    assert network.edges["maxspeed"].tolist() == pytest.approx([40.2336] * len(network.edges))


@pytest.mark.parametrize("name", ["plain_geoparquet.parquet", "rail_before_roads.zip"])
def test_the_roads_are_read(name):
    network, said = read(name)
    assert (network.summary.streets_kept, metres(network), "layer=" in said) == (7, 499, False)


def test_a_motorway_is_left_only_by_its_ramp():
    ends = (40.0, -100.0175656), (40.0018012, -100.0)
    network, said = read("planar_overpass.geojson")
    assert (metres(network, *ends), "taken for bridges" in said) == (5800, True)
    assert metres(read("planar_overpass.geojson", join_crossings=True)[0], *ends) == 1697


@pytest.mark.parametrize("stray", [(0, 0), (40.0, -100.0), (-10.0, 40.0), (float("inf"), 40)])
def test_a_line_with_a_stray_vertex_is_named_and_left_out(stray):
    frame = six_streets()
    frame.loc[1, "geometry"] = shapely.LineString([(-100.0, 40.0), stray, (-99.9953158, 40.0)])
    network, said = read(frame, columns=NO_OTHERS)
    assert (network.summary.length, "row 2: the line reaches far" in said) == (
        pytest.approx(1400, abs=5),
        True,
    )


def test_a_layer_of_which_little_may_be_driven_says_so():
    assert "Only 1 of the 6 lines" in read(six_streets(highway=["residential", *["footway"] * 5]))[1]


def test_the_command_recommends_the_streets_own_flags(tmp_path):
    arguments = LINES / "class_unfound_type.geojson", "-o", tmp_path / "a.gpkg"
    assert "--street-column class=TYPE" in run("build", *arguments).err
    assert "Warning" not in run("build --street-column class=TYPE --street-column oneway=", *arguments).err


@pytest.mark.parametrize("header", ["BIKE_DIR", "traffic_signals:direction", "FLOW"])
def test_another_direction_displaces_no_one_way_column(header):
    frame = six_streets(oneway=["no", "no", "no", "yes", "no", "no"], highway="residential")
    network, said = read(frame.assign(**{header: [None, "backward", None, None, "forward", "forward"]}))
    assert (metres(network), said) == (499, "")


def test_new_york_s_codes_beat_those_for_bicycles():
    frame = six_streets(
        TrafDir=list("TATTWT"), BIKE_TRAFDIR=["TW", "FT", "TF", *[None] * 3], highway="residential"
    )
    assert metres(vg.network_from_lines(frame)) == 1300


def test_only_overture_s_records_make_a_layer_overture_s():
    frame = six_streets(**{"class": "residential"}, speed_limits=30, oneway=["B", "TF", *"BBBB"])
    assert metres(read(frame)[0]) == 1300
    with pytest.raises(vg.InputError, match="read the original"):
        read(frame.assign(access_restrictions="[{'access_type': 'denied'}]"))


def test_a_block_s_description_is_no_fuller_name():
    assert set(read(six_streets(FULLNAME="Oak Ave", BLOCK="100 BLK Oak Ave"))[0].edges["name"]) == {"Oak Ave"}


def test_a_layer_is_not_passed_over_for_a_part_of_a_word(tmp_path):
    six_streets().head(2).to_file(file := tmp_path / "a.gpkg", layer="Snow_Routes")
    six_streets().to_file(file, layer="Riverside_Streets")
    network, said = with_warnings(vg.network_from_file, file)
    assert (network.summary.streets_kept, "layer=" in said) == (6, True)


def test_the_rows_of_an_edge_table_are_never_turned_round():
    edges = pd.DataFrame({"u": [1, 2, 2, 3], "v": [2, 1, 3, 2], "direction": ["forward", "backward"] * 2})
    assert sorted(vg.network_from_edges(edges).edges.index) == [(1, 2, 0), (2, 1, 0), (2, 3, 0), (3, 2, 0)]
