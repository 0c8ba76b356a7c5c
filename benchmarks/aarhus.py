"""Do percentiles from simultaneous runs come true a month later? Bluetooth times in Aarhus.

Weekdays from 07:00 to 18:00 in August are the survey. For every pair of nodes, a route is judged on
those five-minute rows of September in which all its links, and its rival's, were measured.
"""

import warnings
from itertools import permutations

import numpy as np
import pandas as pd

import vrsp_geo as vg
from benchmarks.inputs import SCRATCH
from benchmarks.measuring import DATA, check, interleaved, table, targets

SURVEY = DATA / "times" / "aarhus_link_seconds_5min.csv.gz"
FEWEST_ROWS = 100  # of September, to judge a route on


def _streets() -> tuple[vg.Network, pd.DataFrame]:
    raw = pd.read_csv(DATA / "times" / "aarhus_links.csv")
    names = {
        "POINT_1_NAME": "u",
        "POINT_2_NAME": "v",
        "REPORT_ID": "key",
        "DISTANCE_IN_METERS": "length",
        "POINT_1_STREET": "name",
    }
    links = raw.rename(columns=names)[list(names.values())]
    ends = [
        raw[[f"POINT_{end}_{part}" for part in ("NAME", "LAT", "LNG")]].set_axis(["id", "lat", "lon"], axis=1)
        for end in (1, 2)
    ]
    return vg.network_from_edges(links, pd.concat(ends).drop_duplicates("id")), links


def _judge(
    router: vg.Router, later: pd.DataFrame, level: int, changed: set[int]
) -> tuple[tuple[object, ...], float, float]:
    columns, values = {int(name): at for at, name in enumerate(later)}, later.to_numpy().T

    def times(route: vg.Route) -> np.ndarray:
        return values[[columns[key] for _, _, key in route.edges]].sum(axis=0)

    held, gains, from_runs, upset, detours = [], [], [], [], set()
    for pair in permutations(router.network.nodes.index.tolist(), 2):
        try:
            fastest, chosen = router.route(*pair), router.route(*pair, percentile=level)
        except vg.NoRouteError:
            continue
        both = np.array([times(fastest), times(chosen)])
        own, common = both[1, ~np.isnan(both[1])], both[:, ~np.isnan(both).any(axis=0)]
        if len(own) >= FEWEST_ROWS:
            held.append((own <= chosen.percentile(level)).mean())
            from_runs.append("simultaneous runs" in chosen.basis)
        if chosen != fastest and common.shape[1] >= FEWEST_ROWS:
            gains.append(-np.diff(np.percentile(common, level, axis=1))[0])
            detour = frozenset(fastest.edges).symmetric_difference(chosen.edges)
            detours.add(detour)
            upset.append(any(key in changed for _, _, key in detour))
    wins, upset = np.array(gains) > 0, np.array(upset)
    holds, right = np.mean(held), wins.mean()
    print(
        f"{level}th: {len(detours)} distinct detours. The {upset.sum()} pairs whose routes differ in a "
        f"changed link are right {wins[upset].mean():.0%} of the time, and the others "
        f"{wins[~upset].mean():.0%}."
    )
    row = (
        f"{level}th",
        f"{len(held):,}",
        f"{np.mean(from_runs):.0%}",
        f"{holds:.1%}",
        f"{len(gains):,}",
        f"{right:.1%}",
        f"{np.mean(gains):.0f} s, {np.median(gains):.0f} s",
    )
    return row, holds, right


def main() -> None:
    """Print how often the bounds and the choices held, and how long reading takes."""
    streets, links = _streets()
    rows = pd.read_csv(SURVEY, index_col="TIMESTAMP", parse_dates=True)
    with warnings.catch_warnings(action="ignore", category=vg.VrspWarning):  # Its report has the same.
        base = vg.add_synthetic_times(streets)
        ours, theirs = interleaved(
            lambda: vg.add_survey_times(base, SURVEY, links=links), lambda: pd.read_csv(SURVEY)
        )
        network = vg.add_survey_times(base, rows.loc["2014-08"], links=links, hours=(7, 18), weekdays=True)
    print(network.survey_report)
    router = vg.Router(network)
    vg.route_map(router.compare(*links["u"].iloc[[1, 200]], percentile=90)).save(SCRATCH / "aarhus.html")
    check("simultaneous runs" in (SCRATCH / "aarhus.html").read_text("utf-8"), "the map of Aarhus")

    days = rows[rows.index.day_of_week < 5].between_time("07:00", "17:59")
    later = days.loc["2014-09"]
    growth = later.quantile(0.9) / days.loc["2014-08"].quantile(0.9)
    changed = set(growth.index[(growth > 2) | (growth < 0.5)].astype(int))
    print(f"\n{len(changed)} links changed: their own 90th percentile doubled or halved between the months.")
    results = [_judge(router, later, level, changed) for level in (90, 95)]
    header = (
        "Percentile",
        "Pairs",
        "From runs",
        "Bound holds",
        "Leaves the fastest",
        "Rightly",
        "Gain: mean, median",
    )
    table(header, [row for row, *_ in results])
    _, holds, right = results[0]
    targets(
        ("The 90% bound holds", "88–92%", f"{holds:.1%}", 0.88 <= holds <= 0.92),
        ("Leaving the fastest route is right", "75%", f"{right:.1%}", right >= 0.75),
        (
            f"Reading and attaching {rows.count().sum() / 1e6:.1f} million values",
            "3 × `read_csv`",
            f"{ours / theirs:.1f}× ({ours:.2f} s)",
            ours <= 3 * theirs,
        ),
    )
