"""GPS fixes of vehicles in the made-up towns."""

import numpy as np
import pandas as pd

from tests.support.towns import at

MONDAY = pd.Timestamp("2024-03-04 10:00")


def fixes(waypoints, every=5, start=MONDAY, vehicle="E1", noise=0, seed=0):
    """Return the fixes of a vehicle that moves evenly between (seconds, east, north)."""
    clock, east, north = np.array(waypoints, float).T
    seconds = np.append(np.arange(clock[0], clock[-1], every), clock[-1])
    error = np.random.default_rng(seed).normal(0, noise, (2, len(seconds)))
    lat, lon = at(np.interp(seconds, clock, east) + error[0], np.interp(seconds, clock, north) + error[1])
    when = start + pd.to_timedelta(seconds, "s")
    return pd.DataFrame({"vehicle": vehicle, "timestamp": when, "lat": lat, "lon": lon})


def at_speed(corners, speed=10):
    """Return the waypoints of a drive through some (east, north)."""
    metres = np.append(0, np.cumsum(np.hypot(*np.diff(corners, axis=0).T)))
    return np.column_stack((metres / speed, corners))
