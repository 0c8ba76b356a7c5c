"""Each block's mean and variance from the traversals of it, drawn towards what else is known.

Short delays are common, so a few traversals tell a block's own. Long ones are rare, and most blocks that show
none have only been lucky. So each figure is a sum of layers by length of delay, and each layer is shrunk by
itself: the chosen hours' towards the whole day's, and that towards the earlier times.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from vrsp_geo.basics.arrays import Floats
from vrsp_geo.learning.traces.blocks import Blocks
from vrsp_geo.learning.traces.shrinkage import BLOCKS_FOR_A_CITY, Figure, Sample, Weighting, shrunk, trust_in
from vrsp_geo.times.layers.edge_times import SquaredErrors
from vrsp_geo.times.layers.pooling import Estimate

# For each layer: the weighting of the earlier times in the whole day's, and of that in the chosen hours'.
_MEAN_LAYERS = (
    (
        Weighting(usual=2, least=2, most=100, noise=0.6, safety=2, group_blocks=10, seen=3),
        Weighting(usual=10, least=10, most=100, noise=0.4, safety=2, group_blocks=10, seen=3),
    ),
    (
        Weighting(usual=400, least=100, most=3000, noise=100),
        Weighting(usual=1000, least=300, most=3000, noise=100),
    ),
)
_VARIANCE_LAYERS = (
    (Weighting(usual=8, least=4, most=3000, noise=1.5), Weighting(usual=30, least=10, most=3000, noise=1.5)),
    (
        Weighting(usual=100, least=30, most=3000, noise=16),
        Weighting(usual=300, least=100, most=3000, noise=16),
    ),
    (
        Weighting(usual=1000, least=300, most=3000, noise=150),
        Weighting(usual=3000, least=1000, most=3000, noise=150),
    ),
)
# Drivers avoid a street for a reason, and a search would find those that only look good. So these shares are
# added to the figures of a block that nobody drove.
_MEAN_CAUTION, _VARIANCE_CAUTION = 0.03, 0.25
_CAUTION_HALVES_AT = 10.0  # traversals


class BlockSums(NamedTuple):
    """The layers of the traversals' seconds, and of their squared delays, from the shortest delays up."""

    seconds: Sequence[Sample]
    squares: Sequence[Sample]

    @property
    def traversals(self) -> Floats:
        return np.asarray(self.seconds[0].traversals.sum(axis=0))


def block_means(blocks: Blocks, all_day: BlockSums, chosen: BlockSums) -> Figure:
    """Return each block's mean in the chosen hours."""
    figure = _layered(blocks, blocks.mean, all_day.seconds, chosen.seconds, _MEAN_LAYERS)
    driven = chosen.traversals
    if np.count_nonzero(driven) < BLOCKS_FOR_A_CITY:
        return figure
    mean = figure.value * (1 + _MEAN_CAUTION * _unfamiliarity(blocks, chosen))
    return figure._replace(value=mean * (driven @ figure.value) / (driven @ mean))  # Real trips stay as long.


def block_variances(blocks: Blocks, mean: Floats, all_day: BlockSums, chosen: BlockSums) -> Figure:
    """Return each block's variance. Without any earlier ones, they start out as the means go."""
    prior = blocks.variance
    if not prior.any():
        prior = mean * _totals(all_day.squares).sum() / _totals(all_day.seconds).sum()
    figure = _layered(blocks, prior, all_day.squares, chosen.squares, _VARIANCE_LAYERS)
    return figure._replace(value=figure.value * (1 + _VARIANCE_CAUTION * _unfamiliarity(blocks, all_day)))


def _unfamiliarity(blocks: Blocks, sums: BlockSums) -> Floats:
    """Return 1 for a block that nobody drove, falling with its traversals. Only first traces add caution."""
    trust = 0.0 if blocks.earlier_trips else trust_in(blocks, sums.seconds[0].trips)
    return np.asarray(trust * _CAUTION_HALVES_AT / (_CAUTION_HALVES_AT + sums.traversals + blocks.runs))


def edge_estimate(blocks: Blocks, all_day: BlockSums, chosen: BlockSums) -> Estimate:
    """Share each block's figures among its edges."""
    means, block = block_means(blocks, all_day, chosen), blocks.of_edge
    variances, runs = block_variances(blocks, means.value, all_day, chosen), chosen.traversals[block]
    mean, variance = means.value[block] * blocks.mean_share, variances.value[block] * blocks.variance_share
    by_block = np.array([means.per_traversal * variances.value, variances.error])
    errors = SquaredErrors(*by_block[:, block] * blocks.variance_share)
    return Estimate(
        mean, variance, runs, runs, means.weight, variances.weight, mean, blocks.mean_share, errors
    )


def _totals(layers: Sequence[Sample]) -> Floats:
    return np.array([layer.total.sum(axis=0).clip(0).sum() for layer in layers])


def _layered(
    blocks: Blocks,
    prior: Floats,
    all_day: Sequence[Sample],
    chosen: Sequence[Sample],
    weightings: Sequence[tuple[Weighting, Weighting]],
) -> Figure:
    """Shrink each layer, and add them up. The prior is divided among them as the whole city's traces are."""
    totals = _totals(all_day)
    shares = trust_in(blocks, all_day[0].trips) * totals / max(totals.sum(), 1e-9)
    shares[0] += 1 - shares.sum()
    is_all_day = np.array_equal(all_day[0].traversals, chosen[0].traversals)
    layers: list[Figure] = []
    for at, (day, hours, (day_weighting, hours_weighting)) in enumerate(
        zip(all_day, chosen, weightings, strict=False)
    ):
        # Where short delays are many, long ones are likely too.
        shape = (prior + sum(one.value for one in layers) / max(shares[:at].sum(), 1e-9)) / 2 if at else prior
        figure = shrunk(blocks, Figure(shares[at] * shape), day, day_weighting)
        layers.append(figure if is_all_day else shrunk(blocks, figure, hours, hours_weighting))
    value = np.sum([layer.value for layer in layers], axis=0)
    error = np.sum([np.sqrt(layer.error) for layer in layers], axis=0) ** 2  # One jam enters every layer.
    return layers[0]._replace(value=value, error=error)
