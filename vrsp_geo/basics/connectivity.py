"""Connectivity of a directed graph that is given as arrays of tails and heads."""

from __future__ import annotations

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import breadth_first_order, connected_components

from vrsp_geo.basics.arrays import Flags, Ints, pair_numbers


def adjacency(tail: Ints, head: Ints, size: int) -> csr_array:
    """Return the graph as a sparse matrix, with parallel arcs merged."""
    return csr_array(
        (np.ones(len(tail)), (np.asarray(tail, np.int32), np.asarray(head, np.int32))), shape=(size, size)
    )


def strong_components(tail: Ints, head: Ints, size: int) -> Ints:
    """Return a number for each node, shared by the nodes that can all reach each other."""
    return np.asarray(connected_components(adjacency(tail, head, size), connection="strong")[1])


def weak_components(tail: Ints, head: Ints, size: int) -> Ints:
    """Return a number for each node, shared by the nodes that are joined in either direction."""
    return np.asarray(connected_components(adjacency(tail, head, size), directed=False)[1])


def reachable(tail: Ints, head: Ints, size: int, starts: Ints) -> Flags:
    """Flag the nodes that can be reached from any of `starts`."""
    graph = adjacency(np.append(tail, np.full(len(starts), size)), np.append(head, starts), size + 1)
    flags = np.zeros(size + 1, bool)
    flags[breadth_first_order(graph, size, return_predecessors=False)] = True
    return flags[:size]


def cut_at_barriers(tail: Ints, head: Ints, blocked: Flags) -> tuple[Ints, Ints, int]:
    """Give a blocked node one copy for each neighbour, so that each side is a dead end."""
    size = len(blocked)
    at_tail, at_head = np.flatnonzero(blocked[tail]), np.flatnonzero(blocked[head])
    pairs = pair_numbers(np.append(tail[at_tail], head[at_head]), np.append(head[at_tail], tail[at_head]))
    sides, side = np.unique(pairs, return_inverse=True)
    tail, head = tail.copy(), head.copy()
    tail[at_tail], head[at_head] = np.split(size + side, [len(at_tail)])
    return tail, head, size + len(sides)
