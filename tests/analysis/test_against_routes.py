"""On real cities, each result must be what single calls of `route` give."""

import math

import numpy as np
import pytest

import vrsp_geo as vg
from tests.support.graphs import is_a_gamble
from tests.support.towns import street_points

pytestmark = pytest.mark.parametrize("name", ["baltimore", "heidelberg"])
GOALS = [{}, {"max_std": 70}, {"percentile": 95}, {"deadline": "6min"}]


def places(router, kind):
    rows = router.network.places.query("kind == @kind")
    return dict(zip(rows.index, zip(rows["y"], rows["x"], strict=True), strict=True))


def single(router, origin, destination, **goal):
    try:
        return router.route(origin, destination, **goal)
    except (vg.NoRouteError, vg.InfeasibleLimitError, vg.InputError):
        return None


@pytest.mark.parametrize("goal", GOALS)
@pytest.mark.parametrize(("kind", "direction"), [("fire_station", "to"), ("hospital", "from")])
def test_dispatch(city, name, goal, kind, direction):
    router = city(name)
    units = places(router, kind)

    def badness(route):
        if "deadline" in goal:
            return -np.clip(route.on_time(goal["deadline"]), 0.001, 0.999), route.mean
        return route.percentile(95) if "percentile" in goal else route.mean

    ranked = 0
    for incident in street_points(router.network, 12, 5):
        result = vg.dispatch(router, units, incident, direction=direction, **goal)
        step = 1 if direction == "to" else -1
        routes = {unit: single(router, *(point, incident)[::step], **goal) for unit, point in units.items()}
        assert result.routes == {unit: route for unit, route in routes.items() if route}
        assert list(map(badness, result.routes.values())) == sorted(
            map(badness, filter(None, routes.values()))
        )
        assert result.table["problem"].notna().sum() == len(units) - len(result.routes)
        ranked += len(result.routes)
    assert ranked


@pytest.mark.parametrize("goal", GOALS)
def test_matrix(city, name, goal):
    router = city(name)
    origins = places(router, "fire_station") | places(router, "hospital")
    destinations = dict(
        enumerate(
            [*street_points(router.network, 25, 6), *router.network.nodes.index[::4000], *origins.values()]
        )
    )
    table = vg.travel_time_matrix(router, origins, destinations, **goal)
    assert len(table) == len(origins) * len(destinations)
    for row in table.itertuples():
        route = single(router, origins[row.from_id], destinations[row.to_id], **goal)
        if route and "deadline" in goal and is_a_gamble(route, row.on_time, goal["deadline"]):
            continue
        expected = (route.mean, route.variance) if route else (math.nan, math.nan)
        assert (row.travel_time, row.travel_time_var) == pytest.approx(expected, nan_ok=True)
        assert isinstance(row.problem, str) == (route is None)


def test_coverage(city, name):
    router = city(name)
    stations, demand = places(router, "fire_station"), street_points(router.network, 40, 7)
    result = vg.coverage(router, stations, deadline=420, demand=demand)
    streets = result.streets.query("status != 'unreachable' and length > 1").sample(120, random_state=1)
    plane = streets.estimate_utm_crs()
    middles = streets.to_crs(plane).interpolate(0.5, normalized=True).to_crs(4326)
    rows = [
        *zip(streets.itertuples(), middles, strict=True),
        *zip(result.demand.itertuples(), demand, strict=True),
    ]
    for row, point in rows:
        routes = {unit: single(router, origin, point, deadline=420) for unit, origin in stations.items()}
        ranked = sorted(
            filter(None, routes.values()),
            key=lambda one: (-np.clip(one.on_time(420), 0.001, 0.999), one.mean),
        )
        chances = [*(route.on_time(420) for route in ranked), 0, 0]
        assert (row.chance, row.backup_chance) == pytest.approx(tuple(chances[:2]), abs=1e-5)
        assert row.covered == (chances[0] >= 0.9)
        if chances[0]:
            assert row.travel_time == pytest.approx(ranked[0].mean, rel=1e-5)
    assert {"covered", "late"} <= set(streets["status"])
