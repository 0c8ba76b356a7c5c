"""Users' own figures for all of a network's edges, or for some."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TypeAlias

import numpy as np
import pandas as pd

from vrsp_geo.basics.arrays import Flags, Floats
from vrsp_geo.basics.errors import InputError
from vrsp_geo.network.network_data import NetworkData
from vrsp_geo.streets.streets import Streets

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


def new_figures(
    net: NetworkData, means: EdgeValues, variances: EdgeValues | None
) -> tuple[Floats, Floats, Flags]:
    """Return each edge's mean and variance, new or as they were, and flag the edges that were given."""
    old, mean = net.times, per_edge(net.streets, means, "travel_time")
    variance = (
        np.full(len(mean), np.nan)
        if variances is None
        else per_edge(net.streets, variances, "travel_time_var")
    )
    if np.isscalar(variances):  # One number goes with the means that were given.
        variance[np.isnan(mean)] = np.nan
    given = ~(np.isnan(mean) & np.isnan(variance))
    mean = np.where(np.isnan(mean), old.mean, mean)
    growth = np.divide(mean, old.mean, out=np.ones(len(mean)), where=old.mean > 0)
    variance = np.where(np.isnan(variance), old.variance * growth**2, variance)
    if len(lacking := np.flatnonzero(given & np.isnan(mean + variance))[:1]):
        edge = net.streets.labels(lacking)[0]
        raise InputError(
            f"The edge {edge} has no times yet, so it needs both travel_time and travel_time_var."
        )
    return mean, variance, given
