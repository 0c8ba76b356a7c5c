"""Parting a motorway from the streets that only pass it.

Some layers, such as TIGER's, have a node wherever two lines cross, and nothing that tells a bridge.
"""

from __future__ import annotations

import math

import numpy as np

from vrsp_geo.basics.arrays import Flags, Floats, Ints, group_by

_SIDEWAYS = math.sin(
    math.radians(15)
)  # A ramp that merges comes in at a smaller angle than one that crosses.


def part_at_overpasses(xy: Floats, line: Ints, node: Ints, motorway: Flags, ramp: Flags) -> tuple[Ints, Ints]:
    """Return each vertex's node, with motorways apart from what crosses them; and a vertex at each.

    `motorway` and `ramp` flag the vertices of those.
    """
    first, members = group_by(node, len(node))
    node, fresh, parted = node.copy(), int(node.max()) + 1, []
    line = np.append(line, -1)  # So the vertices before the first and after the last are on no line.

    def arms(vertices: Ints) -> Floats:
        """Return the direction of each segment that leaves some vertices."""
        steps = np.array(
            [xy[to] - xy[at] for at in vertices for to in (at - 1, at + 1) if line[to] == line[at]]
        ).reshape(-1, 2)
        lengths = np.hypot(*steps.T)
        return np.asarray(steps[lengths > 0] / lengths[lengths > 0, None])

    for junction in np.intersect1d(node[motorway], node[~motorway]).tolist():
        here = members[first[junction] : first[junction + 1]]
        through = arms(here[motorway[here]])
        if len(through) < 2 or (through @ through.T).min() > 0:
            continue  # The motorway ends here, and may well do so at a street.
        normal = np.array([-through[0, 1], through[0, 0]])
        streets, ramps = here[~motorway[here] & ~ramp[here]], here[ramp[here]]
        crossing = [own for own in (streets, ramps) if _lies_on_both_sides(arms(own) @ normal)]
        if crossing:
            node[np.concatenate(crossing)], fresh = fresh, fresh + 1
            parted.append(here[0])
    return node, np.array(parted, np.int64)


def _lies_on_both_sides(sideways: Floats) -> bool:
    return bool((sideways > _SIDEWAYS).any() and (sideways < -_SIDEWAYS).any())
