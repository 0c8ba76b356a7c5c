"""Where, from one origin, the fastest route is not the one to take."""

from __future__ import annotations

import math

import numpy as np
import pandas as pd

from vrsp_geo.analysis.covering.calls import read_calls
from vrsp_geo.analysis.sites import Columns
from vrsp_geo.analysis.sweeps import Targets, sweep
from vrsp_geo.routing.goal import Goal
from vrsp_geo.routing.locating import Stop
from vrsp_geo.routing.planner import Planner
from vrsp_geo.solvers.search.probes import best_choices, choices_at
from vrsp_geo.solvers.search.spread import Scope, spread

SLACK = 0.1
"""The share by which a steadier route's mean may exceed the fastest's."""


def steadier_routes(planner: Planner, origin: Stop, percentile: float, within: float) -> pd.DataFrame:
    """Return a row for each line whose middle is reached `within` a mean time.

    ``gain`` is by how much the best route's percentile is earlier than the fastest's. ``steadier_std`` is the
    least spread within the `SLACK`, and ``extra`` the mean time that it costs.
    """
    targets = Targets.at(planner, read_calls(planner, None, Columns()).places(planner.locator))
    best = sweep(planner, origin, targets, Goal(percentile=percentile))
    overhead, solver = best.law.overhead, planner.solver
    horizon = (1 + SLACK) * within - overhead
    fronts = spread(solver, origin.departure, Scope(horizon, math.inf, 0.0, horizon))
    choices = choices_at(solver, origin.departure, fronts, targets.probes, horizon)
    count, mean = np.diff(choices.first), overhead + choices.mean
    allowed = mean <= (1 + SLACK) * mean[choices.first[:-1].repeat(count)]
    steadier = best_choices(choices, np.where(allowed, choices.variance, np.inf))
    near = (overhead + best.fastest <= within) & (count[best.reached] > 0)
    lines = best.reached[near]
    fastest, steadier = choices.first[lines], steadier[lines]
    usual = best.law.quantile(choices.mean[fastest], choices.variance[fastest], percentile / 100)
    return pd.DataFrame(
        {
            "gain": np.maximum(usual - best.figure[near], 0),
            "std": np.sqrt(choices.variance[fastest]),
            "steadier_std": np.sqrt(choices.variance[steadier]),
            "extra": mean[steadier] - mean[fastest],
        },
        lines,
    )
