import pandas as pd
import pytest

import vrsp_geo as vg
from tests.support import graphs as g
from tests.support.towns import at, town, two_roads

CORNERS = ["start_lat", "start_lon", "end_lat", "end_lon", "travel_time"]


def runs(u, v, *seconds):
    return pd.DataFrame({"u": u, "v": v, "travel_time": seconds})


@pytest.fixture
def network(tmp_path):
    nodes = {1: (0, 0), 2: (100, 0, {"highway": "traffic_signals"}), 3: (400, 0), 4: (500, 0), 5: (500, 100)}
    return town(tmp_path, nodes, {1: ([1, 2, 3, 4],), 2: ([4, 5], {"oneway": "yes"})})


@pytest.mark.parametrize(
    ("survey", "ends"),
    [
        (runs(1, 3, 60, 90, 120), (1, 3)),
        (pd.DataFrame([(*at(0, 8), *at(400, -8), time) for time in (60, 90, 120)], None, CORNERS), (1, 3)),
        (
            pd.DataFrame([(*at(50, 0), *at(250, 0), time) for time in (60, 90, 120)], None, CORNERS),
            (at(50, 0), at(250, 0)),
        ),
        (
            pd.DataFrame([(*at(150, 0), *at(250, 0), time) for time in (60, 90, 120)], None, CORNERS),
            (at(150, 0), at(250, 0)),
        ),
    ],
)
def test_a_stretch_keeps_its_mean_and_variance(network, survey, ends):
    surveyed = vg.add_survey_times(network, survey, prior_weight=0)
    route = vg.Router(surveyed).route(*ends)
    assert g.figures(route) == pytest.approx((90, 900))
    assert route.time_sources == {"survey": 1}
    others = ~surveyed.edges.index.isin(route.edges)
    pd.testing.assert_frame_equal(surveyed.edges[others], network.edges[others])
    assert set(network.edges["time_source"]) == {"synthetic"}


def test_few_runs_are_blended_with_the_model(tmp_path):
    network = two_roads(tmp_path)  # The edge has 50 s and 450 s², so a squared relative spread of 0.18.

    def edge(*seconds, **options):
        edges = vg.add_survey_times(network, runs(1, 2, *seconds), **options).edges
        return edges.loc[(1, 2, 0), ["travel_time", "travel_time_var"]].tolist()

    assert edge(90) == pytest.approx([60, 0.18 * 60**2])
    assert edge(60, 70, 80) == pytest.approx([60, (2 * 100 + 3 * 0.18 * 60**2) / 5])
    assert edge(60, 70, 80, prior_weight=0) == [70, 100]
    with pytest.warns(vg.VrspWarning, match="no spread of their own"):
        assert edge(90, prior_weight=0) == pytest.approx([90, 0.18 * 90**2])


def test_speeds_use_the_length_of_the_street(network):
    speeds = pd.DataFrame({"u": [2], "v": [4], "speed": [18]})
    assert vg.Router(vg.add_survey_times(network, speeds)).route(2, 4).mean == pytest.approx(80, rel=1e-3)


def test_the_report_tells_what_did_not_match(network):
    survey = pd.concat([runs(2, 3, 70, 74), runs(2, 99, 5), runs(5, 4, 9), runs(5, 1, 80)])
    with pytest.warns(vg.VrspWarning, match="3 of 4 stretches"):
        report = vg.add_survey_times(network, survey).survey_report
    assert dict(report.unmatched[["stretch", "problem"]].to_numpy()) == {
        "2→99": "a node is not in the network",
        "5→4": "it runs against a one-way street",
        "5→1": "no street leads from its start to its end",
    }
    assert (report.matched, report.share_surveyed) == (1, pytest.approx(300 / 1100, rel=1e-3))
    assert "median 2.00" in repr(report)  # The model takes 36 s.


def test_a_survey_of_somewhere_else_is_refused(network):
    swapped = pd.DataFrame([(*at(0, 0)[::-1], *at(400, 0)[::-1], 60)], None, CORNERS)
    with pytest.raises(vg.InputError, match=r"Nothing in the survey.*seem swapped"):
        vg.add_survey_times(network, swapped)


def test_parallel_edges_need_a_key():
    network = g.network_of([(1, 2, 10, 4), (1, 2, 20, 4)])
    with pytest.raises(vg.InputError, match="needs a key"):
        vg.add_survey_times(network, runs(1, 2, 30, 32))
    surveyed = vg.add_survey_times(network, runs(1, 2, 30, 32).assign(key=1), prior_weight=0)
    assert surveyed.edges["travel_time"].tolist() == [10, 31]


@pytest.mark.parametrize(
    ("seconds", "unit", "likely"), [(0.7, None, "min"), (42, "min", "s"), (42_000, None, "ms")]
)
def test_absurd_speeds_name_the_likely_unit(network, seconds, unit, likely):
    with pytest.warns(vg.VrspWarning, match=f"pass unit='{likely}'"):
        vg.add_survey_times(network, runs(1, 3, seconds, seconds), unit=unit)


def test_an_impossible_run_among_good_ones_is_named(network):
    with pytest.warns(vg.VrspWarning, match=r"over 200 km/h, such as 1→3: 400 m in 2\.1 s"):
        vg.add_survey_times(network, runs(1, 3, 120, 130, 2.1))


def test_generated_runs_keep_their_label(network):
    generated = vg.add_survey_times(network, runs(2, 1, 20), source="generated")
    assert "Travel times: generated." in repr(vg.Router(generated).route(2, 1))
    page = vg.network_map(generated, "source").get_root().render()
    assert "(<bdi>generated</bdi>)" in page
    assert "surveyed" not in page


def test_a_model_laid_over_a_survey_warns(network):
    with pytest.warns(vg.VrspWarning, match="replaced surveyed times"):
        vg.add_synthetic_times(vg.add_survey_times(network, runs(1, 2, 20)))
