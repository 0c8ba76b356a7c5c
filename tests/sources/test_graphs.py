import copy

import networkx as nx
import osmnx as ox
import pandas as pd
import pytest

import vrsp_geo as vg
from tests.support import graphs as g
from tests.support.towns import at, osm_xml, street_points

ENDS = at(30, 0), at(400, 250)


@pytest.fixture
def theirs(tmp_path):
    """An unsimplified graph made by osmnx itself."""
    nodes = {1: (0, 0), 2: (200, 0), 3: (400, 0), 4: (400, 300), 5: (-50, 0), 6: (0, -50)}
    ways = {
        1: ([1, 2, 3], {"name": "A", "maxspeed": "30"}),
        2: ([3, 4], {"name": "B", "maxspeed": "30"}),
        3: ([5, 1, 6],),
    }
    (tmp_path / "town.osm").write_text(osm_xml(nodes, ways))
    return ox.graph_from_xml(tmp_path / "town.osm", simplify=False)


@pytest.mark.parametrize(
    "change",
    [
        lambda graph: graph,
        ox.simplify_graph,
        ox.project_graph,
        lambda graph: ox.project_graph(ox.simplify_graph(graph)),
        lambda graph: ox.convert.to_undirected(ox.simplify_graph(graph)),
        lambda graph: ox.convert.to_digraph(graph),
    ],
)
def test_osmnx_graphs_in_any_state(theirs, change):
    graph = change(theirs)
    before = copy.deepcopy(graph)
    network = vg.add_synthetic_times(vg.network_from_graph(graph), "night")
    route = vg.Router(network).route(*ENDS)
    assert (route.length, route.mean) == pytest.approx((620, 620 / 30 * 3.6), rel=1e-3)
    assert nx.utils.graphs_equal(graph, before)


def test_osmnx_frames_serve_as_tables(theirs):
    nodes, edges = ox.graph_to_gdfs(ox.project_graph(ox.simplify_graph(theirs)))
    network = vg.add_synthetic_times(vg.network_from_edges(edges, nodes), "night")
    assert vg.Router(network).route(*ENDS).mean == pytest.approx(620 / 30 * 3.6, rel=1e-3)


def test_variances_that_simplification_has_merged_are_not_trusted(theirs):
    nx.set_edge_attributes(theirs, 10, "travel_time")
    nx.set_edge_attributes(theirs, 4, "travel_time_var")
    with pytest.warns(vg.VrspWarning, match="unsimplified"):
        vg.network_from_graph(ox.simplify_graph(theirs))
    theirs[1][2][0]["travel_time_var"] = 9
    with pytest.raises(vg.InputError, match="is a list"):
        vg.network_from_graph(ox.simplify_graph(theirs))


def test_a_plain_graph_with_any_ids():
    graph = nx.grid_2d_graph(3, 3)
    for name in ("travel_time", "travel_time_var"):
        nx.set_edge_attributes(graph, 2, name)
    assert g.figures(vg.Router(vg.network_from_graph(graph)).route((2, 2), (0, 0))) == (8, 8)


def test_parallel_edges_keep_their_keys():
    graph = nx.MultiDiGraph()
    graph.add_edge("a", "b", "short", length=10, travel_time=5, travel_time_var=9)
    graph.add_edge("a", "b", "long", length=99, travel_time=6, travel_time_var=1)
    route = vg.Router(vg.network_from_graph(graph)).route("a", "b", max_variance=2)
    assert (route.edges, route.to_gdf()["length"].tolist()) == ([("a", "b", "long")], [99])


@pytest.mark.parametrize(
    ("value", "cause"), [(-1, "negative"), (float("nan"), "NaN"), (float("inf"), "infinite")]
)
def test_bad_weights_name_their_edge(value, cause):
    with pytest.raises(vg.InputError, match=rf"travel_time_var of edge \(1, 2, 0\).*{cause}"):
        vg.network_from_graph(nx.DiGraph([(1, 2, {"travel_time": 1, "travel_time_var": value})]))
    with pytest.raises(vg.InputError, match=rf"row 2, column 'travel_time_var'.*{cause}"):
        g.network_of([(0, 1, 1, 1), (1, 2, 1, value)])


def test_osmnx_accepts_to_graph(helsinki):
    graph = helsinki.network.to_graph()
    route = helsinki.route(
        *ox.graph_to_gdfs(ox.truncate.largest_component(graph, strongly=True), edges=False).index[[0, -1]]
    )
    assert ox.routing.route_to_gdf(graph, route.nodes)["travel_time"].sum() == pytest.approx(route.mean)
    assert ox.shortest_path(graph, route.nodes[0], route.nodes[-1], weight="travel_time")
    assert ox.basic_stats(ox.project_graph(ox.simplify_graph(graph)))["n"] < len(graph)
    assert set(nx.get_edge_attributes(ox.add_edge_speeds(graph), "speed_kph").values()) >= {30, 40}
    assert ox.plot_graph_route(graph, route.nodes, show=False, close=True)


@pytest.mark.parametrize("through_file", [False, True])
@pytest.mark.filterwarnings("ignore:The street nearest to")
def test_a_round_trip_keeps_times_and_rules(tmp_path, helsinki, through_file):
    graph = helsinki.network.to_graph()
    ox.save_graphml(graph, tmp_path / "city.graphml")
    again = vg.Router(
        vg.network_from_file(tmp_path / "city.graphml") if through_file else vg.network_from_graph(graph)
    )
    points = street_points(helsinki.network, 25, 1)
    pd.testing.assert_frame_equal(*(vg.travel_time_matrix(router, points) for router in (again, helsinki)))


def test_frames_that_are_handed_out_do_not_change_the_network(helsinki):
    edges, before = helsinki.network.edges, helsinki.network.edges["travel_time"].sum()
    edges["travel_time"] *= 2
    edges.iloc[0, edges.columns.get_loc("length")] = -1
    assert helsinki.network.edges["travel_time"].sum() == before
    assert helsinki.network.edges["length"].min() > 0
