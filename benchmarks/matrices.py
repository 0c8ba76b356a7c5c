"""Matrices beside OSRM's tables, and the fitting of a longer log. For Linux."""

import os
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from typing import Any
from unittest import mock

import numpy as np
import pandas as pd

import vrsp_geo as vg
from benchmarks import osrm_rival
from benchmarks.inputs import CITY, city_file, city_router, street_points
from benchmarks.measuring import check, interleaved, table, targets, timed
from tests.support import san_francisco
from vrsp_geo.solvers.phast import exact_hierarchy

Verdict = tuple[str, str, str, bool]


@contextmanager
def _cores(count: int) -> Iterator[None]:
    """Keep to so many cores, so that the thread that gathers the results counts too."""
    allowed = os.sched_getaffinity(0)
    os.sched_setaffinity(0, sorted(allowed)[:count])
    try:
        yield
    finally:
        os.sched_setaffinity(0, allowed)


def _on(count: int, matrix: Callable[..., pd.DataFrame]) -> pd.DataFrame:
    with _cores(count):
        return matrix(workers=count)


def _fastest(
    origins: list, destinations: list, rival: Callable[..., Any] | None
) -> tuple[tuple, list[Verdict]]:
    router, size = city_router(), f"{len(origins):,} × {len(destinations):,}"
    matrix = partial(vg.travel_time_matrix, router, origins, destinations)
    matrix()

    def first() -> float:
        fresh = router.with_network(router.network)
        return timed(_on, 1, partial(vg.travel_time_matrix, fresh, origins, destinations))[0]

    cold = np.median([first() for _ in range(5)])
    works = partial(_on, 1, matrix), partial(_on, 2, matrix), partial(rival or zip, origins, destinations)
    one, two, theirs = interleaved(*works, rounds=15)
    verdicts = [(f"{size}, two threads", "1.7 times one", f"{one / two:.2f}", one / two >= 1.7)]
    if rival:
        shares = f"{one / theirs:.2f}; a router's first, {cold / theirs:.2f}"
        verdicts.insert(0, (f"{size}, share of OSRM's time", "1", shares, max(one, cold) <= theirs))
    figures = (f"{seconds:.3f}" for seconds in (cold, one, two))
    return (f"Fastest, {size}", *figures, f"{theirs:.3f}" if rival else ""), verdicts


def _percentiles(origins: list, destinations: list) -> tuple[tuple, list[Verdict]]:
    matrix = partial(vg.travel_time_matrix, city_router(), origins, destinations, percentile=90)
    cold, swept = timed(_on, 1, matrix)

    def without_sweeps() -> None:
        with mock.patch.object(exact_hierarchy, "_JOINS_PER_STATE", 0):
            searched = _on(1, matrix)
        figures = swept["percentile_90"], searched["percentile_90"]
        check(np.allclose(*figures, rtol=1e-9, equal_nan=True), "sweeps differ from searches of the graph")

    one, two, plain = interleaved(partial(_on, 1, matrix), partial(_on, 2, matrix), without_sweeps, rounds=3)
    share = f"{one / plain:.2f} ({plain:.1f} s)"
    return ("`percentile=90`, 1,000 × 1,000", *(f"{seconds:.2f}" for seconds in (cold, one, two)), ""), [
        ("`percentile=90`, share of a search for each origin", "1/3", share, one <= plain / 3),
        ("`percentile=90`, two threads", "1.7 times one", f"{one / two:.2f}", one / two >= 1.7),
    ]


def _longer_log(years: int) -> vg.Responses:
    """Return San Francisco's runs for so many years, each a little elsewhere and of another time."""
    runs, random = san_francisco.runs(), np.random.default_rng(0)
    log = pd.concat(
        [runs.assign(departure=runs["departure"] + pd.Timedelta(weeks=52 * n)) for n in range(years)]
    )
    log[["dest_lat", "dest_lon"]] += random.normal(0, 0.0005, (len(log), 2))
    log["travel_time"] *= np.exp(random.normal(0, 0.1, len(log)))
    return vg.read_responses(log.reset_index(drop=True))


def _fitting() -> Verdict:
    logs = _longer_log(1), _longer_log(10)
    fits = [partial(vg.fit_response_model, san_francisco.streets(), log) for log in logs]
    fits[0]()
    short, long = interleaved(*fits, rounds=3)
    measured = (
        f"{long / short:.1f} ({len(logs[0].runs):,} runs in {short:.1f} s, {len(logs[1].runs):,} in "
        f"{long:.0f} s)"
    )
    return "Fitting ten times the runs", "11 times as long", measured, long <= 11 * short


def main() -> None:
    """Print the seconds, and the targets."""
    warnings.simplefilter("ignore", vg.VrspWarning)
    rival = osrm_rival.table_service(city_file()) if osrm_rival.INSTALLED else print(osrm_rival.ABSENT)
    origins, destinations = (street_points(city_router().network, 1000, seed) for seed in (3, 4))
    rows, verdicts = zip(
        _fastest(origins[:20], destinations, rival),
        _fastest(origins, destinations, rival),
        _percentiles(origins, destinations),
        strict=True,
    )
    table(("Seconds", "A router's first", "One core", "Two", "OSRM"), rows)
    targets(*(verdict for some in verdicts for verdict in some), *([_fitting()] if CITY == "porto" else []))
