"""What to call a spot on the streets."""

from __future__ import annotations

import numpy as np

from vrsp_geo.basics.arrays import Ints
from vrsp_geo.network.streets import Streets
from vrsp_geo.routing.snapping import Spots, ends_at


def street_names(streets: Streets, edges: Ints) -> str | None:
    """Return the names of the edges that meet at a spot, two at most; None if they have none."""
    names = streets.edges["name"].cat
    codes = dict.fromkeys(names.codes.to_numpy()[edges].tolist())
    return " / ".join([str(names.categories[code]) for code in codes if code >= 0][:2]) or None


def node_name(streets: Streets, node: int) -> str | None:
    """Return the street or the corner at which a node lies."""
    return street_names(streets, np.array([*streets.out_of(node), *streets.into(node)], int))


def name_codes(streets: Streets, spots: Spots) -> Ints:
    """Return the category of a street's name for each spot; -1 where there is none."""
    ends, found = ends_at(streets, spots, leaving=False), np.full(len(spots.line), -1)
    owner = np.arange(len(found)).repeat(np.diff(ends.first))
    np.maximum.at(found, owner, streets.edges["name"].cat.codes.to_numpy()[ends.edge])
    return found
