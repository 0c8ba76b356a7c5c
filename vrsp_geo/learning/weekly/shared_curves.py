"""The few curves over the week that all streets share, each street in its own proportions.

They are the principal components of the busiest streets' delays, found by expectation-maximisation, since
most streets have no passage in most half hours. Nothing is assumed of peaks or weekends: a half hour is
pooled with its neighbours, and with the same time on whichever days turn out to be alike.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from vrsp_geo.basics.arrays import Floats
from vrsp_geo.times.layers.week import SLOTS, SLOTS_AN_HOUR

CURVES = 5
LEVEL = 0.1
"""The height of the first, constant curve. All loadings differ between streets by about 1."""

_DAY_SLOTS = SLOTS // 7
_ROUNDS = 8
_COMPARED_HOURS = 2.5  # the width of the window in which two days are compared
_TOLERANCE = 2.0  # times the noise by which two days may differ, and still count as much alike
_LEAST_NOISE = 1.0  # That of one curve. In a small town, the others may hardly be used.
_QUIET = 0.1  # Before any evidence, an hour differs from the average by about this share.


class SharedCurves(NamedTuple):
    """The curves by slot, the constant one first; and how much each slot borrowed from each other."""

    curves: Floats
    pooling: Floats


def products(rows: Floats) -> Floats:
    """Return each row's outer product with itself, flattened."""
    return np.asarray((rows[:, :, None] * rows[:, None, :]).reshape(len(rows), -1))


def nearness(hours: float) -> Floats:
    """Return a bell-shaped weight for each pair of slots."""
    apart = (np.subtract.outer(np.arange(SLOTS), np.arange(SLOTS)) + SLOTS / 2) % SLOTS - SLOTS / 2
    return np.asarray(np.exp(-0.5 * (apart / (SLOTS_AN_HOUR * hours)) ** 2))


def fit_shared_curves(precision: Floats, excess: Floats, smoothing: float) -> SharedCurves:
    """Fit the curves to a table by street and slot, smoothed over so many hours.

    `precision` is that of a cell's ratio to its street's average. `excess` is the ratio less 1, times that.
    """
    neighbours = nearness(smoothing)
    curves = _first_curves(precision, excess)
    pooling, centre = neighbours, np.zeros(1 + CURVES)
    for number in range(2 * _ROUNDS):
        size = len(centre)
        covariance = np.linalg.inv((precision @ products(curves)).reshape(-1, size, size) + np.eye(size))
        loadings = np.einsum("ijk,ik->ij", covariance, excess @ curves + centre)
        centre = loadings.mean(axis=0)
        # Each slot's normal equations, for the curves that vary.
        moments = (precision.T @ (products(loadings) + covariance.reshape(len(loadings), -1))).reshape(
            -1, size, size
        )
        left, right = moments[:, 1:, 1:], (excess.T @ loadings)[:, 1:] - LEVEL * moments[:, 1:, 0]
        if number == _ROUNDS:
            pooling = _with_alike_days(neighbours, left, right)
        curves[:, 1:] = _solved(pooling, left, right)[0]
    return SharedCurves(curves, pooling)


def _first_curves(precision: Floats, excess: Floats) -> Floats:
    neighbours = nearness(1.0)
    smooth = excess @ neighbours / (precision @ neighbours + _QUIET**-2 / 4)
    _, sizes, directions = np.linalg.svd(smooth, full_matrices=False)
    curves = np.zeros((SLOTS, 1 + CURVES))
    curves[:, 0], count = LEVEL, min(CURVES, len(sizes))
    curves[:, 1 : 1 + count] = directions[:count].T * sizes[:count] / np.sqrt(len(smooth))
    return curves


def _solved(pooling: Floats, left: Floats, right: Floats) -> tuple[Floats, Floats]:
    """Return each slot's values by the pooled equations, and their precision."""
    precision = np.tensordot(pooling, left, 1) + np.eye(CURVES) / _QUIET**2
    return np.linalg.solve(precision, (pooling @ right)[:, :, None])[:, :, 0], precision


def _with_alike_days(neighbours: Floats, left: Floats, right: Floats) -> Floats:
    """Return the pooling of slots with their neighbours, on their own day and on those that look like it."""
    values, precision = _solved(neighbours, left, right)
    covariance, around, distances = np.linalg.inv(precision), nearness(_COMPARED_HOURS), []
    has_data = np.trace(np.tensordot(neighbours, left, 1), axis1=1, axis2=2) * _QUIET**2 > 0.01
    for days in range(1, 7):
        other = (np.arange(SLOTS) + days * _DAY_SLOTS) % SLOTS
        gap, both = values - values[other], has_data & has_data[other]
        squared = np.einsum(
            "ij,ij->i", gap, np.linalg.solve(covariance + covariance[other], gap[:, :, None])[:, :, 0]
        )
        distances.append(around @ (squared * both) / np.maximum(around @ both, 1e-9))
    # The days that are most alike show how large the noise is.
    by_time_of_day = np.reshape(distances, (-1, _DAY_SLOTS))
    noise = np.tile(np.maximum(np.quantile(by_time_of_day, 0.25, axis=0), _LEAST_NOISE), 7)
    likeness = np.exp(-np.maximum(np.array(distances) / noise - 1, 0) / _TOLERANCE)
    others = [
        alike[:, None] * np.roll(neighbours, days * _DAY_SLOTS, axis=1)
        for days, alike in enumerate(likeness, 1)
    ]
    return np.asarray(neighbours + np.sum(others, axis=0))
