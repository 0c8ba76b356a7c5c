"""Distances on the globe, and a flat view of one city in metres."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import NamedTuple, TypeAlias, TypeVar, cast

import numpy as np
import shapely
from scipy.spatial import KDTree

from vrsp_geo.basics.arrays import Flags, Floats, Ints, Numbers, Objects
from vrsp_geo.basics.errors import InputError

BoundingBox: TypeAlias = Sequence[float]
"""``(west, south, east, north)``, in degrees."""
Polygonal: TypeAlias = shapely.Polygon | shapely.MultiPolygon
Coordinates = TypeVar("Coordinates", float, Floats)
Geometries = TypeVar("Geometries", bound=shapely.Geometry | Objects)

EARTH_RADIUS = 6_371_009.0  # the one that osmnx uses
METRES_PER_DEGREE = math.radians(EARTH_RADIUS)


def great_circle(x1: Numbers, y1: Numbers, x2: Numbers, y2: Numbers) -> Floats:
    """Return the metres between points given in degrees of longitude and latitude."""
    x1, y1, x2, y2 = (np.radians(angle) for angle in (x1, y1, x2, y2))
    half = np.sin((y2 - y1) / 2) ** 2 + np.cos(y1) * np.cos(y2) * np.sin((x2 - x1) / 2) ** 2
    return np.asarray(2 * EARTH_RADIUS * np.arcsin(np.sqrt(np.minimum(half, 1))))


def is_located(lon: Floats, lat: Floats) -> Flags:
    """Flag the points that lie on the globe, and not at (0, 0), which stands for unknown."""
    return np.asarray((np.abs(lon) <= 180) & (np.abs(lat) <= 90) & ((lon != 0) | (lat != 0)))


def line_lengths(lines: Objects) -> Floats:
    """Return the metres along each line."""
    points, line = shapely.get_coordinates(lines, return_index=True)
    pieces = great_circle(*points[:-1].T, *points[1:].T) * (line[:-1] == line[1:])
    return np.bincount(line[1:], pieces, len(lines)).astype(float)


class LocalPlane(NamedTuple):
    """Metres east and north of a centre. Within 50 km of it, scale is off by about 1% at most."""

    lon: float
    lat: float
    east: float  # metres per degree of longitude

    @classmethod
    def around(cls, lon: float, lat: float) -> LocalPlane:
        """Return the plane with this centre."""
        return cls(lon, lat, METRES_PER_DEGREE * math.cos(math.radians(lat)))

    def flat(self, lon: Coordinates, lat: Coordinates) -> tuple[Coordinates, Coordinates]:
        """Return x and y in metres."""
        return ((lon - self.lon + 180) % 360 - 180) * self.east, (lat - self.lat) * METRES_PER_DEGREE

    def flatten(self, geometry: Geometries) -> Geometries:
        """Return geometries in metres."""
        return cast("Geometries", shapely.transform(geometry, self.flat, interleaved=False))

    def restore(self, geometry: Geometries) -> Geometries:
        """Return geometries in degrees again."""
        return cast("Geometries", shapely.transform(geometry, self._degrees, interleaved=False))

    def _degrees(self, x: Floats, y: Floats) -> tuple[Floats, Floats]:
        return (x / self.east + self.lon + 180) % 360 - 180, y / METRES_PER_DEGREE + self.lat


def nearest_within(lon: Numbers, lat: Numbers, x: Floats, y: Floats, metres: float) -> Ints:
    """Return, for each point, the nearest of the places at `x` and `y` within so many metres, or -1."""
    plane = LocalPlane.around(float(x[0]), float(y[0]))
    points = np.nan_to_num(np.column_stack(plane.flat(np.asarray(lon), np.asarray(lat))), nan=1e9)
    at = KDTree(np.column_stack(plane.flat(x, y))).query(points, distance_upper_bound=metres)[1]
    return np.where(at < len(x), at, -1)


def as_area(bbox: BoundingBox | None = None, polygon: Polygonal | None = None) -> Polygonal:
    """Return a ``(left, bottom, right, top)`` box or a polygon as a checked polygon; None for neither."""
    if bbox is not None and polygon is not None:
        raise InputError("Give either bbox or polygon, not both.")
    if bbox is not None:
        try:
            left, bottom, right, top = map(float, bbox)
        except (TypeError, ValueError):
            raise InputError(f"bbox must be four numbers (left, bottom, right, top), not {bbox!r}.") from None
        if not (left < right and bottom < top):
            raise InputError(
                f"bbox must be (left, bottom, right, top), that is (west, south, east, north), not {bbox}."
            )
        polygon = shapely.box(left, bottom, right, top)
    if polygon is None:
        return None
    if not isinstance(polygon, shapely.Polygon | shapely.MultiPolygon) or polygon.is_empty:
        raise InputError(
            f"polygon must be a shapely Polygon or MultiPolygon that isn't empty, not {polygon!r:.60}."
        )
    if not shapely.box(-180, -90, 180, 90).covers(polygon.envelope):
        raise InputError(
            f"The area must be in degrees, with x = longitude, but its bounds are {polygon.bounds}."
        )
    if not polygon.is_valid:
        raise InputError(
            f"The polygon is not valid: {shapely.is_valid_reason(polygon)}. See shapely.make_valid."
        )
    return polygon
