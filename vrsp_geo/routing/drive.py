"""A `Drive`: the working parts of a `Route`."""

from __future__ import annotations

import math
from collections.abc import Sequence
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
import shapely
from shapely.ops import substring

from vrsp_geo.basics.arrays import Floats, Ints, Objects
from vrsp_geo.network.parts import Parts
from vrsp_geo.network.timing import SYNTHETIC
from vrsp_geo.routing.locating import Stop
from vrsp_geo.routing.naming import stop_name
from vrsp_geo.solvers.search.links import Path
from vrsp_geo.times.arrival import Arrival, by_runs
from vrsp_geo.times.distribution import Law, basis_of, trip_law


def law_from(parts: Parts, origin: Stop) -> Law:
    """Return the distribution of the trips that start at a stop."""
    point = origin.point or (parts.streets.x[origin.node], parts.streets.y[origin.node])
    return trip_law(parts.times, *point)


class Drive:
    """A path for each leg between stops. `report` is what one of the paper's methods did to find them."""

    def __init__(self, parts: Parts, stops: Sequence[Stop], legs: Sequence[Path], report: Any = None) -> None:
        self.parts, self.stops, self.legs, self.report = parts, stops, legs, report

    @cached_property
    def law(self) -> Law:
        return law_from(self.parts, self.stops[0])

    @property
    def overhead(self) -> float:
        return 0.0 if self.parts.times.trip is None else float(self.law.overhead)

    @property
    def driving(self) -> float:
        return sum([leg.mean for leg in self.legs])

    @property
    def mean(self) -> float:
        return self.overhead + self.driving

    @property
    def variance(self) -> float:
        return sum([leg.variance for leg in self.legs])

    @property
    def std(self) -> float:
        return math.sqrt(self.variance)

    @property
    def length(self) -> float:
        edges, start, stop = self.spans
        return float(self.parts.streets.length[edges] @ (stop - start))

    @property
    def edges(self) -> Ints:
        return self.legs[0].edges if len(self.legs) == 1 else self.spans[0]

    @cached_property
    def spans(self) -> tuple[Ints, Floats, Floats]:
        """The edges, and the fractions of each between which it is driven."""
        edges = np.concatenate([leg.edges for leg in self.legs])
        start, stop = np.zeros(len(edges)), np.ones(len(edges))
        at = 0
        for leg in self.legs:
            if len(leg.edges):
                start[at], stop[at + len(leg.edges) - 1] = leg.start, leg.stop
                at += len(leg.edges)
        # An edge that is driven on after a stop in its middle is listed once.
        goes_on = np.append(False, (edges[1:] == edges[:-1]) & (start[1:] > 0))[: len(edges)]
        return edges[~goes_on], start[~goes_on], stop[~np.roll(goes_on, -1)]

    @cached_property
    def lines(self) -> Objects:
        """The part of each edge's line that is driven, in degrees."""
        edges, start, stop = self.spans
        streets = self.parts.streets
        lines = streets.lines(edges)
        for at in np.flatnonzero((stop - start < 1) & streets.has_coordinates):
            part = substring(streets.plane.flatten(lines[at]), start[at], stop[at], normalized=True)
            lines[at] = streets.plane.restore(
                part if part.geom_type == "LineString" else shapely.LineString([part, part])
            )
        return lines

    @cached_property
    def geometry(self) -> shapely.LineString | None:
        streets = self.parts.streets
        if not streets.has_coordinates:
            return None
        if not len(self.edges):
            return shapely.LineString([(streets.x[self.stops[0].node], streets.y[self.stops[0].node])] * 2)
        return shapely.remove_repeated_points(shapely.linestrings(shapely.get_coordinates(self.lines)))

    @property
    def portions(self) -> Floats:
        """The share of each edge's mean that is spent. Its wait counts only if its end is reached."""
        (edges, start, stop), times = self.spans, self.parts.times
        waiting = times.wait[edges] / np.maximum(times.mean[edges], 1e-300)
        return np.asarray((stop - start) * (1 - waiting) + waiting * (stop == 1))

    @cached_property
    def arrival(self) -> Arrival:
        modelled, times = Arrival(self.law, self.driving, self.variance), self.parts.times
        return (
            modelled
            if times.runs is None
            else by_runs(modelled, times, times.runs, self.edges, self.portions)
        )

    @property
    def basis(self) -> str:
        synthetic = self.time_sources.get(SYNTHETIC, 0) > 0.5
        return self.arrival.runs_basis or basis_of(self.parts.times, synthetic=synthetic)

    @property
    def names(self) -> list[str]:
        """What to call each stop."""
        onward = [*(leg.edges for leg in self.legs), self.legs[-1].edges[::-1]]
        return [stop_name(self.parts.streets, *pair) for pair in zip(self.stops, onward, strict=True)]

    @property
    def title(self) -> str:
        return " → ".join(self.names)

    @property
    def time_sources(self) -> dict[str, float]:
        edges, times = self.edges, self.parts.times
        shares = times.shares(edges, times.mean[edges] * self.portions)
        return {source: float(share) for source, share in shares.items()}

    @property
    def time_words(self) -> str:
        return self.parts.times.describe(self.time_sources) or self.parts.time_words

    def table(self) -> pd.DataFrame:
        """Return the rows of the edges, cut to the parts that are driven."""
        edges, start, stop = self.spans
        table = self.parts.table(edges).drop(columns="closed")
        table["length"] *= stop - start
        for total, wait in (("travel_time", "wait"), ("travel_time_var", "wait_var")):
            table[total] = (table[total] - table[wait]) * (stop - start) + table[wait] * (stop == 1)
            table[wait] *= stop == 1
        return table

    @cached_property
    def figures(self) -> Floats:
        """The metres, the mean and the variance on each edge."""
        (edges, start, stop), times = self.spans, self.parts.times
        varying = (times.variance[edges] - times.wait_var[edges]) * (stop - start) + times.wait_var[edges] * (
            stop == 1
        )
        return np.array(
            [self.parts.streets.length[edges] * (stop - start), times.mean[edges] * self.portions, varying]
        )

    def by_street(self) -> pd.DataFrame:
        """Return a row for each run of edges with one name."""
        names = self.parts.streets.edges["name"].cat
        code = names.codes.to_numpy()[self.edges]
        first = np.flatnonzero(np.diff(code, prepend=-2))
        length, mean, variance = np.add.reduceat(self.figures, first, axis=1)
        return pd.DataFrame(
            {
                "name": pd.array([names.categories[at] if at >= 0 else None for at in code[first]], "str"),
                "length": length,
                "travel_time": mean,
                "travel_time_var": variance,
                "time_share": mean / (mean.sum() or 1),
                "variance_share": variance / (variance.sum() or 1),
            }
        )
