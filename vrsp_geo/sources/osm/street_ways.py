"""The ways that can be driven, as one table with what their tags mean."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from vrsp_geo.basics.arrays import Floats, Ints, concatenated_ranges, offsets
from vrsp_geo.sources.osm.formats.way_batches import WayBatch
from vrsp_geo.sources.osm.rules.access_rules import (
    MODES,
    Access,
    Rules,
    Tags,
    directions,
    road_class,
    way_access,
)
from vrsp_geo.sources.osm.rules.speed_limits import speed_limit
from vrsp_geo.sources.osm.rules.surfaces import surface_and_level

_CONDITIONAL = frozenset(f"{key}:conditional" for key in (*MODES, "access", "oneway"))


class _WayMeaning(NamedTuple):
    forward: int = Access.NO
    backward: int = Access.NO
    highway: str = ""
    limit_forward: float = math.nan
    limit_backward: float = math.nan
    is_conditional: bool = False
    is_fire_lane: bool = False
    is_back_way: bool = False
    bridge: bool = False
    tunnel: bool = False
    layer: int = 0
    surface_speed: float = math.nan


_TYPES = {"forward": np.int8, "backward": np.int8, "layer": np.int8}


def _meaning(tags: Tags, rules: Rules) -> _WayMeaning:
    ahead, back = directions(tags, rules.profile)
    forward = way_access(tags, "forward", rules) if ahead else Access.NO
    backward = way_access(tags, "backward", rules) if back else Access.NO
    if not (forward or backward):
        return _WayMeaning()
    build: Mapping[str, Any] = surface_and_level(tags)
    return _WayMeaning(
        forward,
        backward,
        road_class(tags),
        speed_limit(tags, "forward") or math.nan,
        speed_limit(tags, "backward") or math.nan,
        not _CONDITIONAL.isdisjoint(tags),
        tags.get("service") == "emergency_access" or tags.get("emergency") in ("yes", "designated"),
        tags.get("service") in ("alley", "parking_aisle"),
        **build,
    )


class StreetWays(NamedTuple):
    """A row for each way: its ``id``, ``name``, number of ``nodes``, and what its tags mean.

    The ways' `nodes` and their `points` follow each other in the same order.
    """

    table: pd.DataFrame
    nodes: Ints
    points: Floats

    @classmethod
    def drivable(cls, batch: WayBatch, rules: Rules) -> tuple[StreetWays, Ints]:
        """Return the ways that can be driven, and the others' ids. Each set of tags is judged once."""
        used, tag_set = np.unique(batch.tag_set, return_inverse=True)
        meanings = [_meaning(batch.tag_sets[at], rules) for at in used.tolist()]
        table = pd.DataFrame([*meanings, _WayMeaning()]).astype(_TYPES).take(tag_set)
        is_open = table[["forward", "backward"]].any(axis=1).to_numpy()
        kept = batch.where(is_open)
        table = table[is_open].assign(id=kept.id, name=pd.array(kept.name, "str"), nodes=np.diff(kept.first))
        return cls(table, kept.nodes, kept.points), batch.id[~is_open]

    @classmethod
    def joined(cls, parts: Sequence[StreetWays]) -> StreetWays:
        """Return the ways by id, each once, so that the order of the source doesn't matter."""
        table = pd.concat([part.table for part in parts], ignore_index=True)
        nodes = np.concatenate([one.nodes for one in parts])
        points = np.concatenate([one.points for one in parts])
        ways = cls(table.astype({"name": "category", "highway": "category"}), nodes, points)
        if (np.diff(table["id"]) > 0).all():
            return ways
        return ways.take(table["id"].drop_duplicates(keep="last").sort_values().index.to_numpy())

    @property
    def first(self) -> Ints:
        """Where each way's nodes begin, and where the last one's end."""
        return offsets(self.table["nodes"].to_numpy())

    def take(self, rows: Ints) -> StreetWays:
        table = self.table.take(rows).reset_index(drop=True)
        own = concatenated_ranges(self.first[rows], table["nodes"].to_numpy())
        return StreetWays(table, self.nodes[own], self.points[own])
