"""A route's figures, and what they rest on, in words."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
import pandas as pd
from scipy.special import ndtri

from vrsp_geo.basics.display import Printout, some_of
from vrsp_geo.basics.units import format_chance, format_duration, format_length, format_std, percentile_name
from vrsp_geo.routing.locations.stops import FAR
from vrsp_geo.routing.results.route_data import RouteData
from vrsp_geo.times.distribution import late_reports_note

_SHARES, _SHARES_IN_WORDS = "{} ({:.0%}, {:.0%})", "{} ({:.0%} of the driving time, {:.0%} of the variance)"
_LEAST_WEIGHT = 0.01  # Below this, a street has next to no share of either the time or the variance.
_MAIN_STREETS, _AVOIDED = 8, 3
_WELL_ABOVE_THE_MEAN = 85  # a percentile


def route_figures(
    route: RouteData,
    percentile: float = 90,
    deadline: float | None = None,
    *,
    length: bool = True,
    in_runs: bool = False,
) -> dict[str, str]:
    """Return a route's figures under their headings."""
    return {
        "Mean": format_duration(route.mean),
        "Standard deviation": format_std(route.std),
        **(
            {"In the runs": "" if route.arrival.runs is None else format_std(route.without_calls.std_in_runs)}
            if in_runs
            else {}
        ),
        f"{percentile:g}% arrive within": format_duration(route.arrival.quantile(percentile / 100)),
        **({"Length": format_length(route.length)} if length else {}),
        **({} if deadline is None else {"In time": format_chance(route.arrival.chance(deadline))}),
    }


def street_printout(title: str, route: RouteData) -> Printout:
    """Return a route's streets in order."""
    rows = [
        (row.name, format_length(row.length), f"{row.time_share:.0%}", f"{row.variance_share:.0%}")
        for row in route.by_street().fillna({"name": "Unnamed street"}).itertuples()
    ]
    return Printout(title, ("Street", "Length", "Time", "Variance"), rows)


def main_streets(route: RouteData) -> list[str]:
    """Name the streets that matter most to a route, in order, if it has any with names."""
    table = route.by_street().dropna(subset="name")
    weight = table["time_share"] + table["variance_share"]
    weight = weight[weight >= _LEAST_WEIGHT]
    main = table.loc[weight.nlargest(_MAIN_STREETS).index.sort_values()].itertuples()
    listed = [
        (_SHARES if at else _SHARES_IN_WORDS).format(row.name, row.time_share, row.variance_share)
        for at, row in enumerate(main)
    ]
    return [f"The route runs along {some_of(listed, _MAIN_STREETS)}."] if listed else []


def avoided_streets(fastest: RouteData, other: RouteData, label: str) -> list[str]:
    """Name the least steady of the fastest route's streets that another keeps off."""
    left = ~np.isin(fastest.edges, other.edges)
    names = fastest.net.streets.edges["name"].take(fastest.edges[left]).astype("str")
    by_edge = pd.DataFrame({"name": names, "share": fastest.edge_variances[left] / (fastest.variance or 1)})
    # 'A20' and 'A 20' are one road.
    streets = by_edge.groupby(names.str.replace(" ", "").to_numpy()).agg({"name": "first", "share": "sum"})
    worst = streets[streets["share"] >= 0.01].nlargest(_AVOIDED, "share")
    listed = [f"{name} ({share:.0%} of the variance)" for name, share in worst.itertuples(index=False)]
    shares = "Those are shares of the fastest route's variance. The detour adds some of its own."
    return (
        [f"The {label.lower()} route avoids stretches of {some_of(listed, _AVOIDED)}. {shares}"]
        if listed
        else []
    )


def overhead_notes(routes: Sequence[RouteData], percentile: float) -> list[str]:
    """Say what the standard deviation leaves out, if there is a cost per trip."""
    if routes[0].net.times.trip is None:
        return []
    low, high = (
        format_duration(pick(route.overhead - route.stops[0].wait for route in routes)) for pick in (min, max)
    )
    seconds = low if low == high else f"{low} to {high}"
    calls = ", at each call too" if routes[0].calls else ""
    cost = f"The mean includes a cost per trip of {seconds}, for getting going and stopping{calls}."
    spreads = ndtri(percentile / 100) * np.array([route.std for route in routes])
    beyond = [route.arrival.quantile(percentile / 100) - route.mean for route in routes]
    if percentile < _WELL_ABOVE_THE_MEAN or (beyond <= spreads).any():
        return [f"{cost} The standard deviation covers only the streets."]
    return [
        f"{cost} That varies too, but the standard deviation covers only the streets. So the "
        f"{percentile_name(percentile)} is further from the mean than the standard deviation suggests."
    ]


def time_words(routes: Sequence[RouteData]) -> str:
    """Say where the times of some routes on one network come from."""
    net, edges = routes[0].net, np.concatenate([route.edges for route in routes])
    return net.layers.describe(net.usual.shares(edges, net.times.mean[edges])) or net.time_words


def provenance(routes: Sequence[RouteData], percentile: float = 90) -> list[str]:
    """Say where the figures of some routes on one network come from."""
    times = routes[0].net.times
    bases = list(dict.fromkeys(route.usual_basis for route in routes))
    basis = "; or on ".join(bases[:3]) + (", and the like" if len(bases) > 3 else "")
    basis = f"the stated delays, on top of {basis}" if any(route.held_up for route in routes) else basis
    far = {stop.name: stop.distance for route in routes for stop in route.stops if stop.distance > FAR}
    return [
        f"Travel times: {time_words(routes)}.",
        f"Percentiles rest on {basis}.{late_reports_note(times)}",
        *overhead_notes(routes, percentile),
        *(
            f"{name} is {format_length(metres)} from the street; that distance is not counted."
            for name, metres in far.items()
        ),
    ]
