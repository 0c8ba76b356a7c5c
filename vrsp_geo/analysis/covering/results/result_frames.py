"""A coverage's tables: by street, by demand point and by station."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from vrsp_geo.analysis.covering.calls.real_incidents import REAL_COLUMNS, real_incidents
from vrsp_geo.analysis.covering.coverage_data import UNREACHABLE, CoverageData
from vrsp_geo.analysis.covering.results.group_figures import summary_by
from vrsp_geo.analysis.point_sets import PointSet
from vrsp_geo.network.network import as_points, with_geometry

if TYPE_CHECKING:
    import geopandas as gpd

LATER = (
    "typical",
    "percentile_90",
    "trip_std",
    "snap_distance",
    "demand",
    "on_time_share",
    "busy",
    "covered_share",
    *REAL_COLUMNS,
)
"""The columns that follow the geometry."""


def _with_ids(rows: pd.DataFrame, ids: pd.Index) -> pd.DataFrame:
    """Return rows whose stations are ids as they were given, with a gap where there is none."""
    values = pd.array(ids, "Int64") if ids.dtype.kind in "iu" else ids.array
    codes = {name: rows[name].cat.codes.to_numpy(int) for name in ("station", "backup_station")}
    return rows.assign(**{name: values.take(code, allow_fill=True) for name, code in codes.items()})


def street_frame(cover: CoverageData) -> gpd.GeoDataFrame:
    """Return ``Coverage.streets``."""
    streets, edges = cover.net.streets, cover.net.streets.line_edge
    facts = streets.edges[["name", "highway", "length"]].take(edges).reset_index(drop=True)
    table = pd.concat([facts, _with_ids(cover.street_rows, cover.stations.ids)], axis=1)
    for name, column in (("on_time_share", "chance"), ("covered_share", "covered")):
        table[name] = cover.calls.pieces.along_lines(cover.rows[column].to_numpy(float))
    return with_geometry(table.set_axis(streets.index[edges]), streets.lines(edges), LATER)


def demand_frame(cover: CoverageData, demand: PointSet) -> gpd.GeoDataFrame:
    """Return ``Coverage.demand``. A polygon's row is that of its middling street, with its mean chance."""
    calls, (rows, _) = cover.calls, cover.demand_rows
    if len(rows) > len(demand) or (calls.owner != np.arange(len(rows))).any():
        parts = {"owner": calls.owner, "chance": rows["chance"].to_numpy(), "weight": calls.weight + 1e-12}
        shares = pd.DataFrame(parts).sort_values(["owner", "chance"])
        total = shares.groupby("owner")["weight"]
        middle = (total.cumsum() >= total.transform("sum") / 2).groupby(shares["owner"]).idxmax()
        chance = (shares["chance"] * shares["weight"]).groupby(shares["owner"]).sum() / total.sum()
        rows = rows.take(middle).assign(chance=chance.to_numpy())
    rows = _with_ids(rows.reset_index(drop=True), cover.stations.ids)
    points = demand.table()
    problem = points.pop("problem").mask(rows["status"] == UNREACHABLE, "No station can reach it.")
    table = pd.concat([points.assign(weight=1.0 if demand.weight is None else demand.weight), rows], axis=1)
    return as_points(table.assign(problem=problem, snap_distance=demand.snapped.distance), LATER)


def station_frame(cover: CoverageData) -> gpd.GeoDataFrame:
    """Return ``Coverage.stations``."""
    (rows, weights), stations = cover.demand_rows, cover.stations
    first_due = rows["station"].cat.codes.to_numpy()
    summary = summary_by(cover, first_due, len(stations)).drop(columns="share")
    table = stations.table().assign(
        share=np.bincount(first_due + 1, weights * rows["covered"], len(stations) + 1)[1:],
        snap_distance=stations.snapped.distance,
        **summary,
        **({"busy": cover.busy.shares} if cover.busy.shares.any() else {}),
    )
    table["problem"] = table["problem"].mask(
        cover.shut_in, "It is shut in, and can get to hardly any street."
    )
    if (real := real_incidents(cover)) is not None:
        table = table.join(real.by(cover, real.first_due(cover), len(stations))[list(REAL_COLUMNS)])
    if stations.titles is not None:
        table["name"] = stations.names
    return as_points(table, (*LATER, "name"))
