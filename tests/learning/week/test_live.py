import json
from datetime import datetime, timedelta, timezone

import numpy as np
import pandas as pd
import pytest
from dateutil import tz

import vrsp_geo as vg
from tests.support import commute
from tests.support.command import run
from tests.support.commute import EAST, WEST, crossing, jam, seconds_on, way_taken

NOW = pd.Timestamp("2024-03-05 10:00")
FIGURES = ["travel_time", "travel_time_var"]


@pytest.fixture(scope="module")
def city():
    return commute.learned()


def fleet(*seconds, ago="10min", name="E"):
    """Return the fixes of vehicles that took so long on High Street, half a minute apart."""
    starts = NOW - pd.Timedelta(ago) + pd.to_timedelta(30 * np.arange(len(seconds)), "s")
    drives = enumerate(zip(starts, seconds, strict=True))
    return pd.concat([crossing("High Street", start, own, f"{name}{at}") for at, (start, own) in drives])


def high_street(city, recent, **options):
    return seconds_on(vg.add_live_times(city, recent, now=NOW, **options), "High Street")


@pytest.mark.parametrize("seconds", [(400, 400), (300, 420, 380), (400, 400, 100)])
def test_a_jam_that_two_or_three_vehicles_meet_moves_the_route(city, seconds):
    live = vg.add_live_times(city, fleet(*seconds), now=NOW)
    assert way_taken(live) == "Back Lane"
    assert 200 < seconds_on(live, "High Street") <= max(seconds)
    assert seconds_on(live, "Back Lane") < 1.2 * 140


@pytest.mark.parametrize("seconds", [(170,), (250,), (500,), (500, 100, 100)])
def test_one_odd_trace_does_not(city, seconds):
    live = vg.add_live_times(city, fleet(*seconds), now=NOW)
    assert way_taken(live) == "High Street"
    assert seconds_on(live, "High Street") < 125


def test_one_vehicle_is_one_however_often_it_passes(city):
    twice = pd.concat([fleet(400, ago="25min"), fleet(400)])
    assert way_taken(vg.add_live_times(city, twice, now=NOW)) == "High Street"


def test_a_jam_fades_with_age_and_ends_when_others_get_through(city):
    fresh, older, oldest = (
        high_street(city, fleet(400, 400, ago=ago)) for ago in ("10min", "40min", "110min")
    )
    assert fresh > older > oldest
    assert (older - 100) / (fresh - 100) == pytest.approx(0.5, abs=0.1)
    cleared = pd.concat([fleet(400, 400, ago="40min"), fleet(100, 100, 100, ago="5min", name="T")])
    assert way_taken(vg.add_live_times(city, cleared, now=NOW)) == "High Street"


def test_a_correction_halves_in_a_half_life_and_is_no_part_of_other_moments(city):
    live = vg.add_live_times(city, fleet(400, 400), now=NOW, half_life="20min")
    later = NOW + pd.Timedelta("20min")
    now, then = (
        seconds_on(live.at(when), "High Street") / seconds_on(city.at(when), "High Street") - 1
        for when in (NOW, later)
    )
    assert then == pytest.approx(now / 2)
    for when in ("Wed 10:00", NOW - pd.Timedelta("1h")):
        np.testing.assert_allclose(live.at(when).edges[FIGURES], city.at(when).edges[FIGURES])


def test_many_slow_vehicles_slow_the_streets_that_none_of_them_drove(city):
    starts = NOW - pd.to_timedelta(np.arange(5, 25), "min")
    slow = [crossing("High Street", start, 100, f"E{at}") for at, start in enumerate(starts)]
    slow = [
        one.assign(
            timestamp=lambda rows: rows["timestamp"][0] + 1.25 * (rows["timestamp"] - rows["timestamp"][0])
        )
        for one in slow
    ]
    live = vg.add_live_times(city, pd.concat(slow), now=NOW)
    assert 1.1 < seconds_on(live, "Back Lane") / seconds_on(city.at(NOW), "Back Lane") < 1.25


