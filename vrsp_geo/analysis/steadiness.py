"""Where, from one origin, the fastest route is not the one to take."""

from __future__ import annotations

import math

import numpy as np
import pandas as pd

from vrsp_geo.analysis.covering.calls.street_pieces import line_middles
from vrsp_geo.analysis.one_to_many import one_to_many
from vrsp_geo.analysis.targets import Targets
from vrsp_geo.routing.goal import Goal
from vrsp_geo.routing.locations.stops import Stop
from vrsp_geo.routing.planner import Planner
from vrsp_geo.solvers.search.one_to_all import PruningRule
from vrsp_geo.solvers.search.target_fronts import best_on_each_front

SLACK = 0.1
"""The share by which a steadier route's mean may exceed the fastest's."""


def steadier_routes(planner: Planner, origin: Stop, percentile: float, within: float) -> pd.DataFrame:
    """Return a row for each line whose middle is reached `within` a mean time.

    ``gain`` is by how much the best route's percentile is earlier than the fastest's. ``steadier_std`` is the
    least standard deviation within the `SLACK`, and ``extra`` the mean time that it costs.
    """
    targets = Targets(planner, line_middles(planner.locator))
    best = one_to_many(planner, origin, targets, Goal(percentile=percentile))
    overhead = best.distribution.overhead
    horizon = float((1 + SLACK) * within - overhead)
    fronts = targets.fronts_from(origin, PruningRule(horizon, math.inf, 0.0, horizon))
    count, mean = np.diff(fronts.first), overhead + fronts.mean
    allowed = mean <= (1 + SLACK) * mean[fronts.first[:-1].repeat(count)]
    steadier = best_on_each_front(fronts.first, np.where(allowed, fronts.variance, np.inf))
    near = (overhead + best.fastest <= within) & (count[best.reached] > 0)
    lines = best.reached[near]
    fastest, steadier = fronts.first[lines], steadier[lines]
    return pd.DataFrame(
        {
            "gain": np.maximum(best.fastest_figure - best.figure, 0)[near],
            "std": np.sqrt(fronts.variance[fastest]),
            "steadier_std": np.sqrt(fronts.variance[steadier]),
            "extra": mean[steadier] - mean[fastest],
        },
        lines,
    )
