"""How a coverage, a change or a siting looks, on a screen and on paper alike."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np
import shapely

from vrsp_geo.analysis.covering.reach import Reach
from vrsp_geo.analysis.covering.results import Coverage, CoverageChange
from vrsp_geo.analysis.siting.result import Siting
from vrsp_geo.basics.access import inner
from vrsp_geo.basics.arrays import Floats, Ints
from vrsp_geo.basics.errors import InputError
from vrsp_geo.basics.units import format_duration
from vrsp_geo.maps.colours import BLUE, GREEN, ORANGE, PURPLE, SKY, VERMILION
from vrsp_geo.maps.street_layer import CLOSED, Style, closed_lines, extent
from vrsp_geo.network.network import Network

Study = Coverage | CoverageChange | Siting

_PALE = "#bfc3c8"
_LATER = (1.5, 2.0)  # deadlines, at which late streets change colour
_SHORTEST_ID = 3  # characters that fit on a pin
_CHANGE_STYLES = (
    Style("Covered neither before nor after", _PALE, 1.3),
    Style("Still covered", SKY, 1.8),
    Style("Likelier in time, but not covered", "#a6d854", 2.2),
    Style("Less likely in time", ORANGE, 2.2),
    Style("Newly covered", GREEN, 3.2),
    Style("No longer covered", VERMILION, 3.2),
)
_NOTICEABLE = 0.05  # a change of chance


class Mark(NamedTuple):
    """A station. `label` is what to write beside it: nothing if the pin's `sign` is its whole id."""

    lon: float
    lat: float
    sign: str
    label: str
    name: str


class Drawing(NamedTuple):
    """Line i is drawn in ``styles[style[i]]``. `shown` is a coverage, or one before and one after."""

    shown: list[Reach]
    styles: list[Style]
    style: Ints

    @classmethod
    def of(cls, result: Any, who: str) -> Drawing:
        result = (result.change or result.after) if isinstance(result, Siting) else result
        if isinstance(result, CoverageChange):
            shown, (styles, style) = list(inner(result)), _by_change(*inner(result))
        elif isinstance(result, Coverage):
            shown, (styles, style) = [inner(result)], _by_status(inner(result))
        else:
            raise InputError(
                f"{who} a Coverage, a CoverageChange or a Siting, not a {type(result).__name__}."
            )
        shown[-1].parts.streets.need_coordinates("A map")
        closed = closed_lines(Network(shown[-1].parts))
        return cls(shown, [*styles, CLOSED], np.where(closed, len(styles), style))

    @property
    def key(self) -> list[Style]:
        """The styles in use, the topmost first."""
        return [self.styles[at] for at in np.unique(self.style)[::-1]]

    @property
    def bounds(self) -> Floats:
        """Around the stations, what they reach in time, and all that is counted."""
        latest = self.shown[-1]
        streets, demand = latest.parts.streets, latest.calls.demand
        limit = np.inf if demand is None else latest.deadline
        near = np.any([one.street_rows["fastest"] <= limit for one in self.shown], axis=0)
        west, south, east, north = extent(
            streets, streets.line_edge[near] if near.any() else streets.line_edge
        )
        points = [shapely.box(west, south, east, north), *(shapely.Point(mark[:2]) for mark in self.marks)]
        if demand is not None:
            on_map = latest.judged[0]["station"].notna().to_numpy()
            points.append(shapely.multipoints(np.column_stack((latest.calls.x, latest.calls.y))[on_map]))
        return np.asarray(shapely.total_bounds(points))

    @property
    def marks(self) -> list[Mark]:
        old, new = (
            {(site.x, site.y): str(site.id) for site in one.stations.table()[one.stations.found].itertuples()}
            for one in (self.shown[0], self.shown[-1])
        )
        marks = []
        for point, name in (old | new).items():
            if point in old and point in new:
                short = len(name) <= _SHORTEST_ID
                marks.append(Mark(*point, name if short else "●", "" if short else name, name))
            else:
                sign, words = ("+", f"{name} (new)") if point in new else ("×", f"{name} (removed)")
                marks.append(Mark(*point, sign, words, words))
        return marks


def _by_status(reach: Reach) -> tuple[list[Style], Ints]:
    rows, (late, later) = reach.street_rows, (format_duration(at * reach.deadline) for at in _LATER)
    styles = [
        Style("Unreachable", _PALE, 1.2),
        Style(f"Late on average: over {later}", "#5b2a6e", 1.8),
        Style(f"Late on average: up to {later}", PURPLE, 1.8),
        Style(f"Late on average: up to {late}", VERMILION, 1.8),
        Style("In time on average, but not reliably", ORANGE, 2.4),
        Style("Covered", SKY, 2.0),
        Style("Covered by two stations", BLUE, 2.0),
    ]
    lateness = np.searchsorted(_LATER, rows["fastest"].fillna(0) / reach.deadline)
    return styles, np.choose(rows["status"].cat.codes.to_numpy(), [6, 5, 4, 3 - lateness, 0])


def _by_change(before: Reach, after: Reach) -> tuple[list[Style], Ints]:
    was, now = (one.street_rows["covered"].to_numpy() for one in (before, after))
    rise = (after.street_rows["chance"] - before.street_rows["chance"]).to_numpy()
    cases = [was & ~now, now & ~was, now, rise >= _NOTICEABLE, rise <= -_NOTICEABLE]
    return list(_CHANGE_STYLES), np.select(cases, [5, 4, 1, 2, 3], 0)
