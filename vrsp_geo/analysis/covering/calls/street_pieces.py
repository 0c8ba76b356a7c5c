"""Where on the streets a coverage is judged: at a short line's middle, and all along a long one."""

from __future__ import annotations

from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd
import shapely

from vrsp_geo.basics.arrays import Floats, Ints, Objects, offsets
from vrsp_geo.routing.locations.snap_penalties import is_defect
from vrsp_geo.routing.locations.snapping import SnappedPoints
from vrsp_geo.routing.locations.stops import Locator
from vrsp_geo.streets.streets import Streets

_LONG, _PIECE = 100.0, 50.0  # metres
_MOST_PIECES = 500_000  # of long lines. Beyond that, pieces get longer.


class DrawnStreets(NamedTuple):
    """Edges of some streets that serve only for drawing, each with the first of the pieces that it shows."""

    streets: Streets
    edges: Ints
    piece: Ints


class StreetPieces(NamedTuple):
    """Line i is cut into equal pieces, from ``first[i]`` up to ``first[i + 1]``. Each has its `place`.

    The places are the middles of all lines, and after them the middles of the long lines' pieces.
    """

    streets: Streets
    first: Ints
    line: Ints
    place: Ints

    @classmethod
    def of(cls, streets: Streets) -> StreetPieces:
        metres = np.nan_to_num(streets.length[streets.line_edge])
        is_long = metres > _LONG
        step = max(_PIECE, metres[is_long].sum() / _MOST_PIECES)
        count = np.where(is_long, np.ceil(metres / step), 1).astype(np.int64)
        line = np.arange(len(count)).repeat(count)
        is_cut = count[line] > 1
        return cls(streets, offsets(count), line, np.where(is_cut, len(count) + np.cumsum(is_cut) - 1, line))

    @property
    def place_count(self) -> int:
        return max(len(self.first) - 1, int(self.place.max()) + 1)

    @property
    def metres(self) -> Floats:
        """By piece. Where the streets have no lengths, each line counts as 1."""
        metres = (self.streets.length[self.streets.line_edge] / np.diff(self.first))[self.line]
        return np.asarray(metres if metres.sum() > 0 else 1 / np.diff(self.first)[self.line])

    def place_at(self, line: Ints, fraction: Floats) -> Ints:
        """Return the place that stands for each position along a line."""
        count = np.diff(self.first)[line]
        return np.asarray(
            self.place[self.first[line] + np.minimum((fraction * count).astype(int), count - 1)]
        )

    def along_lines(self, by_place: Floats) -> Floats:
        """Return the average of a figure along each line."""
        return np.asarray(np.add.reduceat(by_place[self.place], self.first[:-1]) / np.diff(self.first))

    def middles(self) -> tuple[Floats, Floats]:
        """Return each piece's longitude and latitude."""
        x, y = (axis[self.line] for axis in self.streets.middles)
        if self.streets.has_coordinates and len(cut := self._cut):
            x[cut], y[cut] = self._points(cut, 0.5).T
        return x, y

    def shapes(self, pieces: Ints) -> Objects:
        """Return some pieces as lines in degrees."""
        shapes = self.streets.lines(self.streets.line_edge[self.line[pieces]])
        if (is_cut := self.place[pieces] >= len(self.first) - 1).any():
            corners = [self._points(pieces[is_cut], share) for share in (0, 0.5, 1)]
            shapes[is_cut] = shapely.linestrings(np.stack(corners, axis=1))
        return shapes

    def for_drawing(self, *looks: Ints) -> DrawnStreets:
        """Return the lines, with those cut into their pieces along which any of the `looks` changes."""
        streets = self.streets
        changes = np.any([look != look[self.first[self.line]] for look in looks], axis=0)
        is_cut = (np.bincount(self.line, changes) > 0)[self.line]
        starts = np.flatnonzero(is_cut | (np.diff(self.line, prepend=-1) != 0))
        edges, cut = streets.line_edge[self.line[starts]], np.flatnonzero(is_cut)
        if not len(cut):
            return DrawnStreets(streets, edges, starts)
        # Each piece becomes a further edge, which leads on to the next by a further node.
        whole, new_node = streets.line_edge[self.line[cut]], len(streets.nodes) + np.arange(len(cut))
        tail = np.where(cut == self.first[self.line[cut]], streets.tail[whole], new_node - 1)
        head = np.where(cut + 1 == self.first[self.line[cut] + 1], streets.head[whole], new_node)
        edges[is_cut[starts]] = len(streets.tail) + np.arange(len(cut))
        shapes = np.full(len(streets.tail), None) if streets.shapes is None else streets.shapes
        extended = replace(
            streets,
            nodes=pd.concat([streets.nodes, streets.nodes.take(streets.tail[whole])]),
            edges=pd.concat([streets.edges, streets.edges.take(whole)]),
            tail=np.append(streets.tail, tail).astype(streets.tail.dtype),
            head=np.append(streets.head, head).astype(streets.head.dtype),
            shapes=np.append(shapes, self.shapes(cut)),
        )
        return DrawnStreets(extended, edges, starts)

    def places(self, locator: Locator) -> SnappedPoints:
        """Return where all the places lie. On a stub, that is where an address there would."""
        cut = self._cut
        pieces = SnappedPoints.along(self.line[cut], self._fractions(cut, 0.5))
        if self.streets.has_coordinates and (stray := is_defect(locator.penalties)[self.line[cut]]).any():
            pieces.put(stray, locator.snap(*self._points(cut[stray], 0.5).T))
        return line_middles(locator).followed_by(pieces)

    @property
    def _cut(self) -> Ints:
        return np.flatnonzero(self.place >= len(self.first) - 1)

    def _fractions(self, pieces: Ints, share: float) -> Floats:
        line = self.line[pieces]
        return np.asarray((pieces - self.first[line] + share) / np.diff(self.first)[line])

    def _points(self, pieces: Ints, share: float) -> Floats:
        """Return the (lon, lat) at a share of the way along each of some pieces."""
        lines, line = np.unique(self.line[pieces], return_inverse=True)
        flat = self.streets.lines(self.streets.line_edge[lines], flat=True)[line]
        points = shapely.line_interpolate_point(flat, self._fractions(pieces, share), normalized=True)
        return np.asarray(shapely.get_coordinates(self.streets.plane.restore(points)))


def line_middles(locator: Locator) -> SnappedPoints:
    """Return the middle of each line. That of a stub lies where an address there would."""
    streets, count = locator.streets, len(locator.streets.line_edge)
    middles = SnappedPoints.along(np.arange(count), np.full(count, 0.5))
    if streets.has_coordinates and len(stray := np.flatnonzero(is_defect(locator.penalties))):
        middles.put(stray, locator.snap(*(axis[stray] for axis in streets.middles)))
    return middles
