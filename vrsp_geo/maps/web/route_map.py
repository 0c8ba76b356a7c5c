"""The map of a route, a comparison or a dispatch."""

from __future__ import annotations

from collections.abc import Sequence

import folium
import numpy as np
import shapely

from vrsp_geo.analysis.dispatch import Dispatch
from vrsp_geo.basics.display import html_table, page_text, printout_of
from vrsp_geo.basics.errors import InputError, SearchLimitError, warn
from vrsp_geo.basics.internals import inner
from vrsp_geo.basics.units import format_duration, format_std
from vrsp_geo.maps.colours import BLUE, GREEN, INK, ORANGE, PURPLE, SKY, VERMILION
from vrsp_geo.maps.delay_style import DELAY_COLOUR, DELAY_NAME, DELAY_WIDTH, delay_bands
from vrsp_geo.maps.leaflet.comparison_panel import ComparisonPanel, street_list
from vrsp_geo.maps.leaflet.front_slider import add_slider, slider_html, slider_routes
from vrsp_geo.maps.leaflet.page import MapPage, pin
from vrsp_geo.maps.leaflet.panel import legend, paragraphs, sources_fold
from vrsp_geo.maps.leaflet.route_layer import draw_route, is_partly_surveyed, lat_lons
from vrsp_geo.maps.leaflet.street_layer import (
    CLOSED,
    StreetStyle,
    add_streets,
    background_data,
    shows_all_streets,
)
from vrsp_geo.network.network import Network
from vrsp_geo.routing.locations.stops import Stop, stop_position
from vrsp_geo.routing.results.comparison import Comparison
from vrsp_geo.routing.results.descriptions import provenance, route_figures
from vrsp_geo.routing.results.route import Route

_MOST_OF_FRONT = 25
_UNIT_COLOURS = (BLUE, ORANGE, GREEN, PURPLE, VERMILION, SKY)


def route_map(
    result: Comparison | Route | Sequence[Route] | Dispatch, *, tiles: str | None = None
) -> folium.Map:
    """Draw a result as a map that `save` writes to one HTML file, which works offline.

    Parameters
    ----------
    result
        From `Router.compare`, `Router.route` or `dispatch`; or a list of one trip's routes, as from
        `Router.alternatives`.
    tiles
        The URL of background tiles, with ``{z}``, ``{x}`` and ``{y}``. Without it, OpenStreetMap's are a
        layer to switch on; their server refuses a page that is opened from disk.

    Examples
    --------
    >>> import vrsp_geo as vg
    >>> router = vg.Router(vg.add_response_times(vg.datasets.helsinki()))
    >>> trip = router.compare("Erottajan paloasema", (60.1695, 24.9375))
    >>> vg.route_map(trip).save("route.html")
    """
    if isinstance(result, Comparison):
        return _comparison_map(result).with_tiles(tiles)
    if isinstance(result, Dispatch):
        return _dispatch_map(result).with_tiles(tiles)
    if isinstance(result, list | tuple) and result and all(isinstance(one, Route) for one in result):
        return _list_map(result).with_tiles(tiles)
    if not isinstance(result, Route):
        raise InputError(
            "route_map draws a Comparison, a Route, a list of routes or a Dispatch, not "
            f"a {type(result).__name__}."
        )
    title, header, rows, notes = printout_of(result)
    figures = html_table((), list(zip(header, rows[0], strict=True)))
    page = _page(
        title, [figures, street_list("the route", result), sources_fold(inner(result).net, notes)], [result]
    )
    draw_route(page, result, "Route", BLUE, 5, "route-chosen")
    _pin_stops(page, result)
    return page.with_tiles(tiles)


def _page(title: str, panel: list[str], routes: Sequence[Route]) -> MapPage:
    """Return a map of the city around some routes. Its own key goes after the first part of the panel."""
    network = Network(inner(routes[0]).net)
    inner(network).streets.need_coordinates("A map")
    bands = delay_bands(inner(network).layers.delays)
    looks = [StreetStyle(DELAY_NAME, DELAY_COLOUR, 12)] if bands else []
    looks += [CLOSED] if inner(network).closed.any() else []
    notes = []
    if any(map(is_partly_surveyed, routes)):
        notes.append("A dotted white line marks the parts of a route that were surveyed.")
    if not shows_all_streets(network):
        notes.append("To keep this file small, side streets far from the routes are left out.")
    points = [shapely.Point(stop.point) for route in routes for stop in inner(route).stops if stop.point]
    bounds = shapely.total_bounds([*(route.geometry for route in routes), *points])
    key = [legend(looks)] if looks else []
    page = MapPage(
        title, [panel[0], *key, paragraphs(notes, "small"), *panel[1:]], bounds, network.summary.credit
    )
    add_streets(page, inner(network).streets, background_data(network, bounds))
    for label, lines in bands:
        points = [line[:, ::-1].tolist() for line in lines]
        band = folium.PolyLine(points, tooltip=page_text(label), color=DELAY_COLOUR, weight=DELAY_WIDTH)
        band.add_to(page).options.update(className="delayed-street", opacity=0.8)
    return page


def _pin_stop(page: MapPage, stop: Stop, route: Route, sign: str, name: str) -> None:
    """Pin a stop where it was given, and tie it to the street if it lies off it."""
    lon, lat = stop_position(inner(route).net.streets, stop)
    point = stop.point or (lon, lat)
    if stop.distance > 5:
        folium.PolyLine([(lat, lon), point[::-1]], color=INK, weight=2, dash_array="2 5").add_to(page)
    pin(page, *point, sign, name)


