"""A few distinct and sensible routes for one trip, on the front or not."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from vrsp_geo.basics.arrays import begins_run
from vrsp_geo.routing.results.route_data import RouteData
from vrsp_geo.solvers.detours.corridor import Corridor
from vrsp_geo.solvers.detours.plateaus import SHARED, alternative_paths
from vrsp_geo.solvers.search.endpoints import EdgePath
from vrsp_geo.solvers.search.solver import Query
from vrsp_geo.streets.streets import Streets

STRETCH = 1.5
"""The most driving that a route off the front may take, as a multiple of the fastest route's."""

_NEAR_STRETCH = 1.15  # A corridor this narrow is far smaller, and in a city it mostly holds enough.


def alternatives_to(query: Query, fastest: RouteData, count: int) -> list[RouteData]:
    """Return up to so many other routes between the fastest's two stops, by rising mean."""
    near = _alternatives_within(query, fastest, count, _NEAR_STRETCH)
    found = (
        near
        if len(near) == count
        else max(near, _alternatives_within(query, fastest, count, STRETCH), key=len)
    )
    return sorted(found, key=lambda route: route.driving)


def _alternatives_within(query: Query, fastest: RouteData, count: int, stretch: float) -> list[RouteData]:
    has_no_loop, taken = has_no_loop_beyond(fastest.net.streets, fastest.legs[0]), [fastest]

    def take(path: EdgePath) -> bool:
        route = RouteData(fastest.net, fastest.stops, [path])
        if has_no_loop(path) and all(_shared(route, other) <= SHARED * fastest.driving for other in taken):
            taken.append(route)
        return taken[-1] is route

    alternative_paths(Corridor(query, stretch * fastest.driving), count, take)
    return taken[1:]


def _shared(route: RouteData, other: RouteData) -> float:
    """Return the seconds that a route spends on another's edges."""
    return float(
        (route.net.times.mean[route.edges] * route.portions)[np.isin(route.edges, other.edges)].sum()
    )


def has_no_loop_beyond(streets: Streets, fastest: EdgePath) -> Callable[[EdgePath], bool]:
    """Return a test that a path passes no node or street twice, unless the fastest has to as well."""

    def repeats(path: EdgePath) -> set[tuple[str, int]]:
        nodes = np.append(streets.tail[path.edges[:1]], streets.head[path.edges])
        passed = {
            "node": nodes[int(path.start > 0) : len(nodes) - int(path.stop < 1)],
            "line": streets.line[path.edges],
        }
        return {
            (kind, one)
            for kind, own in passed.items()
            for one in np.sort(own)[~begins_run(np.sort(own))].tolist()
        }

    allowed = repeats(fastest)
    return lambda path: repeats(path) <= allowed
