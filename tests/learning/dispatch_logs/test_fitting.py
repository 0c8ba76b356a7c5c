import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure

import vrsp_geo as vg
from tests.support.command import run
from tests.support.towns import at, grid

TRUE = vg.ResponseModel(
    fixed=45,
    paces={"main": 80, "tertiary": 90, "residential": 130},
    periods={"night": 0.85, "am_peak": 1.2, "midday": 1, "pm_peak": 1.2},
    stations=[("North", at(1200, 2400)[1], at(1200, 2400)[0], 30)],
)
STATIONS = {"West": at(0, 600), "North": at(1200, 2400), "East": at(2400, 1200), "South": at(1400, 0)}
HOURS = {"night": 2, "am_peak": 8, "midday": 12, "pm_peak": 17}


@pytest.fixture(scope="module")
def town(tmp_path_factory):
    return grid(tmp_path_factory.mktemp("town"), 13)


def medians(town, model, period, points):
    router = vg.Router(vg.add_response_times(town, period, model))
    return vg.travel_time_matrix(router, STATIONS, points, percentile=50)["percentile_50"].to_numpy()


def generated(town, count, seed=0):
    """Runs that scatter by 12% about the true medians. One in twenty is logged ten minutes late or so."""
    random, parts = np.random.default_rng(seed), []
    for period, hour in HOURS.items():
        points = [at(*spot) for spot in random.uniform(0, 2400, (count // 16, 2))]
        rows = pd.DataFrame(
            [(name, *origin, *point) for name, origin in STATIONS.items() for point in points],
            columns=["station", "origin_lat", "origin_lon", "dest_lat", "dest_lon"],
        )
        rows["departure"] = pd.Timestamp(2024, 1, 1, hour) + pd.to_timedelta(
            random.integers(30, size=len(rows)), "D"
        )
        late = (random.random(len(rows)) < 0.05) * random.uniform(300, 900, len(rows))
        parts.append(
            rows.assign(
                travel_time=medians(town, TRUE, period, points) * random.lognormal(0, 0.12, len(rows)) + late
            )
        )
    return pd.concat(parts, ignore_index=True)


@pytest.fixture(scope="module")
def fitted(town):
    return vg.fit_response_model(town, generated(town, 4000))


def test_a_fit_recovers_known_parameters_despite_gross_errors(town, fitted):
    extra = {name: seconds for name, _, _, seconds in fitted.stations}
    assert fitted.fixed + extra["West"] == pytest.approx(45, abs=8)
    assert extra["North"] - extra["West"] == pytest.approx(30, abs=8)
    assert fitted.periods["night"] / fitted.periods["am_peak"] == pytest.approx(0.85 / 1.2, rel=0.04)
    assert [
        fitted.paces[road] * fitted.periods["midday"] for road in ("main", "residential")
    ] == pytest.approx([80, 130], rel=0.1)
    points = [at(*spot) for spot in np.random.default_rng(9).uniform(0, 2400, (100, 2))]
    ratio = medians(town, fitted, "night", points) / medians(town, TRUE, "night", points)
    assert np.median(np.abs(ratio - 1)) < 0.03


def test_a_fit_judges_itself_on_days_left_out(fitted):
    overall = fitted.check.overall
    assert (overall["runs"], overall["held_50"], overall["held_90"]) == (
        4000,
        pytest.approx(0.5, abs=0.03),
        pytest.approx(0.9, abs=0.02),
    )
    assert "third of the days" in fitted.check.notes[0]
    assert "4,000 runs" in repr(fitted)


def test_the_days_that_a_fit_judges_are_left_out_of_it(town):
    """One third of the days is 100 s slower, which a fit to the other days can't know."""
    runs = generated(town, 480)
    slow = runs["departure"].dt.day % 3 == 1
    judged = vg.fit_response_model(town, runs.assign(travel_time=runs["travel_time"] + 100 * slow)).check.runs
    unaware = vg.fit_response_model(town, runs).check.runs
    for column in ("percentile_50", "percentile_90"):
        assert judged[column][slow.to_numpy()].tolist() == pytest.approx(
            unaware[column][slow.to_numpy()].tolist()
        )


def test_the_cost_per_trip_and_the_spread_may_differ_by_period(town):
    def service(seed):
        runs, random = generated(town, 3200, seed), np.random.default_rng(seed)
        midday = runs["departure"].dt.hour == 12
        return runs.assign(
            travel_time=runs["travel_time"] + midday * (40 + random.exponential(50, len(runs)))
        )

    model, later = vg.fit_response_model(town, service(1)), service(2)
    for period in ("night", "midday"):
        overall = vg.check_times(vg.add_response_times(town, period, model), later, period=period).overall
        assert (overall["held_50"], overall["held_90"]) == (
            pytest.approx(0.5, abs=0.07),
            pytest.approx(0.9, abs=0.03),
        )


def test_late_reports_do_not_drag_the_median(town):
    runs, points = generated(town, 400), [at(300, 300), at(2000, 2000)]
    late = runs.assign(travel_time=runs["travel_time"] + 1500 * (runs.index % 5 == 0))
    usual, dragged = (
        medians(town, vg.fit_response_model(town, log), "midday", points) for log in (runs, late)
    )
    assert dragged.mean() == pytest.approx(usual.mean(), rel=0.015)


def test_a_fit_says_how_sure_it_is(town):
    """The share of all runs below the 28th of 30 is Beta(28, 3), whose middle 95% is 0.779 to 0.979."""
    printed = repr(vg.fit_response_model(town, generated(town, 160).sample(30, random_state=0)))
    assert "78% to 98% of later runs like them should arrive within" in " ".join(printed.split())


def test_a_slow_neighbourhood_is_learned(town):
    runs = generated(town, 4000)
    runs["travel_time"] += 40 * ((runs["dest_lat"] < at(0, 500)[0]) & (runs["dest_lon"] > at(1900, 0)[1]))
    points = [at(2300, 200), at(100, 2200)]
    change = medians(town, vg.fit_response_model(town, runs), "midday", points) - medians(
        town, TRUE, "midday", points
    )
    assert change.reshape(4, 2).mean(axis=0) == pytest.approx([40, 0], abs=14)


def test_no_pace_comes_out_absurd(town):
    runs = generated(town, 800)
    backwards = vg.fit_response_model(
        town, runs.assign(travel_time=np.maximum(700 - runs["travel_time"], 150))
    )
    assert all(12 < pace < 400 for pace in backwards.paces.values())
    assert (vg.add_response_times(town, model=backwards).edges["travel_time"] > 0).all()
    with pytest.raises(vg.InputError, match="at least 10 runs"):
        vg.fit_response_model(town, runs.head(5))


def test_a_check_on_paper(town):
    steady = town.with_times(town.edges["length"] / 10, 0)  # 1 km takes 100 s, for certain.
    rows = [
        (*at(0, 0), *at(1000, 0), f"2024-01-01 {hour}:00", seconds)
        for hour, seconds in ((8, 90), (8, 110), (12, 130), (12, 270))
    ]
    runs = pd.DataFrame(
        [*rows, (*at(0, 0), *at(9000, 0), "2024-01-01 12:00", 600)],
        columns=["origin_lat", "origin_lon", "dest_lat", "dest_lon", "departure", "travel_time"],
    )
    with pytest.warns(vg.VrspWarning, match="1 off the map"):
        check = vg.check_times(steady, runs)
    expected = {
        "runs": 4,
        "median_error": 20,
        "bias": -1 / 3,
        "held_90": 0.25,
        "predicted_240": 1,
        "real_240": 0.75,
    }
    assert check.overall[list(expected)].to_dict() == pytest.approx(expected, rel=1e-3)
    assert check.by_period["held_50"].to_dict() == {"am_peak": 0.5, "midday": 0}
    iso, between = 60 * (0.65 + 1.7 / 1.609344), (1 / 110 + 1 / 130) / 2
    biases = check.rivals.loc["ISO's formula", ["bias", "median_bias"]].tolist()
    assert biases == pytest.approx([iso / 150 - 1, iso * between - 1], rel=1e-3)
    assert check.overall["median_bias"] == pytest.approx(100 * between - 1, rel=1e-3)
    assert check.rivals["bias"].iloc[1:].tolist() == pytest.approx([0, 0], abs=1e-6)
    assert len(vg.plot_check(check, figure=Figure()).axes) == 3


def test_a_networks_turnout_is_not_held_against_travel_times(town):
    runs = generated(town, 160)
    plain, later = (vg.check_times(vg.add_response_times(town, turnout=turnout), runs) for turnout in (0, 80))
    assert plain.overall.equals(later.overall)


def test_a_log_is_demand_and_the_commands_take_it(town, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    runs = generated(town, 320)
    runs.to_csv("log.csv", index=False)
    vg.save_network(town, "town.gpkg")
    assert "Each km of main street" in run("fit town.gpkg --log log.csv -o model.json -o fit.png").out
    printed = run(
        "check town.gpkg --log log.csv --model model.json --where station=West,East -o runs.csv"
    ).out
    assert ("320 runs of log.csv" in " ".join(printed.split()), len(pd.read_csv("runs.csv"))) == (True, 160)
    run("build town.gpkg --model model.json --turnout 1min -o fitted.gpkg")
    router = vg.Router(vg.network_from_file("fitted.gpkg"))
    assert (
        router.route(1, 2).mean
        == vg.Router(vg.add_response_times(town, model="model.json", turnout=60)).route(1, 2).mean
    )
    assert "default model replaces" in run("route fitted.gpkg --from 1 --to 2 --period night").err
    incidents = runs.drop_duplicates(["dest_lat", "dest_lon", "departure"])
    points = list(zip(incidents["dest_lat"], incidents["dest_lon"], strict=True))
    night = router.at("Mon 03:00")
    chances = vg.travel_time_matrix(night, [1], points, deadline=300)["on_time"]
    for demand in (vg.read_responses("log.csv"), "log.csv"):
        assert vg.coverage(night, [1], 300, demand=demand).on_time_share == pytest.approx(chances.mean())
