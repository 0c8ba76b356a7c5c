"""From passages of streets, each with its hour, to the streets' profiles over the week."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from itertools import chain
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array

from vrsp_geo.basics.arrays import Floats, Ints
from vrsp_geo.learning.weekly.loadings import Loadings, fit_loadings
from vrsp_geo.learning.weekly.shared_curves import LEVEL, SharedCurves, fit_shared_curves, products
from vrsp_geo.times.layers.week import LEAST_MEAN_FACTOR, SLOTS, WeekProfiles, curve_at, nearest_slot

_BUSIEST = 4000  # streets, from which the shared curves are learned
_CELLS_AT_ONCE = 500_000
_FEWEST, _ENOUGH = 2.0, 30.0  # trips around a time of the week, between which it becomes known
_MEAN_FIRMNESS, _VARIANCE_FIRMNESS = 1.0, 8.0
_SQUARES_NOISE = 12.0  # the variance of a squared delay, relative to the square of its average
_LEAST_UNEXPLAINED = 0.1
_WELL_KNOWN = 20.0  # passages, from which a street's average is mostly its own
_LEAST_NOISE = 0.01  # the variance of one passage, relative to the square of its average
_SMOOTHING = 1.8  # hours, divided by the fifth root of the trips


class Passages(NamedTuple):
    """Some passages, with what their streets' averages expect of them and what was seen."""

    street: Ints
    hour: Floats  # of the week
    half: Ints  # 0 or 1. The passages of one day are in one half.
    weight: Floats  # 1 for a whole passage
    ratio: Floats  # to the average


class StreetAverages(NamedTuple):
    """The streets' figures over all hours, and ever narrower groups of like streets."""

    mean: Floats
    variance: Floats
    groups: Sequence[Ints]


class _Cells(NamedTuple):
    """By street and slot: the precision of a ratio, and the ratio less 1, times that."""

    precision: csr_array
    excess: csr_array


class MeanProfiles(NamedTuple):
    """The means' profiles: fitted on all days, and on each half."""

    shared: SharedCurves
    loadings: Loadings
    by_half: list[tuple[Floats, Floats]]  # the curves and the loadings
    passages: Floats  # by street

    def held_out(self, street: Ints, hour: Floats, half: Ints) -> Floats:
        """Return the factors on some passages, each by the half of the days that it is not in."""
        factors = np.ones(len(street))
        for own, (curves, loadings) in enumerate(reversed(self.by_half)):
            rows = half == own
            factors[rows] += np.einsum("ij,ij->i", loadings[street[rows]], curve_at(curves, hour[rows]))
        return np.maximum(factors, LEAST_MEAN_FACTOR)


def _summed(batches: Iterable[Passages], noise: Floats) -> list[_Cells]:
    """Sum passages by street and slot, for each half."""
    shape, waiting = (2 * len(noise), SLOTS), list[Passages]()
    weights, excess = csr_array(shape, dtype=np.float32), csr_array(shape, dtype=np.float32)
    for batch in chain(batches, [None]):
        waiting += [] if batch is None else [batch]
        if waiting and (batch is None or sum(len(one.street) for one in waiting) > _CELLS_AT_ONCE):
            street, hour, half, weight, ratio = map(np.concatenate, zip(*waiting, strict=True))
            cell, precision = (half * len(noise) + street, nearest_slot(hour)), weight / noise[street]
            weights += csr_array((precision, cell), shape, np.float32)
            excess += csr_array((precision * (ratio - 1), cell), shape, np.float32)
            waiting = []
    halves = slice(len(noise)), slice(len(noise), None)
    return [_Cells(weights[rows], excess[rows]) for rows in halves]


def _fitted(cells: _Cells, streets: StreetAverages, smoothing: float) -> tuple[SharedCurves, Loadings]:
    busiest = np.argsort(-cells.precision.sum(axis=1) * streets.mean, kind="stable")[:_BUSIEST]
    busiest = busiest[: max(np.count_nonzero(np.diff(cells.precision.indptr)), 1)]
    precision, excess = (table[busiest].toarray().astype(float) for table in cells)
    shared = fit_shared_curves(precision, excess, smoothing)
    prior = np.zeros((len(streets.mean), shared.curves.shape[1]))
    return shared, fit_loadings(shared.curves, *cells, streets.groups, prior, _MEAN_FIRMNESS)


def _agreement(cells: _Cells, curves: Floats, loadings: Floats, importance: Floats) -> Floats:
    """Return the two sums whose ratio is the slope of some cells on what other days predict for them."""
    size = curves.shape[1]
    squares = (cells.precision @ products(curves)).reshape(-1, size, size)
    seen = np.einsum("ij,ij->i", cells.excess @ curves, loadings)
    return np.array([importance @ seen, importance @ np.einsum("ij,ijk,ik->i", loadings, squares, loadings)])


