import numpy as np
import pytest
from matplotlib.figure import Figure

import vrsp_geo as vg
from tests.support.towns import two_roads


def test_the_front_and_its_limit(tmp_path):
    ax = vg.plot_front(vg.Router(two_roads(tmp_path)).compare(1, 3, max_std=20), ax=Figure().subplots())
    np.testing.assert_allclose(ax.lines[0].get_xydata(), [(120**0.5, 120), (30, 100)])
    assert ax.lines[-1].get_xdata()[0] == 20


def test_arrival_curves_cross_90_percent_at_the_percentile(tmp_path):
    ax = vg.plot_arrival(vg.Router(two_roads(tmp_path)).compare(1, 3))
    crossings = [60 * np.interp(90, line.get_ydata(), line.get_xdata()) for line in ax.lines[:2]]
    assert crossings == pytest.approx([139.5, 134.3], abs=0.1)


def test_synthetic_times_are_labelled(helsinki):
    front = helsinki.front("Erottajan paloasema", (60.170, 24.944))
    for ax in (vg.plot_front(front), vg.plot_arrival(front[0])):
        assert "synthetic" in ax.get_title("left")
