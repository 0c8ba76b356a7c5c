"""`plot_map`: a map for print."""

from __future__ import annotations

import math
import textwrap
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import shapely

from vrsp_geo.analysis.covering.district_polygons import coverage_raster, districts
from vrsp_geo.basics.arrays import Floats, Ints
from vrsp_geo.basics.display import plain_text, printout_of
from vrsp_geo.basics.internals import inner
from vrsp_geo.basics.outputs import atomic_write
from vrsp_geo.basics.units import format_duration, format_std
from vrsp_geo.maps.colours import INK, SLATE
from vrsp_geo.maps.coverage_style import (
    DISTRICT_BORDER,
    MAP_CELLS,
    CoverageDrawing,
    CoverageResult,
    StationMarker,
)
from vrsp_geo.maps.delay_style import DELAY_COLOUR, DELAY_NAME, DELAY_WIDTH, delay_bands
from vrsp_geo.maps.leaflet.polygon_layer import smooth_rings
from vrsp_geo.maps.leaflet.street_layer import BACKGROUND_STYLES, CLOSED, StreetStyle, background_style
from vrsp_geo.maps.pictures.route_plots import RouteLine, route_lines
from vrsp_geo.network.network import Network
from vrsp_geo.network.network_data import NetworkData
from vrsp_geo.routing.locations.stops import stop_position
from vrsp_geo.routing.results.comparison import Comparison
from vrsp_geo.routing.results.descriptions import time_words
from vrsp_geo.routing.results.route import Route

if TYPE_CHECKING:
    from matplotlib.axes import Axes

MAP_SIZE = (7.2, 7.6)  # inches: the width of a page's text


def plot_map(result: Route | Comparison | CoverageResult, ax: Axes | None = None) -> Axes:
    """Draw a static map with a key, a scale and its credit. North is up, and the axes are in metres.

    Parameters
    ----------
    result
        A route or a comparison; a coverage, a change in it, or a siting.
    ax
        Where to draw; by default in a new figure.
    """
    if isinstance(result, Route | Comparison):
        routes = route_lines(result)
        net = inner(routes[0].route).net
        net.streets.need_coordinates("A map")
        canvas = _MapCanvas(ax, net, shapely.total_bounds([line.route.geometry for line in routes]))
        key, times = _draw_routes(canvas, routes), time_words([inner(line.route) for line in routes])
    else:
        drawing = CoverageDrawing.of(result, "plot_map draws a Route, a Comparison,")
        canvas = _MapCanvas(ax, drawing.latest.net, drawing.bounds)
        key, times = _draw_coverage(canvas, drawing), drawing.latest.net.time_words
    canvas.finish(printout_of(result).title, key, times)
    return canvas.ax


def save_map(result: Route | Comparison | CoverageResult, path: Path) -> None:
    """Write `plot_map`'s picture, in the format of the path's suffix."""
    from matplotlib.figure import Figure

    plot_map(result, (figure := Figure(MAP_SIZE, layout="compressed")).subplots())
    with atomic_write(path) as draft:
        figure.savefig(draft, dpi=250, bbox_inches="tight")


