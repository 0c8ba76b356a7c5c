"""`Coverage` and `CoverageChange`, as users see them."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from vrsp_geo.analysis.covering.coverage_data import BACKED, COVERED, UNRELIABLE, CoverageData
from vrsp_geo.analysis.covering.results.before_after import CHANGES, ChangeData
from vrsp_geo.analysis.covering.results.by_area import AreaSource, assign_areas
from vrsp_geo.analysis.covering.results.coverage_text import printout
from vrsp_geo.analysis.covering.results.district_polygons import coverage_raster, districts
from vrsp_geo.analysis.covering.results.result_frames import LATER, demand_frame, station_frame, street_frame
from vrsp_geo.analysis.saving import SavableResult
from vrsp_geo.basics.display import Printout
from vrsp_geo.basics.errors import InputError
from vrsp_geo.basics.internals import inner
from vrsp_geo.network.network import move_columns_last, with_geometry
from vrsp_geo.tables.values.coordinates import CrsLike

if TYPE_CHECKING:
    import geopandas as gpd


@dataclass(frozen=True, eq=False, repr=False)
class Coverage(SavableResult):
    """How surely each street, and each demand point, is reached within a deadline.

    Attributes
    ----------
    deadline, probability
        The standard: seconds, and the chance required.
    """

    deadline: float
    probability: float
    _inner: CoverageData

    @cached_property
    def streets(self) -> gpd.GeoDataFrame:
        """A row for each street segment, both directions in one, judged at its midpoint.

        ``station`` has the best ``chance``, by a route of ``travel_time`` and ``travel_time_var``;
        ``backup_station`` and ``backup_chance`` are the second best. ``fastest`` is the least mean from
        any station, ``covered`` says whether the standard is met, and ``status`` puts it all in words.
        ``typical``, ``percentile_90`` and ``trip_std`` describe the best station's whole trip.

        ``on_time_share`` and ``covered_share`` are the chance and the cover along the segment's whole length.
        For one of over 100 m they differ from its midpoint's, and they are what all shares are made of.
        """
        return street_frame(self._inner)

    @cached_property
    def demand(self) -> gpd.GeoDataFrame | None:
        """The same for the demand, if any, with ``id``, ``weight``, ``snap_distance`` and ``problem``."""
        demand = self._inner.calls.points
        return None if demand is None else demand_frame(self._inner, demand)

    @cached_property
    def stations(self) -> gpd.GeoDataFrame:
        """A row for each station: the ``share`` of the whole that it covers best, or its ``problem``.

        ``demand``, ``on_time_share``, ``typical`` and ``percentile_90`` are of the calls where it is first
        due. With a log as demand, ``real_incidents`` counts those that have a time, and ``real_share`` is
        the share of them that were reached in time. After siting, ``name`` has what new sites are called.
        """
        return station_frame(self._inner)

    @cached_property
    def districts(self) -> gpd.GeoDataFrame:
        """Each station's first-due area, with its figures from `stations`. No two overlap.

        A district holds the streets where its station has the best chance, late or not, the ground between
        them, and 300 m beyond.
        """
        table = pd.DataFrame(self.stations).drop(columns=["x", "y", "snap_distance", "geometry"])
        return with_geometry(table, districts(self._inner, coverage_raster(self._inner)), ())

    def by_area(
        self,
        polygons: AreaSource,
        *,
        id: str | None = None,
        crs: CrsLike | None = None,
        layer: str | None = None,
    ) -> gpd.GeoDataFrame:
        """Return a row for each polygon, in the order given.

        ``demand`` is its weight, or its metres of street. ``on_time_share`` and ``share`` are as for the
        whole. Half of its calls are reached within ``typical``, and nine in ten within ``percentile_90``.
        Demand counts in the first polygon that holds it; ``attrs["outside"]`` is the share that is in none.
        With a log as demand, ``real_incidents`` and ``real_share`` are as in `stations`.

        Parameters
        ----------
        polygons
            A GIS file, a GeoDataFrame, or a list or dict of shapely polygons in degrees.
        id, crs, layer
            As for `coverage`.
        """
        areas = assign_areas(self._inner, polygons, id, crs, layer)
        return areas.frame(self._inner, areas.summary(self._inner).join(areas.real_columns(self._inner)))

    @property
    def on_time_share(self) -> float:
        """The share of calls that are expected to be reached in time: the weighted mean of ``chance``.

        This is the figure that a standard such as NFPA 1710's, 90% of calls within 240 s, speaks of.
        """
        return self._inner.on_time_share

    @property
    def share(self) -> float:
        """The share of places whose own chance meets `probability`: by weight of demand, or street length."""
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

    def _layers(self) -> dict[str, pd.DataFrame]:
        layers = {"demand": self.demand, "streets": self.streets.reset_index(), "stations": self.stations}
        return {
            name: move_columns_last(layer.assign(time_source=self._inner.net.time_words), LATER)
            for name, layer in layers.items()
            if layer is not None
        }

    def _more_layers(self) -> dict[str, pd.DataFrame]:
        net = self._inner.net
        if not net.streets.has_coordinates:
            return {}
        return {"districts": self.districts.assign(time_source=net.time_words)}

    def _printout(self) -> Printout:
        return printout(self._inner)


@dataclass(frozen=True, eq=False, repr=False)
class CoverageChange(SavableResult):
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
    def _inner(self) -> ChangeData:
        return ChangeData(inner(self.before), inner(self.after))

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
            columns = {f"{name}_{when}": result.streets[name].array for name in ("station", "chance")}
            table = table.assign(**columns)
        return table.assign(change=np.array(CHANGES)[self._inner.codes])

    def by_area(
        self,
        polygons: AreaSource,
        *,
        id: str | None = None,
        crs: CrsLike | None = None,
        layer: str | None = None,
    ) -> gpd.GeoDataFrame:
        """Return the columns of `Coverage.by_area`, ``_before`` and ``_after``, with ``demand`` once.

        ``change`` is the rise in ``on_time_share``.
        """
        areas = assign_areas(inner(self.after), polygons, id, crs, layer)
        before, after = map(areas.summary, self._inner)
        figures = {
            f"{name}_{when}": table[name]
            for name in after.columns.drop("demand")
            for when, table in (("before", before), ("after", after))
        }
        change = after["on_time_share"] - before["on_time_share"]
        table = after[["demand"]].assign(**figures, change=change)
        return areas.frame(inner(self.after), table.join(areas.real_columns(inner(self.before))))

    def _layers(self) -> dict[str, pd.DataFrame]:
        return {"streets": self.streets.reset_index().assign(time_source=self._inner.after.net.time_words)}

    def _printout(self) -> Printout:
        return self._inner.printout()
