"""Lines and polygons in the compact form that a page carries."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
import shapely

from vrsp_geo.basics.arrays import Floats, Objects
from vrsp_geo.maps.leaflet.page import MapPage, add_data_layer
from vrsp_geo.streets.geometry import METRES_PER_DEGREE


def encode_points(points: Floats) -> list[int]:
    """Return (lon, lat) as the page's ``vrspPoints`` reads them: steps of 1e-5°, latitude first."""
    return list(np.diff(np.rint(points[:, ::-1] * 1e5).astype(int), axis=0, prepend=0).ravel().tolist())


def joined_points(lines: Objects | shapely.LineString) -> Floats:
    """Return the (lon, lat) along lines that follow each other, without bends of under half a metre."""
    line = shapely.linestrings(shapely.get_coordinates(lines))
    return np.asarray(shapely.get_coordinates(shapely.simplify(line, 5e-6)))


def smooth_rings(shape: shapely.Geometry, detail: float) -> list[Floats]:
    """Return the (lon, lat) of a polygon's rings, without what is finer than `detail` metres."""
    degrees = detail / METRES_PER_DEGREE
    rings = shapely.get_rings(shapely.get_parts(shape))
    rings = rings[shapely.area(shapely.polygons(rings)) > 8 * degrees**2]
    return [shapely.get_coordinates(ring) for ring in shapely.simplify(rings, 0.7 * degrees)]


def add_shapes(
    page: MapPage, title: str, shapes: Objects, looks: Sequence[object], detail: float, *, show: bool
) -> None:
    """Add polygons, each with a dict of its options for Leaflet. Later ones lie on top."""
    rings = [list(map(encode_points, smooth_rings(shape, detail))) for shape in shapes]
    add_data_layer(page, title, "vrspShapes", list(zip(looks, rings, strict=True)), show=show)
