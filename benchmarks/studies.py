"""Siting and isochrones on a whole city."""

import signal
import time
from collections.abc import Callable
from functools import partial

import numpy as np
import shapely

import vrsp_geo as vg
from benchmarks.inputs import city_router, street_points
from benchmarks.measuring import interleaved, targets, timed


def longest_deafness(work: Callable[[], object]) -> float:
    """Return the most seconds for which some work would have kept a Ctrl-C waiting."""
    heard = [time.perf_counter()]
    earlier = signal.signal(signal.SIGALRM, lambda *_: heard.append(time.perf_counter()))
    signal.setitimer(signal.ITIMER_REAL, 0.05, 0.05)
    try:
        work()
    finally:
        signal.setitimer(signal.ITIMER_REAL, 0)
        signal.signal(signal.SIGALRM, earlier)
    return float(np.diff([*heard, time.perf_counter()]).max())


def main() -> None:
    """Print the targets, on synthetic times and on the response model."""
    synthetic = city_router()
    points = partial(street_points, synthetic.network)
    stations, candidates, demand = points(20, 2), points(500, 7), points(20_000, 8)
    addresses = np.array(points(5000, 9)) + np.random.default_rng(0).normal(0, 2e-4, (5000, 2))
    for busy in (0, 0.3):
        many = partial(vg.site_stations, synthetic, None, 12, deadline=480, busy=busy, time_limit=20)
        deaf = longest_deafness(many)
        targets((f"Ctrl-C in siting 12 stations, busy {busy}", "2 s", f"{deaf:.1f} s", deaf <= 2))
    for router in (synthetic, synthetic.with_network(vg.add_response_times(synthetic.network))):
        outline = partial(vg.isochrones, router, stations, (240, 360, 480))
        shapes, table = (
            outline(),
            vg.travel_time_matrix(router, stations, list(map(tuple, addresses)), percentile=90),
        )
        own = table.groupby("to_id")["percentile_90"].min()
        agree = min(
            (shapely.contains_xy(row.geometry, *addresses.T[::-1]) == (own <= row.deadline)).mean()
            for row in shapes.itertuples()
        )
        outlining, covering = interleaved(outline, partial(vg.coverage, router, stations, 480), rounds=3)
        seconds, sites = timed(
            vg.site_stations, router, stations, 3, candidates=candidates, demand=demand, deadline=480
        )
        print(f"\nTimes: {shapes['time_source'][0]}")
        targets(
            (
                "3 of 500 sites for 20,000 points",
                "60 s, gap 1%",
                f"{seconds:.0f} s, gap {sites.gap:.2%}",
                seconds <= 60 and sites.gap <= 0.01,
            ),
            (
                "Isochrones, 20 stations",
                "3 coverages",
                f"{outlining / covering:.1f} ({outlining:.1f} s)",
                outlining <= 3 * covering,
            ),
            ("Addresses on the right side", "95%", f"{agree:.1%}", agree >= 0.95),
        )
