"""A route's figures, and what they rest on, in words."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from vrsp_geo.basics.units import format_chance, format_duration, format_length, format_spread
from vrsp_geo.routing.drive import Drive
from vrsp_geo.routing.locating import FAR


def percentile_name(percentile: float) -> str:
    """Return a percentile's name.

    >>> percentile_name(91)
    '91st percentile'
    """
    ending = "th" if 10 < percentile < 14 else {1.0: "st", 2.0: "nd", 3.0: "rd"}.get(percentile % 10, "th")
    return f"{percentile:g}{ending} percentile"


def figures(
    drive: Drive, percentile: float = 90, deadline: float | None = None, *, length: bool = True
) -> dict[str, str]:
    """Return a route's figures under their headings."""
    spreads = {"Std dev": format_spread(drive.std)}
    if drive.parts.times.trip is not None:
        spreads = {
            "Typical": format_duration(drive.arrival.quantile(0.5)),
            "Street spread": f"± {format_spread(drive.std)}",
            "Whole-trip spread": f"± {drive.arrival.std:.0f} s",
        }
    return {
        "Mean": format_duration(drive.mean),
        **spreads,
        percentile_name(percentile): format_duration(drive.arrival.quantile(percentile / 100)),
        **({"Length": format_length(drive.length)} if length else {}),
        **({} if deadline is None else {"In time": format_chance(drive.arrival.chance(deadline))}),
    }


def _on_the_trip(drives: Sequence[Drive]) -> list[str]:
    low, high = (format_duration(pick(drive.overhead for drive in drives)) for pick in (min, max))
    return [
        f"The mean includes {low if low == high else f'{low} to {high}'} that any trip takes, to get going "
        "and to stop. Half of all runs beat the typical time.",
        "Street spread is how much the streets make the time vary, and is what a limit bounds. Whole-trip "
        "spread adds what no choice of route changes, such as the crew and finding the address. Both are "
        "standard deviations.",
    ]


def provenance(drives: Sequence[Drive]) -> list[str]:
    """Say where the figures of some routes on one network come from."""
    times = drives[0].parts.times
    edges = np.concatenate([drive.edges for drive in drives])
    words = times.describe(times.shares(edges, times.mean[edges])) or drives[0].parts.time_words
    bases = list(dict.fromkeys(drive.basis for drive in drives))
    far = {stop.name: stop.distance for drive in drives for stop in drive.stops if stop.distance > FAR}
    return [
        f"Travel times: {words}.",
        f"Percentiles rest on {'; or on '.join(bases[:3])}{', and the like' if len(bases) > 3 else ''}.",
        *(_on_the_trip(drives) if times.trip else ()),
        *(
            f"{name} is {format_length(metres)} from the street; that distance is not counted."
            for name, metres in far.items()
        ),
    ]
