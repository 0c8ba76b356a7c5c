"""Write the made-up fire service that the notebooks and the manual practise on.

    python scripts/generate_sample_fleet.py data

Its true times are the synthetic model's, with an error for each street that stays, a factor for each trip,
and a random delay on each block. Its dispatch log and its GPS traces are both drawn from those.
"""

import sys
from collections.abc import Iterator
from contextlib import suppress
from itertools import product
from pathlib import Path

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

import vrsp_geo as vg

STATIONS = {
    "Erottaja": (60.16515, 24.94518),
    "North (made up)": (60.1765, 24.9495),
    "West (made up)": (60.1690, 24.9375),
}
RUNS, VEHICLES, TRIPS_A_DAY, DAYS = 600, 6, 5, pd.bdate_range("2024-03-04", periods=20)
STREET_ERROR, TRIP_SPREAD = 0.25, 0.15  # standard deviations of logarithms
PULLING_OUT, INTERVAL, NOISE = 45, 10, 4 / 111_000  # seconds, seconds and degrees of latitude
TITLE = "GENERATED DATA: nobody drove these runs.\n"


def routes(router: vg.Router, random: np.random.Generator, origins: list | None = None) -> Iterator[tuple]:
    """Yield routes to random addresses for ever, each after its origin and destination."""
    nodes = router.network.nodes
    addresses = list(zip(nodes["y"].round(5), nodes["x"].round(5), strict=True))
    while True:
        ends = [among[random.integers(len(among))] for among in (origins or addresses, addresses)]
        with suppress(vg.VrspError):
            if (route := router.route(*ends)).length > 300:
                yield *ends, route


def drive(route: vg.Route, random: np.random.Generator) -> np.ndarray:
    """Return the seconds of one drive on each edge."""
    mean, variance = route.to_gdf()[["travel_time", "travel_time_var"]].to_numpy().T + 1e-9
    delay = random.gamma((mean / 2) ** 2 / variance, variance / (mean / 2))
    return (mean / 2 + delay) * random.lognormal(0, TRIP_SPREAD)


def log(router: vg.Router, random: np.random.Generator) -> pd.DataFrame:
    names, rows = {point: name for name, point in STATIONS.items()}, []
    for _, (origin, scene, route) in zip(range(RUNS), routes(router, random, list(names)), strict=False):
        left = random.choice(DAYS) + pd.Timedelta(seconds=int(random.integers(86_400)))
        seconds = 0.6 * drive(route, random).sum() + PULLING_OUT * random.lognormal(0, 0.5)
        rows.append((names[origin], left, left + pd.Timedelta(seconds=round(seconds)), *scene))
    return pd.DataFrame(rows, columns=["station", "en route", "on scene", "lat", "lon"]).sort_values(
        "en route"
    )


def traces(router: vg.Router, random: np.random.Generator) -> pd.DataFrame:
    trips = []
    slots = product(DAYS, range(VEHICLES), range(TRIPS_A_DAY))
    for (day, vehicle, slot), (*_, route) in zip(slots, routes(router, random), strict=False):
        clock = np.append(0, np.cumsum(drive(route, random)))
        along = np.append(0, np.cumsum(shapely.length(route.to_gdf().geometry.to_numpy())))
        seconds = np.arange(-INTERVAL, clock[-1] + 2 * INTERVAL, INTERVAL)
        points = shapely.get_coordinates(route.geometry.interpolate(np.interp(seconds, clock, along)))
        lon, lat = (points + random.normal(0, NOISE, points.shape) * (2, 1)).round(5).T
        start = day + pd.Timedelta(hours=8 + 2 * slot, seconds=int(random.integers(5000)))
        when = start + pd.to_timedelta(seconds, "s")
        trips.append(pd.DataFrame({"vehicle": f"E{vehicle + 1}", "timestamp": when, "lat": lat, "lon": lon}))
    return pd.concat(trips).sort_values("timestamp", kind="stable")


def wards(network: vg.Network, random: np.random.Generator) -> gpd.GeoDataFrame:
    west, south, east, north = network.nodes.total_bounds.round(4) + np.array([-1, -1, 1, 1]) / 1e4
    x, y = np.linspace(west, east, 3).round(4), np.linspace(south, north, 4).round(4)
    boxes = [shapely.box(x[i], y[j], x[i + 1], y[j + 1]) for j in range(3) for i in range(2)]
    columns = {
        "name": [f"Sample ward {letter}" for letter in "ABCDEF"],
        "population": 100 * random.integers(8, 40, 6),
    }
    return gpd.GeoDataFrame(columns, geometry=boxes, crs=4326)


def main(target: str) -> None:
    random, folder = np.random.default_rng(0), Path(target)
    network = vg.add_synthetic_times(vg.datasets.helsinki(), "midday")
    edges = network.edges
    street = pd.factorize(edges["osmid"])[0]
    error = random.lognormal(0, STREET_ERROR, street.max() + 1)[street]
    router = vg.Router(network.with_times(edges["travel_time"] * error, edges["travel_time_var"] * error**2))
    text = log(router, random).to_csv(index=False, lineterminator="\n")
    (folder / "helsinki_log_generated.csv").write_text(TITLE + text, "utf-8")
    traces(router, random).to_csv(
        folder / "helsinki_traces_generated.csv.gz", index=False, compression={"method": "gzip", "mtime": 0}
    )
    stations = pd.DataFrame(STATIONS, ["lat", "lon"]).T.rename_axis("station")
    stations.to_csv(folder / "helsinki_stations_generated.csv", lineterminator="\n")
    (folder / "helsinki_wards_generated.geojson").write_text(
        wards(network, random).to_json(drop_id=True), "utf-8"
    )


if __name__ == "__main__":
    main(*sys.argv[1:])
