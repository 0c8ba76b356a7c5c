"""A model's week: its periods, with an hour of gradual change between each and the next."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace

import numpy as np
import pandas as pd

from vrsp_geo.network.edge_times import EdgeTimes
from vrsp_geo.network.week import SLOT_HOURS, SLOTS, Week, WeekProfiles
from vrsp_geo.times.periods import HOURS


def with_model_week(by_period: Mapping[str, EdgeTimes], period: str) -> EdgeTimes:
    """Return one period's times, with the week that all of them make. A model's days are all alike."""
    own, periods = by_period[period], [by_period[name] for name in HOURS]
    # On the hour at which a period begins, it has half of the say.
    curves = np.array(
        [
            np.mean([np.isin((SLOT_HOURS + shift) // 1 % 24, hours) for shift in (-0.25, 0.25)], axis=0)
            for hours in HOURS.values()
        ]
    ).T
    ratios = np.array(
        [
            np.divide(getattr(one, name), base, out=np.ones(len(base)), where=base > 0)
            for name, base in (("mean", own.mean), ("variance", own.variance))
            for one in periods
        ]
    )
    # Most edges share their ratios with many others. One sum tells the sets of ratios apart.
    row = pd.factorize(np.sqrt(np.arange(2, 2 + len(ratios))) @ ratios.round(9))[0].astype(np.int32)
    tables = np.empty((row.max(initial=-1) + 1, len(ratios)))
    tables[row] = ratios.T
    mean, variance = np.hsplit(tables, 2)
    week = Week(
        WeekProfiles(
            row, curves, mean, variance, np.ones(len(mean)), np.zeros((len(mean), 2)), np.ones(SLOTS)
        )
    )
    if own.trip is not None:
        trips = [one.trip or own.trip for one in periods]
        seconds = curves @ [trip.fixed - own.trip.fixed for trip in trips]
        week = replace(
            week, trip_seconds=seconds, trip_spread=curves @ [trip.late / own.trip.late for trip in trips]
        )
    return replace(own, week=week)
