"""The contraction of some streets: made once for all their routers, or taken from their saved file."""

from __future__ import annotations

import zlib
from collections.abc import Mapping
from itertools import chain
from weakref import WeakKeyDictionary

import numpy as np

from vrsp_geo.basics.arrays import Objects
from vrsp_geo.basics.jobs.memory import release_freed_memory
from vrsp_geo.solvers.contraction.graph import Topology, contract
from vrsp_geo.solvers.contraction.plain_arrays import as_arrays, from_arrays
from vrsp_geo.streets.streets import Streets

_METHOD = 1
"""Raise this when `contract` comes to give other states or arcs. Older files are then contracted anew."""

_TOPOLOGIES: WeakKeyDictionary[Streets, Topology] = WeakKeyDictionary()


def topology_of(streets: Streets) -> Topology:
    """Return the contraction, which lives as long as the streets do."""
    if (topology := _TOPOLOGIES.get(streets)) is None:
        release_freed_memory(len(streets.tail))
        blocked = streets.nodes["blocked"].to_numpy()
        topology = _saved(streets) or contract(
            streets.tail, streets.head, blocked, streets.local, streets.banned
        )
        _TOPOLOGIES[streets] = topology
        release_freed_memory(len(streets.tail))
    return topology


def contraction_arrays(streets: Streets) -> dict[str, Objects]:
    """Return the contraction as a saved file holds it."""
    arrays = as_arrays(topology_of(streets))
    return arrays | {"stamp": _stamp(streets, arrays)}


def _saved(streets: Streets) -> Topology | None:
    """Return the saved contraction, if this release made it, and for these very roads."""
    arrays = dict(streets.saved_contraction)
    stamp = arrays.pop("stamp", None)
    if stamp is None or not np.array_equal(stamp, _stamp(streets, arrays)):
        return None
    return from_arrays(arrays, len(streets.tail))


def _stamp(streets: Streets, arrays: Mapping[str, Objects]) -> Objects:
    banned = np.fromiter(chain.from_iterable((*ban, -1) for ban in streets.banned), np.int32)
    roads = streets.tail, streets.head, streets.local, streets.nodes["blocked"].to_numpy(), banned
    checksum = 0
    for array in (*roads, *map(arrays.__getitem__, sorted(arrays))):
        checksum = zlib.crc32(np.ascontiguousarray(array).data, checksum)
    return np.array([_METHOD, checksum], np.int64)
