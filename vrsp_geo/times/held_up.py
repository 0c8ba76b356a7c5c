"""Trips that can meet stated delays: the time that they would take without them, plus each that strikes."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from typing import NamedTuple
from weakref import WeakKeyDictionary

import numpy as np
from scipy.special import ndtri

from vrsp_geo.basics.arrays import Flags, Floats, Ints, Numbers, group_by
from vrsp_geo.solvers.hold_ups.mixtures import (
    Curves,
    Durations,
    add_up,
    durations_of,
    room_for,
    with_hold_ups,
)
from vrsp_geo.solvers.hold_ups.shares import EdgeShares, Shares
from vrsp_geo.times.delays.delay import Delay, Scenario
from vrsp_geo.times.distribution import Arrivals, TripDistribution
from vrsp_geo.times.layers.resolving import Times

_MOST_RATE = 0.05  # seconds for each s². A shorter delay is no different from the streets' own spread.


class DelayTable(NamedTuple):
    """A network's delays as arrays."""

    delays: tuple[Delay, ...]
    by_edge: EdgeShares
    durations: Durations
    mean: Floats  # what a whole share of each adds
    variance: Floats

    def rate(self, slope: float, floor: float) -> float:
        """Return the most seconds of mean that it pays to give for a s² of any delay's variance.

        To be rid of a delay is worth its whole duration at most, which is 1 ÷ its mean for each s². Beside a
        trip's own wide spread it is worth less: twice the best rate of the streets' M + slope·√(V + floor).
        """
        by_spread = slope / math.sqrt(floor) if floor > 0 and slope > 0 else math.inf
        return float(min(1 / self.mean[self.mean > 0].min(initial=np.inf), by_spread, _MOST_RATE))

    def moments(self, shares: Shares) -> Floats:
        """Return by row what its delays add to the mean and to the summed variance, and their real variance.

        The last is more on a part of a street, which holds up fewer trips, but for just as long.
        """
        rows, share, mean = len(shares.first) - 1, shares.share, self.mean[shares.delay]
        row, summed, part = (
            np.arange(rows).repeat(np.diff(shares.first)),
            share * self.variance[shares.delay],
            share % 1,
        )
        return np.array(
            [
                np.bincount(row, one, rows)
                for one in (share * mean, summed, summed + part * (1 - part) * mean**2)
            ],
            float,
        )

    def beyond(self, scenario: Scenario, shares: Shares) -> Floats:
        """Return by row what its delays add to the mean and to the variance, less a scenario's part."""
        certain = np.zeros(len(self.mean))
        certain[list(scenario)] = [self.delays[at].lasting.mean for at in scenario]
        return self._replace(mean=self.mean - certain).moments(shares)[:2]

    @classmethod
    def of(cls, delays: tuple[Delay, ...], edge_count: int) -> DelayTable:
        edge, along, at_end = map(
            np.concatenate, zip(*((one.edge, one.along, one.at_end) for one in delays), strict=True)
        )
        first, order = group_by(edge, edge_count)
        delay = np.arange(len(delays), dtype=np.int32).repeat([len(one.edge) for one in delays])
        by_edge = EdgeShares(Shares(first, delay[order], along[order]), at_end[order])
        durations = durations_of([one.chance for one in delays], [one.lasting[:2] for one in delays])
        return cls(delays, by_edge, durations, *np.array([one.moments for one in delays]).T)


_TABLES: WeakKeyDictionary[Times, DelayTable] = WeakKeyDictionary()


def delay_table(times: Times) -> DelayTable | None:
    """Return the table of some times' delays, if they have any."""
    if not (delays := times.layers.delays):
        return None
    if (table := _TABLES.get(times)) is None:
        table = _TABLES[times] = DelayTable.of(delays, len(times.mean))
    return table


@dataclass(frozen=True)
class HeldUp:
    """Trip i meets the delays in ``row[i]`` of the shares. Arguments include their means and variances."""

    usual: TripDistribution
    table: DelayTable
    shares: Shares
    moments: Floats  # see `DelayTable.moments`
    row: Ints

    @classmethod
    def of(cls, usual: TripDistribution, table: DelayTable, shares: Shares) -> HeldUp:
        """Return the distribution of a trip for each row."""
        return cls(usual, table, shares, table.moments(shares), np.arange(len(shares.first) - 1))

    def take(self, trips: Ints | int) -> HeldUp:
        return replace(self, row=np.asarray(self.row[trips]))

    @property
    def overhead(self) -> Numbers:
        return self.usual.overhead

    def undelayed(self, driving: Numbers, variance: Numbers) -> tuple[Floats, Floats]:
        """Return the driving times and the variances without the delays."""
        rest = variance - self.moments[1, self.row]
        return np.maximum(driving - self.moments[0, self.row], 0), np.where(rest < 1e-10 * variance, 0, rest)

    def std(self, driving: Numbers, variance: Numbers) -> Floats:
        return np.asarray(
            np.sqrt(self.usual.std(*self.undelayed(driving, variance)) ** 2 + self.moments[2, self.row])
        )

    def quantile(self, driving: Numbers, variance: Numbers, share: Numbers) -> Floats:
        usual = self.undelayed(driving, variance)
        seconds = np.array(self.usual.quantile(*usual, share), float)
        met, answers = self._mixed(usual, share, seconds, by_share=True)
        seconds[met] = answers
        return seconds

    def score(self, driving: Numbers, variance: Numbers, deadline: Numbers) -> Floats:
        usual = self.undelayed(driving, variance)
        scores = np.array(self.usual.score(*usual, deadline), float)
        met, chances = self._mixed(usual, deadline, scores, by_share=False)
        scores[met] = ndtri(np.where(chances > 1 - 1e-10, 1, chances))
        return scores

    def outcomes(self, std: float) -> Floats:
        """Return the seconds that one trip's delays can come to, and their chances, beside a usual `std`."""
        room = room_for(self.table.durations)
        return room[:2, : add_up(room, self.table.durations, self.shares, int(self.row), std)].copy()

    def _mixed(
        self, usual: tuple[Floats, Floats], asked: Numbers, known: Floats, *, by_share: bool
    ) -> tuple[Flags, Floats]:
        """Flag the trips that can meet a delay, and answer for those alone."""
        curve, numbers = self.usual.curve(*usual), np.empty((7, *known.shape))
        for at, one in enumerate((self.row, asked, known, *curve[:3], self.usual.std(*usual))):
            numbers[at] = one
        met = (self.moments[0, self.row] > 0) & ~np.isnan(numbers.sum(axis=0, where=~np.isinf(numbers)))
        row, asked, answers, shift, median, spread, std = np.ascontiguousarray(numbers[:, met])
        durations, curves = self.table.durations, Curves(shift, median, spread, std, curve.knots)
        with_hold_ups(
            room_for(durations),
            durations,
            self.shares,
            row.astype(np.int64),
            curves,
            asked,
            answers,
            by_share,
        )
        return met, answers


def of_trips(arrivals: Arrivals, trips: Ints) -> Arrivals:
    """Return the distribution of only some of the trips from one origin."""
    return arrivals.take(trips) if isinstance(arrivals, HeldUp) else arrivals
