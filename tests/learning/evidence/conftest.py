"""Helsinki, its generated log, and the models fitted to that."""

import pandas as pd
import pytest

import vrsp_geo as vg
from tests.support.evidence import SAMPLE, STATIONS
from tests.support.towns import grid


@pytest.fixture(scope="module")
def streets():
    return vg.datasets.helsinki()


@pytest.fixture(scope="module")
def log():
    return vg.read_responses(SAMPLE("helsinki_log_generated.csv"), STATIONS)


@pytest.fixture(scope="module")
def from_dispatch(log):
    """The same runs, with a clock that starts 80 s earlier."""
    runs = log.runs
    arrived = runs["departure"] + pd.to_timedelta(runs.pop("travel_time"), "s")
    runs["dispatched"] = runs.pop("departure") - pd.Timedelta(seconds=80)
    with pytest.warns(vg.VrspWarning, match="include turnout"):
        return vg.read_responses(runs.assign(arrived=arrived))


@pytest.fixture(scope="module")
def model(streets, log):
    return vg.fit_response_model(streets, log)


@pytest.fixture(scope="module")
def alarm_model(streets, from_dispatch):
    return vg.fit_response_model(streets, from_dispatch)


@pytest.fixture
def town(tmp_path):
    return grid(tmp_path)
