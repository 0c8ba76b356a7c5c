"""Judging the routes that are chosen in Porto by the times of other months."""

from contextlib import suppress

import numpy as np
import pandas as pd
from scipy.stats import lognorm

import vrsp_geo as vg
from tests.support.outside import DATA

OTHER_MONTHS = DATA / "gps" / "porto_other_months.parquet"
CALIBRATIONS = {"midday": (1.565, 0.0), "pm_peak": (1.872, 0.000423)}
ROUTES = ("fastest", "constrained", "recommended")


def trip_ends(matched, count=1000, seed=0):
    """Return the (lat, lon) at which some real trips began and ended."""
    trips = matched.trips[matched.trips["problem"].isna()].sample(count, random_state=seed)
    lines = (matched.route(trip).geometry for trip in trips.index)
    return [(line.coords[0][::-1], line.coords[-1][::-1]) for line in lines]


def judged_choices(network, period, ends):
    """Return a row for each trip of over 1 km: what its routes promise, and their figures in other months."""
    table = pd.read_parquet(OTHER_MONTHS).set_index(["u", "v", "key"])[[f"{period}_mean", f"{period}_var"]]
    real, (a, b) = dict(zip(table.index, table.to_numpy(float), strict=True)), CALIBRATIONS[period]
    router, rows = vg.Router(network), []
    for start, end in ends:
        with suppress(vg.NoRouteError):
            if (trip := router.compare(start, end)).fastest.length <= 1000:
                continue
            row = {"confidence": trip.confidence}
            for name in ROUTES:
                route = getattr(trip, name)
                mean, variance = np.sum([real[edge] for edge in route.edges], axis=0)
                spread = np.log1p(variance * (a + b * mean) / mean**2)
                row |= {
                    f"{name}_variance": route.variance,
                    f"{name}_90": route.percentile(90),
                    f"real_{name}_mean": mean,
                    f"real_{name}_variance": variance,
                    f"real_{name}_90": lognorm.ppf(0.9, spread**0.5, scale=mean * np.exp(-spread / 2)),
                }
            rows.append(row)
    return pd.DataFrame(rows).astype(float)


def how_choices_held(trips):
    """Sum up the rows of `judged_choices`."""
    kept, real_kept = (
        trips[f"{who}constrained_variance"] / trips[f"{who}fastest_variance"] for who in ("", "real_")
    )
    gain, real_gain = (trips[f"{who}fastest_90"] - trips[f"{who}recommended_90"] for who in ("", "real_"))
    differs, clear, confident, left = kept < 1, kept <= 0.9**2, trips["confidence"] >= 0.9, gain > 0
    sums = trips[differs].sum()
    return pd.Series(
        {
            "promised_cut": 1 - sums["constrained_variance"] / sums["fastest_variance"],
            "real_cut": 1 - sums["real_constrained_variance"] / sums["real_fastest_variance"],
            "promised_cut_by_trip": 1 - kept[differs].mean(),
            "real_cut_by_trip": 1 - real_kept[differs].mean(),
            "clear": clear.mean(),
            "clear_right": (real_kept[clear] < 1).mean(),
            "confident": confident.mean(),
            "confident_right": (real_kept[confident] < 1).mean(),
            "left": left.mean(),
            "left_right": (real_gain[left] > 0).mean(),
            "promised_gain": gain[left].mean(),
            "real_gain": real_gain[left].mean(),
            "real_fastest_mean": trips["real_fastest_mean"].mean(),
        }
    )
