"""Saying where a spot is, in words that people can find it by."""

from __future__ import annotations

import math

import numpy as np

from vrsp_geo.analysis.point_sets import PointSet
from vrsp_geo.routing.locations.street_labels import corner_name
from vrsp_geo.streets.streets import Streets

_COMPASS = ("north", "north-east", "east", "south-east", "south", "south-west", "west", "north-west")


def station_name(stations: PointSet, number: int) -> str:
    """Return what a sentence calls a station. A bare number won't do."""
    name = str(stations.names[number])
    return f"Station {name}" if len(name) <= 3 or name.isdigit() else name


def spot_name(streets: Streets, lon: float, lat: float, stations: PointSet | None) -> str:
    """Return its street corner; or without street names its way from a station, or its coordinates."""
    if (corner := corner_name(streets, lon, lat)) or math.isnan(lon + lat):
        return corner
    if stations is None or not stations.found.any():
        return f"at {lat:.4f}, {lon:.4f}"
    east, north = np.subtract(
        streets.plane.flat(lon, lat), np.transpose(streets.plane.flat(stations.x, stations.y))
    ).T
    nearest = int(np.nanargmin(np.where(stations.found, np.hypot(east, north), np.nan)))
    metres, name = math.hypot(east[nearest], north[nearest]), station_name(stations, nearest)
    if metres < 75:
        return f"beside {name}"
    point = _COMPASS[
        round(math.atan2(east[nearest], north[nearest]) / math.tau * len(_COMPASS)) % len(_COMPASS)
    ]
    return (
        f"{f'{metres / 1000:.1f} km' if metres >= 975 else f'{50 * round(metres / 50)} m'} {point} of {name}"
    )
