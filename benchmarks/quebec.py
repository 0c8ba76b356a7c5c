"""Does a 90% bound hold, on days that it was not fitted on? Real car trips in Quebec City.

A link in a time bin (rush hour or not) is one edge. A trip's first and last link, partial
traversals and those over 600 s are left out. The days are dealt into four folds; each is judged by
times and a calibration from the other three, on edges that those traverse at least 20 times.
"""

import networkx as nx
import numpy as np
import pandas as pd

import vrsp_geo as vg
from benchmarks.measuring import DATA, table, targets

FOLDS, FEWEST_RUNS, LENGTHS, LEVELS = 4, 20, (5, 10, 20, 40), (90, 95)
EDGE = ["u", "v", "key"]


def _traversals() -> pd.DataFrame:
    rows = pd.read_csv(DATA / "times" / "quebec_trips_2014.csv.gz")
    follows = rows["trip"] == rows["trip"].shift()
    # The data has no nodes. Where one link follows another, the end of the one is the start of the other.
    joints = nx.utils.UnionFind()
    for before, after in set(
        zip(rows["linkId"].shift(fill_value=0)[follows], rows["linkId"][follows], strict=True)
    ):
        joints.union(2 * before + 1, 2 * after)
    inner = follows & follows.shift(-1, fill_value=False)
    whole = rows["length"] >= 0.99 * rows.groupby("linkId")["length"].transform("median")
    day = rows.groupby("trip")["time"].transform("first").str[:10]
    return pd.DataFrame(
        {
            "trip": rows["trip"],
            "u": [joints[2 * link] for link in rows["linkId"]],
            "v": [joints[2 * link + 1] for link in rows["linkId"]],
            "key": rows.groupby(["linkId", "timeBins"]).ngroup(),
            "travel_time": rows["tt"],
            "fold": pd.factorize(day, sort=True)[0] % FOLDS,
        }
    )[inner & whole & (rows["tt"] <= 600)]


def _unbroken(rows: pd.DataFrame) -> pd.DataFrame:
    """Start a new trip wherever a row is missing."""
    return rows.assign(trip=((rows["trip"].diff() != 0) | (rows.index.to_series().diff() != 1)).cumsum())


def _judge(rows: pd.DataFrame, fold: int) -> list[dict]:
    counts = rows.loc[rows["fold"] != fold, "key"].value_counts()
    usable = _unbroken(rows[rows["key"].isin(counts.index[counts >= FEWEST_RUNS])])
    fitted, held_out = usable[usable["fold"] != fold], usable[usable["fold"] == fold]
    survey = vg.read_survey(fitted)
    network = vg.add_survey_times(
        vg.network_from_edges(fitted[EDGE].drop_duplicates()), survey, prior_weight=0
    )
    summed, calibrated = vg.Router(network), vg.Router(vg.calibrate(network, survey))
    print(
        f"Fold {fold + 1}: a = {calibrated.network.calibration.a:.2f}, b = "
        f"{calibrated.network.calibration.b:.4f} per s"
    )
    results = []
    for _, trip in held_out.groupby("trip"):
        edges, seconds = list(trip[EDGE].itertuples(index=False, name=None)), trip["travel_time"].to_numpy()
        for length in LENGTHS:
            for start in range(0, len(edges) - length + 1, length):
                path, taken = edges[start : start + length], seconds[start : start + length].sum()
                routes = {"summed": summed.follow(path), "calibrated": calibrated.follow(path)}
                held = {
                    f"{name} {level}": taken <= route.percentile(level)
                    for name, route in routes.items()
                    for level in LEVELS
                }
                results.append({"links": length, **held})
    return results


def main() -> None:
    """Print how often the bounds held."""
    rows = _traversals()
    groups = pd.DataFrame([result for fold in range(FOLDS) for result in _judge(rows, fold)]).groupby("links")
    held = groups.mean()
    table(
        ("Links", "Stretches", *(f"{name.capitalize()}%" for name in held)),
        [
            (links, f"{groups.size()[links]:,}", *(f"{share:.1%}" for share in row))
            for links, row in held.iterrows()
        ],
    )
    low, high = np.quantile(held["calibrated 90"], (0, 1))
    targets(
        ("The calibrated 90% bound holds", "88–92%", f"{low:.1%} to {high:.1%}", low >= 0.88 and high <= 0.92)
    )
