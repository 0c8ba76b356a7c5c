"""Finding a survey's stretches on the streets."""

from __future__ import annotations

from collections.abc import Hashable
from functools import cached_property
from typing import NamedTuple

import numpy as np
import pandas as pd

from vrsp_geo.basics.arrays import Floats, Objects
from vrsp_geo.network.network_data import NetworkData
from vrsp_geo.routing.locations.snapping import SnappedPoints, snap
from vrsp_geo.routing.path_pieces import STAY, PathPieces, fastest_paths, unrestricted_solver
from vrsp_geo.solvers.search.endpoints import EdgePath
from vrsp_geo.streets.geometry import great_circle
from vrsp_geo.streets.streets import Streets
from vrsp_geo.tables.values.cells import as_id, casefolded

_SNAP = 100.0  # metres from a coordinate to its street
_SLIVER = 5.0  # metres: less than this of a street at either end is taken for an error of position
_DETOUR = 2.5  # A stretch is at most so many times its beeline,
_DETOUR_ALLOWANCE = 300.0  # plus so many metres.


class _UnmatchedError(Exception):
    """The message is the reason, as the report shows it."""


class _StretchEnds(NamedTuple):
    """By stretch: its ends, or else the one edge that it is, or else its problem."""

    starts: SnappedPoints
    ends: SnappedPoints
    beeline: Floats
    edge: dict[int, int]
    problem: Objects


def locate_stretches(
    net: NetworkData, stretches: pd.DataFrame, *, fastest: bool = False
) -> tuple[PathPieces, Objects]:
    """Return the stretches' pieces, and the problem of each that has none.

    Between ends that no one edge joins, a stretch takes the shortest or `fastest` way, despite turn rules.
    """
    streets = net.streets
    weight = streets.length if np.isfinite(streets.length).all() and not fastest else net.usual.mean
    sought = (
        _by_points(streets, stretches) if "x1" in stretches else _NodeFinder(streets, weight).seek(stretches)
    )
    paths: list[EdgePath | None] = [None] * len(stretches)
    if (searched := sought.starts.found & sought.ends.found).any():
        paths = fastest_paths(unrestricted_solver(streets, weight), streets, sought.starts, sought.ends)
    for number, edge in sought.edge.items():
        paths[number] = STAY._replace(edges=np.array([edge], np.int32))
    pieces = PathPieces.of(paths)
    pieces = pieces.where((pieces.portion == 1) | (pieces.amounts(streets.length) >= _SLIVER))
    problem, mean = sought.problem, stretches["mean"].to_numpy(float)
    too_long = pieces.total(streets.length) > _DETOUR * sought.beeline + _DETOUR_ALLOWANCE
    for wrong, reason in (
        (~pieces.found, "no street leads from its start to its end"),
        (np.bincount(pieces.owner, minlength=len(paths)) == 0, "it starts where it ends"),
        (searched & too_long, "only a long detour joins its ends"),
        (np.isnan(mean), "no measurements"),
        (np.isinf(mean), "a speed of zero"),
    ):
        problem[wrong & pd.isna(problem)] = reason
    found = pd.isna(problem)
    return pieces.where(found[pieces.owner])._replace(found=found), problem


def _by_points(streets: Streets, stretches: pd.DataFrame) -> _StretchEnds:
    streets.need_coordinates("A survey by coordinates")
    x1, y1, x2, y2 = stretches[["x1", "y1", "x2", "y2"]].to_numpy(float).T
    starts, ends = snap(streets, x1, y1, _SNAP), snap(streets, x2, y2, _SNAP)
    problem, lost = np.full(len(x1), None), ~(starts.found & ends.found)
    problem[lost] = f"an end is over {_SNAP:g} m from any street"
    problem[lost & snap(streets, y1, x1, _SNAP).found] = "latitude and longitude seem swapped"
    problem[np.isnan(x1)] = "not in the links table"
    return _StretchEnds(starts, ends, great_circle(x1, y1, x2, y2), {}, problem)


class _NodeFinder:
    def __init__(self, streets: Streets, weight: Floats) -> None:
        self.streets, self.can_search = streets, not np.isnan(weight).any()

    def seek(self, stretches: pd.DataFrame) -> _StretchEnds:
        starts, ends = SnappedPoints.nowhere(len(stretches)), SnappedPoints.nowhere(len(stretches))
        edges, problem = {}, np.full(len(stretches), None)
        for number, row in enumerate(stretches.to_dict("records")):
            try:
                start, end = self._node(row["u"]), self._node(row["v"])
                if (edge := self._edge(start, end, row)) is None:
                    starts.node[number], ends.node[number] = start, end
                else:
                    edges[number] = edge
            except _UnmatchedError as reason:
                problem[number] = str(reason)
        x, y = self.streets.x, self.streets.y
        beeline = great_circle(x[starts.node], y[starts.node], x[ends.node], y[ends.node])
        return _StretchEnds(starts, ends, beeline, edges, problem)

    @cached_property
    def _by_text(self) -> dict[str, int | None]:
        nodes: dict[str, int | None] = {}
        for at, node_id in enumerate(self.streets.ids.tolist()):
            text = casefolded(str(as_id(node_id)))
            nodes[text] = None if text in nodes else at
        return nodes

    def _node(self, node_id: Hashable) -> int:
        if pd.isna(node_id) is True:
            raise _UnmatchedError("not in the links table")
        node = self.streets.node(node_id)
        if node is None and self.streets.ids.dtype == object:
            node = self._by_text.get(casefolded(str(node_id)))
        if node is None:
            raise _UnmatchedError("a node is not in the network")
        return node

    def _edge(self, start: int, end: int, row: dict[str, Hashable]) -> int | None:
        """Return the one edge that a row names, or None if a way must be searched for."""
        streets = self.streets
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
            return edges[0]
        if any(streets.edges["oneway"].iat[edge] for edge in streets.between(end, start)):
            raise _UnmatchedError("it runs against a one-way street")
        if not self.can_search:
            raise _UnmatchedError("no edge joins its nodes")
        return None
