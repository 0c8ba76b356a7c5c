"""OSM's ways, one at a time or many in plain arrays."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import chain
from typing import NamedTuple

import numpy as np

from vrsp_geo.basics.arrays import Flags, Floats, Ints, Objects, offsets
from vrsp_geo.sources.osm.rules.access_rules import Tags


class Way(NamedTuple):
    """`points` has a longitude and a latitude for each node, or NaN if it is missing."""

    id: int
    tags: Tags
    nodes: list[int]
    points: Floats


class WayBatch(NamedTuple):
    """Way i has the nodes and points from ``first[i]`` up to ``first[i + 1]``."""

    id: Ints
    first: Ints
    nodes: Ints
    points: Floats
    name: Objects  # or else its number, such as A28; None if it has neither
    tag_set: Ints  # by way. Apart from their names, most ways are tagged like many others.
    tag_sets: Sequence[Tags]

    @classmethod
    def of(cls, ways: Sequence[Way]) -> WayBatch:
        first = offsets(np.array([len(way.nodes) for way in ways], np.int64))
        known: dict[tuple[tuple[str, str], ...], int] = {}
        unnamed = (tuple(tag for tag in way.tags.items() if tag[0] != "name") for way in ways)
        return cls(
            np.array([way.id for way in ways], np.int64),
            first,
            np.fromiter(chain.from_iterable(way.nodes for way in ways), np.int64, first[-1]),
            np.concatenate([np.empty((0, 2)), *(way.points for way in ways)]),
            np.array([way.tags.get("name") or way.tags.get("ref") or None for way in ways], object),
            np.array([known.setdefault(tags, len(known)) for tags in unnamed], np.int32),
            list(map(dict, known)),
        )

    def where(self, keep: Flags) -> WayBatch:
        """Return only the flagged ways."""
        counts = np.diff(self.first)
        own = keep.repeat(counts)
        by_node = offsets(counts[keep]), self.nodes[own], self.points[own]
        return WayBatch(self.id[keep], *by_node, self.name[keep], self.tag_set[keep], self.tag_sets)

    def any_node(self, flags: Flags) -> Flags:
        """Flag the ways that have a flagged node."""
        return np.diff(offsets(flags)[self.first]) > 0

    def way(self, i: int, tags: Tags) -> Way:
        """Return one of the ways, with all of its tags."""
        own = slice(self.first[i], self.first[i + 1])
        return Way(self.id.item(i), tags, self.nodes[own].tolist(), self.points[own].copy())
