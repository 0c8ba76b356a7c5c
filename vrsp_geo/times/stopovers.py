"""A call on the way: a stop and a start, which vary as those of any trip do, and on their own."""

from __future__ import annotations

from dataclasses import replace
from functools import lru_cache

import numpy as np

from vrsp_geo.solvers.hold_ups.shares import Shares
from vrsp_geo.times.arrival import ArrivalDistribution
from vrsp_geo.times.delays.delay import Delay
from vrsp_geo.times.delays.durations import CELL_MIDDLES, CELL_WEIGHTS, Lasting
from vrsp_geo.times.distribution import ResponseDistribution
from vrsp_geo.times.held_up import DelayTable, HeldUp
from vrsp_geo.times.layers.trip_cost import TripCost
from vrsp_geo.times.models.response_model import ResponseModel


@lru_cache(maxsize=8)
def _as_delay(trip: TripCost) -> Delay:
    cost = trip.of_a_call(ResponseModel().fixed)
    seconds, weight = ResponseDistribution(cost).quantile(0.0, 0.0, CELL_MIDDLES), CELL_WEIGHTS
    seconds = seconds * cost.overhead / (weight @ seconds)
    lasting = Lasting(seconds, weight, cost.overhead, float(weight @ (seconds - cost.overhead) ** 2))
    return Delay("a call", 1.0, lasting, "", np.empty(0, np.int64), np.empty(0), np.empty(0))


def call_seconds(trip: TripCost) -> float:
    """Return the mean time of one call."""
    return _as_delay(trip).lasting.mean


@lru_cache(maxsize=8)
def _table(delays: tuple[Delay, ...]) -> DelayTable:
    return DelayTable.of(delays, 0)


def with_calls(arrival: ArrivalDistribution, trip: TripCost, calls: int) -> ArrivalDistribution:
    """Return a route's arrival with so many calls, each of which is a delay that always strikes."""
    call, stated = _as_delay(trip), arrival.distribution
    delays, met = (stated.table.delays, stated.shares) if isinstance(stated, HeldUp) else ((), Shares.none(1))
    delay, share = np.append(met.delay, len(delays)).astype(np.int32), np.append(met.share, calls)
    shares = Shares(np.array([0, len(delay)], np.int32), delay, share)
    usual = stated.usual if isinstance(stated, HeldUp) else stated
    held_up = HeldUp.of(usual, _table((*delays, call)), shares).take(0)
    mean, variance = calls * np.array(call.moments)
    return replace(
        arrival, distribution=held_up, driving=arrival.driving + mean, variance=arrival.variance + variance
    )
