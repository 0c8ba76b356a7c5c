"""A route's figures, and what they rest on, in words."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from vrsp_geo.basics.units import format_duration, format_length, format_spread
from vrsp_geo.routing.drive import Drive

_WORTH_TELLING = 50.0  # metres from a point to its street


def percentile_name(percentile: float) -> str:
    """Return a percentile's name.

    >>> percentile_name(91)
    '91st percentile'
    """
    ending = "th" if 10 < percentile < 14 else {1.0: "st", 2.0: "nd", 3.0: "rd"}.get(percentile % 10, "th")
    return f"{percentile:g}{ending} percentile"


def figures(drive: Drive, percentile: float = 90) -> dict[str, str]:
    """Return a route's figures under their headings."""
    return {
        "Mean": format_duration(drive.mean),
        "Std dev": format_spread(drive.std),
        percentile_name(percentile): format_duration(drive.arrival.quantile(percentile / 100)),
        "Length": format_length(drive.length),
    }


def provenance(drives: Sequence[Drive]) -> list[str]:
    """Say where the figures of some routes on one network come from."""
    times = drives[0].parts.times
    edges = np.concatenate([drive.edges for drive in drives])
    words = times.describe(times.shares(edges, times.mean[edges])) or drives[0].parts.time_words
    bases = list(dict.fromkeys(drive.arrival.basis for drive in drives))
    far = {
        stop.name: stop.distance for drive in drives for stop in drive.stops if stop.distance > _WORTH_TELLING
    }
    return [
        f"Travel times: {words}.",
        f"Percentiles rest on {'; or on '.join(bases[:3])}{', and the like' if len(bases) > 3 else ''}.",
        *(
            f"{name} is {format_length(metres)} from the street; that distance is not counted."
            for name, metres in far.items()
        ),
    ]
