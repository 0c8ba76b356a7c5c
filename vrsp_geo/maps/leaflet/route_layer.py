"""A route on a page, street by street. The page's labels find its names and its direction in the lines."""

from __future__ import annotations

import folium
import shapely

from vrsp_geo.basics.arrays import Objects, begins_run
from vrsp_geo.basics.display import page_text
from vrsp_geo.basics.internals import inner
from vrsp_geo.basics.units import format_duration, format_length, format_std
from vrsp_geo.maps.leaflet.page import MapPage
from vrsp_geo.maps.leaflet.polygon_layer import joined_points
from vrsp_geo.maps.leaflet.street_layer import street_name
from vrsp_geo.routing.results.route import Route
from vrsp_geo.times.layers.edge_times import SURVEY


def is_partly_surveyed(route: Route) -> bool:
    """Tell whether some of a route was surveyed, and some wasn't."""
    return 0 < route.time_sources.get(SURVEY, 0) < 1


def lat_lons(lines: Objects | shapely.LineString) -> list[list[float]]:
    """Return the points of lines that follow each other, as folium takes them."""
    return list(joined_points(lines)[:, ::-1].round(5).tolist())


def draw_route(
    page: MapPage, route: Route, name: str, colour: str, width: float, css_class: str
) -> folium.FeatureGroup:
    """Add a route as a layer, street by street, so that each tells its own name and time."""
    layer = folium.FeatureGroup(page_text(name)).add_to(page)
    data, partly_surveyed = inner(route), is_partly_surveyed(route)
    table = data.table()
    for own_name, part in data.streets_driven(begins_run(data.net.usual.source.codes[data.edges])):
        street = table.iloc[part]
        source = street["time_source"].iloc[0]
        mean, variance = street[["travel_time", "travel_time_var"]].sum()
        figures = f"{format_duration(mean)} on average, standard deviation {format_std(variance**0.5)},"
        text = (
            f"<b>{street_name(own_name)}</b><br>{page_text(name)}: {figures} over "
            f"{format_length(street['length'].sum())} ({page_text(source)})"
        )
        points = lat_lons(data.lines[part])
        line = folium.PolyLine(points, tooltip=text, color=colour, weight=width).add_to(layer)
        line.options.update(className=css_class, street=street_label(own_name))
        if partly_surveyed and source == SURVEY:
            dots = folium.PolyLine(points, color="#fff", weight=2, dash_array="1 6").add_to(layer)
            dots.options.update(interactive=False, className="route-surveyed")
    page.keep_in_front(*page.objects_to_stay_in_front, layer)
    return layer


def street_label(name: object) -> str:
    """Return what is written beside a street of a route, as HTML. That is nothing, if it has no name."""
    return page_text(name) if isinstance(name, str) else ""
