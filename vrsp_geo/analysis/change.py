"""Coverage before and after a closure, new times or other stations."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from vrsp_geo.analysis.covering import Coverage
from vrsp_geo.analysis.outputs import Tabled
from vrsp_geo.arrays import Ints
from vrsp_geo.display import Sheet
from vrsp_geo.errors import InputError

if TYPE_CHECKING:
    import geopandas as gpd

CHANGES = ("never covered", "gained", "lost", "still covered")


@dataclass(frozen=True, eq=False, repr=False)
class CoverageChange(Tabled):
    """Two coverages of the same streets by the same standard, from `Coverage.compare`.

    Attributes
    ----------
    before, after
        The two `Coverage` results.
    """

    before: Coverage
    after: Coverage

    def __post_init__(self) -> None:
        before, after = self.before, self.after
        if not isinstance(after, Coverage) or not before._network._streets.same_roads(
            after._network._streets
        ):
            raise InputError("Only two coverages of the same streets can be compared.")
        if (before.deadline, before.probability) != (after.deadline, after.probability):
            raise InputError(
                f"The two coverages have different standards: {before._standard}, and {after._standard}."
            )
        if [site.id for site in before._demand or ()] != [site.id for site in after._demand or ()]:
            raise InputError("The two coverages have different demand points.")

    @property
    def lost_share(self) -> float:
        """The share that was covered and no longer is."""
        return self._share(self.before, self.after)

    @property
    def gained_share(self) -> float:
        """The share that is newly covered."""
        return self._share(self.after, self.before)

    @cached_property
    def streets(self) -> gpd.GeoDataFrame:
        """Each street's ``station`` and ``chance``, ``_before`` and ``_after``, and its ``change``."""
        table = self.after.streets[["name", "highway", "length", "geometry"]]
        for when, result in (("before", self.before), ("after", self.after)):
            table = table.assign(
                **{f"{column}_{when}": result.streets[column].to_numpy() for column in ("station", "chance")}
            )
        return table.assign(change=np.array(CHANGES)[self._codes])

    @property
    def _codes(self) -> Ints:
        return np.asarray(2 * self.before._street_rows["covered"] + self.after._street_rows["covered"])

    @staticmethod
    def _share(covers: Coverage, fails: Coverage) -> float:
        rows, weights = covers._judged
        return float(weights[rows["covered"] & ~fails._judged[0]["covered"]].sum())

    def _layers(self) -> dict[str, Any]:
        return {"streets": self.streets.reset_index().assign(time_source=self.after._network._time_words)}

    def _sheet(self) -> Sheet:
        old, new = self.before._sheet(), self.after._sheet()
        rows = [(*before, after[1]) for before, after in zip(old.rows, new.rows, strict=True)]
        verdict = (
            f"{self.lost_share:.1%} of {new.header[1].lower()} loses its cover, "
            f"and {self.gained_share:.1%} gains it."
        )
        notes = [verdict, *dict.fromkeys([*old.notes, *new.notes])]
        return Sheet(
            f"Coverage before and after: within {self.after._standard}",
            (new.header[1], "Before", "After"),
            rows,
            notes,
        )
