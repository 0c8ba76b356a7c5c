"""The axes of a printed map, and what is drawn on them."""

from __future__ import annotations

import math
import textwrap
from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
import shapely
from shapely.geometry.polygon import orient

from vrsp_geo.analysis.covering.calls.street_pieces import DrawnStreets
from vrsp_geo.basics.arrays import Floats, Ints
from vrsp_geo.basics.display import picture_text
from vrsp_geo.basics.errors import warn
from vrsp_geo.maps.avoided_stretches import AVOIDED_COLOUR
from vrsp_geo.maps.base_style import FEATURE_STYLES, LAND, drawn_features
from vrsp_geo.maps.colours import GREEN, INK, ORANGE, SLATE
from vrsp_geo.maps.coverage_style import NEW, StationMarker
from vrsp_geo.maps.leaflet.street_layer import StreetStyle
from vrsp_geo.maps.pictures.label_layout import LabelLayout, Lettering
from vrsp_geo.maps.pictures.printed_names import name_places, name_routes, name_streets
from vrsp_geo.network.network_data import NetworkData
from vrsp_geo.routing.results.route_data import RouteData

if TYPE_CHECKING:
    from matplotlib.artist import Artist
    from matplotlib.axes import Axes

_MARK = "#b3142e"
MAP_SIZE = (7.2, 7.6)  # inches: the width of a page's text
_HATCHING = (0.4, 0.8)
_MOST_POINTS = 150_000  # of the base map
_ARROWHEAD = [(-0.8, -0.8), (1, 0), (-0.8, 0.8), (-0.4, 0), (-0.8, -0.8)]
_PIN, _CALLOUT = Lettering(7.5, INK), Lettering(7, INK, edge=AVOIDED_COLOUR)


def separated(lines: Iterable[Floats]) -> Floats:
    """Return the points of some lines, with NaN between them, which lifts the pen."""
    return np.vstack([np.empty((0, 2)), *(part for line in lines for part in (line, [np.nan, np.nan]))])


