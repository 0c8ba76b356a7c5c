"""The few best trips to each of many places."""

from __future__ import annotations

from typing import NamedTuple

from vrsp_geo.basics.arrays import Floats, Ints
from vrsp_geo.solvers.jit import inline, kernel


class ScoredTrips(NamedTuple):
    """Trips from stations. The better has the lower `loss`, or failing that the lower `mean`."""

    loss: Floats
    mean: Floats
    score: Floats  # the chance of being in time, as a normal score
    driving: Floats
    variance: Floats
    station: Ints
    hold_ups: Ints  # the trip's row in some table of the delays that trips meet


@inline
def _copy(source: ScoredTrips, at: int | tuple[int, int], kept: ScoredTrips, to: tuple[int, int]) -> None:
    kept.loss[to], kept.mean[to], kept.score[to] = source.loss[at], source.mean[at], source.score[at]
    kept.driving[to], kept.variance[to] = source.driving[at], source.variance[at]
    kept.station[to], kept.hold_ups[to] = source.station[at], source.hold_ups[at]


@kernel
def keep_best(kept: ScoredTrips, places: Ints, offers: ScoredTrips) -> None:
    """Sort offer i into the trips that are kept for ``places[i]``. Of equals the earlier stays.

    `kept` is by place and rank, and starts with infinite losses.
    """
    ranks = kept.loss.shape[1]
    for i in range(len(places)):
        place, rank, offer = places[i], ranks, (offers.loss[i], offers.mean[i])
        while rank > 0 and offer < (kept.loss[place, rank - 1], kept.mean[place, rank - 1]):
            rank -= 1
        if rank < ranks:
            for lower in range(ranks - 1, rank, -1):
                _copy(kept, (place, lower - 1), kept, (place, lower))
            _copy(offers, i, kept, (place, rank))
