"""A folium map that is one file: it carries Leaflet with it, and draws offline."""

from __future__ import annotations

import json
import re
from collections.abc import Iterable, Sequence
from functools import cache
from typing import Any, BinaryIO, ClassVar
from urllib.parse import urlsplit

import folium
from branca.element import Element

from vrsp_geo.basics.display import escape_html, page_text
from vrsp_geo.basics.errors import InputError
from vrsp_geo.basics.files import FilePath
from vrsp_geo.basics.safe_saving.outputs import write_text
from vrsp_geo.maps.leaflet import assets

_OSM_LINK = '© <a href="https://www.openstreetmap.org/copyright">OpenStreetMap</a> contributors'


class _RawText(Element):  # type: ignore[misc]
    """Text that goes into the page as it is, unread by Jinja."""

    def __init__(self, text: str) -> None:
        super().__init__()
        self.text = text

    def render(self, **_: object) -> str:
        return self.text


class Script(Element):  # type: ignore[misc]
    """JavaScript that runs once its parent exists."""

    def __init__(self, code: str) -> None:
        super().__init__()
        self.code = code

    def render(self, **_: object) -> None:
        self.get_root().script.add_child(_RawText(self.code), name=self.get_name())


@cache
def _head() -> str:
    scripts = [assets.library("leaflet", "leaflet.js"), assets.library("jquery", "jquery.slim.min.js")]
    scripts += map(assets.package_file, (*assets.MAP_SCRIPTS, "leaflet/browser/slider.js"))
    # Markers that the caller adds find their images too.
    marker, shadow = assets.image("marker-icon-2x.png"), assets.image("marker-shadow.png")
    scripts.append(
        "L.Marker.prototype.options.icon = L.icon({...L.Icon.Default.prototype.options, "
        f'iconUrl: "{marker}", iconRetinaUrl: "{marker}", shadowUrl: "{shadow}"}});'
    )
    style = assets.style() + assets.package_file("leaflet/browser/page.css")
    script_tags = "".join(f"<script>{script}</script>" for script in scripts)
    return f'<link rel="icon" href="data:,"><style>{style}</style>{script_tags}'


class MapPage(folium.Map):  # type: ignore[misc]
    """A map with a panel beside it."""

    default_js: ClassVar[list[tuple[str, str]]] = []
    default_css: ClassVar[list[tuple[str, str]]] = []
    glyphicons_css = ""

    def __init__(self, title: str, panel: Iterable[str], bounds: Sequence[float], credit: str) -> None:
        west, south, east, north = map(float, bounds)
        self.view = west, south, east, north
        centre = (south + north) / 2, (west + east) / 2
        super().__init__(centre, tiles=None, control_scale=True, font_size="13px", zoomSnap=0.25, maxZoom=19)
        head = _RawText(f"<title>{escape_html(title)}</title>{_head()}")
        self.get_root().header.add_child(head, name="inlined")
        heading = page_text(title, ltr=True)
        self._panel = _RawText(f'<aside class="vrsp-panel"><h1>{heading}</h1>{"".join(panel)}</aside>')
        self.fit_bounds([(south, west), (north, east)], padding=(50, 50), max_zoom=17)
        if credit:
            words = _OSM_LINK if "OpenStreetMap" in credit else page_text(credit)
            self.add_child(Script(f"{self.get_name()}.attributionControl.addAttribution('{words}');"))
        self.add_child(Script(f"vrspCoordinates({self.get_name()}); vrspPrinting({self.get_name()});"))
        name = "OpenStreetMap tiles (if this page is served)"
        self._tiles = folium.TileLayer("OpenStreetMap", name=name, attr=_OSM_LINK, overlay=True, show=False)
        self._layer_control = folium.LayerControl()

    def with_tiles(self, url: str | None) -> MapPage:
        """Show these tiles in place of OpenStreetMap's, which are off."""
        if url is not None:
            if not re.fullmatch(r"""https?://[^\s"'<>\\]+""", str(url)) or not re.search(r"\{z\}", url):
                raise InputError(
                    f"tiles must be a URL such as https://example.org/{{z}}/{{x}}/{{y}}.png, not {url!r}."
                )
            credit = f"Tiles: {page_text(urlsplit(url).hostname)}"
            self._tiles = folium.TileLayer(
                url, name="Background tiles", attr=credit, overlay=True, max_zoom=19
            )
        return self

    def render(self, **kwargs: Any) -> None:
        # The layer control must follow every layer, also those that the caller has added since.
        controls = [child for child in self._children.values() if isinstance(child, folium.LayerControl)]
        if controls in ([], [self._layer_control]):
            for child in (self._tiles, self._layer_control):
                self._children.pop(child.get_name(), None)
                self.add_child(child)
                self.get_root().script._children.pop(child.get_name(), None)
        super().render(**kwargs)
        self.get_root().html.add_child(self._panel, name="panel")

    def save(self, outfile: FilePath | BinaryIO, close_file: bool = True, **kwargs: Any) -> None:
        """Write the page. A path is written atomically."""
        if hasattr(outfile, "write"):
            super().save(outfile, close_file, **kwargs)
        else:
            write_text(outfile, self.get_root().render(**kwargs))


def add_data_layer(page: MapPage, title: str, function: str, data: object, *, show: bool = True) -> None:
    """Add a layer that one of the page's JavaScript functions draws from `data`."""
    layer = folium.FeatureGroup(title, show=show).add_to(page)
    text = json.dumps(data, separators=(",", ":"), ensure_ascii=False)
    layer.add_child(Script(f"{function}({page.get_name()}, {layer.get_name()}, {text});"))


def pin(
    layer: folium.Map | folium.FeatureGroup, lon: float, lat: float, sign: str, name: str, label: str = ""
) -> None:
    """Add a round marker with a letter or a number on it, and any `label` beside it."""
    html = page_text(sign) + (f'<span class="label">{page_text(label)}</span>' if label else "")
    icon = folium.DivIcon(html, icon_size=(26, 26), icon_anchor=(13, 13), class_name="vrsp-pin")
    folium.Marker((lat, lon), icon=icon, tooltip=page_text(name)).add_to(layer)


def dot(layer: folium.FeatureGroup, lon: float, lat: float, radius: int, colour: str, tooltip: str) -> None:
    """Add a filled circle with a white rim. Its `tooltip` is HTML."""
    look = {"color": "#fff", "weight": 1, "fill_color": colour, "fill_opacity": 1}
    folium.CircleMarker((round(lat, 6), round(lon, 6)), radius, tooltip=tooltip, **look).add_to(layer)
