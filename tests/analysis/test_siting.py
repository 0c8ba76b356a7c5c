from itertools import combinations

import numpy as np
import pulp
import pytest
from scipy import sparse
from scipy.optimize import OptimizeResult
from spopt.locate import MCLP

import vrsp_geo as vg
from tests.support.towns import at, grid, street_points
from vrsp_geo.analysis.siting import p_median
from vrsp_geo.analysis.siting.p_median import PMedian


@pytest.fixture(scope="module", params=[vg.add_synthetic_times, vg.add_response_times])
def router(request, tmp_path_factory):
    return vg.Router(request.param(grid(tmp_path_factory.mktemp("grid"), 10, 400), "pm_peak"))


def chances(router, sites, homes, deadline):
    return np.array(
        [[router.route(one, home, deadline=deadline).on_time(deadline) for home in homes] for one in sites]
    )


@pytest.mark.parametrize("seed", range(25))
def test_the_integer_program_equals_enumeration(seed):
    random = np.random.default_rng(seed)
    gains = random.random((12, 40)) * (random.random((12, 40)) < random.uniform(0.1, 0.9)) / 40
    problem = PMedian(sparse.csr_array(gains))
    for count in (4, 3, 2, 1):
        best = max(gains[list(some)].max(axis=0).sum() for some in combinations(range(12), count))
        choice = problem.solve(list(range(count)), np.inf)
        assert [gains[choice.sites].max(axis=0).sum(), choice.gain, choice.bound] == pytest.approx([best] * 3)


@pytest.mark.parametrize("seed", range(3))
def test_siting_equals_enumeration_over_single_routes(router, seed):
    nodes = (np.random.default_rng(seed).permutation(100) + 1).tolist()
    station, sites, homes = nodes[0], nodes[1:9], nodes[9:39]
    own, offered = np.split(chances(router, [station, *sites], homes, 200), [1])
    best = [
        max(
            np.vstack((own, offered[list(some)])).max(axis=0).mean() for some in combinations(range(8), count)
        )
        for count in (1, 2, 3)
    ]
    result = vg.site_stations(router, [station], 3, candidates=sites, demand=homes, deadline=200)
    assert result.gains["on_time_share"].tolist() == pytest.approx(best, abs=1e-3)
    assert result.before.on_time_share + result.chosen["gain"].sum() == pytest.approx(best[-1], abs=1e-3)
    assert result.after.stations["id"].tolist() == [station, *result.chosen["id"]]
    assert result.gap == 0


def test_choosing_which_to_keep(router):
    stations, homes = [1, 10, 45, 56, 91, 100], list(range(2, 100, 4))
    offered = chances(router, stations, homes, 240)
    best = max(offered[list(some)].max(axis=0).mean() for some in combinations(range(6), 3))
    for result in (
        vg.site_stations(router, stations, 3, demand=homes, keep=True),
        vg.site_stations(router, None, 3, demand=homes, candidates=stations),
    ):
        assert result.after.on_time_share == pytest.approx(best, abs=1e-3)
        assert len(result.after.stations) == 3


def test_no_worse_than_spopt_s_maximal_covering(router):
    sites, homes = list(range(1, 100, 5)), list(range(1, 101))
    means = vg.travel_time_matrix(router, sites, homes)["travel_time"].to_numpy().reshape(len(sites), -1)
    model = MCLP.from_cost_matrix(means.T, np.ones(100), 180, 3).solve(pulp.PULP_CBC_CMD(msg=False))
    theirs = [site for site, chosen in zip(sites, model.fac_vars, strict=True) if chosen.value() > 0.5]
    ours = vg.site_stations(router, [], 3, candidates=sites, demand=homes, deadline=180)
    assert ours.after.on_time_share >= vg.coverage(router, theirs, 180, demand=homes).on_time_share - 1e-9


def test_when_time_runs_out_the_gap_covers_the_optimum(router):
    hasty, best = (vg.site_stations(router, [1], 4, deadline=170, time_limit=limit) for limit in (0, 60))
    gain, most = (one.chosen["gain"].sum() for one in (hasty, best))
    assert gain <= most + 1e-3 <= gain * (1 + hasty.gap) + 2e-3
    assert "Time ran out" in str(hasty)
    assert "No other choice" in str(best)


def test_default_candidates_are_junctions_on_through_streets(router):
    result, edges = vg.site_stations(router, [1], 2), router.network.edges
    assert set(result.chosen["id"]) <= set(edges.query("highway == 'primary'").index.get_level_values("u"))
    assert result.chosen["street"].str.fullmatch(r"Street \d+ / Street \d+").all()


def test_ids_that_stations_and_candidates_share(helsinki):
    points = street_points(helsinki.network, 3, 1)
    result = vg.site_stations(helsinki, points[:1], 2, candidates=points[1:])
    assert (sorted(result.chosen["id"]), len(result.after.stations)) == ([0, 1], 3)


def test_refusals(router):
    with pytest.raises(vg.InputError, match="whole number"):
        vg.site_stations(router, [1], 0)
    with (
        pytest.raises(vg.InputError, match="only 1 candidates"),
        pytest.warns(vg.VrspWarning, match="left out"),
    ):
        vg.site_stations(router, [1], 2, candidates=[5, at(0, 90_000)])


def solve_with_status(monkeypatch, status):
    """Choose two sites, from the worst start, with a `milp` that ends without a solution."""
    result = OptimizeResult(status=status, x=None, message="Its own words.")
    monkeypatch.setattr(p_median, "solve_milp", lambda *args, **options: result)
    return PMedian(sparse.csr_array(np.diag([0.1, 0.2, 0.3, 0.4]))).solve([0, 1], np.inf)


def test_a_time_limit_leaves_a_gap(monkeypatch):
    choice = solve_with_status(monkeypatch, 1)
    assert choice.sites.tolist() == [0, 1]
    assert choice.bound >= 0.7 > choice.gain


@pytest.mark.parametrize("status", [2, 3, 4])
def test_a_failure_of_the_integer_program_is_no_time_limit(monkeypatch, status):
    with pytest.raises(vg.VrspError, match="milp failed: Its own words"):
        solve_with_status(monkeypatch, status)
