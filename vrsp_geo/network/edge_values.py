"""Users' own figures for all of a network's edges, or for some, and how they enter its layers."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import TypeAlias

import numpy as np
import pandas as pd

from vrsp_geo.basics.arrays import Flags, Floats
from vrsp_geo.basics.errors import InputError, warn
from vrsp_geo.network.network_data import NetworkData
from vrsp_geo.network.new_evidence import keep_whole_trips, with_evidence
from vrsp_geo.streets.streets import Streets
from vrsp_geo.times.layers.edge_times import GIVEN, SYNTHETIC, Figures
from vrsp_geo.times.layers.pooling import sample_estimate
from vrsp_geo.times.layers.time_layers import TimeLayers

_FEW_FACTORS = 20

EdgeValues: TypeAlias = float | Sequence[float] | Floats | pd.Series


def per_edge(streets: Streets, values: EdgeValues, name: str) -> Floats:
    """Return a number for each edge; NaN for those that a Series on edges leaves out."""
    index, given = streets.index, np.ones(len(streets.tail), bool)
    if isinstance(values, pd.Series) and values.index.nlevels in (2, 3) and not values.index.equals(index):
        own = (
            index if values.index.nlevels == 3 else index.droplevel(2)
        )  # (u, v) stands for parallel edges too.
        if values.index.has_duplicates and not values.index.equals(own):
            raise InputError(f"{name} lists the edge {values.index[values.index.duplicated()][0]} twice.")
        given, unknown = own.isin(values.index), values.index[~values.index.isin(own)]
        if len(unknown) and not given.all():
            raise InputError(
                f"{name} has {len(unknown):,} edges that the network lacks, such as {unknown[0]}."
            )
        values = values.reindex(own)
    try:
        numbers = np.array(np.broadcast_to(np.asarray(values, float), len(index)))
    except (TypeError, ValueError):
        raise InputError(
            f"{name} must hold one number for each of the {len(index):,} edges, or be a Series on some."
        ) from None
    if len(wrong := np.flatnonzero(given & ~(np.isfinite(numbers) & (numbers >= 0)))[:1]):
        edge = streets.labels(wrong)[0]
        raise InputError(
            f"{name} of edge {edge} is {numbers[wrong[0]]}; it can't be negative, NaN or infinite."
        )
    return numbers


def _new_figures(
    streets: Streets, old: Figures, means: EdgeValues, variances: EdgeValues | None
) -> tuple[Floats, Floats, Flags]:
    """Return each edge's mean and variance, new or as they were, and flag the edges that were given."""
    mean = per_edge(streets, means, "travel_time")
    variance = (
        np.full(len(mean), np.nan) if variances is None else per_edge(streets, variances, "travel_time_var")
    )
    if np.isscalar(variances):  # One number goes with the means that were given.
        variance[np.isnan(mean)] = np.nan
    given = ~(np.isnan(mean) & np.isnan(variance))
    mean = np.where(np.isnan(mean), old.mean, mean)
    growth = np.divide(mean, old.mean, out=np.ones(len(mean)), where=old.mean > 0)
    variance = np.where(np.isnan(variance), old.variance * growth**2, variance)
    if len(lacking := np.flatnonzero(given & np.isnan(mean + variance))[:1]):
        edge = streets.labels(lacking)[0]
        raise InputError(
            f"The edge {edge} has no times yet, so it needs both travel_time and travel_time_var."
        )
    return mean, variance, given


def with_sample(
    net: NetworkData, means: EdgeValues, variances: EdgeValues | None, weight: EdgeValues, source: str
) -> TimeLayers:
    """Return the layers with figures that rest on so many runs joined to the usual ones."""
    mean, variance, given = _new_figures(net.streets, net.usual, means, variances)
    runs = np.where(given, np.nan_to_num(per_edge(net.streets, weight, "weight")), 0)
    measured = (runs > 0) | (given & (net.usual.source.codes < 0))
    return with_evidence(net, sample_estimate(net.usual, mean, variance, runs), source, measured=measured)


def with_stated_times(
    net: NetworkData, means: EdgeValues, variances: EdgeValues | None, source: str, what_if: bool | None
) -> TimeLayers:
    """Return the layers with figures in place of the present ones. Edges that change lose their waits."""
    layers, old, trip = net.layers, net.times, net.layers.trip
    mean, variance, given = _new_figures(net.streets, old, means, variances)
    changed = ((mean != old.mean) | (variance != old.variance)) & ~np.isnan(mean + variance)
    figures = old.with_columns((mean, variance, *np.where(changed, 0, (old.wait, old.wait_var))))
    is_guess = what_if is None
    if is_guess:
        what_if = source.startswith(SYNTHETIC) or not _are_independent(old.mean, mean)
    reconciles, is_whole = trip is not None and trip.fit.is_local and not what_if, changed.mean() > 0.5
    if reconciles:  # The few edges that wholly new times leave out go with them.
        layers = replace(layers.corrected_by(layers.scale) if is_whole else layers, scale=1.0)
    layers = layers.taking_at_their_word(figures, changed if given.all() else given)
    renamed = changed | (given & ((source != GIVEN) | (net.usual.source.codes < 0)))
    layers = replace(layers, usual=layers.usual.relabelled(np.flatnonzero(renamed), source))
    if not reconciles:
        return layers
    layers = keep_whole_trips(net, layers, exact=is_whole)
    if is_guess:
        scaled = "" if layers.scale == 1 else f", and they are multiplied by {layers.scale:.2f}"
        warn(
            "The cost per trip was fitted with the earlier times. So that the log's trips stay as long, it "
            f"is adjusted to the new ones{scaled}. That is right only on average: calibrate on the log "
            "again. Pass what_if=True if they are a scenario, or what_if=False if they were measured."
        )
    return layers


def _are_independent(old: Floats, new: Floats) -> bool:
    """Tell means from another source from a what-if, which changes some streets, or many by a few factors."""
    with np.errstate(all="ignore"):
        factors = (new / old)[(new != old) & (old > 0)]
    return len(factors) > len(old) / 2 and len(np.unique(factors.round(3))) > _FEW_FACTORS
