"""Write the made-up survey that the notebooks and the manual practise on.

    python scripts/generate_sample_survey.py data/helsinki_trips_generated.csv

Vehicles drive twelve beats through central Helsinki on twenty weekdays. A stretch's time is lognormal
around the synthetic model's, with an error in the model that stays and a factor that the whole trip
shares. The shared factor is what makes summed variances too small, as they are in real traffic.
"""

import sys
from itertools import pairwise
from pathlib import Path

import networkx as nx
import numpy as np
import pandas as pd

import vrsp_geo as vg

BEATS, DAYS, STRETCH_METRES = 12, 20, 130
MODEL_ERROR, TRIP_SPREAD, OWN_SPREAD = 0.2, 0.2, 0.35  # standard deviations of logarithms


def beats(router: vg.Router, random: np.random.Generator) -> list[list[int]]:
    """Return the nodes at which each beat is timed. Between them it takes the shortest way."""
    graph = router.network.to_graph()
    nodes, found = sorted(max(nx.strongly_connected_components(graph), key=len)), []
    while len(found) < BEATS:
        try:
            route = router.route(*random.choice(nodes, 2).tolist())
        except vg.NoRouteError:
            continue
        passed = route.to_gdf()["length"].cumsum() // STRETCH_METRES
        stops = [route.nodes[0], *(v for _, v, _ in passed.drop_duplicates().index[1:])]
        if len(stops) > 8:
            found.append(stops)
    return found


def main(target: str) -> None:
    random = np.random.default_rng(0)
    router = vg.Router(vg.add_synthetic_times(vg.datasets.helsinki(), "pm_peak"))
    routes, typical, rows = beats(router, random), {}, []
    for day, date in enumerate(pd.bdate_range("2024-03-04", periods=DAYS)):
        for beat, stops in enumerate(routes):
            clock = date + pd.Timedelta(hours=16, minutes=int(random.integers(150)))
            shared = random.normal(0, TRIP_SPREAD)
            for pair in pairwise(stops):
                typical.setdefault(pair, router.route(*pair).mean * random.lognormal(0, MODEL_ERROR))
                seconds = round(typical[pair] * random.lognormal(shared, OWN_SPREAD), 1)
                rows.append((day * BEATS + beat + 1, *pair, f"{clock:%Y-%m-%d %H:%M:%S}", seconds))
                clock += pd.Timedelta(seconds=seconds)
    table = pd.DataFrame(rows, columns=["trip", "u", "v", "timestamp", "travel_time (s)"])
    title = "GENERATED DATA: nobody drove these trips. Node ids © OpenStreetMap contributors (ODbL).\n"
    Path(target).write_text(title + table.to_csv(index=False, lineterminator="\n"), "utf-8")


if __name__ == "__main__":
    main(*sys.argv[1:])
