import pandas as pd
import pyogrio
import pytest

import vrsp_geo as vg
from tests.support.towns import at, town
from vrsp_geo.analysis import one_to_many


@pytest.fixture
def router(tmp_path):
    """Ten blocks of 100 m in a row, each 10 s with a variance of 25 s²."""
    network = town(tmp_path, {node: (100 * node, 0) for node in range(11)}, {1: (list(range(11)),)})
    return vg.Router(network.with_times(10, 25))


def test_shares_on_paper(router):
    # The blocks' middles are 5, 15, … s away. The fourth has a 90th percentile of 47 s, the fifth of 59 s.
    result = vg.coverage(router, [0], deadline=56)
    assert (
        result.streets["status"].tolist() == ["covered"] * 4 + ["in time on average only"] * 2 + ["late"] * 4
    )
    assert (result.share, result.unreliable_share, result.backup_share) == pytest.approx(
        (0.4, 0.2, 0), abs=1e-3
    )
    both = vg.coverage(router, {"west": 0, "middle": 6}, deadline=56)
    assert (both.share, both.backup_share) == pytest.approx((1, 0.2), abs=1e-3)
    assert both.stations["share"].tolist() == pytest.approx([0.3, 0.7], abs=1e-3)
    assert result.compare(both).gained_share == pytest.approx(0.6, abs=1e-3)


def test_weighted_demand_with_a_point_off_the_map(router):
    rows = [("near", *at(150, 9), 60), ("far", *at(950, 9), 30), ("lost", *at(0, 9000), 10)]
    with pytest.warns(vg.VrspWarning, match="1 of 3 demand points, 10.0% of the demand, are off the map"):
        result = vg.coverage(
            router, [0], 56, demand=pd.DataFrame(rows, None, ["name", "lat", "lon", "population"])
        )
    assert result.share == pytest.approx(0.6)
    assert result.demand["status"].tolist() == ["covered", "late", "off the map"]
    assert "9.00 km" in result.demand["problem"].iloc[2]


def test_before_and_after_a_closure(router, tmp_path):
    before = vg.coverage(router, [0], 56)
    change = before.compare(
        vg.coverage(router.with_network(vg.close_streets(router.network, [(1, 2), (2, 1)])), [0], 56)
    )
    assert (change.lost_share, change.gained_share) == pytest.approx((0.3, 0), abs=1e-3)
    assert change.streets["change"].tolist()[:5] == ["still covered", "lost", "lost", "lost", "never covered"]
    assert "30.0% of street length loses its cover" in " ".join(repr(change).split())
    for result in (before, change):
        result.save(tmp_path / "out.gpkg")
        assert len(pyogrio.read_dataframe(tmp_path / "out.gpkg", "streets")) == 10
    with pytest.raises(vg.InputError, match="different standards"):
        before.compare(vg.coverage(router, [0], 60))


def test_a_station_that_is_moved_off_a_closed_street_is_told_of(tmp_path):
    nodes = {1: (0, 0), 2: (200, 0), 3: (400, 0), 10: (400, 200)}
    network = town(tmp_path, nodes, {1: ([1, 2], {"name": "Spur"}), 2: ([2, 3, 10, 2],)})
    closed = vg.Router(vg.close_streets(network, "Spur"), relocate=True)
    for analyse in (vg.coverage, lambda *args: vg.travel_time_matrix(*args, [10])):
        with pytest.warns(vg.VrspWarning, match="nearest to West is closed.*150 m away"):
            analyse(closed, {"West": at(50, 0)})


def test_one_search_for_each_station(router, monkeypatch):
    calls, search = [], one_to_many.Targets.fronts_from
    monkeypatch.setattr(one_to_many.Targets, "fronts_from", lambda *args: calls.append(args) or search(*args))
    with pytest.warns(vg.VrspWarning, match="1 of 3 stations were left out"):
        result = vg.coverage(router, [0, 10, "Nowhere"], 56)
    assert len(calls) == 2
    assert result.stations["problem"].notna().tolist() == [False, False, True]


def test_a_probability_in_percent_is_refused(router):
    with pytest.raises(vg.InputError, match=r"such as 0\.9"):
        vg.coverage(router, [0], probability=90)
