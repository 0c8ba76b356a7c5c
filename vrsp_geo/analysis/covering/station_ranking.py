"""The stations that would answer a call at each place, best first."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy.special import ndtr

from vrsp_geo.analysis.covering.calls.demand import Demand
from vrsp_geo.analysis.one_to_many import one_to_many
from vrsp_geo.analysis.point_sets import PointSet
from vrsp_geo.analysis.targets import Targets
from vrsp_geo.basics.arrays import Floats, Ints
from vrsp_geo.basics.jobs.progress import progress
from vrsp_geo.routing.goal import Goal
from vrsp_geo.routing.hour_groups import HourGroups
from vrsp_geo.routing.planner import Planner
from vrsp_geo.solvers.hold_ups.shares import Shares
from vrsp_geo.solvers.top_k import ScoredTrips, keep_best
from vrsp_geo.times.distribution import TripDistribution, clip_score, trip_distribution
from vrsp_geo.times.held_up import HeldUp

_NEGLIGIBLE = 1e-4  # the share of calls that may go to stations beyond the last rank kept


class StationRanking(NamedTuple):
    """By place and rank. Where no further station reaches a place, `station` is -1 and `chance` 0."""

    station: Ints
    chance: Floats
    mean: Floats
    driving: Floats
    variance: Floats
    fastest: Floats  # by place: the least mean from any station
    reach: Floats  # by station: the metres of street that it can get to at all
    hours: HourGroups
    distributions: dict[int, TripDistribution]  # by group of hours, for trips from each station
    hold_ups: Ints  # each trip's row of the `shares`
    shares: Shares

    def answering(self, busy: Floats) -> Floats:
        """Return the share of calls that each rank answers: it is free, and all before it are out."""
        out = np.append(busy, 1.0)[self.station]
        all_before_out = np.cumprod(np.column_stack((np.ones(len(out)), out[:, :-1])), axis=1)
        return np.asarray((1 - out) * all_before_out)


def rank_stations(
    planner: Planner, stations: PointSet, calls: Demand, deadline: float, busy: Floats, *, backward: bool
) -> StationRanking:
    """Rank the stations for each place as `dispatch` does: by their chance, and then by their mean."""
    depth = max(2, min(int((np.cumprod(np.sort(busy)[::-1]) >= _NEGLIGIBLE).sum()) + 1, len(busy)))
    places, hours = calls.places(planner.locator), HourGroups.of(planner.net.layers, calls.hours)
    goal, shape = Goal(deadline=deadline), (len(places.line), depth)
    kept = ScoredTrips(
        loss=np.full(shape, np.inf),
        mean=np.full(shape, np.nan),
        score=np.full(shape, -np.inf),
        driving=np.full(shape, np.nan),
        variance=np.full(shape, np.nan),
        station=np.full(shape, -1, np.int32),
        hold_ups=np.zeros(shape, np.int32),
    )
    fastest, numbers = np.full(len(places.line), np.nan), np.flatnonzero(stations.found).tolist()
    metres = np.bincount(calls.pieces.place, calls.pieces.metres, len(places.line))
    reach, distributions = np.zeros(len(stations)), dict[int, TripDistribution]()
    shares, next_row = [Shares.none(1)], 1
    with progress("Searching from each station", len(numbers) * len(hours.moments)) as advance:
        for group, hourly, rows in hours.planners(planner):
            distributions[group] = trip_distribution(hourly.net.times, *stations.origin)
            targets = Targets(hourly, places.take(rows), backward=backward, searches=len(numbers))
            for number in numbers:
                best = one_to_many(hourly, stations.stop(planner.locator, number), targets, goal)
                reached, overhead = rows[best.reached], best.distribution.overhead
                loss, mean = -clip_score(best.figure), overhead + best.driving
                station = np.full(len(reached), number, np.int32)
                own_rows = np.arange(next_row, next_row + len(reached), dtype=np.int32) * (
                    targets.delays is not None
                )
                keep_best(
                    kept,
                    reached,
                    ScoredTrips(loss, mean, best.figure, best.driving, best.variance, station, own_rows),
                )
                if isinstance(
                    held_up := best.distribution, HeldUp
                ):  # Only the trips that were kept need a row.
                    is_new = kept.hold_ups >= next_row
                    shares.append(held_up.shares.take(held_up.row[kept.hold_ups[is_new] - next_row]))
                    kept.hold_ups[is_new] = next_row + np.arange(is_new.sum())
                    next_row += int(is_new.sum())
                fastest[reached] = np.fmin(fastest[reached], overhead + best.fastest)
                reach[number] += metres[reached].sum()
                advance(1)
    trips = kept.station, ndtr(kept.score), kept.mean, kept.driving, kept.variance
    return StationRanking(*trips, fastest, reach, hours, distributions, kept.hold_ups, Shares.stacked(shares))
