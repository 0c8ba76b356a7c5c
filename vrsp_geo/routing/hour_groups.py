"""Finding each trip's route at its own hour. Hours with like traffic share one search."""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from vrsp_geo.basics.arrays import Floats, Ints
from vrsp_geo.routing.planner import Planner
from vrsp_geo.times.layers.time_layers import TimeLayers
from vrsp_geo.times.layers.week import SLOT_HOURS, Week, nearest_slot
from vrsp_geo.times.moments import Moment
from vrsp_geo.times.periods import HOURS, period_numbers

_MOST_GROUPS, _ROUNDS = 12, 10
_SAMPLE = 500  # edges, by which hours are compared


class HourGroups(NamedTuple):
    """Place i has the times of ``moments[group[i]]``. The first is None, for the network's own times."""

    moments: list[Moment | None]
    group: Ints

    @classmethod
    def of(cls, layers: TimeLayers, hours: Floats) -> HourGroups:
        """Group places by their hours of the week, which are NaN where they have none."""
        group, known = np.zeros(len(hours), np.int64), ~np.isnan(hours)
        if layers.week is None or layers.moment is not None or not known.any():
            return cls([None], group)
        stand_ins = (
            _like_hours(layers.week, hours[known]) if layers.week.measured else _mid_period(hours[known])
        )
        distinct, number = np.unique(stand_ins, return_inverse=True)
        group[known] = 1 + number
        return cls([None, *map(Moment, distinct.tolist())], group)

    def planners(self, planner: Planner, among: Ints | None = None) -> Iterator[tuple[int, Planner, Ints]]:
        """Yield each group's number, its planner, and the positions of its places `among` some."""
        group = self.group if among is None else self.group[among]
        for number in np.unique(group).tolist():
            moment = self.moments[number]
            yield number, planner if moment is None else planner.at(moment), np.flatnonzero(group == number)


def _mid_period(hours: Floats) -> Floats:
    middles = np.array([own[len(own) // 2] + 0.25 for own in HOURS.values()])
    return np.asarray(middles[period_numbers(hours)])


def _like_hours(week: Week, hours: Floats) -> Floats:
    """Return for each hour the one that stands for it, by k-medoids on how long the streets then take."""
    slots, slot, calls = np.unique(nearest_slot(hours), return_inverse=True, return_counts=True)
    edges = np.flatnonzero(week.measured[0].row >= 0)
    edges = edges[:: 1 + len(edges) // _SAMPLE]
    looks = np.array([week.factors(SLOT_HOURS[one], edges)[0] for one in slots])
    squares = (looks**2).sum(axis=1)
    cost = calls[:, None] * np.maximum(squares[:, None] + squares - 2 * looks @ looks.T, 0)
    centres = [int(cost.sum(axis=0).argmin())]
    while len(centres) < min(_MOST_GROUPS, len(slots)):
        centres.append(int(np.minimum(cost, cost[:, centres].min(axis=1)[:, None]).sum(axis=0).argmin()))
    for _ in range(_ROUNDS):
        nearest = cost[:, centres].argmin(axis=1)
        centres = [int(cost[nearest == one].sum(axis=0).argmin()) for one in np.unique(nearest)]
    return np.asarray(SLOT_HOURS[slots[centres]][cost[:, centres].argmin(axis=1)][slot])
