"""What the explorer's page is sent. Text goes as HTML in which users' names are escaped."""

from __future__ import annotations

from contextlib import suppress

import numpy as np
import shapely

from vrsp_geo.analysis.covering.coverage import coverage
from vrsp_geo.analysis.covering.coverage_data import COVERED
from vrsp_geo.basics.arrays import Ints
from vrsp_geo.basics.errors import SearchLimitError
from vrsp_geo.basics.internals import inner
from vrsp_geo.basics.units import format_duration, format_std
from vrsp_geo.maps.avoided_stretches import avoided_stretches
from vrsp_geo.maps.coverage_style import describe_chances
from vrsp_geo.maps.leaflet.comparison_panel import (
    CURVE_PERCENTILES,
    ComparisonPanel,
    arrival_curve,
    street_list,
    stretch_texts,
)
from vrsp_geo.maps.leaflet.panel import legend, paragraph
from vrsp_geo.maps.leaflet.polygon_layer import encode_points, joined_points
from vrsp_geo.maps.leaflet.route_layer import street_label
from vrsp_geo.maps.leaflet.street_layer import StreetStyle, street_data
from vrsp_geo.routing.locations.parsing import Location
from vrsp_geo.routing.results.comparison import Comparison
from vrsp_geo.routing.results.route import Route
from vrsp_geo.routing.router import Router

_CHANCES = {
    0.02: StreetStyle("Under 50%", "#e3bcd4", 1.8),
    0.5: StreetStyle("50 to 75%", "#b5579b", 2.2),
    0.75: StreetStyle("75 to 90%", "#5ec962", 2.2),
    0.9: StreetStyle("90% or more", "#21918c", 2.4),
}


def trip_view(trip: Comparison, *, brief: bool) -> dict[str, object]:
    """Return a comparison's lines, figures and curves. One that is `brief` has no front and no streets."""
    routes = list(inner(trip).routes.values())
    limit = (trip.max_variance or 0) ** 0.5
    panel = ComparisonPanel.of(trip)
    view: dict[str, object] = {
        "lines": [encode_points(joined_points(route.geometry)) for route in routes],
        "summary": panel.advice + panel.figures,
        "limit": limit,
        "limit_words": f"Limit on the standard deviation: {format_std(limit)}",
        "points": [(route.std, route.mean) for route in routes],
        "curves": list(map(arrival_curve, routes)),
        "percentiles": CURVE_PERCENTILES,
    }
    if not brief:
        lists = (street_list(f"the {label} route", route) for label, route in inner(trip).routes.items())
        view["details"] = panel.trade_off + "".join(lists) + panel.sources
        view["streets"] = list(map(_streets, routes))
        view["avoided"] = _avoided(trip)
        with suppress(SearchLimitError):
            view["front"] = [(route.std, route.mean) for route in trip.front]
    return view


def _streets(route: Route) -> list[tuple[str, list[int]]]:
    """Return the label and the line of each of a route's streets."""
    data = inner(route)
    return [
        (street_label(name), encode_points(joined_points(data.lines[part])))
        for name, part in data.streets_driven()
    ]


def _avoided(trip: Comparison) -> list[tuple[list[int], str, str]]:
    """Return the line, the label and the rows of each stretch that is avoided."""
    fastest = inner(trip.fastest)
    stretches = avoided_stretches(fastest, inner(inner(trip).other))
    return [
        (encode_points(joined_points(fastest.lines[stretch.part])), *texts)
        for stretch, texts in zip(stretches, stretch_texts(stretches), strict=True)
    ]


def spot_on_route(route: Route, lat: float, lon: float) -> tuple[float, float]:
    """Return a (lat, lon) near a click that lies on the route's own street, and on no other."""
    plane = inner(route).net.streets.plane
    lines, click = plane.flatten(inner(route).lines), shapely.Point(plane.flat(lon, lat))
    if not len(lines):
        return lat, lon
    line = lines[np.argmin(shapely.distance(lines, click) + 1e6 * (shapely.length(lines) == 0))]
    share = np.clip(line.project(click, normalized=True), 0.1, 0.9)  # Its ends are junctions.
    spot = plane.restore(line.interpolate(share, normalized=True))
    return spot.y, spot.x


def chance_view(router: Router, origin: Location, deadline: float) -> dict[str, object]:
    """Return the streets by their chance of being reached in time. The hopeless ones are left out."""
    cover = inner(coverage(router, [origin], deadline))
    streets, chance = cover.net.streets, cover.street_rows["chance"].to_numpy()
    lines = np.flatnonzero(chance >= min(_CHANCES))
    style = np.searchsorted(list(_CHANCES), chance[lines], "right") - 1

    def describe(order: Ints, starts: Ints) -> list[str]:
        return describe_chances(chance[lines[order]], starts)

    styles, within = list(_CHANCES.values()), format_duration(deadline)
    words = f"{cover.share(COVERED):.0%} of all street length has a chance of 90% within {within}."
    drawn = street_data(streets, streets.line_edge[lines], style, styles, describe) if len(lines) else 0
    return {"streets": drawn, "key": paragraph(words, "small") + legend(reversed(styles))}