def _pin_stops(page: MapPage, route: Route) -> None:
    stops, names = inner(route).stops, inner(route).names
    roles = ["Origin", *["Stop"] * (len(stops) - 2), "Destination"]
    for number, (stop, role, name) in enumerate(zip(stops, roles, names, strict=True)):
        _pin_stop(page, stop, route, chr(ord("A") + number % 26), f"{role}: {name}")


def _comparison_map(trip: Comparison) -> MapPage:
    fastest, chosen, label = trip.fastest, inner(trip).other, inner(trip).label
    shown = list(inner(trip).routes.values())
    inner(fastest).net.streets.need_coordinates("A map")
    try:
        front = trip.front
    except SearchLimitError:
        warn("The front is too large to search, so the map shows only the routes that are compared.")
        front = []
    parts, slid = ComparisonPanel.of(trip), slider_routes(trip, front)
    lists = [street_list(f"the {name} route", route) for name, route in inner(trip).routes.items()]
    panel = [
        parts.advice + parts.figures,
        slider_html(len(slid)),
        '<div class="vrsp-avoided"></div><div class="vrsp-curves"></div>',
        f'<div class="vrsp-chosen">{parts.trade_off}</div>',
        *lists,
        parts.sources,
    ]
    page = _page(inner(fastest).title, panel, shown)
    _add_other_routes(page, [route for route in front if route not in shown])
    # The wide line lies under the narrow one, so both show where they overlap.
    draw_route(page, fastest, "Fastest route", ORANGE, 11, "route-fastest")
    if trip.recommended not in (fastest, chosen):
        draw_route(page, trip.recommended, "Recommended route", GREEN, 7.5, "route-recommended")
    add_slider(
        page, trip, slid, draw_route(page, chosen, f"{label} route", BLUE, 4.5, f"route-{label.lower()}")
    )
    _pin_stops(page, fastest)
    return page


def _add_other_routes(page: MapPage, rest: list[Route]) -> None:
    """Add a layer that shows how widely the front's other routes spread."""
    if rest:
        shown = np.unique(np.linspace(0, len(rest) - 1, _MOST_OF_FRONT).round().astype(int))
        count = f"{len(shown)} of {len(rest):,}" if len(shown) < len(rest) else f"{len(rest):,}"
        layer = folium.FeatureGroup(f"Other routes on the front ({count})", show=False).add_to(page)
        for route in (rest[at] for at in shown):
            text = f"Mean {format_duration(route.mean)}, standard deviation {format_std(route.std)}"
            line = folium.PolyLine(lat_lons(route.geometry), tooltip=text, color=PURPLE, weight=3)
            line.add_to(layer).options["className"] = "route-front"


def _list_map(routes: Sequence[Route]) -> MapPage:
    """Draw the first few routes, each narrower than the one before, so that all show where they overlap."""
    shown = routes[: len(_UNIT_COLOURS)]
    widths = np.linspace(3.5 + 2.5 * (len(shown) - 1), 3.5, len(shown)).tolist() if shown[1:] else [5]
    looks = [
        (f"Route {at}", colour, width)
        for at, (colour, width) in enumerate(zip(_UNIT_COLOURS, widths, strict=False), 1)
    ]
    figures = [route_figures(inner(route)) for route in shown]
    table = html_table(["", *figures[0]], [[str(at), *row.values()] for at, row in enumerate(figures, 1)])
    cut = [f"The first {len(shown)} of {len(routes):,} routes are drawn."] if len(shown) < len(routes) else []
    lists = [street_list(name, route) for (name, *_), route in zip(looks, shown, strict=True)]
    sources = sources_fold(inner(shown[0]).net, provenance(list(map(inner, shown))))
    page = _page(
        inner(shown[0]).title, [legend(looks) + table, paragraphs(cut, "small"), *lists, sources], shown
    )
    for number, (route, look) in enumerate(zip(shown, looks, strict=True), 1):
        draw_route(page, route, *look, f"route-rank-{number}")
    _pin_stops(page, shown[0])
    return page


def _dispatch_map(result: Dispatch) -> MapPage:
    if not result.routes:
        raise InputError(f"There is no route to draw. {result.table['problem'].iloc[0]}")
    title, header, rows, notes = printout_of(result)
    shown = list(result.routes.items())[: len(_UNIT_COLOURS)]
    looks = [
        (f"{rank}. {name}", colour, 7 if rank == 1 else 4)
        for rank, ((name, _), colour) in enumerate(zip(shown, _UNIT_COLOURS, strict=False), 1)
    ]
    brief_rows = [[f"{row[0]}. {row[1]}", row[2], row[-1]] for row in rows]
    table = html_table([header[1], header[2], header[-1]], brief_rows)
    cut = [f"The first {len(shown)} routes are drawn."] if len(shown) < len(result.routes) else []
    sources = sources_fold(inner(shown[0][1]).net, notes[1:])
    panel = [paragraphs(notes[:1], "lead") + legend(looks), table, paragraphs(cut, "small"), sources]
    page = _page(title, panel, [route for _, route in shown])
    for rank in reversed(range(len(shown))):  # Where routes merge, the better one lies on top.
        draw_route(page, shown[rank][1], *looks[rank], f"route-rank-{rank + 1}")
    unit_end, incident_end = (0, -1) if result.direction == "to" else (-1, 0)
    for rank, (name, route) in enumerate(result.routes.items(), 1):
        tooltip = f"{rank}. {name}: {format_duration(route.mean)} on average"
        _pin_stop(page, inner(route).stops[unit_end], route, str(rank), tooltip)
    _, best = shown[0]
    incident = inner(best).stops[incident_end]
    _pin_stop(page, incident, best, "!", f"Incident: {incident.name}")
    return page
