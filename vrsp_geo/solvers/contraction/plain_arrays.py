"""A topology as named arrays, without the parts that are quicker to derive than to read."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np

from vrsp_geo.basics.arrays import Ints, Objects, group_by, offsets
from vrsp_geo.solvers.contraction.chains import Chains
from vrsp_geo.solvers.contraction.graph import ChainAccess, Topology
from vrsp_geo.solvers.contraction.hierarchy import build_shortcuts
from vrsp_geo.solvers.contraction.turn_states import BARRED


def as_arrays(topology: Topology) -> dict[str, Objects]:
    """Return what `from_arrays` needs."""
    return {
        "states": np.array([topology.size], np.int32),
        "chain_first": topology.chains.first,
        "chain_edge": topology.chains.edge,
        **topology.access._asdict(),
        "arc_tail": topology.tail,
        "arc_head": topology.head,
        "arc_chain": topology.chain,
    }


def from_arrays(arrays: Mapping[str, Objects], edges: int) -> Topology | None:
    """Return the topology of so many edges; None if it could lead astray a kernel, which checks no index."""
    if not _fit_together(arrays, edges):
        return None
    size, first, edge = arrays["states"].item(), arrays["chain_first"], arrays["chain_edge"]
    slot = np.full(edges, -1, np.int32)
    slot[edge] = np.arange(edges, dtype=np.int32)
    if slot.min() < 0:
        return None
    chains = Chains(first, edge, slot, np.arange(len(first) - 1, dtype=np.int32).repeat(np.diff(first))[slot])
    access = ChainAccess._make(arrays[name] for name in ChainAccess._fields)
    tail, head = arrays["arc_tail"], arrays["arc_head"]
    arcs = offsets(np.bincount(tail, minlength=size + 2)), tail, head, arrays["arc_chain"]
    return Topology(size, chains, access, *arcs, *group_by(head, size + 2), build_shortcuts(tail, head, size))


def _fit_together(arrays: Mapping[str, Objects], edges: int) -> bool:
    try:
        size, chains = arrays["states"].item(), len(arrays["chain_first"]) - 1
        entries, arcs = len(arrays["entry_state"]), len(arrays["arc_tail"])
        shapes = {  # the length of each, its least value, and the first beyond its greatest
            "chain_edge": (edges, 0, edges),
            "from_tail": (chains, BARRED, size),
            "from_inside": (chains, BARRED, size),
            "entry_state": (entries, 0, size),
            "arc_tail": (arcs, 0, size),
            "arc_head": (arcs, 0, size),
            "arc_chain": (arcs, 0, chains),
        }
        return (
            0 < size <= 2 * (edges + entries)
            and all(_within(arrays[name], *shape) for name, shape in shapes.items())
            and _cuts_up(arrays["chain_first"], chains, edges)
            and _cuts_up(arrays["first_entry"], chains, entries)
            and (arrays["entry_passes"].dtype.kind, len(arrays["entry_passes"])) == ("b", entries)
            and bool((np.diff(arrays["arc_tail"]) >= 0).all())
        )
    except (KeyError, TypeError, ValueError):
        return False


def _within(numbers: Ints, length: int, least: int, beyond: int) -> bool:
    in_range = numbers.min(initial=least) >= least and numbers.max(initial=least) < beyond
    return numbers.dtype == np.int32 and len(numbers) == length and bool(in_range)


def _cuts_up(first: Ints, groups: int, items: int) -> bool:
    has_ends = _within(first, groups + 1, 0, items + 1) and (first[0], first[-1]) == (0, items)
    return has_ends and bool((np.diff(first) > 0).all())
