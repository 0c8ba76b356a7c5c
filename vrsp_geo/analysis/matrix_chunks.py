"""One chunk of a matrix. It runs in a thread or on a Dask worker."""

from __future__ import annotations

from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.special import ndtr

from vrsp_geo.analysis.one_to_many import is_swept, one_to_many
from vrsp_geo.analysis.point_sets import PointSet
from vrsp_geo.analysis.targets import Targets
from vrsp_geo.basics.arrays import Flags, Floats, Ints
from vrsp_geo.basics.errors import InfeasibleLimitError, NoRouteError, SearchLimitError
from vrsp_geo.basics.internals import inner
from vrsp_geo.routing.goal import Goal
from vrsp_geo.routing.locations.snapping import endpoints_at
from vrsp_geo.routing.locations.stops import Stop
from vrsp_geo.routing.router import Router
from vrsp_geo.solvers.phast.exact_hierarchy import ExactHierarchy, exact_hierarchy
from vrsp_geo.solvers.phast.fastest_lanes import ORIGINS
from vrsp_geo.solvers.phast.fastest_matrix import ONLY_THE_FASTEST, FastestSweep
from vrsp_geo.solvers.search.many_to_one import UNFINISHED, Endpoints, many_to_one
from vrsp_geo.times.distribution import trip_distribution

PROBLEMS = ("no route", "no route within the limit", "the search outgrew max_labels")
FINE, NO_ROUTE, OVER_LIMIT, TOO_LARGE = -1, 0, 1, 2
_CODES: dict[type[Exception], int] = {
    NoRouteError: NO_ROUTE,
    InfeasibleLimitError: OVER_LIMIT,
    SearchLimitError: TOO_LARGE,
}
_PAIRS_PER_CHUNK = 1000
_PAIRS_PER_SWEPT_CHUNK = 64_000
_STATES_PER_PAIR = 400  # A one-to-all search costs as much as one pair for every so many states.

Cells = tuple[slice, slice]


class MatrixChunk(NamedTuple):
    """By origin and destination. Where there is a `problem`, the figures are NaN."""

    mean: Floats
    variance: Floats
    objective: Floats  # the goal's percentile, or the chance of meeting its deadline
    trip_std: Floats
    problem: Ints

    @classmethod
    def blank(cls, problem: Ints, *, has_objective: bool = True) -> MatrixChunk:
        mean, variance, trip_std = (np.full(problem.shape, np.nan) for _ in range(3))
        return cls(mean, variance, mean.copy() if has_objective else np.empty((0, 0)), trip_std, problem)

    def put(self, rows: Ints, columns: Ints, chunk: MatrixChunk) -> None:
        """Copy a chunk into these rows and columns."""
        cells = rows if len(columns) == self.problem.shape[1] else np.ix_(rows, columns)
        for whole, part in zip(self, chunk, strict=True):
            if whole.size:
                whole[cells] = part


