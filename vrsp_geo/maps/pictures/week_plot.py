"""A plot of one trip through the week."""

from __future__ import annotations

import textwrap
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from vrsp_geo.basics.display import plain_text
from vrsp_geo.basics.errors import InputError
from vrsp_geo.basics.internals import inner
from vrsp_geo.basics.jobs.progress import progress
from vrsp_geo.maps.colours import BLUE, GREEN, GREY, INK, ORANGE, PURPLE, SKY, SLATE, VERMILION
from vrsp_geo.network.network import with_layers
from vrsp_geo.routing.locations.parsing import Location
from vrsp_geo.routing.results.route import Route
from vrsp_geo.routing.results.route_data import RouteData
from vrsp_geo.routing.router import Router, planner_of
from vrsp_geo.times.layers.week import UNKNOWN_CLOCK
from vrsp_geo.times.moments import DAY_NAMES, WEEK_HOURS, Moment

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_COLOURS = (ORANGE, BLUE, GREEN, PURPLE, VERMILION, SKY)


def plot_week(
    router: Router, origin: Location, destination: Location, *, percentile: float = 90, ax: Axes | None = None
) -> Axes:
    """Plot a trip's time at each hour of the week, and mark the hours at which the recommended route changes.

    Parameters
    ----------
    router
        On times that vary by the hour.
    origin, destination
        Locations.
    percentile
        The one that is drawn above the mean, and by which a route is recommended.
    ax
        Where to draw; by default in a new figure.
    """
    net, hours = planner_of(router).net, np.arange(WEEK_HOURS) + 0.5
    if net.layers.week is None:
        raise InputError(
            "These times are the same at every hour. Use a model, or traces that aren't cut to some hours."
        )
    figures, paths, examples = [], [], dict[bytes, Route]()
    with progress("Routing through the week", len(hours)) as advance:
        for hour in hours.tolist():
            hourly = router.with_network(with_layers(router.network, moment=Moment(hour), live=None))
            route = hourly.compare(origin, destination, percentile=percentile).recommended
            figures.append((route.mean / 60, route.percentile(percentile) / 60))
            paths.append(inner(route).edges.tobytes())
            examples.setdefault(paths[-1], _as_example(route, router))
            advance(1)
    if ax is None:
        import matplotlib.pyplot as plt

        ax = plt.subplots(figsize=(9, 4.6), layout="constrained")[1]
    mean, late = np.array(figures).T
    ax.plot(hours, late, color=INK, linewidth=1.2, label=f"{percentile:g}% arrive within")
    ax.plot(hours, mean, color=GREY, linewidth=1.2, label="Mean")
    _mark_routes(ax, paths, examples)
    _label(ax, examples[paths[0]], late.max())
    return ax


def _as_example(route: Route, router: Router) -> Route:
    """Return a route on the router's own times, so that 168 sets of hourly times needn't be kept."""
    data = inner(route)
    return Route(RouteData(inner(router).net, data.stops, data.legs))


def _mark_routes(ax: Axes, paths: list[bytes], examples: dict[bytes, Route]) -> None:
    """Colour a strip by the route of each hour, and draw a line where that changes."""
    by_use = sorted(examples, key=lambda path: -paths.count(path))
    looks = {
        path: (f"Route {chr(ord('A') + at)}", colour)
        for at, (path, colour) in enumerate(zip(by_use, _COLOURS, strict=False))
    }
    across = ax.get_xaxis_transform()
    strip = partial(ax.broken_barh, yrange=(0, 0.05), linewidth=0, transform=across)
    for path, (name, colour) in looks.items():
        street = _own_street(examples[path], [examples[other] for other in by_use[: by_use.index(path)]])
        label = f"{name}{f', by {street}' if street else ''}: {paths.count(path)} h"
        strip([(hour, 1) for hour, own in enumerate(paths) if own == path], color=colour, label=label)
    if spans := [(hour, 1) for hour, own in enumerate(paths) if own not in looks]:
        strip(spans, color=GREY, label=f"Other routes: {len(spans)} h")
    if changes := [hour for hour in range(len(paths)) if paths[hour] != paths[hour - 1]]:
        label = "The recommended route changes"
        ax.vlines(changes, 0, 1, colors=SLATE, linestyles=":", linewidth=0.5, label=label, transform=across)


def _own_street(route: Route, rivals: list[Route]) -> str | None:
    """Name the street that most tells a route from its rivals."""
    edges, streets = inner(route).edges, inner(route).net.streets
    own = edges[~np.isin(edges, [edge for rival in rivals for edge in inner(rival).edges])]
    metres = streets.edges.take(own).groupby("name")["length"].sum()
    return textwrap.shorten(plain_text(metres.idxmax()), 32, placeholder="…") if len(metres) else None


def _label(ax: Axes, route: Route, highest: float) -> None:
    ax.set(xlim=(0, WEEK_HOURS), ylim=(0, 1.08 * highest + 1e-9), ylabel="Travel time (min)")
    ax.set_xticks(np.arange(0, WEEK_HOURS + 1, 24), [])
    ax.set_xticks(np.arange(12, WEEK_HOURS, 24), [f"{day[:3]}\n12:00" for day in DAY_NAMES], minor=True)
    ax.spines[["top", "right"]].set_visible(False)
    ax.grid(alpha=0.25)
    data = inner(route)
    times = replace(data.net.layers, usual=replace(data.net.usual, period=None), moment=None)
    clock = " in UTC" if times.week and times.week.zone == UNKNOWN_CLOCK else ""
    words = textwrap.fill(f"Travel times, by the hour{clock}: {times.describe(data.time_sources)}.", 120)
    ax.set_title(
        f"{plain_text(data.title)}\n{words}", loc="left", fontsize="small", color=SLATE, parse_math=False
    )
    legend = ax.legend(loc="upper left", bbox_to_anchor=(0, -0.13), ncols=3, frameon=False, fontsize="small")
    for text in legend.get_texts():
        text.set_parse_math(False)
