"""Studies that must agree with a log, with single routes, and with themselves."""

import itertools
import signal
import threading

import numpy as np
import pandas as pd
import pytest
import shapely
from matplotlib.figure import Figure

import vrsp_geo as vg
from tests.support import commute
from tests.support.command import run
from tests.support.evidence import text_of_report
from tests.support.outside import CASES
from tests.support.reading import with_warnings
from tests.support.towns import at, grid, street_points
from vrsp_geo.analysis.siting import interruptible_milp

STATION, NEAR, FAR = (60.1652, 24.9452), (60.1660, 24.9450), (60.1760, 24.9500)
LOG, STATIONS, WARDS = (
    vg.datasets.example_file(f"helsinki_{name}")
    for name in ("log_generated.csv", "stations_generated.csv", "wards_generated.geojson")
)


@pytest.fixture(scope="module")
def router():
    return vg.Router(vg.add_response_times(vg.datasets.helsinki()))


def chance(router, spot, deadline=150):
    return router.route(STATION, spot, deadline=deadline).on_time(deadline)


@pytest.mark.parametrize(
    "given", [str, pd.read_csv, vg.read_responses, lambda file: vg.read_responses(file).runs]
)
def test_a_log_as_demand_counts_each_incident_once(router, given):
    cover = vg.coverage(router, [STATION], 150, demand=given(CASES / "logs" / "demand_several_units.csv"))
    assert len(cover.demand) == 2
    assert cover.on_time_share == pytest.approx((chance(router, NEAR) + chance(router, FAR)) / 2)
    assert cover.on_time_share == pytest.approx(0.454, abs=0.001)
    assert cover.stations[["real_incidents", "real_share"]].to_numpy().tolist() == [[2, 0.5]]


def test_a_call_without_a_usable_time_is_still_a_call_and_has_its_hour(router):
    log, _ = with_warnings(vg.read_responses, CASES / "logs" / "demand_untimed_calls.csv")
    expected = [chance(router, NEAR), chance(router, FAR), chance(router.at("Tue 18:05"), FAR)]
    assert vg.coverage(router, [STATION], 150, demand=log).demand["chance"].tolist() == pytest.approx(
        expected
    )
    at_night = router.at("Tue 03:00")
    assert vg.coverage(at_night, [STATION], 150, demand=log).demand["chance"][0] == pytest.approx(
        chance(at_night, NEAR)
    )


def test_incidents_on_a_measured_week_have_their_own_hour_and_day():
    router, (lat, lon) = vg.Router(commute.learned()), at(1300, 0)
    departures = pd.date_range("2024-03-04", periods=168, freq="h")
    log = pd.DataFrame({"dest_lat": lat, "dest_lon": lon, "departure": departures, "travel_time": 170})
    demand = vg.coverage(router, [commute.WEST], 190, demand=log).demand
    routes = [router.at(when).route(commute.WEST, commute.EAST, deadline=190) for when in departures]
    assert demand["travel_time"].tolist() == pytest.approx([route.mean for route in routes], rel=0.05)
    assert np.ptp(demand["travel_time"]) > 35


def test_coverage_does_not_depend_on_how_a_road_was_drawn(tmp_path):
    whole, dense = (
        vg.coverage(
            vg.Router(vg.add_response_times(with_warnings(vg.network_from_file, CASES / "lines" / name)[0])),
            [(40, -100)],
        )
        for name in ("long_segment.geojson", "long_segment_dense.geojson")
    )
    assert (dense.share, dense.on_time_share) == pytest.approx((0.26, 0.608), abs=0.005)
    assert (whole.share, whole.on_time_share) == pytest.approx((dense.share, dense.on_time_share), abs=0.012)
    assert whole.streets[["covered_share", "on_time_share"]].iloc[0].tolist() == pytest.approx(
        [whole.share, whole.on_time_share]
    )
    keys = [
        [text.get_text() for text in vg.plot_map(one, Figure().subplots()).get_legend().get_texts()]
        for one in (whole, dense)
    ]
    assert keys[0] == keys[1]
    assert len(keys[0]) > 2
    assert vg.coverage_map(whole).get_root().render().count('"lines":[[') == len(keys[0])


