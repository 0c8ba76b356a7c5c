"""What the last traces or speeds add to a network's usual times, and how that fades."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from vrsp_geo.basics.arrays import Flags, Floats, Ints
from vrsp_geo.basics.units import format_duration
from vrsp_geo.times.moments import Moment

HALF_LIVES = 4
"""Evidence that is older is not read, and a correction that is older has no effect."""


@dataclass(frozen=True, eq=False)
class Live:
    """At the moment `seen`, a mean or a variance is the usual one times a factor, plus any sighting.

    A time that was seen on a street stays in seconds, so that later evidence can't multiply it.
    """

    factors: Floats
    edge: Ints  # those that have a sighting
    sighted: Floats  # in s and s²
    seen: Moment
    half_life: float
    evidence: str  # as results name it
    lag: float | None  # the age, at that moment, of the last fix or speed; None if there was none
    zone: str | None = None  # of the local clock, if the caller named it

    @classmethod
    def of(cls, factors: Floats, seen: Moment, half_life: float, evidence: str, lag: float | None) -> Live:
        """Return a correction of factors alone."""
        return cls(factors, np.empty(0, np.int64), np.empty((2, 0)), seen, half_life, evidence, lag)

    def factors_after(self, seconds: float, usual: Floats) -> Floats:
        """Return all of it as factors, faded. `usual` has the figures of the sighted edges at that moment."""
        factors = self.factors.copy()
        factors[:, self.edge] += np.divide(self.sighted, usual, out=np.ones(usual.shape), where=usual > 0)
        return factors if seconds == 0 else 1 + 0.5 ** (seconds / self.half_life) * (factors - 1)

    def without(self, edges: Flags) -> Live:
        kept = ~edges[self.edge]
        return replace(
            self,
            factors=np.where(edges, 1.0, self.factors),
            edge=self.edge[kept],
            sighted=self.sighted[:, kept],
        )

    def words_after(self, seconds: float) -> str:
        """Say how fresh the times are."""
        if self.lag is None:
            return f"as usual, since there are no recent {self.evidence}"
        age = self.lag + seconds
        old = "under a minute" if age < 60 else format_duration(60 * round(age / 60))
        return f"corrected by {self.evidence}, the newest {old} old"
