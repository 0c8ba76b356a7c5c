"""`Coverage` and `CoverageChange`, as users see them."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from vrsp_geo.analysis.covering.change import CHANGES, Change
from vrsp_geo.analysis.covering.reach import BACKED, COVERED, UNREACHABLE, UNRELIABLE, Reach
from vrsp_geo.analysis.outputs import Tabled
from vrsp_geo.analysis.sites import Site
from vrsp_geo.basics.access import inner
from vrsp_geo.basics.display import Sheet
from vrsp_geo.basics.errors import InputError
from vrsp_geo.network.network import as_points, with_geometry

if TYPE_CHECKING:
    import geopandas as gpd


@dataclass(frozen=True, eq=False, repr=False)
class Coverage(Tabled):
    """How surely each street, and each demand point, is reached within a deadline.

    Attributes
    ----------
    deadline, probability
        The standard: seconds, and the chance required.
    """

    deadline: float
    probability: float
    _inner: Reach

    @cached_property
    def streets(self) -> gpd.GeoDataFrame:
        """A row for each street segment, both directions in one, judged at its midpoint.

        ``station`` has the best ``chance``, by a route of ``travel_time`` and ``travel_time_var``;
        ``backup_station`` and ``backup_chance`` are the second best. ``fastest`` is the least mean from
        any station, ``covered`` says whether the standard is met, and ``status`` puts it all in words.
        """
        streets = self._inner.parts.streets
        edges = streets.line_edge
        table = pd.concat(
            [
                streets.edges[["name", "highway", "length"]].take(edges).reset_index(drop=True),
                self._inner.street_rows,
            ],
            axis=1,
        )
        return with_geometry(table.set_axis(streets.index[edges]), streets.lines(edges))

    @cached_property
    def demand(self) -> gpd.GeoDataFrame | None:
        """The same for each demand point, if any, with its ``id``, ``weight`` and ``problem``."""
        if self._inner.demand is None:
            return None
        rows = self._inner.rows.iloc[len(self._inner.street_rows) :].reset_index(drop=True)
        table = pd.concat(
            [
                _site_table(self._inner.demand).assign(weight=[site.weight for site in self._inner.demand]),
                rows,
            ],
            axis=1,
        )
        table["problem"] = table.pop("problem").mask(
            lambda text: text.isna() & (rows["status"] == UNREACHABLE), "No station can reach it."
        )
        return as_points(table)

    @cached_property
    def stations(self) -> gpd.GeoDataFrame:
        """A row for each station: the ``share`` that it covers best, or the ``problem`` that kept it out."""
        rows, weights = self._inner.judged
        shares = np.bincount(
            rows["station"].cat.codes + 1, weights * rows["covered"], len(self._inner.stations) + 1
        )[1:]
        return as_points(_site_table(self._inner.stations).assign(share=shares))

    @property
    def share(self) -> float:
        """The share covered: of the demand's weight if there is demand, otherwise of street length."""
        return self._inner.share(BACKED, COVERED)

    @property
    def backup_share(self) -> float:
        """The share that a second station covers too."""
        return self._inner.share(BACKED)

    @property
    def unreliable_share(self) -> float:
        """The share that is reached in time on average, but not with the required probability."""
        return self._inner.share(UNRELIABLE)

    def compare(self, after: Coverage) -> CoverageChange:
        """Set this coverage beside another of the same streets: after a closure, or with other stations."""
        return CoverageChange(self, after)

    def _layers(self) -> dict[str, Any]:
        layers = {"demand": self.demand, "streets": self.streets.reset_index(), "stations": self.stations}
        return {
            name: layer.assign(time_source=self._inner.parts.time_words)
            for name, layer in layers.items()
            if layer is not None
        }

    def _sheet(self) -> Sheet:
        return self._inner.sheet()


def _site_table(sites: Sequence[Site]) -> pd.DataFrame:
    return pd.DataFrame(
        [(site.id, *site.point, site.problem) for site in sites], columns=["id", "x", "y", "problem"]
    ).astype({"problem": "str"})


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
        if not isinstance(self.after, Coverage):
            raise InputError("Only two coverages of the same streets can be compared.")
        self._inner.check()

    @property
    def _inner(self) -> Change:
        return Change(inner(self.before), inner(self.after))

    @property
    def lost_share(self) -> float:
        """The share that was covered and no longer is."""
        return self._inner.lost

    @property
    def gained_share(self) -> float:
        """The share that is newly covered."""
        return self._inner.gained

    @cached_property
    def streets(self) -> gpd.GeoDataFrame:
        """Each street's ``station`` and ``chance``, ``_before`` and ``_after``, and its ``change``."""
        table = self.after.streets[["name", "highway", "length", "geometry"]]
        for when, result in (("before", self.before), ("after", self.after)):
            table = table.assign(
                **{f"{column}_{when}": result.streets[column].to_numpy() for column in ("station", "chance")}
            )
        return table.assign(change=np.array(CHANGES)[self._inner.codes])

    def _layers(self) -> dict[str, Any]:
        return {"streets": self.streets.reset_index().assign(time_source=self._inner.after.parts.time_words)}

    def _sheet(self) -> Sheet:
        return self._inner.sheet()
