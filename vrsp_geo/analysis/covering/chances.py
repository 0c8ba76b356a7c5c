"""One station's best chance of reaching each of many points in time, from a single search.

Along a front the mean rises as the spread falls. So where the fastest route is late on average, no
other has a better chance, and whole fronts are needed only up to the deadline.
"""

from __future__ import annotations

import numpy as np

from vrsp_geo.basics.arrays import Floats
from vrsp_geo.routing.locating import Stop
from vrsp_geo.routing.planner import Planner
from vrsp_geo.solvers.search.probes import Probes, best_choices, choices_at
from vrsp_geo.solvers.search.spread import spread
from vrsp_geo.times.distribution import SURE_SCORE, inflation, lognormal_score

SCORE, MEAN, VARIANCE, FASTEST = range(4)
"""The columns of a result: the best route's chance as a normal score, its figures, and the least mean."""


def chances(planner: Planner, station: Stop, probes: Probes, deadline: float) -> Floats:
    """Return a row for each probe; NaN where it can't be reached."""
    solver, origin = planner.solver, station.departure
    choices = choices_at(solver, origin, spread(solver, origin, deadline), probes, deadline)
    a, b = inflation(planner.parts.times.calibration)
    score = lognormal_score(choices.mean, choices.variance * (a + b * choices.mean), deadline)
    best = best_choices(choices, -np.minimum(score, SURE_SCORE))
    found, reached = np.full((len(best), 4), np.nan), best >= 0
    best, fastest = best[reached], choices.first[:-1][reached]
    found[reached] = np.column_stack(
        (score[best], choices.mean[best], choices.variance[best], choices.mean[fastest])
    )
    return found
