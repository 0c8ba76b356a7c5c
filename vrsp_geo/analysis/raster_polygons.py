"""The ground beside some streets, as a raster whose cells lie on the street that an address there would.

So an outline follows the streets, has a hole where there are none, and parts from a street that is near
but not connected, as across a river.
"""

from __future__ import annotations

import math
from typing import TYPE_CHECKING, NamedTuple, cast

import numpy as np
import shapely
from contourpy import FillType, contour_generator
from scipy import ndimage

from vrsp_geo.basics.arrays import Flags, Floats, Ints, Objects
from vrsp_geo.routing.locations.snap_penalties import on_the_ground
from vrsp_geo.routing.locations.snapping import snap, street_index
from vrsp_geo.routing.locations.stops import Locator
from vrsp_geo.streets.geometry import METRES_PER_DEGREE, LocalPlane

if TYPE_CHECKING:
    from contourpy._contourpy import FillReturn_ChunkCombinedOffsetOffset as Filled

_FINEST = 8.0  # metres: the side of a cell
_EMPTY_PER_CELL = 20  # how much of the raster may lie between clusters of streets


class StreetRaster(NamedTuple):
    """Cell (row, column) is at ``x[column]``, ``y[row]`` on the plane. Its `line` is -1 far from any."""

    plane: LocalPlane
    x: Floats
    y: Floats
    line: Ints
    fraction: Floats

    @classmethod
    def beside(cls, locator: Locator, lines: Ints, margin: float, cells: int) -> StreetRaster:
        """Return the ground within `margin` metres of these lines, in about so many cells."""
        streets, index = locator.streets, street_index(locator.streets)
        points = _points_along(index.grid.ends[np.isin(index.grid.line, lines)], margin / 2)
        corner = points.min(axis=0) - 3 * margin
        width, height = points.max(axis=0) + 3 * margin - corner
        squares = len(np.unique(((points - corner) // (2 * margin)) @ (1, 1e7)))
        area = max(1.5 * squares * (2 * margin) ** 2, width * height / _EMPTY_PER_CELL)
        side = max(_FINEST, math.sqrt(area / cells))
        x = np.arange(corner[0] - side, corner[0] + width + side, side)
        y = np.arange(corner[1] - side, corner[1] + height + side, side)
        near = np.zeros((len(y), len(x)), bool)
        column, row = np.rint((points - (x[0], y[0])) / side).astype(int).T
        near[row, column] = True
        near = ndimage.maximum_filter(near, 2 * math.ceil(1.05 * margin / side) + 1)
        near[[0, -1]] = near[:, [0, -1]] = False
        (row, column), plane = np.nonzero(near), streets.plane
        lon = (plane.lon + x[column] / plane.east + 180) % 360 - 180
        lat = plane.lat + y[row] / METRES_PER_DEGREE
        snapped = snap(streets, lon, lat, max(margin, side), locator.penalties, at_nodes=False)
        # Nobody lives beside a bridge or a motorway: it is only as wide as it takes to be seen.
        beside = on_the_ground(locator.penalties)[snapped.line] | (snapped.distance <= 0.75 * side)
        line, fraction = np.full(near.shape, -1, np.int32), np.zeros(near.shape, np.float32)
        line[near], fraction[near] = np.where(beside, snapped.line, -1), np.nan_to_num(snapped.fraction)
        return cls(plane, x, y, line, fraction)

    @property
    def side(self) -> float:
        """The metres from cell to cell."""
        return float(self.x[1] - self.x[0])

    def outline_within(self, values: Floats, limits: Floats) -> Objects:
        """Return for each of some rising limits the ground whose value is no greater. They are nested."""
        # The outline runs about halfway between two cells, and a little further out for each limit.
        levels = 0.5 - 0.1 * np.arange(len(limits)) / len(limits) - 0.01
        return np.array([self._outline(values <= limit, levels[at]) for at, limit in enumerate(limits)])

    def outline_labels(self, labels: Ints, count: int) -> Objects:
        """Return the ground of each label from 0 up to `count`. No two overlap."""
        shapes = np.full(count, shapely.MultiPolygon())
        for label, box in enumerate(ndimage.find_objects(labels + 1, count)):
            if box is not None:
                rows, columns = (slice(part.start - 1, part.stop + 1) for part in box)
                cut = self._replace(x=self.x[columns], y=self.y[rows])
                shapes[label] = cut._outline(labels[rows, columns] == label, 0.501)
        return shapes

    def _outline(self, inside: Flags, level: float) -> shapely.Geometry:
        generator = contour_generator(
            self.x, self.y, inside.astype(float), fill_type=FillType.ChunkCombinedOffsetOffset
        )
        (points,), (rings,), (polygons,) = cast("Filled", generator.filled(level, 2.0))
        if points is None or polygons is None:
            return shapely.MultiPolygon()
        offsets = (rings, polygons, np.array([0, len(polygons) - 1]))
        shape = shapely.from_ragged_array(shapely.GeometryType.MULTIPOLYGON, points, offsets)[0]
        return self.plane.restore(shapely.simplify(shape, 1e-4, preserve_topology=False))


def _points_along(ends: Floats, spacing: float) -> Floats:
    """Return points along segments, with both their ends, at most `spacing` apart."""
    start, run = ends[:, :2], ends[:, 2:] - ends[:, :2]
    count = (np.hypot(*run.T) / spacing).astype(int) + 2
    segment = np.arange(len(count)).repeat(count)
    step = np.arange(len(segment)) - (np.cumsum(count) - count)[segment]
    return np.asarray(start[segment] + run[segment] * (step / (count - 1)[segment])[:, None])
