"""From layers to figures: the one place where the scale, the hour, live times and delays are applied."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from vrsp_geo.basics.arrays import Floats, Ints, Numbers
from vrsp_geo.times.delays.delay import added_by
from vrsp_geo.times.layers.edge_times import Figures, SimultaneousRuns, SquaredErrors
from vrsp_geo.times.layers.time_layers import TimeLayers
from vrsp_geo.times.layers.trip_cost import TripCost
from vrsp_geo.times.layers.week import Week, curve_at


@dataclass(frozen=True, eq=False)
class Times(Figures):
    """What routes are found and judged by. With `OwnHours`, the trip's numbers are arrays, by trip."""

    runs: SimultaneousRuns | None
    trip: TripCost | None
    widening: tuple[Numbers, Numbers]  # a and b: driving of mean M and variance V scatters as V·(a + b·M)
    undelayed: Figures
    layers: TimeLayers


class OwnHours(NamedTuple):
    """Trips with a moment each. Figures are then by piece: piece i is ``edge[i]`` of ``trip[i]``."""

    hour: Floats  # of the week, by trip; NaN for the usual times
    trip: Ints = np.empty(0, np.int64)
    edge: Ints = np.empty(0, np.int64)


def resolve(layers: TimeLayers, trips: OwnHours | None = None) -> Times:
    """Return the times at the layers' moment; or, if they have none, of some trips at their own hours."""
    usual, week, scale, moment = layers.usual, layers.week, layers.scale, layers.local_moment
    edges = slice(None) if trips is None else trips.edge
    hour: Any = moment.hour if moment else np.nan if trips is None else trips.hour
    mean, variance, wait, wait_var = (column[edges] for column in usual.columns)
    figures = Figures(mean, variance, wait, wait_var, None if trips else usual.errors)
    figures = figures.multiplied(scale, scale**2)
    trip, fit = layers.trip, layers.calibration
    a, b = (1.0, 0.0) if fit is None else (fit.a, fit.b)
    factors = None
    if week is not None and (known := ~np.isnan(hour)).any():
        hour = np.nan_to_num(hour)
        if trips is None or moment:
            factors = week.factors(hour, edges)
        else:
            factors = np.where(known[trips.trip], week.factors(hour[trips.trip], edges), 1.0)
        figures = with_hourly_errors(figures, week)
        if trip is not None:
            seconds = np.maximum(known * curve_at(week.trip_seconds, hour), -trip.spare_seconds)
            spread = curve_at(week.trip_spread, hour) ** known
            late, late_share = spread * trip.late, spread * trip.late_share
            trip = replace(trip, fixed=trip.fixed + seconds, late=late, late_share=late_share)
        if fit is not None and week.calibration is not None:
            a, b = np.where(known[..., None], curve_at(week.calibration, hour), (a, b)).T
    if (live := layers.live) is not None and layers.live_age is not None:
        then = np.array([usual.mean[live.edge], usual.variance[live.edge]])
        then *= 1 if week is None else week.factors(live.seen.in_zone(layers.zone).hour, live.edge)
        correction = live.factors_after(layers.live_age, then)[:, edges]
        factors = correction if factors is None else np.multiply(factors, correction, out=factors)
    figures = figures if factors is None else figures.multiplied(*factors)
    undelayed, runs = figures, usual.runs
    if layers.delays:
        figures = figures.with_columns(
            map(np.add, figures.columns, added_by(layers.delays, len(usual.mean))[:, edges])
        )
    runs = runs if runs is None or scale == 1 else runs._replace(share=scale * runs.share)
    return Times(*figures.columns, figures.errors, runs, trip, (a, b / scale), undelayed, layers)


def with_hourly_errors(figures: Figures, week: Week) -> Figures:
    """Add the errors by which one hour's figures are less sure than the average of all that were measured."""
    if figures.errors is None or not week.measured:
        return figures
    parts = zip(figures.errors, week.added_errors(), (figures.mean, figures.variance), strict=True)
    return replace(figures, errors=SquaredErrors(*(own + added * figure for own, added, figure in parts)))
