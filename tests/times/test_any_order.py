"""In whatever order a network gets its layers, and however often it is saved, users read the same."""

import warnings
from functools import cache
from pathlib import Path
from tempfile import TemporaryDirectory

import pandas as pd
import pytest
import shapely
from hypothesis import Phase, settings
from hypothesis import strategies as st
from hypothesis.stateful import RuleBasedStateMachine, precondition, rule, run_state_machine_as_test

import vrsp_geo as vg
from tests.support import commute
from tests.support.commute import EAST, WEST, jam
from tests.support.towns import at

NOW = "2024-03-14 13:20"
MOMENTS = ["Mon 03:00", "Mon 08:00", "Tue 14:00", "Thu 13:40", "2024-03-14 14:05", "2024-03-21 13:25"]
MODEL = vg.ResponseModel(period_costs={"am_peak": -60, "night": 8}, period_spreads={"night": 1.5})
DELAYS = [
    ("High Street", 0.5, 300),
    ("High Street", 0.1, 40),
    ("West Road", 0.3, 20),
    (shapely.Point(*at(700, 0)[::-1]), 0.05, 600),
]
SURVEY = pd.DataFrame({"u": [1, 2], "v": [2, 5], "mean": [36, 130], "std": [5, 30], "count": [900, 4000]})
EVIDENCE = {
    "log": lambda network: vg.calibrate(network, commute.log()),
    "survey": lambda network: vg.add_survey_times(network, SURVEY),
    "sample": lambda network: network.with_times(pd.Series({(5, 6): 45.0}), None, weight=500),
    "traces": lambda network: vg.add_gps_times(network, other_traces()),
}


@cache
def start():
    return vg.add_gps_times(vg.add_response_times(commute.streets(), model=MODEL), commute.traces())


@cache
def other_traces():
    drives = (commute.crossing(street, when, 1.1 * own, "T") for street, when, own in commute.runs()[::40])
    return vg.read_traces(pd.concat(drives))


def delayed(network, where, chance, duration):
    return vg.add_delay(network, where, chance=chance, duration=duration)


def closed(network):
    return vg.close_streets(network, [(3, 4), (4, 3)])


def readings(network):
    router = vg.Router(network)
    routes = router.route(WEST, EAST), router.route(at(-200, 0), at(800, 0)), router.route(EAST, WEST)
    cover = vg.coverage(router, [at(-300, 0)], "4min", demand=[at(400, 0), at(1200, 0)])
    return [
        *(route.mean for route in routes),
        *(route.percentile(share) for route in routes for share in (10, 50, 90)),
        *vg.check_times(network, commute.log()[::20]).runs["percentile_90"],
        *cover.demand["chance"],
    ]


class AnyOrder(RuleBasedStateMachine):
    """Set against a network that is never saved, and gets its what-ifs and its moment last.

    Live times keep their place among the evidence, since they are factors on the usual times of then.
    """

    def __init__(self):
        super().__init__()
        self.network = self.beneath = start()
        self.delays, self.moment, self.is_closed, self.lost_edges = [], None, False, False

    @rule(moment=st.sampled_from(MOMENTS))
    def at(self, moment):
        self.network, self.moment = self.network.at(moment), moment

    @rule(delay=st.sampled_from(DELAYS))
    def delay(self, delay):
        self.network = delayed(self.network, *delay)
        self.delays.insert(0, delay)

    @precondition(lambda self: not self.is_closed)
    @rule()
    def close(self):
        self.network, self.is_closed = closed(self.network), True

    @precondition(lambda self: not self.lost_edges)
    @rule(seconds=st.sampled_from([150, 400]))
    def live(self, seconds):
        self.network, self.beneath = (
            vg.add_live_times(one, jam(seconds), now=NOW) for one in (self.network, self.beneath)
        )
        self.moment = NOW

    @precondition(lambda self: not self.lost_edges)
    @rule(name=st.sampled_from(list(EVIDENCE)))
    def learn(self, name):
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "The network has these traces already")
            self.network, self.beneath = map(EVIDENCE[name], (self.network, self.beneath))

    @rule()
    def through_a_graph(self):
        self.network = vg.network_from_graph(self.network.to_graph())
        self.lost_edges = self.is_closed  # A graph has only the open streets.

    @rule(suffix=st.sampled_from(["gpkg", "vrsp"]))
    def save(self, suffix):
        with TemporaryDirectory() as folder:
            vg.save_network(self.network, file := Path(folder, f"town.{suffix}"))
            self.network = vg.network_from_file(file)

    def teardown(self):
        expected = closed(self.beneath) if self.is_closed else self.beneath
        for delay in self.delays:
            expected = delayed(expected, *delay)
        expected = expected.at(self.moment) if self.moment else expected
        assert readings(self.network) == pytest.approx(readings(expected), rel=1e-6)
        later = "2024-03-14 13:50"
        assert readings(self.network.at(later)) == pytest.approx(readings(expected.at(later)), rel=1e-6)


def test_the_order_of_layers_does_not_matter():
    run_state_machine_as_test(
        AnyOrder, settings=settings(max_examples=25, stateful_step_count=8, phases=[Phase.generate])
    )
