"""Coverage before and after a closure, new times or other stations."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from vrsp_geo.analysis.covering.reach import Reach
from vrsp_geo.basics.arrays import Ints
from vrsp_geo.basics.display import Sheet
from vrsp_geo.basics.errors import InputError

CHANGES = ("never covered", "gained", "lost", "still covered")


class Change(NamedTuple):
    """The working parts of a `CoverageChange`."""

    before: Reach
    after: Reach

    def check(self) -> None:
        """Refuse two coverages that can't be compared."""
        before, after = self
        if not before.parts.streets.same_roads(after.parts.streets):
            raise InputError("Only two coverages of the same streets can be compared.")
        if (before.deadline, before.probability) != (after.deadline, after.probability):
            raise InputError(
                f"The two coverages have different standards: {before.standard}, and {after.standard}."
            )
        if [site.id for site in before.demand or ()] != [site.id for site in after.demand or ()]:
            raise InputError("The two coverages have different demand points.")

    @property
    def lost(self) -> float:
        return _covered_only(self.before, self.after)

    @property
    def gained(self) -> float:
        return _covered_only(self.after, self.before)

    @property
    def codes(self) -> Ints:
        """Each street's place in `CHANGES`."""
        return np.asarray(2 * self.before.street_rows["covered"] + self.after.street_rows["covered"])

    def sheet(self) -> Sheet:
        old, new = self.before.sheet(), self.after.sheet()
        rows = [(*before, after[1]) for before, after in zip(old.rows, new.rows, strict=True)]
        verdict = (
            f"{self.lost:.1%} of {new.header[1].lower()} loses its cover, and {self.gained:.1%} gains it."
        )
        notes = [verdict, *dict.fromkeys([*old.notes, *new.notes])]
        return Sheet(
            f"Coverage before and after: within {self.after.standard}",
            (new.header[1], "Before", "After"),
            rows,
            notes,
        )


def _covered_only(covers: Reach, fails: Reach) -> float:
    rows, weights = covers.judged
    return float(weights[rows["covered"] & ~fails.judged[0]["covered"]].sum())
