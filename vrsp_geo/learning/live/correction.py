"""From recent passages to a factor on each block: by city, by neighbourhood and by street."""

from __future__ import annotations

from datetime import tzinfo
from typing import NamedTuple

import numpy as np
import pandas as pd

from vrsp_geo.basics.arrays import Floats, Ints
from vrsp_geo.learning.traces.blocks import BlockLayout
from vrsp_geo.learning.traces.traversal_sums import kept_under
from vrsp_geo.times.layers.live_correction import HALF_LIVES
from vrsp_geo.times.moments import Moment

# The variances of relative delays: a whole city's on one day, a neighbourhood's and a street's; and of what
# all of one vehicle's passages in one of these have in common.
_CITY, _NEIGHBOURHOOD, _STREET, _VEHICLE = 0.015, 0.025, 0.08, 0.005
_LEAST_NOISE = 0.3  # of one passage
# The relative delay on which one vehicle alone is believed, at each of those three levels.
_PLAUSIBLE = 0.15, 0.4, 1.0
_LONGEST_DELAY = 60.0  # seconds. Only several vehicles together can show a longer one.
_GREATEST_RATIO = 3.0  # likewise
_JAM_SECONDS, _JAM_DEVIATIONS, _JAM_RATIO = 20.0, 3.0, 2.0  # A passage is jammed beyond all three.
_CLEARING = 3.0  # How much faster than others old passages are forgotten, in telling whether a jam is over.
_LEAST_FACTOR = 0.5
_VARIANCE_POWER = 1.5
_JAM_SPREAD = 0.5  # the standard deviation of a jam's delay, as a share of it


class Present(NamedTuple):
    """With a `zone`, moments are instants, in seconds since 1970 in UTC. Without, only the clock can tell."""

    now: Moment
    zone: tzinfo | None
    half_life: float

    @property
    def span(self) -> tuple[float, float]:
        """The first and the last moment whose rows are used."""
        now = self.now.clock if self.zone is None else self.now.instant
        assert now is not None
        return now - HALF_LIVES * self.half_life, now

    def age(self, moments: Floats) -> Floats:
        return np.asarray(np.maximum(self.span[1] - moments, 0))

    def freshness(self, moments: Floats) -> Floats:
        """Return how much the evidence of these moments counts, from 0 to 1."""
        return np.asarray(0.5 ** (self.age(moments) / self.half_life))


class RecentPassages(NamedTuple):
    """Passages of blocks, or of parts of them."""

    block: Ints
    vehicle: Ints
    freshness: Floats  # 1 now, and halving with each half-life
    portion: Floats
    usual: Floats  # seconds
    variance: Floats
    delay: Floats
    around: Floats  # the delay of the vehicle over the road around it, this block included


def ordinary_factors(passages: RecentPassages, layout: BlockLayout) -> Floats:
    """Return each block's factor by the everyday ups and downs. No one vehicle can move it far."""
    usual = np.maximum(passages.usual, 1e-9)
    excess = np.minimum(
        passages.delay * kept_under(_LONGEST_DELAY, passages.around) / usual, _GREATEST_RATIO - 1
    )
    precision = passages.portion / np.maximum(passages.portion * passages.variance / usual**2, _LEAST_NOISE)
    city, _, square, _ = layout.groups
    total = np.zeros(len(city))
    groups, spreads = (city, square, np.arange(len(city))), (_CITY, _NEIGHBOURHOOD, _STREET)
    for group, spread, plausible in zip(groups, spreads, _PLAUSIBLE, strict=True):
        # A report is all the passages of one vehicle in one group.
        fleet, size = passages.vehicle.max() + 1, group.max() + 1
        report, keys = pd.factorize(group[passages.block] * fleet + passages.vehicle)
        say = precision / (1 + _VEHICLE * np.bincount(report, precision)[report])
        weight = np.bincount(report, say * passages.freshness)
        seen = np.bincount(report, say * passages.freshness * (excess - total[passages.block]))
        delay = _believed(seen / np.maximum(weight, 1e-30), keys // fleet, plausible)
        # Old evidence counts for less in the sum than in the divisor, so that its correction fades.
        evidence = np.bincount(group[passages.block], say * np.sqrt(passages.freshness), size)
        total += (np.bincount(keys // fleet, weight * delay, size) / (evidence + 1 / spread))[group]
    return np.maximum(1 + total, _LEAST_FACTOR)


def _believed(delay: Floats, group: Ints, plausible: float) -> Floats:
    """Discount each group's worst delay: the more, the further it lies beyond what another vehicle met."""
    order = np.lexsort((delay, group))
    is_worst = np.append(np.diff(group[order]) != 0, True)
    second = np.where(np.roll(is_worst, 1), 0, np.roll(delay[order], 1))[is_worst].clip(0)
    worst, believed = order[is_worst], delay.copy()
    beyond = delay[worst] - second
    believed[worst] = second + np.where(
        beyond > plausible, plausible**2 / np.maximum(beyond, plausible), beyond
    )
    return believed


def jam_factors(passages: RecentPassages, count: int) -> Floats:
    """Return each block's factor by a jam that at least two vehicles have met; 0 where there is none."""
    usual = np.maximum(passages.usual, 1e-9)
    least = np.maximum(_JAM_SECONDS, _JAM_DEVIATIONS * np.sqrt(passages.variance))
    is_jammed = (passages.around > least) & (passages.delay > (_JAM_RATIO - 1) * usual)
    jammed = pd.DataFrame(
        {
            "block": passages.block,
            "vehicle": passages.vehicle,
            "freshness": passages.freshness,
            "excess": passages.portion.clip(0, 1) ** 0.5 * passages.delay / usual,
        }
    )
    by_vehicle = jammed[is_jammed].groupby(["block", "vehicle"]).max()
    # The second worst is what two vehicles agree on, whatever a third did.
    agreed = by_vehicle["excess"].sort_values(ascending=False).groupby("block").nth(1).droplevel("vehicle")
    block, weight = agreed.index.to_numpy(), passages.portion * passages.freshness**_CLEARING
    still = (
        np.bincount(passages.block, weight * is_jammed, count)[block]
        / np.bincount(passages.block, weight, count)[block]
    )
    factors = np.zeros(count)
    factors[block] = 1 + agreed * still * by_vehicle["freshness"].groupby("block").max()[block]
    return factors


def variance_factors(ordinary: Floats, block_jam: Floats, edge_jam: Floats, variance: Floats) -> Floats:
    """Return the factors on edges' variances. What a jam adds is far from sure.

    `block_jam` is the seconds that a jam adds to each edge's whole block, and `edge_jam` to the edge itself.
    """
    added = _JAM_SPREAD**2 * block_jam * edge_jam
    return np.asarray(
        ordinary**_VARIANCE_POWER + np.divide(added, variance, out=np.zeros(len(added)), where=variance > 0)
    )