class MapCanvas:
    """Axes in metres that show the rectangle from the corner `low` to the corner `high`."""

    def __init__(self, ax: Axes | None, net: NetworkData, bounds: Floats) -> None:
        self.net, self.plane = net, net.streets.plane
        low, high = np.array(self.plane.flat(*bounds.reshape(2, 2).T)).T
        middle, half = (low + high) / 2, (high - low) / 2
        half = 1.14 * np.maximum(half, half[::-1] * (0.9, 0.5)) + 30
        self.low, self.high = middle - half, middle + half
        if ax is None:
            import matplotlib.pyplot as plt

            ax = plt.subplots(figsize=MAP_SIZE, layout="compressed")[1]
        self.ax: Axes = ax
        ax.set(
            xlim=(self.low[0], self.high[0]), ylim=(self.low[1], self.high[1]), aspect=1, xticks=[], yticks=[]
        )
        ax.spines[:].set_color("#aab0b7")
        ax.set_facecolor(LAND)
        self._pins: list[StationMarker] = []
        self._taken: list[tuple[shapely.Geometry, float]] = []  # each with the points that it reaches out
        self._fixed: list[Artist] = []  # whose room is taken too
        self._draw_base_map()

    def _draw_base_map(self) -> None:
        view = np.array(self.plane.restore(shapely.box(*self.low, *self.high)).bounds)
        features = self.net.streets.base_map
        in_view = features.where(shapely.intersects(shapely.envelope(features.shape), shapely.box(*view)))
        drawn = drawn_features(in_view, view, _MOST_POINTS)
        for kind, look in FEATURE_STYLES.items():
            parts = shapely.get_parts(drawn.shape[drawn.kind == kind])
            if len(parts) and look.width:
                x, y = self.plane.flat(*separated(map(shapely.get_coordinates, parts)).T)
                dashes = (4, 2) if look.is_dashed else ()
                self.ax.plot(x, y, color=look.colour, linewidth=look.width / 2, dashes=dashes, zorder=0.4)
            elif len(parts):
                self.fill(shapely.geometrycollections(parts), look.colour, zorder=0.4)

    def line(self, points: Floats, colour: str, width: float, zorder: float = 2) -> None:
        """Draw through some (lon, lat). NaN lifts the pen."""
        x, y = self.plane.flat(*points.T)
        self.ax.plot(x, y, color=colour, linewidth=width, solid_capstyle="round", zorder=zorder)

    def route(self, points: Floats, colour: str, width: float) -> None:
        """Draw a line that no name may cover."""
        self.line(points, colour, width)
        self._taken.append((self.plane.flatten(shapely.linestrings(points)), width / 2))

    def arrows(self, points: Floats, colour: str, phase: float) -> None:
        """Draw arrowheads along a line. The first is a share of their spacing from its start."""
        from matplotlib.markers import MarkerStyle

        line, gap = self.plane.flatten(shapely.linestrings(points)), (self.high - self.low).max() / 7
        for metres in np.arange(phase * gap, line.length - gap / 8, gap):
            behind, ahead = shapely.get_coordinates(line.interpolate(metres + np.array([-1, 1]) * gap / 20))
            head = MarkerStyle(_ARROWHEAD).rotated(rad=math.atan2(*(ahead - behind)[::-1]))
            look: dict[str, Any] = {"markersize": 10, "markeredgecolor": "white", "markeredgewidth": 0.6}
            self.ax.plot(*(behind + ahead) / 2, marker=head, color=colour, zorder=3, **look)

    def dashes(self, points: Floats, colour: str) -> None:
        """Hatch a wide line."""
        self.ax.plot(*self.plane.flat(*points.T), color=colour, linewidth=3.4, dashes=_HATCHING, zorder=2.5)

    def streets(self, style: Ints, styles: Sequence[StreetStyle], drawn: DrawnStreets | None = None) -> None:
        from matplotlib.collections import LineCollection

        streets, edges = (self.net.streets, self.net.streets.line_edge) if drawn is None else drawn[:2]
        points, line = shapely.get_coordinates(streets.lines(edges, flat=True), return_index=True)
        on_one_line = line[:-1] == line[1:]
        ends, line = np.stack((points[:-1], points[1:]), 1)[on_one_line], line[1:][on_one_line]
        seen = ((ends.max(axis=1) >= self.low) & (ends.min(axis=1) <= self.high)).all(axis=1)
        thinning = float(np.clip(0.45 * (6000 / (self.high - self.low).max()) ** 0.5, 0.16, 0.7))
        for number, look in enumerate(styles):
            segments = ends[seen & (style[line] == number)]
            # One path for all the segments of a style draws many times faster than one for each.
            path = np.concatenate((segments, np.full((len(segments), 1, 2), np.nan)), axis=1).reshape(-1, 2)
            width = thinning * look.width
            lines = LineCollection([path], colors=look.colour, linewidths=width, capstyle="round")
            self.ax.add_collection(lines, autolim=False)

    def fill(self, shape: shapely.Geometry, colour: str, zorder: float = 0.5) -> None:
        from matplotlib.patches import PathPatch
        from matplotlib.path import Path as Outline

        if shape.is_empty:
            return
        rings = shapely.get_rings([orient(part) for part in shapely.get_parts(self.plane.flatten(shape))])
        outline = Outline.make_compound_path(*(Outline(ring.coords, closed=True) for ring in rings))
        self.ax.add_artist(PathPatch(outline, facecolor=colour, linewidth=0, zorder=zorder))

    def circle(self, lon: float, lat: float, radius: float, label: str) -> None:
        from matplotlib.patches import Circle

        x, y = self.plane.flat(lon, lat)
        for colour, width in (("white", 3.2), (_MARK, 1.6)):
            self.ax.add_artist(
                Circle((x, y), radius, fill=False, edgecolor=colour, linewidth=width, zorder=4)
            )
        box = {"boxstyle": "square,pad=0.2", "facecolor": _MARK, "edgecolor": "white", "linewidth": 0.6}
        text = self.ax.text(x - 0.75 * radius, y + 0.75 * radius, label, bbox=box, zorder=6.5)
        text.set(color="white", size=8.5, weight="bold", ha="center", va="center")
        self._fixed.append(text)

    def pin(self, marker: StationMarker) -> None:
        point = self.plane.flat(marker.lon, marker.lat)
        text: dict[str, Any] = {"parse_math": False, "va": "center", "zorder": 6}
        colour, size = (GREEN, 15) if marker.sign == NEW else (INK, 12.5)
        self.ax.plot(*point, "o", color=colour, markeredgecolor="white", markersize=size, zorder=5)
        self.ax.annotate(marker.sign, point, color="white", size=6.5, weight="bold", ha="center", **text)
        self._pins.append(marker)
        self._taken.append((shapely.Point(point), size / 2))

    def write_names(
        self, routes: Sequence[RouteData] = (), callouts: Sequence[tuple[str, Floats]] = ()
    ) -> None:
        """Label the pins, any lines with `callouts`, the routes, the places and the streets, last of all."""
        figure = self.ax.get_figure(root=True)
        assert figure is not None
        figure.draw_without_rendering()  # Only then is it known how many metres a letter covers.
        layout, to_metres = LabelLayout(self.ax), self.ax.transData.inverted()
        layout.taken += [
            shape.simplify(layout.point).buffer(reach * layout.point) for shape, reach in self._taken
        ]
        layout.taken += [
            shapely.box(*one.get_window_extent().padded(3).transformed(to_metres).extents)
            for one in self._fixed
        ]
        shapely.prepare(layout.taken)
        for marker in self._pins:
            if marker.label and (label := layout.label(marker.label, _PIN)):
                spot = shapely.Point(self.plane.flat(marker.lon, marker.lat))
                layout.write(label, layout.around(spot, label, (8, 13, 20, 35, 55)), repeats=True)
            elif marker.label.strip():
                warn(
                    f"The picture leaves out the name {marker.label!r}, because no installed font has its "
                    "letters."
                )
        for words, points in callouts:
            if label := layout.label(words, _CALLOUT):
                line = self.plane.flatten(shapely.linestrings(points))
                layout.write(label, layout.around(line, label, (20, 40, 70)), repeats=True)
        name_routes(layout, routes)
        name_places(layout, self.net.streets)
        name_streets(layout, self.net.streets)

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
        self._fixed.append(scale)
        ax.set_title(textwrap.fill(picture_text(title), 72), loc="left", size=10.5, parse_math=False)
        handles = [
            Line2D([], [], color=look.colour, linewidth=min(1.3 * look.width, 5), label=look.name)
            for look in key
        ]
        for handle in handles:
            if handle.get_color() == AVOIDED_COLOUR:
                handle.set(dashes=_HATCHING, gapcolor=ORANGE)
        longest_name = max((len(look.name) for look in key), default=0)
        columns = 1 if longest_name > 50 else 3 if len(key) > 6 else 2
        legend = ax.legend(
            handles=handles,
            loc="upper left",
            bbox_to_anchor=(0, 0),
            ncols=columns,
            frameon=False,
            fontsize=7.5,
            columnspacing=1,
        )
        words = f"Travel times: {times}. {self.net.streets.summary.credit}"
        credit = textwrap.fill(picture_text(words), 105)
        ax.annotate(credit, (0, 0), xycoords=legend, va="top", size=7, color=SLATE, parse_math=False)
