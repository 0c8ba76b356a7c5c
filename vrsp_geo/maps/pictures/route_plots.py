"""Plots of the front, and of when a route arrives."""

from __future__ import annotations

import textwrap
from collections.abc import Sequence
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from vrsp_geo.basics.errors import InputError
from vrsp_geo.basics.internals import inner
from vrsp_geo.basics.units import format_duration
from vrsp_geo.maps.colours import BLUE, COMPARED, GREY, INK, SLATE
from vrsp_geo.routing.results.comparison import Comparison
from vrsp_geo.routing.results.descriptions import provenance
from vrsp_geo.routing.results.route import Route

if TYPE_CHECKING:
    from matplotlib.axes import Axes


class RouteLine(NamedTuple):
    """A route, and how to draw it. Its `width` is a share of the widest line's."""

    label: str
    route: Route
    colour: str
    width: float


def route_lines(result: Route | Comparison) -> list[RouteLine]:
    """Return the routes to draw, widest first, so that all show where they overlap."""
    if isinstance(result, Route):
        return [RouteLine("Route", result, BLUE, 0.4)]
    looks = zip(inner(result).routes.items(), COMPARED, (1, 0.4, 0.7), strict=False)
    lines = [RouteLine(label, route, colour, width) for (label, route), colour, width in looks]
    return sorted(lines, key=lambda line: -line.width)


def _axes(ax: Axes | None, routes: Sequence[Route], note_count: int) -> Axes:
    """Return axes whose subtitle says what the figures rest on."""
    if ax is None:
        import matplotlib.pyplot as plt

        ax = plt.subplots(figsize=(7, 4.2), layout="constrained")[1]
    words = textwrap.fill(" ".join(provenance([inner(route) for route in routes])[:note_count]), 105)
    ax.set_title(words, loc="left", fontsize="small", color=SLATE, parse_math=False)
    ax.spines[["top", "right"]].set_visible(False)
    ax.grid(alpha=0.25)
    return ax


def plot_front(routes: Sequence[Route] | Comparison, *, ax: Axes | None = None) -> Axes:
    """Plot the least mean that each limit on the standard deviation allows.

    Parameters
    ----------
    routes
        From `Router.front`; or a `Comparison`, whose routes and limit are then marked.
    ax
        Where to draw; by default in a new figure.
    """
    if isinstance(routes, Comparison):
        front = routes.front
    else:
        front = [routes] if isinstance(routes, Route) else list(routes)
    if not front or not all(isinstance(route, Route) for route in front):
        raise InputError("plot_front needs the routes of Router.front, or a Comparison.")
    ax = _axes(ax, front, 1)
    std, mean = np.array(sorted((route.std, route.mean) for route in front)).T
    count = "1 route" if len(front) == 1 else f"{len(front)} routes"
    ax.plot(std, mean, "o-", drawstyle="steps-post", color=GREY, markersize=5, label=f"The front ({count})")
    if isinstance(routes, Comparison):
        for label, route, colour, width in route_lines(routes):
            ax.plot(route.std, route.mean, "o", color=colour, markersize=4 + 10 * width, label=label)
        if routes.max_variance is not None and np.isfinite(routes.max_variance):
            ax.axvline(routes.max_variance**0.5, color=INK, linestyle="--", linewidth=1, label="Limit")
    ax.set(xlabel="Standard deviation (s)", ylabel="Mean travel time (s)")
    ax.legend()
    return ax


def plot_arrival(result: Route | Comparison, *, ax: Axes | None = None) -> Axes:
    """Plot the chance of having arrived, against time.

    Parameters
    ----------
    result
        A route, or a comparison.
    ax
        Where to draw; by default in a new figure.
    """
    if not isinstance(result, Route | Comparison):
        raise InputError(f"plot_arrival needs a Route or a Comparison, not a {type(result).__name__}.")
    lines = route_lines(result)
    routes = [line.route for line in lines]
    ax = _axes(ax, routes, 2)
    earliest = min(route.percentile(1) for route in routes)
    latest = max(route.percentile(99) for route in routes)
    seconds = np.linspace(0.93 * earliest, 1.07 * latest + 1e-9, 400)
    for name, route, colour, width in lines:
        label = f"{name}: 90% within {format_duration(route.percentile(90))}"
        chances = 100 * route.on_time(seconds)
        ax.plot(seconds / 60, chances, color=colour, linewidth=4.5 * width, label=label)
    ax.axhline(90, color=INK, linestyle=":", linewidth=1)
    if isinstance(result, Comparison) and (deadline := inner(result).goal.deadline) is not None:
        ax.axvline(deadline / 60, color=INK, linestyle="--", linewidth=1, label="Deadline")
    ax.set(xlabel="Travel time (min)", ylabel="Chance of having arrived (%)", ylim=(0, 101))
    ax.legend(loc="lower right")
    return ax
