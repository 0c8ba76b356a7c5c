from datetime import UTC, datetime

import numpy as np
import pandas as pd
import pyogrio
import pytest

import vrsp_geo as vg
from tests.support import commute
from tests.support.commute import EAST, WEST, seconds_on, way_taken

FIGURES = ["travel_time", "travel_time_var"]
PEAKS = ["Sun 14:00", "Mon 14:00", "Thu 14:00"]
QUIET = ["Fri 14:00", "Sat 14:00", "Mon 08:00", "Mon 17:30", "Sun 03:00"]


@pytest.fixture(scope="module")
def city():
    return commute.learned()


def timed_survey():
    ends = {"High Street": (2, 5), "Back Lane": (3, 4)}
    rows = [(*ends[name], start, seconds) for name, start, seconds in commute.runs()]
    return pd.DataFrame(rows, columns=["u", "v", "timestamp", "travel_time"])


def some_traces():
    return pd.concat([commute.crossing(*run, f"T{at}") for at, run in enumerate(commute.runs()[::20])])


def assert_same_figures(one, other):
    np.testing.assert_allclose(one.edges[FIGURES], other.edges[FIGURES], rtol=1e-6)


@pytest.mark.parametrize("when", PEAKS + QUIET)
def test_traces_show_when_the_peaks_and_the_weekend_are(city, when):
    then = city.at(when)
    assert seconds_on(then, "High Street") == pytest.approx(200 if when in PEAKS else 100, rel=0.15)
    assert seconds_on(then, "Back Lane") == pytest.approx(140, rel=0.07)
    assert way_taken(then) == ("Back Lane" if when in PEAKS else "High Street")


def test_the_edges_show_the_average_and_an_hour_has_its_own_variance(city):
    real = [seconds for name, _, seconds in commute.runs() if name == "High Street"]
    assert seconds_on(city, "High Street") == pytest.approx(np.mean(real), rel=0.04)
    quiet, peak = (
        seconds_on(city.at(when), "High Street", "travel_time_var") for when in ("Mon 03:00", "Mon 14:00")
    )
    assert seconds_on(city, "High Street", "travel_time_var") == pytest.approx(np.var(real), rel=0.2)
    # The true ones are 100 and 400. A smooth curve can't follow the peak's sharp ends, which adds some.
    assert 100 < quiet < 3 * 100
    assert 400 < peak < 3 * 400
    assert peak > 2 * quiet


def test_trips_are_checked_at_their_own_hour(city):
    runs = vg.check_times(city, commute.traces()).runs
    peak = runs[(runs["departure"].dt.hour == 14) & (runs["departure"].dt.day_of_week < 4)]
    assert (peak["percentile_50"] / peak["travel_time"] - 1).abs().median() < 0.1
    assert (runs["travel_time"] <= runs["percentile_90"]).mean() == pytest.approx(0.9, abs=0.03)


def test_a_survey_with_timestamps_answers_by_the_hour():
    city = vg.add_survey_times(vg.add_synthetic_times(commute.streets()), timed_survey())
    for when in PEAKS + QUIET:
        assert seconds_on(city.at(when), "High Street") == pytest.approx(
            200 if when in PEAKS else 100, rel=0.15
        )


def test_a_survey_without_timestamps_holds_at_every_hour():
    survey = pd.DataFrame({"u": [2], "v": [5], "mean": [77.0], "std": [5.0]})
    city = vg.add_survey_times(vg.add_synthetic_times(commute.streets()), survey)
    night, peak = city.at("Mon 03:00"), city.at("Mon 08:00")
    assert seconds_on(night, "High Street") == seconds_on(peak, "High Street") == pytest.approx(77)
    assert seconds_on(night, "Back Lane") < seconds_on(peak, "Back Lane")


@pytest.mark.parametrize("add_times", [vg.add_synthetic_times, vg.add_response_times])
@pytest.mark.parametrize(
    ("when", "period"),
    [("Tue 03:00", "night"), ("Tue 08:00", "am_peak"), ("Sat 12:00", "midday"), ("Fri 17:30", "pm_peak")],
)
def test_a_model_at_an_hour_is_the_model_of_its_period(add_times, when, period):
    streets = vg.datasets.helsinki()
    then, expected = add_times(streets, "am_peak").at(when), add_times(streets, period)
    assert_same_figures(then, expected)
    one, other = (
        vg.Router(city).route("Erottajan paloasema", (60.1695, 24.9375)) for city in (then, expected)
    )
    assert (one.mean, one.percentile(90)) == pytest.approx((other.mean, other.percentile(90)), abs=0.5)


def test_traces_that_were_cut_to_some_hours_say_that_they_know_no_others():
    city = vg.add_gps_times(commute.streets(), commute.traces(), hours=(13, 15), weekdays="sun-thu")
    assert seconds_on(city, "High Street") == pytest.approx(200, rel=0.1)
    assert_same_figures(city.at("Mon 14:00"), city)
    with pytest.warns(vg.VrspWarning, match="same at every hour"):
        assert_same_figures(city.at("Mon 03:00"), city)


