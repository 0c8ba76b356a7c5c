"""Driving rules as a plain directed graph.

A state is a junction together with as much of the way there as the rules need to remember. An arc
is a chain, driven from one state to another. Every path in this graph is a legal route.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from vrsp_geo.basics.arrays import Flags, Ints, group_by
from vrsp_geo.basics.connectivity import adjacency, strong_components

BARRED = -1
"""In place of a state: the chain may be entered to reach a point on it, but not driven to its end."""


class StateGraph(NamedTuple):
    """Arcs between states, and the states in which a trip that starts on a chain reaches its end."""

    junction: Ints  # by state
    tail: Ints  # by arc
    head: Ints  # by arc
    chain: Ints  # by arc
    from_tail: Ints  # by chain, for a trip that starts at the chain's first node
    from_inside: Ints  # by chain, for a trip that starts part of the way along


def propagate_local(tail: Ints, head: Ints, size: int, local: Flags) -> Flags:
    """Also flag as local the public streets that are entered or left only by local ones."""
    if not local.any():
        return local
    whole = strong_components(tail, head, size)
    public = strong_components(tail[~local], head[~local], size)
    members = np.bincount(public)[public]
    largest = np.zeros(size, np.int64)
    np.maximum.at(largest, whole, members)
    outlying = members < largest[whole]
    return np.asarray(local | ((whole[tail] == whole[head]) & (outlying[tail] | outlying[head])))


def tight_turns(tail: Ints, head: Ints, local: Flags, at: Flags, restricted: Ints) -> list[tuple[int, int]]:
    """List the U-turns to ban, as pairs of edges, at the nodes flagged in `at`.

    There is room to turn round only at a dead end, and where three two-way public streets meet. A route
    turns round only to come back to a `restricted` node, and then at the first such place. So bans are
    needed only in between.
    """
    size, is_public = len(at), ~local & (tail != head)
    public = adjacency(tail[is_public], head[is_public], size).astype(bool)
    start, end = public.multiply(public.T).nonzero()  # of the two-way streets
    tight = np.bincount(start, minlength=size) < 3
    passed = tight.copy()
    passed[restricted] = True
    between = passed[start] & passed[end]
    region = strong_components(start[between], end[between], size)
    guarded = at & tight & np.isin(region, region[restricted], kind="table")
    exits: dict[int, list[int]] = {}
    for edge in np.flatnonzero(is_public & guarded[tail]).tolist():
        exits.setdefault(int(tail[edge]), []).append(edge)
    turns = []
    for edge in np.flatnonzero(is_public & guarded[head]).tolist():
        choices = exits.get(int(head[edge]), [])
        back = [choice for choice in choices if head[choice] == tail[edge]]
        if len(back) < len(choices):
            turns += [(edge, choice) for choice in back]
    return turns


def split_for_turns(tail: Ints, head: Ints, size: int, banned: Sequence[tuple[int, ...]]) -> StateGraph:
    """Return the states in which no banned sequence of chains can be driven.

    Besides one state for each junction there is one for each beginning of a banned sequence. A
    vehicle is always in the state of the longest such beginning that it has just driven.
    """
    bans = set(banned)
    beginnings = sorted({ban[:length] for ban in bans for length in range(1, len(ban))})
    state_of = {driven: size + number for number, driven in enumerate(beginnings)}
    after = head.copy()
    first, leaving = group_by(tail, size)
    arcs = []
    for driven, state in state_of.items():
        if len(driven) == 1:
            after[driven[0]] = state
        junction = head[driven[-1]]
        for chain in leaving[first[junction] : first[junction + 1]].tolist():
            endings = [(*driven[skip:], chain) for skip in range(len(driven) + 1)]
            if bans.isdisjoint(endings):
                target = next((state_of[ending] for ending in endings if ending in state_of), head[chain])
                arcs.append((state, target, chain))
    extra = np.array(arcs, np.int64).reshape(-1, 3)
    return StateGraph(
        junction=np.concatenate((np.arange(size), head[[driven[-1] for driven in beginnings]])),
        tail=np.concatenate((tail, extra[:, 0])),
        head=np.concatenate((after, extra[:, 1])),
        chain=np.concatenate((np.arange(len(tail)), extra[:, 2])),
        from_tail=after,
        from_inside=after,
    )


def split_for_access(states: StateGraph, tail: Ints, head: Ints, local: Flags) -> StateGraph:
    """Return states in which local chains are used only to leave the origin or reach the destination.

    A state away from the public streets stands for leaving, and gets a twin for arriving. Coming
    from a public street leads to the twin, and no arc leads from there back to a public street.
    """
    size = len(states.junction)
    inner = ~np.isin(states.junction, np.concatenate((tail[~local], head[~local])))
    twin = np.where(inner, size + np.cumsum(inner) - 1, BARRED)
    turning_in = local & ~inner[tail]
    copied = inner[states.tail]
    return StateGraph(
        junction=np.concatenate((states.junction, states.junction[inner])),
        tail=np.concatenate((states.tail, twin[states.tail[copied]])),
        head=np.concatenate(
            (np.where(turning_in[states.chain], twin[states.head], states.head), twin[states.head[copied]])
        ),
        chain=np.concatenate((states.chain, states.chain[copied])),
        from_tail=np.where(turning_in, twin[states.from_tail], states.from_tail),
        from_inside=states.from_inside,
    )
