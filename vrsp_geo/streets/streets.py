"""The part of a network that times don't change: nodes, edges, driving rules and places."""

from __future__ import annotations

from collections.abc import Hashable, Mapping
from dataclasses import dataclass, fields, replace
from functools import cached_property
from typing import Any, TypeAlias

import numpy as np
import pandas as pd
import shapely

from vrsp_geo.basics.arrays import Flags, Floats, Ints, Objects, concatenated_ranges, group_by, pair_numbers
from vrsp_geo.basics.connectivity import cut_at_barriers, strong_components
from vrsp_geo.basics.errors import InputError
from vrsp_geo.streets.base_map import NO_FEATURES, Features
from vrsp_geo.streets.geometry import LocalPlane
from vrsp_geo.streets.load_summary import LoadSummary
from vrsp_geo.streets.parallel_edges import numbered_node_pairs
from vrsp_geo.streets.street_columns import widened

NodeId: TypeAlias = Hashable
Edge: TypeAlias = tuple[NodeId, NodeId, Hashable]

# What is derived from the positions of the nodes and edges alone, and takes long to derive again.
_FROM_THE_SHAPE = ("leaving", "entering", "line", "on_line", "line_edge", "plane")
_LINES_PER_ENTRY = 16  # the most lines in one entry of the spatial index


