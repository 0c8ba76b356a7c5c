"""Small graphs, and their answers by brute force in exact arithmetic."""

from fractions import Fraction
from itertools import pairwise, product

import numpy as np
import pandas as pd
import pytest
from hypothesis import strategies as st

import vrsp_geo as vg

COLUMNS = ["u", "v", "travel_time", "travel_time_var"]


def network_of(arcs):
    return vg.network_from_edges(
        pd.DataFrame([(u, v, float(m), float(s)) for u, v, m, s in arcs], None, COLUMNS)
    )


def router_of(arcs, **options):
    return vg.Router(network_of(arcs), **options)


weights = st.one_of(
    st.integers(0, 3).map(Fraction), st.integers(0, 60).map(lambda tenths: Fraction(tenths, 10))
)


@st.composite
def multigraphs(draw, weights=weights):
    """Arcs with cycles, loops and parallels; some are streets with nodes along them, one-way or not."""
    size = fresh = draw(st.integers(2, 5))
    arcs = []
    for _ in range(draw(st.integers(2, 9))):
        inner, two_way = draw(st.sampled_from([0, 0, 0, 1, 2])), draw(st.booleans())
        start, end = draw(st.integers(0, size - 1)), draw(st.integers(0, size - 1))
        for u, v in pairwise([start, *range(fresh, fresh + inner), end]):
            arcs += [(*ends, draw(weights), draw(weights)) for ends in [(u, v), (v, u)][: 1 + two_way]]
        fresh += inner
    return arcs


def nodes_of(arcs):
    return st.sampled_from(sorted({node for arc in arcs for node in arc[:2]}))


def all_paths(arcs, node, target, seen=()):
    """List the mean and variance of every simple path."""
    if node == target:
        return [(0, 0)]
    return [
        (mean + rest_mean, variance + rest_variance)
        for u, v, mean, variance in arcs
        if u == node and v != node and v not in seen
        for rest_mean, rest_variance in all_paths(arcs, v, target, (*seen, node))
    ]


def all_trips(arcs, stops):
    legs = [set(all_paths(arcs, *leg)) for leg in pairwise(stops)]
    return [tuple(map(sum, zip(*trip, strict=True))) for trip in product(*legs)]


def pareto(pairs):
    front = []
    for pair in sorted(pairs):
        if not front or pair[1] < front[-1][1]:
            front.append(pair)
    return front


def figures(route):
    return route.mean, route.variance


def near(pair):
    return pytest.approx(tuple(map(float, pair)), rel=1e-9, abs=1e-9)


def assert_adds_up(route, table, origin, destination):
    """Check that a route's edges join its ends, and sum to its figures."""
    edges = route.edges
    assert (
        [origin, *(edge[1] for edge in edges)] == [*(edge[0] for edge in edges), destination] == route.nodes
    )
    rows = table.iloc[table.index.get_indexer(edges)] if edges else table.iloc[:0]
    assert figures(route) == near(rows[COLUMNS[2:]].sum())


def subset_sum(steps, seed=0):
    """Return arcs whose 2**steps routes are all on the front, and a limit that halves them."""
    sizes = np.random.default_rng(seed).uniform(10, 20, steps).tolist()
    arcs = [(at, at + 1, *pair) for at, size in enumerate(sizes) for pair in ((1 + size, 0), (1, size))]
    return arcs, sum(sizes) / 2


def is_a_gamble(route, chance_on_the_front, deadline):
    """Tell whether a route beats the front at a tight deadline, as bulk work doesn't try to."""
    return chance_on_the_front < 0.5 and route.on_time(deadline) >= chance_on_the_front + 0.001
