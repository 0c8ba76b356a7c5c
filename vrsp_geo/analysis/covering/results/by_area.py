"""A coverage by the user's own polygons."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any, NamedTuple, TypeAlias

import numpy as np
import pandas as pd
import shapely

from vrsp_geo.analysis.covering.calls.real_incidents import REAL_COLUMNS, RealIncidents, real_incidents
from vrsp_geo.analysis.covering.coverage_data import CoverageData
from vrsp_geo.analysis.covering.results.group_figures import summary_by
from vrsp_geo.basics.arrays import Floats, Ints, Objects
from vrsp_geo.basics.errors import InputError, warn
from vrsp_geo.network.network import with_geometry
from vrsp_geo.tables.file_formats.layer_choice import AREAS
from vrsp_geo.tables.points import read_points
from vrsp_geo.tables.reading import TableSource
from vrsp_geo.tables.values.coordinates import CrsLike
from vrsp_geo.tables.values.ids import typed_index

if TYPE_CHECKING:
    import geopandas as gpd

AreaSource: TypeAlias = (
    TableSource | shapely.Geometry | Sequence[shapely.Geometry] | Mapping[Any, shapely.Geometry]
)
"""A GIS file or a GeoDataFrame; or polygons in degrees, alone, in a list or in a dict by id."""


class AreaAssignment(NamedTuple):
    """Some polygons, and the one that each part of the demand lies in; -1 for none."""

    ids: pd.Index
    shapes: Objects
    member: Ints
    outside: float  # the share of the demand
    notes: list[str]

    def frame(self, cover: CoverageData, figures: pd.DataFrame) -> gpd.GeoDataFrame:
        table = with_geometry(pd.DataFrame({"id": self.ids, **figures}), self.shapes, REAL_COLUMNS)
        table.attrs.update(outside=self.outside, notes=self.notes, time_source=cover.net.time_words)
        return table

    def summary(self, cover: CoverageData) -> pd.DataFrame:
        return summary_by(cover, self.member, len(self.ids))

    def real(self, cover: CoverageData, incidents: RealIncidents) -> pd.DataFrame:
        return incidents.by(cover, _members(self.shapes, incidents.x, incidents.y)[0], len(self.ids))

    def real_columns(self, cover: CoverageData) -> pd.DataFrame:
        """Return what the coverage's own log says of each area; no columns if it has none."""
        incidents = real_incidents(cover)
        return pd.DataFrame() if incidents is None else self.real(cover, incidents)[list(REAL_COLUMNS)]


def _members(shapes: Objects, x: Floats, y: Floats) -> tuple[Ints, Ints]:
    """Return the first polygon that holds each point, or -1; and how many hold it."""
    area, point = shapely.STRtree(shapely.points(x, y)).query(shapely.make_valid(shapes), "intersects")
    member = np.full(len(x), len(shapes))
    np.minimum.at(member, point, area)
    return np.where(member < len(shapes), member, -1), np.bincount(point, minlength=len(x))


def assign_areas(
    cover: CoverageData,
    polygons: AreaSource,
    id: str | None = None,
    crs: CrsLike | None = None,
    layer: str | None = None,
) -> AreaAssignment:
    """Read polygons, and give each part of the demand to the first that holds it."""
    cover.net.streets.need_coordinates("A table by area")
    points = read_points(_as_table(polygons), crs, layer=layer, wanted=AREAS)
    notes = list(points.table.notes)
    if points.shapes is None or not (shapely.get_dimensions(points.shapes) == 2).any():
        raise InputError("Areas must be polygons, as in a shapefile, a GeoPackage or GeoJSON. These are not.")
    calls, ids = cover.calls, typed_index(points.ids(id, notes, "areas")[0])
    if len(others := np.flatnonzero(np.isin(shapely.get_dimensions(points.shapes), (0, 1)))):
        notes.append(f"{len(others):,} points and lines among the areas were left out.")
    ids, shapes = ids.delete(others), np.delete(points.shapes, others)
    member, holders = _members(shapes, calls.x, calls.y)
    if (member < 0).all():
        raise InputError(f"None of the {len(ids):,} areas holds any of the demand. Are they from this city?")
    shares, problems = calls.weight / calls.weight.sum(), []
    if outside := float(shares[member < 0].sum()):
        problems.append(
            f"{outside:.2%} of the {cover.demand_label.lower()} lies in none of the areas, so in no row."
        )
    if (twice := shares[holders > 1].sum()) > 0.01:
        problems.append(
            f"The areas overlap, and {twice:.1%} lies in several. It counts in the first of them."
        )
    if outside > 0.01 or twice > 0.01:
        warn(" ".join(problems))
    return AreaAssignment(ids, shapes, member, outside, [*map(str, notes), *problems])


def _as_table(polygons: AreaSource) -> TableSource:
    import geopandas as gpd

    if isinstance(polygons, shapely.Geometry):
        polygons = [polygons]
    if isinstance(polygons, dict | list | tuple):
        if not all(isinstance(one, shapely.Geometry) for one in pd.Series(polygons, dtype=object)):
            raise InputError("Give areas as a file, a GeoDataFrame, or a list or dict of shapely polygons.")
        polygons = gpd.GeoSeries(polygons, crs=4326)
    return polygons.to_frame("geometry") if isinstance(polygons, gpd.GeoSeries) else polygons
