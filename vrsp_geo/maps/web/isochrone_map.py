"""The map of isochrones."""

from __future__ import annotations

import folium

from vrsp_geo.maps.isochrone_style import IsochroneDrawing
from vrsp_geo.maps.leaflet.page import MapPage, pin
from vrsp_geo.maps.leaflet.panel import legend, paragraphs, sources_fold
from vrsp_geo.maps.leaflet.polygon_layer import add_shapes
from vrsp_geo.maps.leaflet.street_layer import add_streets, background_data
from vrsp_geo.network.network import Network

_DETAIL = 8.0  # metres


def isochrone_map(drawing: IsochroneDrawing, tiles: str | None) -> folium.Map:
    """Draw the polygons under the streets."""
    net, bounds = drawing.net, drawing.bounds.tolist()
    panel = [
        legend(drawing.key),
        paragraphs(drawing.problems, "lead alert"),
        sources_fold(net, [f"Travel times: {net.time_words}."]),
    ]
    page = MapPage(drawing.title, panel, bounds, net.streets.summary.credit).with_tiles(tiles)
    add_streets(page, net.streets, background_data(Network(net), bounds))
    fills = [{"stroke": False, "fillColor": look.colour, "fillOpacity": 1} for look in drawing.key]
    add_shapes(page, "Isochrones", drawing.shapes[::-1], fills[::-1], _DETAIL, show=True)
    layer = folium.FeatureGroup("Stations").add_to(page)
    for marker in drawing.markers:
        pin(layer, marker.lon, marker.lat, marker.sign, marker.name, marker.label)
    return page