def test_rows_after_now_have_no_say_and_a_second_call_replaces_the_first(city):
    past = fleet(110, 120, 400, 400, ago="4min")
    whole = pd.concat([past, fleet(900, 900, 900, ago="-1s", name="T")])
    expected = vg.add_live_times(city, past[past["timestamp"] <= NOW], now=NOW)
    for start in (city, vg.add_live_times(city, fleet(400, 400), now=NOW)):
        np.testing.assert_allclose(
            vg.add_live_times(start, whole, now=NOW).edges[FIGURES], expected.edges[FIGURES]
        )


def test_a_file_and_read_traces_serve_as_a_frame_does(city, tmp_path):
    (recent := fleet(400, 380)).to_csv(file := tmp_path / "fixes.csv", index=False)
    expected = high_street(city, recent)
    assert [high_street(city, one) for one in (file, vg.read_traces(file))] == pytest.approx(
        [expected] * 2, rel=0.01
    )


@pytest.mark.parametrize(
    "recent", [fleet(400, 400, ago="3h"), fleet(400).head(0), pd.DataFrame()], ids=["old", "no rows", "empty"]
)
def test_a_silent_feed_gives_the_usual_times_and_says_so(city, recent):
    with pytest.warns(vg.VrspWarning, match="the usual ones"):
        live = vg.add_live_times(city, recent, now=NOW)
    np.testing.assert_allclose(live.edges[FIGURES], city.at(NOW).edges[FIGURES])
    assert "no recent" in str(vg.Router(live).route(WEST, EAST))


def test_a_table_of_speeds_is_believed_by_its_last_row_before_now(city):
    assert high_street(city, pd.DataFrame({"u": [2], "v": [5], "speed_kph": [9]})) == pytest.approx(
        400, rel=1e-3
    )
    stamps = NOW + pd.to_timedelta([-20, 0, 5], "min")
    table = pd.DataFrame({"u": 2, "v": 5, "timestamp": stamps, "speed_kph": [36, 12, 2]})
    assert high_street(city, table) == pytest.approx(300, rel=1e-3)
    assert high_street(city, table.assign(timestamp=stamps - pd.Timedelta("30min")).head(2)) == pytest.approx(
        200, rel=0.07
    )


def test_results_and_saved_networks_say_how_fresh_their_times_are(city, tmp_path):
    live = vg.add_live_times(city, fleet(400, 390, ago="20min"), now=NOW)
    files = tmp_path / "live.gpkg", tmp_path / "live.vrsp"
    for file in files:
        vg.save_network(live, file)
    for network in (live, *map(vg.network_from_file, files)):
        router = vg.Router(network)
        for result in (
            router.compare(WEST, EAST),
            vg.dispatch(router, [WEST], EAST),
            vg.coverage(router, [WEST]),
        ):
            assert "2 vehicles, the newest 12 min old" in " ".join(str(result).split())
        np.testing.assert_allclose(
            network.at("Mon 14:00").edges[FIGURES], city.at("Mon 14:00").edges[FIGURES]
        )


@pytest.mark.parametrize(
    ("options", "problem"),
    [
        ({"now": "Tue 10:00"}, "needs a date"),
        ({"now": NOW, "half_life": 0}, "half_life"),
        ({"now": NOW, "colour": 1}, "colour"),
    ],
)
def test_wrong_options_are_refused(city, options, problem):
    with pytest.raises(vg.InputError, match=problem):
        vg.add_live_times(city, fleet(400), **options)


