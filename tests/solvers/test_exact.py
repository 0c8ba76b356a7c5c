import pickle
import signal
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from unittest import mock

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import vrsp_geo as vg
from tests.support import graphs as g
from tests.support.outside import ROOT
from vrsp_geo.solvers.search.solver import Query

LIBRARY = [f"rcsp{number}" for number in (1, 2, 3, 4, 9, 10, 11, 12, 17, 18, 19, 20)]


def instance(data, name):
    network = vg.network_from_edges(data / "instances" / f"{name}.edges.csv.gz")
    return vg.Router(network), pd.read_csv(data / "instances" / f"{name}.queries.csv")


@pytest.mark.parametrize("name", ["rcsp1", "heidelberg", "grid"])
def test_the_optima_without_pymetis(data, name, monkeypatch):
    monkeypatch.setitem(sys.modules, "pymetis", None)
    router, queries = instance(data, name)
    means = [
        router.route(row.origin, row.destination, max_variance=row.max_variance).mean
        for row in queries.itertuples()
    ]
    assert means == queries["optimal_mean"].tolist()


@pytest.mark.parametrize("name", [*LIBRARY, "heidelberg", "porto", "bay", "colorado", "grid"])
def test_known_optima_and_front_sizes(data, name):
    router, queries = instance(data, name)
    table = router.network.edges
    for (origin, destination), group in queries.groupby(["origin", "destination"]):
        assert {len(router.front(origin, destination))} == set(group["front_size"])
        for query in group.itertuples():
            route = router.route(origin, destination, max_variance=query.max_variance)
            assert route.mean == query.optimal_mean
            assert route.variance <= query.max_variance
            g.assert_adds_up(route, table, origin, destination)


@pytest.mark.parametrize("name", LIBRARY)
def test_the_dynamic_program_finds_the_published_optima(data, name):
    router, queries = instance(data, name)
    (query,) = queries.itertuples()
    route = router.route(query.origin, query.destination, max_variance=query.max_variance, method="dp")
    assert route.mean == query.optimal_mean
    g.assert_adds_up(route, router.network.edges, query.origin, query.destination)


@settings(max_examples=300)
@given(g.multigraphs(), st.data(), st.integers(0, 2))
def test_routes_and_fronts_agree_with_brute_force(arcs, source, stops_between):
    origin, *via, destination = stops = [source.draw(g.nodes_of(arcs)) for _ in range(2 + stops_between)]
    router, front = g.router_of(arcs), g.pareto(g.all_trips(arcs, stops))
    if not front:
        for method in ("exact", "dp", "fptas"):
            with pytest.raises(vg.NoRouteError):
                router.route(origin, destination, via=via, method=method)
        return
    assert [g.figures(route) for route in router.front(origin, destination, via=via)] == [*map(g.near, front)]
    for method in ("exact", "dp"):
        assert g.figures(router.route(origin, destination, via=via, method=method)) == g.near(front[0])
        for best, next_best in zip(front, [*front[1:], None], strict=True):
            options = {"via": via, "method": method}
            route = router.route(origin, destination, max_variance=float(best[1]), **options)
            assert g.figures(route) == g.near(best)
            g.assert_adds_up(route, router.network.edges, origin, destination)
            tighter = {"max_variance": float(best[1]) * (1 - 1e-9), **options}
            if next_best:
                assert g.figures(router.route(origin, destination, **tighter)) == g.near(next_best)
            elif best[1]:
                with pytest.raises(vg.InfeasibleLimitError) as caught:
                    router.route(origin, destination, **tighter)
                assert caught.value.min_variance == pytest.approx(float(best[1]))
                assert g.figures(caught.value.steadiest) == g.near(best)


@settings(max_examples=200)
@given(g.multigraphs(), st.data())
def test_the_search_from_the_target_agrees_with_brute_force(arcs, source):
    origin, destination = (source.draw(g.nodes_of(arcs)) for _ in range(2))
    router = g.router_of(arcs)
    with mock.patch.object(Query, "_advance", return_value=False):  # The forward search never ends.
        for best in g.pareto(g.all_paths(arcs, origin, destination)):
            route = router.route(origin, destination, max_variance=float(best[1]))
            assert g.figures(route) == g.near(best)
            g.assert_adds_up(route, router.network.edges, origin, destination)


