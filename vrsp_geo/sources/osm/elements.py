"""OSM elements as every reader hands them over, whatever the format."""

from __future__ import annotations

from dataclasses import dataclass, field
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np
import shapely

from vrsp_geo.basics.arrays import Floats
from vrsp_geo.basics.errors import InputError
from vrsp_geo.sources.osm.tags import Access, Tags, directions, place_kind, way_access

MAX_SEGMENTS = 10_000_000
"""The most street segments in one network: about thirty times Porto and its surroundings."""

_NAME_KEYS = ("name", "official_name", "alt_name", "short_name", "int_name")


class Way(NamedTuple):
    """A way that can be driven. `points` has a longitude and a latitude per node, NaN if it is missing."""

    id: int
    tags: Tags
    nodes: list[int]
    points: Floats
    forward: Access
    backward: Access


class Relation(NamedTuple):
    """A relation whose members are ``(type, id, role)``, the type being ``n``, ``w`` or ``r``."""

    id: int
    tags: Tags
    members: list[tuple[str, int, str]]


@lru_cache(maxsize=4096)  # But for their names, most ways are tagged like many others.
def _both_ways(items: tuple[tuple[str, str], ...], profile: str) -> tuple[Access, Access]:
    tags = dict(items)
    ahead, back = directions(tags, profile)
    return (
        way_access(tags, "forward", profile) if ahead else Access.NO,
        way_access(tags, "backward", profile) if back else Access.NO,
    )


@dataclass
class Elements:
    """Collects what a network needs of a source, within an area if one is given."""

    source: str
    profile: str
    area: Any = None
    ways: dict[int, Way] = field(default_factory=dict)
    node_tags: dict[int, Tags] = field(default_factory=dict)
    restrictions: dict[int, Relation] = field(default_factory=dict)
    places: dict[str, tuple[str | None, str, str | None, float, float]] = field(default_factory=dict)
    undrivable: set[int] = field(default_factory=set)
    segments: int = 0

    def __post_init__(self) -> None:
        shapely.prepare(self.area)

    def inside(self, points: Floats) -> bool:
        """Tell whether any of the points lies in the area."""
        return self.area is None or bool(shapely.intersects_xy(self.area, points[:, 0], points[:, 1]).any())

    def access(self, way_id: int, tags: Tags) -> tuple[Access, Access] | None:
        """Return a way's access forward and backward; if it has none, count it and return None."""
        both = _both_ways(tuple([tag for tag in tags.items() if tag[0] != "name"]), self.profile)
        if any(both):
            return both
        self.undrivable.add(way_id)
        return None

    def add_way(self, way: Way) -> None:
        """Keep a way, whole."""
        self.segments += len(way.nodes)
        if self.segments > MAX_SEGMENTS:
            raise InputError(
                f"{self.source} has more than {MAX_SEGMENTS:,} street segments, which is the limit. "
                "Cut a city out of it with bbox= or polygon= (--bbox on the command line)."
            )
        self.ways[way.id] = way

    def add_relation(self, relation: Relation) -> None:
        """Keep a relation if it is a turn restriction."""
        if relation.tags.get("type", "").partition(":")[0] == "restriction":
            self.restrictions[relation.id] = relation

    def add_place(self, label: str, tags: Tags, points: Floats) -> None:
        """Keep a hospital or station, at the centre of its outline."""
        kind = place_kind(tags)
        points = points[~np.isnan(points[:, 0])]
        if kind and len(points) and self.inside(points):
            keys = [key for key in _NAME_KEYS if key in tags] + sorted(
                key for key in tags if key.startswith(("name:", "alt_name:"))
            )
            if "name" not in tags and "name:en" in tags:
                keys.insert(0, "name:en")
            names = list(dict.fromkeys(tags[key].strip() for key in keys))
            centre = shapely.multipoints(points).convex_hull.centroid
            self.places[label] = (
                names[0] if names else None,
                kind,
                "; ".join(names[1:]) or None,
                centre.x,
                centre.y,
            )
