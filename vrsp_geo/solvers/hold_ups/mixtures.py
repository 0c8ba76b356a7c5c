"""When trips arrive that may be held up: their usual time, plus each delay that strikes.

The total of the delays is a list of *outcomes*, each so many seconds with a chance. It is built by one
convolution for each delay. A few outcomes are kept exactly. More are merged into bins, at their mean, which
are far narrower than the usual time's own spread. So the work grows with the number of delays, not with the
number of their combinations.
"""

from __future__ import annotations

import math
import threading
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from vrsp_geo.basics.arrays import Floats, Ints, offsets
from vrsp_geo.solvers.hold_ups.shares import Shares
from vrsp_geo.solvers.jit import inline, kernel

_EXACT = 64  # outcomes
_LEVELS = (0.0, 4.0, 8.0, 16.0, 32.0, 64.0, 128.0)  # standard deviations, in seconds
_BINS = 12_000  # The narrowest then reach beyond a hundred days.
_NEGLIGIBLE = 1e-13  # a chance
_PRECISION = 1e-8  # seconds
_THREADS = threading.local()


class Durations(NamedTuple):
    """Delay i strikes with its `chance`, for one of the durations from ``first[level, i]`` up to the next.

    At each level they are merged already, as far as suits a usual time with one of the `_LEVELS` of spread.
    """

    chance: Floats
    first: Ints
    seconds: Floats
    weight: Floats


def durations_of(chances: Sequence[float], lists: Sequence[tuple[Floats, Floats]]) -> Durations:
    """Return the table of delays that each have some durations in seconds, with weights."""

    def merged(seconds: Floats, weight: Floats, std: float) -> tuple[Floats, Floats]:
        if len(seconds) <= _EXACT // 4:
            return seconds, weight
        knee, per_log = _bins(std)
        at = np.unique(np.ceil(per_log * np.log1p(seconds / knee)), return_inverse=True)[1]
        total = np.bincount(at, weight).astype(float)
        return np.bincount(at, weight * seconds) / np.maximum(total, 1e-300), total

    parts = [merged(*one, std) if std else one for std in _LEVELS for one in lists]
    starts = offsets(np.array([len(seconds) for seconds, _ in parts]))
    first = starts[np.add.outer(len(lists) * np.arange(len(_LEVELS)), np.arange(len(lists) + 1))]
    seconds, weight = (np.concatenate(column, dtype=float) for column in zip(*parts, strict=True))
    return Durations(np.array(chances, float), first, seconds, weight)


@kernel
def _bins(std: float) -> tuple[float, float]:
    """Return the seconds up to which bins are about even, and their number for each e-fold beyond."""
    knee = max(16 * std, 100.0)
    return knee, knee / max(std / 6, 0.1)


class Curves(NamedTuple):
    """The usual time of each trip, at a normal score z. All begins after `shift` seconds.

    Without `knots` it is median · exp(spread · z). Otherwise those are a `QuantileShape`'s, and the spread
    is the lateness.
    """

    shift: Floats
    median: Floats
    spread: Floats
    std: Floats
    knots: tuple[Floats, Floats, Floats, Floats]


class _Outcomes(NamedTuple):
    seconds: Floats
    chance: Floats


def room_for(durations: Durations) -> Floats:
    """Return this thread's working memory."""
    room: Floats | None = getattr(_THREADS, "room", None)
    if room is None or room.shape[1] <= len(durations.seconds):
        room = _THREADS.room = np.zeros((6, max(_BINS, len(durations.seconds) + 1)))
    return room


@inline
def _convolve(total: _Outcomes, count: int, more: _Outcomes, others: int, std: float, bins: _Outcomes) -> int:
    """Add independent outcomes to the total's, and return how many it then has. `bins` is left empty."""
    if count * others <= _EXACT:
        for j in range(others - 1, -1, -1):
            for i in range(count):
                total.seconds[j * count + i] = total.seconds[i] + more.seconds[j]
                total.chance[j * count + i] = total.chance[i] * more.chance[j]
        return count * others
    (knee, per_log), last = _bins(std), 0
    for j in range(others):
        for i in range(count):
            seconds, chance = total.seconds[i] + more.seconds[j], total.chance[i] * more.chance[j]
            at = min(math.ceil(per_log * math.log1p(seconds / knee)), _BINS - 1)  # 0 is no delay at all.
            bins.seconds[at] += chance * seconds
            bins.chance[at] += chance
            last = max(last, at)
    count = 0
    for at in range(last + 1):
        if bins.chance[at] > _NEGLIGIBLE:
            total.seconds[count], total.chance[count] = bins.seconds[at] / bins.chance[at], bins.chance[at]
            count += 1
        bins.seconds[at] = bins.chance[at] = 0.0
    return count