@pytest.mark.parametrize(
    "when",
    [
        "monday 2pm",
        "Mon, 14.00",
        "2024-03-04 14:00",
        datetime(2031, 1, 6, 14),
        np.datetime64("2024-03-04T14:00"),
    ],
)
def test_a_moment_in_any_form_and_after_any_other(city, when):
    assert_same_figures(city.at("Sat 03:00").at(when), city.at("Mon 14:00"))


@pytest.mark.parametrize(
    "when", ["17:30", "Fri", "Fri 25:00", "Foo 12:00", "2024-03-04", "2024-13-04 10:00", 17, None, pd.NaT]
)
def test_what_is_no_moment_is_refused(city, when):
    with pytest.raises(vg.InputError, match="no moment"):
        city.at(when)


def test_a_moment_with_a_zone_is_put_on_the_clock_of_the_traces():
    survey = timed_survey().assign(
        timestamp=lambda rows: rows["timestamp"].dt.tz_localize("Asia/Tokyo").dt.tz_convert("UTC")
    )
    city = vg.add_survey_times(vg.add_synthetic_times(commute.streets()), survey, timezone="Asia/Tokyo")
    assert way_taken(city.at(datetime(2024, 3, 4, 5, tzinfo=UTC))) == "Back Lane"
    assert_same_figures(city.at(datetime(2024, 3, 4, 5, tzinfo=UTC)), city.at("Mon 14:00"))


def test_a_router_at_an_hour_is_a_router_of_that_hour_and_says_so(city):
    route = vg.Router(city).at("Mon 14:00").route(WEST, EAST, percentile=90)
    fresh = vg.Router(city.at("Mon 14:00")).route(WEST, EAST, percentile=90)
    assert (route.nodes, route.percentile(90)) == (fresh.nodes, fresh.percentile(90))
    assert "Mon 14:00" in str(route)


def test_a_stated_delay_and_a_closure_are_the_same_at_every_hour(city):
    delayed = vg.add_delay(city, "High Street", chance=0.2, duration=100)
    for when in ("Mon 03:00", "Mon 14:00"):
        added = [
            seconds_on(delayed.at(when), "High Street", name) - seconds_on(city.at(when), "High Street", name)
            for name in FIGURES
        ]
        assert added == pytest.approx([20, 1600])
    assert way_taken(vg.close_streets(city, "Back Lane").at("Mon 14:00")) == "High Street"


def test_a_calibration_carries_over_to_every_hour(city):
    (west_lat, west_lon), (east_lat, east_lon) = city.nodes.loc[[WEST, EAST], ["y", "x"]].to_numpy()
    rows = [
        (start, 50 + 60 + min(seconds, 140))
        for name, start, seconds in commute.runs()[:600]
        if name == "High Street"
    ]
    log = pd.DataFrame(rows, columns=["departure", "travel_time"])
    log = log.assign(origin_lat=west_lat, origin_lon=west_lon, dest_lat=east_lat, dest_lon=east_lon)
    router = vg.Router(vg.calibrate(city, log))
    assert router.at("Mon 03:00").route(WEST, EAST).mean == pytest.approx(210, rel=0.05)
    assert router.at("Mon 14:00").route(WEST, EAST).mean == pytest.approx(250, rel=0.08)


@pytest.mark.parametrize("moment", [None, "Sat 03:00"])
def test_the_week_is_saved_and_its_rows_may_be_sorted(city, moment, tmp_path):
    city = vg.add_delay(city, "Back Lane", chance=0.1, duration=60)
    city, file = city.at(moment) if moment else city, tmp_path / "city.gpkg"
    vg.save_network(city, file)
    edges = pyogrio.read_dataframe(file, layer="edges").sort_values("travel_time")
    pyogrio.write_dataframe(edges, file, layer="edges")
    opened = vg.network_from_file(file)
    for one, other in ((opened, city), (opened.at("Mon 14:00"), city.at("Mon 14:00"))):
        np.testing.assert_allclose(one.edges[FIGURES].sort_index(), other.edges[FIGURES].sort_index())
        assert str(vg.Router(one).compare(WEST, EAST)) == str(vg.Router(other).compare(WEST, EAST))


def test_with_times_takes_some_edges_and_those_then_hold_at_every_hour(city):
    changed = city.with_times(pd.Series({(2, 5, 0): 500.0}), pd.Series({(2, 5, 0): 9.0}))
    for one, before in ((changed, city), (changed.at("Mon 14:00"), city.at("Mon 14:00"))):
        assert one.edges.loc[(2, 5, 0), [*FIGURES, "time_source"]].tolist() == [500, 9, "given"]
        pd.testing.assert_frame_equal(
            *(
                each.edges.drop((2, 5, 0))[[*FIGURES, "time_source"]].astype({"time_source": str})
                for each in (one, before)
            )
        )