def test_other_demand_of_the_same_length_cannot_be_compared(router):
    one, other = (vg.coverage(router, [STATION], demand=spots) for spots in ([NEAR, FAR], [FAR, NEAR]))
    with pytest.raises(vg.InputError, match="different demand"):
        one.compare(other)


def test_statuses_agree_with_the_chances_of_busy_units(router):
    cover = vg.coverage(router, [STATION], 400, busy=0.9)
    assert cover.streets["chance"].max() <= 0.1
    assert cover.unreliable_share == cover.share == 0
    with pytest.warns(vg.VrspWarning, match="never out: 'B'"):
        vg.coverage(router, {"A": STATION, "B": FAR}, busy={"A": 0.3})


def test_many_stations_off_the_map_are_a_count_and_a_few_examples():
    road, _ = with_warnings(vg.network_from_file, CASES / "lines" / "long_segment.geojson")
    stations = CASES / "lines" / "many_stations_off_map.csv"
    cover, _ = with_warnings(vg.coverage, vg.Router(vg.add_response_times(road)), stations)
    assert f"{len(pd.read_csv(stations)) - 1:,} stations were left out: S1, S2, S3 and" in str(cover)
    assert len(str(cover).splitlines()) < 25


def with_errors(network):
    """Uneven variances with standard errors, so that routes differ and some leads are in doubt."""
    random = np.random.default_rng(0)
    return network.with_times(
        network.edges["travel_time"], random.gamma(0.2, 150, len(network.edges)), weight=30
    )


@pytest.mark.parametrize(
    "change",
    [lambda city: city, with_errors, lambda city: vg.close_streets(city, "Unioninkatu", near="all")],
    ids=["modelled", "measured", "closed"],
)
def test_coverage_from_places_gives_the_routes_that_dispatch_does(router, change):
    router = vg.Router(change(vg.add_synthetic_times(router.network, "pm_peak")))
    hospitals = dict(enumerate([*street_points(router.network, 2, 1), router.network.nodes.index[40]]))
    places = [*street_points(router.network, 60, 2), *router.network.nodes.index[::40], *hospitals.values()]
    demand = vg.coverage(router, hospitals, 120, demand=dict(enumerate(places)), direction="from").demand
    best = pd.DataFrame(
        [
            vg.dispatch(router, hospitals, place, deadline=120, direction="from").table.iloc[0]
            for place in places
        ]
    )
    gain = best["on_time"].fillna(0).to_numpy() - demand["chance"].to_numpy()
    same = (demand["chance"] >= 0.5) | (gain < 0.001)  # Only dispatch gambles on a tight deadline.
    assert same.mean() > 0.9
    np.testing.assert_allclose(demand["travel_time"][same], best["travel_time"][same.to_numpy()], atol=1e-6)
    np.testing.assert_allclose(gain[same], 0, atol=1e-6)
    towards = vg.coverage(router, hospitals, 120, demand=dict(enumerate(places))).demand
    assert (towards["travel_time"] - demand["travel_time"]).abs().max() > 30


def test_isochrones_from_places_hold_those_that_get_there_in_time_with_no_turnout(router):
    plain, router = router, vg.Router(vg.add_response_times(router.network, turnout=80))
    (shape,) = vg.isochrones(router, [FAR], 260, direction="from").geometry
    places = street_points(router.network, 150, 3)
    times = vg.travel_time_matrix(plain, places, [FAR], percentile=90)["percentile_90"]
    inside = pd.Series([shape.contains(shapely.Point(spot[::-1])) for spot in places])
    assert 0.1 < inside.mean() < 0.9
    assert (inside == (times <= 260)).mean() > 0.95


