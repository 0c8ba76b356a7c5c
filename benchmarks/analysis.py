"""Coverage of a whole city, and matrices."""

import tracemalloc
from functools import partial

import numpy as np

import vrsp_geo as vg
from benchmarks.inputs import CITY, SCRATCH, city_router, instance, street_points
from benchmarks.measuring import check, interleaved, targets
from benchmarks.rivals import scipy_dijkstra


def _peak_bytes(work: partial) -> int:
    tracemalloc.start()
    work()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak


def main() -> None:
    """Print the targets."""
    router = city_router()
    stations, dijkstra = street_points(router.network, 20, 2), scipy_dijkstra(instance(CITY)[0])
    cover = partial(vg.coverage, router, stations, "8min", 0.9)
    result = cover()
    vg.coverage_map(result).save(SCRATCH / "coverage.html")
    size = (SCRATCH / "coverage.html").stat().st_size / 1e6
    seconds, twenty = interleaved(
        cover, lambda: [dijkstra(origin, 0, 0) for origin in range(0, 20_000, 1000)]
    )
    cost = 20 * seconds / twenty

    origins, destinations = street_points(router.network, 100, 3), street_points(router.network, 1000, 4)
    limit = vg.travel_time_matrix(router, origins[:20], destinations[:50])["travel_time_var"].median()
    matrix = partial(vg.travel_time_matrix, router, origins, max_variance=limit)
    tables = {}
    one, two = interleaved(
        *(lambda n=n: tables.update({n: matrix(destinations, workers=n)}) for n in (1, 2)), rounds=3
    )
    check(tables[1].equals(tables[2]), "the matrices of one thread and two differ")
    peaks = [_peak_bytes(partial(matrix, destinations[:count])) for count in (250, 500, 1000)]
    early, late = np.diff(peaks) / (25_000, 50_000)
    print(f"{len(result.streets):,} street segments, {result.share:.0%} of their length covered.")
    print(
        "The matrix's limit is the median variance of fastest routes; "
        f"{tables[1]['problem'].isna().mean():.0%} of pairs meet it."
    )
    targets(
        ("Coverage, 20 stations, 8 min", "300 D", f"{cost:.0f} D ({seconds:.2f} s)", cost <= 300),
        ("Its map", "8 MB", f"{size:.1f} MB", size < 8),
        (
            "100 × 1,000 matrix, two threads over one",
            "1.6×",
            f"{one / two:.2f}× ({two:.1f} s, {one:.1f} s)",
            one / two >= 1.6,
        ),
        (
            "Matrix memory for each further row",
            "constant",
            f"{early:.0f} B from 25,000 rows, {late:.0f} B from 50,000",
            late <= 1.5 * max(early, 100),
        ),
    )
