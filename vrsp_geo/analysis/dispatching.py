"""Which unit to send, or which hospital to drive to."""

from __future__ import annotations

import math
from collections.abc import Hashable
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from vrsp_geo.analysis.outputs import Tabled
from vrsp_geo.analysis.sites import read_sites
from vrsp_geo.basics.access import inner
from vrsp_geo.basics.display import Sheet
from vrsp_geo.basics.errors import InfeasibleLimitError, InputError, NoRouteError, SearchLimitError
from vrsp_geo.basics.units import Duration, Variance, format_chance, format_duration, format_spread
from vrsp_geo.network.network import with_geometry
from vrsp_geo.routing.goal import Goal, parse_goal
from vrsp_geo.routing.route import Route
from vrsp_geo.routing.router import Router, need_router
from vrsp_geo.routing.wording import percentile_name, provenance

_ROWS_SHOWN = 12


@dataclass(frozen=True, eq=False, repr=False)
class Dispatch(Tabled):
    """Units, best first.

    Attributes
    ----------
    table
        A row for each unit: ``rank``, ``id``, ``travel_time``, ``travel_time_var``, ``percentile_90`` (or
        the percentile asked for), ``on_time`` if there is a deadline, ``length``, ``time_source``,
        and the ``problem`` of a unit that has no route. Those come last.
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

    @property
    def best(self) -> Hashable | None:
        """The id of the first unit; None if none has a route."""
        return next(iter(self.routes), None)

    def _layers(self) -> dict[str, Any]:
        lines = [self.routes[unit].geometry if unit in self.routes else None for unit in self.table["id"]]
        return {"dispatch": with_geometry(self.table, np.array(lines, object))}

    def _sheet(self) -> Sheet:
        goal = self._goal
        percentile = goal.percentile or 90
        header = ["Rank", "Unit", "Mean", "Std dev", percentile_name(percentile)]
        rows = []
        for rank, (unit, route) in enumerate(list(self.routes.items())[:_ROWS_SHOWN], 1):
            rows.append(
                [
                    str(rank),
                    str(unit),
                    format_duration(route.mean),
                    format_spread(route.std),
                    format_duration(route.percentile(percentile)),
                ]
            )
            if goal.deadline is not None:
                rows[-1].append(format_chance(route.on_time(goal.deadline)))
        failed = self.table[self.table["problem"].notna()]
        notes = [f"Ranked by the {goal.words}." if self.routes else "No unit has a route."]
        if len(self.routes) > _ROWS_SHOWN:
            notes.append(f"The first {_ROWS_SHOWN} of {len(self.routes):,} are shown.")
        notes += [
            f"{unit}: {problem}"
            for unit, problem in zip(failed["id"][:_ROWS_SHOWN], failed["problem"], strict=False)
        ]
        if self.routes:
            notes += provenance([inner(route) for route in self.routes.values()][:_ROWS_SHOWN])
        title = f"{'Dispatch to' if self.direction == 'to' else 'Transport from'} {self._incident}"
        return Sheet(title, header + ["In time"] * (goal.deadline is not None), rows, notes)


def dispatch(
    router: Router,
    stations: Any,
    incident: Any,
    *,
    max_variance: Variance | None = None,
    max_std: Duration | None = None,
    percentile: float | None = None,
    deadline: Duration | None = None,
    direction: str = "to",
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
        ``"to"`` drives to the incident. ``"from"`` drives from it, and so ranks hospitals.
    """
    planner, goal = need_router(router), parse_goal(max_variance, max_std, percentile, deadline)
    if direction not in ("to", "from"):
        raise InputError(f"direction must be 'to' or 'from' (the incident), not {direction!r}.")
    scene, *others = read_sites(planner.locator, incident, "incidents")
    if others:
        raise InputError(
            f"dispatch takes one incident, not {1 + len(others)}. For many, use travel_time_matrix."
        )
    if scene.stop is None:
        raise InputError(f"The incident can't be located. {scene.problem}")
    drives, problems = {}, {}
    for site in read_sites(planner.locator, stations, "stations"):
        if site.stop is None:
            problems[site.id] = site.problem
            continue
        try:
            drives[site.id] = planner.solve(
                [site.stop, scene.stop] if direction == "to" else [scene.stop, site.stop], goal
            )
        except (InfeasibleLimitError, NoRouteError, SearchLimitError) as error:
            problems[site.id] = str(error)
    ranked = sorted(drives.items(), key=lambda item: (goal.loss(item[1]), item[1].mean, item[1].variance))
    routes = {unit: Route(drive) for unit, drive in ranked}

    def column(value: Any) -> list[Any]:
        return [*map(value, routes.values()), *[math.nan] * len(problems)]

    shown = goal.percentile or 90
    table = pd.DataFrame(
        {
            "rank": pd.array([*range(1, len(routes) + 1), *[None] * len(problems)], "Int64"),
            "id": [*routes, *problems],
            "travel_time": column(lambda route: route.mean),
            "travel_time_var": column(lambda route: route.variance),
            f"percentile_{shown:g}": column(lambda route: route.percentile(shown)),
            **(
                {}
                if goal.deadline is None
                else {"on_time": column(lambda route: route.on_time(goal.deadline))}
            ),
            "length": column(lambda route: route.length),
            "time_source": column(lambda route: inner(route).time_words),
            "problem": pd.array([*[None] * len(routes), *problems.values()], "str"),
        }
    )
    return Dispatch(table, routes, direction, scene.stop.name, goal)
