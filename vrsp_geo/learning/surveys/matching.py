"""Finding a survey's stretches on the streets."""

from __future__ import annotations

from functools import cached_property
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from vrsp_geo.basics.access import inner
from vrsp_geo.basics.arrays import Floats, Ints
from vrsp_geo.network.geometry import great_circle
from vrsp_geo.network.network import Network
from vrsp_geo.network.snapping import snap
from vrsp_geo.tables.cells import folded

_SNAP = 100.0  # metres from a coordinate to its street
_SLIVER = 5.0  # metres: less than this of a street at either end is taken for an error of position
_DETOUR = 2.5  # A stretch is at most so many times its beeline,
_DETOUR_ALLOWANCE = 300.0  # plus so many metres.

Piece = tuple[int, float, bool]  # an edge, the portion of it that is driven, and whether to its end


class Matches(NamedTuple):
    """Piece i is ``portion[i]`` of ``edge[i]``, in ``stretch[i]``. A stretch without pieces has a problem."""

    stretch: Ints
    edge: Ints
    portion: Floats
    to_end: Floats  # 1 where the piece includes the wait at its edge's end
    problem: list[str | None]

    def total(self, by_edge: Floats, wait: Floats | None = None) -> Floats:
        """Sum a quantity, of which `wait` is spent at an edge's end, along each stretch; NaN if unmatched."""
        parts = by_edge[self.edge] * self.portion
        if wait is not None:
            parts += wait[self.edge] * (self.to_end - self.portion)
        sums = np.bincount(self.stretch, parts, len(self.problem))
        return np.where(pd.isna(np.array(self.problem, object)), sums, np.nan)


class _UnmatchedError(Exception):
    """The message is the reason, as the report shows it."""


def match(network: Network, stretches: pd.DataFrame) -> Matches:
    """Find each stretch. Between ends that no one edge joins, it takes the shortest way."""
    if "x1" in stretches:
        inner(network).streets.need_coordinates("A survey by coordinates")
    finder = _Finder(network)
    rows: list[tuple[int, int, float, bool]] = []
    problems: list[str | None] = []
    for number, row in enumerate(stretches.to_dict("records")):
        try:
            if pd.isna(row.get("u", row.get("x1"))) is True:
                raise _UnmatchedError("not in the links table")
            pieces = finder.by_nodes(row) if "u" in row else finder.by_points(row)
            if not np.isfinite(row["mean"]):
                raise _UnmatchedError("no measurements" if np.isnan(row["mean"]) else "a speed of zero")
            rows += [(number, *piece) for piece in pieces]
            problems.append(None)
        except _UnmatchedError as reason:
            problems.append(str(reason))
    stretch, edge, portion, to_end = np.array(rows).reshape(-1, 4).T
    return Matches(stretch.astype(np.int64), edge.astype(np.int64), portion, to_end, problems)


class _Finder:
    def __init__(self, network: Network) -> None:
        self.streets = streets = inner(network).streets
        self.weight = streets.length if np.isfinite(streets.length).all() else inner(network).times.mean

    @cached_property
    def _graph(self) -> Any:
        import networkx as nx

        order = np.argsort(-self.weight)  # Of parallel edges the shortest comes last, and stays.
        graph = nx.DiGraph()
        graph.add_weighted_edges_from(
            zip(
                self.streets.tail[order].tolist(),
                self.streets.head[order].tolist(),
                self.weight[order].tolist(),
                strict=True,
            )
        )
        return graph

    @cached_property
    def _by_text(self) -> dict[str, int | None]:
        nodes: dict[str, int | None] = {}
        for at, node_id in enumerate(self.streets.ids.tolist()):
            text = folded(str(node_id))
            nodes[text] = None if text in nodes else at
        return nodes

    def _node(self, node_id: Any) -> int:
        node = self.streets.node(node_id)
        if node is None and self.streets.ids.dtype == object:
            node = self._by_text.get(folded(str(node_id)))
        if node is None:
            raise _UnmatchedError("a node is not in the network")
        return node

    def _way(self, start: int, end: int) -> list[Piece] | None:
        import networkx as nx

        try:
            nodes = nx.bidirectional_dijkstra(self._graph, start, end)[1]
        except (nx.NetworkXNoPath, nx.NodeNotFound):
            return None
        return [
            (min(self.streets.between(*pair), key=self.weight.__getitem__), 1.0, True)
            for pair in pairwise(nodes)
        ]

    def _metres(self, pieces: list[Piece]) -> float:
        return float(sum(self.streets.length[edge] * portion for edge, portion, _ in pieces))

    def _checked(self, pieces: list[Piece] | None, beeline: float) -> list[Piece]:
        if pieces is None:
            raise _UnmatchedError("no street leads from its start to its end")
        if not pieces:
            raise _UnmatchedError("it starts where it ends")
        if self._metres(pieces) > _DETOUR * beeline + _DETOUR_ALLOWANCE:
            raise _UnmatchedError("only a long detour joins its ends")
        return pieces

    def by_nodes(self, row: dict[str, Any]) -> list[Piece]:
        streets = self.streets
        start, end = self._node(row["u"]), self._node(row["v"])
        edges = streets.between(start, end)
        if pd.notna(row["key"]):
            edges = [edge for edge in edges if str(streets.key[edge]) == str(row["key"])]
            if not edges:
                raise _UnmatchedError("no edge has its u, v and key")
        elif len(edges) > 1:
            edges = [edge for edge in edges if streets.key[edge] == row.get("link")]
            if len(edges) != 1:
                raise _UnmatchedError("parallel edges join its nodes, so it needs a key")
        if edges:
            return [(edges[0], 1.0, True)]
        if any(streets.edges["oneway"].iat[edge] for edge in streets.between(end, start)):
            raise _UnmatchedError("it runs against a one-way street")
        if np.isnan(self.weight).any():
            raise _UnmatchedError("no edge joins its nodes")
        beeline = float(great_circle(streets.x[start], streets.y[start], streets.x[end], streets.y[end]))
        return self._checked(self._way(start, end), beeline)

    def by_points(self, row: dict[str, Any]) -> list[Piece]:
        streets = self.streets
        start, end = (snap(streets, row[x], row[y], _SNAP) for x, y in (("x1", "y1"), ("x2", "y2")))
        if start is None or end is None:
            swapped = snap(streets, row["y1"], row["x1"], _SNAP) is not None
            raise _UnmatchedError(
                "latitude and longitude seem swapped"
                if swapped
                else f"an end is over {_SNAP:g} m from any street"
            )
        starts, ends = (
            list(zip(start.edges, start.fractions, strict=True)),
            list(zip(end.edges, end.fractions, strict=True)),
        )
        exits = (
            [(int(streets.head[edge]), [(edge, 1 - at, True)]) for edge, at in starts]
            if start.node is None
            else [(start.node, [])]
        )
        entries = (
            [(int(streets.tail[edge]), [(edge, at, False)]) for edge, at in ends]
            if end.node is None
            else [(end.node, [])]
        )
        options = [
            [(edge, to - at, False)]
            for edge, at in starts
            for other, to in ends
            if edge == other and at <= to
        ]
        for exit_node, first in exits:
            for entry_node, last in entries:
                if (middle := self._way(exit_node, entry_node)) is not None:
                    options.append([*first, *middle, *last])
        pieces = min(options, key=self._metres, default=None)
        if pieces is not None:
            pieces = [piece for piece in pieces if piece[1] == 1 or self._metres([piece]) >= _SLIVER]
        return self._checked(pieces, float(great_circle(row["x1"], row["y1"], row["x2"], row["y2"])))
