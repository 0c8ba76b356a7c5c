"""Roughly where a file is from, for customs that it doesn't state. Each use is a guess, with a warning."""

from __future__ import annotations

import numpy as np
import shapely

from vrsp_geo.basics.arrays import Floats

# Near a border, these outlines are tens of kilometres off.
_UNITED_STATES = shapely.from_wkt(
    """MULTIPOLYGON (
    ((-125 48.3, -123.2 48.2, -123.1 49, -95 49, -89.5 48, -84.3 46.5, -82.4 45.3, -82.45 42.6, -83.1 42.3,
      -83.1 41.8, -79 42.8, -79.1 43.5, -76.7 43.6, -74.8 45, -71.5 45, -69.2 47.4, -67.8 47.1, -66.8 44.7,
      -79.8 24.3, -97.2 25.85, -99.1 26.4, -101.4 29.8, -103.2 29, -106.45 31.74, -111 31.33, -114.8 32.5,
      -114.7 32.72, -117.2 32.53, -125 33, -125 48.3)),
    ((-170 52, -141 59, -134 54, -130 55, -135.5 59.8, -141 60.3, -141 72, -170 72, -170 52)),
    ((-161 18, -154 18, -154 23, -161 23, -161 18)),
    ((-67.5 17.6, -64.6 17.6, -64.6 18.7, -67.5 18.7, -67.5 17.6)))"""
)
_UNITED_KINGDOM = shapely.from_wkt(
    """POLYGON ((-6.6 49.7, 1 50.6, 2.2 51.6, 0 61, -8 58.5, -6.9 55.3, -8.1 54.4, -6.1 54, -5.4 52,
    -6.6 49.7))"""
)


def _is_mostly_in(region: shapely.Geometry, lon: Floats, lat: Floats) -> bool:
    known = np.isfinite(lon + lat)
    return bool(known.any() and shapely.contains_xy(region, np.median(lon[known]), np.median(lat[known])))


def writes_day_first(lon: Floats, lat: Floats) -> bool:
    """Tell whether dates at these places usually start with the day."""
    return not _is_mostly_in(_UNITED_STATES, lon, lat)


def drives_in_miles(lon: Floats, lat: Floats) -> bool:
    """Tell whether speed limits at these places are in miles an hour."""
    return _is_mostly_in(_UNITED_STATES, lon, lat) or _is_mostly_in(_UNITED_KINGDOM, lon, lat)
