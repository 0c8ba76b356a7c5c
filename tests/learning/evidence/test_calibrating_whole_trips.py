"""`calibrate` fits whole trips on top of the times that a network has."""

import numpy as np
import pandas as pd
import pytest

import vrsp_geo as vg
from tests.support.evidence import SAMPLE, TRACES


@pytest.mark.parametrize("turnout", [0, 80])
@pytest.mark.parametrize("layout", ["log", "ends", "edges"])
def test_trips_from_a_network_s_own_distribution_change_nothing(town, layout, turnout):
    network, random = vg.add_response_times(town, turnout=turnout), np.random.default_rng(0)
    router, rows = vg.Router(network), []
    for trip, share in enumerate(random.permutation(np.linspace(1, 99.9, 600))):
        route = router.route(*random.choice(np.arange(1, 65), 2, replace=False))
        seconds, (u, *_, v) = route.percentile(share), route.nodes
        if layout == "edges":
            rows += [
                {"trip": trip, "u": u, "v": v, "travel_time": seconds / len(route.edges)}
                for u, v, _ in route.edges
            ]
        elif layout == "ends":
            rows.append({"u": u, "v": v, "travel_time": seconds})
        else:
            corners = town.nodes.loc[[u, v], ["y", "x"]].to_numpy().ravel()
            ends = dict(zip(("origin_lat", "origin_lon", "dest_lat", "dest_lon"), corners, strict=True))
            rows.append({**ends, "travel_time": seconds, "includes_turnout": turnout > 0})
    before, after = (
        vg.Router(one).route(1, 37) for one in (network, vg.calibrate(network, pd.DataFrame(rows)))
    )
    for percentile in (50, 90):
        assert after.percentile(percentile) == pytest.approx(before.percentile(percentile), rel=0.04)


def test_calibrating_on_traces(streets):
    matched, synthetic = vg.match_traces(streets, TRACES), vg.add_synthetic_times(streets)
    too_quick = synthetic.with_times(synthetic.edges["travel_time"] / 2, synthetic.edges["travel_time_var"])
    calibrated = vg.calibrate(too_quick, TRACES)
    overall = vg.check_times(calibrated, matched).overall
    assert (overall["bias"], overall["held_90"]) == pytest.approx((0, 0.9), abs=0.02)
    assert calibrated.timed_from == "street"
    learned = vg.add_gps_times(streets, matched)
    with pytest.warns(vg.VrspWarning, match="these very traces"):
        assert vg.calibrate(learned, TRACES).calibration == learned.calibration
    with pytest.raises(vg.InputError, match="driving alone"):
        vg.calibrate(synthetic, matched, timed_from="alarm")


@pytest.mark.filterwarnings("ignore:The survey disagrees", "ignore:The cost per trip was fitted")
@pytest.mark.parametrize("fit", ["model", "calibration"])
def test_evidence_on_slower_driving_leaves_whole_trips_as_the_log_says(streets, log, model, fit):
    """The sample's traces and survey are of driving without a siren."""
    network = vg.add_response_times(streets, model=model if fit == "model" else None)
    network = network if fit == "model" else vg.calibrate(network, log)
    own = vg.add_gps_times(streets, TRACES).edges[["travel_time", "travel_time_var"]].to_numpy().T
    with_traces = vg.add_gps_times(network, TRACES), vg.calibrate(network, TRACES)
    with_survey = vg.add_survey_times(network, SAMPLE("helsinki_trips_generated.csv"))
    for changed in (*with_traces, with_survey, network.with_times(*own), network.with_times(*own, weight=40)):
        assert abs(vg.check_times(changed, log).overall["bias"]) < 0.05
        assert "so that whole trips agree with the log" in " ".join(repr(changed).split())
    for changed in with_traces:
        assert abs(vg.check_times(changed, TRACES).overall["bias"]) < 0.05


def test_a_survey_of_a_few_streets_that_moves_all_others_warns(streets, model):
    network = vg.add_response_times(streets, model=model)
    route = vg.Router(network).route((60.16515, 24.94518), (60.1765, 24.9495))
    works = (3 * network.edges.loc[route.edges, "travel_time"]).rename("mean").reset_index().assign(count=200)
    with pytest.warns(vg.VrspWarning, match="every street's time is multiplied by 0"):
        vg.add_survey_times(network, works)


@pytest.mark.parametrize("percentile", [60, 80, 95, 99])
def test_another_percentile_holds_beside_the_ninetieth(streets, log, percentile):
    network = vg.calibrate(vg.add_response_times(streets), log, percentile=percentile)
    held = network.calibration.held_after, vg.check_times(network, log).overall["held_90"]
    assert held == pytest.approx((percentile / 100, 0.9), abs=0.015)


@pytest.mark.parametrize(("trips", "options"), [(None, {}), (5, {}), (TRACES, {"columns": "abc"})])
def test_what_is_no_table_of_trips_is_refused(town, trips, options):
    with pytest.raises(vg.InputError):
        vg.calibrate(vg.add_response_times(town), trips, **options)
