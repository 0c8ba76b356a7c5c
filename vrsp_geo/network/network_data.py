"""What a `Network` is made of."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from vrsp_geo.basics.arrays import Flags, Ints
from vrsp_geo.basics.units import format_length
from vrsp_geo.streets.street_columns import ERROR_COLUMNS, with_plain_numbers
from vrsp_geo.streets.streets import Streets
from vrsp_geo.times.layers.edge_times import EdgeTimes
from vrsp_geo.times.layers.resolving import Times, resolve
from vrsp_geo.times.layers.time_layers import TimeLayers


@dataclass(frozen=True, eq=False)
class NetworkData:
    """The streets, their times, and which edges are closed."""

    streets: Streets
    layers: TimeLayers
    closed: Flags

    def __reduce__(self) -> tuple[object, ...]:
        return NetworkData, (self.streets, self.layers, self.closed)

    @cached_property
    def times(self) -> Times:
        return resolve(self.layers)

    @property
    def usual(self) -> EdgeTimes:
        return self.layers.usual

    @property
    def learned(self) -> NetworkData:
        """The network that evidence is set against: with no closure, delay, live time or moment."""
        return NetworkData(self.streets, self.layers.learned, np.zeros(len(self.closed), bool))

    @cached_property
    def time_shares(self) -> Mapping[str, float]:
        """Each source's share of the length."""
        return self.usual.shares(slice(None), self.streets.length)

    @property
    def time_words(self) -> str:
        """Where the times come from, by share of length."""
        return self.layers.describe(self.time_shares)

    def table(self, edges: Ints) -> pd.DataFrame:
        """Return these rows of ``Network.edges``, without geometry."""
        return self.rows(edges).set_axis(self.streets.index[edges])

    def rows(self, edges: Ints | slice) -> pd.DataFrame:
        """Return the same, numbered from 0."""
        times, usual = self.times, self.usual
        errors = [np.nan] * 2 if times.errors is None else [np.sqrt(one[edges]) for one in times.errors]
        table = with_plain_numbers(self.streets.edges.iloc[edges]).reset_index(drop=True)
        return table.assign(
            travel_time=times.mean[edges],
            travel_time_var=times.variance[edges],
            wait=times.wait[edges],
            wait_var=times.wait_var[edges],
            time_source=usual.source[edges],
            closed=self.closed[edges],
            **({} if usual.traversals is None else {"traversals": usual.traversals[edges]}),
            mean_weight=usual.mean_weight[edges],
            variance_weight=usual.variance_weight[edges],
            **dict(zip(ERROR_COLUMNS, errors, strict=True)),
        )

    def closures(self) -> pd.DataFrame:
        """Return the closed streets, longest first. Both directions of a street count once in its length."""
        streets, edges = self.streets, np.flatnonzero(self.closed)
        line = streets.line[edges]
        table = pd.DataFrame(
            {
                "name": streets.edges["name"].take(edges).astype("str").array,
                "layer": streets.level[edges],
                "edges": 1,
                "length": streets.length[edges] / np.bincount(line)[line],
            }
        )
        return (
            table.groupby(["name", "layer"], dropna=False, as_index=False)
            .sum()
            .astype({"name": "str"})
            .sort_values("length", ascending=False, ignore_index=True)
        )

    @property
    def closed_words(self) -> str:
        """The closed streets in a few words."""
        metres = (
            self.closures().fillna({"name": "unnamed streets"}).groupby("name", sort=False)["length"].sum()
        )
        named = [
            name + (f" ({format_length(length)})" if length else "")
            for name, length in metres.head(5).items()
        ]
        return ", ".join(named) + (f" and {len(metres) - 5:,} more" if len(metres) > 5 else "")
