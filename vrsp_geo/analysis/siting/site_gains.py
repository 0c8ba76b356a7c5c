"""What each candidate site would add at each place: one search for each candidate and group of hours."""

from __future__ import annotations

from contextlib import closing

import numpy as np
from scipy import sparse
from scipy.special import ndtr

from vrsp_geo.analysis.covering.calls.demand import Demand
from vrsp_geo.analysis.covering.coverage_data import CoverageData
from vrsp_geo.analysis.one_to_many import one_to_many
from vrsp_geo.analysis.point_sets import PointSet
from vrsp_geo.analysis.siting.busy_choice import BusyChoice, RankedUnits
from vrsp_geo.analysis.siting.p_median import PMedian
from vrsp_geo.analysis.targets import Targets
from vrsp_geo.basics.arrays import Floats, Ints, offsets
from vrsp_geo.basics.jobs.progress import progress
from vrsp_geo.basics.jobs.workers import Workers
from vrsp_geo.routing.goal import Goal
from vrsp_geo.routing.hour_groups import HourGroups
from vrsp_geo.routing.planner import Planner

_LARGE = 2_000_000  # pairs of a site and a place
_SLIGHT = 1e-4  # In a large problem, a site is taken to add nothing where it adds less chance than this.


def siting_problem(
    planner: Planner,
    sites: PointSet,
    out: Floats,
    calls: Demand,
    deadline: float,
    start: CoverageData | None,
    pool: Workers,
) -> PMedian | BusyChoice:
    """Return the problem of adding to the coverage at the `start`. `out` is each site's busy share."""
    weight = np.bincount(calls.place, calls.weight) / calls.weight.sum()
    places = np.flatnonzero(weight)
    least = _SLIGHT if len(places) * len(sites) > _LARGE else 0.0
    if start is None:
        now = RankedUnits(*np.zeros((2, len(places), 0)))
    else:
        if (is_open := start.rows["chance"].to_numpy()[places] < 1 - least).any():
            places = places[is_open]
        now = RankedUnits(
            start.ranks.chance[places], np.append(start.busy.shares, 1.0)[start.ranks.station[places]]
        )
    weight, openings, goal = weight[places], now.openings(), Goal(deadline=deadline)
    snapped = calls.places(planner.locator).take(places)
    hours = HourGroups.of(planner.net.layers, calls.hours)
    groups = [
        (hourly, Targets(hourly, snapped.take(rows), searches=len(sites)), rows)
        for _, hourly, rows in hours.planners(planner, places)
    ]

    def offers(number: int) -> tuple[Ints, Floats, Floats]:
        stop = sites.stop(planner.locator, number)
        found = [(one_to_many(hourly, stop, targets, goal), rows) for hourly, targets, rows in groups]
        place = np.concatenate([rows[best.reached] for best, rows in found])
        chance = ndtr(np.concatenate([best.figure for best, _ in found]))
        better = (gain := openings.gains(place, chance, out[number])) > least
        return place[better].astype(np.int32), (gain * weight[place])[better], chance[better & out.any()]

    offered = []
    with (
        progress("Searching from each candidate", len(sites)) as advance,
        closing(pool.run(offers, range(len(sites)))) as results,
    ):
        for row in results:
            offered.append(row)
            advance(1)
    first, shape = offsets(np.array([len(row[0]) for row in offered])), (len(sites), len(places))
    place, gains, chances = map(np.concatenate, zip(*offered, strict=True))
    alone = PMedian(sparse.csr_array((gains, place, first), shape))
    return (
        BusyChoice(alone, sparse.csr_array((chances, place, first), shape), weight, out, now)
        if out.any()
        else alone
    )
