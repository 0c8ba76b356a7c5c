"""Where a moving vehicle is: on the nearest street that runs its way, and facing that way."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
import shapely

from vrsp_geo.basics.arrays import Floats, Ints, concatenated_ranges
from vrsp_geo.routing.locations.snapping import snap
from vrsp_geo.streets.streets import Streets

_REACH = 40.0  # metres by which a fix may be off
_WIDEST_ANGLE = 60.0  # degrees
_METRES_A_DEGREE = 0.3  # what a degree between a street and the heading counts for
_AROUND = 4.0  # metres either way, over which a street's bearing is taken
_OFF_THE_END = 1e-3  # of an edge. At its very end, a vehicle could leave by any street.
_PROBES = np.append(0, np.outer([6, 14, 24, 36], np.exp(2j * np.pi * np.arange(8) / 8)))


class Positions(NamedTuple):
    """By vehicle: its edge, or -1 if no street near it runs its way; how far along; and how far off."""

    edge: Ints
    fraction: Floats
    distance: Floats


def positions_by_heading(streets: Streets, lon: Floats, lat: Floats, heading: Floats) -> Positions:
    """Place vehicles, whose headings are in degrees from north."""
    x, y = streets.plane.flat(lon, lat)
    vehicle, edge = _edges_near(streets, x, y)
    lines, points = streets.lines(edge, flat=True), shapely.points(x, y)[vehicle]
    along = shapely.line_locate_point(lines, points)
    length = shapely.length(lines)
    distance = shapely.distance(lines, points)
    behind, ahead = (
        shapely.get_coordinates(shapely.line_interpolate_point(lines, np.clip(along + step, 0, length)))
        for step in (-_AROUND, _AROUND)
    )
    angle = np.abs((np.degrees(np.arctan2(*(ahead - behind).T)) - heading[vehicle] + 180) % 360 - 180)
    fits = np.flatnonzero((angle <= _WIDEST_ANGLE) & (distance <= _REACH) & (length > 0))
    worst_first = fits[np.argsort(-(distance + _METRES_A_DEGREE * angle)[fits], kind="stable")]
    found = Positions(np.full(len(x), -1), np.zeros(len(x)), np.zeros(len(x)))
    fraction = np.clip(along / np.maximum(length, 1e-9), _OFF_THE_END, 1 - _OFF_THE_END)
    for column, values in zip(found, (edge, fraction, distance), strict=True):
        column[vehicle[worst_first]] = values[worst_first]
    return found


def _edges_near(streets: Streets, x: Floats, y: Floats) -> tuple[Ints, Ints]:
    """Return pairs of a vehicle and an edge, for the streets that are nearest to spots around each."""
    spots = ((x + 1j * y)[:, None] + _PROBES).ravel()
    lon, lat = shapely.get_coordinates(streets.plane.restore(shapely.points(spots.real, spots.imag))).T
    line = snap(streets, lon, lat, _REACH, at_nodes=False).line
    vehicle = np.arange(len(x)).repeat(len(_PROBES))
    vehicle, line = np.unique(np.array([vehicle, line])[:, line >= 0], axis=1)
    first, on_line = streets.on_line
    count = first[line + 1] - first[line]
    return vehicle.repeat(count), on_line[concatenated_ranges(first[line], count)]
