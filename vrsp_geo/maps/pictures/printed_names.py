"""Which names a printed map gets, in their order of importance."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

import numpy as np
import shapely

from vrsp_geo.basics.arrays import group_by
from vrsp_geo.maps.base_style import LAND, NAMED_POINTS, place_names, road_tiers
from vrsp_geo.maps.colours import INK
from vrsp_geo.maps.pictures.label_layout import LabelLayout, LabelSpot, Lettering
from vrsp_geo.routing.results.route_data import RouteData
from vrsp_geo.streets import base_map
from vrsp_geo.streets.streets import Streets

_ROUTE, _STREET = Lettering(7.5, INK, "bold"), Lettering(6, "#59616a", halo=LAND)
_PLACES = {
    base_map.TOWN: Lettering(9.5, "#5d5066", "bold", halo=LAND),
    base_map.DISTRICT: Lettering(7.5, "#7d6f86", "bold", halo=LAND),
    base_map.NEIGHBOURHOOD: Lettering(6.5, "#7d6f86", "bold", halo=LAND),
    base_map.WATER: Lettering(6.5, "#3b7499", style="italic", halo=LAND),
    **dict.fromkeys((base_map.PARK, base_map.WOOD), Lettering(6.5, "#4d7a42", style="italic", halo=LAND)),
}
# The most metres to a point of the paper at which names are written: by a road's tier, and by kind of place.
_STREET_SCALES = (7.0, 16.0, 40.0, 200.0)
_PLACE_SCALES = {base_map.TOWN: 1e9, base_map.DISTRICT: 75.0, base_map.NEIGHBOURHOOD: 14.0}
_SHORTEST, _LEAST_AREA = 8.0, 32.0  # points: along a route's street, and across a park or a lake
_MOST_PLACES, _MOST_STREETS = 60, 250  # that are tried


def name_routes(layout: LabelLayout, routes: Sequence[RouteData]) -> None:
    """Name the streets of some routes: beside each, or if it is too short for that, apart."""
    streets = sorted(
        (street for route in routes for street in _streets_of(route)), key=lambda one: -one[1].length
    )
    apart = []
    for name, line in streets:
        if line.length > _SHORTEST * layout.point and (label := layout.label(name, _ROUTE)):
            is_long = line.length > 0.6 * label.width
            if not (is_long and layout.write(label, layout.along(line, label, away=4))):
                apart.append((label, line))
    for label, line in apart:
        layout.write(label, layout.around(line, label, (9, 22)))


def _streets_of(route: RouteData) -> Iterator[tuple[str, shapely.LineString]]:
    lines = route.net.streets.plane.flatten(route.lines)
    for name, part in route.streets_driven():
        if name is not None:
            yield name, shapely.linestrings(shapely.get_coordinates(lines[part]))


def name_places(layout: LabelLayout, streets: Streets) -> None:
    """Name the towns and districts, and the parks and waters that are large enough."""
    view = np.array(streets.plane.restore(layout.frame).bounds)
    places = [
        place
        for place in place_names(streets.base_map, view, 20 * _MOST_PLACES)
        if (
            layout.point < _PLACE_SCALES[place.kind]
            if place.kind in NAMED_POINTS
            else place.metres > _LEAST_AREA * layout.point
        )
    ]
    spots = ((place, shapely.Point(streets.plane.flat(place.lon, place.lat))) for place in places)
    for place, spot in [pair for pair in spots if layout.frame.contains(pair[1])][:_MOST_PLACES]:
        if label := layout.label(place.name, _PLACES[place.kind]):
            gaps = (3, 14) if place.kind == base_map.TOWN else (3,)
            layout.write(label, [LabelSpot(spot.x, spot.y), *layout.around(spot, label, gaps)])


def name_streets(layout: LabelLayout, streets: Streets) -> None:
    """Name other streets on their own lines: the greater roads first, and among equals the longer."""
    edges, names = streets.line_edge, streets.edges["name"].array
    tier, code = road_tiers(streets, edges), names.codes[edges]
    is_shown = (code >= 0) & (layout.point < np.take(_STREET_SCALES, tier))
    is_shown[is_shown] = shapely.intersects_xy(
        layout.frame, *streets.plane.flat(*(axis[is_shown] for axis in streets.middles))
    )
    edges, tier, code = edges[is_shown], tier[is_shown], code[is_shown].astype(np.int64)
    metres = np.bincount(code, streets.length[edges], len(names.categories))
    greatest = np.zeros(len(names.categories))
    np.maximum.at(greatest, code, tier)
    first, members = group_by(code, len(metres))
    order = np.lexsort((-metres, -greatest))
    for number in order[metres[order] > 0][:_MOST_STREETS]:
        if (label := layout.label(names.categories[number], _STREET)) and metres[number] > 0.9 * label.width:
            own = streets.lines(edges[members[first[number] : first[number + 1]]], flat=True)
            lines = shapely.get_parts(shapely.line_merge(shapely.multilinestrings(own)))
            for line in sorted(lines[shapely.length(lines) > 0.9 * label.width], key=lambda one: -one.length):
                layout.write(label, layout.along(line, label))
