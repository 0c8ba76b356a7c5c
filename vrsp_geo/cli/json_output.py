"""Results as JSON, in seconds and metres."""

from __future__ import annotations

import json
import math
from collections.abc import Sequence

import vrsp_geo as vg
from vrsp_geo.basics.internals import inner


def _finite(number: float | None) -> float | None:
    return number if number is not None and math.isfinite(number) else None


def _route(one: vg.Route, percentile: float | None, deadline: float | None) -> dict[str, object]:
    figures = {
        "mean": one.mean,
        "variance": one.variance,
        "std": one.std,
        "length": _finite(one.length),
        "overhead": one.overhead,
        "trip_std": one.trip_std,
    }
    figures |= {f"percentile_{at:g}": one.percentile(at) for at in (90, percentile or 90)}
    if deadline is not None:
        figures["on_time"] = one.on_time(deadline)
    return figures | {name: getattr(one, name) for name in ("basis", "time_sources", "nodes", "edges")}


def comparison_json(trip: vg.Comparison) -> str:
    """Return a comparison's routes and its advice."""
    goal = inner(trip).goal
    routes = {name: getattr(trip, name) for name in ("fastest", "constrained", "steadiest")}
    result = {
        **{name: one and _route(one, goal.percentile, goal.deadline) for name, one in routes.items()},
        "max_variance": _finite(trip.max_variance),
        "limit_is_default": trip.limit_is_default,
        "verdict": trip.verdict,
        "advice": trip.advice,
        "recommended": _route(trip.recommended, goal.percentile, goal.deadline),
        "confidence": trip.confidence,
    }
    return json.dumps(result, default=str)


def routes_json(routes: Sequence[vg.Route]) -> str:
    """Return a trip's alternatives."""
    return json.dumps({"routes": [_route(one, None, None) for one in routes]}, default=str)


def dispatch_json(
    ranking: vg.Dispatch, network: vg.Network, percentile: float | None, deadline: float | None
) -> str:
    """Return each unit's row of a ranking, with its route."""
    table, units = ranking.table.astype(object), []
    for row in table.where(table.notna(), None).to_dict("records"):
        route = ranking.routes.get(row["id"])
        line = None if route is None or route.geometry is None else route.geometry.__geo_interface__
        units.append(row | {"route": route and _route(route, percentile, deadline) | {"geometry": line}})
    result = {
        "best": ranking.best,
        "direction": ranking.direction,
        "times": inner(network).time_words,
        "units": units,
    }
    return json.dumps(result, default=str)