def fit_means(batches: Iterable[Passages], streets: StreetAverages, trips: int) -> MeanProfiles:
    """Fit the means' profiles, and keep as much of them as the two halves of the days agree on."""
    noise = np.maximum(streets.variance / np.maximum(streets.mean, 1e-9) ** 2, _LEAST_NOISE)
    halves, smoothing = _summed(batches, noise), _SMOOTHING / max(trips, 1) ** 0.2
    whole = _Cells(*(one + other for one, other in zip(*halves, strict=True)))
    fits = [_fitted(half, streets, smoothing) for half in halves]
    pairs = zip(fits, reversed(halves), strict=True)
    seen, predicted = np.sum(
        [_agreement(other, one.curves, own.values, streets.mean) for (one, own), other in pairs], axis=0
    )
    slope = float(np.clip(seen / max(predicted, 1e-9), 0, 1))
    kept = 2 * slope / (1 + slope)  # All the days tell more than half of them do (Spearman and Brown).
    shared, loadings = _fitted(whole, streets, smoothing)
    by_half = [
        (one.curves, _keeping_averages(slope * own.values, one.curves, half.precision, noise))
        for (one, own), half in zip(fits, halves, strict=True)
    ]
    values = _keeping_averages(kept * loadings.values, shared.curves, whole.precision, noise)
    return MeanProfiles(
        shared, Loadings(values, kept**2 * loadings.error), by_half, whole.precision.sum(axis=1) * noise
    )


def _keeping_averages(loadings: Floats, curves: Floats, precision: csr_array, noise: Floats) -> Floats:
    """Shift well-known streets' levels so that their passages keep their average, long delays included."""
    drift = np.einsum("ij,ij->i", precision @ curves, loadings) / np.maximum(precision.sum(axis=1), 1e-9)
    passages = precision.sum(axis=1) * noise
    levels = loadings[:, 0] - passages / (passages + _WELL_KNOWN) * drift / LEVEL
    return np.column_stack((levels, loadings[:, 1:]))


def fit_variances(batches: Iterable[Passages], streets: StreetAverages, means: MeanProfiles) -> Loadings:
    """Fit the variances' profiles to ratios of squared delays. Without evidence, they are the means'.

    Only the shape is fitted. A street's level was estimated with more care than these ratios allow, and a
    search for the least variance would seek out the streets whose level they happen to lower.
    """
    halves = _summed(batches, np.full(len(streets.mean), _SQUARES_NOISE))
    precision, excess = (one + other for one, other in zip(*halves, strict=True))
    curves, prior, weight = means.shared.curves, means.loadings.values, precision.sum(axis=1)
    seen, expected = excess.sum(axis=1) + weight, weight + np.einsum("ij,ij->i", precision @ curves, prior)
    level = np.maximum((seen + seen.sum() / max(expected.sum(), 1e-9) / 2) / (expected + 1 / 2), 0.05)
    excess = csr_array((excess + precision).multiply(1 / level[:, None])) - precision
    shape = fit_loadings(curves, precision, excess, streets.groups[:1], prior, _VARIANCE_FIRMNESS)
    values = _keeping_averages(shape.values, curves, precision, np.full(len(weight), _SQUARES_NOISE))
    left = _unexplained(streets, means, precision)
    values *= left[:, None]
    values[:, 0] += (left - 1) / LEVEL
    return Loadings(values, left**2 * shape.error)


def _unexplained(streets: StreetAverages, means: MeanProfiles, weights: csr_array) -> Floats:
    """Return the share of each street's variance over all hours that is left once the hour is known."""
    curves, loadings, total = means.shared.curves, means.loadings.values, weights.sum(axis=1) + 1e-9
    squares = (weights @ products(curves)).reshape(len(total), curves.shape[1], -1)
    first = np.einsum("ij,ij->i", weights @ curves, loadings) / total
    second = np.einsum("ij,ijk,ik->i", loadings, squares, loadings) / total
    explained = streets.mean**2 * (second - first**2)
    return np.asarray(np.clip(1 - explained / np.maximum(streets.variance, 1e-12), _LEAST_UNEXPLAINED, 1))


def week_profiles(
    row: Ints, streets: StreetAverages, means: MeanProfiles, variances: Loadings, trip_hours: Floats
) -> WeekProfiles:
    """Return the profiles as a network keeps them. `row` is each edge's street."""
    curves = means.shared.curves.copy()
    tables = [loadings.values.astype(np.float32) for loadings in (means.loadings, variances)]
    for table in tables:  # The constant curve becomes 1, and takes in the street's average.
        table[:, 0] = 1 + LEVEL * table[:, 0]
    curves[:, 0] = 1
    errors = np.column_stack((means.loadings.error * streets.mean, variances.error * streets.variance))
    trips = means.shared.pooling @ np.bincount(nearest_slot(trip_hours), minlength=SLOTS)
    coverage = np.clip((trips - _FEWEST) / (_ENOUGH - _FEWEST), 0, 1)
    runs = (1 + means.passages).astype(np.float32)
    return WeekProfiles(
        row.astype(np.int32), curves, tables[0], tables[1], runs, errors.astype(np.float32), coverage
    )
