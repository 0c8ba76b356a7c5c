"""A binary min-heap of (key, item) in arrays of fixed size."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from vrsp_geo.basics.arrays import Floats, Ints
from vrsp_geo.solvers.jit import inline


class Heap(NamedTuple):
    """The caller keeps ``size[0]`` within the arrays."""

    key: Floats
    item: Ints
    size: Ints


def new_heap(capacity: int) -> Heap:
    """Return an empty heap."""
    return Heap(np.empty(capacity), np.empty(capacity, np.int32), np.zeros(1, np.int64))


@inline
def _rise(heap: Heap, hole: int, key: float, item: int) -> None:
    while hole > 0:
        parent = (hole - 1) >> 1
        if heap.key[parent] <= key:
            break
        heap.key[hole], heap.item[hole] = heap.key[parent], heap.item[parent]
        hole = parent
    heap.key[hole], heap.item[hole] = key, item


@inline
def push(heap: Heap, key: float, item: int) -> None:
    """Add an item."""
    _rise(heap, heap.size[0], key, item)
    heap.size[0] += 1


@inline
def pop(heap: Heap) -> tuple[float, int]:
    """Remove the item of least key, and return the key and the item."""
    top = heap.key[0], heap.item[0]
    last = heap.size[0] - 1
    heap.size[0] = last
    # Sinking the hole to a leaf and rising from there needs no unpredictable branch on the way down.
    hole, child = 0, 1
    while child < last:
        child += heap.key[child + 1] < heap.key[child]
        heap.key[hole], heap.item[hole] = heap.key[child], heap.item[child]
        hole, child = child, 2 * child + 1
    _rise(heap, hole, heap.key[last], heap.item[last])
    return top
