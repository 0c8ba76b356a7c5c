"""The runs of a log, each on the fastest route between its ends."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
import pandas as pd

from vrsp_geo.basics.arrays import Ints
from vrsp_geo.basics.display import tally
from vrsp_geo.basics.errors import InputError, warn
from vrsp_geo.learning.dispatch_logs.reading import FASTEST
from vrsp_geo.learning.dispatch_logs.responses import Responses
from vrsp_geo.routing.hour_groups import HourGroups
from vrsp_geo.routing.path_pieces import PathPieces, fastest_paths
from vrsp_geo.routing.planner import Planner
from vrsp_geo.solvers.search.endpoints import EdgePath
from vrsp_geo.times.moments import hours_at
from vrsp_geo.times.periods import HOURS, period_names

_MANY_LOST = 0.1


class RoutedRuns(NamedTuple):
    """The runs that have a route, with its ``length`` and their ``period``; and the others by reason."""

    runs: pd.DataFrame
    pieces: PathPieces
    dropped: dict[str, int]


def route_runs(planner: Planner, log: Responses, *, by_hour: bool = False) -> RoutedRuns:
    """Route each run. A log doesn't say which way was driven, so that is taken to be the fastest."""
    streets, runs = planner.net.streets, log.runs
    streets.need_coordinates("A dispatch log")
    starts, ends = (
        planner.locator.snap(runs[f"{end}_lon"], runs[f"{end}_lat"]) for end in ("origin", "dest")
    )
    paths: list[EdgePath | None] = [None] * len(runs)
    hours = hours_at(pd.DatetimeIndex(runs["departure"])) if by_hour else np.full(len(runs), np.nan)
    for _, hourly, rows in HourGroups.of(planner.net.layers, hours).planners(planner):
        own = fastest_paths(hourly.solver, streets, starts.take(rows), ends.take(rows))
        for row, path in zip(rows.tolist(), own, strict=True):
            paths[row] = path
    length = PathPieces.of(paths).total(streets.length)
    located = starts.found & ends.found
    faults = {
        "off the map": ~located,
        "without a route": located & np.isnan(length),
        "impossibly fast by road": 3.6 * length > FASTEST * runs["travel_time"].to_numpy(),
    }
    keep = ~np.any(list(faults.values()), axis=0)
    dropped = {reason: int(wrong.sum()) for reason, wrong in faults.items() if wrong.any()}
    if not keep.any():
        swapped = planner.locator.snap(runs["dest_lat"], runs["dest_lon"]).found.any()
        hint = "Latitude and longitude seem swapped." if swapped else "Is the log from this city?"
        raise InputError(f"No run of {log.source} lies on the network: {tally(dropped)}. {hint}")
    if keep.mean() < 1 - _MANY_LOST:
        warn(f"Of the {len(keep):,} runs of {log.source}, these were not used: {tally(dropped)}.")
    runs = runs.assign(length=length, period=period_names(pd.DatetimeIndex(runs["departure"])))[keep]
    return RoutedRuns(
        runs, PathPieces.of([path for path, kept in zip(paths, keep, strict=True) if kept]), dropped
    )


def period_codes(runs: pd.DataFrame) -> Ints:
    """Return the place of each run's period in `HOURS`; -1 for a run without a time of day."""
    return np.asarray(pd.Categorical(runs["period"], list(HOURS)).codes, np.int64)
