import networkx as nx
import pytest

import vrsp_geo as vg

# Each route's mean and variance from the ten runs, and the sums of the two printed rows; min and min².
ROUTES = {
    (1, 2, 3, 6, 7, 8, 10): (4.787, 1.5570, 4.80, 2.80),
    (1, 2, 3, 6, 7, 9, 10): (4.940, 1.2943, 4.95, 2.41),
    (1, 2, 3, 5, 6, 7, 8, 10): (6.322, 2.5724, 6.34, 3.77),
    (1, 2, 3, 5, 6, 7, 9, 10): (6.475, 2.3097, 6.49, 3.38),
    (1, 2, 3, 6, 7, 8, 9, 10): (7.751, 2.6618, 7.76, 3.58),
    (1, 2, 3, 5, 6, 7, 8, 9, 10): (9.286, 3.6771, 9.30, 4.55),
}


@pytest.mark.parametrize(("reading", "columns"), [("runs", slice(2)), ("printed", slice(2, 4))])
def test_the_six_routes_of_table_1(reading, columns):
    router = vg.Router(vg.datasets.sourasky(variance=reading))
    assert sorted(router.network.nodes.index) == list(range(1, 11))
    assert {*map(tuple, nx.all_simple_paths(router.network.to_graph(), 1, 10))} == ROUTES.keys()
    for nodes, expected in ROUTES.items():
        route = router.follow(nodes)
        assert (route.mean / 60, route.variance / 3600) == pytest.approx(expected[columns], abs=6e-5)


@pytest.mark.parametrize("options", [{}, {"method": "dp"}, {"method": "fptas", "epsilon": 0.01}])
def test_the_limit_moves_the_route(options):
    router = vg.Router(vg.datasets.sourasky())
    assert router.route(1, 10, max_variance="4min2", **options).nodes == [1, 2, 3, 6, 7, 8, 10]
    assert router.route(1, 10, max_variance="1.5min2", **options).nodes == [1, 2, 3, 6, 7, 9, 10]
    with pytest.raises(vg.InfeasibleLimitError) as caught:
        router.route(1, 10, max_variance="1.2min2", **options)
    assert caught.value.min_variance / 3600 == pytest.approx(1.2943, abs=5e-5)


def test_unknown_examples_are_refused():
    with pytest.raises(vg.InputError, match=r"helsinki\.osm\.pbf"):
        vg.datasets.example_file("../pyproject.toml")
    with pytest.raises(vg.InputError, match="'runs' or 'printed'"):
        vg.datasets.sourasky("measured")


def test_samples_never_replace_a_file_of_the_users(tmp_path):
    (tmp_path / "stations.csv").write_text("mine")
    with pytest.raises(vg.InputError, match=r"stations\.csv exists, and is not the sample"):
        vg.datasets.copy_samples(tmp_path)
    assert [(file.name, file.read_text()) for file in tmp_path.iterdir()] == [("stations.csv", "mine")]
    (tmp_path / "stations.csv").unlink()
    (tmp_path / "log.csv").symlink_to(tmp_path / "elsewhere.csv")
    with pytest.raises(vg.InputError, match=r"log\.csv exists"):
        vg.datasets.copy_samples(tmp_path)
    (tmp_path / "log.csv").unlink()
    (journal := tmp_path / "trips.csv-journal").write_text("mine")
    assert vg.datasets.copy_samples(tmp_path) == vg.datasets.copy_samples(tmp_path)
    assert journal.read_text() == "mine"
