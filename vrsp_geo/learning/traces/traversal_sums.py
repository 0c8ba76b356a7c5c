"""Summing matched trips by block: their traversals, seconds and squared delays."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from vrsp_geo.basics.arrays import Flags, Floats, Ints
from vrsp_geo.learning.time_window import TimeWindow
from vrsp_geo.learning.traces.block_estimates import BlockSums, block_means
from vrsp_geo.learning.traces.blocks import Blocks
from vrsp_geo.learning.traces.matched_traces import MatchedBatch, MatchedData
from vrsp_geo.learning.traces.shrinkage import Sample
from vrsp_geo.tables.values.datetimes import DAY

_BINS = 16  # Days are dealt into these. Each fold has four, and each half of a fold has two.
_FOLDS = 4
_NEARBY = 20.0  # seconds of usual driving, either way, within which delays are counted as one
_SHORT, _LONG = 20.0, 60.0  # seconds of delay at which the layers end
_CHANCE_DAYS = 1.5  # Long delays on so few days may be chance.
_RARE, _REGULAR = 0.02, 0.06  # the shares of a block's traversals between which they become its own


class BlockTraversals(NamedTuple):
    """Traversals of blocks, in driving order."""

    drive: Ints
    block: Ints
    portion: Floats  # below 1 at a drive's end
    seconds: Floats
    chosen: Flags  # whether it began in the chosen hours
    of_piece: Ints
    clock: Floats  # when it began


class TraversalTally:
    """The sums by bin and block, for the whole day and the chosen hours. It reads the trips four times."""

    def __init__(self, blocks: Blocks, matches: MatchedData, window: TimeWindow, clock: Floats) -> None:
        self.blocks, self.matches, self.window, self.clock = blocks, matches, window, clock
        # Trips of one day share its weather and its jams, so they are kept together.
        day, chosen = np.unique(clock // DAY, return_inverse=True)[1], window.holds(clock)
        by_day = np.bincount(_dealt(day) % _FOLDS, chosen).max() <= 0.5 * chosen.sum()
        self._bin = _dealt(day if by_day else matches.drives["trip"].to_numpy())
        self.fold = self._bin % _FOLDS
        self.passes, self.chosen_passes = np.zeros((2, len(blocks.of_edge)), np.int64)  # by edge
        for batch in matches.batches():
            np.add.at(self.passes, batch.pieces.edge, 1)
        # Only the blocks that were driven have sums, each in its own column.
        self.driven = np.bincount(blocks.of_edge, self.passes) > 0
        self._column, columns = np.cumsum(self.driven) - 1, int(self.driven.sum())
        self._sums: dict[str, Floats] = defaultdict(lambda: np.zeros((2, _BINS, columns)))
        for batch in matches.batches():
            traversals = self._traversals(batch)
            self._add(traversals, traversals=traversals.portion, seconds=traversals.seconds)
            np.add.at(self.chosen_passes, batch.pieces.edge[traversals.chosen[traversals.of_piece]], 1)
        for traversals, delay, around in self._delays():
            excess = delay * (1 - kept_under(_LONG, around))
            self._add(traversals, seconds=-excess, long_seconds=excess, long_delays=around > _LONG)
        for traversals, delay, around in self._delays():
            short, medium = (delay * around * kept_under(cap, around) ** 2 for cap in (_SHORT, _LONG))
            self._add(
                traversals,
                short_squares=short,
                medium_squares=medium - short,
                long_squares=delay * around - medium,
                medium_delays=around > _SHORT,
            )

    def sums(self, without_fold: int = -1) -> tuple[BlockSums, BlockSums]:
        """Return the sums by block for the whole day, and for the chosen hours."""
        bins, trips = np.arange(_BINS), self.fold != without_fold
        kept = bins % _FOLDS != without_fold
        halves = (kept & ((bins + bins // _FOLDS) % 2 == [[0], [1]])).astype(float)

        def summed(hours: int, trips: int) -> BlockSums:
            count = halves @ self._sums["traversals"][hours]
            used = int((kept & self._sums["traversals"][hours].any(axis=1)).sum())

            traversals = self._by_block(count)

            def sample(name: str, delays: str | None = None) -> Sample:
                by_bin = self._sums[name][hours]
                plain = Sample(traversals, self._by_block(halves @ by_bin), trips)
                if delays is None:
                    return plain
                rate = kept @ self._sums[delays][hours] / np.maximum(count.sum(axis=0), 1)
                return plain._replace(recurrence=self._by_block(_recurrence(by_bin, kept, used, rate)))

            return BlockSums(
                (sample("seconds"), sample("long_seconds", "long_delays")),
                (
                    sample("short_squares"),
                    sample("medium_squares", "medium_delays"),
                    sample("long_squares", "long_delays"),
                ),
            )

        return summed(0, int(trips.sum())), summed(1, int((trips & self.window.holds(self.clock)).sum()))

    def traversals(self) -> Iterator[BlockTraversals]:
        """Read the trips once more."""
        return map(self._traversals, self.matches.batches())

    def _by_block(self, by_column: Floats) -> Floats:
        values = np.zeros((*by_column.shape[:-1], len(self.driven)))
        values[..., self.driven] = by_column
        return values

    def _traversals(self, batch: MatchedBatch) -> BlockTraversals:
        pieces, block = batch.pieces, self.blocks.of_edge[batch.pieces.edge]
        begins = (np.diff(block, prepend=-1) != 0) | (np.diff(pieces.owner, prepend=-1) != 0)
        first = np.flatnonzero(begins)
        seconds, drive = np.add.reduceat(batch.seconds.astype(float), first), pieces.owner[first]
        elapsed = np.cumsum(seconds) - seconds
        since_departure = elapsed - elapsed[np.searchsorted(drive, drive)]
        drive = batch.rows.start + drive
        chosen = self.window.holds(clock := self.clock[drive] + since_departure)
        portion = np.add.reduceat(pieces.amounts(self.blocks.mean_share, self.blocks.wait_share), first)
        return BlockTraversals(drive, block[first], portion, seconds, chosen, np.cumsum(begins) - 1, clock)

    def _delays(self) -> Iterator[tuple[BlockTraversals, Floats, Floats]]:
        """Yield traversals, their delays by the means so far, and the delays of their drives around them."""
        all_day, chosen = self.sums()
        all_day_mean, chosen_mean = (
            block_means(self.blocks, all_day, sums).value for sums in (all_day, chosen)
        )
        for traversals in self.traversals():
            mean = np.where(traversals.chosen, chosen_mean[traversals.block], all_day_mean[traversals.block])
            usual = traversals.portion * mean
            delay = traversals.seconds - usual
            yield traversals, delay, delay_around(traversals.drive, delay, usual)

    def _add(self, to: BlockTraversals, **quantities: Floats | Flags) -> None:
        cell, chosen = self._bin[to.drive] * (self._column[-1] + 1) + self._column[to.block], to.chosen
        for name, values in quantities.items():
            all_day, in_window = self._sums[name].reshape(2, -1)
            np.add.at(all_day, cell, values.astype(float))
            np.add.at(in_window, cell[chosen], values[chosen].astype(float))


def _dealt(number: Ints) -> Ints:
    """Deal numbers evenly into the bins. Later rounds are shuffled, or a weekly jam might fill only one."""
    rounds = np.tile(np.arange(_BINS), (number.max(initial=0) // _BINS + 1, 1))
    rounds[1:] = np.random.default_rng(0).permuted(rounds[1:], axis=1)
    return np.asarray(rounds.ravel()[number])


def delay_around(drive: Ints, delay: Floats, usual: Floats) -> Floats:
    """Return the delay of each traversal's drive around it.

    Between two fixes it isn't known which block held the vehicle up, and a queue spans several. So a block's
    variance is the covariance of its delay with that of the road around it, which does add up along a route.
    """
    midpoint = np.cumsum(usual) - usual / 2
    first = np.maximum(np.searchsorted(midpoint, midpoint - _NEARBY), np.searchsorted(drive, drive))
    end = np.minimum(np.searchsorted(midpoint, midpoint + _NEARBY), np.searchsorted(drive, drive, "right"))
    running_delay = np.append(0, np.cumsum(delay))
    return np.asarray(running_delay[end] - running_delay[first])


def kept_under(cap: float, delay: Floats) -> Floats:
    """Return the share of each delay that is left when it is capped."""
    return np.asarray(cap / np.maximum(np.abs(delay), cap))


def _recurrence(by_bin: Floats, kept: Flags, used: int, rate: Floats) -> Floats:
    """Return how surely a block's long delays are its own: they are frequent, and come back on many days."""
    frequent, comes_back = rate > _RARE, np.zeros(len(rate))
    by_bin = by_bin[:, frequent][kept].clip(0)
    # Delays on n days, dealt into so many bins, have this concentration: 1/n + 1/bins.
    concentration = (by_bin**2).sum(axis=0) / np.maximum(by_bin.sum(axis=0) ** 2, 1e-9)
    comes_back[frequent] = np.clip(1 - _CHANCE_DAYS * (concentration - 1 / max(used, _FOLDS)), 0, 1)
    return np.asarray(comes_back * np.clip((rate - _RARE) / (_REGULAR - _RARE), 0, 1))
