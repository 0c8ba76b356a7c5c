"""A `Reach`: the working parts of a `Coverage`."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from vrsp_geo.analysis.sites import Site
from vrsp_geo.basics.arrays import Floats
from vrsp_geo.basics.display import Sheet
from vrsp_geo.basics.units import format_duration
from vrsp_geo.network.parts import Parts
from vrsp_geo.times.distribution import lognormal_basis

BACKED, COVERED, UNRELIABLE, LATE, UNREACHABLE = STATUSES = (
    "covered twice",
    "covered",
    "in time on average only",
    "late",
    "unreachable",
)


@dataclass(frozen=True, eq=False)
class Reach:
    """What the searches from the stations found."""

    deadline: float
    probability: float
    parts: Parts
    stations: Sequence[Site]
    demand: Sequence[Site] | None
    rows: pd.DataFrame  # the streets, and after them the demand points

    @property
    def street_rows(self) -> pd.DataFrame:
        return self.rows.iloc[: len(self.parts.streets.line_edge)]

    @cached_property
    def judged(self) -> tuple[pd.DataFrame, Floats]:
        """The rows that shares are of, and their weights, which sum to 1."""
        streets = self.parts.streets
        if self.demand is None:
            rows, weights = self.street_rows, streets.length[streets.line_edge]
            weights = weights if weights.sum() > 0 else np.ones(len(weights))
        else:
            rows, weights = (
                self.rows.iloc[len(streets.line_edge) :],
                np.nan_to_num([site.weight for site in self.demand]),
            )
        return rows, weights / weights.sum()

    def share(self, *statuses: str) -> float:
        rows, weights = self.judged
        return float(weights[rows["status"].isin(statuses)].sum())

    @property
    def standard(self) -> str:
        return f"{format_duration(self.deadline)} with a chance of {100 * self.probability:g}%"

    def sheet(self) -> Sheet:
        rows = [
            ("Covered", self.share(BACKED, COVERED)),
            ("of which by two stations", self.share(BACKED)),
            ("In time on average, but not reliably", self.share(UNRELIABLE)),
            ("Late on average", self.share(LATE)),
            ("Unreachable", self.share(UNREACHABLE)),
        ]
        notes = [
            f"Travel times: {self.parts.time_words}.",
            f"Chances rest on {lognormal_basis(self.parts.times.calibration)}.",
        ]
        notes += [f"{site.id} was left out. {site.problem}" for site in self.stations if site.problem]
        if self.demand and all(site.weight == 1 for site in self.demand):
            notes.append("Each demand point counts the same. To weight them, give a column named weight.")
        if lost := sum(site.problem is not None for site in self.demand or ()):
            notes.append(f"{lost:,} demand points could not be located, and count as unreachable.")
        count = sum(site.stop is not None for site in self.stations)
        title = f"Coverage from {count} station{'s' * (count != 1)}: within {self.standard}"
        header = (
            "",
            "Demand" if self.demand else "Street length" if self.parts.streets.summary.length else "Streets",
        )
        return Sheet(title, header, [(name, f"{share:.1%}") for name, share in rows], notes)
