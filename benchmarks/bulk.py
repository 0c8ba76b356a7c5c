"""Work in bulk, from coordinates and on one thread, in units of D; and at ten times the size."""

import tracemalloc
import warnings
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

import vrsp_geo as vg
from benchmarks.inputs import CITY, city_file, instance, street_points
from benchmarks.measuring import check, interleaved, table, targets, timed
from benchmarks.rivals import scipy_dijkstra

Work = Callable[[], Any]


def _survey(router: vg.Router, count: int) -> pd.DataFrame:
    """Return stretches of a few hundred metres along routes, by their ends' coordinates."""
    points, rows = street_points(router.network, 4000, 5), []
    for pair in zip(points[::2], points[1::2], strict=True):
        with suppress(vg.NoRouteError):
            ends = np.array(router.route(*pair).geometry.coords)[1:-1:10, ::-1]
            rows += np.hstack((ends[:-1], ends[1:])).tolist()
        if len(rows) >= count:
            break
    columns = ["from_lat", "from_lon", "to_lat", "to_lon"]
    return pd.DataFrame(rows[:count], columns=columns).assign(travel_time=30.0)


def _works(router: vg.Router, scale: int) -> dict[str, tuple[int, Work]]:
    """Return each work with its target in D. At a greater scale it has more origins, points or rows."""
    points, matrix = partial(street_points, router.network), partial(vg.travel_time_matrix, router, workers=1)
    origins, destinations, stations = points(20 * scale, 3), points(1000, 4), points(20, 2)
    demand = pd.DataFrame(points(50_000 * scale, 6), columns=["lat", "lon"])
    abroad = np.random.default_rng(0).uniform((45, 0), (55, 20), (500 * scale - 1, 2))
    hospitals = [stations[0], *map(tuple, abroad.tolist())]
    return {
        "Fastest times, 20 × 1,000": (40, partial(matrix, origins, destinations)),
        "The same by `percentile=90`": (400, partial(matrix, origins, destinations, percentile=90)),
        "Coverage, 20 stations, 50,000 points": (
            300,
            partial(vg.coverage, router, stations, "8min", demand=demand),
        ),
        "A survey of 2,000 stretches": (
            200,
            partial(vg.add_survey_times, router.network, _survey(router, 2000 * scale)),
        ),
        "Dispatch, 499 of 500 off the map": (
            10,
            partial(vg.dispatch, router, hospitals, stations[1], direction="from"),
        ),
    }


def _peak(work: Work) -> float:
    tracemalloc.start()
    work()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak / 1e6


def _in_d(work: Work, rounds: int = 3) -> float:
    dijkstra = scipy_dijkstra(instance(CITY)[0])
    work()
    seconds, ten = interleaved(
        work, lambda: [dijkstra(at, 0, 0) for at in range(0, 10_000, 1000)], rounds=rounds
    )
    return 10 * seconds / ten


def _singles(router: vg.Router) -> list[tuple[str, str, str, bool]]:
    """Time percentiles on fresh pairs, and check a matrix against single routes."""
    random = np.random.default_rng()
    origins, destinations = (
        street_points(router.network, count, random.integers(1e9)) for count in (20, 1000)
    )
    matrix = partial(vg.travel_time_matrix, router, origins, destinations, percentile=90)
    rows = matrix().dropna(subset="travel_time").sample(300, random_state=0)
    pairs = [(origins[row.from_id], destinations[row.to_id]) for row in rows.itertuples()]

    def routes(**goal: float) -> list[float]:
        return [router.route(*pair, **goal).mean for pair in pairs]

    check(np.allclose(routes(percentile=90), rows["travel_time"]), "a matrix differs from single routes")
    fastest, percentile = interleaved(routes, partial(routes, percentile=90))
    one, two = interleaved(partial(matrix, workers=1), partial(matrix, workers=2))
    return [
        ("Percentile matrix on two threads", "1.7 times one", f"{one / two:.2f}", one / two >= 1.7),
        (
            "`route(percentile=90)`",
            "2 fastest routes",
            f"{percentile / fastest:.2f}",
            percentile <= 2 * fastest,
        ),
    ]


def fresh_queries(name: str, count: int) -> np.ndarray:
    """Return the time in D of new random pairs, with limits drawn between the steadiest and the fastest."""
    edges, random = instance(name)[0], np.random.default_rng()
    router, dijkstra, asked = vg.Router(vg.network_from_edges(edges)), scipy_dijkstra(edges), []
    for pair in random.choice(edges["u"].unique(), (count, 2)).tolist():
        with suppress(vg.NoRouteError):
            trip = router.compare(*pair, max_variance=np.inf)
            asked.append((pair, random.uniform(trip.steadiest.variance, trip.fastest.variance + 1e-6)))
    seconds, yardstick = [], []
    for at, (pair, limit) in enumerate(asked):
        seconds.append(timed(router.route, *pair, max_variance=limit)[0])
        if at % 50 == 0:
            yardstick.append(timed(dijkstra, *pair, 0)[0])
    return np.array(seconds) / np.mean(yardstick)


def main() -> None:
    """Print the table for each model of times, and the targets."""
    warnings.simplefilter("ignore", vg.VrspWarning)
    streets = vg.network_from_file(city_file())
    for add in (vg.add_synthetic_times, vg.add_response_times):
        router, rows = vg.Router(add(streets, "pm_peak")), []
        for (name, (most, work)), (_, larger) in zip(
            _works(router, 1).items(), _works(router, 10).values(), strict=True
        ):
            cost = _in_d(work)
            growth = f"{_in_d(larger, 1) / cost:.1f}", f"{_peak(larger) / _peak(work):.1f}"
            rows.append(
                (name, f"{most} D", f"{cost:.1f} D", "met" if cost <= most else "**missed**", *growth)
            )
        table((add.__name__, "Target", "Measured", "", "Time at 10 times the size", "Memory"), rows)
        targets(*_singles(router))
    if CITY == "porto":
        colorado, grid = fresh_queries("colorado", 5000), fresh_queries("grid", 500)
        targets(
            (
                "colorado, fresh pairs, mean",
                "D/20",
                f"D/{1 / colorado.mean():.1f}",
                colorado.mean() <= 1 / 20,
            ),
            ("and the worst", "2 D", f"{colorado.max():.2f} D", colorado.max() <= 2),
            ("grid, fresh pairs, mean", "D/7", f"D/{1 / grid.mean():.1f}", grid.mean() <= 1 / 7),
        )
