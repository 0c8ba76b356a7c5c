"""Stated delays: are the percentiles and the advice right, and what do they cost?

The truth is worked out apart from the package's own mixtures: a route's curve on the network without delays,
summed over every combination of the delays that strike.
"""

from functools import partial
from itertools import combinations, pairwise, product

import networkx as nx
import numpy as np
import pandas as pd
from scipy import stats
from scipy.optimize import brentq

import vrsp_geo as vg
from benchmarks.inputs import CITY, city_file, instance, street_points
from benchmarks.measuring import DATA, check, interleaved, table, targets
from benchmarks.rivals import scipy_dijkstra

DELAYS = [(0.4, 60), (0.25, 120), (0.15, 180), (0.1, 300), (0.05, 480), (0.03, 900)]  # chance, seconds
TRIPS, MAIN_ROADS = 120, "highway in ('primary', 'secondary', 'trunk')"


def _true_percentile(plain: vg.Router, edges: list, delays: dict) -> float:
    usual, met = plain.follow(edges), [delays[edge] for edge in edges if edge in delays]
    struck = np.array(list(product((0, 1), repeat=len(met))), bool)
    chances, seconds = np.array(met).reshape(-1, 2).T
    weights, extra = np.where(struck, chances, 1 - chances).prod(axis=1), struck @ seconds
    # After a delay on exactly 10% of trips the curve can be level. The percentile is where it gets there.
    return brentq(lambda time: weights @ usual.on_time(np.maximum(time - extra, 0)) - (0.9 - 1e-12), 0, 1e4)


def _best_percentile(plain: vg.Router, ends: tuple, delays: dict) -> float:
    """The best route is on the front of some network in which some of the delayed edges are closed."""
    best = np.inf
    for closed in (one for count in range(len(delays) + 1) for one in combinations(delays, count)):
        router = plain.with_network(vg.close_streets(plain.network, list(closed))) if closed else plain
        try:
            best = min(best, *(_true_percentile(plain, one.edges, delays) for one in router.front(*ends)))
        except vg.NoRouteError:
            continue
    return best


def accuracy(model: str = "add_response_times", seed: int = 0) -> None:
    """Trips of 1.5 to 6 km, each with one to three delays on its fastest route."""
    file = DATA / "osm" / "heidelberg.osm.pbf"
    plain = vg.Router(getattr(vg, model)(vg.network_from_file(file if file.exists() else city_file())))
    random, nodes, errors, losses = np.random.default_rng(seed), plain.network.nodes.index, [], []
    while len(errors) < TRIPS:
        try:
            usual = plain.route(*(ends := tuple(random.choice(nodes, 2).tolist())))
        except vg.NoRouteError:
            continue
        if not 1500 <= usual.length <= 6000:
            continue
        places = random.choice(len(usual.edges), random.integers(1, 4), replace=False)
        delays, network = (
            {usual.edges[at]: DELAYS[random.integers(len(DELAYS))] for at in places},
            plain.network,
        )
        for edge, (chance, seconds) in delays.items():
            network = vg.add_delay(network, edge, chance=chance, duration=seconds)
        trip = plain.with_network(network).compare(*ends)
        routes = trip.fastest, trip.recommended
        fastest, advised = truths = [_true_percentile(plain, one.edges, delays) for one in routes]
        errors.append(max(abs(one.percentile(90) - truth) for one, truth in zip(routes, truths, strict=True)))
        losses.append(advised - _best_percentile(plain, ends, delays))
        check(advised <= fastest + 1e-6 and losses[-1] > -1e-3, "the advice, or the search for the best")
    print(f"\nWith {model}:")
    near = int((np.array(losses) <= 1).sum())
    targets(
        ("The worst error of a stated 90th percentile", "1 s", f"{max(errors):.1g} s", max(errors) <= 1),
        (
            "Advice within 1 s of the best",
            "118 of 120",
            f"{near}; the worst loses {max(losses):.0f} s",
            near >= 118,
        ),
    )


