"""The forms in which a user gives one location, or several."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from numbers import Integral, Real
from typing import NamedTuple, TypeAlias, TypeGuard

import numpy as np
import pandas as pd
import shapely

from vrsp_geo.basics.errors import InputError
from vrsp_geo.basics.units import parse_point
from vrsp_geo.routing.locations.place_search import find_place
from vrsp_geo.streets.streets import NodeId, Streets

Location: TypeAlias = NodeId | str | Sequence[float] | shapely.Point | pd.Series
"""A node id, a place's name, ``(lat, lon)``, a Point with x = longitude, or a row with a geometry."""
Locations: TypeAlias = Location | Iterable[Location]
"""One location, or several."""

_NUMBER = float | Real  # The test for a float is far quicker than that for a Real.


class ParsedLocation(NamedTuple):
    """A node, or else a point. A place is left and entered by its `entrance`."""

    node: int
    lon: float
    lat: float
    name: str | None = None
    entrance: tuple[float, float] | None = None


def is_pair(location: object) -> TypeGuard[Sequence[float]]:
    """Tell whether a location is two numbers."""
    if isinstance(location, tuple | list) or (isinstance(location, np.ndarray) and location.ndim == 1):
        return len(location) == 2 and isinstance(location[0], _NUMBER) and isinstance(location[1], _NUMBER)
    return False


def is_row(location: object) -> TypeGuard[pd.Series]:
    """Tell whether a location is a row of a GeoDataFrame."""
    return isinstance(getattr(location, "geometry", None), shapely.Geometry)


def as_locations(streets: Streets, given: Locations) -> list[Location]:
    """Return one location, or several, as a list. Two integers that are both nodes count as two locations."""
    if isinstance(given, str) or is_row(given) or not np.iterable(given) or streets.node(given) is not None:
        return [given]
    if is_pair(given) and not all(isinstance(n, Integral) and streets.node(n) is not None for n in given):
        return [given]
    return list(given)


def parse_location(streets: Streets, location: Location) -> ParsedLocation:
    """Read a node id, a ``(lat, lon)`` pair, a shapely Point, a row with a geometry, or a place's name."""
    if (node := streets.node(location)) is not None:
        return ParsedLocation(node, streets.x.item(node), streets.y.item(node), f"node {location}")
    if isinstance(location, str):
        location = parse_point(location) or location
    if is_pair(location):
        parsed = ParsedLocation(-1, float(location[1]), float(location[0]))
    elif isinstance(location, shapely.Point) and not location.is_empty:
        parsed = ParsedLocation(-1, location.x, location.y)
    elif isinstance(location, str):
        name, place = find_place(streets.places, location)
        parsed = ParsedLocation(-1, float(place["x"]), float(place["y"]), name, _entrance(place))
    elif is_row(location) and not (point := location.geometry.representative_point()).is_empty:
        parsed = ParsedLocation(-1, point.x, point.y, None, _entrance(location))
    elif isinstance(location, Integral):
        raise InputError(f"The network has no node {location}. Its nodes are in network.nodes.index.")
    else:
        raise InputError(
            f"{location!r:.80} is not a location. Give a node id, (lat, lon), a shapely Point or a place's "
            "name."
        )
    if not streets.has_coordinates:
        streets.need_coordinates(f"The location {location!r}, which is no node id,")
    return parsed


def _entrance(place: pd.Series) -> tuple[float, float] | None:
    lon, lat = (float(getattr(place, name, np.nan)) for name in ("entrance_x", "entrance_y"))
    return None if np.isnan(lon + lat) else (lon, lat)
