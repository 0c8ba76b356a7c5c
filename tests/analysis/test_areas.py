from itertools import combinations, pairwise

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import shapely

import vrsp_geo as vg
from tests.support.towns import at, grid, street_points, town


def spot(east, north):
    return shapely.Point(at(east, north)[::-1])


def box(west, south, east, north):
    return shapely.box(*at(west, south)[::-1], *at(east, north)[::-1])


def at_ten_metres_a_second(network, variance=0.0):
    length = network.edges["length"]
    return vg.Router(network.with_times(length / 10, variance * length))


@pytest.fixture
def road(tmp_path):
    """Two kilometres from node 1 to node 21, in blocks of 100 m."""
    nodes = {number + 1: (100 * number, 0) for number in range(21)}
    return at_ten_metres_a_second(town(tmp_path, nodes, {1: (list(nodes), {"name": "Long Road"})}))


def test_an_isochrone_ends_where_the_time_does(road):
    shapes = vg.isochrones(road, [1], ["75 s", 30]).set_index("deadline").geometry
    assert shapes.index.tolist() == [30, 75]
    for seconds, shape in shapes.items():
        inside = [
            shape.contains(spot(10 * seconds + east, north))
            for east, north in ((-15, 85), (15, 0), (-15, 115))
        ]
        assert inside == [True, False, False]


def test_an_isochrone_keeps_its_hole_and_does_not_leap_a_river(tmp_path):
    ring = {1: (0, 0), 2: (800, 0), 3: (800, 800), 4: (0, 800)}
    nodes = ring | {5: (6000, 0), 6: (6000, -70), 7: (0, -70)}
    router = at_ten_metres_a_second(town(tmp_path, nodes, {1: ([1, 2, 3, 4, 1],), 2: ([2, 5, 6, 7],)}))
    shape = vg.isochrones(router, [1], 200).geometry[0]
    inside = [shape.contains(spot(400, north)) for north in (-70, -45, -25, 0, 400, 800)]
    assert inside == [False, False, True, True, False, True]


@pytest.mark.parametrize(
    ("name", "probability"), [("tel_aviv", 0.9), ("heidelberg", 0.9), ("heidelberg", 0.5)]
)
@pytest.mark.parametrize("model", [vg.add_synthetic_times, vg.add_response_times])
@pytest.mark.filterwarnings("ignore:The street nearest")
def test_addresses_are_inside_when_their_own_route_meets_the_deadline(city, name, probability, model):
    router = city(name).with_network(model(city(name).network))
    homes = router.network.edges.query("highway == 'residential'").geometry.sample(402, random_state=0)
    points = shapely.get_coordinates(shapely.line_interpolate_point(homes.to_numpy(), 0.3, normalized=True))
    points = (points + np.random.default_rng(0).normal(0, 2e-4, points.shape))[:, ::-1]
    stations, addresses = list(map(tuple, points[:2])), list(map(tuple, points[2:]))
    table = vg.travel_time_matrix(router, stations, addresses, percentile=100 * probability)
    own = table.groupby("to_id")[f"percentile_{100 * probability:g}"].min()
    shapes = vg.isochrones(router, stations, own.quantile([0.2, 0.5, 0.8]), probability)
    assert shapes.is_valid.all()
    assert all(outer.contains(inner) for inner, outer in pairwise(shapes.geometry))
    for row in shapes.itertuples():
        assert (
            shapely.contains_xy(row.geometry, *points[2:].T[::-1]) == (own <= row.deadline)
        ).mean() >= 0.95


def test_a_deadline_within_the_cost_per_trip_has_an_empty_polygon(tmp_path):
    with pytest.warns(vg.VrspWarning, match="Nothing is within 1 min: starting and stopping alone"):
        shapes = vg.isochrones(vg.Router(vg.add_response_times(grid(tmp_path))), [1], [60, 300])
    assert shapes.is_empty.tolist() == shapes["problem"].notna().tolist() == [True, False]


def test_districts_meet_halfway(road):
    west, east = vg.coverage(road, {"West": 1, "East": 21}).districts.geometry
    assert [west.contains(spot(x, 100)) for x in (0, 980, 1020)] == [True, True, False]
    assert east.contains(spot(1020, 100))


def test_districts_do_not_overlap_and_hold_their_streets(helsinki, tmp_path):
    result = vg.coverage(helsinki, street_points(helsinki.network, 5, 1), 120)
    districts, streets = result.districts, result.streets.dropna(subset="station").query("length > 20")
    assert districts.is_valid.all()
    assert not any(a.intersects(b) for a, b in combinations(districts.geometry, 2))
    own = districts.set_index("id").geometry[streets["station"]].to_numpy()
    assert shapely.contains(own, shapely.centroid(streets.geometry.to_numpy())).mean() > 0.95
    result.save(tmp_path / "all.gpkg")
    assert (
        gpd.read_file(tmp_path / "all.gpkg", layer="districts").geometry.geom_equals(districts.geometry).all()
    )


