"""The contracted graph: its topology, which follows from the streets, and its weights."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import groupby
from typing import NamedTuple

import numpy as np

from vrsp_geo.basics.arrays import Flags, Floats, Ints, group_by
from vrsp_geo.basics.connectivity import cut_at_barriers
from vrsp_geo.solvers.contraction import turn_states as turns
from vrsp_geo.solvers.contraction.chains import Chains, find_chains
from vrsp_geo.solvers.contraction.hierarchy import Shortcuts, build_shortcuts
from vrsp_geo.solvers.contraction.ordering import contraction_ranks


class ChainAccess(NamedTuple):
    """How a trip joins the graph from a chain, and leaves it for one."""

    from_tail: Ints  # by chain: see `turns.StateGraph`
    from_inside: Ints
    first_entry: Ints  # by chain
    entry_state: Ints  # by entry: a state from which the chain may be entered
    entry_passes: Flags  # by entry: whether it may then be driven to its end


class Topology(NamedTuple):
    """All that doesn't depend on times. Arcs are sorted by tail."""

    size: int
    chains: Chains
    access: ChainAccess
    first: Ints  # by state, with two more for a query's origin and target, which have no arcs
    tail: Ints
    head: Ints
    chain: Ints
    first_entering: Ints  # like `first`, for `entering`
    entering: Ints  # the arcs, sorted by head
    shortcuts: Shortcuts


class WeightedGraph(NamedTuple):
    """The arcs out of each state. A closed arc has infinite weights."""

    first: Ints
    head: Ints
    mean: Floats
    variance: Floats


class EdgeCosts(NamedTuple):
    """The weights of the edges. The wait is the part of them that is spent at the edge's end."""

    mean: Floats
    variance: Floats
    wait: Floats
    wait_var: Floats


def contract(
    tail: Ints, head: Ints, blocked: Flags, local: Flags, banned: Sequence[Sequence[int]]
) -> Topology:
    """Contract a network of edges.

    `blocked` flags nodes that can't be passed, `local` edges that only start or end a trip, and
    `banned` lists sequences of edges that may not be driven one after the other.
    """
    tail, head, size = cut_at_barriers(tail, head, blocked)
    local = turns.propagate_local(tail, head, size, local)
    touches = np.zeros((2, size), bool)
    for touched, edges in zip(touches, (local, ~local), strict=True):
        touched[tail[edges]] = touched[head[edges]] = True
    keep = np.asarray(touches.all(axis=0))
    banned = [ban for ban in banned if np.array_equal(head[list(ban[:-1])], tail[list(ban[1:])])]
    for ban in banned:
        keep[head[ban[0]]] = keep[tail[ban[-1]]] = True
    chains = find_chains(tail, head, keep)
    opening, closing = chains.edge[chains.first[:-1]], chains.edge[chains.first[1:] - 1]
    junctions, ends = np.unique(np.concatenate((tail[opening], head[closing])), return_inverse=True)
    starts, stops = np.split(ends, 2)
    if banned:  # Without bans no route gains by turning round, so none has to be kept from it.
        keep[junctions] = True
        restricted = head[[edge for ban in banned for edge in ban[:-1]]]
        banned = [*banned, *turns.tight_turns(tail, head, local, keep, restricted)]
    banned_chains = [_as_chains(ban, chains) for ban in banned]
    states = turns.split_for_turns(starts, stops, len(junctions), banned_chains)
    return _in_contraction_order(turns.split_for_access(states, starts, stops, local[opening]), chains)


def _as_chains(ban: Sequence[int], chains: Chains) -> tuple[int, ...]:
    between = [chain for chain, _ in groupby(int(chains.chain[edge]) for edge in ban[1:-1])]
    return (int(chains.chain[ban[0]]), *between, int(chains.chain[ban[-1]]))


def _in_contraction_order(states: turns.StateGraph, chains: Chains) -> Topology:
    size = len(states.junction)
    passes = states.head != turns.BARRED
    ranks = contraction_ranks(states.tail[passes], states.head[passes], size)
    rank = np.append(ranks, turns.BARRED).astype(np.int32)  # so that rank[BARRED] is BARRED
    first_entry, entries = group_by(states.chain, len(chains.first) - 1)
    from_tail, from_inside = rank[states.from_tail], rank[states.from_inside]
    access = ChainAccess(from_tail, from_inside, first_entry, rank[states.tail[entries]], passes[entries])
    first, order = group_by(rank[states.tail[passes]], size + 2)
    arcs = np.flatnonzero(passes)[order]
    tail, head = rank[states.tail[arcs]], rank[states.head[arcs]]
    chain = states.chain[arcs].astype(np.int32)
    shortcuts = build_shortcuts(tail, head, size)
    return Topology(size, chains, access, first, tail, head, chain, *group_by(head, size + 2), shortcuts)


def weigh(topology: Topology, costs: EdgeCosts) -> WeightedGraph:
    """Return the graph whose arcs weigh the sum of their edges."""
    chains = topology.chains
    mean, variance = (np.add.reduceat(weight[chains.edge], chains.first[:-1]) for weight in costs[:2])
    return WeightedGraph(topology.first, topology.head, mean[topology.chain], variance[topology.chain])
