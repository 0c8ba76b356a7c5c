"""How much of each delay some routes meet: a sparse table, summed from pieces or read off a search."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from vrsp_geo.basics.arrays import Flags, Floats, Ints, concatenated_ranges, offsets, pair_numbers
from vrsp_geo.solvers.contraction.chains import Chains
from vrsp_geo.solvers.jit import allocating, inline
from vrsp_geo.solvers.search.endpoints import Endpoint
from vrsp_geo.solvers.search.labels import NONE
from vrsp_geo.solvers.search.target_fronts import TargetFronts, TargetPoints

_NOTHING = 1e-9  # A share that differs from a whole number by less is only rounding.


class Shares(NamedTuple):
    """Row i has the entries from ``first[i]`` up to ``first[i + 1]``. Most rows have none."""

    first: Ints
    delay: Ints
    share: Floats

    @classmethod
    def none(cls, rows: int) -> Shares:
        return cls(np.zeros(rows + 1, np.int32), np.empty(0, np.int32), np.empty(0))

    @classmethod
    def summed(cls, row: Ints, delay: Ints, share: Floats, rows: int) -> Shares:
        """Return the table of some entries, of which those in one cell are added."""
        cells, cell = np.unique(pair_numbers(row, delay), return_inverse=True)
        sums = np.bincount(cell, share, len(cells))
        cells = cells[met := sums > _NOTHING]
        return cls(
            offsets(np.bincount(cells >> 32, minlength=rows)), cells.astype(np.int32), sums[met].astype(float)
        )

    @classmethod
    def stacked(cls, tables: Sequence[Shares]) -> Shares:
        parts = zip(*((np.diff(one.first), one.delay, one.share) for one in tables), strict=True)
        counts, delay, share = map(np.concatenate, parts)
        return cls(offsets(counts), delay, share)

    def plus(self, other: Shares, sign: float = 1) -> Shares:
        """Return the sum of two tables of one row, without any share that comes out negative."""
        delay = np.append(self.delay, other.delay)
        return Shares.summed(0 * delay, delay, np.append(self.share, sign * other.share), 1)

    def entries(self, rows: Ints) -> tuple[Ints, Ints]:
        """Return the entries of some rows, and how many each has."""
        counts = self.first[rows + 1] - self.first[rows]
        return concatenated_ranges(self.first[rows], counts), counts

    def take(self, rows: Ints) -> Shares:
        entries, counts = self.entries(rows)
        return Shares(offsets(counts), self.delay[entries], self.share[entries])


class EdgeShares(NamedTuple):
    """Each edge's shares along its length, and for the same entries those that are met only at its end."""

    along: Shares
    at_end: Floats

    def of_pieces(self, route: Ints, edge: Ints, portion: Floats, to_end: Flags, routes: int) -> Shares:
        """Return a row for each route, of which piece i drives a ``portion[i]`` of ``edge[i]``."""
        entries, counts = self.along.entries(edge)
        piece = np.arange(len(edge)).repeat(counts)
        share = self.along.share[entries] * portion[piece] + self.at_end[entries] * to_end[piece]
        return Shares.summed(route[piece], self.along.delay[entries], share, routes)


class ChainShares:
    """The shares of each chain, made ready for the routes of outward searches to some targets."""

    def __init__(self, chains: Chains, by_edge: EdgeShares, targets: TargetPoints) -> None:
        self._chains, self._by_edge, self._targets = chains, by_edge, targets
        edges = np.flatnonzero(np.diff(by_edge.along.first))
        whole = np.ones(len(edges))
        self._whole = by_edge.of_pieces(chains.chain[edges], edges, whole, whole > 0, len(chains.first) - 1)
        self.is_delayed = np.diff(self._whole.first) > 0
        self._to_targets = self._part(targets.ends.edge, targets.ends.fraction, is_end=not targets.backward)

    def of_routes(self, origin: Endpoint, fronts: TargetFronts) -> Shares:
        """Return a row for each route of some fronts. Their labels may skip chains that aren't delayed."""
        behind = self._part(*origin, is_end=self._targets.backward)
        ends = self._targets.chain, self._to_targets, self._chains.chain[origin.edge], behind
        return Shares(*_sum_along(fronts, self._whole, *ends, self._by_edge.along.delay.max(initial=0) + 1))

    def _part(self, edge: Ints, fraction: Floats, *, is_end: bool) -> Shares:
        """Return the shares of each point's chain, from where a search enters it up to that point."""
        chains, backward = self._chains, self._targets.backward
        point = np.flatnonzero(self.is_delayed[chains.chain[edge]])
        slot, chain = chains.slot[edge[point]], chains.chain[edge[point]]
        first, last = (slot, chains.first[chain + 1] - 1) if backward else (chains.first[chain], slot)
        owner, edges = (
            point.repeat(last + 1 - first),
            chains.edge[concatenated_ranges(first, last + 1 - first)],
        )
        is_own, fraction = edges == edge[owner], fraction[owner]
        portion = np.where(is_own, 1 - fraction if backward else fraction, 1)
        to_end = ~is_own | ((is_end & (fraction == 1)) != backward)
        return self._by_edge.of_pieces(owner, edges, portion, to_end, len(edge))


@inline
def _book(sums: Floats, met: Ints, count: int, table: Shares, row: int, sign: float) -> int:
    """Add a row to the sums, which are NaN but for the `count` delays that were `met` so far."""
    for entry in range(table.first[row], table.first[row + 1]):
        delay = table.delay[entry]
        if np.isnan(sums[delay]):
            sums[delay], met[count], count = 0.0, delay, count + 1
        sums[delay] += sign * table.share[entry]
    return count


@allocating
def _sum_along(
    fronts: TargetFronts,
    whole: Shares,
    target_chain: Ints,
    to_target: Shares,
    origin_chain: Ints,
    behind_origin: Shares,
    delays: int,
) -> tuple[Ints, Ints, Floats]:
    first, sums, met = (
        np.zeros(len(fronts.end) + 1, np.int32),
        np.full(delays, np.nan),
        np.empty(delays, np.int32),
    )
    delay, share = [np.int32(0)], [0.0]  # An item tells numba their type.
    for route in range(len(fronts.end)):
        chain, label = target_chain[fronts.end[route]], fronts.label[route]
        count = _book(sums, met, 0, to_target, fronts.end[route], 1.0)
        while label != NONE:
            chain, label = fronts.label_chain[label], fronts.label_parent[label]
            count = _book(sums, met, count, whole, chain, 1.0)
        for at in range(len(origin_chain)):
            if origin_chain[at] == chain:
                count = _book(sums, met, count, behind_origin, at, -1.0)
                break
        for _ in range(count):  # They are listed in order, as `Shares.summed` has them.
            least = 0
            for at in range(1, count):
                least = at if met[at] < met[least] else least
            if sums[met[least]] > _NOTHING:
                delay.append(met[least])
                share.append(sums[met[least]])
            sums[met[least]], met[least] = np.nan, delays
        first[route + 1] = len(delay) - 1
    return first, np.array(delay)[1:], np.array(share)[1:]
