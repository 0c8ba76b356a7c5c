"""The scripts and styles that every map carries with it."""

from __future__ import annotations

import base64
import re
from importlib.resources import files

_LEAFLET, _MAPS = files("xstatic.pkg.leaflet") / "data", files("vrsp_geo.maps")

MAP_SCRIPTS = tuple(
    f"leaflet/browser/{name}.js" for name in ("overlays", "streets", "boxes", "labels", "avoided", "charts")
)
"""Those that pages and the explorer share."""


def package_file(name: str) -> str:
    """Return a file of this package."""
    return _MAPS.joinpath(*name.split("/")).read_text("utf-8")


def image(name: str) -> str:
    """Return one of Leaflet's images as a URL."""
    return "data:image/png;base64," + base64.b64encode((_LEAFLET / "images" / name).read_bytes()).decode()


def style() -> str:
    """Return the styles of Leaflet, the panel and the pins."""
    leaflet = (_LEAFLET / "leaflet.css").read_text("utf-8")
    leaflet = re.sub(r"url\(images/([\w.-]+)\)", lambda match: f"url({image(match[1])})", leaflet)
    return leaflet + package_file("leaflet/browser/panel.css")


def library(package: str, name: str) -> str:
    """Return a JavaScript library that an XStatic package ships."""
    script = (files(f"xstatic.pkg.{package}") / "data" / name).read_text("utf-8")
    return re.sub(r"//# sourceMappingURL=.*", "", script)
