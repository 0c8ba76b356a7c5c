"""`fit_response_model`: a service's own model, from its dispatch log."""

from __future__ import annotations

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from vrsp_geo.basics.arrays import Flags, Floats
from vrsp_geo.basics.internals import inner
from vrsp_geo.basics.jobs.progress import progress
from vrsp_geo.learning.checks.scores import Check, with_predictions
from vrsp_geo.learning.dispatch_logs.reading import as_responses
from vrsp_geo.learning.dispatch_logs.regression.folds import (
    FOLDS,
    deal_folds,
    held_out_medians,
    require_enough_runs,
)
from vrsp_geo.learning.dispatch_logs.regression.median_regression import fit_terms, level_error
from vrsp_geo.learning.dispatch_logs.regression.regression_design import RegressionDesign
from vrsp_geo.learning.dispatch_logs.regression.spread_fit import HeldOutRuns, fit_spread
from vrsp_geo.learning.dispatch_logs.responses import Responses, timed_from
from vrsp_geo.learning.dispatch_logs.routed_runs import RoutedRuns, period_codes, route_runs
from vrsp_geo.network.modelled_times import add_response_times
from vrsp_geo.network.network import Network, without_times
from vrsp_geo.network.new_evidence import ASSUMED_STREETS
from vrsp_geo.network.sample_trips import flows_of
from vrsp_geo.routing.router import Router
from vrsp_geo.tables.reading import TableSource
from vrsp_geo.times.distribution import ResponseDistribution
from vrsp_geo.times.layers.evidence import FitRecord
from vrsp_geo.times.models.response_model import ResponseModel, as_fitted, trip_cost
from vrsp_geo.times.periods import HOURS


def fit_response_model(network: Network, responses: Responses | TableSource, **options: Any) -> ResponseModel:
    """Return the model of a service's own runs, for `add_response_times`.

    The overall level and the 90% bound are fitted first, and 30 runs are enough to correct them. Periods,
    stations and neighbourhoods get figures of their own as the runs allow. Arrivals that were reported very
    late widen the bound, but don't slow the streets. The result prints how sure it is, and its ``check``
    judges it on days that it left out.

    Parameters
    ----------
    network
        The city's streets. Any times that it has are not used.
    responses
        `Responses`, a DataFrame or a path.
    **options
        For `read_responses`, such as ``stations=``.

    Examples
    --------
    >>> import vrsp_geo as vg
    >>> streets = vg.datasets.helsinki()
    >>> _ = vg.datasets.copy_samples()
    >>> model = vg.fit_response_model(streets, "log.csv", stations="stations.csv")
    >>> city = vg.add_response_times(streets, "midday", model)
    """
    return fit_from(network, as_responses(responses, options), ResponseModel())


def fit_from(
    network: Network, log: Responses, prior: ResponseModel, *, trust_prior: bool = True
) -> ResponseModel:
    """Fit a model from a prior. Without trust, it is only a start, and only city-wide terms are fitted."""
    bare = without_times(network)
    routed = route_runs(inner(Router(add_response_times(bare, model=prior))), log)
    require_enough_runs(routed, log)
    design = RegressionDesign(inner(bare).streets, routed, prior, plain=not trust_prior)
    fitter = _Fitter(design, routed, _street_variances(bare, routed, prior), trust_prior)
    with progress("Fitting"):
        fit, check = fitter.fit(np.ones(len(routed.runs), bool)), fitter.check(log)
    timed = ", timed from dispatch" if log.includes_turnout else ""
    record = FitRecord(
        f"{len(routed.runs):,} runs of {log.source}{timed}",
        len(routed.runs),
        "model",
        typical=float(routed.runs["travel_time"].median()),
        flows=flows_of(routed.runs),
        level_margin=fit.level_margin,
        median_error=float(check.overall["median_error"]),
        held_90=float(check.overall["held_90"]),
    )
    return as_fitted(replace(fit.model, includes_turnout=log.includes_turnout), record, check)


