"""Where the calls that a coverage counts come from: along all streets, at points, or all over polygons."""

from __future__ import annotations

import warnings
from contextlib import suppress
from dataclasses import replace
from typing import NamedTuple, cast

import numpy as np
import pandas as pd
import shapely

from vrsp_geo.analysis.covering.calls.street_pieces import StreetPieces
from vrsp_geo.analysis.point_sets import (
    PointColumns,
    PointSet,
    PointSource,
    is_table,
    read_point_set,
    relocated,
)
from vrsp_geo.basics.arrays import Floats, Ints, Objects
from vrsp_geo.basics.errors import InputError, warn
from vrsp_geo.basics.internals import inner
from vrsp_geo.learning.dispatch_logs.incidents import IncidentLog
from vrsp_geo.learning.dispatch_logs.reading import read_incidents, seems_a_log
from vrsp_geo.learning.dispatch_logs.responses import Responses
from vrsp_geo.routing.locations.snap_penalties import has_addresses
from vrsp_geo.routing.locations.snapping import SnappedPoints
from vrsp_geo.routing.locations.stops import ARRIVING, Locator
from vrsp_geo.routing.planner import Planner
from vrsp_geo.tables.points import read_points
from vrsp_geo.tables.reading import TableSource
from vrsp_geo.tables.values.datetimes import DAY, epoch_seconds, has_time_of_day
from vrsp_geo.times.moments import hours_at

_MANY_OFF_THE_MAP = 0.05
_BORDER = 10.0  # metres: a border often follows a street, whose houses on this side belong to the area


class Demand(NamedTuple):
    """Part i of the demand weighs ``weight[i]``, lies at ``x[i]``, ``y[i]``, and is judged at ``place[i]``.

    The places are those of the `pieces`, and after them the demand's own points.
    """

    place: Ints
    weight: Floats
    x: Floats
    y: Floats
    owner: Ints  # its row of the demand, or its line
    points: PointSet | None  # as the user gave them; None where the streets stand in

    pieces: StreetPieces
    log: IncidentLog | None = None  # with a row for each of the points

    def places(self, locator: Locator) -> SnappedPoints:
        """Return where all the places lie on the streets."""
        on_streets = self.pieces.places(locator)
        return on_streets if self.points is None else on_streets.followed_by(self.points.snapped)

    @property
    def hours(self) -> Floats:
        """By place: the hour of the week of an incident, and otherwise NaN."""
        count = self.pieces.place_count
        if self.log is None:
            return np.full(count + (0 if self.points is None else len(self.points)), np.nan)
        return np.append(np.full(count, np.nan), incident_hours(self.log.table))


def incident_hours(incidents: pd.DataFrame) -> Floats:
    """Return their hours of the week. A time of day without a date is put on a Wednesday."""
    clock = pd.DatetimeIndex(incidents["departure"])
    hours = hours_at(clock)
    return np.where(np.isnan(hours) & has_time_of_day(clock), 48 + epoch_seconds(clock) % DAY / 3600, hours)


def _as_log(demand: PointSource, columns: PointColumns) -> IncidentLog | None:
    if isinstance(demand, Responses):
        if isinstance(columns.weight, str):
            raise InputError("A log's incidents each count once, so weight doesn't go with it.")
        return inner(demand)
    if (
        not is_table(demand)
        or isinstance(columns.weight, str)
        or isinstance(columns.id, str)
        or columns.layer
    ):
        return None
    table = cast("TableSource", demand)
    if not seems_a_log(table) or (columns.weight is None and _has_weights(table, columns)):
        return None
    return read_incidents(table, columns.crs)


def _has_weights(table: TableSource, columns: PointColumns) -> bool:
    """Rows with a count of calls or of people are weighted points, whatever else they have."""
    with suppress(InputError), warnings.catch_warnings(action="ignore"):
        return read_points(table, columns.crs).weights(None, []) is not None
    return False


def read_demand(
    planner: Planner, demand: PointSource | None, columns: PointColumns, need: int = ARRIVING
) -> Demand:
    """Return the demand, or without any the streets by their length."""
    pieces = StreetPieces.of(planner.net.streets)
    if demand is None:
        return Demand(pieces.place, pieces.metres, *pieces.middles(), pieces.line, None, pieces)
    if (log := _as_log(demand, columns)) is not None:
        return _incidents(planner, log, pieces, need)
    points = relocated(planner, read_point_set(planner.locator, demand, "demand points", columns), need)
    weight = np.ones(len(points)) if points.weight is None else points.weight
    if (blank := np.isnan(weight)).any():
        count, example = blank.sum(), points.ids[blank][0]
        warn(f"{count:,} demand points have no weight, such as {example}, and count for nothing.")
    if not (weight > 0).any():
        raise InputError("The weights of the demand points are all zero.")
    rows = np.arange(len(points))
    calls = Demand(pieces.place_count + rows, np.nan_to_num(weight), points.x, points.y, rows, points, pieces)
    if points.shapes is not None and (shapely.get_dimensions(points.shapes) == 2).any():
        calls = _share_among_streets(planner.locator, calls, points, points.shapes)
    _check_on_map(calls)
    return calls


