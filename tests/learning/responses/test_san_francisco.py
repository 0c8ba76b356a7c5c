"""Fitted on alternate days of real runs, and judged on the others."""

import numpy as np
import pytest

import vrsp_geo as vg
from scripts.fit_default_response_model import fitted
from tests.support import san_francisco

pytestmark = pytest.mark.usefixtures("data")


def test_the_bounds_hold_on_other_days():
    check = san_francisco.judge(vg.fit_response_model(san_francisco.streets(), san_francisco.runs("fitting")))
    whole = check.overall
    assert whole["median_error"] <= 32
    assert abs(whole["bias"]) <= 0.05
    assert (whole["held_50"], whole["held_90"]) == (
        pytest.approx(0.5, abs=0.03),
        pytest.approx(0.9, abs=0.02),
    )
    assert check.by_distance.query("runs >= 300")["held_90"].between(0.86, 0.93).all()
    assert whole["predicted_240"] == pytest.approx(whole["real_240"], abs=0.02)


def test_few_runs_do_no_harm():
    default = san_francisco.judge(None).overall["median_error"]
    for count in (50, 200, 1000):
        model = vg.fit_response_model(
            san_francisco.streets(), san_francisco.runs("fitting").sample(count, random_state=0)
        )
        assert san_francisco.judge(model).overall["median_error"] <= 1.03 * default


def test_the_default_is_what_its_script_fits():
    def numbers(model):
        return np.hstack(
            [model.fixed, *model.paces.values(), *model.periods.values(), model.late, model.late_shape]
        )

    assert numbers(fitted()) == pytest.approx(numbers(vg.ResponseModel()), rel=0.02)
