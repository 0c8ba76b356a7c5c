"""The plot of a `Check`."""

from __future__ import annotations

import textwrap
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from vrsp_geo.basics.errors import InputError
from vrsp_geo.learning.checks.distance_formulas import fit_formula
from vrsp_geo.learning.checks.scores import PERCENTILES, Check, iso_times
from vrsp_geo.maps.colours import BLUE, GREEN, GREY, INK, ORANGE, PURPLE

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure
    from matplotlib.typing import HashableList

CHECK_SIZE = (10, 7.5)  # inches
_MOST_DOTS, _MOST_STATIONS, _FEWEST_RUNS = 4000, 60, 20


def plot_check(result: Check, *, figure: Figure | None = None) -> Figure:
    """Plot real times against distance beside the predictions, and how often each bound held.

    Parameters
    ----------
    result
        From `check_times`, or a fitted model's ``check``.
    figure
        An empty figure to draw in; by default a new one.
    """
    if not isinstance(result, Check):
        raise InputError(f"plot_check needs the result of check_times, not a {type(result).__name__}.")
    if figure is None:
        import matplotlib.pyplot as plt

        figure = plt.figure(figsize=CHECK_SIZE, layout="constrained")
    groups = {"distance": result.by_distance, "period": result.by_period, "station": result.by_station}
    groups = {
        name: table[table["runs"] >= min(_FEWEST_RUNS, table["runs"].max())]
        for name, table in groups.items()
        if len(table)
    }
    side = "period" if "period" in groups else "distance"
    rows: list[HashableList[str]] = [["runs", "distance"], ["runs", side]]
    if "station" in groups:
        rows.append(["station", "station"])
    axes = figure.subplot_mosaic(rows)
    _plot_runs(axes["runs"], result)
    for name, table in groups.items():
        shown = table.nlargest(_MOST_STATIONS, "runs").sort_values("held_90") if name == "station" else table
        _plot_held(axes[name], shown, name)
    axes["distance"].legend(
        ncols=4, fontsize="small", frameon=False, loc="lower left", handletextpad=0, columnspacing=0.6
    )
    for ax in axes.values():
        ax.spines[["top", "right"]].set_visible(False)
    title = f"{len(result.runs):,} runs of {result.source}, against travel times: {result.times}"
    figure.suptitle(textwrap.fill(title, 120), fontsize="medium", parse_math=False)
    return figure


def _plot_runs(ax: Axes, check: Check) -> None:
    runs = check.runs
    dots = runs.sample(min(len(runs), _MOST_DOTS), random_state=0)
    km, minutes = dots["length"] / 1000, dots["travel_time"] / 60
    ax.plot(km, minutes, ".", color=GREY, markersize=2, alpha=0.5, rasterized=True)
    bin_count = min(12, 1 + len(runs) // 40)
    bins = runs.groupby(runs["length"].rank(method="first") * bin_count // (len(runs) + 1))
    km = bins["length"].median() / 1000
    for at, style, name in ((50, "-", "median"), (90, "--", "90th percentile")):
        real, predicted = bins["travel_time"].quantile(at / 100), bins[f"percentile_{at}"].median()
        ax.plot(km, real / 60, style, color=INK, label=f"Real, {name}")
        ax.plot(km, predicted / 60, style, color=BLUE, linewidth=2.5, label=f"Predicted, {name}")
    metres = np.linspace(0, max(runs["length"].quantile(0.99), 1), 100)
    if (iso := iso_times(check, metres)) is not None:
        ax.plot(metres / 1000, iso / 60, color=ORANGE, label="ISO's formula")
    line = fit_formula(runs["length"].to_numpy(), runs["travel_time"].to_numpy(), curved=False)
    start, pace = line.coefficients
    ax.plot(metres / 1000, (start + pace * metres / 1000) / 60, ":", color=GREEN, label="Fitted line")
    ax.set(xlabel="Length of the route (km)", ylabel="Travel time (min)", xlim=(0, metres[-1] / 1000))
    ax.set_ylim(0, 1.2 * runs["travel_time"].quantile(0.98) / 60)
    ax.legend(fontsize="small", loc="upper left")


def _plot_held(ax: Axes, table: pd.DataFrame, name: str) -> None:
    for at, colour in zip(PERCENTILES, (ORANGE, GREEN, BLUE, PURPLE), strict=True):
        ax.axhline(at, color=colour, linewidth=0.8)
        ax.plot(100 * table[f"held_{at}"].to_numpy(), "o", color=colour, markersize=4, label=f"{at}%")
    labels = [textwrap.shorten(str(label), 20, placeholder="…") for label in table.index]
    rotation = 90 if name == "station" and sum(map(len, labels)) > 90 else 0
    ax.set_xticks(range(len(table)), labels, fontsize="x-small", rotation=rotation, parse_math=False)
    ax.set(ylabel="Held (%)", ylim=(0, 102), xlim=(-0.5, len(table) - 0.5))
    title = f"How often each bound held, by {name}. A true one lies on its line."
    ax.set_title(title, loc="left", fontsize="small")
