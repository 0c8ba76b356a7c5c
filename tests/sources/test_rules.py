"""Sizes, surfaces, tracks, fire lanes and level crossings; and what a closure catches."""

import pytest
from shapely import Point

import vrsp_geo as vg
from tests.support.command import run
from tests.support.outside import CASES
from tests.support.towns import case, osm_xml

NODES = {1: (0, 0), 2: (200, 0), 3: (400, 0), 4: (0, 200), 5: (400, 200)}


def short_cut(folder, tags, node_tags=None, more_nodes=None, more_ways=None, **options):
    """From 1 to 3 it is 400 m by the tagged way, and 800 m round."""
    nodes = NODES | {2: (200, 0, node_tags or {})} | (more_nodes or {})
    (folder / "a.osm").write_text(
        osm_xml(nodes, {1: ([1, 2, 3], tags), 2: ([1, 4, 5, 3],), **(more_ways or {})})
    )
    return vg.Router(vg.add_synthetic_times(vg.network_from_file(folder / "a.osm", **options), "night"))


@pytest.mark.parametrize(
    ("name", "options", "metres"),
    [
        ("fire_lane.osm", {}, 400),
        ("fire_lane.osm", {"profile": "car"}, 2401),
        ("mud.osm", {}, 800),
        ("low_bridge.osm", {}, 400),
        ("low_bridge.osm", {"vehicle": "engine"}, 800),
        ("weak_bridge.osm", {"vehicle": "engine"}, 800),
        ("weak_bridge.osm", {"vehicle": vg.Vehicle(height=4, weight=1.5)}, 400),
    ],
)
def test_cases(name, options, metres):
    assert case(name, **options).route(1, 3).length == pytest.approx(metres, abs=1)


@pytest.mark.parametrize(
    ("key", "too_small", "enough"),
    [
        ("maxheight", "10'9\"", "10'10\""),
        ("maxheight", "10 ft", "11 ft 0 in"),
        ("maxheight:physical", "3,2 m", "330 cm"),
        ("maxheight:forward", "4;3", "default"),
        ("maxwidth", "8'", "2.5"),
        ("maxweight", "19.8 st", "19.9 st"),
        ("maxweight", "39,000 lbs", "40000 lbs"),
        ("maxweightrating", "17500 kg", "17.8 lt"),
    ],
)
def test_limits_in_all_units(tmp_path, key, too_small, enough):
    # An engine is 3.3 m (10 ft 9.9 in) high and 2.5 m wide, and weighs 18 t (39,683 lb).
    lengths = [
        short_cut(tmp_path, {key: value}, vehicle="engine").route(1, 3).length
        for value in (too_small, enough)
    ]
    assert lengths == pytest.approx([800, 400], abs=1)


def test_limits_on_nodes_and_with_exceptions(tmp_path):
    def metres(*tags):
        return round(short_cut(tmp_path, *tags, vehicle="engine").route(1, 3).length)

    assert metres({}, {"barrier": "height_restrictor", "maxheight": "2"}) == 800
    assert metres({"maxweight": "3.5", "maxweight:emergency": "none"}) == 400
    for_access = short_cut(
        tmp_path, {"maxweight": "3.5", "maxweight:conditional": "none @ destination"}, vehicle="engine"
    )
    assert [round(for_access.route(1, end).length) for end in (2, 3)] == [200, 800]


def test_the_vehicle_stays_with_a_saved_network(tmp_path):
    run("build --vehicle 3.3,,18 -o", tmp_path / "a.gpkg", CASES / "low_bridge.osm")
    assert vg.Router(vg.network_from_file(tmp_path / "a.gpkg")).route(1, 3).length == pytest.approx(
        800, abs=1
    )
    with pytest.raises(vg.InputError, match=r"built for a vehicle of 3\.3 m high, 18 t"):
        vg.network_from_file(tmp_path / "a.gpkg", vehicle="ladder")
    with pytest.raises(vg.InputError, match="in tonnes"):
        vg.Vehicle(weight=18_000)