def _incidents(planner: Planner, log: IncidentLog, pieces: StreetPieces, need: int) -> Demand:
    """An incident that lies off the map was served all the same, so it doesn't count against the model."""
    spots, columns = log.table[["dest_lat", "dest_lon"]], PointColumns()
    points = relocated(planner, read_point_set(planner.locator, spots, "incidents", columns), need)
    if not (found := points.found).any():
        raise InputError(
            f"None of the {len(found):,} incidents of {log.source} is on the map. {points.problem[0]}"
        )
    if found.mean() < 1 - _MANY_OFF_THE_MAP:
        warn(
            f"{(~found).sum():,} of the {len(found):,} incidents of {log.source} are off the map, and the "
            f"model's figures leave them out. Row {points.ids[~found][0]}: {points.problem[~found][0]}"
        )
    rows = np.arange(len(points))
    return Demand(
        pieces.place_count + rows, found.astype(float), points.x, points.y, rows, points, pieces, log
    )


def _share_among_streets(locator: Locator, calls: Demand, points: PointSet, shapes: Objects) -> Demand:
    """Share each polygon's weight among its streets, by length. One without a street stays a point."""
    streets = locator.streets
    polygons = np.flatnonzero(shapely.get_dimensions(shapes) == 2)
    areas = shapely.make_valid(streets.plane.flatten(shapes[polygons]))
    pieces = np.flatnonzero(has_addresses(locator.penalties)[calls.pieces.line])
    parts = streets.plane.flatten(calls.pieces.shapes(pieces))
    grown = shapely.buffer(areas, _BORDER, quad_segs=2)
    area, line = shapely.STRtree(parts).query(grown, "intersects")
    shapely.prepare([grown, areas])
    parts = parts[line]
    crossing = ~shapely.contains_properly(grown[area], parts)
    parts[crossing] = shapely.intersection(parts[crossing], grown[area[crossing]])
    some = shapely.length(parts) > 0
    area, line, parts = area[some], line[some], parts[some]
    # Each part must lie inside its own polygon, so that tables by area keep the polygons' totals.
    centres = shapely.centroid(parts)
    cores = shapely.buffer(areas, -0.5)
    outside = ~shapely.contains_properly(areas[area], centres) | crossing[some]
    outside &= ~shapely.is_empty(cores)[area]
    centres[outside] = shapely.get_point(shapely.shortest_line(cores[area[outside]], centres[outside]), 0)
    centres, metres, owner = streets.plane.restore(centres), shapely.length(parts), polygons[area]
    weight = calls.weight[owner] * metres / np.bincount(area, metres)[area]
    whole = ~np.isin(calls.owner, owner)
    place = np.append(calls.place[whole], calls.pieces.place[pieces[line]])
    weight = np.append(calls.weight[whole], weight)
    x = np.append(calls.x[whole], shapely.get_x(centres))
    y = np.append(calls.y[whole], shapely.get_y(centres))
    note = f"{(~whole).sum():,} polygons of demand are spread over their streets, by length."
    distance, problem = np.where(whole, points.snapped.distance, 0), points.problem.copy()
    problem[~whole] = None
    snapped = points.snapped._replace(distance=distance)
    points = replace(points, snapped=snapped, problem=problem, notes=(*points.notes, note))
    return Demand(place, weight, x, y, np.append(calls.owner[whole], owner), points, calls.pieces)


def _check_on_map(calls: Demand) -> None:
    if calls.points is not None and (lost := pd.notna(calls.points.problem)).any():
        first = f"{calls.points.ids[lost][0]}: {calls.points.problem[lost][0]}"
        if lost.all():
            raise InputError(f"None of the {len(lost):,} demand points is on the map. {first}")
        share = calls.weight[lost[calls.owner]].sum() / calls.weight.sum()
        count = f"{lost.sum():,} of {len(lost):,} demand points"
        warn(f"{count}, {share:.1%} of the demand, are off the map. {first}")
