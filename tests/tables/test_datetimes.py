"""Surveys, logs and traces read a date by the same rules."""

import pandas as pd
import pytest

import vrsp_geo as vg
from tests.support.towns import at

FORMS = {  # Monday 25 March 2024 at 08:15, and an hour later.
    "ISO": ("2024-03-25 08:15", "2024-03-25 09:15"),
    "offset": ("2024-03-25T08:15:00-03:30", "2024-03-25T09:15:00-03:30"),
    "day first": ("25/03/2024 08:15", "25/03/2024 09:15"),
    "month first, with dots": ("03.25.2024 8:15 AM", "03.25.2024 9:15 AM"),
    "Excel": (45376 + 8.25 / 24, 45376 + 9.25 / 24),
    "Excel, as text": ("45376.34375", "45376.385416667"),
    "GMT": ("2024-03-25 08:15:00 GMT", "2024-03-25 09:15:00 GMT"),
    "compact": (202403250815, 202403250915),
    "compact, as text": ("20240325081500", "20240325091500"),
    "compact ISO": ("20240325T081500Z", "20240325T091500Z"),
    "AM and an offset": ("03/25/2024 08:15:00 AM +0200", "03/25/2024 09:15:00 AM +0200"),
    "a decimal comma": ("2024-03-25 08:15:00,000+02:00", "2024-03-25 09:15:00,000+02:00"),
    "Unix": (1711354500, 1711358100),
}


@pytest.mark.filterwarnings("ignore:.*in UTC")
@pytest.mark.parametrize("form", FORMS)
def test_a_survey_and_a_log_agree(form):
    rows = pd.DataFrame({"u": 1, "v": 2, "timestamp": FORMS[form], "travel_time": [100, 200]})
    assert vg.read_survey(rows, hours=[8], weekdays="mon").stretches["mean"].tolist() == [100]
    ends = dict(zip(("origin_lat", "origin_lon", "lat", "lon"), (*at(0, 0), *at(500, 0)), strict=True))
    assert vg.read_responses(rows.assign(**ends)).runs["departure"].tolist() == [
        pd.Timestamp("2024-03-25 08:15"),
        pd.Timestamp("2024-03-25 09:15"),
    ]


@pytest.mark.parametrize(
    "dates",
    [
        ["\u200e04/03/2024", "\u200e13/03/2024"],
        ["20240304", "20240313"],
        pd.Series(pd.to_datetime(["2024-03-04", "2024-03-13"]).date, dtype="date32[pyarrow]"),
    ],
)
def test_the_fourth_of_march_is_a_monday(dates):
    rows = pd.DataFrame({"u": 1, "v": 2, "date": dates, "travel_time": range(1, len(dates) + 1)})
    assert vg.read_survey(rows, weekdays="mon").stretches["mean"].tolist() == [1]


def test_the_wrong_cell_is_blamed():
    with pytest.raises(vg.InputError, match=r"row 2, column 'timestamp': '0\.0' is not a date"):
        vg.read_survey(pd.DataFrame({"u": 1, "v": 2, "timestamp": [45355.34, 0], "travel_time": 9}))
    with pytest.raises(vg.InputError, match="None of the 1 rows"):
        vg.read_survey(
            pd.DataFrame({"u": [1], "v": 2, "timestamp": float("nan"), "travel_time": 9}), hours=[8]
        )
