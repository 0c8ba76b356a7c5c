"""A coverage as polygons: first-due districts, and bands of time."""

from __future__ import annotations

import numpy as np
from scipy import ndimage

from vrsp_geo.analysis.covering.coverage_data import CoverageData
from vrsp_geo.analysis.raster_polygons import StreetRaster
from vrsp_geo.basics.arrays import Floats, Ints, Objects

_MARGIN = 300.0  # metres


def coverage_raster(cover: CoverageData, cells: int = 1_500_000) -> StreetRaster:
    """Return the ground beside the streets that any station reaches."""
    cover.net.streets.need_coordinates("A district")
    reached = np.unique(cover.calls.pieces.line[cover.piece_rows["station"].notna()])
    return StreetRaster.beside(cover.locator, reached if len(reached) else np.zeros(1, int), _MARGIN, cells)


def districts(cover: CoverageData, ground: StreetRaster) -> Objects:
    """Return each station's polygon. Open ground between streets goes with the nearest of them."""
    first_due = np.append(cover.ranks.station[:, 0], -1).astype(np.int32)
    on = ground.line >= 0
    nearest = ndimage.distance_transform_edt(~on, return_distances=False, return_indices=True)
    place = np.where(ndimage.binary_fill_holes(on), _places(cover, ground)[tuple(nearest)], -1)
    return ground.outline_labels(first_due[place], len(cover.stations))


def time_bands(cover: CoverageData, ground: StreetRaster, limits: Floats) -> Objects:
    """Return the ground that its first-due station reaches within each limit, with the required chance."""
    places, ranks = np.arange(cover.calls.pieces.place_count), cover.ranks
    distribution = cover.distribution(places)
    times = distribution.quantile(ranks.driving[places, 0], ranks.variance[places, 0], cover.probability)
    return ground.outline_within(np.append(times, np.inf)[_places(cover, ground)], limits)


def _places(cover: CoverageData, ground: StreetRaster) -> Ints:
    """Return the place that stands for each cell; -1 far from any street."""
    return np.where(ground.line >= 0, cover.calls.pieces.place_at(ground.line.clip(0), ground.fraction), -1)
