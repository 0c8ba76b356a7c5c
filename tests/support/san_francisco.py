"""Fire engines' runs in San Francisco, dealt into alternate days; and the same made into other services."""

from dataclasses import replace
from functools import cache

import numpy as np
import pandas as pd

import vrsp_geo as vg
from tests.support.outside import DATA
from vrsp_geo.times.periods import HOURS

SERVICES = ("as logged", "slower", "late reports")


@cache
def streets():
    return vg.network_from_file(DATA / "osm" / "san_francisco.graphml.gz")


def plausible(network, log):
    """Keep the runs of 20 to 1,200 s, over 50 m to 10 km, at no more than 110 km/h, with their `length`."""
    timed = vg.add_synthetic_times(network)
    length = vg.check_times(timed, replace(log, includes_turnout=False)).runs["length"]
    kept = log.runs.assign(length=length)
    kept = kept[kept["travel_time"].between(20, 1200) & kept["length"].between(50, 10_000)]
    return kept[3.6 * kept["length"] <= 110 * kept["travel_time"]]


@cache
def _plausible():
    return plausible(streets(), vg.read_responses(DATA / "responses" / "san_francisco_runs.csv.gz"))


def on_days(runs, days):
    """Return the runs of the "fitting" days, whose ordinal is even, of the "judging" days, or of "all"."""
    odd = runs["departure"].map(pd.Timestamp.toordinal) % 2 == 1
    return {"all": runs, "fitting": runs[~odd], "judging": runs[odd]}[days].drop(columns="length")


def runs(days="all", service="as logged"):
    """Return runs as logged; 200 s and 60 s a km slower; or with 12% reported 15 to 40 minutes late."""
    kept, random = _plausible(), np.random.default_rng(0)
    delay = {
        "as logged": 0,
        "slower": 200 + 60 * kept["length"] / 1000,
        "late reports": (random.random(len(kept)) < 0.12) * random.uniform(900, 2400, len(kept)),
    }
    return on_days(kept.assign(travel_time=kept["travel_time"] + delay[service]), days)


def judge(model, some, network=None, turnout=0):
    """Return the check of a model on some runs, each by the times of its own period."""
    checks = [
        vg.check_times(
            vg.add_response_times(network or streets(), period, model, turnout=turnout),
            some[some["departure"].dt.hour.isin(hours)],
        )
        for period, hours in HOURS.items()
    ]
    return replace(checks[0], runs=pd.concat([check.runs for check in checks]), dropped={})


EXPORT, STATIONS = (
    DATA / "responses" / f"san_francisco_{name}" for name in ("export.csv.gz", "stations.csv")
)


def engines(days="all"):
    """Return the export's emergency runs of engines, of all days or of those that `on_days` names."""
    remainders = {"all": (0, 1), "fitting": (0,), "judging": (1,)}[days]

    def on_those_days(dates):
        return (pd.to_datetime(dates, format="%m/%d/%Y").map(pd.Timestamp.toordinal) % 2).isin(remainders)

    where = {"Unit Type": "ENGINE", "Priority": [3, "E"], "Call Date": on_those_days}
    return vg.read_responses(EXPORT, STATIONS, units="E{station}", where=where)


def first_engines():
    """Return the seconds of each incident's first engine, by pandas alone."""
    rows = pd.read_csv(EXPORT, dtype=str).query("`Unit Type` == 'ENGINE' and Priority in ('3', 'E')")
    left, arrived = (
        pd.to_datetime(rows[f"{name} DtTm"], format="%m/%d/%Y %I:%M:%S %p")
        for name in ("Response", "On Scene")
    )
    rows = rows.assign(arrived=arrived, seconds=(arrived - left).dt.total_seconds()).query("seconds > 0")
    return rows.sort_values("arrived").drop_duplicates(["Received DtTm", "Location"])["seconds"]


def held_out_study(fitting, judging):
    """Return the real and the modelled share of some days, and the share of stations where they agree."""
    model, log = vg.fit_response_model(streets(), engines(fitting)), engines(judging)
    cover = vg.coverage(vg.Router(vg.add_response_times(streets(), model=model)), STATIONS, demand=log)
    rows = cover.stations.query("real_incidents > 0")
    error = np.sqrt(rows["on_time_share"] * (1 - rows["on_time_share"]) / rows["real_incidents"])
    agrees = (rows["real_share"] - rows["on_time_share"]).abs() <= 1.96 * error
    return (log.incidents["travel_time"].dropna() <= 240).mean(), cover.on_time_share, agrees.mean()
