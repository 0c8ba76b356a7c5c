"""From the streets that a user has picked to a `Delay` on their edges."""

from __future__ import annotations

import math

import numpy as np
import pandas as pd
import shapely

from vrsp_geo.basics.arrays import Floats, Ints
from vrsp_geo.streets.edge_selection import Selection
from vrsp_geo.streets.streets import Streets
from vrsp_geo.times.delays.delay import Delay
from vrsp_geo.times.delays.durations import Lasting
from vrsp_geo.times.delays.shape_shares import Charges, shape_charges
from vrsp_geo.times.delays.street_shares import street_shares

_NAMES_SHOWN = 2


def delay_on(streets: Streets, part: Selection, usual_mean: Floats, chance: float, lasting: Lasting) -> Delay:
    """Return the delay on one street, one shape, or edges that were given together."""
    if part.shape is not None:
        charges = shape_charges(streets, part.edges, part.shape)
    else:  # Without lengths, the driving time tells how much of a street an edge is.
        sizes = (streets.length[part.edges], usual_mean[part.edges], np.ones(len(part.edges)))
        size = next(size for size in sizes if 0 < size.sum() < math.inf)
        charges = Charges(part.edges, street_shares(streets, part.edges, size))
    edge = np.union1d(charges.edges[charges.shares > 0], charges.waiting)
    along = pd.Series(charges.shares).groupby(charges.edges).sum().reindex(edge, fill_value=0).to_numpy(float)
    at_end, lines = np.isin(edge, charges.waiting).astype(float), _as_wkt(streets, part.edges)
    return Delay(_place_name(streets, part), chance, lasting, lines, edge, along, at_end)


def _as_wkt(streets: Streets, edges: Ints) -> str:
    if not streets.has_coordinates:
        return ""
    one_of_each_line = np.unique(streets.line[edges], return_index=True)[1]
    lines = shapely.multilinestrings(streets.lines(edges[one_of_each_line]))
    return str(shapely.to_wkt(shapely.line_merge(lines), rounding_precision=6))


def _place_name(streets: Streets, part: Selection) -> str:
    if part.name is not None:
        return part.name
    names = streets.edges["name"].take(part.edges).dropna().unique().tolist()
    named = " / ".join(names[:_NAMES_SHOWN]) + (" and others" if len(names) > _NAMES_SHOWN else "")
    if isinstance(part.shape, shapely.Point):
        spot = f"the spot {part.shape.y:.5f},{part.shape.x:.5f}"
        return f"{spot} on {named}" if named else spot
    if named:
        return f"a stretch of {named}"
    u, v, _ = streets.labels(part.edges[:1])[0]
    return f"the edge {u} → {v}" if len(part.edges) == 1 else f"a stretch of {len(part.edges):,} edges"
