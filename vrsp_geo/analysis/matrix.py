"""Travel times from many origins to many destinations."""

from __future__ import annotations

import os
from collections.abc import Generator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from typing import Any

import numpy as np
import pandas as pd

from vrsp_geo.analysis.blocks import FINE, PROBLEMS, Block, solve_block
from vrsp_geo.analysis.sites import on_usable_streets, read_sites
from vrsp_geo.basics.errors import InputError
from vrsp_geo.basics.progress import step
from vrsp_geo.basics.units import Duration, Variance
from vrsp_geo.routing.goal import Goal, parse_goal
from vrsp_geo.routing.locating import ARRIVING, LEAVING, Stop
from vrsp_geo.routing.planner import Planner
from vrsp_geo.routing.router import Router, need_router

_PAIRS_PER_BLOCK = 1000


def travel_time_matrix(
    router: Router,
    origins: Any,
    destinations: Any = None,
    *,
    max_variance: Variance | None = None,
    max_std: Duration | None = None,
    percentile: float | None = None,
    deadline: Duration | None = None,
    workers: int | None = None,
    client: Any = None,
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

    Returns
    -------
    pandas.DataFrame
        ``from_id``, ``to_id``, ``travel_time`` and ``travel_time_var``; ``percentile_90`` or the like, or
        ``on_time``, for those objectives; the network's ``time_source``; and, where the figures are
        NaN, the ``problem``.
    """
    planner, goal = need_router(router), parse_goal(max_variance, max_std, percentile, deadline)
    if workers is not None and (client is not None or not isinstance(workers, int) or workers < 1):
        raise InputError(
            f"workers must be a whole number from 1, not {workers!r}, and doesn't go with client."
        )
    if client is not None and not hasattr(client, "register_plugin"):
        raise InputError(f"client must be a dask.distributed.Client, not a {type(client).__name__}.")
    starts = read_sites(planner.locator, origins, "origins")
    ends = starts if destinations is None else read_sites(planner.locator, destinations, "destinations")
    for sites, need in ((starts, LEAVING), (ends, ARRIVING)):
        on_usable_streets(planner.locator, sites, need)  # One warning here, in place of one for each pair.
    figures = np.full((len(starts), len(ends), 3), np.nan)
    problem = np.full((len(starts), len(ends)), FINE, np.int32)
    reasons = {reason: code for code, reason in enumerate(PROBLEMS)}
    for view, sites, role in ((problem.T, ends, "Destination"), (problem, starts, "Origin")):
        for at, site in enumerate(sites):
            if site.problem:
                view[at] = reasons.setdefault(f"{role}: {site.problem}", len(reasons))

    rows, columns = ([at for at, site in enumerate(sites) if site.stop] for sites in (starts, ends))
    sources, targets = ([site.stop for site in sites if site.stop] for sites in (starts, ends))
    width = max(1, min(_PAIRS_PER_BLOCK // max(len(rows), 1), len(columns) // 16))
    groups = [targets[at : at + width] for at in range(0, len(targets) if sources else 0, width)]
    if client is None:
        blocks = _solve_in_threads(planner, sources, groups, goal, workers)
    else:
        from vrsp_geo.analysis.cluster import solve_on_cluster

        blocks = solve_on_cluster(client, router, sources, groups, goal)
    with step("Routing", len(rows) * len(columns)) as advance, closing(blocks):
        for number, block in blocks:
            cells = np.ix_(rows, columns[number * width : (number + 1) * width])
            figures[cells], problem[cells] = block
            advance(block.problem.size)

    names = ["travel_time", "travel_time_var"]
    if goal.needs_front:
        names.append("on_time" if goal.percentile is None else f"percentile_{goal.percentile:g}")
    from_ids, to_ids = (
        pd.Index([site.id for site in sites], tupleize_cols=False) for sites in (starts, ends)
    )
    return pd.DataFrame(
        {
            "from_id": from_ids.repeat(len(ends)),
            "to_id": to_ids.take(np.tile(np.arange(len(ends)), len(starts))),
            **{name: figures[:, :, at].ravel() for at, name in enumerate(names)},
            "time_source": pd.Categorical.from_codes(
                np.zeros(problem.size, np.int8), [planner.parts.time_words]
            ),
            "problem": pd.Categorical.from_codes(problem.ravel(), list(reasons)),
        }
    )


def _solve_in_threads(
    planner: Planner,
    origins: Sequence[Stop],
    groups: Sequence[Sequence[Stop]],
    goal: Goal,
    workers: int | None,
) -> Generator[tuple[int, Block], None, None]:
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    pool = ThreadPoolExecutor(workers or cores)
    try:
        yield from enumerate(pool.map(lambda group: solve_block(planner, origins, group, goal), groups))
    finally:
        pool.shutdown(wait=False, cancel_futures=True)
