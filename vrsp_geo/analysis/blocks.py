"""One block of a matrix: all origins to a few destinations. It runs in a thread or on a Dask worker."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from vrsp_geo.basics.arrays import Floats, Ints
from vrsp_geo.basics.errors import InfeasibleLimitError, NoRouteError, SearchLimitError
from vrsp_geo.routing.goal import Goal
from vrsp_geo.routing.locating import Stop
from vrsp_geo.routing.planner import Planner
from vrsp_geo.solvers.search.batch import UNFINISHED, best_from_each, pack

PROBLEMS = ("no route", "no route within the limit", "the search outgrew max_labels")
FINE, NO_ROUTE, OVER_LIMIT, TOO_LARGE = -1, 0, 1, 2
_CODES: dict[type[Exception], int] = {
    NoRouteError: NO_ROUTE,
    InfeasibleLimitError: OVER_LIMIT,
    SearchLimitError: TOO_LARGE,
}


class Block(NamedTuple):
    """By origin and destination: the mean, the variance and the objective's own figure; and any problem."""

    figures: Floats
    problem: Ints


def solve_block(planner: Planner, origins: Sequence[Stop], destinations: Sequence[Stop], goal: Goal) -> Block:
    """Return what `Router.route` gives for each pair."""
    block = Block(
        np.full((len(origins), len(destinations), 3), np.nan),
        np.full((len(origins), len(destinations)), FINE, np.int8),
    )
    ends = pack([stop.departure for stop in origins])
    nodes = np.array([-1 if stop.node is None else stop.node for stop in origins])
    for column, destination in enumerate(destinations):
        figures, problem = block.figures[:, column], block.problem[:, column]
        alone = np.ones(len(origins), bool)
        if not goal.needs_front:
            figures[:, :2] = best_from_each(planner.solver, ends, destination.arrival, goal.limit)
            figures[nodes == destination.node, :2] = 0
            alone = ~(figures[:, 0] > UNFINISHED)
            missing = np.isnan(figures[:, 0])
            if missing.any() and goal.max_variance is not None:
                fastest = best_from_each(planner.solver, ends, destination.arrival, np.inf)[:, 0]
                problem[missing & (fastest > UNFINISHED)] = OVER_LIMIT
        for row in np.flatnonzero(alone & (problem == FINE)).tolist():
            figures[row], problem[row] = _solve_pair(planner, [origins[row], destination], goal)
    return block


def _solve_pair(planner: Planner, stops: list[Stop], goal: Goal) -> tuple[Sequence[float], int]:
    try:
        route = planner.solve(stops, goal, quiet=True)
    except tuple(_CODES) as error:
        return [np.nan] * 3, _CODES[type(error)]
    return [
        route.mean,
        route.variance,
        goal.loss(route) if goal.deadline is None else route.arrival.chance(goal.deadline),
    ], FINE