class _StreetVariances(NamedTuple):
    """By run, under the prior in its own period."""

    of_driving: Floats
    of_waits: Floats

    def at_pace(self, factor: Floats) -> Floats:
        """Return the sum for driving that is slower than the prior's by a factor."""
        return np.asarray(factor**2 * self.of_driving + self.of_waits)


def _street_variances(bare: Network, routed: RoutedRuns, prior: ResponseModel) -> _StreetVariances:
    total, waits = np.zeros((2, len(routed.runs)))
    periods = routed.runs["period"].fillna("midday")
    for period in periods.unique():
        times, own = inner(add_response_times(bare, period, prior)).usual, (periods == period).to_numpy()
        total[own] = routed.pieces.total(times.variance, times.wait_var)[own]
        waits[own] = routed.pieces.total(times.wait_var, times.wait_var)[own]
    return _StreetVariances(np.maximum(total - waits, 0), waits)


class _ModelFit(NamedTuple):
    model: ResponseModel
    values: Floats  # of the regression's terms
    level_margin: float


class _Fitter(NamedTuple):
    design: RegressionDesign
    routed: RoutedRuns
    variances: _StreetVariances
    trust_prior: bool

    def _variance(self, driving: Floats) -> Floats:
        terms = self.design.terms
        return self.variances.at_pace(driving / np.maximum(terms.driving(np.zeros(len(terms.bound))), 1e-9))

    def fit(self, use: Flags) -> _ModelFit:
        """Fit to the flagged runs. Their scatter is measured about medians that didn't see them."""
        runs, terms, trust = self.routed.runs[use], self.design.terms.only(use), self.trust_prior
        values = fit_terms(terms, trust_prior=trust)
        fixed, driving = held_out_medians(terms, deal_folds(runs["departure"]).of_run, trust_prior=trust)
        street_std = np.sqrt(self._variance(self.design.terms.driving(values))[use])
        period = period_codes(runs) if trust else np.full(len(runs), -1)
        held_out = HeldOutRuns(terms.observed, fixed, driving, street_std, period)
        spread = fit_spread(held_out, trip_cost(self.design.prior), ASSUMED_STREETS, trust_prior=trust)
        model = replace(
            self.design.model(values),
            late=round(spread.own_spread * spread.late, 2) or 0.01,
            late_share=round(spread.own_spread * spread.late_share, 4),
            early_shape=spread.shape.early,
            late_shape=spread.shape.late,
            period_spreads=dict(zip(HOURS, spread.by_period.round(4).tolist(), strict=True)),
            street_spread=round(spread.street_spread, 4) or 0.0001,
        )
        return _ModelFit(model, values, 1.96 * level_error(terms.observed, fixed + driving))

    def check(self, log: Responses) -> Check:
        """Judge each fold by a whole fit to the others."""
        runs, terms, rows = self.routed.runs, self.design.terms, []
        folds, periods = deal_folds(runs["departure"]), runs["period"].fillna("midday")
        for number in range(FOLDS):
            model, values, _ = self.fit(folds.of_run != number)
            fixed, driving = terms.fixed(values), terms.driving(values)
            variance = self._variance(driving)
            for period in periods[folds.of_run == number].unique():
                trip = trip_cost(model, period)
                own = (folds.of_run == number) & (periods == period).to_numpy()
                distribution = ResponseDistribution(trip, extra=fixed[own] - trip.fixed)
                mean = trip.mean_over_median * driving[own]
                rows.append(with_predictions(runs[own], distribution, mean, variance[own]))
        units = "days" if folds.by_day else "runs"
        return Check(
            log.source,
            "a response model fitted on this log",
            pd.concat(rows).sort_index(),
            {**log.dropped, **self.routed.dropped},
            (f"Each third of the {units} is judged by a model that was fitted on the others.",),
            timed_from(log),
            _inner=inner(log),
        )