def test_rows_by_area_keep_their_order_and_ids(road):
    wards = gpd.GeoDataFrame(
        {"name": ["02", "01", "sea"]},
        geometry=[box(500, -50, 2100, 50), box(-100, -50, 500, 50), box(0, 500, 100, 600)],
        crs=4326,
    ).to_crs(32636)
    table = vg.coverage(road, [1], 100).by_area(wards)
    assert table["id"].tolist() == ["02", "01", "sea"]
    assert table["demand"].tolist() == pytest.approx([1500, 500, 0], abs=0.1)
    assert table["on_time_share"].tolist() == pytest.approx([1 / 3, 1, np.nan], abs=1e-3, nan_ok=True)
    # The blocks' middles are 55, 65, … 195 s away, and 5, 15, … 45 s.
    assert table[["typical", "percentile_90"]][:2].to_numpy() == pytest.approx(
        np.array([[125, 185], [25, 45]]), abs=0.1
    )


def test_rows_by_area_add_up_to_the_whole(helsinki):
    wards = vg.datasets.example_file("helsinki_wards_generated.geojson")
    for demand in (None, wards, street_points(helsinki.network, 200, 0)):
        result = vg.coverage(helsinki, "fire_station", 200, demand=demand, busy=0.2)
        table = result.by_area(wards).dropna(subset="share")
        for name in ("on_time_share", "share"):
            assert np.average(table[name], weights=table["demand"]) == pytest.approx(getattr(result, name))
        if demand is wards:
            assert table["demand"].tolist() == pytest.approx(gpd.read_file(wards)["population"].tolist())


def test_a_change_by_area(road):
    change = vg.coverage(road, [1], 50).compare(vg.coverage(road, [1, 21], 50))
    table = change.by_area({"west": box(-10, -9, 1000, 9), "east": box(1000, -9, 2010, 9)}).set_index("id")
    figures = table[["on_time_share_before", "on_time_share_after", "change"]]
    assert figures.to_numpy() == pytest.approx(np.array([[0.5, 0.5, 0], [0, 0.5, 0.5]]), abs=1e-3)


def test_a_census_polygon_is_spread_over_its_streets(road):
    tract = gpd.GeoDataFrame({"population": [800]}, geometry=[box(-50, -50, 2050, 50)], crs=4326)
    assert vg.coverage(road, [1], 50, demand=tract).on_time_share == pytest.approx(0.25, abs=1e-3)


def test_demand_outside_the_areas_is_told(road):
    result = vg.coverage(road, [1])
    with pytest.warns(vg.VrspWarning, match="75.00% of the street length"):
        assert result.by_area([box(0, -9, 500, 9)]).attrs["outside"] == pytest.approx(0.75, abs=1e-3)
    with pytest.raises(vg.InputError, match="from this city"):
        result.by_area([box(0, 900, 500, 950)])
    with pytest.raises(vg.InputError, match="polygons"):
        result.by_area(pd.DataFrame({"lat": [0], "lon": [30]}))


@pytest.mark.parametrize("busy", [0.35, {1: 0.6, 30: 0.1, 64: 0.4}])
def test_busy_agrees_with_a_simulation(tmp_path, busy):
    router, stations, homes = (
        vg.Router(vg.add_synthetic_times(grid(tmp_path), "pm_peak")),
        [1, 30, 64],
        [12, 20, 45, 62],
    )
    out, random, met = (
        np.array([busy[one] if isinstance(busy, dict) else busy for one in stations]),
        np.random.default_rng(0),
        [],
    )
    for home in homes:
        routes = [router.route(one, home, deadline=150) for one in stations]
        order = np.argsort([-route.on_time(150) for route in routes])
        mean, variance = np.array([(route.mean, route.variance) for route in routes])[order].T
        sigma = np.sqrt(np.log1p(variance / mean**2))
        times = random.lognormal(np.log(mean) - sigma**2 / 2, sigma, (50_000, 3))
        free = random.random(times.shape) > out[order]
        met.append((free.any(axis=1) & (times[np.arange(len(times)), free.argmax(axis=1)] <= 150)).mean())
    assert vg.coverage(router, stations, 150, demand=homes, busy=busy).demand[
        "chance"
    ].tolist() == pytest.approx(met, abs=0.008)
