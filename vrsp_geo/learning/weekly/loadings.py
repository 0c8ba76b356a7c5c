"""How much of each shared curve a street has. With few passages, it has what like streets nearby have."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array

from vrsp_geo.basics.arrays import Floats, Ints
from vrsp_geo.learning.weekly.shared_curves import products

_GROUP_STREETS = 8.0  # as how many well-known streets a wider group counts in a narrower one


class Loadings(NamedTuple):
    """By street and curve; and by street, the variance of its factor at an average hour."""

    values: Floats
    error: Floats


def fit_loadings(
    curves: Floats,
    precision: csr_array,
    excess: csr_array,
    groups: Sequence[Ints],
    prior: Floats,
    firmness: float,
) -> Loadings:
    """Fit a table by street and slot, as `fit_shared_curves` takes it, by a regression with random effects.

    Each of the ever narrower `groups` corrects the `prior`, and then each street does. `firmness` is the
    precision of what a street has in common with its groups.
    """
    size, seen = curves.shape[1], np.flatnonzero(np.diff(precision.indptr))
    left, right = (precision[seen] @ products(curves)).reshape(-1, size, size), excess[seen] @ curves
    covariance = np.linalg.inv(left + firmness * np.eye(size))
    # However well it is known, one street is only one sample of its group.
    say = firmness * covariance @ left
    own = firmness * np.einsum("ijk,ik->ij", covariance, right)
    values = prior.copy()
    for level, group in enumerate(groups):
        members = csr_array(
            (np.ones(len(seen)), (group[seen], np.arange(len(seen)))), (group.max() + 1, len(seen))
        )
        pull = firmness * (_GROUP_STREETS if level else 0.1) * np.eye(size)
        total = (members @ say.reshape(len(seen), size * size)).reshape(-1, size, size) + pull
        unexplained = members @ (own - np.einsum("ijk,ik->ij", say, values[seen]))
        values += np.linalg.solve(total, unexplained[:, :, None])[group, :, 0]
    values[seen] = np.einsum("ijk,ik->ij", covariance, right + firmness * values[seen])
    typical = products(curves[:, 1:]).mean(axis=0)
    error = np.full(len(values), (curves[:, 1:] ** 2).sum(axis=1).mean() / firmness)
    error[seen] = covariance[:, 1:, 1:].reshape(len(seen), len(typical)) @ typical
    return Loadings(values, error)
