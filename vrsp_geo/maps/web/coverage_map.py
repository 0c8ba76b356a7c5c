"""The map of a coverage, or of a change in it."""

from __future__ import annotations

from functools import partial
from itertools import repeat

import folium
import numpy as np
import pandas as pd

from vrsp_geo.analysis.covering.coverage_data import CoverageData
from vrsp_geo.analysis.covering.results.coverage_results import Coverage
from vrsp_geo.analysis.covering.results.district_polygons import coverage_raster, districts, time_bands
from vrsp_geo.basics.arrays import Ints
from vrsp_geo.basics.display import html_table, page_text, printout_of
from vrsp_geo.basics.units import format_chance, format_duration
from vrsp_geo.maps.colours import BLUE, INK, VERMILION
from vrsp_geo.maps.coverage_style import (
    DISTRICT_BORDER,
    MAP_CELLS,
    NEW,
    CoverageDrawing,
    CoverageResult,
    describe_chances,
)
from vrsp_geo.maps.isochrone_style import IsochroneDrawing
from vrsp_geo.maps.leaflet.page import MapPage, dot, pin
from vrsp_geo.maps.leaflet.panel import fold, legend, paragraph, paragraphs, sources_fold
from vrsp_geo.maps.leaflet.polygon_layer import add_shapes
from vrsp_geo.maps.leaflet.street_layer import add_streets, street_data
from vrsp_geo.maps.web.isochrone_map import isochrone_map

_MOST_POINTS, _MOST_SHOWN_AT_FIRST = 3000, 200
_BANDS = {0.75: "#21918c", 1.0: "#5ec962", 1.5: "#fde725", 2.0: "#fca50a"}  # by deadlines


def coverage_map(result: CoverageResult | pd.DataFrame, *, tiles: str | None = None) -> folium.Map:
    """Draw how surely each street is reached, with the stations, their districts, and bands of time.

    Parameters
    ----------
    result
        From `coverage`; or from `Coverage.compare` or `site_stations`, to draw what was lost and gained.
        Or from `isochrones`, to draw those.
    tiles
        As for `route_map`.

    Examples
    --------
    >>> import vrsp_geo as vg
    >>> router = vg.Router(vg.add_response_times(vg.datasets.helsinki()))
    >>> vg.coverage_map(vg.coverage(router, "fire_station", deadline="4min")).save("coverage.html")
    """
    if isinstance(result, pd.DataFrame):
        return isochrone_map(IsochroneDrawing.of(result), tiles)
    drawing = CoverageDrawing.of(result, "coverage_map draws")
    latest, (title, header, rows, notes) = drawing.latest, printout_of(result)
    streets, demand = latest.net.streets, (result if isinstance(result, Coverage) else result.after).demand
    limits = np.array(list(_BANDS)) * latest.deadline
    names = [f"Within {format_duration(limit)}" for limit in limits]
    bands_note = (
        f"The layer 'Time bands' shows how soon {100 * latest.probability:g}% of trips arrive. Switch "
        "it on at "
        "the top right of the map."
    )
    is_cut = demand is not None and len(demand) > _MOST_POINTS
    cut = [f"The layer of demand has the first {_MOST_POINTS:,} points."] if is_cut else []
    panel = [
        paragraphs(notes[:1], "lead"),
        legend([*drawing.key, DISTRICT_BORDER]),
        html_table(header, rows),
        fold(
            "Bands of time", paragraph(bands_note, "small") + legend(zip(names, _BANDS.values(), repeat(12)))
        ),
        sources_fold(latest.net, [*notes[1:], *cut]),
    ]
    page = MapPage(title, panel, drawing.bounds.tolist(), streets.summary.credit).with_tiles(tiles)
    drawn = drawing.lines()
    first_due = latest.ranks.station[latest.calls.pieces.place[drawn.piece], 0]
    describe, style = partial(_describe, drawing.coverages, drawn.piece), drawing.style[drawn.piece]
    add_streets(
        page,
        streets,
        street_data(drawn.streets, drawn.edges, style, drawing.styles, describe, part=first_due),
    )
    raster = coverage_raster(latest, MAP_CELLS)
    bands = time_bands(latest, raster, limits)
    fills = [{"stroke": False, "fillColor": colour, "fillOpacity": 1} for colour in _BANDS.values()]
    add_shapes(page, "Time bands", bands[::-1], fills[::-1], raster.side, show=False)
    outlines = [{"color": INK, "weight": 1, "fill": False}] * len(latest.stations)
    add_shapes(page, "Districts", districts(latest, raster), outlines, raster.side, show=True)
    if demand is not None:
        _add_demand(page, demand)
    layer = folium.FeatureGroup("Stations").add_to(page)
    for marker in drawing.markers:
        pin(
            layer,
            marker.lon,
            marker.lat,
            marker.sign,
            marker.name if marker.sign == NEW else f"Station {marker.name}",
            marker.label,
        )
    return page


def _describe(coverages: list[CoverageData], first_piece: Ints, order: Ints, starts: Ints) -> list[str]:
    texts = []
    for cover in coverages:
        names, rows = list(map(page_text, cover.stations.names)), cover.piece_rows
        least = np.minimum.reduceat(rows["chance"].to_numpy(), first_piece)
        stations = rows["station"].cat.codes.to_numpy()[first_piece[order[starts]]]
        pairs = zip(describe_chances(least[order], starts), stations.tolist(), strict=True)
        texts.append([f"{chance}, from {names[at]}" if at >= 0 else "unreachable" for chance, at in pairs])
    if len(texts) == 1:
        return texts[0]
    return [f"Before: {old}<br>After: {new}" for old, new in zip(*texts, strict=True)]


def _add_demand(page: MapPage, demand: pd.DataFrame) -> None:
    points = demand.dropna(subset=["x", "y"])
    layer = folium.FeatureGroup("Demand", show=len(points) <= _MOST_SHOWN_AT_FIRST).add_to(page)
    for point in points.head(_MOST_POINTS).itertuples():
        text = f"{page_text(point.id)}: {point.status}, {page_text(format_chance(point.chance))}"
        dot(layer, point.x, point.y, 5, BLUE if point.covered else VERMILION, text)
