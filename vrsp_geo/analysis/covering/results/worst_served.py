"""The neighbourhoods that a coverage serves worst. Each is named by a street corner, not by an address."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
import pandas as pd
import shapely
from scipy.spatial import KDTree

from vrsp_geo.analysis.covering.calls.real_incidents import RealIncidents
from vrsp_geo.analysis.covering.coverage_data import OFF_MAP, CoverageData
from vrsp_geo.analysis.covering.results.group_figures import summary_by
from vrsp_geo.analysis.spot_names import spot_name
from vrsp_geo.basics.arrays import Flags, Floats, Ints
from vrsp_geo.routing.locations.snap_penalties import has_addresses

_MOST_LATE, _LONGEST_WAITS = 5, 3
_ACROSS = 30  # neighbourhoods' radii in the width of the demand
_SMALLEST = 150.0  # metres


class WorstPlaces(NamedTuple):
    """A row for each: ``place``, ``x``, ``y``, first-due ``station``, and its demand's figures."""

    table: pd.DataFrame
    radius: float
    most_late: int  # So many come first for their late calls, and the rest for their low chance.


def worst_places(cover: CoverageData, real: RealIncidents | None, left_out: Flags) -> WorstPlaces:
    """Return the circles with the most late calls beyond the standard, then those with the lowest shares."""
    streets, calls, rows = cover.net.streets, cover.calls, cover.demand_rows[0]
    counted = ~left_out & (calls.weight > 0) & (rows["status"] != OFF_MAP).to_numpy()
    if calls.points is None and (homes := has_addresses(cover.locator.penalties)).any():
        counted &= homes[calls.owner]  # or the list would be of motorways and forest tracks
    spots = np.nan_to_num(np.column_stack(streets.plane.flat(calls.x, calls.y)))
    radius = max(
        _SMALLEST, 50 * round(float(np.ptp(spots[counted | ~counted.any()], axis=0).max()) / _ACROSS / 50)
    )
    weight = calls.weight * (counted | ~counted.any())
    centres, most_late = _centres(
        spots, weight, weight * (1 - rows["chance"].to_numpy()), radius, cover.probability
    )
    tree = KDTree(centres)

    def circle_of(points: Floats) -> Ints:
        nearest = tree.query(points, distance_upper_bound=radius)[1]
        return np.where(nearest < len(centres), nearest, -1)

    member = np.where(counted, circle_of(spots), -1)
    table = summary_by(cover, member, len(centres))
    table["x"], table["y"] = shapely.get_coordinates(streets.plane.restore(shapely.points(centres))).T
    landmarks = cover.stations.take(~cover.stations.is_new_site)
    table["place"] = [
        spot_name(streets, *spot, landmarks) for spot in zip(table["x"], table["y"], strict=True)
    ]
    first_due = pd.Series(weight).groupby([member, cover.ranks.station[calls.place, 0]]).sum()
    table["station"] = [first_due.get(number, pd.Series({-1: 0})).idxmax() for number in table.index]
    if real is not None:
        incidents = np.nan_to_num(np.column_stack(streets.plane.flat(real.x, real.y)), nan=1e9)
        table = table.join(real.by(cover, circle_of(incidents), len(centres)))
    return WorstPlaces(table, radius, most_late)


def _centres(spots: Floats, weight: Floats, late: Floats, radius: float, goal: float) -> tuple[Floats, int]:
    """Choose circles that don't overlap, among those that fall short of the goal."""
    cell = pd.factorize((spots // (radius / 3)) @ (1, 1j))[0]
    by_cell = np.array([np.bincount(cell, one) for one in (weight, late, *(weight * spots.T))])
    weight, late, *sums = by_cell[:, by_cell[0] > 0]
    middles = np.column_stack(sums) / weight[:, None]
    tree = KDTree(middles)
    near = tree.sparse_distance_matrix(tree, radius, output_type="ndarray")
    weight, late = (np.bincount(near["i"], one[near["j"]]).astype(float) for one in (weight, late))
    chosen, counts, is_open = list[int](), [], late > (1 - goal) * weight
    for score, most in (
        (late - (1 - goal) * weight, _MOST_LATE),
        (late / weight * (weight >= np.median(weight) / 4), _LONGEST_WAITS),
    ):
        for _ in range(most):
            if (is_open & (score > 0)).any():
                chosen.append(int(np.where(is_open, score, -1).argmax()))
                is_open &= np.hypot(*(middles - middles[chosen[-1]]).T) > 2 * radius
        counts.append(len(chosen))
    return middles[chosen], counts[0]
