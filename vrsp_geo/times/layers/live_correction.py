"""What the last traces or speeds add to a network's usual times, and how that fades."""

from __future__ import annotations

from dataclasses import dataclass

from vrsp_geo.basics.units import format_duration
from vrsp_geo.times.moments import Moment

HALF_LIVES = 4
"""Evidence that is older is not read, and a correction that is older is dropped."""


@dataclass(frozen=True)
class LiveRecord:
    """What live times rest on. Moments are seconds since 1970 on the local clock."""

    evidence: str  # as results name it
    newest: float | None  # the last fix or speed that was used; None if there was none
    half_life: float
    made: float  # the moment for which the correction was worked out

    def words(self, now: Moment) -> str:
        """Say how fresh the times are."""
        if self.newest is None or now.clock is None:
            return f"as usual, since there are no recent {self.evidence}"
        age = now.clock - self.newest
        old = "under a minute" if age < 60 else format_duration(60 * round(age / 60))
        return f"corrected by {self.evidence}, the newest {old} old"
