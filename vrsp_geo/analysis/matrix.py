"""Travel times from many origins to many destinations."""

from __future__ import annotations

from contextlib import closing
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from vrsp_geo.analysis.matrix_chunks import FINE, PROBLEMS, MatrixChunk, MatrixJob
from vrsp_geo.analysis.point_sets import (
    IdColumns,
    PointSet,
    PointSource,
    columns_for,
    read_point_set,
    relocated,
)
from vrsp_geo.basics.arrays import Ints
from vrsp_geo.basics.jobs.progress import progress
from vrsp_geo.basics.jobs.workers import Workers
from vrsp_geo.basics.units import Duration, Variance
from vrsp_geo.network.network_data import NetworkData
from vrsp_geo.routing.goal import Goal, parse_goal
from vrsp_geo.routing.locations.stops import ARRIVING, LEAVING
from vrsp_geo.routing.router import Router, planner_of
from vrsp_geo.tables.values.coordinates import CrsLike
from vrsp_geo.times.distribution import describe_basis
from vrsp_geo.times.layers.edge_times import SYNTHETIC

if TYPE_CHECKING:
    import distributed


def travel_time_matrix(
    router: Router,
    origins: PointSource,
    destinations: PointSource | None = None,
    *,
    max_variance: Variance | None = None,
    max_std: Duration | None = None,
    percentile: float | None = None,
    deadline: Duration | None = None,
    workers: int | None = None,
    client: distributed.Client | None = None,
    id: IdColumns = None,
    crs: CrsLike | None = None,
    layer: str | None = None,
) -> pd.DataFrame:
    """Return a row for each origin and destination, with what `Router.route` gives for them.

    Parameters
    ----------
    router
        The router of the city.
    origins, destinations
        Lists or dicts of locations, GeoDataFrames, or files with coordinates. Without destinations,
        the origins are both.
    max_variance, max_std, percentile, deadline
        As for `Router.route`.
    workers
        Threads; by default one for each core.
    client
        A Dask client, to run on its cluster instead.
    id, crs, layer
        The column of ids, or a pair for origins and destinations; the CRS of projected x and y; and the
        layer to read, in a file that has several.

    Returns
    -------
    pandas.DataFrame
        ``from_id``, ``to_id``, ``travel_time`` and ``travel_time_var``; ``percentile_90`` or the like, or
        ``on_time``, for those objectives; the network's ``time_source``; and, where the figures are
        NaN, the ``problem``. Then ``trip_std``, the spread of the whole trip, and ``snap_distance``, the
        metres from the street of whichever end is further. ``attrs["notes"]`` says what it rests on.

    Examples
    --------
    >>> import vrsp_geo as vg
    >>> router = vg.Router(vg.datasets.sourasky())
    >>> matrix = vg.travel_time_matrix(router, {"A": 1}, {"B": 2, "C": 10})
    >>> matrix["travel_time"].round().tolist()
    [32.0, 287.0]
    """
    planner, goal = planner_of(router), parse_goal(max_variance, max_std, percentile, deadline)
    pool = Workers(workers, client)
    origin_columns, destination_columns = columns_for(id, crs, layer, origins, destinations)
    starts = ends = read_point_set(planner.locator, origins, "origins", origin_columns)
    if destinations is not None:
        ends = read_point_set(planner.locator, destinations, "destinations", destination_columns)
    starts, ends = relocated(planner, starts, LEAVING), relocated(planner, ends, ARRIVING)
    problem, reasons = _not_located(starts, ends)
    matrix = MatrixChunk.blank(problem, has_objective=goal.needs_front)
    rows, columns = np.flatnonzero(starts.found), np.flatnonzero(ends.found)
    job = MatrixJob(router, starts.take(rows), ends.take(columns), goal)
    chunks = job.chunks()
    with (
        progress("Routing", len(rows) * len(columns)) as advance,
        closing(pool.run(job.solve, chunks)) as solved,
    ):
        for (down, across), chunk in zip(chunks, solved, strict=True):
            matrix.put(rows[down], columns[across], chunk)
            advance(chunk.problem.size)
    return _long_form(planner.net, starts, ends, goal, matrix, reasons)


def _not_located(starts: PointSet, ends: PointSet) -> tuple[Ints, list[str]]:
    """Return each pair's problem as a code, where a point has one, and what the codes mean."""
    problem = np.full((len(starts), len(ends)), FINE, np.int32)
    reasons = {reason: code for code, reason in enumerate(PROBLEMS)}
    for view, points, role in ((problem.T, ends, "Destination"), (problem, starts, "Origin")):
        for at in np.flatnonzero(~points.found):
            view[at] = reasons.setdefault(f"{role}: {points.problem[at]}", len(reasons))
    return problem, list(reasons)


def _long_form(
    net: NetworkData, starts: PointSet, ends: PointSet, goal: Goal, matrix: MatrixChunk, reasons: list[str]
) -> pd.DataFrame:
    objective = "on_time" if goal.percentile is None else f"percentile_{goal.percentile:g}"
    table = pd.DataFrame(
        {
            "from_id": starts.ids.repeat(len(ends)),
            "to_id": ends.ids.take(np.tile(np.arange(len(ends)), len(starts))),
            "travel_time": matrix.mean.ravel(),
            "travel_time_var": matrix.variance.ravel(),
            **({objective: matrix.objective.ravel()} if goal.needs_front else {}),
            "time_source": pd.Categorical.from_codes(np.zeros(matrix.mean.size, np.int8), [net.time_words]),
            "problem": pd.Categorical.from_codes(matrix.problem.ravel(), reasons),
            "trip_std": matrix.trip_std.ravel(),
            "snap_distance": np.maximum.outer(starts.snapped.distance, ends.snapped.distance).ravel(),
        },
        copy=False,
    )
    basis = describe_basis(net.times, synthetic=net.time_shares.get(SYNTHETIC, 0) > 0.5)
    table.attrs["notes"] = [
        f"Travel times: {net.time_words}.",
        *([f"Percentiles and chances rest on {basis}."] if net.times.runs is None else []),
        *starts.remarks(),
        *(() if ends is starts else ends.remarks()),
    ]
    return table