def test_the_command_gives_the_times_of_a_moment_and_live_ones(city, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    vg.save_network(city, "city.gpkg")
    fleet(400, 400).to_csv("fixes.csv", index=False)
    for flags, network in (
        ('--at "Mon 14:00"', city.at("Mon 14:00")),
        (f'--at "{NOW}" --live fixes.csv', vg.add_live_times(city, "fixes.csv", now=NOW)),
    ):
        shown = json.loads(run(f"route city.gpkg --from {WEST} --to {EAST} --json {flags}").out)
        assert shown["fastest"]["mean"] == pytest.approx(vg.Router(network).route(WEST, EAST).mean)
        assert 3 in shown["fastest"]["nodes"]
    assert "--at" in run(f"route city.gpkg --from {WEST} --to {EAST} --live fixes.csv", code=2).err


@pytest.mark.parametrize(
    "recent", [pd.DataFrame({"u": [2], "v": [5], "travel_time": [300]}), fleet(400, 400)]
)
def test_a_stated_delay_comes_on_top_of_live_times_in_either_order(city, recent):
    delayed = vg.add_delay(city, "High Street", chance=0.5, duration=100)
    assert high_street(delayed, recent) == pytest.approx(high_street(city, recent) + 50)


@pytest.mark.parametrize("header", ["last_updated", "Messzeit"])
def test_old_speeds_are_old_whatever_their_column_is_called(city, header):
    table = pd.DataFrame({"u": [2], "v": [5], "speed_kph": [9], header: [NOW - pd.Timedelta("35D")]})
    with pytest.warns(vg.VrspWarning, match="the usual ones"):
        assert high_street(city, table) == pytest.approx(100, rel=0.05)


def test_a_file_with_only_its_header_is_a_silent_feed(city, tmp_path):
    fleet(400).head(0).to_csv(file := tmp_path / "feed.csv", index=False)
    with pytest.warns(vg.VrspWarning, match="the usual ones"):
        assert high_street(city, file) == pytest.approx(100, rel=0.05)


def test_new_evidence_goes_beneath_the_live_correction(city):
    survey = pd.DataFrame({"u": 1, "v": 2, "travel_time": [29, 30, 31]})
    live = vg.add_live_times(city, fleet(400, 400), now=NOW)
    later = vg.add_survey_times(live, survey)
    assert seconds_on(later, "High Street") == pytest.approx(seconds_on(live, "High Street"))
    assert way_taken(later) == "Back Lane"


@pytest.mark.parametrize(
    ("now", "options"),
    [
        ("2024-03-05 14:00", {}),
        ("2024-03-05 14:00+09:00", {}),
        ("2024-03-05 05:00Z", {}),
        ("2024-03-05 05:00", {"timezone": "UTC"}),
    ],
)
def test_unix_times_and_now_meet_the_week_on_its_own_clock(now, options):
    city = vg.add_gps_times(commute.streets(), commute.traces(), timezone="Asia/Tokyo")
    unix = pd.Timestamp("2024-03-05 14:00", tz="Asia/Tokyo").timestamp()
    table = pd.DataFrame({"u": [1], "v": [2], "timestamp": [unix], "travel_time": [45]})
    for recent in (table, vg.read_survey(table)):
        live = vg.add_live_times(city, recent, now=now, **options)
        assert seconds_on(live, "West Road") == pytest.approx(45)
        assert seconds_on(live, "High Street") == pytest.approx(200, rel=0.12)


def test_the_explorer_keeps_a_live_correction_at_its_moment(city):
    router = vg.Router(vg.add_live_times(city, fleet(400, 400), now=NOW))
    assert vg.explore(router, WEST, EAST, at=NOW).comparison.fastest.mean == pytest.approx(
        router.route(WEST, EAST).mean
    )


@pytest.mark.parametrize(("now", "seconds"), [("2024-03-05 13:45", 100), ("2024-03-05 15:45", 200)])
def test_vehicles_that_were_as_fast_as_usual_for_their_own_hour_change_nothing(city, now, seconds):
    """They drove 90 minutes ago, on the other side of the start or the end of the peak."""
    starts = pd.Timestamp(now) - pd.to_timedelta(np.arange(85, 95), "min")
    recent = pd.concat([crossing("High Street", start, seconds, f"E{at}") for at, start in enumerate(starts)])
    live = vg.add_live_times(city, recent, now=now)
    assert seconds_on(live, "High Street") == pytest.approx(seconds_on(city.at(now), "High Street"), rel=0.04)


@pytest.mark.parametrize("when", ["Thu 08:25", "Thu 08:20", "Thu 10:00"])
def test_a_moment_without_a_date_is_the_next_such_time(city, when):
    live = vg.add_live_times(city, jam(400), now="2024-03-14 08:20")
    undated, dated = (vg.Router(live.at(one)).follow([2, 5]) for one in (when, f"2024-03-14{when[3:]}"))
    assert undated.percentile(90) == pytest.approx(dated.percentile(90))
    assert undated.mean > 120


CLOCK_CHANGES = ["2024-03-31 01:02Z", "2024-10-27 01:02Z"]  # two minutes after Helsinki's


@pytest.mark.parametrize("now", CLOCK_CHANGES)
@pytest.mark.parametrize(("minutes", "words"), [(1, "1 min old"), (4, "4 min old"), (62, "62 min old")])
@pytest.mark.parametrize("form", ["utc", "offset", "survey", "wide"])
def test_ages_are_true_when_the_clocks_change(city, now, minutes, words, form):
    then = pd.Timestamp(now) - pd.Timedelta(minutes=minutes)
    table = jam(400, (then.tz_convert("Europe/Helsinki") if form == "offset" else then).isoformat())
    if form == "wide":
        table = pd.DataFrame({"timestamp": table["timestamp"], "2->5": [400]})
    recent = vg.read_survey(table, timezone="Europe/Helsinki") if form == "survey" else table
    live = vg.add_live_times(city, recent, now=now, timezone="Europe/Helsinki")
    assert f"the newest {words}" in str(live)
    assert seconds_on(live, "High Street") == pytest.approx(100 + 300 * 0.5 ** (minutes / 30), abs=12)


@pytest.mark.parametrize("now", CLOCK_CHANGES)
@pytest.mark.parametrize("read", [lambda fixes: fixes, vg.read_traces])
def test_so_are_the_ages_of_fixes(city, now, read):
    start = pd.Timestamp(now) - pd.Timedelta(seconds=460 + 240)
    fixes = pd.concat([crossing("High Street", start, 400, name) for name in "AB"])
    live = vg.add_live_times(city, read(fixes), now=now, timezone="Europe/Helsinki")
    assert "the newest 4 min old" in str(live)
    assert way_taken(live) == "Back Lane"


@pytest.mark.parametrize("later", ["2024-03-31 04:05", "2024-03-31 01:05Z", "Sun 04:05"])
def test_a_correction_fades_by_the_time_that_has_really_passed(city, later):
    live = vg.add_live_times(
        city, jam(400, "2024-03-31 02:55"), now="2024-03-31 02:55", timezone="Europe/Helsinki"
    )
    assert "the newest 10 min old" in str(live.at(later))


@pytest.mark.parametrize("now", ["2024-03-04 08:20", "2024-04-03 08:20"])
def test_now_settles_whether_the_day_or_the_month_comes_first(city, now):
    fixes = pd.concat([crossing("High Street", pd.Timestamp("2024-03-04 08:08"), 400, name) for name in "AB"])
    fixes["timestamp"] = fixes["timestamp"].dt.strftime("03/04/2024 %H:%M:%S")
    for recent in (fixes, jam(400, "03/04/2024 08:08")):
        assert way_taken(vg.add_live_times(city, recent, now=now)) == "Back Lane"


def test_fixes_with_a_column_of_durations_are_still_fixes(city):
    fixes = fleet(400, 400).assign(duration=10)
    assert way_taken(vg.add_live_times(city, fixes, now=NOW)) == "Back Lane"
    assert len(vg.check_times(city, fixes).runs) == 2


@pytest.mark.parametrize(
    "zone", [timezone(timedelta(hours=2)), tz.gettz("Europe/Helsinki"), tz.tzoffset(None, 7200)]
)
def test_now_may_have_any_kind_of_zone(city, zone):
    now = datetime(2024, 3, 14, 8, 20, tzinfo=zone)
    for recent in (jam(400, "2024-03-14T06:16Z"), jam(400, "2024-03-14 08:16")):
        assert "the newest 4 min old" in str(vg.add_live_times(city, recent, now=now))
        assert "the newest 4 min old" in str(
            vg.add_live_times(city, vg.read_survey(recent, timezone=zone), now=now)
        )
