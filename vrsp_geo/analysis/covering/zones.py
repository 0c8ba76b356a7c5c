"""A coverage as polygons: first-due districts, and bands of time."""

from __future__ import annotations

import numpy as np
from scipy import ndimage

from vrsp_geo.analysis.covering.reach import Reach
from vrsp_geo.analysis.ground import Ground
from vrsp_geo.basics.arrays import Floats, Objects

_MARGIN = 300.0  # metres


def ground_of(reach: Reach, cells: int = 1_500_000) -> Ground:
    """Return the ground beside the streets that any station reaches."""
    reach.parts.streets.need_coordinates("A district")
    reached = np.flatnonzero(reach.street_rows["station"].notna())
    return Ground.beside(reach.locator, reached if len(reached) else np.zeros(1, int), _MARGIN, cells)


def districts(reach: Reach, ground: Ground) -> Objects:
    """Return each station's polygon. Open ground between streets goes with the nearest of them."""
    first_due = np.append(reach.street_rows["station"].cat.codes, -1).astype(np.int32)
    on = ground.line >= 0
    nearest = ndimage.distance_transform_edt(~on, return_distances=False, return_indices=True)
    line = np.where(ndimage.binary_fill_holes(on), ground.line[tuple(nearest)], -1)
    return ground.apart(first_due[line], len(reach.stations))


def bands(reach: Reach, ground: Ground, limits: Floats) -> Objects:
    """Return the ground that its first-due station reaches within each limit, with the required chance."""
    lines, ranks = slice(len(reach.street_rows)), reach.ranks
    law = reach.law(ranks.station[lines, 0])
    times = law.quantile(ranks.driving[lines, 0], ranks.variance[lines, 0], reach.probability)
    return ground.within(np.append(times, np.inf)[ground.line], limits)
