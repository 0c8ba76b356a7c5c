"""Which unit to send, or which hospital to drive to."""

from __future__ import annotations

import math
from collections.abc import Callable, Hashable
from dataclasses import dataclass

import numpy as np
import pandas as pd

from vrsp_geo.analysis.direction import planner_for
from vrsp_geo.analysis.point_sets import (
    PointColumns,
    PointSet,
    PointSource,
    read_point_set,
    relocated,
    warn_of_duplicate_stations,
)
from vrsp_geo.analysis.saving import SavableResult
from vrsp_geo.analysis.unit_states import Statuses, UnitColumns, UnitStates, read_unit_states
from vrsp_geo.basics.arrays import Flags, Objects
from vrsp_geo.basics.display import Printout
from vrsp_geo.basics.errors import InfeasibleLimitError, InputError, NoRouteError, SearchLimitError, warn
from vrsp_geo.basics.internals import inner
from vrsp_geo.basics.units import Duration, Variance
from vrsp_geo.network.network import with_geometry
from vrsp_geo.routing.goal import Goal, parse_goal
from vrsp_geo.routing.locations.headings import positions_by_heading
from vrsp_geo.routing.locations.stops import ARRIVING, LEAVING, Stop
from vrsp_geo.routing.planner import Planner
from vrsp_geo.routing.results.descriptions import provenance, route_figures
from vrsp_geo.routing.results.route import Route
from vrsp_geo.routing.results.route_data import RouteData
from vrsp_geo.routing.router import Router, planner_of
from vrsp_geo.solvers.search.endpoints import Endpoint
from vrsp_geo.tables.values.cells import listed
from vrsp_geo.tables.values.coordinates import CrsLike

_ROWS_SHOWN = 12


@dataclass(frozen=True, eq=False, repr=False)
class Dispatch(SavableResult):
    """Units, best first.

    Attributes
    ----------
    table
        A row for each unit: ``rank``, ``id``, ``travel_time``, ``travel_time_var``, ``percentile_90`` (or
        the percentile asked for), ``on_time`` if there is a deadline, ``length``, ``time_source``,
        and the ``problem`` of a unit that has no route. Those come last. Then ``trip_std``, the spread of
        the whole trip, and ``snap_distance``, the metres from the street of whichever end is further; and
        ``delay`` and ``heading``, if they were given.
    routes
        The `Route` of each unit that has one, by id, best first.
    direction
        ``"to"`` the incident, or ``"from"`` it.
    """

    table: pd.DataFrame
    routes: dict[Hashable, Route]
    direction: str
    _incident: str
    _goal: Goal
    _remarks: tuple[str, ...]
    _is_busy: Flags  # by row

    @property
    def best(self) -> Hashable | None:
        """The id of the first unit; None if none has a route."""
        return next(iter(self.routes), None)

    def _layers(self) -> dict[str, pd.DataFrame]:
        lines = [self.routes[unit].geometry if unit in self.routes else None for unit in self.table["id"]]
        return {
            "dispatch": with_geometry(
                self.table, np.array(lines, object), ("trip_std", "snap_distance", "delay", "heading")
            )
        }

    def _printout(self) -> Printout:
        goal = self._goal
        shown = [inner(route) for route in self.routes.values()][:_ROWS_SHOWN]
        figures = [route_figures(one, goal.percentile or 90, goal.deadline, length=False) for one in shown]
        rows = [
            [str(rank), str(unit), *row.values()]
            for rank, (unit, row) in enumerate(zip(self.routes, figures, strict=False), 1)
        ]
        is_busy = self._is_busy
        failed = self.table[self.table["problem"].notna() & ~is_busy].head(_ROWS_SHOWN)
        nobody = "No unit is available." if is_busy.all() else "No unit has a route."
        notes = [
            f"{'Units' if self.direction == 'to' else 'Facilities'} are ranked by the {goal.words}."
            if self.routes
            else nobody
        ]
        if len(self.routes) > _ROWS_SHOWN:
            notes.append(f"The first {_ROWS_SHOWN} of {len(self.routes):,} are shown.")
        notes += [f"{unit}: {problem}" for unit, problem in zip(failed["id"], failed["problem"], strict=True)]
        if is_busy.any():
            notes.append(
                f"Not available ({is_busy.sum():,}): {listed(self.table['id'][is_busy], _ROWS_SHOWN)}."
            )
        if self.routes:
            notes += provenance(shown)
        title = f"{'Dispatch to' if self.direction == 'to' else 'Transport from'} {self._incident}"
        headings = ["Rank", "Unit", *figures[0]] if figures else ()
        return Printout(title, headings, rows, [*notes, *self._remarks])


