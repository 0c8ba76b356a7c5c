"""What the last traces or speeds add to a network's usual times, and how that fades."""

from __future__ import annotations

from dataclasses import dataclass

from vrsp_geo.basics.arrays import Floats
from vrsp_geo.basics.units import format_duration
from vrsp_geo.times.moments import Moment

HALF_LIVES = 4
"""Evidence that is older is not read, and a correction that is older has no effect."""


@dataclass(frozen=True, eq=False)
class Live:
    """The factors on each edge's usual mean and variance, at the moment when they were `seen`."""

    factors: Floats
    seen: Moment
    half_life: float
    evidence: str  # as results name it
    lag: float | None  # the age, at that moment, of the last fix or speed; None if there was none
    zone: str | None = None  # of the local clock, if the caller named it

    def factors_after(self, seconds: float) -> Floats:
        return self.factors if seconds == 0 else 1 + 0.5 ** (seconds / self.half_life) * (self.factors - 1)

    def words_after(self, seconds: float) -> str:
        """Say how fresh the times are."""
        if self.lag is None:
            return f"as usual, since there are no recent {self.evidence}"
        age = self.lag + seconds
        old = "under a minute" if age < 60 else format_duration(60 * round(age / 60))
        return f"corrected by {self.evidence}, the newest {old} old"
