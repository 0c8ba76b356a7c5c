"""How a stated delay is drawn, on a page and on paper: as a band beneath the routes."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import shapely

from vrsp_geo.basics.arrays import Floats
from vrsp_geo.times.delays.delay import Delay

DELAY_NAME, DELAY_COLOUR, DELAY_WIDTH = "Street with a what-if delay", "#f0b3c8", 20


class DelayBand(NamedTuple):
    """A delay's label, and the (lon, lat) of each of its lines."""

    label: str
    lines: list[Floats]


def delay_bands(delays: Sequence[Delay]) -> list[DelayBand]:
    """Return a band for each delay that was stated."""
    return [
        DelayBand(
            f"What-if: {delay.words}",
            list(map(shapely.get_coordinates, shapely.get_parts(shapely.from_wkt(delay.lines)))),
        )
        for delay in delays
        if delay.lines
    ]
