"""The seconds that a station which doesn't exist yet adds to its trips."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from vrsp_geo.analysis.point_sets import PointSet
from vrsp_geo.routing.planner import Planner
from vrsp_geo.streets.geometry import great_circle
from vrsp_geo.times.layers.trip_cost import STATION_RADIUS

_FADING = 0.01  # seconds per metre: far less than driving takes, so that moving away never pays by itself


def with_crews_at(planner: Planner, sites: PointSet, existing: PointSet | None) -> Planner:
    """Return a planner by which each site is as slow to leave as the slow stations near it.

    A log can't tell whether a station's seconds come from its crew or from its streets, so a site next door
    can't be promised to be rid of them. Stations that exist keep their own.
    """
    trip = planner.net.layers.trip
    if trip is None or not trip.stations:
        return planner
    x, y, seconds = np.array(trip.stations).T
    lon, lat = sites.origin
    metres = great_circle(lon[:, None], lat[:, None], x, y)
    inherited = (seconds - _FADING * (metres - STATION_RADIUS)).max(axis=1).clip(0)
    inherited = np.where(metres.min(axis=1) < STATION_RADIUS, trip.extra_at(lon, lat), inherited)
    crews = dict(zip(zip(lon.tolist(), lat.tolist(), strict=True), inherited.tolist(), strict=True))
    for point in [] if existing is None else existing.origin.T[existing.found].tolist():
        crews[point[0], point[1]] = float(trip.extra_at(*point))
    added = tuple((*point, extra) for point, extra in crews.items())
    return planner.with_trip_cost(replace(trip, stations=(*trip.stations, *added)))
