"""Trips between stops: which search to run, and how legs share one limit."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from itertools import pairwise

import numpy as np

from vrsp_geo.basics.access import inner
from vrsp_geo.basics.errors import InfeasibleLimitError, NoRouteError
from vrsp_geo.basics.units import format_limit
from vrsp_geo.network.network import Network
from vrsp_geo.routing.drive import Drive
from vrsp_geo.routing.goal import Goal
from vrsp_geo.routing.locating import ARRIVING, LEAVING, Locator, Stop, warn_of_moves
from vrsp_geo.routing.route import Route, SearchReport
from vrsp_geo.solvers.jit import TOLERANCE
from vrsp_geo.solvers.paper import algorithms as paper
from vrsp_geo.solvers.paper.stacking import stack, unstack
from vrsp_geo.solvers.search.labels import limit_error
from vrsp_geo.solvers.search.links import Path
from vrsp_geo.solvers.search.solver import Query, Solver

_STAY = Path(np.empty(0, np.int32), 0.0, 1.0, 0.0, 0.0)


def _stays(start: Stop, end: Stop) -> bool:
    return start.node is not None and start.node == end.node


class Planner:
    """All that a `Router` does once the locations are known."""

    def __init__(self, network: Network, solver: Solver, max_snap: float) -> None:
        self.network, self.parts, self.solver = network, inner(network), solver
        self.locator = Locator(self.parts.streets, solver, max_snap)

    def solve(self, stops: Sequence[Stop], goal: Goal, *, quiet: bool = False) -> Drive:
        """Return the best route, or raise the error that says why there is none."""
        route = self.best(stops, goal)
        if route is None:
            steadiest = self.reach(stops, quiet=quiet)
            route = None if steadiest.stops is stops else self.best(steadiest.stops, goal)
            if route is None:
                raise InfeasibleLimitError(
                    f"No route {steadiest.title} meets the limit of {format_limit(goal.limit)}. "
                    f"The steadiest has {format_limit(steadiest.variance)}: raise the limit above that.",
                    Route(steadiest),
                )
        return route

    def reach(self, stops: Sequence[Stop], *, quiet: bool = False) -> Drive:
        """Return the steadiest route, after moving the stops to usable streets if that is what it takes."""
        route = self._leg_by_leg(stops, Query.steadiest)
        if route is not None:
            return route
        needs = [LEAVING, *[LEAVING | ARRIVING] * (len(stops) - 2), ARRIVING]
        moved = [self.locator.on_usable_street(stop, need) for stop, need in zip(stops, needs, strict=True)]
        route = self._leg_by_leg(moved, Query.steadiest)
        if route is None:
            start, end = next(
                leg for leg in pairwise(moved) if self._leg_by_leg(leg, Query.steadiest) is None
            )
            raise NoRouteError(
                f"There is no route from {start.name} to {end.name}: no open street leads there in the right "
                "direction. It may be closed off, or cut off at the edge of the map."
            )
        if not quiet:
            warn_of_moves(stops, moved)
        return route

    def best(self, stops: Sequence[Stop], goal: Goal) -> Drive | None:
        """Return the best route, if there is one."""
        limit = goal.limit
        if goal.method != "exact":
            return self._by_paper(stops, goal)
        if not goal.needs_front and (len(stops) == 2 or limit == math.inf):
            return self._leg_by_leg(stops, lambda query: query.best(limit))
        front = self.front(stops, limit)
        return goal.choose(front) if front else None

    def front(self, stops: Sequence[Stop], limit: float = math.inf) -> list[Drive]:
        """Return every non-dominated route within the limit. Each is made of non-dominated legs."""
        trips: list[tuple[Path, ...]] = [()]
        for start, end in pairwise(stops):
            legs = (
                [_STAY]
                if _stays(start, end)
                else self.solver.query(start.departure, end.arrival).front(limit)
            )
            trips = [(leg,) for leg in legs] if trips and not trips[0] else self._extended(trips, legs, limit)
        return [Drive(self.parts, stops, trip) for trip in trips]

    def _extended(
        self, trips: list[tuple[Path, ...]], legs: list[Path], limit: float
    ) -> list[tuple[Path, ...]]:
        if len(trips) * len(legs) > self.solver.max_labels:
            raise limit_error(self.solver.max_labels)
        mean = np.add.outer(
            [sum(leg.mean for leg in trip) for trip in trips], [leg.mean for leg in legs]
        ).ravel()
        variance = np.add.outer(
            [sum(leg.variance for leg in trip) for trip in trips], [leg.variance for leg in legs]
        ).ravel()
        order = np.lexsort((variance, mean))
        order = order[variance[order] <= limit * (1 + TOLERANCE)]
        least_before = np.minimum.accumulate(np.append(np.inf, variance[order]))[:-1]
        order = order[variance[order] < least_before * (1 - TOLERANCE)]
        order = order[mean[order] * (1 + TOLERANCE) < np.append(mean[order], np.inf)[1:]]
        return [(*trips[at // len(legs)], legs[at % len(legs)]) for at in order.tolist()]

    def _leg_by_leg(self, stops: Sequence[Stop], search: Callable[[Query], Path | None]) -> Drive | None:
        legs = []
        for start, end in pairwise(stops):
            leg = _STAY if _stays(start, end) else search(self.solver.query(start.departure, end.arrival))
            if leg is None:
                return None
            legs.append(leg)
        return Drive(self.parts, stops, legs)

    def _by_paper(self, stops: Sequence[Stop], goal: Goal) -> Drive | None:
        epsilon = goal.epsilon if goal.method == "fptas" else None
        links = [
            self.solver.links(start.departure, end.arrival)
            for start, end in pairwise(stops)
            if not _stays(start, end)
        ]
        if not links:
            return Drive(self.parts, stops, [_STAY] * (len(stops) - 1), SearchReport(goal.method, 0, epsilon))
        stacked = stack(self.solver, links, goal.limit)
        if stacked is None:
            return None
        stages: list[paper.Stage] = []
        if epsilon is None:
            arcs, pairs = paper.dynamic_program(stacked.problem)
        else:
            arcs, stages = paper.fptas(stacked.problem, epsilon)
            pairs = max((stage.pairs for stage in stages), default=0)
        if arcs is None:
            return None
        driven = iter(unstack(self.solver, links, stacked, arcs))
        legs = [_STAY if _stays(*leg) else next(driven) for leg in pairwise(stops)]
        return Drive(self.parts, stops, legs, SearchReport(goal.method, pairs, epsilon, tuple(stages)))