@dataclass(frozen=True, eq=False)
class Streets:
    """Nodes and edges are referred to by position. Edge i runs from ``tail[i]`` to ``head[i]``."""

    nodes: pd.DataFrame  # indexed by id
    edges: pd.DataFrame
    tail: Ints
    head: Ints
    key: Objects
    shapes: Objects | None  # a line for each edge, or None where it is straight
    banned: tuple[tuple[int, ...], ...]  # sequences of edges that may not be driven
    places: pd.DataFrame
    summary: LoadSummary
    ferries: tuple[tuple[str, float, float, float, float], ...] = ()  # a name, and each end's x and y
    base_map: Features = NO_FEATURES

    def __reduce__(self) -> tuple[object, ...]:
        return Streets, tuple(getattr(self, field.name) for field in fields(self))

    def with_parts(self, **changes: Any) -> Streets:
        """Return the streets with other fields, and with what was derived from the roads that still holds.

        The nodes and edges must stay where they are, though the rules for them may change.
        """
        changed = replace(self, **changes)
        has_same_rules = changes.keys().isdisjoint({"nodes", "edges", "banned"})
        kept = {*_FROM_THE_SHAPE, *(["saved_contraction"] if has_same_rules else [])}
        vars(changed).update({name: derived for name, derived in vars(self).items() if name in kept})
        return changed

    @cached_property
    def saved_contraction(self) -> dict[str, Objects]:
        """The arrays of a contraction that was saved with the streets, which their reader puts here."""
        return {}

    def components(self) -> tuple[Ints, Ints]:
        """A number shared by the nodes that can all reach each other; and each edge's, or -1 between two.

        A barrier has a further node for each of its sides.
        """
        tail, head, size = cut_at_barriers(self.tail, self.head, self.nodes["blocked"].to_numpy())
        component = strong_components(tail, head, size)
        return component, np.where(component[tail] == component[head], component[tail], -1)

    @cached_property
    def x(self) -> Floats:
        return np.asarray(self.nodes["x"])

    @cached_property
    def y(self) -> Floats:
        return np.asarray(self.nodes["y"])

    @cached_property
    def length(self) -> Floats:
        return np.asarray(self.edges["length"])

    @cached_property
    def local(self) -> Flags:
        return np.asarray(self.edges["local"])

    @cached_property
    def ids(self) -> Objects:
        return np.asarray(self.nodes.index)

    @cached_property
    def has_coordinates(self) -> bool:
        return bool(np.isfinite(self.x).all())

    @cached_property
    def plane(self) -> LocalPlane:
        self.need_coordinates("This")
        return LocalPlane.around(float(np.quantile(self.x, 0.5, method="lower")), float(np.median(self.y)))

    @cached_property
    def leaving(self) -> tuple[Ints, Ints]:
        return group_by(self.tail, len(self.nodes))

    @cached_property
    def entering(self) -> tuple[Ints, Ints]:
        return group_by(self.head, len(self.nodes))

    @cached_property
    def index(self) -> pd.MultiIndex:
        """The ``(u, v, key)`` of each edge."""
        codes, keys = pd.factorize(self.key)
        levels = [self.nodes.index, self.nodes.index, pd.Index(widened(keys), tupleize_cols=False)]
        return pd.MultiIndex(
            levels, [self.tail, self.head, codes], names=["u", "v", "key"], verify_integrity=False
        )

    @cached_property
    def line(self) -> Ints:
        """A number for each edge, shared by the edges that lie on the same line, in either direction."""
        pair = numbered_node_pairs(self.tail, self.head)
        if self.shapes is None:
            return pair
        form = pd.factorize(shapely.to_wkb(shapely.normalize(self.shapes)))[0] + 1
        return np.asarray(pd.factorize(pair_numbers(pair, form))[0], np.int32)

    @property
    def length_shares(self) -> Floats:
        """Each edge's share of its line's length, so that a street's two directions count once."""
        return np.asarray(self.length / np.diff(self.on_line[0])[self.line])

    @cached_property
    def on_line(self) -> tuple[Ints, Ints]:
        return group_by(self.line, int(self.line.max()) + 1)

    @cached_property
    def line_edge(self) -> Ints:
        """The edge that stands for each line."""
        first, edges = self.on_line
        return edges[first[:-1]]

    @cached_property
    def aligned(self) -> Flags:
        """Flag the edges that run the same way as the one that stands for their line."""
        other = self.line_edge[self.line]
        same = self.tail == self.tail[other]
        if self.shapes is not None:
            loops = np.flatnonzero((self.tail == self.head) & ~shapely.is_missing(self.shapes))
            same[loops] = shapely.equals_exact(self.shapes[loops], self.shapes[other[loops]])
        return np.asarray(same)

    @cached_property
    def middles(self) -> tuple[Floats, Floats]:
        """The longitude and the latitude of the middle of each line."""
        edges = self.line_edge
        x, y = ((axis[self.tail[edges]] + axis[self.head[edges]]) / 2 for axis in (self.x, self.y))
        if self.shapes is not None:
            bent = ~shapely.is_missing(self.shapes[edges])
            points = shapely.line_interpolate_point(self.shapes[edges[bent]], 0.5, normalized=True)
            x[bent], y[bent] = shapely.get_coordinates(points).T
        return x, y

    @cached_property
    def level(self) -> Ints:
        """Each edge's layer; or without one, 1 on a bridge and -1 in a tunnel."""
        edges = self.edges
        return np.asarray(
            np.where(edges["layer"] != 0, edges["layer"], edges["bridge"].astype(int) - edges["tunnel"])
        )

    def by_class(self, table: Mapping[str, float]) -> Floats:
        """Return each edge's entry in a table by road class, or else the entry ``"other"``."""
        classes = self.edges["highway"].cat
        values = [table.get(name, table["other"]) for name in (*classes.categories, "other")]
        return np.asarray(np.array(values, float)[np.asarray(classes.codes)])

    def need_coordinates(self, what: str) -> None:
        """Refuse to go on with a network that isn't on the map."""
        if not self.has_coordinates:
            raise InputError(
                f"{what} needs coordinates, and this network's nodes have none. Give network_from_edges a "
                "nodes table with lat and lon, or give the graph's nodes x and y."
            )

    def out_of(self, node: int) -> list[int]:
        """List the edges that leave a node."""
        first, edges = self.leaving
        return list(edges[first[node] : first[node + 1]].tolist())

    def into(self, node: int) -> list[int]:
        """List the edges that enter a node."""
        first, edges = self.entering
        return list(edges[first[node] : first[node + 1]].tolist())

    def between(self, tail: int, head: int) -> list[int]:
        """List the edges from one node to another."""
        return [edge for edge in self.out_of(tail) if self.head[edge] == head]

    @cached_property
    def _positions(self) -> dict[Hashable, int]:
        return dict(zip(self.ids.tolist(), range(len(self.ids)), strict=True))

    @cached_property
    def _sorted_numbers(self) -> bool:
        return self.ids.dtype.kind == "i" and bool((np.diff(self.ids) > 0).all())

    def node(self, node_id: object) -> int | None:
        """Return the position of the node with this id, if there is one."""
        if self._sorted_numbers:  # OSM's are, and a dict of them all would outweigh the nodes themselves.
            if not (isinstance(node_id, int | float | np.integer) and abs(float(node_id)) < 2.0**63):
                return None
            at = int(self.ids.searchsorted(int(node_id)))
            return at if at < len(self.ids) and self.ids.item(at) == node_id else None
        try:
            return self._positions.get(node_id)
        except TypeError:
            return None

    def find_edges(self, edge: object) -> list[int]:
        """List the positions of ``(u, v, key)``, or of all the edges ``(u, v)``; refuse if there are none."""
        found: list[int] = []
        if isinstance(edge, tuple | list) and len(edge) in (2, 3):
            tail, head = self.node(edge[0]), self.node(edge[1])
            if tail is not None and head is not None:
                found = [at for at in self.between(tail, head) if len(edge) == 2 or self.key[at] == edge[2]]
        if not found:
            raise InputError(
                f"The network has no edge {edge!r}. An edge is (u, v, key), as in network.edges.index."
            )
        return found

    def labels(self, edges: Ints) -> list[Edge]:
        """Return the ``(u, v, key)`` of these edges."""
        tails, heads = self.ids.take(self.tail.take(edges)), self.ids.take(self.head.take(edges))
        return list(zip(tails.tolist(), heads.tolist(), self.key.take(edges).tolist(), strict=True))

    def lines(self, edges: Ints, *, flat: bool = False) -> Objects:
        """Return the geometry of these edges, in degrees, or if `flat` in the plane's metres."""
        if not self.has_coordinates or not len(edges):
            return np.full(len(edges), None)
        ends = np.stack((self.tail[edges], self.head[edges]), axis=1)
        x, y = self.x[ends], self.y[ends]
        straight = shapely.linestrings(*(self.plane.flat(x, y) if flat else (x, y)))
        if self.shapes is None:
            return np.asarray(straight)
        bent = self.plane.flatten(self.shapes[edges]) if flat else self.shapes[edges]
        return np.where(shapely.is_missing(bent), straight, bent)

    def point_on(self, edge: int, fraction: float) -> tuple[float, float]:
        """Return the longitude and the latitude of a position along an edge."""
        line = self.lines(np.array([edge]), flat=True)[0]
        lon, lat = self.plane.restore(line.interpolate(fraction, normalized=True)).coords[0]
        return lon, lat

    def same_roads(self, other: Streets) -> bool:
        """Tell whether a contraction of these streets also serves the other."""
        pairs = (
            (self.tail, other.tail),
            (self.head, other.head),
            (self.local, other.local),
            (self.nodes["blocked"], other.nodes["blocked"]),
        )
        return self is other or (self.banned == other.banned and all(np.array_equal(*pair) for pair in pairs))

    @cached_property
    def _line_index(self) -> tuple[shapely.STRtree, Ints]:
        """A spatial index in the plane's metres, and the first line of each entry in it.

        An entry is a few straight lines that follow each other. An object for each line would take
        some 300 bytes, and a city has hundreds of thousands.
        """
        edges = self.line_edge
        if self.shapes is not None:
            return shapely.STRtree(self.lines(edges, flat=True)), np.arange(len(edges) + 1)
        tail, head = self.tail[edges], self.head[edges]
        begins = np.append(True, head[:-1] != tail[1:])
        begins[::_LINES_PER_ENTRY] = True
        first = np.flatnonzero(begins)
        nodes, entry = np.insert(head, first, tail[first]), np.cumsum(begins) - 1
        x, y = self.plane.flat(self.x[nodes], self.y[nodes])
        entries = shapely.linestrings(x, y, indices=np.insert(entry, first, entry[first]))
        return shapely.STRtree(entries), np.append(first, len(edges))

    def lines_near(self, flat: shapely.Geometry, within: float) -> tuple[Ints, Floats]:
        """Return the lines within so many metres of a flat geometry, and their metres from it."""
        tree, first = self._line_index
        entries = tree.query(flat, "dwithin", distance=within)
        lines = concatenated_ranges(first[entries], first[entries + 1] - first[entries])
        metres = shapely.distance(self.lines(self.line_edge[lines], flat=True), flat)
        return lines[metres <= within], metres[metres <= within]
