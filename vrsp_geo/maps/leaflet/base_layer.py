"""The base map in the compact form that a page carries."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
import shapely

from vrsp_geo.basics.display import page_text
from vrsp_geo.maps.base_style import FEATURE_STYLES, drawn_features, place_names
from vrsp_geo.maps.leaflet.polygon_layer import encode_points
from vrsp_geo.streets.streets import Streets

_MOST_POINTS, _MOST_NAMES = 45_000, 1500  # about 400 kB in all


def base_data(streets: Streets, bounds: Sequence[float]) -> dict[str, object]:
    """Return what the page's ``vrspBase`` draws, with the most detail within `bounds`."""
    view, layers = np.array(bounds, float), []
    drawn = drawn_features(streets.base_map, view, _MOST_POINTS)
    for kind, style in FEATURE_STYLES.items():
        parts = shapely.get_parts(drawn.shape[drawn.kind == kind])
        # Holes run against their shells, so that one path can hold areas that overlap.
        lines = parts if style.width else shapely.get_rings(shapely.orient_polygons(parts))
        if len(lines):
            layers.append(
                {**style._asdict(), "lines": [encode_points(shapely.get_coordinates(one)) for one in lines]}
            )
    places = [
        (page_text(place.name), place.kind, round(place.lat, 5), round(place.lon, 5), round(place.metres))
        for place in place_names(streets.base_map, view, _MOST_NAMES)
    ]
    return {"layers": layers, "places": places}
