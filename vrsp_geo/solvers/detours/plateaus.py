"""Alternatives to the fastest path, by the plateau method.

Each arc has a *via path*: the fastest way to it, the arc, and the fastest way on. Its *plateau* is the part
that is the fastest way both from the origin and to the target. A long plateau is a road worth taking. With a
short one, the path only swerves to touch that arc.
"""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from vrsp_geo.basics.arrays import Floats
from vrsp_geo.solvers.detours.corridor import ORIGIN, TARGET, Corridor
from vrsp_geo.solvers.search.endpoints import EdgePath

SHARED = 0.7
"""The most of the fastest path's time that two alternatives may have in common."""

_PLATEAU = 0.2  # the least share of a detour, unless the plateau is twice what the detour costs
_TRIES = 50  # for each path that is wanted


def alternative_paths(corridor: Corridor, count: int, is_sound: Callable[[EdgePath], bool]) -> list[EdgePath]:
    """Return up to so many paths, the best first, that differ from the fastest and from each other."""
    outward, inward, tail, head, mean = (
        corridor.outward,
        corridor.inward,
        corridor.tail,
        corridor.head,
        corridor.mean,
    )
    arcs, fastest = np.arange(len(mean)), inward.seconds[ORIGIN]
    total, leads_on = outward.seconds[tail] + mean + inward.seconds[head], inward.arc[tail] == arcs
    plateau = mean + leads_on * outward.sums(mean, leads_on)[tail]

    def shared_with(path: list[int]) -> Floats:
        amounts = np.zeros(len(mean))
        amounts[path] = mean[path]
        return np.asarray(outward.sums(amounts)[tail] + amounts + inward.sums(amounts)[head])

    shared = shared_with(outward.arcs_from(TARGET))
    # A via path is listed under the first of its arcs that is not the fastest way from the origin.
    is_open = (outward.arc[head] != arcs) & (total <= corridor.ceiling) & (shared <= SHARED * fastest)
    with np.errstate(invalid="ignore"):
        is_open &= plateau >= np.minimum(_PLATEAU * (total - shared), 2 * (total - fastest))
    found: list[EdgePath] = []
    for _ in range(_TRIES * count):
        if len(found) == count or not is_open.any():
            break
        arc = int(np.where(is_open, 2 * total + shared - plateau, np.inf).argmin())
        via, is_open[arc] = [*outward.arcs_from(tail[arc])[::-1], arc, *inward.arcs_from(head[arc])], False
        if is_sound(path := corridor.path(via)):
            found.append(path)
            shared = np.maximum(shared, shared_with(via))
            is_open &= shared <= SHARED * fastest
    return found
