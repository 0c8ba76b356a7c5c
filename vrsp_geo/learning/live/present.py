"""The moment for which live times are wanted, and how old a row is by then."""

from __future__ import annotations

from datetime import tzinfo
from typing import NamedTuple

import numpy as np

from vrsp_geo.basics.arrays import Floats
from vrsp_geo.times.layers.live_correction import HALF_LIVES
from vrsp_geo.times.moments import Moment


class Present(NamedTuple):
    """With a `zone`, moments are instants, in seconds since 1970 in UTC. Without, only the clock can tell."""

    now: Moment
    zone: tzinfo | None
    half_life: float

    @property
    def span(self) -> tuple[float, float]:
        """The first and the last moment whose rows are used."""
        now = self.now.clock if self.zone is None else self.now.instant
        assert now is not None
        return now - HALF_LIVES * self.half_life, now

    def age(self, moments: Floats) -> Floats:
        return np.asarray(np.maximum(self.span[1] - moments, 0))

    def freshness(self, moments: Floats) -> Floats:
        """Return how much the evidence of these moments counts, from 0 to 1."""
        return np.asarray(0.5 ** (self.age(moments) / self.half_life))
