"""A route's figures, and what they rest on, in words."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from vrsp_geo.basics.display import Sheet
from vrsp_geo.basics.units import format_chance, format_duration, format_length, format_spread
from vrsp_geo.routing.drive import Drive
from vrsp_geo.routing.locating import FAR

_MAIN_STREETS, _AVOIDED = 8, 3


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


def street_sheet(title: str, drive: Drive) -> Sheet:
    """Return a route's streets in order."""
    rows = [
        (row.name, format_length(row.length), f"{row.time_share:.0%}", f"{row.variance_share:.0%}")
        for row in drive.by_street().fillna({"name": "Unnamed street"}).itertuples()
    ]
    return Sheet(title, ("Street", "Length", "Time", "Variance"), rows)


def main_streets(drive: Drive) -> list[str]:
    """Name the streets that matter most to a route, in order, if it has any with names."""
    table = drive.by_street().dropna(subset="name")
    main = table.loc[
        (table["time_share"] + table["variance_share"]).nlargest(_MAIN_STREETS).index.sort_values()
    ]
    listed = ", ".join(
        f"{row.name} ({row.time_share:.0%}, {row.variance_share:.0%})" for row in main.itertuples()
    )
    return [f"Main streets, with their shares of the driving time and of the variance: {listed}."] * bool(
        listed
    )


def avoided(fastest: Drive, other: Drive, label: str) -> list[str]:
    """Name the least steady of the fastest route's streets that another keeps off."""
    names, left = fastest.parts.streets.edges["name"].cat, ~np.isin(fastest.edges, other.edges)
    codes, street = np.unique(names.codes.to_numpy()[fastest.edges[left]], return_inverse=True)
    shares = np.bincount(street, fastest.figures[2, left]) / (fastest.variance or 1) * (codes >= 0)
    worst = [at for at in np.argsort(-shares)[:_AVOIDED] if shares[at] >= 0.01]
    listed = ", ".join(f"{names.categories[codes[at]]} ({shares[at]:.0%})" for at in worst)
    return [
        f"The {label.lower()} route avoids stretches of these, with their share of the fastest's variance: "
        f"{listed}."
    ] * bool(listed)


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
