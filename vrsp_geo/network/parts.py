"""What a `Network` is made of."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import pandas as pd

from vrsp_geo.basics.arrays import Flags, Ints
from vrsp_geo.network.streets import Streets
from vrsp_geo.network.timing import Times


@dataclass(frozen=True, eq=False)
class Parts:
    """The streets, their times, and which edges are closed."""

    streets: Streets
    times: Times
    closed: Flags

    def __reduce__(self) -> tuple[Any, ...]:
        return Parts, (self.streets, self.times, self.closed)

    @cached_property
    def time_words(self) -> str:
        """Where the times come from, by share of length."""
        return self.times.describe(self.times.shares(slice(None), self.streets.length))

    def table(self, edges: Ints) -> pd.DataFrame:
        """Return these rows of ``Network.edges``, without geometry."""
        times = self.times
        table = self.streets.edges.take(edges).set_axis(self.streets.index[edges])
        return table.assign(
            travel_time=times.mean[edges],
            travel_time_var=times.variance[edges],
            wait=times.wait[edges],
            wait_var=times.wait_var[edges],
            time_source=times.source[edges],
            closed=self.closed[edges],
        )
