"""Drawing each block's average towards a prior, by as much as the data calls for.

What two halves of the days agree on is real, and what they don't is noise. The ratio of the two is the number
of traversals that the prior is worth (Bühlmann's credibility).
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from vrsp_geo.basics.arrays import Floats, Numbers
from vrsp_geo.learning.traces.blocks import Blocks
from vrsp_geo.times.layers.pooling import PRIOR_RUNS

_TRIPS_FOR_A_CITY = 20
BLOCKS_FOR_A_CITY = 50  # Fewer driven blocks tell nothing about blocks in general.
_WELL_DRIVEN = 50.0  # traversals, beyond which a block says no more about the others
_LONE_BLOCKS = 4  # So many, however slow, can't speak for the city on long delays.
_ORDINARY = 2.0  # Long delays of so many times the expected are nothing special.
_FAIR_PART = 0.1
_MEASURED_BEFORE = 2.0  # the earlier runs that halve what a block says about the model
_TINY = 1e-9


class Sample(NamedTuple):
    """One quantity of the traversals, for each half of the days and each block."""

    traversals: Floats
    total: Floats
    trips: int
    # Of long delays only, by block: the part of its average that surely is its own.
    recurrence: Floats | None = None


class Weighting(NamedTuple):
    """As how many traversals a prior counts, and how its neighbours rescale it."""

    usual: float  # where the data is too little to tell
    least: float
    most: float
    noise: float  # the usual variance of one traversal, relative to the square of the average
    safety: float = 3.0  # a factor on the noise, since a search seeks out the lucky blocks
    group_blocks: float = 100.0  # as how many well-driven blocks a wider group counts in a narrower one
    seen: float | None = None  # the traversals that make a block well-driven; by default the prior's weight


class Figure(NamedTuple):
    """An estimate for each block."""

    value: Floats
    error: Numbers = 0.0  # its squared standard error, judged by the noise of the whole city
    weight: float = 0.0  # that its prior had
    per_traversal: Numbers = 0.0  # the same error, for each unit of the variance of one traversal


def trust_in(blocks: Blocks, trips: int) -> float:
    """Return how far so many trips speak for other streets. It takes many: one trip's delays go together."""
    trust = float(np.clip((trips - 1) / (_TRIPS_FOR_A_CITY - 1), 0, 1))
    return trust * trips / max(trips + blocks.earlier_trips, 1)


def shrunk(blocks: Blocks, prior: Figure, sample: Sample, weighting: Weighting) -> Figure:
    """Return each block's average, drawn towards its prior as like blocks nearby rescale that."""
    count, total = sample.traversals.sum(axis=0), sample.total.sum(axis=0).clip(0)
    expected, weight, noise = prior.value, weighting.usual, weighting.noise
    if (trust := trust_in(blocks, sample.trips)) and count @ expected > 0:
        level = total.sum() / (count @ expected)
        weight, noise = _weight_and_noise(blocks, level * expected, sample, weighting)
        factor = 1 + trust * (_neighbours_factor(blocks, expected, sample, weighting, weight) - 1)
        # What was measured before has that factor in it already.
        expected = expected * factor / (1 + (factor - 1) * blocks.runs / (blocks.runs + PRIOR_RUNS) + 1e-12)
        weight, noise = _weight_and_noise(blocks, expected, sample, weighting)
    value = expected + (total - count * expected) / (count + weight)
    error = weighting.safety * noise * value * np.maximum(value, expected) / (count + weight)
    error += prior.error * (weight / (count + weight) * expected / np.maximum(prior.value, _TINY)) ** 2
    if sample.recurrence is not None:
        own = sample.recurrence * (total / np.maximum(count, 1) - _ORDINARY * expected)
        value, error = np.maximum(value, own), np.where(own > value, own**2 * (1 - sample.recurrence), error)
    per_traversal = (
        weighting.safety / (count + weight) + prior.per_traversal * (weight / (count + weight)) ** 2
    )
    return Figure(value, error, weight, per_traversal)


def _weight_and_noise(
    blocks: Blocks, prior: Floats, sample: Sample, weighting: Weighting
) -> tuple[float, float]:
    """Compare the two halves: return the prior's weight, and the relative variance of one traversal."""
    both = (sample.traversals >= 1).all(axis=0) & (prior > _TINY)
    if both.sum() < BLOCKS_FOR_A_CITY:
        return weighting.usual, weighting.noise
    count, prior = sample.traversals[:, both], prior[both]
    one, other = sample.total[:, both] / count / prior
    precision = count.prod(axis=0) / count.sum(axis=0)
    noise = float(np.average(precision * (one - other) ** 2, weights=prior))
    if np.average(blocks.runs[both] > 0, weights=precision) > 0.5:
        return weighting.usual, noise  # Such a prior has its own weight, which pooling adds.
    say = np.minimum(precision, _WELL_DRIVEN) * prior
    centre = np.average((one + other) / 2, weights=say)
    agreement = say * (one - centre) * (other - centre)
    if sample.recurrence is not None:
        agreement = _without_lone_blocks(agreement)
    real = max(agreement.sum() / say.sum(), 1e-3)
    return float(np.clip(weighting.safety * noise / real, weighting.least, weighting.most)), noise


def _neighbours_factor(
    blocks: Blocks, prior: Floats, sample: Sample, weighting: Weighting, prior_weight: float
) -> Floats:
    """Return the factor on the prior that like blocks nearby show."""
    count, total = sample.traversals.sum(axis=0), sample.total.sum(axis=0).clip(0)
    most = weighting.seen or prior_weight
    # A block says little about the model if it was measured before, or if it is a known trouble spot.
    per_second = prior / np.maximum(blocks.mean, _TINY)
    extreme = np.maximum(per_second / max(np.quantile(per_second[count > 0], 0.99), _TINY), 1)
    say = np.minimum(count, most) / (1 + (blocks.runs / _MEASURED_BEFORE) ** 2) / extreme
    seen = say * total / np.maximum(count, _TINY)
    if sample.recurrence is not None:
        seen = _without_lone_blocks(seen)
    factor = np.ones(len(prior))
    for level, group in enumerate(blocks.groups):
        observed, expected = np.bincount(group, seen), np.bincount(group, say * factor * prior)
        typical = expected.sum() / max(say.sum(), _TINY)
        pull = (weighting.group_blocks * most * typical if level else 0) + _TINY
        factor *= ((observed + pull) / (expected + pull))[group]
    return factor


def _without_lone_blocks(values: Floats) -> Floats:
    """Cut the few largest values down to the next, or to a fair part of the total if that is more."""
    next_largest = np.sort(values)[-min(_LONE_BLOCKS + 1, len(values))]
    return np.asarray(np.minimum(values, max(next_largest, _FAIR_PART * values.clip(0, next_largest).sum())))
