"""Whether one route's lead over another, in a survey's runs, is more than chance."""

from __future__ import annotations

import numpy as np

from vrsp_geo.basics.arrays import Floats, Ints
from vrsp_geo.times.arrival import MIN_RUNS, Arrival

_RESAMPLES = 200
_MARGIN = 2.0  # standard errors: the usual 95% margin


def gain_exceeds_error(
    fastest: Arrival, other: Arrival, block: Ints, share: float | None, deadline: float | None
) -> bool:
    """Tell whether `other` beats `fastest`, at a quantile or a deadline, by more than the margin of error.

    Both are judged on the runs that they have in common. The error comes from resampling whole
    blocks, since the runs of one day share its weather and its jams.
    """
    common = np.ones(len(block), bool)
    for one in (fastest, other):
        if one.runs is not None:
            common &= ~np.isnan(one.runs)
    blocks, member = np.unique(block[common], return_inverse=True)
    if common.sum() < MIN_RUNS or len(blocks) < 2:
        return False
    draws = np.random.default_rng(0).multinomial(
        len(blocks), np.full(len(blocks), 1 / len(blocks)), _RESAMPLES
    )
    # The first row is the survey itself.
    weights = np.vstack((np.ones(len(blocks), int), draws)).astype(np.int32)

    def losses(one: Arrival) -> Floats:
        if one.runs is None:
            return np.full(len(weights), one.quantile(share) if share else -one.chance(deadline or 0.0))
        runs = one.runs[common]
        if share is None:
            return np.asarray(
                -(weights @ np.bincount(member, runs <= (deadline or 0.0))) / (weights @ np.bincount(member))
            )
        order = np.argsort(runs)
        reached = weights[:, member[order]].cumsum(axis=1, dtype=np.int32)
        return np.asarray(runs[order][(reached >= share * reached[:, -1:]).argmax(axis=1)])

    gains = losses(fastest) - losses(other)
    return bool(gains[0] > _MARGIN * gains[1:].std())
