"""A point lies where it lies, and the right unit is sent to it."""

import pytest
from shapely import Point

import vrsp_geo as vg
from tests.support.outside import CASES
from tests.support.towns import at, case, town

HOUSE = (32.00045, 34.81378)
BLOCK = {1: (0, 0), 2: (400, 0), 3: (400, 200), 4: (0, 200)}
RING = {1: ([1, 2, 3, 4, 1],)}


def test_closing_the_only_bridge_cuts_a_house_off():
    router = case("closed_bridge.osm")
    before = vg.coverage(router, [11], 150, demand=[HOUSE])
    closed = vg.close_streets(router.network, "Mill Bridge")
    after = vg.coverage(router.with_network(closed), [11], 150, demand=[HOUSE])
    assert (before.demand["travel_time"][0], after.demand["status"][0]) == (
        pytest.approx(162, abs=0.5),
        "unreachable",
    )
    assert before.compare(after).gained_share == 0
    assert "Closed: Mill Bridge (300 m)" in repr(after)
    with pytest.warns(vg.VrspWarning, match="closed or cut off"):
        assert vg.coverage(vg.Router(closed, relocate=True), [11], 150, demand=[HOUSE]).demand["travel_time"][
            0
        ] == pytest.approx(114, abs=0.5)


def test_a_house_on_a_closed_street_says_so(tmp_path):
    router = vg.Router(vg.close_streets(town(tmp_path, BLOCK, RING), Point(at(200, 200)[::-1])))
    with pytest.raises(vg.NoRouteError, match=r"street of .* is closed"):
        router.route(1, at(200, 190))


def test_an_island_is_served_by_its_own_unit():
    table = vg.dispatch(case("island.osm"), {"main": (32.0, 34.80636), "own": (32.0, 34.8212)}, HOUSE).table
    assert (table["id"].tolist(), table["travel_time"][0]) == (["own", "main"], pytest.approx(90, abs=0.5))
    assert "no street joins them" in table["problem"][1]


def test_a_ferry_is_named():
    router = case("ferry.osm")
    assert (router.network.summary.ferries, "Car ferries" in repr(router.network)) == (1, True)
    with pytest.raises(vg.NoRouteError, match="only the ferry of way 1 joins them"):
        router.route(11, 3)


@pytest.mark.parametrize(("north", "found"), [(-40, True), (-150, False)])
def test_a_stray_fragment_moves_a_point_but_not_far(tmp_path, north, found):
    router = vg.Router(town(tmp_path, BLOCK | {5: (100, north), 6: (180, north)}, RING | {2: ([5, 6],)}))
    for table in (
        vg.travel_time_matrix(router, [1], [at(150, north)]),
        vg.travel_time_matrix(router, [at(150, north)], [1]),
    ):
        assert (table["problem"].isna()[0], table["snap_distance"][0]) == (
            found,
            pytest.approx(40 * found, abs=0.1),
        )


def test_a_house_is_not_in_the_tunnel_beneath():
    router = case("tunnel.osm")
    route = router.route(10, (32.00009, 34.8053))
    assert (route.length, route.mean) == pytest.approx((1470, 176), abs=1)
    assert (
        vg.Router(router.network, addresses=False).route(10, (32.00009, 34.8053)).to_gdf()["tunnel"].iloc[-1]
    )


@pytest.mark.parametrize("tags", [{"highway": "motorway"}, {"highway": "primary", "bridge": "viaduct"}])
def test_a_house_is_not_on_the_motorway_but_a_crash_is(tmp_path, tags):
    router = vg.Router(town(tmp_path, BLOCK | {5: (0, -60), 6: (400, -60)}, RING | {2: ([1, 5, 6, 2], tags)}))
    assert [router.route(1, at(200, north)).to_gdf()["osmid"].iloc[-1] for north in (-45, -57)] == [1, 2]


def test_a_station_is_left_by_its_drive():
    router = case("station_entrance.osm")
    assert router.route("Central", 2).length == pytest.approx(155, abs=1)
    places = router.network.places
    for stations in ("fire_station", places, places.to_crs(3857), places.iloc[0], ["Central"]):
        assert vg.dispatch(router, stations, 2).table["length"][0] == pytest.approx(155, abs=1)


@pytest.mark.parametrize(
    ("north_door", "end"),
    [
        ({"emergency": "emergency_ward_entrance"}, 200),
        ({"entrance": "emergency"}, 0),
        ({"entrance": "yes"}, 0),
    ],
)
def test_a_hospital_is_entered_by_its_ward_and_not_by_a_fire_exit(tmp_path, north_door, end):
    walls = {5: (100, 30, {"entrance": "main"}), 6: (300, 30), 7: (300, 180, north_door), 8: (100, 180)}
    ways = RING | {2: ([5, 6, 7, 8, 5], {"highway": None, "amenity": "hospital", "name": "General"})}
    route = vg.Router(town(tmp_path, BLOCK | walls, ways)).route(1, "General")
    assert route.geometry.coords[-1][1] == pytest.approx(at(0, end)[0], abs=1e-6)


@pytest.mark.parametrize("name", ["station_twice.osm", "two_villages.osm"])
def test_a_station_that_is_mapped_twice_is_no_backup(name):
    result = vg.coverage(case(name), "fire_station")
    assert (len(result.stations), result.backup_share) == (1, 0)


def test_one_place_keeps_all_its_names_and_neighbours_stay_apart(tmp_path):
    def station(east, name):
        return east, 60, {"amenity": "fire_station", "name": name}

    nodes = BLOCK | {
        5: (20, 20),
        6: (90, 20),
        7: (90, 90),
        8: (20, 90),
        9: station(50, "Engine 9"),
        10: station(130, "Volunteers"),
    }
    network = town(
        tmp_path,
        nodes,
        RING | {2: ([5, 6, 7, 8, 5], {"highway": None, "amenity": "fire_station", "name": "Central"})},
    )
    assert network.places[["name", "other_names"]].fillna("").to_numpy().tolist() == [
        ["Volunteers", ""],
        ["Engine 9", "Central"],
    ]
    router = vg.Router(network)
    assert router.route("Central", 3) == router.route("way/2", 3) == router.route("Engine 9", 3)


def test_far_points_and_twin_stations_are_told_of(tmp_path):
    router = vg.Router(town(tmp_path, BLOCK, RING))
    with pytest.warns(vg.VrspWarning, match="A and B are at one spot"):
        result = vg.coverage(router, {"A": at(0, 5), "B": at(0, 9)}, demand=[at(200, -10), at(200, -120)])
    assert result.demand["snap_distance"].tolist() == pytest.approx([10, 120], abs=0.1)
    assert "1 of the 2 demand points lies over 50 m from the street, at most 120 m" in " ".join(
        repr(result).split()
    )
    assert vg.dispatch(router, [at(200, -70), 1], at(200, 220)).table[
        "snap_distance"
    ].tolist() == pytest.approx([20, 70], abs=0.1)


def test_of_two_hopeless_units_the_faster_goes():
    router = vg.Router(vg.network_from_edges(CASES / "hopeless_deadline.csv"))
    assert vg.dispatch(router, ["far", "near"], "X", deadline="4min").best == "near"
    assert vg.coverage(router, ["far", "near"], demand=["X"]).demand["station"][0] == "near"
