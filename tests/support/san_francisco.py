"""Fire engines' runs in San Francisco, dealt into alternate days."""

from dataclasses import replace
from functools import cache

import pandas as pd

import vrsp_geo as vg
from tests.support.outside import DATA
from vrsp_geo.times.periods import HOURS


@cache
def streets():
    return vg.network_from_file(DATA / "osm" / "san_francisco.graphml.gz")


@cache
def _plausible():
    """Keep the runs of 20 to 1,200 s, over 50 m to 10 km, at no more than 110 km/h."""
    log = vg.read_responses(DATA / "responses" / "san_francisco_runs.csv.gz")
    length = vg.check_times(vg.add_synthetic_times(streets()), log).runs["length"]
    kept = log.runs.assign(length=length)
    kept = kept[kept["travel_time"].between(20, 1200) & kept["length"].between(50, 10_000)]
    return kept[3.6 * kept["length"] <= 110 * kept["travel_time"]].drop(columns="length")


def runs(days="all"):
    """Return the runs of the "fitting" days, whose ordinal is even, of the "judging" days, or of all."""
    kept = _plausible()
    odd = kept["departure"].map(pd.Timestamp.toordinal) % 2 == 1
    return {"all": kept, "fitting": kept[~odd], "judging": kept[odd]}[days]


def judge(model, days="judging"):
    """Return the check of a model on some days, each run by the times of its own period."""
    some = runs(days)
    checks = [
        vg.check_times(
            vg.add_response_times(streets(), period, model), some[some["departure"].dt.hour.isin(hours)]
        )
        for period, hours in HOURS.items()
    ]
    return replace(checks[0], runs=pd.concat([check.runs for check in checks]), dropped={})
