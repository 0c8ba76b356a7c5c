"""`plot_map`: a map for print."""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING

import pandas as pd
import shapely

from vrsp_geo.analysis.covering.results.district_polygons import coverage_raster, districts
from vrsp_geo.analysis.covering.results.worst_served import WorstPlaces
from vrsp_geo.basics.display import printout_of
from vrsp_geo.basics.internals import inner
from vrsp_geo.basics.safe_saving.outputs import atomic_write
from vrsp_geo.basics.units import format_duration, format_std
from vrsp_geo.maps.avoided_stretches import AVOIDED_COLOUR, NUMBERED, avoided_stretches
from vrsp_geo.maps.colours import INK
from vrsp_geo.maps.coverage_style import (
    DISTRICT_BORDER,
    MAP_CELLS,
    CoverageDrawing,
    CoverageResult,
    StationMarker,
)
from vrsp_geo.maps.delay_style import DELAY_COLOUR, DELAY_NAME, DELAY_WIDTH, delay_bands
from vrsp_geo.maps.isochrone_style import IsochroneDrawing
from vrsp_geo.maps.leaflet.polygon_layer import smooth_rings
from vrsp_geo.maps.leaflet.street_layer import BACKGROUND_STYLES, CLOSED, StreetStyle, background_style
from vrsp_geo.maps.pictures.map_canvas import MAP_SIZE, MapCanvas, separated
from vrsp_geo.maps.pictures.route_plots import RouteLine, route_lines
from vrsp_geo.network.network import Network
from vrsp_geo.routing.locations.stops import stop_position
from vrsp_geo.routing.results.comparison import Comparison
from vrsp_geo.routing.results.descriptions import time_words
from vrsp_geo.routing.results.route import Route

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_ON_WIDE_LINE = "#6b4a00"  # the colour of its arrows


def plot_map(result: Route | Comparison | CoverageResult | pd.DataFrame, ax: Axes | None = None) -> Axes:
    """Draw a static map with a key, a scale and its credit. North is up, and the axes are in metres.

    Parameters
    ----------
    result
        A route or a comparison; a coverage, a change in it, or a siting; or isochrones.
    ax
        Where to draw; by default in a new figure.

    Examples
    --------
    >>> import vrsp_geo as vg
    >>> router = vg.Router(vg.add_response_times(vg.datasets.helsinki()))
    >>> trip = router.compare("Erottajan paloasema", (60.1695, 24.9375))
    >>> vg.plot_map(trip).figure.savefig("route.pdf", bbox_inches="tight")
    """
    if isinstance(result, Route | Comparison):
        return _plot_routes(result, ax)
    if isinstance(result, pd.DataFrame):
        return _plot_isochrones(IsochroneDrawing.of(result), ax)
    return plot_coverage(
        CoverageDrawing.of(result, "plot_map draws a Route, a Comparison,"), ax, printout_of(result).title
    )


def _plot_routes(result: Route | Comparison, ax: Axes | None) -> Axes:
    lines = route_lines(result)
    routes = [inner(line.route) for line in lines]
    routes[0].net.streets.need_coordinates("A map")
    canvas = MapCanvas(ax, routes[0].net, shapely.total_bounds([route.geometry for route in routes]))
    key, callouts = _draw_routes(canvas, lines), []
    if isinstance(result, Comparison):
        fastest, label = inner(result.fastest), inner(result).label.lower()
        for stretch in avoided_stretches(fastest, inner(inner(result).other)):
            canvas.dashes(points := shapely.get_coordinates(fastest.lines[stretch.part]), AVOIDED_COLOUR)
            callouts.append(
                ("Avoided: mean {},\nstandard deviation {}".format(*stretch.driving.figures), points)
            )
        key += [StreetStyle(f"What the {label} route avoids", AVOIDED_COLOUR, 6)] if callouts else []
    canvas.finish(printout_of(result).title, key, time_words(routes))
    canvas.write_names(routes, callouts[:NUMBERED])
    return canvas.ax


def plot_coverage(
    drawing: CoverageDrawing, ax: Axes | None, title: str, worst: WorstPlaces | None = None
) -> Axes:
    """Draw a coverage or a change in it, with a numbered circle around any of the `worst` places."""
    canvas = MapCanvas(ax, drawing.latest.net, drawing.bounds)
    key = _draw_coverage(canvas, drawing)
    if worst is not None:
        for number, spot in enumerate(zip(worst.table["x"], worst.table["y"], strict=True), 1):
            canvas.circle(*spot, worst.radius, str(number))
    canvas.finish(title, key, drawing.latest.net.time_words)
    canvas.write_names()
    return canvas.ax


def _plot_isochrones(drawing: IsochroneDrawing, ax: Axes | None) -> Axes:
    canvas = MapCanvas(ax, drawing.net, drawing.bounds)
    for shape, look in zip(drawing.shapes[::-1], drawing.key[::-1], strict=True):
        canvas.fill(shape, look.colour)
    canvas.streets(background_style(Network(drawing.net)), BACKGROUND_STYLES)
    for marker in drawing.markers:
        canvas.pin(marker)
    canvas.finish(drawing.title, drawing.key, drawing.net.time_words)
    canvas.write_names()
    return canvas.ax


def save_map(result: Route | Comparison | CoverageResult | pd.DataFrame, path: Path) -> None:
    """Write `plot_map`'s picture, in the format of the path's suffix."""
    from matplotlib.figure import Figure

    plot_map(result, (figure := Figure(MAP_SIZE, layout="compressed")).subplots())
    with atomic_write(path) as draft:
        figure.savefig(draft, dpi=250, bbox_inches="tight")


def _draw_routes(canvas: MapCanvas, routes: Sequence[RouteLine]) -> list[StreetStyle]:
    streets, key = canvas.net.streets, []
    canvas.streets(background_style(Network(canvas.net)), BACKGROUND_STYLES)
    if bands := delay_bands(canvas.net.layers.delays):
        for line in (line for band in bands for line in band.lines):
            canvas.line(line, DELAY_COLOUR, 0.6 * DELAY_WIDTH, zorder=1)
        key.append(StreetStyle(DELAY_NAME, DELAY_COLOUR, DELAY_WIDTH))
    for label, route, colour, width in routes:
        canvas.route(points := shapely.get_coordinates(route.geometry), colour, 6 * width)
        canvas.arrows(points, _ON_WIDE_LINE if width == 1 else colour, 0.1 + 0.8 * width)
        figures = f"mean {format_duration(route.mean)}, standard deviation {format_std(route.std)}"
        key.append(StreetStyle(f"{label}: {figures}", colour, 6 * width))
    for number, (stop, name) in enumerate(zip(inner(route).stops, inner(route).names, strict=True)):
        canvas.pin(StationMarker(*stop_position(streets, stop), chr(ord("A") + number % 26), name, name))
    return [*key, CLOSED] if canvas.net.closed.any() else key


def _draw_coverage(canvas: MapCanvas, drawing: CoverageDrawing) -> list[StreetStyle]:
    drawn = drawing.lines()
    canvas.streets(drawing.style[drawn.piece], drawing.styles, drawn)
    key, latest = drawing.key, drawing.latest
    if len(drawing.coverages) == 1 and latest.stations.found.sum() > 1:
        raster = coverage_raster(latest, MAP_CELLS)
        rings = [ring for shape in districts(latest, raster) for ring in smooth_rings(shape, raster.side)]
        canvas.line(separated(rings), INK, 0.45)
        key.append(DISTRICT_BORDER._replace(width=0.5))
    for marker in drawing.markers:
        canvas.pin(marker)
    return key