class _MapCanvas:
    """Axes in metres that show the rectangle from the corner `low` to the corner `high`."""

    def __init__(self, ax: Axes | None, net: NetworkData, bounds: Floats) -> None:
        self.net, self.plane = net, net.streets.plane
        low, high = np.array(self.plane.flat(*bounds.reshape(2, 2).T)).T
        middle, half = (low + high) / 2, (high - low) / 2
        half = 1.08 * np.maximum(half, half[::-1] * (0.9, 0.5)) + 30
        self.low, self.high = middle - half, middle + half
        if ax is None:
            import matplotlib.pyplot as plt

            ax = plt.subplots(figsize=MAP_SIZE, layout="compressed")[1]
        self.ax: Axes = ax
        ax.set(
            xlim=(self.low[0], self.high[0]), ylim=(self.low[1], self.high[1]), aspect=1, xticks=[], yticks=[]
        )
        ax.spines[:].set_color("#aab0b7")

    def line(self, points: Floats, colour: str, width: float, zorder: float = 2) -> None:
        """Draw through some (lon, lat). NaN lifts the pen."""
        x, y = self.plane.flat(*points.T)
        self.ax.plot(x, y, color=colour, linewidth=width, solid_capstyle="round", zorder=zorder)

    def streets(self, style: Ints, styles: Sequence[StreetStyle]) -> None:
        from matplotlib.collections import LineCollection

        streets = self.net.streets
        points, line = shapely.get_coordinates(streets.lines(streets.line_edge, flat=True), return_index=True)
        on_one_line = line[:-1] == line[1:]
        ends, line = np.stack((points[:-1], points[1:]), 1)[on_one_line], line[1:][on_one_line]
        seen = ((ends.max(axis=1) >= self.low) & (ends.min(axis=1) <= self.high)).all(axis=1)
        thinning = float(np.clip(0.45 * (6000 / (self.high - self.low).max()) ** 0.5, 0.16, 0.7))
        for number, look in enumerate(styles):
            segments = ends[seen & (style[line] == number)]
            # One path for all the segments of a style draws many times faster than one for each.
            path = np.concatenate((segments, np.full((len(segments), 1, 2), np.nan)), axis=1).reshape(-1, 2)
            width = thinning * look.width
            drawn = LineCollection([path], colors=look.colour, linewidths=width, capstyle="round")
            self.ax.add_collection(drawn, autolim=False)

    def pin(self, marker: StationMarker) -> None:
        from matplotlib.patheffects import withStroke

        point = self.plane.flat(marker.lon, marker.lat)
        text: dict[str, Any] = {"parse_math": False, "va": "center", "zorder": 6}
        self.ax.plot(*point, "o", color=INK, markeredgecolor="white", markersize=12.5, zorder=5)
        self.ax.annotate(marker.sign, point, color="white", size=6.5, weight="bold", ha="center", **text)
        right = point[0] < 0.3 * self.low[0] + 0.7 * self.high[0]
        self.ax.annotate(
            textwrap.shorten(plain_text(marker.label), 40, placeholder="…"),
            point,
            (8 if right else -8, 0),
            textcoords="offset points",
            ha="left" if right else "right",
            size=7.5,
            path_effects=[withStroke(linewidth=2.5, foreground="white")],
            **text,
        )

    def finish(self, title: str, key: Sequence[StreetStyle], times: str) -> None:
        from matplotlib.lines import Line2D
        from mpl_toolkits.axes_grid1.anchored_artists import AnchoredSizeBar

        ax, longest = self.ax, (self.high[0] - self.low[0]) / 4
        power = 10 ** math.floor(math.log10(longest))
        metres = max(size for size in (power, 2 * power, 5 * power) if size <= longest)
        length = f"{metres / 1000:g} km" if metres >= 1000 else f"{metres:g} m"
        bar = {"pad": 0.4, "borderpad": 0.5, "sep": 3, "size_vertical": metres / 50}
        scale = AnchoredSizeBar(ax.transData, metres, length, "lower left", fontproperties={"size": 8}, **bar)
        scale.patch.set(linewidth=0, alpha=0.8)
        ax.add_artist(scale).set_zorder(7)
        ax.set_title(textwrap.fill(plain_text(title), 72), loc="left", size=10.5, parse_math=False)
        handles = [
            Line2D([], [], color=look.colour, linewidth=min(1.3 * look.width, 5), label=look.name)
            for look in key
        ]
        columns = 2 if all(len(look.name) <= 50 for look in key) else 1
        legend = ax.legend(
            handles=handles, loc="upper left", bbox_to_anchor=(0, 0), ncols=columns, frameon=False, fontsize=8
        )
        words = f"Travel times: {times}. {self.net.streets.summary.credit}"
        credit = textwrap.fill(plain_text(words), 105)
        ax.annotate(credit, (0, 0), xycoords=legend, va="top", size=7, color=SLATE, parse_math=False)


def _draw_routes(canvas: _MapCanvas, routes: Sequence[RouteLine]) -> list[StreetStyle]:
    streets, key = canvas.net.streets, []
    canvas.streets(background_style(Network(canvas.net)), BACKGROUND_STYLES)
    if bands := delay_bands(canvas.net.times):
        for line in (line for band in bands for line in band.lines):
            canvas.line(line, DELAY_COLOUR, 0.6 * DELAY_WIDTH, zorder=1)
        key.append(StreetStyle(DELAY_NAME, DELAY_COLOUR, DELAY_WIDTH))
    for label, route, colour, width in routes:
        canvas.line(shapely.get_coordinates(route.geometry), colour, 6 * width)
        figures = f"mean {format_duration(route.mean)}, standard deviation {format_std(route.std)}"
        key.append(StreetStyle(f"{label}: {figures}", colour, 6 * width))
    for number, (stop, name) in enumerate(zip(inner(route).stops, inner(route).names, strict=True)):
        canvas.pin(StationMarker(*stop_position(streets, stop), chr(ord("A") + number % 26), name, name))
    return [*key, CLOSED] if canvas.net.closed.any() else key


def _draw_coverage(canvas: _MapCanvas, drawing: CoverageDrawing) -> list[StreetStyle]:
    canvas.streets(drawing.style, drawing.styles)
    key, latest = drawing.key, drawing.latest
    if len(drawing.coverages) == 1 and latest.stations.found.sum() > 1:
        raster = coverage_raster(latest, MAP_CELLS)
        rings = [ring for shape in districts(latest, raster) for ring in smooth_rings(shape, raster.side)]
        separated = [part for ring in rings for part in (ring, [np.nan, np.nan])]
        canvas.line(np.vstack([np.empty((0, 2)), *separated]), INK, 0.45)
        key.append(DISTRICT_BORDER._replace(width=0.5))
    for marker in drawing.markers:
        canvas.pin(marker)
    return key
