"""Shortest distances by car in Heidelberg, beside those of the routing engine Valhalla."""

import json
import subprocess
from importlib.util import find_spec
from pathlib import Path
from typing import Any

import numpy as np
import osmium
import pandas as pd

import vrsp_geo as vg
from benchmarks.inputs import SCRATCH
from benchmarks.measuring import DATA, table

FILE, TRIPS = DATA / "osm" / "heidelberg.osm.pbf", 200


def without_tracks() -> Path:
    """Write the file without farm and forest tracks, which Valhalla drives unless a tag forbids it."""
    file = SCRATCH / "no-tracks.osm.pbf"
    with osmium.SimpleWriter(file) as writer:
        for item in osmium.FileProcessor(FILE):
            if item.tags.get("highway") != "track":
                writer.add(item)
    return file


def valhalla_actor(file: Path, *, exact: bool = True) -> Any:
    """Build Valhalla's tiles. It is `exact` with its shortcuts through the road hierarchy off."""
    import valhalla

    tiles = SCRATCH / f"tiles of {file.name}"
    tiles.mkdir(exist_ok=True)
    config = valhalla.get_config(tile_extract="", tile_dir=tiles)
    config["mjolnir"] |= {"hierarchy": not exact, "shortcuts": not exact}
    config["service_limits"]["auto"]["max_matrix_location_pairs"] = 1e6
    config["service_limits"]["max_distance_disable_hierarchy_culling"] = 1e6
    (tiles / "config.json").write_text(json.dumps(config))
    builder = Path(valhalla.__file__).parent / "bin" / "valhalla_build_tiles"
    subprocess.run([builder, "-c", tiles / "config.json", file], check=True, capture_output=True)
    return valhalla.Actor(config)


def valhalla_route(actor: Any, *ends: tuple[float, float]) -> dict | None:
    """Return Valhalla's shortest trip, if it finds one."""
    spots = [
        {"lat": lat, "lon": lon, "minimum_reachability": 0, "node_snap_tolerance": 0} for lat, lon in ends
    ]
    costing = {"auto": {"shortest": True, "disable_hierarchy_pruning": True}}
    try:
        return actor.route({"locations": spots, "costing": "auto", "costing_options": costing})["trip"]
    except RuntimeError:
        return None


def compared(file: Path, actor: Any) -> pd.DataFrame:
    """Return both engines' routes and metres for random trips between the middles of public streets."""
    network = vg.network_from_file(file, "car")
    edges = network.edges
    router = vg.Router(network.with_times(edges["length"], 0), max_snap=0.5)
    public = edges[~edges["local"] & (edges["highway"] != "service") & (edges["length"] > 10)]
    points = [
        (line.centroid.y, line.centroid.x) for line in public.geometry.sample(2 * TRIPS, random_state=0)
    ]
    rows = []
    for ends in zip(points[::2], points[1::2], strict=True):
        try:
            route = router.route(*ends)
        except vg.NoRouteError:
            route = None
        trip = valhalla_route(actor, *ends)
        rows.append(
            (
                ends,
                route,
                trip,
                route.length if route else np.nan,
                1000 * trip["summary"]["length"] if trip else np.nan,
            )
        )
    return pd.DataFrame(rows, columns=["ends", "route", "trip", "ours", "theirs"])


def main() -> None:
    """Print the agreement, and the largest differences."""
    if not find_spec("valhalla") or not (Path(find_spec("valhalla").origin).parent / "bin").is_dir():
        print("Skipped: needs a recent pyvalhalla, which is published for Python 3.12 and later.")
        return
    rows = []
    for name, file in (("As it is", FILE), ("Without tracks", without_tracks())):
        trips = compared(file, valhalla_actor(file))
        ours, theirs, gap = (
            trips["ours"].notna(),
            trips["theirs"].notna(),
            (trips["ours"] / trips["theirs"] - 1).abs(),
        )
        found = ours & theirs, ~ours & ~theirs, ours & ~theirs, ~ours & theirs
        rows.append((name, *(flags.sum() for flags in (*found, gap <= 0.01, gap <= 0.05))))
    table(
        ("File", "Both find a route", "Neither", "Only ours", "Only Valhalla", "Within 1%", "Within 5%"), rows
    )
    table(
        ("Without tracks, from", "To", "Ours (m)", "Valhalla's (m)"),
        [
            (*(f"{lat:.5f},{lon:.5f}" for lat, lon in row.ends), f"{row.ours:,.0f}", f"{row.theirs:,.0f}")
            for row in trips.loc[gap.nlargest(6).index].itertuples()
        ],
    )
