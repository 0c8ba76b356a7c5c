"""Constrained queries beside the rivals, and the cost of setting up."""

from functools import partial

import networkx as nx
import numpy as np
import pandas as pd

import vrsp_geo as vg
from benchmarks import rivals
from benchmarks.inputs import CITY, INSTANCES, instance
from benchmarks.measuring import check, interleaved, table, targets, timed

ROUNDS = 3
SHARE_OF_D = {"heidelberg": 5, "porto": 25, "bay": 25, "colorado": 10, "grid": 2}


def _ours(edges: pd.DataFrame) -> rivals.Solve:
    router = vg.Router(vg.network_from_edges(edges))

    def solve(origin: int, target: int, limit: float) -> tuple[float, float, list]:
        route = router.route(origin, target, max_variance=limit)
        return route.mean, route.variance, route.edges

    return solve


def _race(name: str) -> dict[str, tuple[float, np.ndarray]]:
    """Return each solver's set-up seconds, and its median seconds for each query."""
    edges, queries = instance(name)
    queries = queries.sample(frac=1, random_state=0)  # so that no query follows another of its pair
    asked = queries[["origin", "destination", "max_variance"]].to_numpy().tolist()
    makers = {"vrsp_geo": _ours, "D": rivals.scipy_dijkstra, "networkx": rivals.networkx_path}
    if rivals.boost_library():
        makers["Boost"] = rivals.boost_search
    ready = {label: timed(make, edges) for label, make in makers.items()}
    graph = nx.from_pandas_edgelist(edges, "u", "v", "travel_time", nx.MultiDiGraph)
    times: dict[str, list[list[float]]] = {label: [] for label in ready}
    for _ in range(ROUNDS):
        answers = {}
        for label, (_, solve) in ready.items():
            seconds, answers[label] = zip(*(timed(solve, *query) for query in asked), strict=True)
            times[label].append(seconds)
        for at, (mean, variance, path) in enumerate(answers["vrsp_geo"]):
            origin, target, limit = asked[at]
            known = queries["optimal_mean"].iloc[at] if "optimal_mean" in queries else mean
            fastest = nx.path_weight(graph, answers["networkx"][at], "travel_time")
            check(
                mean == known and variance <= limit and (path[0][0], path[-1][1]) == (origin, target),
                f"{name} {asked[at]}",
            )
            check("Boost" not in answers or answers["Boost"][at] == known, f"Boost on {name} {asked[at]}")
            check(fastest == answers["D"][at] <= mean, f"networkx or SciPy on {name} {asked[at]}")
    return {label: (ready[label][0], np.median(times[label], axis=0)) for label in ready}


def _set_up() -> list[tuple[str, str, str, bool]]:
    edges, queries = instance(CITY)
    network, dijkstra = vg.network_from_edges(edges), rivals.scipy_dijkstra(edges)
    router, pairs = vg.Router(network), queries.drop_duplicates(["origin", "destination"])
    factors = np.random.default_rng(0).uniform(1, 2, (2, len(edges)))
    changed = network.with_times(*(edges.iloc[:, 2:4].to_numpy().T * factors))

    unrouted = iter(
        [vg.network_from_edges(edges) for _ in range(5)]
    )  # Routers share their streets' contraction.

    def fronts() -> None:
        for row in pairs.itertuples():
            found = [route.edges for route in router.front(row.origin, row.destination)]
            check(len(found) == getattr(row, "front_size", len(found)), f"the front of {row}")

    def dijkstras() -> None:
        for origin in pairs["origin"]:
            dijkstra(origin, 0, 0)

    each, front, build, update = interleaved(
        dijkstras, fronts, lambda: vg.Router(next(unrouted)), partial(router.with_network, changed)
    )
    d = each / len(pairs)
    rows = (
        ("`front`, mean", front / len(pairs), 1),
        ("`Router(...)`", build, 100),
        ("`with_network`", update, 15),
    )
    return [
        (
            f"{what}, {CITY}",
            f"{most} D",
            f"{seconds / d:.2f} D ({1000 * seconds:.1f} ms)",
            seconds <= most * d,
        )
        for what, seconds, most in rows
    ]


def main() -> None:
    """Print the table of times, and the targets."""
    vg.Router(vg.datasets.sourasky()).front(1, 10)  # Compiling is measured in `startup`.
    rows, verdicts = [], []
    for name in INSTANCES:
        results = _race(name)
        for label, (set_up, seconds) in results.items():
            figures = (f"{1000 * pick(seconds):,.2f}" for pick in (np.mean, np.median, np.max))
            rows.append((name, label, *figures, f"{set_up:.2f}"))
        ours, d = results["vrsp_geo"][1], results["D"][1].mean()
        if share := SHARE_OF_D.get(name):
            verdicts.append(
                (f"`route`, mean, {name}", f"D/{share}", f"D/{d / ours.mean():.1f}", ours.mean() <= d / share)
            )
        if name in ("porto", "bay") and "Boost" in results:
            lead = results["Boost"][1].mean() / ours.mean()
            verdicts.append((f"Lead over Boost, {name}", "60×", f"{lead:.0f}×", lead >= 60))
        if name not in ("grid", "generated"):
            verdicts.append((f"Worst query, {name}", "4 D", f"{ours.max() / d:.2f} D", ours.max() <= 4 * d))
    table(("Instance", "Solver", "Mean (ms)", "Median", "Worst", "Set-up (s)"), rows)
    targets(*verdicts, *_set_up())
