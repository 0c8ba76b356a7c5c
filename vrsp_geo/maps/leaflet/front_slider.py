"""What a saved map shows of each route of the front. Routes mostly overlap, so each part is stored once."""

from __future__ import annotations

import json
from bisect import bisect_left
from collections import defaultdict
from collections.abc import Hashable, Sequence
from itertools import pairwise

import folium
import numpy as np

from vrsp_geo.basics.internals import inner
from vrsp_geo.maps.avoided_stretches import avoided_stretches
from vrsp_geo.maps.colours import COMPARED
from vrsp_geo.maps.leaflet.comparison_panel import CURVE_PERCENTILES, arrival_curve, stretch_texts
from vrsp_geo.maps.leaflet.page import MapPage, Script
from vrsp_geo.maps.leaflet.polygon_layer import encode_points, joined_points
from vrsp_geo.maps.leaflet.route_layer import street_label
from vrsp_geo.routing.results.comparison import Comparison
from vrsp_geo.routing.results.descriptions import route_figures
from vrsp_geo.routing.results.route import Route


def slider_routes(trip: Comparison, front: Sequence[Route]) -> list[Route]:
    """Return the front with the compared routes in it, from the fastest to the steadiest."""
    routes = list(front)
    for route in (trip.fastest, inner(trip).other):
        twins = (
            at
            for at, one in enumerate(routes)
            if (one.mean, one.variance) == (route.mean, route.variance) and one != trip.fastest
        )
        if route not in routes:
            at = next(twins, len(routes))
            routes[at : at + 1] = [route]
    return sorted(routes, key=lambda route: (route != trip.fastest, route.mean))


def slider_html(count: int) -> str:
    """Return the panel's part. As in the explorer, the limit loosens from left to right."""
    return (
        f'<label class="vrsp-front"{" hidden" if count < 2 else ""}><b>Try another route</b>'
        f'<input type="range" min="0" max="{count - 1}" autocomplete="off">'
        '<span class="ends"><span>Steadiest</span><output></output><span>Fastest</span></span>'
        '<span class="small"></span></label>'
    )


class _SharedPieces:
    """Routes cut wherever they meet, part or turn into another street."""

    def __init__(self, routes: Sequence[Route]) -> None:
        paths = [
            list(zip(*(column.tolist() for column in inner(route).spans), strict=True)) for route in routes
        ]
        after, before = defaultdict(set), defaultdict(set)
        for path in paths:
            for span, following in pairwise([None, *path, None]):
                after[span].add(following)
                before[following].add(span)
        number_of: dict[Hashable, int] = {}  # by a piece's first span
        self.pieces: list[tuple[str, list[int]]] = []
        self.starts: list[list[int]] = []  # by route: the position among its edges of each of its pieces
        self.numbers: list[list[int]] = []  # by route
        for route, path in zip(routes, paths, strict=True):
            forks = [len(before[span]) + len(after[last]) > 2 for last, span in pairwise([None, *path])]
            streets = inner(route).streets_driven(np.array(forks, bool))
            for name, part in streets:
                if number_of.setdefault(path[part.start], len(self.pieces)) == len(self.pieces):
                    self.pieces.append(
                        (street_label(name), encode_points(joined_points(inner(route).lines[part])))
                    )
            starts = [street.part.start for street in streets]
            self.starts.append(starts)
            self.numbers.append([number_of[path[at]] for at in starts])

    def of_first_route(self, part: slice) -> tuple[int, int]:
        """Return the first of the first route's pieces that lies in a part of it, and the first after."""
        return bisect_left(self.starts[0], part.start), bisect_left(self.starts[0], part.stop)


def add_slider(page: MapPage, trip: Comparison, routes: Sequence[Route], chosen: folium.FeatureGroup) -> None:
    """Add the `slider_routes`, and the script that shows one of them in place of the layer `chosen`."""
    data, shared = inner(trip), _SharedPieces(routes)
    texts: dict[str, int] = {}
    shown = []
    for route, pieces in zip(routes, shared.numbers, strict=True):
        stretches = avoided_stretches(inner(trip.fastest), inner(route))
        avoided = [
            (*shared.of_first_route(stretch.part), *(texts.setdefault(text, len(texts)) for text in pair))
            for stretch, pair in zip(stretches, stretch_texts(stretches), strict=True)
        ]
        figures = list(route_figures(inner(route), data.percentile, data.goal.deadline).values())
        shown.append(
            {"pieces": pieces, "figures": figures, "curve": arrival_curve(route), "avoided": avoided}
        )
    front = {
        "routes": shown,
        "pieces": shared.pieces,
        "texts": list(texts),
        "chosen": routes.index(data.other),
        "colours": COMPARED,
        "curves": list(map(arrival_curve, data.routes.values())),
        "percentiles": CURVE_PERCENTILES,
        "percentile": data.percentile,
    }
    text = json.dumps(front, separators=(",", ":"), ensure_ascii=False)
    page.add_child(Script(f"vrspSlider({page.get_name()}, {chosen.get_name()}, {text});"))
