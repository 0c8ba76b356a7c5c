"""OSM elements as every reader hands them over, whatever the format."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
import shapely

from vrsp_geo.basics.arrays import Flags, Floats, Ints
from vrsp_geo.basics.errors import InputError
from vrsp_geo.basics.limits import MAX_SEGMENTS
from vrsp_geo.basics.option_hints import suggest
from vrsp_geo.sources.osm.backdrop.scenery import Scenery
from vrsp_geo.sources.osm.backdrop.scenery_tags import is_area_relation
from vrsp_geo.sources.osm.formats.way_batches import Way, WayBatch
from vrsp_geo.sources.osm.rules.access_rules import Rules, Tags, carries_cars, is_entrance, place_kind
from vrsp_geo.sources.osm.rules.node_rules import CONTROLS
from vrsp_geo.sources.osm.rules.vehicles import LIMIT_KEYS
from vrsp_geo.sources.osm.street_ways import StreetWays
from vrsp_geo.streets.geometry import Polygonal

NOWHERE = (np.nan, np.nan)  # the position of a node that is missing


_NODE_KEYS = frozenset({"barrier", *LIMIT_KEYS})
NO_TRAINS = ("tram", "abandoned", "disused", "razed", "dismantled", "miniature", "construction", "proposed")
"""Kinds of ``railway`` at whose crossings no barrier comes down."""


class Relation(NamedTuple):
    """A relation whose members are ``(type, id, role)``, the type being ``n``, ``w`` or ``r``."""

    id: int
    tags: Tags
    members: list[tuple[str, int, str]]

    @property
    def ways(self) -> list[int]:
        return [number for kind, number, _ in self.members if kind == "w"]


def box_around(points: Floats) -> Floats:
    """Return the west, south, east and north of the points that are known; NaN if none is."""
    return np.concatenate([extreme.reduce(points, initial=np.nan) for extreme in (np.fmin, np.fmax)])


@dataclass
class Elements:
    """Collects what a network needs of a source, within an area if one is given."""

    source: str
    rules: Rules
    area: Polygonal | None = None
    streets: list[StreetWays] = field(default_factory=list)
    node_tags: dict[int, Tags] = field(default_factory=dict)
    restrictions: dict[int, Relation] = field(default_factory=dict)
    places: dict[str, tuple[str, Tags, Floats]] = field(default_factory=dict)
    entrances: dict[int, tuple[Tags, float, float]] = field(default_factory=dict)
    ferries: dict[int, Way] = field(default_factory=dict)
    railways: dict[int, bool] = field(default_factory=dict)  # by level crossing: whether any trains run
    undrivable: Ints = field(default_factory=lambda: np.empty(0, np.int64))  # ids of paths and closed roads
    scenery: Scenery = field(default_factory=Scenery)
    segments: int = 0

    def __post_init__(self) -> None:
        shapely.prepare(self.area)

    def inside(self, points: Floats) -> bool:
        """Tell whether any of the points lies in the area."""
        return self.area is None or bool(shapely.intersects_xy(self.area, points[:, 0], points[:, 1]).any())

    def within_area(self, ways: WayBatch) -> Flags:
        """Flag the ways that have a node in the area."""
        if self.area is None:
            return np.ones(len(ways.id), bool)
        return ways.any_node(shapely.intersects_xy(self.area, *ways.points.T))

    def spans_area(self, points: Floats) -> bool:
        """Tell whether the box around some points meets the area, as that of a forest around it does."""
        return self.area is None or bool(shapely.intersects(self.area, shapely.box(*box_around(points))))

    def add_scenery(self, ways: WayBatch) -> None:
        """Keep those of some ways that belong to the base map, if the box around them meets the area."""
        if self.area is not None and len((ways := ways.where(np.diff(ways.first) > 0)).id):
            low, high = (extreme.reduceat(ways.points, ways.first[:-1]).T for extreme in (np.fmin, np.fmax))
            ways = ways.where(shapely.intersects(self.area, shapely.box(low[0], low[1], high[0], high[1])))
        self.scenery.add_ways(ways)

    def add_streets(self, ways: WayBatch) -> None:
        """Keep, whole, those of some ways with a ``highway`` tag that can be driven. Count the others."""
        streets, skipped = StreetWays.drivable(ways, self.rules)
        self.segments += len(streets.nodes) - len(streets.table)
        self.check_size(self.segments)
        self.streets.append(streets)
        self.undrivable = np.append(self.undrivable, skipped)

    def check_size(self, segments: int) -> None:
        """Refuse a source that has so many street segments, if they are too many."""
        if segments > MAX_SEGMENTS:
            problem = f"{self.source} has more than {MAX_SEGMENTS:,} street segments, which is the limit."
            raise InputError(suggest(f"{problem} Cut a part out of it with ", "bbox"))

    def take_streets(self) -> StreetWays:
        """Hand over all the streets, so that their memory can be freed."""
        parts, self.streets = self.streets, []
        return StreetWays.joined(parts or [StreetWays.drivable(WayBatch.of([]), self.rules)[0]])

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
        if "place" in tags and not np.isnan(lon) and self.inside(np.array([[lon, lat]])):
            self.scenery.add_node(tags, lon, lat)
        if place_kind(tags):
            self.add_place(f"node/{node_id}", tags, np.array([[lon, lat]]))

    def add_other_way(self, way: Way) -> None:
        """Keep a ferry; and of a railway, which level crossings it runs through. Nodes must come first."""
        tags = way.tags
        if tags.get("route") == "ferry" and carries_cars(tags) is not False:
            self.ferries[way.id] = way
        if "railway" in tags and tags["railway"] not in ("platform", "station"):
            for node in self.node_tags.keys() & way.nodes:
                self.railways[node] = self.railways.get(node, False) or tags["railway"] not in NO_TRAINS

    def add_outlined(self, relation: Relation, points_of: Mapping[int, Floats]) -> None:
        """Keep a relation that is a place or an area of the base map, given the points of each way."""
        outlines = [
            (role, points_of[way]) for kind, way, role in relation.members if kind == "w" and way in points_of
        ]
        if outlines:
            points = np.concatenate([one for _, one in outlines])
            self.add_place(f"relation/{relation.id}", relation.tags, points)
            if is_area_relation(relation.tags) and self.spans_area(points):
                self.scenery.add_relation(relation.tags, outlines)

    def add_place(self, label: str, tags: Tags, points: Floats) -> None:
        """Keep a hospital or station, with its outline."""
        kind, points = place_kind(tags), points[~np.isnan(points[:, 0])]
        if kind and len(points) and self.inside(points):
            self.places[label] = kind, tags, points