@pytest.mark.parametrize("scale", [1e-40, 1e-6, 1e9, 1e40])
def test_weights_of_any_size_are_exact(scale):
    arcs, limit = g.subset_sum(8)
    best = min(pair for pair in g.all_paths(arcs, 0, 8) if pair[1] <= limit)
    router = g.router_of([(u, v, mean * scale, variance / scale) for u, v, mean, variance in arcs])
    assert router.route(0, 8, max_variance=limit / scale).mean / scale == pytest.approx(best[0], rel=1e-12)


def test_routes_closer_than_single_precision_are_told_apart():
    arcs = [(0, 1, 1e8 + extra, 10 - extra) for extra in range(5)] + [(1, 2, 1e8, 0), (1, 2, 1e8 + 0.5, 0)]
    assert g.figures(g.router_of(arcs).route(0, 2, max_variance=8)) == (2e8 + 2, 8)


def test_a_limit_is_inclusive_in_spite_of_rounding():
    route = g.router_of([(0, 1, 1, 0.1), (1, 2, 1, 0.2), (0, 2, 5, 0)]).route(0, 2, max_variance=0.3)
    assert route.nodes == [0, 1, 2]


def test_a_search_that_outgrows_its_limit_points_to_the_fptas():
    arcs, limit = g.subset_sum(40)
    router = g.router_of(arcs, max_labels=300_000)
    for method in ("exact", "dp"):
        with pytest.raises(vg.SearchLimitError, match=r"300,000 labels.*method='fptas'.*max_labels"):
            router.route(0, 40, max_variance=limit, method=method)
    assert router.route(0, 40, max_variance=limit, method="fptas").variance <= limit
    assert router.route(0, 40).mean == 40


@pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX signals")
@pytest.mark.parametrize("options", ["method='exact'", "method='dp'", "method='fptas', epsilon=1e-9"])
def test_ctrl_c_stops_a_search_before_it_ends(options):
    program = f"""
import signal
from tests.support import graphs
signal.signal(signal.SIGINT, signal.default_int_handler)
arcs, limit = graphs.subset_sum(60)
router = graphs.router_of(arcs, max_labels=10**8)
graphs.router_of(arcs[:2]).route(0, 1, {options})
try:
    print("searching", flush=True)
    router.route(0, 60, max_variance=limit, {options})
except KeyboardInterrupt:
    print("stopped", router.route(0, 60).mean)
"""
    with subprocess.Popen(
        [sys.executable, "-c", program], stdout=subprocess.PIPE, text=True, cwd=ROOT
    ) as child:
        assert child.stdout.readline() == "searching\n"
        time.sleep(0.05)
        child.send_signal(signal.SIGINT)
        assert child.communicate(timeout=120)[0] == "stopped 60.0\n"


def test_threads_sharing_a_router_get_the_same_answers(helsinki):
    nodes = helsinki.network.nodes.index

    def answer(pair):
        try:
            return [route.edges for route in helsinki.front(*pair)]
        except vg.NoRouteError:
            return None

    pairs = np.random.default_rng(1).choice(nodes, (600, 2)).tolist()
    alone = list(map(answer, pairs))
    with ThreadPoolExecutor(4) as pool:
        assert list(pool.map(answer, pairs)) == alone
    assert sum(len(front or ()) > 1 for front in alone) > 20


def test_routers_and_results_survive_pickling():
    router = pickle.loads(pickle.dumps(vg.Router(vg.datasets.sourasky())))
    trip = pickle.loads(pickle.dumps(router.compare(1, 10)))
    assert [route.nodes[-2] for route in trip.front] == [8, 9]
    with pytest.raises(vg.InfeasibleLimitError) as caught:
        router.route(1, 10, max_variance=1)
    assert pickle.loads(pickle.dumps(caught.value)).steadiest == trip.steadiest
