"""What to call a point on the streets."""

from __future__ import annotations

import numpy as np
import shapely

from vrsp_geo.basics.arrays import Ints
from vrsp_geo.routing.locations.stops import Stop, stop_position
from vrsp_geo.streets.streets import Streets

_NEARBY = 500.0  # metres along a route, or from a spot
_AT = 60.0  # metres


def street_names(streets: Streets, edges: Ints) -> str | None:
    """Return the names of the edges that meet at a point, two at most; None if they have none."""
    names = streets.edges["name"].cat
    codes = dict.fromkeys(names.codes.to_numpy()[edges].tolist())
    return " / ".join([str(names.categories[code]) for code in codes if code >= 0][:2]) or None


def corner_name(streets: Streets, lon: float, lat: float) -> str:
    """Name a spot by the two nearest named streets, as in "at Main and 3rd"; empty if there are none."""
    if np.isnan(lon + lat) or not streets.has_coordinates:
        return ""
    lines, metres = streets.lines_near(shapely.Point(streets.plane.flat(lon, lat)), _NEARBY)
    edges = (
        streets.edges.take(streets.line_edge[lines])
        .assign(metres=metres)
        .sort_values("metres", kind="stable")
    )
    edges = edges[~edges["highway"].astype("str").str.startswith("motorway")].dropna(subset="name")
    edges = edges.drop_duplicates("name").head(2)
    if edges.empty:
        return ""
    word = "near" if edges["metres"].max() > _AT else "at" if len(edges) > 1 else "on"
    return f"{word} {' and '.join(edges['name'])}"


def stop_name(streets: Streets, stop: Stop, onward: Ints | None = None) -> str:
    """Return a stop's own name, or else its street's. Without either, name the next street `onward`."""
    if stop.is_named:
        return stop.name
    if name := street_names(streets, np.append(stop.departure.edge, stop.arrival.edge)):
        return name
    if onward is not None:
        for edge in onward[np.cumsum(streets.length[onward]) - streets.length[onward] < _NEARBY]:
            if name := street_names(streets, edge[None]):
                return f"near {name}"
    if stop.point is None and streets.has_coordinates:
        return "{1:.5f}, {0:.5f}".format(*stop_position(streets, stop))
    return stop.name
