"""What must hold on real cities, whatever is closed."""

import numpy as np
import pytest
from shapely import Point

import vrsp_geo as vg
from tests.support.graphs import is_a_gamble
from tests.support.towns import street_points

TIE = 0.001  # Chances this near to 0 or 1 count as equal, and the faster route wins.
DEADLINE = 330


@pytest.fixture(scope="module", params=["baltimore", "heidelberg"])
def streets(request, city):
    return city(request.param).network


@pytest.fixture(scope="module", params=[vg.add_response_times, vg.add_synthetic_times])
def scene(request, streets):
    """A router, the same after three floods, stations, and addresses: some in the floods or on islands."""
    router, random = vg.Router(request.param(streets, "pm_peak")), np.random.default_rng(3)
    floods = [Point(lon, lat).buffer(0.003) for lat, lon in street_points(streets, 3, 1)]
    flooded = router.with_network(vg.close_streets(router.network, floods, level="all"))
    spots = [*street_points(streets, 400, 2), *((flood.centroid.y, flood.centroid.x) for flood in floods)]
    return (
        router,
        flooded,
        street_points(streets, 4, 5),
        [tuple(spot) for spot in spots + random.normal(0, 1e-4, (len(spots), 2))],
    )


def test_closing_streets_never_helps(scene):
    *routers, stations, addresses = scene
    before, after = (vg.coverage(router, stations, DEADLINE, demand=addresses).demand for router in routers)
    assert before["snap_distance"].equals(after["snap_distance"])
    assert (after["fastest"].fillna(np.inf) >= before["fastest"].fillna(np.inf) - 1e-9).all()
    assert (after["status"].tail(3) == "unreachable").all()
    # By a lognormal, a route that is late on average gains from more variance: a detour may then raise
    # a poor chance.
    judged = after if routers[0].route(*stations[:1] * 2).overhead else after[after["fastest"] <= DEADLINE]
    assert (judged["chance"] <= before["chance"][judged.index] + TIE).all()


def test_a_further_station_never_harms(scene):
    _, router, stations, addresses = scene
    fewer, more = (vg.coverage(router, some, DEADLINE, demand=addresses) for some in (stations[:3], stations))
    for table in ("streets", "demand"):
        assert (getattr(more, table)["chance"] >= getattr(fewer, table)["chance"] - TIE).all()
    assert more.streets["chance"].sum() > fewer.streets["chance"].sum()


def test_route_dispatch_coverage_and_matrix_agree(scene):
    _, router, stations, addresses = scene
    matrix = vg.travel_time_matrix(router, stations, addresses, deadline=DEADLINE).set_index(
        ["from_id", "to_id"]
    )
    demand = vg.coverage(router, stations, DEADLINE, demand=addresses).demand
    for at in [*range(25), *demand.index[demand["status"] == "unreachable"][-8:]]:
        units = vg.dispatch(router, stations, addresses[at], deadline=DEADLINE)
        for unit in range(len(stations)):
            row = matrix.loc[unit, at]
            if unit in units.routes:
                route = router.route(stations[unit], addresses[at], deadline=DEADLINE)
                assert route == units.routes[unit]
                if not is_a_gamble(route, row["on_time"], DEADLINE):
                    expected = [route.mean, route.on_time(DEADLINE), route.trip_std]
                    assert row[["travel_time", "on_time", "trip_std"]].tolist() == pytest.approx(expected)
            else:
                assert row["problem"] == "no route"
        if units.best is not None and is_a_gamble(units.routes[units.best], demand["chance"][at], DEADLINE):
            continue
        assert demand["chance"][at] == pytest.approx(units.table["on_time"].fillna(0)[0])
        assert units.best is None or demand["station"][at] == units.best


@pytest.mark.parametrize(
    "goal", [{}, {"percentile": 40}, {"percentile": 90}, {"percentile": 99.5}, {"deadline": 420}]
)
def test_short_cuts_in_the_search_lose_nothing_of_the_front(scene, goal):
    router, _, stations, addresses = scene

    def loss(route):
        if "deadline" in goal:
            return -np.clip(route.on_time(420), TIE, 1 - TIE)
        return route.percentile(goal["percentile"]) if goal else route.mean

    matrix = vg.travel_time_matrix(router, stations[:1], addresses, **goal).dropna(subset="travel_time")
    for row in matrix.head(40).itertuples():
        best = min(router.front(stations[0], addresses[row.to_id]), key=loss)
        route = router.route(stations[0], addresses[row.to_id], **goal)
        is_early = best.on_time(420) < 0.5 if "deadline" in goal else goal.get("percentile", 50) < 50
        assert route == best or (is_early and loss(route) < loss(best))
        assert (row.travel_time, row.travel_time_var) == pytest.approx((best.mean, best.variance))
