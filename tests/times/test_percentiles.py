from itertools import pairwise

import numpy as np
import pandas as pd
import pytest

import vrsp_geo as vg
from tests.support import graphs as g

STREETS = 32


def correlated_trips(count, shared, seed):
    """Trips down one road, on which a share of each street's log-variance is common to the whole trip."""
    random = np.random.default_rng(seed)
    noise = shared**0.5 * random.normal(size=(count, 1)) + (1 - shared) ** 0.5 * random.normal(
        size=(count, STREETS)
    )
    u = np.tile(np.arange(STREETS), count)
    seconds = 20 * np.exp(0.4 * noise).ravel()
    return pd.DataFrame(
        {"trip": np.arange(count).repeat(STREETS), "u": u, "v": u + 1, "travel_time": seconds}
    )


def held(network, trips, length):
    bound = vg.Router(network).route(0, length).percentile(90)
    return (trips[trips["u"] < length].groupby("trip")["travel_time"].sum() <= bound).mean()


@pytest.mark.parametrize("shared", [0, 0.3])
def test_calibration_makes_the_bound_hold_on_other_trips(shared):
    fitted, other = correlated_trips(2000, shared, 1), correlated_trips(5000, shared, 2)
    network = vg.add_survey_times(
        g.network_of([(*pair, 20, 50) for pair in pairwise(range(STREETS + 1))]), fitted
    )
    calibrated = vg.calibrate(network, fitted)
    assert [held(calibrated, other, length) for length in (5, 10, 30)] == pytest.approx([0.9] * 3, abs=0.02)
    assert (held(network, other, 30) < 0.75) == bool(shared)
    before, after = (vg.Router(one).route(0, 30) for one in (network, calibrated))
    assert after.variance == before.variance
    assert "calibrated on 2,000 trips" in after.basis
    with pytest.warns(vg.VrspWarning, match="calibration.*dropped"):
        assert vg.add_survey_times(calibrated, other).calibration is None


def test_calibration_refuses_what_it_cannot_fit():
    network = g.network_of([(*pair, 20, 50) for pair in pairwise(range(STREETS + 1))])
    with pytest.raises(vg.InputError, match="at least 20 trips"):
        vg.calibrate(network, correlated_trips(5, 0, 1))
    with pytest.raises(vg.InputError, match="long layout"):
        vg.calibrate(network, pd.DataFrame({"0->1": [5, 6], "1->2": [5, 6]}))
    with pytest.warns(vg.VrspWarning, match="check the unit"):
        vg.calibrate(network, correlated_trips(30, 0, 1), unit="min")


def surveyed(direct, detour):
    """Return a router with simultaneous runs on the edge 0→2, and on the detour by way of 1."""
    table = pd.DataFrame({"0->2": direct, "0->1": np.divide(detour, 2), "1->2": np.divide(detour, 2)})
    network = g.network_of([(0, 2, 1, 1), (0, 1, 1, 1), (1, 2, 1, 1)])
    return vg.Router(vg.add_survey_times(network, table, prior_weight=0))


def test_percentiles_come_from_simultaneous_runs():
    route = surveyed(np.full(19, 500), np.arange(1, 20) * 10).route(0, 2)
    assert (route.percentile(90), route.percentile(50), route.on_time(100)) == pytest.approx(
        (180, 100, 10 / 19)
    )
    assert "simultaneous runs (19 complete)" in route.basis
    assert "lognormal" in surveyed(np.full(9, 500), np.arange(1, 10) * 10).route(0, 2).basis


def test_rare_jams_do_not_drive_the_choice():
    router = surveyed([100] * 194 + [700] * 6, [124, 126] * 100)
    assert router.route(0, 2, max_std=50).nodes == [0, 1, 2]
    assert router.route(0, 2, percentile=90).nodes == [0, 2]


@pytest.mark.parametrize("goal", [{"percentile": 90}, {"deadline": 130}])
def test_a_gain_must_exceed_the_sampling_error(goal):
    jams, steady = [100] * 17 + [140] * 3, [131, 131, *[128, 129] * 9]
    few, many = (surveyed(jams * times, steady * times) for times in (1, 50))
    assert many.route(0, 2, **goal).nodes == [0, 1, 2]
    assert few.route(0, 2, **goal).nodes == [0, 2]
    assert "sampling error" in few.compare(0, 2, **goal).verdict


def test_calibrating_on_the_survey_itself_is_not_flattered():
    """With six runs a street, a trip's own times make up much of the figures that it is judged by."""
    random, roads = np.random.default_rng(3), 300
    u = np.arange(roads).repeat(6) * 2
    trips = pd.DataFrame({"u": u, "v": u + 1, "travel_time": 20 * np.exp(0.4 * random.normal(size=len(u)))})
    network = vg.add_survey_times(
        vg.network_from_edges(trips[["u", "v"]].drop_duplicates()), trips, prior_weight=0
    )
    later = 20 * np.exp(0.4 * random.normal(size=(roads, 200)))

    def holds(one):
        router = vg.Router(one)
        return np.mean(
            later <= [[router.follow([2 * road, 2 * road + 1]).percentile(90)] for road in range(roads)]
        )

    assert holds(network) < 0.86
    assert 0.89 < holds(vg.calibrate(network, trips)) < 0.94  # Five runs are a little noisier than six.
