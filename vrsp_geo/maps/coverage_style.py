"""How a coverage, a change or a siting looks, on a screen and on paper alike."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
import shapely

from vrsp_geo.analysis.covering.calls.street_pieces import DrawnStreets
from vrsp_geo.analysis.covering.coverage_data import CoverageData
from vrsp_geo.analysis.covering.results.coverage_results import Coverage, CoverageChange
from vrsp_geo.analysis.point_sets import PointSet
from vrsp_geo.analysis.siting.siting_result import Siting
from vrsp_geo.basics.arrays import Floats, Ints
from vrsp_geo.basics.errors import InputError
from vrsp_geo.basics.internals import inner
from vrsp_geo.basics.units import format_duration
from vrsp_geo.maps.colours import BLUE, GREEN, INK, ORANGE, PURPLE, SKY, VERMILION
from vrsp_geo.maps.leaflet.street_layer import CLOSED, StreetStyle, closed_lines, extent
from vrsp_geo.network.network import Network

CoverageResult = Coverage | CoverageChange | Siting
MAP_CELLS = 250_000  # in the raster from which districts and time bands are drawn
DISTRICT_BORDER = StreetStyle("Border of a first-due district", INK, 1)

NEW = "+"  # the sign of a station that is added

_PALE = "#bfc3c8"
_LATER = (1.5, 2.0)  # deadlines, at which late streets change colour
_SHORTEST_ID = 3  # characters that fit on a pin
_CHANGE_STYLES = (
    StreetStyle("Covered neither before nor after", _PALE, 1.3),
    StreetStyle("Still covered", SKY, 1.8),
    StreetStyle("Likelier in time, but not covered", "#a6d854", 2.2),
    StreetStyle("Less likely in time", ORANGE, 2.2),
    StreetStyle("Newly covered", GREEN, 3.2),
    StreetStyle("No longer covered", VERMILION, 3.2),
)
_NOTICEABLE = 0.05  # a change of chance


class StationMarker(NamedTuple):
    """A station. `label` is what to write beside it: nothing if the pin's `sign` is its whole id."""

    lon: float
    lat: float
    sign: str
    label: str
    name: str


class CoverageDrawing(NamedTuple):
    """One coverage, or one before and one after. Piece i of the streets is in ``styles[style[i]]``."""

    coverages: list[CoverageData]
    styles: list[StreetStyle]
    style: Ints

    @classmethod
    def of(cls, result: CoverageResult, error_start: str) -> CoverageDrawing:
        result = (result.change or result.after) if isinstance(result, Siting) else result
        if isinstance(result, CoverageChange):
            coverages, (styles, style) = list(inner(result)), _by_change(*inner(result))
        elif isinstance(result, Coverage):
            coverages, (styles, style) = [inner(result)], _by_status(inner(result))
        else:
            found = type(result).__name__
            raise InputError(f"{error_start} a Coverage, a CoverageChange or a Siting, not a {found}.")
        coverages[-1].net.streets.need_coordinates("A map")
        closed = closed_lines(Network(coverages[-1].net))[coverages[-1].calls.pieces.line]
        return cls(coverages, [*styles, CLOSED], np.where(closed, len(styles), style))

    def lines(self) -> DrawnStreets:
        """Return what to draw. A long line is cut where its colour or its station changes."""
        pieces = self.latest.calls.pieces
        return pieces.for_drawing(self.style, self.latest.ranks.station[pieces.place, 0])

    @property
    def latest(self) -> CoverageData:
        return self.coverages[-1]

    @property
    def key(self) -> list[StreetStyle]:
        """The styles in use, the topmost first."""
        return [self.styles[at] for at in np.unique(self.style)[::-1]]

    @property
    def bounds(self) -> Floats:
        """Around the stations, what they reach in time, and all that is counted."""
        latest = self.latest
        streets, demand = latest.net.streets, latest.calls.points
        limit = np.inf if demand is None else latest.deadline
        is_near = np.any([one.piece_rows["fastest"] <= limit for one in self.coverages], axis=0)
        near = latest.calls.pieces.line[is_near]
        box = shapely.box(*extent(streets, streets.line_edge[near] if len(near) else streets.line_edge))
        points = [box, *(shapely.Point(marker.lon, marker.lat) for marker in self.markers)]
        if demand is not None:
            on_map = latest.demand_rows[0]["station"].notna().to_numpy()
            points.append(shapely.multipoints(np.column_stack((latest.calls.x, latest.calls.y))[on_map]))
        return np.asarray(shapely.total_bounds(points))

    @property
    def markers(self) -> list[StationMarker]:
        return station_markers(self.coverages[0].stations, self.latest.stations)


def station_markers(before: PointSet, after: PointSet) -> list[StationMarker]:
    """Return the pins of all stations, those that were added or removed included."""
    old, new = (
        {(one.x.item(at), one.y.item(at)): at for at in np.flatnonzero(one.found).tolist()}
        for one in (before, after)
    )
    old_names, names, short_names, is_site = before.names, after.names, after.short_names, after.is_new_site
    markers = []
    for point, at in (old | new).items():
        if point not in new:
            words = f"{old_names[at]} (removed)"
            markers.append(StationMarker(*point, "×", words, words))
        elif is_site[at]:
            markers.append(StationMarker(*point, NEW, short_names[at], names[at]))
        elif point not in old:
            markers.append(StationMarker(*point, NEW, f"{names[at]} (new)", names[at]))
        else:
            sign, label = (names[at], "") if len(names[at]) <= _SHORTEST_ID else ("●", names[at])
            markers.append(StationMarker(*point, sign, label, names[at]))
    return markers


def describe_chances(chance: Floats, starts: Ints) -> list[str]:
    """Put the least chance of each drawn line in words: rounded down, and never as a certainty."""
    least = np.floor(100 * np.minimum.reduceat(chance, starts)).clip(max=99)
    return [f"in time at least {percent:.0f}% of calls" for percent in least.tolist()]


def _by_status(cover: CoverageData) -> tuple[list[StreetStyle], Ints]:
    rows, (late, later) = cover.piece_rows, (format_duration(at * cover.deadline) for at in _LATER)
    styles = [
        StreetStyle("Unreachable", _PALE, 1.2),
        StreetStyle(f"Late on average: over {later}", "#5b2a6e", 1.8),
        StreetStyle(f"Late on average: up to {later}", PURPLE, 1.8),
        StreetStyle(f"Late on average: up to {late}", VERMILION, 1.8),
        StreetStyle("In time on average, but not reliably", ORANGE, 2.4),
        StreetStyle("Covered", SKY, 2.0),
        StreetStyle("Covered, also by a second station", BLUE, 2.0),
    ]
    lateness = np.searchsorted(_LATER, rows["fastest"].fillna(0) / cover.deadline)
    return styles, np.choose(rows["status"].cat.codes.to_numpy(), [6, 5, 4, 3 - lateness, 0])


def _by_change(before: CoverageData, after: CoverageData) -> tuple[list[StreetStyle], Ints]:
    was, now = (one.piece_rows["covered"].to_numpy() for one in (before, after))
    rise = after.piece_rows["chance"].to_numpy() - before.piece_rows["chance"].to_numpy()
    cases = [was & ~now, now & ~was, now, rise >= _NOTICEABLE, rise <= -_NOTICEABLE]
    return list(_CHANGE_STYLES), np.select(cases, [5, 4, 1, 2, 3], 0)