def dispatch(
    router: Router,
    stations: PointSource,
    incident: PointSource,
    *,
    max_variance: Variance | None = None,
    max_std: Duration | None = None,
    percentile: float | None = None,
    deadline: Duration | None = None,
    direction: str = "to",
    id: str | None = None,
    crs: CrsLike | None = None,
    layer: str | None = None,
    available: str | bool | None = None,
    delay: str | None = None,
    heading: str | None = None,
    statuses: Statuses | None = None,
) -> Dispatch:
    """Rank the units for an incident, each with the route that `Router.route` would give it.

    Parameters
    ----------
    router
        The router of the city.
    stations
        A list or dict of locations, a GeoDataFrame, rows of ``network.places``, or a file with coordinates.
    incident
        A location, or a table or file with one row.
    max_variance, max_std, percentile, deadline
        As for `Router.route`. With neither of the last two, units are ranked by mean.
    direction
        ``"to"`` drives to the incident. ``"from"`` drives from it, and so ranks hospitals: such a
        trip has no turnout, and none of a station's seconds.
    id, crs, layer
        The stations' column of ids; the CRS of projected x and y; and the layer to read, in a file that has
        several.
    available
        The units' column that says who is free: true and false, or words such as "in quarters" and "on
        scene". A unit is free only if its whole status says so. The others come last, without a rank. False
        says that there is no such column.
    delay
        Their column of the seconds until each can leave. Those are added to all of its times. Times of
        day are refused.
    heading
        Their column of degrees from north, blank for a unit that stands. A moving unit drives on from the
        nearest street that runs its way, and has no turnout and no start.
    statuses
        Whether a unit with each of your own statuses is free, as in ``{"AQ": True, "10-7": False}``.

    Examples
    --------
    >>> import vrsp_geo as vg
    >>> router = vg.Router(vg.add_response_times(vg.datasets.helsinki()))
    >>> units = {"Near": (60.1690, 24.9403), "Far": (60.1765, 24.9495)}
    >>> vg.dispatch(router, units, (60.1695, 24.9375), deadline="4min").best
    'Near'
    """
    planner, goal = planner_of(router), parse_goal(max_variance, max_std, percentile, deadline)
    planner = planner_for(planner, direction)
    scenes = read_point_set(planner.locator, incident, "incidents", PointColumns(crs=crs))
    if len(scenes) > 1:
        raise InputError(f"dispatch takes one incident, not {len(scenes)}. For many, use travel_time_matrix.")
    if not scenes.found[0]:
        raise InputError(f"The incident can't be located. {scenes.problem[0]}")
    unit_need, scene_need = (LEAVING, ARRIVING) if direction == "to" else (ARRIVING, LEAVING)
    scene = relocated(planner, scenes, scene_need).stop(planner.locator, 0)
    what = "stations" if direction == "to" else "destinations"
    units = read_point_set(planner.locator, stations, what, PointColumns(id, False, crs, layer), unique=True)
    units = relocated(planner, units, unit_need)
    named = UnitColumns(available, delay, heading)
    if direction == "from" and (delay or heading):
        raise InputError("delay and heading describe units that drive to the incident, not from it.")
    states, remarks = read_unit_states(units.source_table, len(units), named, statuses), units.remarks()
    if direction == "to" and not any(named):  # Two units may well share a station.
        warn_of_duplicate_stations(planner.net.streets, units)
    found, problem = {}, np.where(pd.isna(states.problem), units.problem, states.problem)
    unit_stops = _unit_stops(planner, units, states, pd.isna(problem), remarks)
    for at, stop in unit_stops.items():
        stops = [stop, scene]
        try:
            found[at] = planner.solve(stops if direction == "to" else stops[::-1], goal)
        except (InfeasibleLimitError, NoRouteError, SearchLimitError) as error:
            problem[at] = str(error)
    ranked = sorted(found, key=lambda at: (goal.loss(found[at]), found[at].mean, found[at].variance))
    order = [*ranked, *(at for at in range(len(units)) if at not in found)]
    best_first = [found[at] for at in ranked]
    table = _table(units.ids[order], best_first, problem[order], goal)
    distance = [unit_stops[at].distance if at in unit_stops else units.snapped.distance[at] for at in order]
    table["snap_distance"] = np.maximum(distance, scene.distance)
    table = table.assign(
        **{name: getattr(states, name)[order] for name in ("delay", "heading") if getattr(named, name)}
    )
    routes = dict(zip(units.ids[order].tolist(), map(Route, best_first), strict=False))
    return Dispatch(
        table, routes, direction, scene.name, goal, tuple(remarks), pd.notna(states.problem)[order]
    )


