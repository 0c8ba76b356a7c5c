"""One network for Porto's whole week, and live times on top of it: how right, how fast and how large."""

import copy
import gc
import itertools
import tracemalloc
from collections.abc import Callable

import numpy as np
import pandas as pd

import vrsp_geo as vg
from benchmarks.inputs import CITY, instance, street_points
from benchmarks.measuring import interleaved, table, targets
from benchmarks.rivals import scipy_dijkstra
from tests.support import porto, porto_choices
from vrsp_geo.basics.internals import inner
from vrsp_geo.routing.path_pieces import PathPieces
from vrsp_geo.times.distribution import driving_distribution

LIVE_TRIPS = 3000
MOMENTS = {"midday": "Wed 12:30", "pm_peak": "Wed 17:30"}
Target = tuple[str, str, str, bool]


def _errors(runs: pd.DataFrame) -> pd.Series:
    error = (runs["percentile_50"] / runs["travel_time"] - 1).abs()
    held = (runs["travel_time"] <= runs["percentile_90"]).mean()
    return pd.Series({"median": error.median(), "mean": error.mean(), "held": held})


def _error_table(rows: pd.DataFrame) -> None:
    cells = [(name, *(f"{share:.1%}" for share in row)) for name, row in rows.iterrows()]
    table(("", "Median error", "Mean error", "90% held"), cells)


def usual_times(runs: pd.DataFrame) -> list[Target]:
    """Judge each trip along its path, by the usual times of its hour."""
    overall, periods = _errors(runs), runs.groupby("period", observed=True).apply(_errors)
    _error_table(pd.concat([overall.to_frame(f"All {len(runs):,} trips").T, periods]))
    worst, held = periods["median"].max(), periods["held"]
    return [
        ("Median error", "11.3%", f"{overall['median']:.2%}", overall["median"] <= 0.113),
        ("In the worst period", "13%", f"{worst:.2%}", worst <= 0.13),
        ("90% bound", "88–92%", f"{held.min():.1%} to {held.max():.1%}", held.between(0.88, 0.92).all()),
    ]


def live_times(city: vg.Network, fixes: vg.Traces, matched: vg.MatchedTraces, runs: pd.DataFrame) -> Target:
    """Judge some trips again, each by the fixes from before it began."""
    runs, rows = runs.sample(LIVE_TRIPS, random_state=0), []
    for trip, departure in runs["departure"].items():
        times = inner(vg.add_live_times(city, fixes, now=departure - pd.Timedelta("1s"))).times
        path = PathPieces.of(inner(matched.route(trip)).legs)
        mean, variance = (
            path.total(times.mean, times.wait).sum(),
            path.total(times.variance, times.wait_var).sum(),
        )
        rows.append(driving_distribution(times).quantile(mean, variance, np.array([0.5, 0.9])))
    corrected = runs.copy()
    corrected[["percentile_50", "percentile_90"]] = rows
    _error_table(
        pd.DataFrame({f"Usual times, {LIVE_TRIPS:,} trips": _errors(runs), "Live": _errors(corrected)}).T
    )
    before, after = ((one["percentile_50"] / one["travel_time"] - 1).abs() for one in (runs, corrected))
    cut, error = (before - after).mean() / before.mean(), (before - after).sem() / before.mean()
    return "Live times cut the mean error by", "4%", f"{cut:.1%}, standard error {error:.1%}", cut >= 0.04


def choices(city: vg.Network, matched: vg.MatchedTraces) -> None:
    """Judge the routes of one moment in each period, as the part `choices` does those of a period."""
    ends = porto_choices.trip_ends(matched)
    held = pd.DataFrame(
        {
            moment: porto_choices.how_choices_held(
                porto_choices.judged_choices(city.at(moment), period, ends)
            )
            for period, moment in MOMENTS.items()
        }
    )
    table(("", *held), [(name, *(f"{one:.4g}" for one in row)) for name, row in held.iterrows()])


def _half_hours(fixes: vg.Traces) -> list[tuple[pd.Timestamp, pd.DataFrame]]:
    """Return the fixes of the half hour before 17:30 on five weekdays, as a feed would give them."""
    data, start, feeds = inner(fixes), fixes.trips["start"], []
    for now in pd.date_range("2014-03-10 17:30", periods=5):
        rows = data.fixes_of(np.flatnonzero(start.between(now - pd.Timedelta("2h"), now)))
        trip = rows.pop("trip").to_numpy()
        rows["timestamp"] = data.clock(trip, rows.pop("time").to_numpy())
        rows["vehicle"] = fixes.trips["vehicle"].to_numpy()[trip]
        feeds.append((now, rows[rows["timestamp"].between(now - pd.Timedelta("30min"), now)]))
    return feeds


def speed(city: vg.Network, fixes: vg.Traces) -> list[Target]:
    """Time a change of hour, and one turn of a live loop, beside SciPy's Dijkstra."""
    router, dijkstra, feeds = vg.Router(city), scipy_dijkstra(instance(CITY)[0]), _half_hours(fixes)
    incident, *spots = street_points(city, 51, 0, "time_source == 'gps'")
    units = pd.DataFrame(spots, columns=["lat", "lon"]).assign(free=True, heading=np.nan)
    turns = itertools.cycle(feeds)

    def ranking() -> None:
        now, feed = next(turns)
        live = router.with_network(vg.add_live_times(city, feed, now=now))
        vg.dispatch(live, units, incident, percentile=90, available="free", heading="heading")

    ranking()
    ten, at, ranked = interleaved(
        lambda: [dijkstra(origin, 0, 0) for origin in range(0, 10_000, 1000)],
        lambda: router.at("Fri 17:30"),
        ranking,
        rounds=10,
    )
    count = int(np.median([len(feed) for _, feed in feeds]))
    return [
        (
            what,
            f"{most} D",
            f"{10 * seconds / ten:.1f} D ({1000 * seconds:.0f} ms)",
            10 * seconds / ten <= most,
        )
        for what, seconds, most in (
            ("`Router.at`", at, 10),
            (f"{count:,} fixes to 50 units' ranks", ranked, 40),
        )
    ]


def _kept_megabytes(work: Callable[[], object]) -> float:
    tracemalloc.start()
    kept = work()
    gc.collect()
    size = tracemalloc.get_traced_memory()[0]
    tracemalloc.stop()
    del kept
    return size / 1e6


def memory(city: vg.Network) -> Target:
    """Compare what a network keeps of its week with all the rest."""
    net = inner(city)
    week, whole = (
        _kept_megabytes(lambda part=part: copy.deepcopy(part)) for part in (net.layers.week, net.layers)
    )
    rest = (
        whole
        - week
        + sum(one.memory_usage(deep=True).sum() for one in (net.streets.nodes, net.streets.edges)) / 1e6
    )
    return (
        "The week adds to the memory",
        "a third",
        f"{week / rest:.0%} ({week:.0f} MB to {rest:.0f})",
        3 * week <= rest,
    )


def main() -> None:
    """Learn from four months, and judge on the trips of March that are over 500 m long."""
    city = vg.add_gps_times(porto.streets(), porto.LEARNING, timezone=porto.ZONE)
    fixes = vg.read_traces(porto.JUDGING, timezone=porto.ZONE)
    matched = vg.match_traces(city, fixes)
    runs = vg.check_times(city, matched).runs.query("length > 500")
    results = [*speed(city, fixes), memory(city), *usual_times(runs)]
    choices(city, matched)
    targets(*results, live_times(city, fixes, matched, runs))
