"""Edges between the same two nodes. They are rare, so they are found by sorting, with no table of all."""

from __future__ import annotations

import numpy as np
import pandas as pd

from vrsp_geo.basics.arrays import Ints, begins_run, pair_numbers


def _repeated(numbers: Ints) -> pd.Series:
    """Return the numbers that occur more than once, indexed by their positions."""
    ordered = np.sort(numbers)
    ordered = ordered[~begins_run(ordered)]
    series = pd.Series(numbers, copy=False)
    return series[series.isin(ordered)]


def numbered_keys(tail: Ints, head: Ints) -> Ints:
    """Number the parallel edges between each two nodes 0, 1, 2 and so on."""
    repeated = _repeated(pair_numbers(tail, head))
    numbers = np.asarray(pd.to_numeric(repeated.groupby(repeated).cumcount(), downcast="integer"))
    keys = np.zeros(len(tail), numbers.dtype if len(numbers) else np.int8)
    keys[repeated.index] = numbers
    return keys


def numbered_node_pairs(tail: Ints, head: Ints) -> Ints:
    """Number the pairs of nodes that edges join, in either direction, in the order of their first edges."""
    pairs = pair_numbers(np.minimum(tail, head), np.maximum(tail, head))
    begins = begins_run(pairs)  # A street's two directions mostly follow each other.
    pairs = pairs[begins]
    repeated, is_first = _repeated(pairs), np.ones(len(pairs), bool)
    is_first[repeated.index[repeated.duplicated()]] = False
    numbers = np.cumsum(is_first, dtype=np.int32) - 1
    numbers[repeated.index] = (
        pd.Series(numbers[repeated.index]).groupby(repeated.to_numpy()).transform("first")
    )
    return numbers[np.cumsum(begins, dtype=np.int32) - 1]
