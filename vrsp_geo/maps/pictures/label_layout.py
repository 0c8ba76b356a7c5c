"""Names on a printed map. Each takes the first free spot that suits it, or is left out."""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator
from contextlib import suppress
from functools import cache
from itertools import product
from typing import TYPE_CHECKING, Literal, NamedTuple

import numpy as np
import shapely
from shapely import affinity
from shapely.ops import substring

from vrsp_geo.basics.display import plain_text
from vrsp_geo.maps.colours import INK

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.font_manager import FontProperties

# Distances are in points.
_SPOTS = (0.5, 0.35, 0.65, 0.2, 0.8)  # the shares of a line at which a name is tried
_AROUND = ((1, 0), (-1, 0), (0, 1), (0, -1), (1, 1), (-1, -1), (1, -1), (-1, 1))
_NEAR = 20.0  # within which a name plainly belongs to its point
_REPEAT = 170.0  # within which a name isn't written again
_LONGEST, _ENDING = 36, 12  # letters


class Lettering(NamedTuple):
    """How one kind of name is written. It has a halo, or with an `edge` a box."""

    size: float
    colour: str
    weight: str = "normal"
    style: Literal["normal", "italic"] = "normal"
    halo: str = "white"
    edge: str | None = None


class LabelSpot(NamedTuple):
    """A label's middle, in metres, and its slope in degrees. It may be tied to a point by a `leader`."""

    x: float
    y: float
    angle: float = 0.0
    leader: shapely.LineString | None = None


class Label(NamedTuple):
    """A text that can be written, with its size in metres."""

    text: str
    lettering: Lettering
    font: FontProperties
    width: float
    height: float

    def outline(self, spot: LabelSpot) -> shapely.Polygon:
        box = shapely.box(-self.width / 2, -self.height / 2, self.width / 2, self.height / 2)
        return affinity.translate(affinity.rotate(box, spot.angle, (0, 0)), spot.x, spot.y)


class LabelLayout:
    """The room that is taken on some axes, whose size must be settled."""

    def __init__(self, ax: Axes) -> None:
        (left, right), (bottom, top) = ax.get_xlim(), ax.get_ylim()
        self.ax, self.frame = ax, shapely.box(left, bottom, right, top)
        self.point = (right - left) / (ax.bbox.width * 72 / ax.figure.dpi)  # in metres
        self.taken: list[shapely.Geometry] = []
        self._written: list[tuple[str, shapely.Polygon]] = []

    def label(self, name: str, lettering: Lettering) -> Label | None:
        """Return a name made ready; None if no font has its letters."""
        from matplotlib.font_manager import FontProperties
        from matplotlib.textpath import text_to_path

        lines = [plain_text(line) for line in name.split("\n")] if lettering.edge else [_shortened(name)]
        if not any(lines) or (families := _families_for("".join(lines))) is None:
            return None
        font = FontProperties(
            family=families, style=lettering.style, weight=lettering.weight, size=lettering.size
        )
        width = max(text_to_path.get_text_width_height_descent(line, font, False)[0] for line in lines)
        padding = 7 if lettering.edge else 2
        size = (width + padding + 2) * self.point, (1.2 * lettering.size * len(lines) + padding) * self.point
        return Label("\n".join(lines), lettering, font, *size)

    def write(self, label: Label, spots: Iterable[LabelSpot], *, repeats: bool = False) -> bool:
        """Write a label at the first free spot. Tell whether it stands there now, or did nearby before."""
        twins = [] if repeats else [outline for text, outline in self._written if text == label.text]
        for spot in spots:
            outline = label.outline(spot)
            if (shapely.distance(twins, outline) < _REPEAT * self.point).any():
                return True
            crosses = shapely.intersects([other for _, other in self._written], spot.leader).any()
            is_free = self.frame.contains(outline) and not shapely.intersects(self.taken, outline).any()
            if is_free and not crosses:
                self._draw(label, spot)
                self.taken += [outline, *filter(None, [spot.leader])]
                self._written.append((label.text, outline))
                return True
        return False

    def along(self, line: shapely.LineString, label: Label, away: float = 0.0) -> Iterator[LabelSpot]:
        """Yield spots where a line is straight for long enough: on it, or so many points `away` from it."""
        for share in _SPOTS:
            middle = label.width / 2 + share * (line.length - label.width)
            part = substring(line, max(middle - label.width / 2, 0), middle + label.width / 2)
            (x, y), (to_x, to_y) = part.coords[0], part.coords[-1]
            stray = part.hausdorff_distance(shapely.LineString([(x, y), (to_x, to_y)]))
            if stray < (4 if away else 2) * self.point:
                angle = (math.atan2(to_y - y, to_x - x) + math.pi / 2) % math.pi - math.pi / 2
                shift = away * self.point + stray + label.height / 2
                for side in (shift, -shift) if away else (0,):
                    at = (x + to_x) / 2 - side * math.sin(angle), (y + to_y) / 2 + side * math.cos(angle)
                    yield LabelSpot(*at, math.degrees(angle))

    def around(self, shape: shapely.Geometry, label: Label, gaps: Iterable[float]) -> Iterator[LabelSpot]:
        """Yield level spots so many points from a point or a line. Far ones, and a line's, are tied to it."""
        is_line = isinstance(shape, shapely.LineString)
        starts = [shape.interpolate(share, normalized=True) for share in _SPOTS] if is_line else [shape]
        for gap, start, way in product(gaps, starts, np.array(_AROUND)):
            end = np.array(start.coords[0]) + gap * self.point * way / np.hypot(*way)
            x, y = end + way * (label.width, label.height) / 2
            yield LabelSpot(x, y, leader=shapely.LineString([start, end]) if is_line or gap > _NEAR else None)

    def _draw(self, label: Label, spot: LabelSpot) -> None:
        from matplotlib.patheffects import withStroke

        look = label.lettering
        text = self.ax.text(
            spot.x, spot.y, label.text, font=label.font, color=look.colour, rotation=spot.angle
        )
        text.set(
            ha="center", va="center", rotation_mode="anchor", parse_math=False, in_layout=False, zorder=6
        )
        if look.edge:
            text.set_bbox({"boxstyle": "round,pad=0.35", "facecolor": "white", "edgecolor": look.edge})
        else:
            text.set_path_effects([withStroke(linewidth=2.2, foreground=look.halo)])
        if spot.leader is not None:
            self.ax.plot(*spot.leader.xy, color=INK, linewidth=0.5, zorder=4.5)


def _shortened(name: str) -> str:
    """Return a name without its middle if it is long, since like names tend to differ at their ends."""
    text = " ".join(plain_text(name).split())
    if len(text) <= _LONGEST:
        return text
    return f"{text[: _LONGEST - _ENDING - 1].rstrip()}…{text[-_ENDING:].lstrip()}"


def _families_for(text: str) -> list[str] | None:
    """Return the fonts that a text needs: the usual one, and others for the letters that it lacks."""
    families = [_family_with(letter) for letter in f"a{text}" if not letter.isspace()]
    return None if None in families else list(dict.fromkeys(filter(None, families)))


@cache
def _family_with(letter: str) -> str | None:
    from matplotlib import font_manager

    usual = font_manager.findfont(font_manager.FontProperties())
    others = (
        font.fname for font in font_manager.fontManager.ttflist if not font.name.startswith("Last Resort")
    )
    for file in (usual, *sorted(others)):
        with suppress(OSError, RuntimeError):
            if (font := font_manager.get_font(file)).get_char_index(ord(letter)):
                return font.family_name
    return None
