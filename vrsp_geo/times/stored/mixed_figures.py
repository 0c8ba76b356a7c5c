"""Separating the layers of files up to version 3, which wrote them all into the figures."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
import shapely

from vrsp_geo.basics.arrays import Floats
from vrsp_geo.streets.streets import Streets
from vrsp_geo.times.delays.delay import Delay, added_by
from vrsp_geo.times.delays.durations import Lasting
from vrsp_geo.times.layers.edge_times import SquaredErrors
from vrsp_geo.times.layers.live_correction import Live
from vrsp_geo.times.layers.time_layers import TimeLayers
from vrsp_geo.times.layers.week import curve_at
from vrsp_geo.times.moments import Moment

_STATED = ["stated_time", "stated_var", "stated_wait", "stated_wait_var"]
_ON_THE_LINE = 1e-5  # degrees. A delay's lines were saved with six decimals.


def separated(
    streets: Streets, mixed: TimeLayers, live_factors: Floats, edges: pd.DataFrame, facts: Mapping[str, Any]
) -> TimeLayers:
    """Return layers that resolve to what was saved. `live_factors` have faded until the saved moment."""
    usual, week, trip, moment, live = mixed.usual, mixed.week, mixed.trip, mixed.moment, None
    delays: tuple[Delay, ...] = ()
    if facts.get("delays"):
        stated = edges.reindex(columns=_STATED).fillna(0).to_numpy(float).T
        # An edge that takes less than its delays was given a time of its own afterwards.
        stated = np.where((stated <= np.array(usual.columns) + 1e-9).all(axis=0), stated, 0)
        delays = _delays(streets, facts["delays"], stated)
        usual = usual.with_columns(np.maximum(usual.columns - added_by(delays, len(usual.mean)), 0))
    if moment is not None and (record := facts.get("live")):
        usual, made, half_life = usual.multiplied(*1 / live_factors), record["made"], record["half_life"]
        factors = 1 + (live_factors - 1) * 2 ** (((moment.clock or made) - made) / half_life)
        lag = None if record["newest"] is None else made - record["newest"]
        live = Live.of(factors, Moment.on(made), half_life, record["evidence"], lag)
    if moment is not None and week is not None:
        usual = usual.multiplied(*1 / week.factors(moment.hour))
        if usual.errors is not None and week.measured:
            errors = usual.errors - week.added_errors() * (usual.mean, usual.variance)
            usual = replace(usual, errors=SquaredErrors(*np.maximum(errors, 0)))
        seconds, spread = (float(curve_at(one, moment.hour)) for one in (week.trip_seconds, week.trip_spread))
        trip = trip and replace(
            trip, fixed=trip.fixed - seconds, late=trip.late / spread, late_share=trip.late_share / spread
        )
    return replace(mixed, usual=usual, trip=trip, live=live, delays=delays).corrected_by(1 / mixed.scale)


def _delays(streets: Streets, records: Sequence[Mapping[str, Any]], stated: Floats) -> tuple[Delay, ...]:
    """Share the sums stated on each edge among the delays: by their lines, then by their moments."""
    from scipy.optimize import nnls

    edge, nothing = np.flatnonzero(stated[0] > 0), np.empty(0)
    stated = stated[:, edge]
    delays = [
        Delay(
            one["where"], one["chance"], Lasting.fixed(one["duration"]), one["lines"], edge, nothing, nothing
        )
        for one in records
    ]
    near = np.zeros((len(delays), len(edge)), bool)
    if streets.has_coordinates:
        middles = shapely.line_interpolate_point(streets.lines(edge), 0.5, normalized=True)
        near = shapely.dwithin(
            shapely.from_wkt([[one.lines or None] for one in delays]), middles, _ON_THE_LINE
        )
    near |= ~near.any(axis=0)
    for at, (delay, alone) in enumerate(zip(delays, near & (near.sum(axis=0) == 1), strict=True)):
        if alone.any() and delay.chance < 1:  # A later calibration scaled its duration with the streets.
            duration = np.median(stated[1, alone] / stated[0, alone]) / (1 - delay.chance)
            delays[at] = replace(delay, lasting=Lasting.fixed(round(float(duration), 9)))
    moments, shares = np.array([delay.moments for delay in delays]).T, np.zeros((2, *near.shape))
    for at, own in enumerate(near.T):
        for part, sums in enumerate((stated[:2, at] - stated[2:, at], stated[2:, at])):
            shares[part, own, at] = nnls(moments[:, own], sums)[0]
    return tuple(
        replace(delay, edge=edge[met], along=along[met], at_end=at_end[met])
        for delay, along, at_end, met in zip(delays, *shares, shares.sum(axis=0) > 1e-9, strict=True)
    )