@kernel
def add_up(room: Floats, durations: Durations, shares: Shares, row: int, std: float) -> int:
    """Put the outcomes of a row's delays in the first two rows of the room, and return their number."""
    total, one, bins = _Outcomes(room[0], room[1]), _Outcomes(room[2], room[3]), _Outcomes(room[4], room[5])
    first = durations.first[0 if std < 4 else min(int(math.log2(std)) - 1, len(_LEVELS) - 1)]
    total.seconds[0], total.chance[0], count = 0.0, 1.0, 1
    for entry in range(shares.first[row], shares.first[row + 1]):
        delay, left = shares.delay[entry], shares.share[entry]
        while left > 1e-9:  # A share above 1 is a second passage.
            chance, left = durations.chance[delay] * (1.0 if left > 1 - 1e-9 else left), left - 1
            one.seconds[0], one.chance[0], others = 0.0, 1 - chance, int(chance < 1)
            for at in range(first[delay], first[delay + 1]):
                one.seconds[others], one.chance[others] = durations.seconds[at], chance * durations.weight[at]
                others += 1
            count = _convolve(total, count, one, others, std, bins)
    return count


@inline
def _line(x: float, xs: Floats, ys: Floats) -> tuple[float, float]:
    """Return the value and the slope of a broken line."""
    if not xs[0] < x < xs[-1]:
        return ys[0] if x <= xs[0] else ys[-1], 0.0
    at = 1
    while xs[at] < x:
        at += 1
    slope = (ys[at] - ys[at - 1]) / (xs[at] - xs[at - 1])
    return ys[at] - slope * (xs[at] - x), slope


@inline
def _chance(curves: Curves, trip: int, room: Floats, count: int, deadline: float) -> tuple[float, float]:
    """Return the chance that a trip with these outcomes meets a deadline, and how fast that grows."""
    early_scores, low, late_scores, high = curves.knots
    median, spread, chance, density = curves.median[trip], curves.spread[trip], 0.0, 0.0
    for at in range(count):
        left = deadline - curves.shift[trip] - room[0, at]
        if spread == 0 and (len(low) == 0 or left >= median):
            chance += room[1, at] * (left >= median - _PRECISION / 2)
        elif left > 0:
            if len(low) == 0:
                score, slope = math.log(left / median) / spread, 1 / (spread * left)
            elif left < median:
                score, slope = _line(math.log(left / median), low, early_scores)
                slope /= left
            else:
                score, slope = _line((left - median) / spread, high, late_scores)
                slope /= spread
            chance += room[1, at] * math.erfc(-score / math.sqrt(2)) / 2
            density += room[1, at] * slope * math.exp(-score * score / 2) / math.sqrt(2 * math.pi)
    return chance, density


@inline
def _quantile(curves: Curves, trip: int, room: Floats, count: int, share: float, usual: float) -> float:
    """Return the least time within which a share arrives: by Newton's method, kept in a bracket."""
    low = high = time = usual
    for at in range(count):
        high, time = max(high, usual + room[0, at]), time + room[0, at] * room[1, at]
    step = high - low
    while high - low > _PRECISION * max(1.0, 1e-4 * high):
        chance, density = _chance(curves, trip, room, count, time)
        low, high = (low, time) if chance >= share - 1e-12 else (time, high)
        newton = (share - chance) / density if density > 1e-12 else np.inf
        if abs(newton) < 1e-5:
            return time + newton
        step = newton if low < time + newton < high and abs(newton) < abs(step) else (low + high) / 2 - time
        time += step
    return high


@kernel
def with_hold_ups(
    room: Floats,
    durations: Durations,
    shares: Shares,
    rows: Ints,
    curves: Curves,
    asked: Floats,
    answers: Floats,
    by_share: bool,
) -> None:
    """Put each trip's chance of meeting the deadline that is `asked` in `answers`.

    With `by_share`, put the quantile of the share that is asked in place of the usual time's, which is there.
    """
    count = 0
    for trip in range(len(rows)):
        if trip == 0 or rows[trip] != rows[trip - 1] or curves.std[trip] != curves.std[trip - 1]:
            count = add_up(room, durations, shares, rows[trip], curves.std[trip])
        if by_share:
            answers[trip] = _quantile(curves, trip, room, count, asked[trip], answers[trip])
        else:
            answers[trip] = _chance(curves, trip, room, count, asked[trip])[0]
