"""Summing amounts over the streets that two routes of one outward search don't share."""

from __future__ import annotations

from functools import cached_property
from typing import NamedTuple

import numpy as np

from vrsp_geo.basics.arrays import Floats, Ints
from vrsp_geo.solvers.contraction.chains import Chains
from vrsp_geo.solvers.jit import inline, kernel
from vrsp_geo.solvers.search.endpoints import Endpoint
from vrsp_geo.solvers.search.labels import NONE
from vrsp_geo.solvers.search.target_fronts import TargetFronts, TargetPoints, sums_before


class _Pieces(NamedTuple):
    """Chains, each with the amounts from its start up to a point; for a backward search, from its end."""

    chain: Ints
    amounts: Floats


class UnsharedSums:
    """Amounts that add up along a route, with a row for each edge, made ready for some targets."""

    def __init__(self, chains: Chains, amounts: Floats, targets: TargetPoints) -> None:
        self._chains, self._amounts, self._target_points = chains, amounts, targets

    @cached_property
    def _before(self) -> Floats:
        chains, before = self._chains, np.empty(self._amounts.shape)
        before[chains.edge] = np.column_stack(
            [sums_before(chains, one, chains.edge) for one in self._amounts.T]
        )
        return before

    @cached_property
    def _whole(self) -> Floats:
        last = self._chains.edge[self._chains.first[1:] - 1]
        return np.asarray(self._before[last] + self._amounts[last])

    @cached_property
    def _targets(self) -> _Pieces:
        return self._up_to(self._target_points.ends.edge, self._target_points.ends.fraction)

    def between(self, origin: Endpoint, fronts: TargetFronts, one: Ints, other: Ints) -> Floats:
        """Return a row for each pair of the fronts' routes: the sums over what only one of them drives."""
        sums, balance = np.zeros((len(one), self._whole.shape[1])), np.zeros(self._whole.shape)
        _sum_unshared(fronts, one, other, self._up_to(*origin), self._whole, self._targets, balance, sums)
        return sums

    def _up_to(self, edge: Ints, fraction: Floats) -> _Pieces:
        chain = self._chains.chain[edge]
        amounts = self._before[edge] + fraction[:, None] * self._amounts[edge]
        return _Pieces(chain, self._whole[chain] - amounts if self._target_points.backward else amounts)


@inline
def _book(balance: Floats, chain: int, sign: float, amounts: Floats, row: int) -> None:
    for column in range(balance.shape[1]):
        balance[chain, column] += sign * amounts[row, column]


@inline
def _settle(balance: Floats, chain: int, sums: Floats, pair: int) -> None:
    for column in range(balance.shape[1]):
        sums[pair, column] += abs(balance[chain, column])
        balance[chain, column] = 0.0


@kernel
def _sum_unshared(
    fronts: TargetFronts,
    one: Ints,
    other: Ints,
    origin: _Pieces,
    whole: Floats,
    targets: _Pieces,
    balance: Floats,
    sums: Floats,
) -> None:
    """Credit each chain with one route's amounts and debit it with the other's. What is left isn't shared."""
    for pair in range(len(one)):
        for route, sign in ((one[pair], 1.0), (other[pair], -1.0)):
            chain, label = targets.chain[fronts.end[route]], fronts.label[route]
            _book(balance, chain, sign, targets.amounts, fronts.end[route])
            while label != NONE:
                chain, label = fronts.label_chain[label], fronts.label_parent[label]
                _book(balance, chain, sign, whole, chain)
            for at in range(len(origin.chain)):
                if origin.chain[at] == chain:
                    _book(balance, chain, -sign, origin.amounts, at)
                    break
        for route in (one[pair], other[pair]):
            label = fronts.label[route]
            _settle(balance, targets.chain[fronts.end[route]], sums, pair)
            while label != NONE:
                _settle(balance, fronts.label_chain[label], sums, pair)
                label = fronts.label_parent[label]
