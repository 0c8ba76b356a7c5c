"""The paper's two methods beside the exact search, on a city and on an exponential front."""

import warnings

import numpy as np
import pandas as pd

import vrsp_geo as vg
from benchmarks.inputs import street_points
from benchmarks.measuring import DATA, check, table, timed

METHODS = {
    "exact": {},
    "dp": {"method": "dp"},
    **{f"fptas, ε = {e}": {"method": "fptas", "epsilon": e} for e in (0.1, 1)},
}


def exponential(steps: int) -> tuple[vg.Network, float]:
    """Return a row of choices whose 2**steps routes are all on the front, and a limit that halves them."""
    sizes = np.random.default_rng(0).uniform(10, 20, steps)
    arcs = [(at, at + 1, *pair) for at, size in enumerate(sizes) for pair in ((1 + size, 0), (1, size))]
    edges = pd.DataFrame(arcs, columns=["u", "v", "travel_time", "travel_time_var"])
    return vg.network_from_edges(edges), sizes.sum() / 2


def _rows(name: str, router: vg.Router, queries: list[tuple]) -> list[tuple[str, ...]]:
    rows, best = [], None
    for label, options in METHODS.items():
        router.route(*queries[0][:2], max_variance=queries[0][2], **options)
        seconds, routes = zip(
            *(timed(router.route, *query[:2], max_variance=query[2], **options) for query in queries),
            strict=True,
        )
        means = np.array([route.mean for route in routes])
        best = means if best is None else best
        excess = (means[best > 0] / best[best > 0]).max() - 1
        check(excess <= options.get("epsilon", 0) + 1e-9, f"{label} on {name}")
        pairs = f"{np.mean([route.search.pairs for route in routes]):,.0f}" if options else "–"
        rows.append(
            (
                name,
                label,
                f"{1000 * np.mean(seconds):.1f}",
                f"{1000 * max(seconds):.1f}",
                pairs,
                f"{excess:.2%}",
            )
        )
    return rows


def main() -> None:
    """Print the table."""
    with warnings.catch_warnings(action="ignore", category=vg.VrspWarning):
        router = vg.Router(
            vg.add_synthetic_times(vg.network_from_file(DATA / "osm/tel_aviv.graphml"), "am_peak")
        )
        points = street_points(router.network, 100, 0)
        trips = [
            (*ends, router.compare(*ends).max_variance)
            for ends in zip(points[::2], points[1::2], strict=True)
        ]
        rows = _rows("Tel Aviv, 50 trips", router, trips)
    network, limit = exponential(20)
    rows += _rows("2²⁰ routes", vg.Router(network), [(0, 20, limit)])
    table(("Network", "Method", "Mean (ms)", "Worst (ms)", "Pairs kept, mean", "Worst excess"), rows)
