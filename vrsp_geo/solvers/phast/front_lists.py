"""Small fronts as linked lists, which take paths in any order and keep those that a rule allows."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from vrsp_geo.basics.arrays import Floats, Ints
from vrsp_geo.solvers.jit import TOLERANCE, inline
from vrsp_geo.solvers.search.labels import NONE
from vrsp_geo.solvers.search.one_to_all import PruningRule, pruning_key


class FrontLists(NamedTuple):
    """Front f is the labels from ``last[f]`` through ``before``. Each label is made of two parts."""

    mean: Floats
    variance: Floats
    key: Floats
    before: Ints
    first_part: Ints
    second_part: Ints
    used: Ints
    frozen: Ints  # The labels below ``frozen[0]`` may be parts of others, so their room is never reused.
    last: Ints  # by front
    ceiling: Floats  # by front: a mean above which no path can join it


def new_front_lists(fronts: int, capacity: int) -> FrontLists:
    """Return so many empty fronts, with room for so many labels among them."""
    floats = np.empty((3, capacity))
    ints = np.empty((3, capacity), np.int32)
    counters = np.zeros((2, 1), np.int64)
    by_front = np.full(fronts, NONE, np.int32), np.full(fronts, np.inf)
    return FrontLists._make((*floats, *ints, *counters, *by_front))


@inline
def _beats(one: tuple[float, float, float], other: tuple[float, float, float], rule: PruningRule) -> bool:
    """Tell whether one path makes another needless, whatever is driven before and after both."""
    (mean, variance, key), (other_mean, other_variance, other_key) = one, other
    if other_mean > mean * (1 + TOLERANCE):
        return variance <= other_variance or key < other_key or other_mean > rule.horizon
    return mean <= other_mean * (1 + TOLERANCE) and variance <= other_variance


@inline
def offer(
    lists: FrontLists, front: int, mean: float, variance: float, parts: tuple[int, int], rule: PruningRule
) -> bool:
    """Add a path to a front unless it is beaten, and drop what it beats. Tell whether there was room."""
    if mean > lists.ceiling[front]:
        return True
    new = mean, variance, pruning_key(mean, variance, rule)
    label = lists.last[front]
    while label != NONE:
        if _beats((lists.mean[label], lists.variance[label], lists.key[label]), new, rule):
            return True
        label = lists.before[label]
    room = kept = np.int32(NONE)
    label = lists.last[front]
    while label != NONE:
        earlier = lists.before[label]
        if not _beats(new, (lists.mean[label], lists.variance[label], lists.key[label]), rule):
            lists.before[label], kept = kept, label
        elif label >= lists.frozen[0]:
            room = label
        label = earlier
    if room == NONE:
        if lists.used[0] == len(lists.mean):
            return False
        room = np.int32(lists.used[0])
        lists.used[0] += 1
    lists.mean[room], lists.variance[room], lists.key[room] = new
    lists.first_part[room], lists.second_part[room] = parts
    lists.before[room], lists.last[front] = kept, room
    # Not even a path without variance makes up for more than this.
    most = mean + new[2] - pruning_key(mean, 0.0, rule) if rule.slope < np.inf else np.inf
    lists.ceiling[front] = min(lists.ceiling[front], min(most, max(mean, rule.horizon)) * (1 + TOLERANCE))
    return True
