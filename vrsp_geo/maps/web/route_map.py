"""The map of a route, a comparison or a dispatch."""

from __future__ import annotations

from collections.abc import Sequence

import folium
import numpy as np
import shapely

from vrsp_geo.analysis.dispatch import Dispatch
from vrsp_geo.basics.arrays import Objects
from vrsp_geo.basics.display import html_table, page_text, printout_of
from vrsp_geo.basics.errors import InputError, SearchLimitError, warn
from vrsp_geo.basics.internals import inner
from vrsp_geo.basics.units import format_duration, format_length, format_std
from vrsp_geo.maps.colours import BLUE, COMPARED, GREEN, INK, ORANGE, PURPLE, SKY, VERMILION
from vrsp_geo.maps.delay_style import DELAY_COLOUR, DELAY_NAME, DELAY_WIDTH, delay_bands
from vrsp_geo.maps.leaflet.front_slider import add_slider, slider_html
from vrsp_geo.maps.leaflet.page import MapPage, legend, paragraph, paragraphs, pin
from vrsp_geo.maps.leaflet.polygon_layer import joined_points
from vrsp_geo.maps.leaflet.street_layer import (
    CLOSED,
    StreetStyle,
    add_streets,
    background_data,
    shows_all_streets,
    street_name,
)
from vrsp_geo.network.edge_times import SURVEY
from vrsp_geo.network.network import Network
from vrsp_geo.routing.locations.stops import Stop, stop_position
from vrsp_geo.routing.results.comparison import Comparison
from vrsp_geo.routing.results.descriptions import overhead_notes, street_printout
from vrsp_geo.routing.results.route import Route

_MOST_OF_FRONT = 25
_UNIT_COLOURS = (BLUE, ORANGE, GREEN, PURPLE, VERMILION, SKY)


def route_map(result: Comparison | Route | Dispatch, *, tiles: str | None = None) -> folium.Map:
    """Draw a result as a map that `save` writes to one HTML file, which works offline.

    Parameters
    ----------
    result
        From `Router.compare`, `Router.route` or `dispatch`.
    tiles
        The URL of background tiles, with ``{z}``, ``{x}`` and ``{y}``. Without it, OpenStreetMap's are a
        layer to switch on; their server refuses a page that is opened from disk.
    """
    if isinstance(result, Comparison):
        return _comparison_map(result).with_tiles(tiles)
    if isinstance(result, Dispatch):
        return _dispatch_map(result).with_tiles(tiles)
    if not isinstance(result, Route):
        raise InputError(
            f"route_map draws a Comparison, a Route or a Dispatch, not a {type(result).__name__}."
        )
    title, header, rows, notes = printout_of(result)
    figures = html_table((), list(zip(header, rows[0], strict=True)))
    page = _page(title, [figures, _street_list("The route", result), paragraphs(notes, "small")], [result])
    draw_route(page, result, "Route", BLUE, 5, "route-chosen")
    _pin_stops(page, result)
    return page.with_tiles(tiles)


def _page(title: str, panel: list[str], routes: Sequence[Route]) -> MapPage:
    network = Network(inner(routes[0]).net)
    inner(network).streets.need_coordinates("A map")
    bands = delay_bands(inner(network).times)
    looks = [StreetStyle(DELAY_NAME, DELAY_COLOUR, 12)] if bands else []
    looks += [CLOSED] if inner(network).closed.any() else []
    notes = []
    if any(map(_is_partly_surveyed, routes)):
        notes.append("A dotted white line marks the parts of a route that were surveyed.")
    if not shows_all_streets(network):
        notes.append("To keep this file small, side streets far from the routes are left out.")
    points = [shapely.Point(stop.point) for route in routes for stop in inner(route).stops if stop.point]
    bounds = shapely.total_bounds([*(route.geometry for route in routes), *points])
    key = [legend(looks)] if looks else []
    page = MapPage(
        title, [*panel[:1], *key, *panel[1:], paragraphs(notes, "small")], bounds, network.summary.credit
    )
    add_streets(page, background_data(network, bounds))
    for label, lines in bands:
        points = [line[:, ::-1].tolist() for line in lines]
        band = folium.PolyLine(points, tooltip=page_text(label), color=DELAY_COLOUR, weight=DELAY_WIDTH)
        band.add_to(page).options.update(className="delayed-street", opacity=0.8)
    return page


def _is_partly_surveyed(route: Route) -> bool:
    return 0 < route.time_sources.get(SURVEY, 0) < 1