def test_isochrones_are_drawn_on_a_page_and_on_paper(router, browser, tmp_path):
    shapes = vg.isochrones(router, {"Home": STATION}, [220, 280])
    vg.coverage_map(shapes).save(tmp_path / "map.html")
    tab = browser(tmp_path / "map.html")
    assert tab.locator(".leaflet-fills-pane path").count() == 2
    assert "Within 3 min 40 s" in tab.inner_text(".vrsp-key")
    assert not tab.faults
    one, both = (len(vg.plot_map(some, Figure().subplots()).patches) for some in (shapes[:1], shapes))
    assert both == one + 1
    shapes.to_parquet(tmp_path / "shapes.parquet")
    with pytest.raises(vg.InputError, match="isochrones returns"):
        vg.plot_map(router.network.edges)


def test_the_commands_take_a_direction_and_draw_isochrones(router, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    vg.save_network(router.network, "city.gpkg")
    flags = f"city.gpkg --stations {FAR[0]},{FAR[1]} --direction from"
    assert (
        f"{vg.coverage(router, [FAR], direction='from').on_time_share:.1%} of trips"
        in run(f"coverage {flags}").out
    )
    run(f"isochrones {flags} -o map.html -o map.png")
    assert "within reach of the facilities" in (tmp_path / "map.html").read_text("utf-8")
    assert (tmp_path / "map.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.parametrize(
    ("busy", "keep"), [(0.1, False), (0.6, False), ([0.5, 0.1, 0.3, 0.7, 0.2, 0.4, 0.6], True)]
)
def test_sites_for_busy_units_are_the_best_by_brute_force(router, busy, keep):
    spots = dict(zip("abcdefg", street_points(router.network, 7, 8), strict=True))
    study = {"demand": street_points(router.network, 80, 6), "deadline": 170}

    def share(names):
        if keep:
            shares = [busy[list(spots).index(name)] for name in names]
            return vg.coverage(router, [spots[name] for name in names], busy=shares, **study).on_time_share
        return vg.coverage(
            router, [STATION, *(spots[name] for name in names)], busy=busy, **study
        ).on_time_share

    given = {"stations": spots, "keep": True} if keep else {"stations": [STATION], "candidates": spots}
    plan = vg.site_stations(router, count=3, busy=busy, **given, **study)
    assert plan.after.on_time_share == pytest.approx(max(map(share, itertools.combinations(spots, 3))))
    assert plan.chosen["on_time_share"].tolist() == pytest.approx(
        [share(plan.chosen["id"][:count]) for count in (1, 2, 3)]
    )
    assert plan.gap == 0


def test_new_sites_are_named_by_their_corner_and_one_that_adds_nothing_says_why(tmp_path):
    router = vg.Router(vg.add_response_times(grid(tmp_path)))
    plan = vg.site_stations(router, [1], 1, demand=[64], deadline=200)
    row, column = divmod(plan.chosen["id"][0] - 1, 8)
    corner = itertools.permutations((f"Street {1 + row}", f"Street {9 + column}"))
    assert (name := plan.chosen["name"][0]) in [f"Site A, at {one} and {other}" for one, other in corner]
    text = text_of_report(plan, tmp_path / "report.html")
    assert f"{name}, adds" in text
    with pytest.warns(vg.VrspWarning, match="No site helps: no further candidate"):
        plan = vg.site_stations(router, [64], 1, demand=[64], deadline=200, candidates=[1])
    assert "No site helps" in str(plan)


def test_without_a_log_the_first_page_names_the_hour(router, tmp_path):
    for one, hour in ((router, "midday (9:00 to 16:00)"), (router.at("Fri 17:30"), "Fri 17:30")):
        text = text_of_report(vg.coverage(one, [STATION]), tmp_path / "report.html")
        assert f"figures are for {hour}" in text.partition("How to read")[0]


def hard_program():
    """A market split problem, which no solver finishes soon."""
    rows = np.random.default_rng(0).integers(100, size=(6, 50))
    half = rows.sum(axis=1) // 2
    return {"c": np.zeros(50), "integrality": 1, "bounds": (0, 1), "constraints": (rows, half, half)}


def test_ctrl_c_stops_a_long_integer_program():
    interrupt = threading.Timer(2, signal.pthread_kill, (threading.main_thread().ident, signal.SIGINT))
    earlier = signal.signal(signal.SIGINT, signal.default_int_handler)  # A background job ignores it.
    interrupt.start()
    with pytest.raises(KeyboardInterrupt) as stopped:
        interruptible_milp.solve_milp(30, {}, **hard_program())
    signal.signal(signal.SIGINT, earlier)
    assert "communicate" in [entry.name for entry in stopped.traceback]  # It was only waiting.


def test_a_long_integer_program_comes_back_from_its_own_process(monkeypatch):
    solve, calls = interruptible_milp.milp, []
    monkeypatch.setattr(interruptible_milp, "milp", lambda **problem: calls.append(1) or solve(**problem))
    assert interruptible_milp.solve_milp(1.5, {}, **hard_program()).status == interruptible_milp.TIME_LIMIT
    assert len(calls) == 1


def sample_log():
    """The generated log, in which each run is clear half an hour after it arrives."""
    runs = pd.read_csv(LOG, skiprows=1, parse_dates=["en route", "on scene"])
    return runs.assign(cleared=runs["on scene"] + pd.Timedelta("30min"))


def test_a_table_with_weights_is_weighted_points_even_if_it_looks_like_a_log(router):
    table = sample_log().assign(calls=lambda runs: 100 * (runs["lat"] > 60.176))
    cover, expected = (
        vg.coverage(router, STATIONS, 150, demand=one) for one in (table, table[["lat", "lon", "calls"]])
    )
    assert cover.on_time_share == expected.on_time_share


def test_a_log_makes_stations_busy_however_it_is_given(router, tmp_path):
    log = vg.read_responses(sample_log(), STATIONS)
    cover, from_frame, free = (
        vg.coverage(router, STATIONS, 150, **given)
        for given in ({"demand": log}, {"demand": sample_log()}, {"demand": log, "busy": 0})
    )
    assert cover.on_time_share == from_frame.on_time_share < free.on_time_share - 0.03
    assert "log shows" not in " ".join(str(vg.coverage(router, STATIONS, busy=3 * log.busy)).split())
    sample_log().to_csv(tmp_path / "log.csv", index=False)
    vg.save_network(router.network, tmp_path / "city.gpkg")
    out = run(
        f"coverage {tmp_path}/city.gpkg --stations '{STATIONS}' --log {tmp_path}/log.csv --demand '{WARDS}'"
    ).out
    assert "as the log shows" in " ".join(out.split())


def test_incidents_off_the_map_are_in_the_verdict_but_not_in_the_comparison(router, tmp_path):
    table = sample_log().drop(columns="cleared")
    table.loc[::2, "lat"] += 0.05
    table.loc[::2, "on scene"] += pd.Timedelta("400s")
    cover, _ = with_warnings(vg.coverage, router, STATIONS, demand=table)
    in_time = (table["on scene"] - table["en route"]).dt.total_seconds() <= 240
    text = text_of_report(cover, tmp_path / "report.html")
    assert f"{in_time.mean():.1%} of {len(table)} real incidents" in text
    assert f"has a way to: {in_time[1::2].mean():.1%} were in time" in text
    assert "The map has no way to 300 of the real incidents" in text.partition("How to read")[0]


def test_the_first_page_says_which_station_closes(router, tmp_path):
    plan = vg.site_stations(router, STATIONS, 2, keep=True)
    (gone,) = set(plan.before.stations["id"]) - set(plan.chosen["id"])
    assert f"The scenario closes {gone}." in text_of_report(plan, tmp_path / "report.html")


def test_the_flag_for_a_direction_still_explains_one_way_codes():
    codes = "--direction 0=both --direction 1=forward --direction 2=backward --direction from"
    x, y = (
        with_warnings(vg.network_from_file, file := CASES / "lines" / "oneway_012.geojson")[0]
        .nodes[["x", "y"]]
        .iloc[0]
    )
    assert "to a facility" in run(f"coverage '{file}' --stations {y},{x} {codes}").out
