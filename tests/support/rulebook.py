"""OSM's driving rules, read from the raw file with none of the package's code, to check routes against."""

import re
from functools import cached_property
from itertools import groupby, pairwise

import networkx as nx
import osmium

MAJOR = ["motorway", "trunk", "primary", "secondary", "tertiary"]
ROADS = {
    *MAJOR,
    *(f"{name}_link" for name in MAJOR),
    "unclassified",
    "residential",
    "living_street",
    "service",
    "road",
}
BARRED = {"no", "agricultural", "forestry", "agricultural;forestry", "military", "emergency", "bus", "psv"}
SOLID = {
    "bollard",
    "block",
    "cycle_barrier",
    "wall",
    "fence",
    "jersey_barrier",
    "chain",
    "stile",
    "turnstile",
}


class Rulebook:
    def __init__(self, path, profile, height=0, width=0, weight=0):
        self.emergency = profile == "emergency"
        self.sizes = {"maxheight": height, "maxwidth": width, "maxweight": weight}
        self.ways, self.barriers, self.turns = {}, {}, {}
        for item in osmium.FileProcessor(path).with_filter(osmium.filter.EmptyTagFilter()):
            if item.is_way() and "highway" in item.tags:
                self.ways[item.id] = dict(item.tags), [node.ref for node in item.nodes]
            elif item.is_node() and "barrier" in item.tags:
                self.barriers[item.id] = dict(item.tags)
            elif item.is_relation() and item.tags.get("type") == "restriction":
                self._add_turn(item)

    def _add_turn(self, relation):
        kind = relation.tags.get("restriction:motorcar", relation.tags.get("restriction", ""))
        spared = {"motorcar", "motor_vehicle", *["emergency"] * self.emergency}
        if not kind.startswith(("no_", "only_")) or spared & set(relation.tags.get("except", "").split(";")):
            return
        source, target, node, ways = (
            [member.ref for member in relation.members if (member.type, member.role) == wanted]
            for wanted in (("w", "from"), ("w", "to"), ("n", "via"), ("w", "via"))
        )
        if len(source) == len(target) == len(node) + bool(ways) == 1:
            self.turns.setdefault(source[0], []).append((relation.id, kind, node, ways, target[0]))

    def _access(self, tags):
        bus = {tags.get("bus"), tags.get("psv")} & {"yes", "designated", "official", "permissive"}
        own = tags.get("emergency") in ("yes", "designated") or tags.get("service") == "emergency_access"
        if self.emergency and (bus or own or tags.get("highway") == "busway"):
            return "yes"
        roads = ROADS | ({"track"} if self.emergency else set())
        for key in ("motorcar", "motor_vehicle", "vehicle", "access"):
            if key in tags and (key != "access" or "barrier" in tags or tags["highway"] in roads):
                return "yes" if self.emergency and tags[key] in ("emergency", "bus", "psv") else tags[key]
        if "barrier" in tags:
            return "no" if tags["barrier"] in SOLID and tags.get("bollard") != "rising" else "yes"
        return "yes" if tags["highway"] in roads and tags.get("service") != "emergency_access" else "no"

    def _too_small(self, tags):
        """Read only limits that are plain numbers, in metres and tonnes."""
        return any(
            re.fullmatch(r"\d+(\.\d+)?", tags.get(key, ""))
            and float(tags[key]) < size
            and f"{key}:conditional" not in tags
            for key, size in self.sizes.items()
        )

    @cached_property
    def _joined(self):
        """Number the parts in which plain public streets lead from every node to every other."""
        graph = nx.DiGraph(
            pair
            for tags, refs in self.ways.values()
            if tags["highway"].removesuffix("_link") in (*MAJOR, "residential", "unclassified")
            and self._access(tags) in (None, "yes")
            and not self._too_small(tags)
            for step in self._directions(tags)
            for pair in pairwise(refs[::step])
        )
        graph.remove_nodes_from(self.barriers)
        return {node: at for at, part in enumerate(nx.strongly_connected_components(graph)) for node in part}

    def _is_farm_track(self, way):
        tags = self.ways[way][0]
        return tags["highway"] == "track" and not {
            "motorcar",
            "motor_vehicle",
            "vehicle",
            "emergency",
            "bus",
            "psv",
        } & set(tags)

    def _directions(self, tags):
        if self.emergency and (
            "no" in (tags.get("oneway:emergency"), tags.get("oneway:bus"), tags.get("oneway:psv"))
            or "opposite_lane" in (tags.get("busway"), tags.get("busway:left"), tags.get("busway:right"))
        ):
            return {1, -1}
        implied = tags.get("junction") in ("roundabout", "circular") or tags["highway"] == "motorway"
        value = tags.get("oneway", "yes" if implied else "no")
        return {1} if value in ("yes", "true", "1") else {-1} if value == "-1" else {1, -1}

    def _followable(self, node, ways, target):
        """An only_ restriction that points into a road which can't be driven is a fault of the map."""
        if not all(
            way in self.ways and self._access(self.ways[way][0]) not in BARRED for way in (*ways, target)
        ):
            return False
        tags, refs = self.ways[target]
        exits = {a for step in self._directions(tags) for a, _ in pairwise(refs[::step])}
        return not node or node[0] in exits

    def faults(self, steps):
        """List what is wrong with a drive, given as (u, v, way) for each segment."""
        found = []
        for u, v, way in steps:
            tags, refs = self.ways[way]
            if not any((u, v) in pairwise(refs[::step]) for step in self._directions(tags)):
                found.append(("wrong way", way))
            if self._access(tags) in BARRED or tags.get("area") == "yes":
                found.append(("barred road", way))
            if tags.get("smoothness") in ("very_horrible", "impassable") or tags.get("4wd_only") == "yes":
                found.append(("impassable", way))
            if self._too_small(tags) or (v != steps[-1][1] and self._too_small(self.barriers.get(v, {}))):
                found.append(("too low, narrow or weak", way))
        # A track may lead from the start or to the end, but is no short cut between streets that are joined.
        before_a_track, passed = set(), set()
        for u, _, way in steps:
            if self._is_farm_track(way):
                before_a_track |= passed
            elif self.ways[way][0]["highway"] in MAJOR and u in self._joined:
                passed.add(self._joined[u])
                if self._joined[u] in before_a_track:
                    found.append(("cut through on a track", way))
        found += [
            ("barrier", v)
            for _, v, _ in steps[:-1]
            if v in self.barriers and self._access(self.barriers[v]) in BARRED
        ]
        for at, ((u, v, way), (_, onward, following)) in enumerate(pairwise(steps)):
            ahead = (
                [key for key, _ in groupby(step[2] for step in steps[at + 1 :])] if way in self.turns else []
            )
            for relation, kind, node, ways, target in self.turns.get(way, ()):
                if node == [v]:
                    made = following == target and (way != target or (onward == u) == kind.endswith("u_turn"))
                    broken = made if kind.startswith("no_") else not made
                elif ways and kind.startswith("no_"):
                    broken = set(ahead[: len(ways)]) == set(ways) and ahead[len(ways) :][:1] == [target]
                elif ways and any(v in self.ways.get(one, ((), ()))[1] for one in ways):
                    broken = not set(ahead[: len(ways)]) <= set(ways) or ahead[len(ways) :][:1] not in (
                        [],
                        [target],
                    )
                else:
                    broken = False
                if broken and (kind.startswith("no_") or self._followable(node, ways, target)):
                    found.append(("forbidden turn", relation))
        return found
