"""Sweeps of the hierarchy give what brute force gives, and what a search of the graph does."""

import math
from itertools import product

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from scipy.stats import lognorm

import vrsp_geo as vg
from tests.support.graphs import all_paths, multigraphs, near, pareto, router_of, subset_sum
from tests.support.towns import street_points
from vrsp_geo.solvers.phast import exact_hierarchy, fastest_matrix, front_sweep

ALWAYS, NEVER = 10**9, 0


def counted(work, joins_per_state):
    """Return the result of some work, and the number of calls that it made to sweep."""
    calls = []
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(exact_hierarchy, "_JOINS_PER_STATE", joins_per_state)
        for kind in (front_sweep.FrontSweep, fastest_matrix.FastestSweep):
            patch.setattr(kind, "run", lambda *args, run=kind.run: calls.append(1) or run(*args))
        return work(), len(calls)


def swept(work):
    result, sweeps = counted(work, ALWAYS)
    assert sweeps
    return result


def searched(work):
    result, sweeps = counted(work, NEVER)
    assert not sweeps
    return result


def all_nodes(arcs):
    return {node: node for node in sorted({node for arc in arcs for node in arc[:2]})}


@given(multigraphs())
def test_the_fastest_matrix_is_that_of_brute_force_with_ties_to_the_steadier(arcs):
    nodes = all_nodes(arcs)
    for row in swept(lambda: vg.travel_time_matrix(router_of(arcs), nodes)).itertuples():
        if paths := all_paths(arcs, row.from_id, row.to_id):
            assert (row.travel_time, row.travel_time_var) == near(min(paths))
        else:
            assert (math.isnan(row.travel_time), row.problem) == (True, "no route")


def lognormal_percentile(mean, variance):
    sigma = math.sqrt(math.log1p(variance / mean**2)) if mean else 0
    return lognorm.ppf(0.9, sigma, scale=float(mean) * math.exp(-(sigma**2) / 2)) if sigma else mean


@given(multigraphs())
def test_the_percentile_matrix_is_that_of_brute_force(arcs):
    arcs = [(u, v, 10 + mean, 20 * variance) for u, v, mean, variance in arcs]
    table = swept(lambda: vg.travel_time_matrix(router_of(arcs), all_nodes(arcs), percentile=90))
    for row in table.itertuples():
        front = pareto(all_paths(arcs, row.from_id, row.to_id))
        least = min((lognormal_percentile(*pair) for pair in front), default=math.nan)
        assert row.percentile_90 == pytest.approx(float(least), nan_ok=True)


def test_a_grid_full_of_ties():
    """Every route towards a corner takes the same tenths, summed in another order. One is the steadiest."""
    side, random = 12, np.random.default_rng(0)
    steps = 0.1 * random.integers(1, 9, (2, side))
    variances, least, arcs = random.integers(1, 50, (2, side, side)), np.full((side, side), np.inf), []
    least[0, 0] = 0
    for x, y in product(range(side), repeat=2):
        for axis, (to_x, to_y) in enumerate(((x + 1, y), (x, y + 1))):
            if max(to_x, to_y) < side:
                arcs.append(
                    (x * side + y, to_x * side + to_y, steps[axis, (x, y)[axis]], variances[axis, x, y])
                )
                least[to_x, to_y] = min(least[to_x, to_y], least[x, y] + variances[axis, x, y])
    for way, goal in product((swept, searched), ({}, {"deadline": 0.01})):
        table = way(lambda goal=goal: vg.travel_time_matrix(router_of(arcs), {0: 0}, all_nodes(arcs), **goal))
        assert table["travel_time_var"].tolist() == least.ravel().tolist()


@pytest.fixture(scope="module", params=["synthetic", "response", "traces"])
def router(request, helsinki):
    streets = vg.close_streets(helsinki.network, "Bulevardi")
    if request.param == "response":
        return vg.Router(vg.add_response_times(streets))
    if request.param == "traces":  # Its figures have errors, which are summed along the detours.
        return vg.Router(
            vg.add_gps_times(streets, vg.datasets.example_file("helsinki_traces_generated.csv.gz"))
        )
    return vg.Router(streets)


@pytest.mark.parametrize("goal", [{}, {"percentile": 90}, {"percentile": 99.5}, {"deadline": 240}])
def test_a_city_gives_the_same_matrix_either_way(router, goal):
    points = [*street_points(router.network, 150, 1), *router.network.nodes.index[::150], (0.0, 0.0)]
    tables = [
        way(lambda: vg.travel_time_matrix(router, points[-75:], points, **goal)) for way in (swept, searched)
    ]
    pd.testing.assert_frame_equal(*tables, rtol=1e-9)
    assert 0.5 < tables[0]["problem"].isna().mean() < 1


@pytest.mark.parametrize("direction", ["to", "from"])
def test_a_city_gives_the_same_coverage_either_way(router, direction):
    stations = street_points(router.network, 4, 2)
    covers = [
        way(lambda: vg.coverage(router, stations, 200, direction=direction)) for way in (swept, searched)
    ]
    pd.testing.assert_frame_equal(*(pd.DataFrame(one.streets) for one in covers), rtol=1e-9)


def test_few_origins_are_not_worth_the_hierarchy_whatever_was_asked_before(city):
    router = city("heidelberg")
    points, usual = street_points(router.network, 200, 3), exact_hierarchy._JOINS_PER_STATE

    def is_swept(origins):
        return counted(lambda: vg.travel_time_matrix(router, points[:origins], points), usual)[1] > 0

    assert [is_swept(1), is_swept(100), is_swept(1)] == [False, True, False]


def test_fronts_too_large_for_the_shortcuts_are_left_to_the_graph():
    """Every path through this ring of choices is on the front, so its longer shortcuts have dozens."""
    arcs = [*subset_sum(14)[0], (14, 0, 1, 1)]
    router, nodes = router_of(arcs), all_nodes(arcs)
    table, sweeps = counted(lambda: vg.travel_time_matrix(router, nodes, deadline=200), ALWAYS)
    chance = table.set_index(["from_id", "to_id"]).loc[(0, 10), "on_time"]
    assert (sweeps, chance) == (0, router.route(0, 10, deadline=200).on_time(200))