def test_a_track_serves_its_farm_slowly_and_is_no_short_cut(tmp_path):
    farm = vg.coverage(case("farm_track.osm"), [1], 150, demand=[(32.00405, 34.8106)]).demand
    assert (farm["status"][0], farm["travel_time"][0]) == ("late", pytest.approx(120 + 450 * 3.6 / 15, abs=1))
    assert short_cut(tmp_path, {"highway": "track", "maxspeed": "60"}).route(1, 3, max_std=1e9).nodes == [
        1,
        4,
        5,
        3,
    ]
    assert 2 not in short_cut(tmp_path, {"highway": "track"}, profile="car").network.nodes.index


def test_gravel_slows(tmp_path):
    assert short_cut(tmp_path, {"surface": "gravel"}).route(1, 3).mean == pytest.approx(
        400 * 3.6 / 25, rel=1e-3
    )


def test_a_level_crossing_adds_a_rare_long_wait_in_both_models(tmp_path):
    # Shut 5% of the time, for up to 180 s: a mean of 4.5 s, and a second moment of 540 s².
    crossing, plain = case("level_crossing.osm"), short_cut(tmp_path, {})
    for add in (vg.add_synthetic_times, vg.add_response_times):
        with_it, without = (vg.Router(add(one.network, "night")).route(1, 3) for one in (crossing, plain))
        assert (with_it.mean - without.mean, with_it.variance - without.variance) == pytest.approx(
            (4.5, 540 - 4.5**2), abs=0.1
        )
    assert crossing.route(1, 3, max_std=15).nodes == [1, 4, 5, 3]


@pytest.mark.parametrize(("railway", "wait"), [("rail", 4.5), ("tram", 0), ("abandoned", 0)])
def test_two_tracks_are_one_wait_and_a_tram_is_none(tmp_path, railway, wait):
    tag = {"railway": "level_crossing"}
    nodes = {6: (205, 0, tag), 7: (200, -50), 8: (205, -50)}
    ways = {
        1: ([1, 2, 6, 3],),
        **{way: (refs, {"highway": None, "railway": railway}) for way, refs in ((3, [7, 2]), (4, [8, 6]))},
    }
    assert short_cut(tmp_path, {}, tag, nodes, ways).route(1, 3).mean == pytest.approx(48 + wait, abs=0.05)


def test_a_name_that_two_villages_share():
    network = case("two_villages.osm").network
    with pytest.warns(vg.VrspWarning, match="2 separate streets are named 'Main Street'.*near="):
        both = vg.close_streets(network, "Main Street")
    assert both.closures.iloc[0].tolist() == ["Main Street", 0, 4, pytest.approx(901, abs=1)]
    assert vg.close_streets(network, "Main Street", near="all").closures.equals(both.closures)
    assert vg.close_streets(network, "Main Street", near=(35.9, 14.46)).edges.query("closed")[
        "osmid"
    ].tolist() == [3, 3]


@pytest.mark.parametrize("shape", [Point(34.8053, 32.0).buffer(0.0003), Point(34.8053, 32.0)])
def test_a_shape_over_two_levels(shape):
    network = case("underpass.osm").network
    assert network.edges.groupby("osmid")[["bridge", "tunnel", "layer"]].first().loc[2].tolist() == [
        True,
        False,
        1,
    ]
    with pytest.warns(vg.VrspWarning, match=r"2 levels.*the ground: Low Street.*a bridge.*level="):
        vg.close_streets(network, shape)
    for level, ways in (("ground", {1}), ("bridge", {2}), (1, {2}), ("all", {1, 2})):
        assert set(vg.close_streets(network, shape, level=level).edges.query("closed")["osmid"]) == ways
    with pytest.raises(vg.InputError, match="No street on the level 'tunnel'"):
        vg.close_streets(network, shape, level="tunnel")
