"""How soon the explorer redraws a drag, in a real JupyterLab and Chromium."""

import shutil

import numpy as np

import vrsp_geo as vg
from benchmarks.inputs import SCRATCH, city_router, street_points
from benchmarks.measuring import targets

# Moves the destination as Leaflet does in a drag, and waits for the frame after the new route is in the page.
DRAG = """async ([map, points]) => {
  const marker = Object.values(eval(map)._layers).find((one) => one.options.title === "Destination");
  const widget = document.querySelector(".vrsp-explorer"), times = [];
  for (const point of points) {
    const start = performance.now();
    marker.setLatLng(point).fire("drag");
    await new Promise((done) => new MutationObserver((_, watcher) => {
      if (widget.ariaBusy === "false") done(watcher.disconnect());
    }).observe(widget, { attributeFilter: ["aria-busy"] }));
    await new Promise((done) => requestAnimationFrame(() => setTimeout(done)));
    times.push(performance.now() - start);
  }
  return times;
}"""


def main() -> None:
    """Print the target."""
    if shutil.which("chromium") is None:
        print("Skipped: needs Chromium on the PATH.")
        return
    from tests.support.browser import browser_session
    from tests.support.lab import MAP, jupyter_lab, run_next_cell

    network = city_router().network
    vg.save_network(network, SCRATCH / "city.gpkg")
    origin, *points = sorted(street_points(network, 101, 11, "highway == 'primary'"))
    cell = (
        f"import vrsp_geo as vg\nvg.explore(vg.Router(vg.network_from_file('city.gpkg')), {origin}, "
        f"{points[-1]})"
    )
    with browser_session() as browser, jupyter_lab(SCRATCH, cell) as url:
        run_next_cell(tab := browser(url, 1400, 1000))
        tab.wait_for_selector(".vrsp-map path.route-fastest")
        tab.wait_for_timeout(3000)
        median, high, worst = np.percentile(tab.evaluate(DRAG, [MAP, points]), (50, 95, 100))
    figures = f"median {median:.0f} ms, 95% within {high:.0f}, worst {worst:.0f}"
    targets(("Redraw after each of 100 moves across the city", "100 ms", figures, high <= 100))
