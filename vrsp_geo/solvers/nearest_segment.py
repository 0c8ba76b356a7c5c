"""Straight segments in a grid of square cells, and the search for the one nearest to a point."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from vrsp_geo.basics.arrays import Floats, Ints, offsets
from vrsp_geo.solvers.jit import inline, kernel

_SMALLEST_CELL = 60.0  # metres


class SegmentGrid(NamedTuple):
    """Cell c holds the segments ``member[first[c]:first[c + 1]]``. All figures are in metres."""

    ends: Floats  # by segment: x and y of its start, and of its end
    line: Ints  # by segment
    before: Floats  # by segment: the length of its line up to its start
    first: Ints
    member: Ints
    left: float
    bottom: float
    side: float
    columns: int
    rows: int


class SnapPenalties(NamedTuple):
    """A line further than ``on`` from a point counts as ``extra + factor × distance`` away, by its kind."""

    kind: Ints  # by line
    on: Floats
    extra: Floats
    factor: Floats


def build_grid(ends: Floats, line: Ints, before: Floats) -> SegmentGrid:
    """Sort segments into cells, about one cell for each segment."""
    left, bottom = (min(ends[:, axis].min(), ends[:, axis + 2].min()).item() for axis in (0, 1))
    width, height = (max(ends[:, axis].max(), ends[:, axis + 2].max()).item() for axis in (0, 1))
    width, height = width - left, height - bottom
    side = max(_SMALLEST_CELL, math.sqrt(width * height / len(line)), (width + height) / len(line) / 8)
    columns, rows = int(width / side) + 1, int(height / side) + 1
    counts, nothing = np.zeros(columns * rows, np.int32), np.empty(0, np.int32)
    grid = SegmentGrid(
        ends, np.asarray(line, np.int32), before, nothing, nothing, left, bottom, side, columns, rows
    )
    _enter_segments(grid, counts)
    first = offsets(counts)
    grid = grid._replace(first=first, member=np.empty(first[-1], np.int32))
    _enter_segments(grid, first[:-1].copy())
    return grid


@kernel
def _enter_segments(grid: SegmentGrid, cursor: Ints) -> None:
    """Count each cell's segments, and list them if the grid has room for its members."""
    for segment in range(len(grid.line)):
        x = (grid.ends[segment, 0] - grid.left) / grid.side
        y = (grid.ends[segment, 1] - grid.bottom) / grid.side
        dx = (grid.ends[segment, 2] - grid.ends[segment, 0]) / grid.side
        dy = (grid.ends[segment, 3] - grid.ends[segment, 1]) / grid.side
        # A part of a segment that is no longer than a cell lies in the cells of its box's four corners.
        parts = int(max(abs(dx), abs(dy))) + 1
        for part in range(parts):
            west, east = _cell_range(x + dx * part / parts, x + dx * (part + 1) / parts, grid.columns)
            south, north = _cell_range(y + dy * part / parts, y + dy * (part + 1) / parts, grid.rows)
            for row in range(south, north + 1):
                for cell in range(row * grid.columns + west, row * grid.columns + east + 1):
                    if len(grid.member):
                        grid.member[cursor[cell]] = segment
                    cursor[cell] += 1


@inline
def _cell_range(one: float, other: float, cells: int) -> tuple[int, int]:
    return min(int(min(one, other)), cells - 1), min(int(max(one, other)), cells - 1)


@inline
def project(grid: SegmentGrid, segment: int, x: float, y: float) -> tuple[float, float]:
    """Return a point's distance from a segment, and how far along the segment's line its foot lies."""
    x, y = x - grid.ends[segment, 0], y - grid.ends[segment, 1]
    dx, dy = grid.ends[segment, 2] - grid.ends[segment, 0], grid.ends[segment, 3] - grid.ends[segment, 1]
    square = dx * dx + dy * dy
    share = min(max((x * dx + y * dy) / square, 0.0), 1.0) if square > 0 else 0.0
    x, y = x - share * dx, y - share * dy
    return math.sqrt(x * x + y * y), grid.before[segment] + share * math.sqrt(square)


@inline
def cells_around(grid: SegmentGrid, x: float, y: float, reach: float) -> tuple[int, int, int, int]:
    """Return the first and last column, and the first and last row, within reach of a point."""
    x, y, reach = (x - grid.left) / grid.side, (y - grid.bottom) / grid.side, reach / grid.side
    return (
        int(min(max(x - reach, 0.0), grid.columns)),
        math.floor(max(min(x + reach, grid.columns - 1.0), -1.0)),
        int(min(max(y - reach, 0.0), grid.rows)),
        math.floor(max(min(y + reach, grid.rows - 1.0), -1.0)),
    )


@kernel
def nearest(
    grid: SegmentGrid, penalties: SnapPenalties, points: Floats, within: float, found: Floats
) -> None:
    """Give each point its preferred line within so many metres, its distance, and the metres along it."""
    for i in range(len(points)):
        x, y = points[i, 0], points[i, 1]
        found[i, 0], found[i, 1], found[i, 2] = -1.0, np.nan, np.nan
        least, reach = np.inf, min(grid.side / 2, within)
        while np.isfinite(x + y):
            west, east, south, north = cells_around(grid, x, y, reach)
            for row in range(south, north + 1 if west <= east else south):
                cell = row * grid.columns
                for at in range(grid.first[cell + west], grid.first[cell + east + 1]):
                    line = grid.line[grid.member[at]]
                    distance, along = project(grid, grid.member[at], x, y)
                    kind, cost = penalties.kind[line], distance
                    if distance > penalties.on[kind]:
                        cost = penalties.extra[kind] + penalties.factor[kind] * distance
                    if distance <= within and (cost < least or (cost == least and line < found[i, 0])):
                        least, found[i, 0], found[i, 1], found[i, 2] = cost, line, distance, along
            if reach >= min(least, within):  # No line costs less than its distance.
                break
            reach = min(least, 3 * reach, within)