def tight_deadlines(nodes: int, links: int, graphs: int = 300) -> tuple[object, ...]:
    """Set the route for a deadline below the fastest's median against every simple path of random graphs."""
    random, misses, front_misses = np.random.default_rng(0), [], []
    while len(misses) < graphs:
        graph = nx.gnm_random_graph(nodes, links, int(random.integers(2**31)), directed=True)
        if not nx.has_path(graph, 0, nodes - 1):
            continue
        mean = random.uniform(30, 120, links)
        edges = pd.DataFrame(graph.edges, columns=["u", "v"]).assign(
            travel_time=mean, travel_time_var=(mean * random.uniform(0.02, 0.6, links)) ** 2
        )
        router = vg.Router(vg.network_from_edges(edges.assign(oneway=True)))
        deadline = router.route(0, nodes - 1).percentile(random.uniform(2, 45))
        best = max(router.follow(path).on_time(deadline) for path in nx.all_simple_paths(graph, 0, nodes - 1))
        misses.append(best - router.route(0, nodes - 1, deadline=deadline).on_time(deadline))
        front_misses.append(best - max(one.on_time(deadline) for one in router.front(0, nodes - 1)))
    counts = (
        f"{(np.array(one) > 0.001).sum()}, by up to {100 * max(one):.1f} points"
        for one in (misses, front_misses)
    )
    return f"{graphs} of {nodes} nodes and {links} edges", *counts


def speed(model: str, size: int = 1000, *, varying: bool = False) -> None:
    """The 20 longest main roads each get a delay, of a fixed duration or an exponential one."""
    plain = vg.Router(getattr(vg, model)(vg.network_from_file(city_file()), "pm_peak"))
    roads = plain.network.edges.query(MAIN_ROADS).groupby("name")["length"].sum().nlargest(20).index
    network = plain.network
    for at, name in enumerate(roads):
        chance, seconds = DELAYS[at % len(DELAYS)]
        seconds = stats.expon(scale=seconds) if varying else seconds
        near = network.edges.query("name == @name").geometry.iloc[0].centroid
        network = vg.add_delay(network, name, chance=chance, duration=seconds, near=near)
    delayed, points = plain.with_network(network), street_points(plain.network, 2000, 0)
    matrix = vg.travel_time_matrix(plain, points[:101], points[:101]).set_index(["from_id", "to_id"])[
        "travel_time"
    ]
    pairs = [(points[one], points[other]) for one, other in pairwise(range(101)) if matrix[one, other] > 0]
    met = np.mean(["delays" in delayed.route(*pair).basis for pair in pairs])
    works = {
        "A comparison": lambda router: [router.compare(*pair) for pair in pairs],
        "The same, with its advice": lambda router: [router.compare(*pair).advice for pair in pairs],
        "The same, printed": lambda router: [str(router.compare(*pair)) for pair in pairs],
        f"A matrix by percentile=90, {size:,} × 1,000": lambda router: vg.travel_time_matrix(
            router, points[:size], points[1000:], percentile=90, workers=1
        ),
    }
    rows = []
    for name, work in works.items():
        work(delayed)
        without, with_delays = interleaved(partial(work, plain), partial(work, delayed), rounds=3)
        count, most = (1, 3) if "matrix" in name else (len(pairs), 2)
        seconds = f"{1000 * without / count:,.1f} ms, then {1000 * with_delays / count:,.1f}"
        rows.append(
            (name, f"{most} times", f"{with_delays / without:.1f} ({seconds})", with_delays <= most * without)
        )
    dijkstra = scipy_dijkstra(instance(CITY)[0])
    three, ten = interleaved(
        lambda: [plain.alternatives(*pair) for pair in pairs],
        lambda: [dijkstra(at, 0, 0) for at in range(0, 10_000, 1000)],
    )
    one = ten / 10
    found, in_d = np.mean([len(plain.alternatives(*pair)) for pair in pairs]), three / len(pairs) / one
    print(f"\nWith {model}. {met:.0%} of the fastest routes meet a delay. D is {1000 * one:.0f} ms.")
    targets(*rows, ("Three alternatives", "2 D", f"{in_d:.2f} D, for {found:.1f} routes", in_d <= 2))


def main() -> None:
    accuracy()
    accuracy("add_synthetic_times")
    rows = [tight_deadlines(8, 20), tight_deadlines(12, 40), tight_deadlines(16, 50, 100)]
    table(("Graphs", "Where `route` misses the best chance", "Where the front does"), rows)
    speed("add_response_times")
    speed("add_synthetic_times", 200)
    speed("add_response_times", 200, varying=True)