def _lat_lons(lines: Objects | shapely.LineString) -> list[list[float]]:
    return list(joined_points(lines)[:, ::-1].round(5).tolist())


def draw_route(page: MapPage, route: Route, name: str, colour: str, width: float, css_class: str) -> None:
    """Add a route as a layer, street by street, so that each tells its own name and time."""
    layer = folium.FeatureGroup(page_text(name)).add_to(page)
    table = inner(route).table().astype({"name": "str", "time_source": "str"}).assign(line=inner(route).lines)
    labels = table[["name", "time_source"]].fillna("")
    partly_surveyed = _is_partly_surveyed(route)
    for _, street in table.groupby((labels != labels.shift()).any(axis=1).cumsum().to_numpy()):
        source = street["time_source"].iloc[0]
        mean, variance = street[["travel_time", "travel_time_var"]].sum()
        figures = f"{format_duration(mean)} ± {format_std(variance**0.5)}"
        text = (
            f"<b>{street_name(street['name'].iloc[0])}</b><br>{page_text(name)}: {figures} over "
            f"{format_length(street['length'].sum())} ({page_text(source)})"
        )
        points = _lat_lons(street["line"].to_numpy())
        line = folium.PolyLine(points, tooltip=text, color=colour, weight=width).add_to(layer)
        line.options["className"] = css_class
        if partly_surveyed and source == SURVEY:
            dots = folium.PolyLine(points, color="#fff", weight=2, dash_array="1 6").add_to(layer)
            dots.options.update(interactive=False, className="route-surveyed")
    page.keep_in_front(*page.objects_to_stay_in_front, layer)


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


def _street_list(label: str, route: Route) -> str:
    _, header, rows, _ = street_printout(label, inner(route))
    return f"<details><summary>{label}: its streets</summary>{html_table(header, rows)}</details>"


def comparison_panel(trip: Comparison, *, streets: bool = True) -> tuple[str, str]:
    """Return a comparison's advice and figures, and then its notes and `streets`."""
    _, header, rows, notes = printout_of(trip)
    data, figures = inner(trip), list(zip(header, *rows, strict=True))
    terms, (times, *basis) = data.terms, notes[len(data.terms) :]
    overhead = overhead_notes(list(map(inner, data.routes.values())), data.percentile)
    basis = [note for note in basis if note not in overhead]
    unmet = terms[:1] if trip.constrained is None else []
    looks = zip(data.routes, COMPARED, (9, 4, 6), strict=False)
    summary = (
        paragraph(trip.advice, "lead")
        + paragraphs(unmet, "lead alert")
        + legend([(f"{label} route", colour, width) for label, colour, width in looks])
        + f'<div class="vrsp-routes-{len(rows)}">{html_table(figures[0], figures[1:])}</div>'
        + paragraphs([*overhead, times], "small")
    )
    lists = "".join(_street_list(label, route) for label, route in data.routes.items()) if streets else ""
    return summary, paragraphs(terms[len(unmet) :]) + lists + paragraphs(basis, "small")


def _comparison_map(trip: Comparison) -> MapPage:
    fastest, chosen, label = trip.fastest, inner(trip).other, inner(trip).label
    shown = list(inner(trip).routes.values())
    inner(fastest).net.streets.need_coordinates("A map")
    try:
        front = trip.front
    except SearchLimitError:
        warn("The front is too large to search, so the map shows only the routes that are compared.")
        front = []
    panel = list(comparison_panel(trip))
    if len(front) > 1:
        nearest = int(np.argmin([abs(route.mean - chosen.mean) for route in front]))
        panel.insert(1, slider_html(len(front), nearest))
    page = _page(inner(fastest).title, panel, shown)
    if len(front) > 1:
        add_slider(page, front)
    _add_other_routes(page, [route for route in front if route not in shown])
    # The wide line lies under the narrow one, so both show where they overlap.
    draw_route(page, fastest, "Fastest route", ORANGE, 11, "route-fastest")
    if trip.recommended not in (fastest, chosen):
        draw_route(page, trip.recommended, "Recommended route", GREEN, 7.5, "route-recommended")
    draw_route(page, chosen, f"{label} route", BLUE, 4.5, f"route-{label.lower()}")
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
            line = folium.PolyLine(_lat_lons(route.geometry), tooltip=text, color=PURPLE, weight=3)
            line.add_to(layer).options["className"] = "route-front"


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
    panel = [paragraphs(notes[:1], "lead"), legend(looks), table, paragraphs([*cut, *notes[1:]], "small")]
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
