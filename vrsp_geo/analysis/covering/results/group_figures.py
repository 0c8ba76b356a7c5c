"""The calls of a group of places, such as a ward, taken together."""

from __future__ import annotations

import numpy as np
import pandas as pd
from scipy.special import ndtr, ndtri

from vrsp_geo.analysis.covering.coverage_data import CoverageData
from vrsp_geo.basics.arrays import Floats, Ints

_PRECISION = 2.0**-17  # of a quantile, as a share of the bracket in which it is sought


def summary_by(cover: CoverageData, group: Ints, count: int) -> pd.DataFrame:
    """Return a row for each group of the calls; -1 is in none.

    ``typical`` and ``percentile_90`` are the times within which half, and nine in ten, of the group's calls
    are reached. They are NaN if fewer than that are reached at all.
    """
    rows, weight = cover.demand_rows[0], cover.calls.weight

    def total(values: Floats) -> Floats:
        return np.bincount(group + 1, values, count + 1)[1:].astype(float)

    demand = total(weight)
    with np.errstate(invalid="ignore"):
        on_time, share = (total(weight * rows[name].to_numpy()) / demand for name in ("chance", "covered"))
    typical, late = _quantiles(cover, group, demand, (0.5, 0.9))
    shares = {"demand": demand, "on_time_share": on_time, "share": share}
    return pd.DataFrame({**shares, "typical": typical, "percentile_90": late})


def _quantiles(cover: CoverageData, group: Ints, demand: Floats, shares: tuple[float, ...]) -> Floats:
    """Return by share and group the least time within which that share of the group's calls is reached."""
    from scipy.optimize.elementwise import find_root

    # A trip is a call with one of the stations that may answer it.
    calls, ranks = cover.calls, cover.ranks
    weights = cover.answering[calls.place] * (calls.weight * (group >= 0))[:, None]
    call, rank = np.nonzero(weights)
    weight, member, at = weights[call, rank], group[call], (calls.place[call], rank)
    distribution = cover.distribution(*at)
    driving, variance = ranks.driving[at], ranks.variance[at]
    reached, needed = np.bincount(member, weight, len(demand)), np.outer(shares, demand)
    earliest, latest = np.full(len(demand), np.inf), np.zeros(len(demand))
    np.minimum.at(earliest, member, distribution.quantile(driving, variance, min(shares)))
    np.maximum.at(latest, member, distribution.quantile(driving, variance, 0.9999))

    def seconds(fraction: Floats, rows: Ints, groups: Ints) -> Floats:
        """Return by share and group the times that lie so far through their brackets."""
        times = np.full(needed.shape, np.nan)
        times[rows, groups] = earliest[groups] + fraction * (latest - earliest)[groups]
        return times

    def surplus(fraction: Floats, rows: Ints, groups: Ints) -> Floats:
        """Return how far the calls in time exceed those needed: in normal scores, which is nearly linear."""
        deadlines, in_time = seconds(fraction, rows, groups), np.empty(needed.shape)
        for row in np.unique(rows):
            chance = ndtr(distribution.score(driving, variance, deadlines[row][member]))
            in_time[row] = np.bincount(member, weight * chance, len(demand))
        have, need, most = in_time[rows, groups], needed[rows, groups], reached[groups]
        gap = np.abs(ndtri(np.clip(have / most, 1e-9, 1 - 1e-9)) - ndtri(need / most))
        # Never exactly 0, so that where the share stays level for a while, the root is at the start.
        gap = np.fmax(gap, 1e-300)
        return np.asarray(np.where(have < need, -gap, gap))

    rows, groups = np.nonzero((demand > 0) & (reached > needed))
    root = find_root(surplus, (0.0, 1.0), args=(rows, groups), tolerances={"xatol": _PRECISION})
    # Without a change of sign, the share is reached at one end of the bracket.
    return seconds(np.where(root.success, root.x, root.f_bracket[0] < 0), rows, groups)
