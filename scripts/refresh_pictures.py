"""Draw the README's three pictures anew: `make refresh-pictures`.

It needs Chromium, and the outside test data for San Francisco (docs/test-data.md).
"""

import io
import tempfile
from pathlib import Path

from matplotlib.figure import Figure
from PIL import Image

import vrsp_geo as vg
from tests.support import san_francisco
from tests.support.browser import browser_session
from tests.support.lab import jupyter_lab, run_next_cell
from tests.support.outside import DATA, ROOT

TRIP = """
import vrsp_geo as vg
city = vg.add_response_times(vg.datasets.helsinki(), "pm_peak")
router = vg.Router(vg.add_delay(city, "Lönnrotinkatu", chance=0.15, duration="3min"))
ends = (60.16515, 24.94518), (60.1654, 24.9356)
"""


def store(png: bytes, name: str) -> None:
    """Save a picture with a palette, which makes it a third of the size."""
    picture = Image.open(io.BytesIO(png)).convert("RGB").quantize(256, Image.Quantize.FASTOCTREE)
    picture.save(ROOT / "docs" / name, optimize=True)


def screenshots(folder: Path) -> None:
    exec(TRIP, names := {})
    vg.route_map(names["router"].compare(*names["ends"])).save(folder / "route.html")
    with browser_session() as browser:
        tab = browser(folder / "route.html", 1360, 820)
        tab.wait_for_selector(".vrsp-callout")
        store(tab.screenshot(), "route.png")
        with jupyter_lab(folder, TRIP + "vg.explore(router, *ends)") as url:
            tab = browser(url, 1300, 1300)
            run_next_cell(tab)
            tab.wait_for_selector(".vrsp-callout")
            store(tab.locator(".vrsp-explorer").screenshot(), "explorer.png")


def coverage() -> None:
    streets = san_francisco.streets()
    model = vg.fit_response_model(streets, san_francisco.runs())
    router = vg.Router(vg.add_response_times(streets, "midday", model))
    today = vg.coverage(router, DATA / "responses" / "san_francisco_stations.csv", deadline="4min")
    vg.plot_map(today, (figure := Figure((7.2, 7.6), layout="compressed")).subplots())
    figure.savefig(png := io.BytesIO(), format="png", dpi=130, bbox_inches="tight")
    store(png.getvalue(), "coverage.png")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        screenshots(Path(scratch))
    coverage()