def test_without_a_variance_the_standard_deviation_grows_as_the_mean_does(city):
    mean, variance = city.edges.loc[(2, 5, 0), FIGURES]
    changed = city.with_times(pd.Series({(2, 5): 3 * mean}), None)
    assert changed.edges.loc[(2, 5, 0), "travel_time_var"] == pytest.approx(9 * variance)


@pytest.mark.parametrize(
    ("means", "problem"),
    [({(2, 6, 0): 5}, "network lacks"), ({(2, 5, 0): np.nan}, "NaN"), ({(2, 5, 0): -1}, "negative")],
)
def test_wrong_figures_for_some_edges_are_refused(city, means, problem):
    with pytest.raises(vg.InputError, match=problem):
        city.with_times(pd.Series(means), None)


def test_a_plot_of_the_week_marks_the_hours_at_which_the_route_changes(city):
    ax = vg.plot_week(vg.Router(city), WEST, EAST)
    (marks,) = (one for one in ax.collections if "changes" in one.get_label())
    hours = [segment[0, 0] for segment in marks.get_segments()]
    assert hours == pytest.approx([24 * day + hour for day in (0, 1, 2, 3, 6) for hour in (13, 15)], abs=1)
    assert "Back Lane" in ax.get_legend().get_texts()[3].get_text()


def test_rare_long_hold_ups_stay_in_the_figures_of_every_hour():
    """One drive in ten waits 110 s more on High Street, whatever the hour."""
    drives = [
        commute.crossing(
            name, start, commute.USUAL[name] + 110 * (name == "High Street" and at % 10 == 0), f"E{at}"
        )
        for at, (name, start, _) in enumerate(commute.runs()[::2])
    ]
    city = vg.add_gps_times(commute.streets(), pd.concat(drives))
    for name in FIGURES:
        hourly = [seconds_on(city.at(when), "High Street", name) for when in PEAKS + QUIET]
        assert np.mean(hourly) == pytest.approx(seconds_on(city, "High Street", name), rel=0.1)
    assert seconds_on(city.at("Mon 08:00"), "High Street", "travel_time_var") > 0.7 * 0.09 * 110**2


def test_a_moment_in_utc_is_doubted_if_the_network_has_no_zone(city):
    with pytest.warns(vg.VrspWarning, match="doesn't know its time zone"):
        city.at(datetime(2024, 3, 4, 12, tzinfo=UTC))


@pytest.mark.parametrize(
    "add",
    [
        lambda city: vg.add_survey_times(city, timed_survey()[:200]),
        lambda city: vg.add_gps_times(city, some_traces()),
        lambda city: city.with_times(pd.Series({(2, 5): 130.0}), None, weight=500),
        lambda city: vg.calibrate(city, some_traces()),
    ],
    ids=["survey", "traces", "sample", "calibration"],
)
def test_evidence_and_a_moment_come_in_either_order(city, add):
    first, last = add(city.at("Mon 14:00")), add(city)
    assert_same_figures(first, last.at("Mon 14:00"))
    assert_same_figures(first.at("Mon 03:00"), last.at("Mon 03:00"))


def test_the_model_takes_over_at_hours_without_traces_and_results_say_so():
    by_day = [
        commute.crossing(*run, f"E{at}")
        for at, run in enumerate(commute.runs()[:1000])
        if 9 <= run[1].hour < 12
    ]
    city = vg.add_gps_times(commute.streets(), pd.concat(by_day))
    day, night = (vg.Router(city.at(when)).route(WEST, EAST) for when in ("Mon 10:30", "Mon 02:00"))
    assert night.mean / day.mean == pytest.approx(
        1 / (1 + 0.4 * 0.2), abs=0.02
    )  # midday's load, on side streets
    assert ("few measurements" in " ".join(str(night).split()), "few measurements" in str(day)) == (
        True,
        False,
    )


def test_losing_the_week_is_said(city):
    with pytest.warns(vg.VrspWarning, match="loses its other hours"):
        vg.add_gps_times(city, commute.traces(), period="night")
    with pytest.warns(vg.VrspWarning, match="same at every hour"):
        city.with_times(1.1 * city.edges["travel_time"], None).at("Mon 14:00")


@pytest.mark.parametrize(("when", "mean"), [("Fri 14:00", 100), ("Mon 15:45", 100), ("Mon 14:00", 200)])
def test_simultaneous_runs_stand_only_for_hours_like_their_own(when, mean):
    starts = [start for _, start, _ in commute.runs()]
    seconds = np.array([commute.usual_seconds("High Street", start) for start in starts])
    noise = np.random.default_rng(1).gamma(100, 0.01, (2, len(starts)))
    survey = pd.DataFrame({"timestamp": starts, "2->5": seconds * noise[0], "1->2": 30 * noise[1]})
    city = vg.add_survey_times(vg.add_synthetic_times(commute.streets()), survey)
    assert vg.Router(city).at(when).follow([2, 5]).percentile(90) == pytest.approx(1.13 * mean, rel=0.12)
