"""Chains: runs of edges through nodes that only continue a street."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from vrsp_geo.basics.arrays import Flags, Ints, group_by
from vrsp_geo.solvers.jit import kernel


class Chains(NamedTuple):
    """Every edge has one slot, and chain c is the slots from ``first[c]`` up to ``first[c + 1]``."""

    first: Ints
    edge: Ints  # by slot
    slot: Ints  # by edge
    chain: Ints  # by edge


def find_chains(tail: Ints, head: Ints, keep: Flags) -> Chains:
    """Join edges end to end wherever a node offers no choice but to go on, except at `keep`."""
    following = _following(tail, head, keep)
    begins = np.ones(len(tail), bool)
    begins[following[following >= 0]] = False
    # Edges that no beginning leads to lie on rings, which may be opened anywhere.
    seeds = np.concatenate((np.flatnonzero(begins), np.flatnonzero(~begins)), dtype=np.int32)
    first, edge, slot = (np.empty(len(tail) + extra, np.int32) for extra in (1, 0, 0))
    chains = Chains(first, edge, slot, np.full(len(tail), -1, np.int32))
    count = _walk(seeds, following, chains)
    return chains._replace(first=first[: count + 1].copy())


def _following(tail: Ints, head: Ints, keep: Flags) -> Ints:
    """Return, for each edge, the edge that must come next, or -1."""
    first_out, leaving = group_by(tail, len(keep))
    first_in, entering = group_by(head, len(keep))
    degree = np.diff(first_out)
    balanced = (degree == np.diff(first_in)) & ~keep
    balanced[tail[tail == head]] = False
    following = np.full(len(tail), -1, np.int32)

    nodes = np.flatnonzero(balanced & (degree == 1))
    into, out = entering[first_in[nodes]], leaving[first_out[nodes]]
    onward = tail[into] != head[out]
    following[into[onward]] = out[onward]

    nodes = np.flatnonzero(balanced & (degree == 2))
    in_a, in_b = entering[first_in[nodes]], entering[first_in[nodes] + 1]
    for one, other in ((0, 1), (1, 0)):
        to_a, to_b = leaving[first_out[nodes] + one], leaving[first_out[nodes] + other]
        onward = (tail[in_a] == head[to_a]) & (tail[in_b] == head[to_b]) & (tail[in_a] != tail[in_b])
        following[in_a[onward]] = to_b[onward]
        following[in_b[onward]] = to_a[onward]
    return following


@kernel
def _walk(seeds: Ints, following: Ints, chains: Chains) -> int:
    count = slot = 0
    for edge in seeds:
        if chains.chain[edge] >= 0:
            continue
        chains.first[count] = slot
        while edge >= 0 and chains.chain[edge] < 0:
            chains.edge[slot], chains.slot[edge], chains.chain[edge] = edge, slot, count
            slot += 1
            edge = following[edge]
        count += 1
    chains.first[count] = slot
    return count
