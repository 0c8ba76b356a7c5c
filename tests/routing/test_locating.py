import pandas as pd
import pytest
from shapely import Point

import vrsp_geo as vg
from tests.support.towns import at, town, two_roads

BLOCK = {1: (0, 0), 2: (400, 0), 3: (400, 100), 4: (0, 100)}


@pytest.mark.parametrize("method", ["exact", "dp", "fptas"])
@pytest.mark.parametrize(("oneway", "back"), [("no", 200), ("yes", 800)])
def test_both_ends_on_one_street(tmp_path, oneway, back, method):
    router = vg.Router(town(tmp_path, BLOCK, {1: ([1, 2, 3, 4, 1], {"oneway": oneway})}))
    assert router.route(at(100, -5), at(300, -5), method=method).length == pytest.approx(200, abs=0.1)
    assert router.route(at(300, -5), at(100, -5), method=method).length == pytest.approx(back, abs=0.1)


def test_a_stop_in_mid_street_is_driven_through_or_turned_at(tmp_path):
    router = vg.Router(town(tmp_path, BLOCK, {1: ([1, 2, 3, 4, 1],)}))
    assert router.route(1, 2, via=at(100, 0)).edges == [(1, 2, 0)]
    assert router.route(1, 4, via=at(100, 0)).length == pytest.approx(300, abs=0.1)


def test_a_point_beside_a_stub_with_no_way_out_uses_the_next_street(tmp_path):
    nodes = BLOCK | {5: (200, -20), 6: (200, -200)}
    ways = {1: ([1, 2, 3, 4, 1],), 2: ([2, 5, 6], {"oneway": "yes"})}
    router = vg.Router(town(tmp_path, nodes, ways))
    assert router.route(at(210, -22), 1).length == pytest.approx(210, abs=0.1)
    with pytest.raises(vg.NoRouteError):
        router.route(at(205, -150), 1)
    with pytest.warns(vg.VrspWarning, match="cut off, so the route uses one 150 m away"):
        vg.Router(router.network, relocate=True).route(at(205, -150), 1)
    with pytest.raises(vg.NoRouteError, match="from node 6 to node 1"):
        router.route(6, 1)


@pytest.mark.parametrize(
    ("location", "cause"),
    [
        (at(100, 0)[::-1], "swapped"),
        (Point(at(100, 0)), "swapped"),
        (at(0, 5300), r"5\.00 km from the nearest street"),
        ((3_550_000.0, 670_000.0), "in degrees"),
        ((float("nan"), 30.0), "no such point"),
        (77, "no node 77"),
        ("Hopsital", "Did you mean 'Hospital'"),
        (None, "not a location"),
    ],
)
def test_bad_locations_name_their_cause(tmp_path, location, cause):
    with pytest.raises(vg.InputError, match=cause):
        vg.Router(two_roads(tmp_path)).route(1, location)


def test_coordinates_need_a_network_that_has_them():
    with pytest.raises(vg.InputError, match="needs coordinates"):
        vg.Router(vg.datasets.sourasky()).route((32.08, 34.78), 10)


def test_names_match_in_any_case_and_by_a_unique_part(tmp_path):
    added = pd.DataFrame(
        [("North Clinic", *at(0, 300)), ("Far Clinic", *at(1000, 300))], None, ["name", "lat", "lon"]
    )
    router = vg.Router(vg.add_places(two_roads(tmp_path), added))
    assert router.route(" STATION ", "north").nodes == [1, 4]
    with pytest.raises(vg.InputError, match=r"several places.*North Clinic.*Far Clinic"):
        router.route(1, "clinic")


def test_ichilov_is_found_by_its_english_name(data, city):
    router = city("tel_aviv")
    named = router.with_network(vg.add_places(router.network, data / "overpass/tel_aviv_amenities.json"))
    lon, lat = named.route((32.0894, 34.7754), "Ichilov Hospital").geometry.coords[-1]
    assert (lat, lon) == pytest.approx((32.0804, 34.7897), abs=0.002)
