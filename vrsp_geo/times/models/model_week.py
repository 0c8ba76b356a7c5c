"""A model's week: its periods, with an hour of gradual change between each and the next."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np
import pandas as pd

from vrsp_geo.basics.arrays import Floats, Ints, pieces
from vrsp_geo.times.layers.edge_times import EdgeTimes
from vrsp_geo.times.layers.time_layers import TimeLayers
from vrsp_geo.times.layers.week import SLOT_HOURS, SLOTS, Week, WeekProfiles
from vrsp_geo.times.periods import HOURS


def with_model_week(times_in: Callable[[str], TimeLayers], period: str) -> TimeLayers:
    """Return one period's times, with the week that all of them make. A model's days are all alike."""
    own, trips = times_in(period), []
    row: Ints = np.zeros(len(own.usual.mean), np.int32)
    tables: Floats = np.empty((1, 2, 0))
    for name in HOURS:  # One at a time, since each takes as much memory as the result.
        other = own if name == period else times_in(name)
        row, tables = _with_ratios(row, tables, own.usual, other.usual)
        trips.append(other.trip)
        del other
    # On the hour at which a period begins, it has half of the say.
    curves = np.array(
        [
            np.mean([np.isin((SLOT_HOURS + shift) // 1 % 24, hours) for shift in (-0.25, 0.25)], axis=0)
            for hours in HOURS.values()
        ]
    ).T
    mean, variance = tables[:, 0].copy(), tables[:, 1].copy()
    week = Week(
        WeekProfiles(
            row, curves, mean, variance, np.ones(len(mean)), np.zeros((len(mean), 2)), np.ones(SLOTS)
        )
    )
    if own.trip is not None:
        costs = [trip or own.trip for trip in trips]
        seconds = curves @ [trip.fixed - own.trip.fixed for trip in costs]
        week = replace(
            week, trip_seconds=seconds, trip_spread=curves @ [trip.late / own.trip.late for trip in costs]
        )
    return replace(own, week=week)


def _with_ratios(row: Ints, tables: Floats, own: EdgeTimes, other: EdgeTimes) -> tuple[Ints, Floats]:
    """Add a period's ratios of mean and of variance to the tables, whose rows most edges share with many."""

    def ratios(edges: Ints | slice) -> Floats:
        pairs = ((other.mean[edges], own.mean[edges]), (other.variance[edges], own.variance[edges]))
        return np.array([np.divide(new, old, out=np.ones(len(old)), where=old > 0) for new, old in pairs])

    earlier = row
    if other is not own:
        marks = np.empty(len(row))  # One sum tells the sets of ratios apart.
        for edges in pieces(len(row)):
            marks[edges] = np.sqrt([2, 3]) @ ratios(edges).round(9) + math.pi * row[edges]
        row = pd.factorize(marks)[0].astype(np.int32)
    example = np.empty(row.max(initial=-1) + 1, np.int32)
    example[row] = np.arange(len(row), dtype=np.int32)
    return row, np.dstack((tables[earlier[example]], ratios(example).T))
