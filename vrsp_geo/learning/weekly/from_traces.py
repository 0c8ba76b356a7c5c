"""The week that GPS traces show, and the spread of trips whose hour is known."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from scipy.special import ndtri

from vrsp_geo.basics.arrays import Floats
from vrsp_geo.learning.street_calibration import FEWEST_TRIPS, fit_calibration
from vrsp_geo.learning.traces.traversal_sums import BlockTraversals, TraversalTally, delay_around, kept_under
from vrsp_geo.learning.weekly.profiles import (
    MeanProfiles,
    Passages,
    StreetAverages,
    fit_means,
    fit_variances,
    week_profiles,
)
from vrsp_geo.learning.weekly.shared_curves import nearness
from vrsp_geo.times.layers.edge_times import EdgeTimes
from vrsp_geo.times.layers.week import SLOTS, Week, nearest_slot
from vrsp_geo.times.moments import hours_of_week

_LONGEST_DELAY, _LONGEST_SQUARED = 100.0, 60.0  # seconds. The hour explains little of a longer one.
_KINDS_OF_SPREAD = 8
_SPREAD_HOURS, _SPREAD_TRIPS = 0.5, 150.0  # A bound needs more smoothing than a mean, and so many trips.


def traced_week(tally: TraversalTally, times: EdgeTimes, week: Week, held_out: Floats) -> Week:
    """Return a week with what the traces add to it.

    `held_out` is each drive's mean and variance over all hours, by other days' times.
    """
    blocks, hours = tally.blocks, hours_of_week(tally.clock)
    mean, variance = (
        np.bincount(blocks.of_edge, figure).astype(float) for figure in (times.mean, times.variance)
    )
    # A street that is often held up is also more sensitive to the hour.
    unsteadiness = variance / np.maximum(mean, 1e-9)
    limits = np.quantile(unsteadiness[tally.driven], np.linspace(0, 1, _KINDS_OF_SPREAD + 1)[1:-1])
    groups = [*blocks.groups[:2], np.searchsorted(limits, unsteadiness), *blocks.groups[2:]]
    streets = StreetAverages(mean, variance, groups)
    means = fit_means(_ratios(tally, streets), streets, len(hours))
    variances = fit_variances(_squared_ratios(tally, streets, means), streets, means)
    week = week.with_measured(week_profiles(blocks.of_edge, streets, means, variances, hours))
    return replace(week, calibration=_calibration(tally, times, week, means, held_out))


def _passages(tally: TraversalTally, traversals: BlockTraversals, ratio: Floats) -> Passages:
    hour, half = hours_of_week(traversals.clock), tally.fold[traversals.drive] % 2
    return Passages(traversals.block, hour, half, traversals.portion, ratio)


def _ratios(tally: TraversalTally, streets: StreetAverages) -> Iterator[Passages]:
    for traversals in tally.traversals():
        usual = traversals.portion * streets.mean[traversals.block]
        delay = traversals.seconds - usual
        delay *= kept_under(_LONGEST_DELAY, delay_around(traversals.drive, delay, usual))
        yield _passages(tally, traversals, 1 + delay / np.maximum(usual, 1e-9))


def _squared_ratios(
    tally: TraversalTally, streets: StreetAverages, means: MeanProfiles
) -> Iterator[Passages]:
    for traversals in tally.traversals():
        passages = _passages(tally, traversals, traversals.portion)
        usual = traversals.portion * streets.mean[traversals.block] * means.held_out(*passages[:3])
        delay = traversals.seconds - usual
        around = delay_around(traversals.drive, delay, usual)
        squares = delay * around * kept_under(_LONGEST_SQUARED, around) ** 2
        expected = traversals.portion * streets.variance[traversals.block]
        yield passages._replace(ratio=squares / np.maximum(expected, 1e-9))


def _calibration(
    tally: TraversalTally, times: EdgeTimes, week: Week, means: MeanProfiles, held_out: Floats
) -> Floats | None:
    """Fit the spread of whole trips, each judged at its own hour by other days' times."""
    hours, factors = hours_of_week(tally.clock), np.ones_like(held_out)
    for batch in tally.matches.batches():
        pieces, drive = batch.pieces, batch.rows.start + batch.pieces.owner
        on_mean = means.held_out(tally.blocks.of_edge[pieces.edge], hours[drive], tally.fold[drive] % 2)
        on_variance = week.factors(hours[drive], pieces.edge)[1]
        for row, (figure, factor) in enumerate(((times.mean, on_mean), (times.variance, on_variance))):
            amounts = pieces.amounts(figure) + 1e-12
            factors[row, batch.rows] = np.bincount(pieces.owner, amounts * factor) / np.bincount(
                pieces.owner, amounts
            )
    mean, variance = held_out * factors
    usable = (mean > 0) & (variance > 0)
    if (count := int(usable.sum())) < FEWEST_TRIPS:
        return None
    seconds = tally.matches.drives["seconds"].to_numpy()[usable]
    fit = fit_calibration(seconds, mean[usable], variance[usable], np.ones(count), 0.9, count)
    needed = _needed_spread(seconds, mean[usable], variance[usable] * (fit.a + fit.b * mean[usable]))
    return np.outer(_spread_by_slot(needed, hours[usable], means.shared.pooling), [fit.a, fit.b])


def _needed_spread(seconds: Floats, mean: Floats, variance: Floats) -> Floats:
    """Return the factor on each trip's variance by which it would just have been within its 90% bound."""
    score = ndtri(0.9)
    sigma = score - np.sqrt(np.maximum(score**2 - 2 * np.log(np.maximum(seconds / mean, 1)), 0))
    return np.asarray(np.expm1(sigma**2) * mean**2 / variance)


def _spread_by_slot(needed: Floats, hours: Floats, pooling: Floats) -> Floats:
    """Return the factor by which the bound holds at each time of the week. Peaks vary most by day."""
    order = np.argsort(needed)
    slot, needed, factors = nearest_slot(hours[order]), needed[order], np.ones(SLOTS)
    for at, weights in enumerate(nearness(_SPREAD_HOURS) @ pooling / nearness(_SPREAD_HOURS)[0].sum()):
        trips = np.cumsum(weights[slot])
        own = np.clip(needed[np.searchsorted(trips, 0.9 * trips[-1])], 0.2, 5)
        factors[at] = own ** (trips[-1] / (trips[-1] + _SPREAD_TRIPS))
    return factors
