import heapq
from itertools import combinations

import numpy as np
import pytest

import vrsp_geo as vg
from tests.support import graphs as g
from tests.support.towns import restriction, town

# A crossing at node 0, with arms to 1 (south), 2 (west), 3 (north, by way of 5) and 4 (east).
CROSS = {0: (0, 0), 1: (0, -100), 2: (-100, 0), 3: (0, 300), 4: (500, 0), 5: (0, 20), 6: (0, 40)}
ARMS = {1: ([1, 0],), 2: ([0, 2],), 3: ([0, 5, 6],), 4: ([0, 4],), 5: ([6, 3],)}
METHODS = ["exact", "dp", "fptas"]


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("rule", [("no_left_turn", 1, 0, 2), ("only_straight_on", 1, 0, 3)])
def test_a_ban_is_not_dodged_at_a_shape_point_or_where_two_ways_meet(tmp_path, rule, method):
    router = vg.Router(town(tmp_path, CROSS, ARMS, [restriction(*rule)]))
    assert router.route(1, 2, method=method).nodes == [1, 0, 5, 6, 3, 6, 5, 0, 2]
    assert router.route(4, 2, method=method).nodes == [4, 0, 2]


@pytest.mark.parametrize(("oneway", "turns_at"), [("no", 6), ("yes", 3), ("-1", 3)])
def test_there_is_room_to_turn_at_a_side_street_but_not_at_a_slip_road(tmp_path, oneway, turns_at):
    ways = ARMS | {6: ([6, 7], {"oneway": oneway})}
    network = town(tmp_path, CROSS | {7: (900, 900)}, ways, [restriction("no_left_turn", 1, 0, 2)])
    nodes = vg.Router(network).route(1, 2).nodes
    assert nodes[len(nodes) // 2] == turns_at


@pytest.mark.parametrize(
    ("tags", "car", "emergency"),
    [
        ({"except": "emergency"}, True, False),
        ({"except": "psv; emergency"}, True, False),
        ({"except": "bicycle"}, True, True),
        ({"except": "motorcar"}, False, False),
        ({"restriction": None, "restriction:hgv": "no_left_turn"}, False, False),
        ({"restriction": None, "restriction:motorcar": "no_left_turn"}, True, True),
    ],
)
def test_whom_a_restriction_binds(tmp_path, tags, car, emergency):
    rules = [restriction("no_left_turn", 1, 0, 2, **tags)]
    routes = [vg.Router(town(tmp_path, CROSS, ARMS, rules, one)).route(1, 2) for one in ("car", "emergency")]
    assert [route.nodes != [1, 0, 2] for route in routes] == [car, emergency]


def test_broken_and_conditional_relations_are_counted(tmp_path):
    rules = [
        restriction("no_left_turn", 1, 0, 2),
        restriction("no_left_turn", 1, 6, 2),
        restriction("sideways", 1, 0, 2),
        ({"type": "restriction", "restriction": "no_u_turn"}, [("way", 1, "from")]),
        restriction("only_left_turn", 1, 0, 99),
        restriction(None, 1, 0, 4, **{"restriction:conditional": "no_right_turn @ (07:00-09:00)"}),
    ]
    summary = town(tmp_path, CROSS, ARMS, rules).summary
    assert summary.restrictions_applied == 1
    assert summary.restrictions_skipped == {"broken": 3, "conditional": 1, "with missing members": 1}
    assert "5 (3 broken, 1 conditional, 1 with missing members)" in repr(summary)


def random_town(random):
    """Return ways of one segment each, their arcs, and rules as (kind, nodes driven)."""
    pairs = list(combinations(range(1, 8), 2))
    chosen = [pairs[at][:: random.choice([1, -1])] for at in random.permutation(len(pairs))[:10]]
    ways = {n: (pair, {"oneway": random.choice(["yes", "no", "no"])}) for n, pair in enumerate(chosen, 1)}
    arcs = {
        pair[::step]: n
        for n, (pair, tags) in ways.items()
        for step in (1, -1)[: 1 + (tags["oneway"] == "no")]
    }
    rules = []
    while len(rules) < 5:
        nodes = list(list(arcs)[random.integers(len(arcs))])
        for _ in range(random.choice([1, 1, 2, 3])):
            if onward := [v for u, v in arcs if u == nodes[-1] and v not in nodes]:
                nodes.append(onward[random.integers(len(onward))])
        if len(nodes) > 2:
            rules.append((random.choice(["no", "no", "only"]), tuple(nodes)))
    return ways, arcs, rules


def legal(walk, arcs, rules):
    """Tell whether the last step of a walk is allowed."""
    for kind, nodes in rules:
        if kind == "no" and walk[-len(nodes) :] == nodes:
            return False
        for length in range(2, len(nodes)):
            if kind == "only" and walk[-length - 1 : -1] == nodes[:length] and walk[-1] != nodes[length]:
                return False
    if len(walk) > 2 and walk[-1] == walk[-3]:
        exits = [v for u, v in arcs if u == walk[-2]]
        return len(exits) == 1 or sum((v, walk[-2]) in arcs for v in exits) >= 3
    return True


def fronts_by_walking(origin, weights, rules):
    """Return the front to each node, by trying walks that remember their last four nodes."""
    queue, least, found = [(0, 0, (origin,))], {}, {}
    while queue:
        mean, variance, walk = heapq.heappop(queue)
        if variance < least.get(walk, np.inf):
            least[walk] = variance
            found.setdefault(walk[-1], []).append((mean, variance))
            for (u, v), (more, spread) in weights.items():
                if u == walk[-1] and legal((*walk, v), weights, rules):
                    heapq.heappush(queue, (mean + more, variance + spread, (*walk, v)[-4:]))
    return {node: g.pareto(pairs) for node, pairs in found.items()}


@pytest.mark.parametrize("seed", range(80))
def test_overlapping_restrictions_agree_with_brute_force(tmp_path, seed):
    random = np.random.default_rng(seed)
    ways, arcs, rules = random_town(random)
    relations = []
    for kind, nodes in rules:
        source, *between, target = (arcs[nodes[at : at + 2]] for at in range(len(nodes) - 1))
        relations.append(restriction(f"{kind}_left_turn", source, between or nodes[1], target))
    network = town(tmp_path, {node: (100 * node, 13 * node**2) for node in range(1, 8)}, ways, relations)
    assert network.summary.restrictions_applied == len(rules)
    weights = {edge[:2]: random.integers(1, 9, 2).tolist() for edge in network.edges.index}
    router = vg.Router(network.with_times(*zip(*weights.values(), strict=True)))
    for origin in network.nodes.index:
        fronts = fronts_by_walking(origin, weights, rules)
        for node in network.nodes.index:
            if node not in fronts:
                with pytest.raises(vg.NoRouteError):
                    router.route(origin, node)
                continue
            assert [g.figures(route) for route in router.front(origin, node)] == fronts[node]
            best = fronts[node][-1]
            for options in ({"method": "dp"}, {"method": "fptas", "epsilon": 0.001}):
                assert g.figures(router.route(origin, node, max_variance=best[1], **options)) == best
