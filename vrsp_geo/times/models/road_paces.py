"""Which of a response model's paces applies to each edge, and the speeds assumed for all other roads."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
import pandas as pd

from vrsp_geo.basics.arrays import Flags, Floats, Ints
from vrsp_geo.basics.connectivity import weak_components
from vrsp_geo.streets.geometry import LocalPlane
from vrsp_geo.streets.streets import Streets
from vrsp_geo.times.models.response_model import ROADS, ResponseModel

ASSUMED = len(ROADS)
CELL_SIDES = (600, 150)  # metres

_MAIN, _TERTIARY, _RESIDENTIAL = range(ASSUMED)
_ROAD_CLASSES = {  # the pace in town; and out of town, the km/h without a limit and at most
    "motorway": (ASSUMED, 100, 100),
    "motorway_link": (ASSUMED, 55, 65),
    "trunk": (_MAIN, 80, 90),
    "primary": (_MAIN, 70, 80),
    "secondary": (_MAIN, 65, 75),
    "tertiary": (_TERTIARY, 55, 65),
    **dict.fromkeys(("trunk_link", "primary_link", "secondary_link"), (_MAIN, 50, 60)),
    **dict.fromkeys(("tertiary_link", "busway"), (_TERTIARY, 50, 55)),
    "unclassified": (_RESIDENTIAL, 45, 55),
    "residential": (_RESIDENTIAL, 0, 0),
    "living_street": (ASSUMED, 20, 25),
    "service": (ASSUMED, 20, 30),
    "track": (ASSUMED, 15, 20),
    **dict.fromkeys(("pedestrian", "footway", "path", "cycleway", "bridleway"), (ASSUMED, 10, 10)),
    "other": (_RESIDENTIAL, 45, 80),
}
_TOWN_SPEEDS = np.array([55.0, 48.0, 38.0, 0.0])  # km/h: roughly what the paces come to
_TOWN_LIMIT = 65.0  # km/h: 40 mph still counts as in town
_TOWN_BLOCK = 500.0  # metres between side streets
_OF_LIMIT = 0.9  # the share of the limit that a heavy vehicle averages on an open road
_OVER_LIMIT = 25.0  # km/h: in town, the most by which it exceeds the limit


class EdgePaces(NamedTuple):
    """By edge: the place of its pace in `ROADS`, or `ASSUMED`; and the seconds per km assumed for those."""

    road: Ints
    assumed: Floats

    def under(self, model: ResponseModel) -> Floats:
        """Return each edge's median seconds per metre, apart from its period and neighbourhood."""
        fitted = np.array([*(model.paces[road] for road in ROADS), np.nan])[self.road]
        return np.where(self.road == ASSUMED, self.assumed * model.other_roads, fitted) / 1000


def edge_paces(streets: Streets) -> EdgePaces:
    """Tell the streets that are like those of a city's log from the rest."""
    road, usual, most = (
        streets.by_class({name: row[at] for name, row in _ROAD_CLASSES.items()}) for at in range(3)
    )
    limit = streets.edges["maxspeed"].to_numpy()
    town = _TOWN_SPEEDS[road.astype(int)]
    open_speed = np.where(np.isnan(limit), usual, np.minimum(_OF_LIMIT * limit, most))
    out_of_town = (limit > _TOWN_LIMIT) | (np.isnan(limit) & _in_long_block(streets, road != ASSUMED))
    follows_limit = (road == ASSUMED) | (out_of_town & (open_speed > town))
    speed = np.where(follows_limit, open_speed, np.fmin(town, limit + _OVER_LIMIT))
    speed = np.fmin(speed, streets.edges["surface_speed"].to_numpy())
    assumed = follows_limit | (speed < town)
    return EdgePaces(np.where(assumed, ASSUMED, road).astype(np.int64), 3600 / speed)


def _in_long_block(streets: Streets, public: Flags) -> Flags:
    """Flag the edges that lie far between junctions with other public streets."""
    lines, size = streets.line_edge[public[streets.line_edge]], len(streets.nodes)
    ends = np.concatenate((streets.tail[lines], streets.head[lines]))
    plain = np.bincount(ends, minlength=size)[ends] == 2
    # Lines are joined through the nodes at which a street only goes on.
    line = size + np.tile(np.arange(len(lines)), 2)
    block = weak_components(ends[plain], line[plain], size + len(lines))[size:]
    long = np.zeros(len(streets.line_edge), bool)
    long[streets.line[lines]] = np.bincount(block, streets.length[lines])[block] > _TOWN_BLOCK
    return long[streets.line]


def cell_keys(side: Ints | int, column: Ints, row: Ints) -> Ints:
    """Return one number for each square."""
    return (np.asarray(side, np.int64) << 44) + ((column + (1 << 21)) << 22) + row + (1 << 21)


def grid_cells(streets: Streets, centre: tuple[float, ...], side: int) -> tuple[Ints, Ints]:
    """Return the column and the row of the square that holds the middle of each edge."""
    x, y = LocalPlane.around(*centre).flat(streets.x, streets.y)
    column, row = (
        np.floor((axis[streets.tail] + axis[streets.head]) / 2 / side).astype(np.int64) for axis in (x, y)
    )
    return column, row


def neighbourhood_factors(streets: Streets, model: ResponseModel) -> Floats:
    """Return the factor that the model's squares put on each edge."""
    factors = np.ones(len(streets.tail))
    if model.cells and streets.has_coordinates:
        table = np.array(model.cells)
        known = pd.Index(cell_keys(*table[:, :3].astype(np.int64).T))
        for side in {cell[0] for cell in model.cells}:
            at = known.get_indexer(cell_keys(side, *grid_cells(streets, model.centre, side)))
            factors *= np.append(table[:, 3], 1.0)[at]
    return factors