def _unit_stops(
    planner: Planner, units: PointSet, states: UnitStates, usable: Flags, remarks: list[str]
) -> dict[int, Stop]:
    """Return where, when and how each usable unit starts."""
    stops = {
        at: units.stop(planner.locator, at)._replace(wait=float(states.delay[at]))
        for at in np.flatnonzero(usable).tolist()
    }
    if any(stop.wait for stop in stops.values()):
        remarks.append("Each unit's times include its wait until it can leave.")
    if not len(moving := np.flatnonzero(usable & ~np.isnan(states.heading))):
        return stops
    remarks.append("A moving unit drives on in its own direction, and has no turnout and no start.")
    placed = positions_by_heading(
        planner.net.streets, units.x[moving], units.y[moving], states.heading[moving]
    )
    for at, edge, fraction, distance in zip(moving.tolist(), *placed, strict=True):
        stops[at] = stops[at]._replace(is_moving=True)
        if edge >= 0:
            end = Endpoint(np.array([edge], np.int32), np.array([fraction]))
            stops[at] = stops[at]._replace(departure=end, arrival=end, node=None, distance=float(distance))
    if len(lost := units.ids[moving[placed.edge < 0]]):
        remarks.append(
            f"No street near {listed(lost)} runs the way that it is heading, so it starts from the nearest."
        )
        warn(remarks[-1])
    return stops


def _table(ids: pd.Index, routes: list[RouteData], problem: Objects, goal: Goal) -> pd.DataFrame:
    def column(value: Callable[[RouteData], float | str]) -> list[float | str]:
        return [*map(value, routes), *[math.nan] * (len(ids) - len(routes))]

    shown, deadline = goal.percentile or 90, goal.deadline
    return pd.DataFrame(
        {
            "rank": pd.array([*range(1, len(routes) + 1), *[None] * (len(ids) - len(routes))], "Int64"),
            "id": ids,
            "travel_time": column(lambda route: route.mean),
            "travel_time_var": column(lambda route: route.variance),
            f"percentile_{shown:g}": column(lambda route: route.arrival.quantile(shown / 100)),
            **({} if deadline is None else {"on_time": column(lambda route: route.arrival.chance(deadline))}),
            "length": column(lambda route: route.length),
            "time_source": column(lambda route: route.time_words),
            "problem": pd.array(problem, "str"),
            "trip_std": column(lambda route: route.arrival.std),
        }
    )
