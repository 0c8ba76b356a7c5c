"""Lines that reach far outside their layer, as one vertex at (0, 0) makes them."""

from __future__ import annotations

import numpy as np
import shapely

from vrsp_geo.basics.arrays import Flags, Objects
from vrsp_geo.streets.geometry import great_circle

_LEAST_GAP = 100_000.0  # metres between the rest of a layer and what strays from it
_TIMES_THE_RADIUS = 3.0
_MOST_STRAYS = 0.25  # as a share of the lines; more are a second town


def stray_lines(lines: Objects) -> Flags:
    """Flag the lines with a vertex that is no place on Earth, or lies far beyond all the other lines."""
    points, line = shapely.get_coordinates(lines, return_index=True)
    on_earth = (np.abs(points) <= (180, 90)).all(axis=1)
    if not on_earth.any():
        return np.ones(len(lines), bool)
    centre = np.quantile(points[on_earth], 0.5, axis=0, method="lower")
    metres = np.full(len(points), np.inf)
    metres[on_earth] = great_circle(*points[on_earth].T, *centre)
    reach = np.zeros(len(lines))
    np.maximum.at(reach, line, metres)
    radii = np.sort(reach[np.isfinite(reach)])
    is_gap = np.diff(radii) > np.maximum(_LEAST_GAP, _TIMES_THE_RADIUS * radii[:-1])
    is_gap &= np.arange(len(radii) - 1, 0, -1) <= max(1, _MOST_STRAYS * len(lines))
    return np.asarray(reach > radii[is_gap.argmax()] if is_gap.any() else np.isinf(reach))
