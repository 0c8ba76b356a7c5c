"""A station's own seconds count in every result, and once."""

import warnings

import pandas as pd
import pytest

import vrsp_geo as vg
from tests.support.evidence import SLOW_CREW, STATIONS
from tests.support.towns import at, grid, street_points


@pytest.mark.parametrize("keep", [False, True])
def test_a_site_gains_nothing_by_leaving_a_slow_crew_s_circle(town, keep):
    def gain(model):
        router = vg.Router(vg.add_response_times(town, model=model))
        siting = vg.site_stations(router, [at(0, 0)], 1, candidates=[at(105, 0)], keep=keep)
        return siting.after.on_time_share - siting.before.on_time_share

    slow_everywhere = vg.ResponseModel(fixed=vg.ResponseModel().fixed + 40)
    assert gain(SLOW_CREW) == pytest.approx(gain(slow_everywhere), abs=0.002)


@pytest.mark.parametrize("goal", [{}, {"percentile": 90}, {"deadline": 200}, {"max_std": 99}])
def test_a_station_s_seconds_are_in_every_result(town, goal):
    usual, slow = (vg.Router(vg.add_response_times(town, model=model)) for model in (None, SLOW_CREW))
    route, plain = slow.route(1, 30, **goal), usual.route(1, 30, **goal)
    assert route.percentile(90) == pytest.approx(plain.percentile(90) + 40)
    row = vg.travel_time_matrix(slow, [64, 1], [30], **goal).iloc[1]
    expected = {"travel_time": route.mean, "trip_std": route.trip_std, "on_time": route.on_time(200)}
    for column, value in (expected | {"percentile_90": route.percentile(90)}).items():
        assert row.get(column, value) == pytest.approx(value)
    cover = vg.coverage(slow, [1], 200, demand=[30])
    for table in (cover.demand, cover.stations):
        figures = table.loc[0, ["typical", "percentile_90"]].tolist()
        assert figures == pytest.approx([route.percentile(50), route.percentile(90)], abs=0.1)


def test_a_router_that_relocates_agrees_with_itself(streets):
    router = vg.Router(vg.add_response_times(streets), relocate=True)
    points = street_points(streets, 60, 0)
    with warnings.catch_warnings(action="ignore"):
        for station in pd.read_csv(STATIONS)[["lat", "lon"]].itertuples(index=False, name=None):
            chances = [router.route(station, point, deadline=240).on_time(240) for point in points]
            assert vg.coverage(router, [station], demand=points).demand["chance"].tolist() == pytest.approx(
                chances
            )
            matrix = vg.travel_time_matrix(router, [station], points, deadline=240)
            assert matrix["on_time"].tolist() == pytest.approx(chances)


def test_a_swept_matrix_has_each_stations_own_seconds(tmp_path):
    town = grid(tmp_path, 12)
    usual, slow = (vg.Router(vg.add_response_times(town, model=model)) for model in (None, SLOW_CREW))
    points = list(zip(town.nodes["y"], town.nodes["x"], strict=True))
    before, after = (vg.travel_time_matrix(router, points, points) for router in (usual, slow))
    extra = (after["travel_time"] - before["travel_time"]).groupby(after["from_id"]).mean()
    expected = slow.route(at(0, 0), points[-1]).mean - usual.route(at(0, 0), points[-1]).mean
    assert expected == pytest.approx(40, rel=0.15)  # Its 40 s are added to the median.
    assert sorted(extra) == pytest.approx([0] * (len(points) - 1) + [expected])
