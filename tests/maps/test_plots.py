from contextlib import suppress

import numpy as np
import pytest
from matplotlib.figure import Figure

import vrsp_geo as vg
from tests.support.towns import two_roads
from vrsp_geo.basics.internals import inner
from vrsp_geo.maps.avoided_stretches import avoided_stretches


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


def test_long_names_stay_apart_on_paper_and_blank_ones_are_skipped(helsinki):
    name = "Central fire station, north side, engine {}".format
    stations = {name(1): (60.166, 24.94), name(2): (60.172, 24.95), " " * 50: (60.169, 24.945)}
    ax = vg.plot_map(vg.coverage(helsinki, stations), Figure().subplots())
    assert sorted(text.get_text()[-8:] for text in ax.texts if "Central" in text.get_text()) == [
        "engine 1",
        "engine 2",
    ]
    with pytest.warns(vg.VrspWarning, match="no installed font"):
        vg.plot_map(vg.coverage(helsinki, {"Station \U00030000": (60.166, 24.94)}), Figure().subplots())


def test_detours_account_for_the_whole_difference_even_with_a_stop_in_mid_street(helsinki):
    random, edges, checked = np.random.default_rng(0), helsinki.network.edges, 0
    means = edges["length"] * random.uniform(0.1, 0.2, len(edges))
    router = vg.Router(
        helsinki.network.with_times(means, edges["length"] ** 3 / means**2 * random.random(len(edges)))
    )
    middles = edges.query("highway in ('residential', 'secondary')").geometry
    for _ in range(60):
        start, stop, end = (
            line.interpolate(0.4, normalized=True) for line in middles.sample(3, random_state=random)
        )
        with suppress(vg.NoRouteError):
            trip = router.compare(start, end, via=stop)
            stretches = avoided_stretches(inner(trip.fastest), inner(trip.steadiest))
            if stretches and all(stretch.detour for stretch in stretches):
                extra = sum(stretch.detour.mean - stretch.driving.mean for stretch in stretches)
                assert extra == pytest.approx(trip.steadiest.mean - trip.fastest.mean, abs=1e-6)
                checked += 1
    assert checked > 10
