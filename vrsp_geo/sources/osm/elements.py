"""OSM elements as every reader hands them over, whatever the format."""

from __future__ import annotations

from dataclasses import dataclass, field
from functools import lru_cache
from typing import NamedTuple

import numpy as np
import shapely

from vrsp_geo.basics.arrays import Floats
from vrsp_geo.basics.errors import InputError
from vrsp_geo.basics.limits import MAX_SEGMENTS
from vrsp_geo.basics.option_hints import suggest
from vrsp_geo.network.geometry import Polygonal
from vrsp_geo.sources.osm.access_rules import (
    Access,
    Rules,
    Tags,
    carries_cars,
    directions,
    is_entrance,
    place_kind,
    way_access,
)
from vrsp_geo.sources.osm.node_rules import CONTROLS
from vrsp_geo.sources.osm.vehicles import LIMIT_KEYS

NOWHERE = (np.nan, np.nan)  # the position of a node that is missing


_NODE_KEYS = frozenset({"barrier", *LIMIT_KEYS})
NO_TRAINS = ("tram", "abandoned", "disused", "razed", "dismantled", "miniature", "construction", "proposed")
"""Kinds of ``railway`` at whose crossings no barrier comes down."""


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
def _access_both_ways(items: tuple[tuple[str, str], ...], rules: Rules) -> tuple[Access, Access]:
    tags = dict(items)
    ahead, back = directions(tags, rules.profile)
    return (
        way_access(tags, "forward", rules) if ahead else Access.NO,
        way_access(tags, "backward", rules) if back else Access.NO,
    )


@dataclass
class Elements:
    """Collects what a network needs of a source, within an area if one is given."""

    source: str
    rules: Rules
    area: Polygonal | None = None
    ways: dict[int, Way] = field(default_factory=dict)
    node_tags: dict[int, Tags] = field(default_factory=dict)
    restrictions: dict[int, Relation] = field(default_factory=dict)
    places: dict[str, tuple[str, Tags, Floats]] = field(default_factory=dict)
    entrances: dict[int, tuple[Tags, float, float]] = field(default_factory=dict)
    ferries: dict[int, Way] = field(default_factory=dict)
    railways: dict[int, bool] = field(default_factory=dict)  # by level crossing: whether any trains run
    undrivable: set[int] = field(default_factory=set)
    segments: int = 0

    def __post_init__(self) -> None:
        shapely.prepare(self.area)

    def inside(self, points: Floats) -> bool:
        """Tell whether any of the points lies in the area."""
        return self.area is None or bool(shapely.intersects_xy(self.area, points[:, 0], points[:, 1]).any())

    def access(self, way_id: int, tags: Tags) -> tuple[Access, Access] | None:
        """Return a way's access forward and backward; if it has none, count it and return None."""
        both = _access_both_ways(tuple([tag for tag in tags.items() if tag[0] != "name"]), self.rules)
        if any(both):
            return both
        self.undrivable.add(way_id)
        return None

    def add_way(self, way: Way) -> None:
        """Keep a way, whole."""
        self.segments += len(way.nodes)
        if self.segments > MAX_SEGMENTS:
            problem = f"{self.source} has more than {MAX_SEGMENTS:,} street segments, which is the limit."
            raise InputError(suggest(f"{problem} Cut a city out of it with ", "bbox"))
        self.ways[way.id] = way

    def add_relation(self, relation: Relation) -> None:
        """Keep a relation if it is a turn restriction."""
        if relation.tags.get("type", "").partition(":")[0] == "restriction":
            self.restrictions[relation.id] = relation

    def add_node(self, node_id: int, tags: Tags, lon: float, lat: float) -> None:
        """Keep what matters of a node with tags. Its position may be NaN."""
        makes_wait = tags.get("highway") in CONTROLS or tags.get("railway") == "level_crossing"
        if makes_wait or not _NODE_KEYS.isdisjoint(tags):
            self.node_tags[node_id] = tags
        if is_entrance(tags) and not np.isnan(lon):
            self.entrances[node_id] = tags, lon, lat
        if place_kind(tags):
            self.add_place(f"node/{node_id}", tags, np.array([[lon, lat]]))

    def add_other_way(self, way_id: int, tags: Tags, nodes: list[int], points: Floats) -> None:
        """Keep a ferry; and of a railway, which level crossings it runs through. Nodes must come first."""
        if tags.get("route") == "ferry" and carries_cars(tags) is not False:
            self.ferries[way_id] = Way(way_id, tags, nodes, points, Access.NO, Access.NO)
        if "railway" in tags and tags["railway"] not in ("platform", "station"):
            for node in self.node_tags.keys() & nodes:
                self.railways[node] = self.railways.get(node, False) or tags["railway"] not in NO_TRAINS

    def add_place(self, label: str, tags: Tags, points: Floats) -> None:
        """Keep a hospital or station, with its outline."""
        kind, points = place_kind(tags), points[~np.isnan(points[:, 0])]
        if kind and len(points) and self.inside(points):
            self.places[label] = kind, tags, points
