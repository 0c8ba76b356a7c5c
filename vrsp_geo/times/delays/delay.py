"""A delay that a user has stated, and what it adds to the figures of its edges."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import TypeAlias

import numpy as np

from vrsp_geo.basics.arrays import Flags, Floats, Ints
from vrsp_geo.times.delays.durations import Lasting


@dataclass(frozen=True, eq=False)
class Delay:
    """It strikes with its `chance`, independently of all else, on a drive whose shares of it add up to 1."""

    where: str  # as results name it
    chance: float
    lasting: Lasting
    lines: str  # as WKT, for maps; empty without coordinates
    edge: Ints
    along: Floats  # each of those edges' share, of which a part of the edge has its part
    at_end: Floats  # the share that is met only at its end

    @property
    def moments(self) -> tuple[float, float]:
        """The mean and the variance that a whole share adds."""
        chance, (_, _, mean, variance) = self.chance, self.lasting
        return chance * mean, chance * (variance + (1 - chance) * mean**2)

    @property
    def words(self) -> str:
        return f"{self.where} holds up {100 * self.chance:.3g}% of trips for {self.lasting.words}"

    def without(self, edges: Flags) -> Delay | None:
        """Return the delay off some edges; None if that leaves nothing of it."""
        if (kept := ~edges[self.edge]).all():
            return self
        rest = replace(self, edge=self.edge[kept], along=self.along[kept], at_end=self.at_end[kept])
        return rest if kept.any() else None


Scenario: TypeAlias = tuple[int, ...]
"""The numbers of the delays that are taken to strike for certain, for their mean duration. No other does."""


def added_by(delays: Iterable[Delay], edge_count: int) -> Floats:
    """Return what delays add to each edge, as the four `Figures.columns`."""
    added = np.zeros((4, edge_count))
    for delay in delays:
        for rows, shares in ((added[:2], delay.along + delay.at_end), (added[2:], delay.at_end)):
            rows[:, delay.edge] += np.outer(delay.moments, shares)
    return added
