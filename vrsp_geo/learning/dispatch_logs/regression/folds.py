"""Judging a fit on runs that it has not seen."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
import pandas as pd

from vrsp_geo.basics.arrays import Floats, Ints
from vrsp_geo.basics.errors import InputError
from vrsp_geo.learning.dispatch_logs.regression.median_regression import MedianRegression, fit_terms
from vrsp_geo.learning.dispatch_logs.responses import Responses
from vrsp_geo.learning.dispatch_logs.routed_runs import RoutedRuns

FOLDS = 3
_FEWEST_RUNS = 10


class Folds(NamedTuple):
    """Each run's fold, and whether whole days were kept together."""

    of_run: Ints
    by_day: bool


def require_enough_runs(routed: RoutedRuns, log: Responses) -> None:
    """Refuse a log that is too short for a 90% bound."""
    if (count := len(routed.runs)) < _FEWEST_RUNS:
        raise InputError(
            f"A fit needs at least {_FEWEST_RUNS} runs, and {log.source} has {count} on the network."
        )


def deal_folds(departure: pd.Series) -> Folds:
    """Deal runs into folds: by day, since the runs of a day share its weather, if there are days enough."""
    day, days = pd.factorize(departure.dt.normalize(), sort=True)
    by_day = len(days) >= 2 * FOLDS and np.bincount(day % FOLDS).max() < 0.7 * len(day)
    return Folds((day if by_day else np.arange(len(day))) % FOLDS, by_day)


def held_out_medians(
    terms: MedianRegression, fold: Ints, *, trust_prior: bool = True
) -> tuple[Floats, Floats]:
    """Return each run's cost per trip and its driving, by a fit to the other folds."""
    fixed, driving = np.zeros((2, len(fold)))
    for number in range(FOLDS):
        own, values = fold == number, fit_terms(terms.only(fold != number), trust_prior=trust_prior)
        fixed[own], driving[own] = terms.fixed(values)[own], terms.driving(values)[own]
    return fixed, driving
