"""Array types, and the grouping of items by an integer key."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from vrsp_geo.basics.units import to_seconds

Floats: TypeAlias = NDArray[np.floating[Any]]
Ints: TypeAlias = NDArray[np.signedinteger[Any]]
Flags: TypeAlias = NDArray[np.bool_]
Objects: TypeAlias = NDArray[Any]
Numbers: TypeAlias = float | Floats
Rows: TypeAlias = Ints | Flags | slice


def offsets(counts: Ints | Flags) -> Ints:
    """Return where each of consecutive groups of these sizes starts, and where the last one ends."""
    first = np.zeros(len(counts) + 1, np.int32)
    np.cumsum(counts, out=first[1:])
    return first


def group_by(keys: Ints, size: int) -> tuple[Ints, Ints]:
    """Return ``first, items``, where ``items[first[k]:first[k + 1]]`` are the positions of key k."""
    first = offsets(np.bincount(keys, minlength=size))
    # Sorting plain numbers is several times quicker than a stable `argsort`.
    packed = pair_numbers(keys, np.arange(len(keys), dtype=np.int32))
    packed.sort()
    return first, packed.astype(np.int32)


def distinct(numbers: Ints) -> Ints:
    """Return the sorted values. For millions of integers, `np.unique` takes twenty times as long."""
    ordered = np.sort(numbers)
    return ordered[begins_run(ordered)]


def begins_run(values: Ints) -> Flags:
    """Flag each value that differs from the one before it."""
    flags = np.ones(len(values), bool)
    np.not_equal(values[1:], values[:-1], out=flags[1:])
    return flags


def pair_numbers(one: Ints, other: Ints) -> Ints:
    """Return one number for each pair of positions."""
    numbers = one.astype(np.int64)
    numbers <<= 32
    numbers += other
    return numbers


def pieces(count: int, size: int = 250_000) -> Iterator[slice]:
    """Cut a range up, so that what is computed for each of its items needn't all be in memory at once."""
    return (slice(start, min(start + size, count)) for start in range(0, count, size))


def concatenated_ranges(starts: Ints, counts: Ints) -> Ints:
    """Return so many consecutive numbers from each start.

    >>> concatenated_ranges(np.array([10, 0]), np.array([2, 3])).tolist()
    [10, 11, 0, 1, 2]
    """
    return np.asarray(np.arange(counts.sum()) + np.repeat(starts - (np.cumsum(counts) - counts), counts))


def to_seconds_array(values: object, name: str) -> Floats:
    """Return one duration, or a list or an array of them, as an array of seconds of the same shape."""
    array = np.asarray(values, None if hasattr(values, "dtype") else object)
    if array.dtype.kind == "m":
        array = np.asarray(array / np.timedelta64(1, "s"))
    if array.dtype.kind in "fiu" and (array >= 0).all():
        return array.astype(float)
    return np.array([to_seconds(one, name) for one in array.ravel().tolist()], float).reshape(array.shape)