class MatrixJob:
    """A matrix between points that were all found, and how to solve any chunk of it."""

    def __init__(self, router: Router, origins: PointSet, destinations: PointSet, goal: Goal) -> None:
        self.router, self.origins, self.destinations, self.goal = router, origins, destinations, goal
        planner = inner(router)
        pair_cost = _STATES_PER_PAIR * (4 if goal.needs_front else 1)
        row_cost = len(destinations) * pair_cost / planner.solver.topology.size  # in one-to-all searches
        is_plain = goal.max_variance is None and planner.net.times.runs is None
        # The hierarchy must repay itself against the better of the two other ways.
        self._searches = int(len(origins) * min(row_cost, 1)) * is_plain
        needs_paths = goal.needs_front or bool(
            planner.net.layers.delays
        )  # A trip's spread depends on its delays.
        self.by_sweeps = not needs_paths and self._fastest_hierarchy is not None
        may_sweep_rows = needs_paths and self._searches > 0
        self.by_rows = is_plain and (
            row_cost >= 1 or (may_sweep_rows and is_swept(planner, self._targets, goal))
        )

    def __reduce__(self) -> tuple[object, ...]:
        return MatrixJob, (self.router, self.origins, self.destinations, self.goal)

    def chunks(self) -> list[Cells]:
        """Cut the matrix up: into rows where one search serves each, and otherwise into groups of columns."""
        rows, columns = len(self.origins), len(self.destinations)
        if not rows or not columns:
            return []
        if self.by_sweeps:
            height = ORIGINS * max(1, min(_PAIRS_PER_SWEPT_CHUNK // columns, rows // 8, 256) // ORIGINS)
            return [(slice(at, at + height), slice(None)) for at in range(0, rows, height)]
        if self.by_rows:
            height = max(1, min(_PAIRS_PER_CHUNK // columns, rows // 16))
            return [(slice(at, at + height), slice(None)) for at in range(0, rows, height)]
        width = max(1, min(_PAIRS_PER_CHUNK // rows, columns // 16))
        return [(slice(None), slice(at, at + width)) for at in range(0, columns, width)]

    def solve(self, cells: Cells) -> MatrixChunk:
        """Return what `Router.route` gives for each pair."""
        planner, locator = inner(self.router), inner(self.router).locator
        rows, columns = range(len(self.origins))[cells[0]], range(len(self.destinations))[cells[1]]
        if self.by_sweeps:
            return self._swept(rows)
        chunk = MatrixChunk.blank(np.full((len(rows), len(columns)), FINE, np.int8))
        unsolved = np.ones(chunk.problem.shape, bool)
        if self.by_rows:
            for at, row in enumerate(rows):
                unsolved[at] = not self._fill_row(chunk, at, self.origins.stop(locator, row))
        elif not self.goal.needs_front and planner.net.times.runs is None:
            for at, column in enumerate(columns):
                unsolved[:, at] = self._fill_column(chunk, at, self.destinations.stop(locator, column))
        no_route = ~unsolved & np.isnan(chunk.mean) & (chunk.problem == FINE)
        chunk.problem[no_route] = NO_ROUTE
        for row, column in np.argwhere(unsolved).tolist():
            stops = [self.origins.stop(locator, rows[row]), self.destinations.stop(locator, columns[column])]
            self._fill_cell(chunk, (row, column), stops)
        return chunk

    @cached_property
    def _targets(self) -> Targets:
        return Targets(inner(self.router), self.destinations.snapped, searches=self._searches)

    @cached_property
    def _departures(self) -> Endpoints:
        return endpoints_at(inner(self.router).net.streets, self.origins.snapped, leaving=True)

    @cached_property
    def _fastest_hierarchy(self) -> ExactHierarchy | None:
        return exact_hierarchy(inner(self.router).solver, ONLY_THE_FASTEST, self._searches)

    @cached_property
    def _sweep(self) -> FastestSweep:
        assert self._fastest_hierarchy is not None
        solver = inner(self.router).solver
        return FastestSweep.between(solver, self._fastest_hierarchy, self._departures, self._targets.points)

    def _swept(self, rows: range) -> MatrixChunk:
        """Return some rows of fastest routes."""
        planner, origins = inner(self.router), self.origins.take(slice(rows.start, rows.stop))
        driving, variance = self._sweep.run(planner.solver, rows)
        for row in np.flatnonzero(origins.snapped.node >= 0):
            stays = self.destinations.snapped.node == origins.snapped.node[row]
            driving[row, stays] = variance[row, stays] = 0
        # Transposed, so that what depends on the origin is spread along its row.
        distribution = trip_distribution(planner.net.times, *origins.origin)
        mean, trip_std = (distribution.overhead + driving.T).T, distribution.std(driving.T, variance.T).T
        problem = np.where(np.isnan(driving), np.int8(NO_ROUTE), np.int8(FINE))
        return MatrixChunk(mean, variance, mean, trip_std, problem)

    def _fill_row(self, chunk: MatrixChunk, row: int, origin: Stop) -> bool:
        """Fill in a row, unless its search outgrows the memory that is allowed."""
        try:
            best = one_to_many(inner(self.router), origin, self._targets, self.goal)
        except SearchLimitError:
            return False
        cells = row, best.reached
        chunk.mean[cells], chunk.variance[cells] = best.distribution.overhead + best.driving, best.variance
        chunk.objective[cells] = best.figure if self.goal.deadline is None else ndtr(best.figure)
        chunk.trip_std[cells] = best.distribution.std(best.driving, best.variance)
        return True

    def _fill_column(self, chunk: MatrixChunk, column: int, target: Stop) -> Flags:
        """Fill in a column, and flag the long searches and the delayed trips left to queries of their own."""
        planner, goal = inner(self.router), self.goal
        driving, variance = many_to_one(planner.solver, self._departures, target.arrival, goal.limit).T
        stays = self.origins.snapped.node == target.node
        driving[stays] = variance[stays] = 0
        unfinished, missing = driving == UNFINISHED, np.isnan(driving)
        if missing.any() and goal.max_variance is not None:
            fastest, _ = many_to_one(planner.solver, self._departures, target.arrival, np.inf).T
            chunk.problem[missing & (fastest > UNFINISHED), column] = OVER_LIMIT
            unfinished |= missing & (fastest == UNFINISHED)
        if planner.net.layers.delays:  # Only a route that is no different without them has met none.
            clear = many_to_one(planner.solver_in(()), self._departures, target.arrival, goal.limit).T
            unfinished |= ~missing & ~stays & ~np.isclose(clear, (driving, variance), 1e-12, 0).all(axis=0)
        distribution = trip_distribution(planner.net.times, *self.origins.origin)
        chunk.mean[:, column], chunk.variance[:, column] = distribution.overhead + driving, variance
        chunk.trip_std[:, column] = distribution.std(driving, variance)
        return np.asarray(unfinished)

    def _fill_cell(self, chunk: MatrixChunk, cell: tuple[int, int], stops: list[Stop]) -> None:
        goal = self.goal._replace(may_gamble=False)  # A cell's figures mustn't depend on how it was searched.
        try:
            route = inner(self.router).solve(stops, goal)
        except tuple(_CODES) as error:
            chunk.mean[cell] = chunk.variance[cell] = chunk.objective[cell] = chunk.trip_std[cell] = np.nan
            chunk.problem[cell] = _CODES[type(error)]
            return
        objective = goal.loss(route) if goal.deadline is None else route.arrival.chance(goal.deadline)
        chunk.mean[cell], chunk.variance[cell], chunk.objective[cell] = route.mean, route.variance, objective
        chunk.trip_std[cell], chunk.problem[cell] = route.arrival.std, FINE
