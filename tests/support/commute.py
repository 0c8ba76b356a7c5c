"""A town with two ways across it, and a fleet that drives both through a week with an unusual shape."""

from functools import cache
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import pandas as pd

import vrsp_geo as vg
from tests.support.fleets import fixes
from tests.support.towns import at, osm_xml

WEST, EAST = 1, 6
FIRST_MONDAY = pd.Timestamp("2024-01-01")
CORNERS = {
    "High Street": [(-300, 0), (0, 0), (1000, 0), (1300, 0)],
    "Back Lane": [(-300, 0), (0, 0), (0, 200), (1000, 200), (1000, 0), (1300, 0)],
}
USUAL = {"High Street": 100.0, "Back Lane": 140.0}  # seconds; the ends take 30 s each besides


@cache
def streets():
    nodes = {1: (-300, 0), 2: (0, 0), 3: (0, 200), 4: (1000, 200), 5: (1000, 0), 6: (1300, 0)}
    names = {"West Road": [1, 2], "High Street": [2, 5], "Back Lane": [2, 3, 4, 5], "East Road": [5, 6]}
    ways = {way: (refs, {"name": name}) for way, (name, refs) in enumerate(names.items(), 1)}
    with TemporaryDirectory() as folder:
        (file := Path(folder, "town.osm")).write_text(osm_xml(nodes, ways), "utf-8")
        return vg.network_from_file(file, "car")


def usual_seconds(street, when):
    """High Street takes twice as long from 13:00 to 15:00, but not on Friday and Saturday."""
    is_peak = 13 <= when.hour < 15 and when.day_of_week not in (4, 5)
    return USUAL[street] * (2 if is_peak and street == "High Street" else 1)


def crossing(street, start, seconds, vehicle):
    """Return the fixes of a drive from west to east that spends so many seconds on a street."""
    corners = np.array(CORNERS[street], float)
    metres = np.hypot(*np.diff(corners[1:-1], axis=0).T)
    clock = np.cumsum([0, 30, *(seconds * metres / metres.sum()), 30])
    return fixes(np.column_stack((clock, corners)), 10, start, vehicle)


@cache
def runs():
    """Return the street, start and seconds of 2,000 drives in four weeks."""
    random = np.random.default_rng(0)
    starts = FIRST_MONDAY + pd.to_timedelta(np.sort(random.integers(28 * 86_400, size=2000)), "s")
    chosen = zip(random.choice(list(USUAL), len(starts)), starts, strict=True)
    return [(name, start, usual_seconds(name, start) * random.gamma(100, 0.01)) for name, start in chosen]


@cache
def traces():
    return vg.read_traces(pd.concat([crossing(*run, f"E{at}") for at, run in enumerate(runs())]))


@cache
def learned():
    return vg.add_gps_times(streets(), traces())


@cache
def log():
    """Return 400 runs from the west end at all hours: 30 s to start and stop, and 1.3 times the driving."""
    random = np.random.default_rng(1)
    starts = FIRST_MONDAY + pd.to_timedelta(np.sort(random.integers(28 * 86_400, size=400)), "s")
    metres = random.uniform(100, 1000, len(starts))
    usual = np.array([usual_seconds("High Street", start) for start in starts]) * metres / 1000
    ends = np.array([(*at(-300, 0), *at(east, 0)) for east in metres])
    runs = pd.DataFrame(ends, columns=["origin_lat", "origin_lon", "dest_lat", "dest_lon"])
    seconds = (30 + 1.3 * (30 + usual)) * random.gamma(50, 0.02, len(starts))
    return runs.assign(departure=starts, travel_time=seconds.round())


def jam(seconds=400, when=None):
    """Return a table of current times, for High Street from west to east."""
    table = pd.DataFrame({"u": [2], "v": [5], "travel_time": [float(seconds)]})
    return table if when is None else table.assign(timestamp=when)


def seconds_on(network, street, column="travel_time"):
    """Return a street's figure from west to east."""
    edges = network.edges.query("name == @street and u < v")
    return edges[column].sum()


def way_taken(network):
    return "Back Lane" if 3 in vg.Router(network).route(WEST, EAST).nodes else "High Street"
