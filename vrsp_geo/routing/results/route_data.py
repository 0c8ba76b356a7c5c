"""`RouteData`: the legs behind a `Route`, and the figures that follow from them."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property
from itertools import pairwise
from typing import NamedTuple, TypeVar

import numpy as np
import pandas as pd
import shapely
from shapely.ops import substring

from vrsp_geo.basics.arrays import Flags, Floats, Ints, Objects, begins_run
from vrsp_geo.basics.display import Printable
from vrsp_geo.network.network_data import NetworkData
from vrsp_geo.routing.locations.stops import Stop
from vrsp_geo.routing.locations.street_labels import stop_name
from vrsp_geo.solvers.search.endpoints import EdgePath
from vrsp_geo.times.arrival import ArrivalDistribution, from_simultaneous_runs
from vrsp_geo.times.distribution import LateStart, TripDistribution, describe_basis, trip_distribution
from vrsp_geo.times.held_up import HeldUp, delay_table
from vrsp_geo.times.layers.edge_times import SYNTHETIC, Figures
from vrsp_geo.times.layers.resolving import Times
from vrsp_geo.times.layers.time_layers import TimeLayers
from vrsp_geo.times.stopovers import call_seconds, with_calls

_Timed = TypeVar("_Timed", Times, TimeLayers)


def _from(origin: Stop, times: _Timed) -> _Timed:
    """Return the times of the trips that start at a stop. A moving vehicle has a smaller cost per trip."""
    return replace(times, trip=times.trip.when_moving()) if origin.is_moving and times.trip else times


def distribution_from(net: NetworkData, origin: Stop) -> TripDistribution:
    """Return the undelayed distribution of the trips that start at a stop."""
    point = origin.point or (net.streets.x[origin.node], net.streets.y[origin.node])
    distribution = trip_distribution(_from(origin, net.times), *point)
    return LateStart(distribution, origin.wait) if origin.wait else distribution


class DrivenStreet(NamedTuple):
    name: str | None
    part: slice  # of a route's edges


class RouteData:
    """A path for each leg between stops. `report` is what one of the paper's methods did to find them."""

    def __init__(
        self,
        net: NetworkData,
        stops: Sequence[Stop],
        legs: Sequence[EdgePath],
        report: Printable | None = None,
    ) -> None:
        self.net, self.stops, self.legs, self.report = net, stops, legs, report

    @cached_property
    def distribution(self) -> TripDistribution:
        """Of the trip without its delays and its calls on the way."""
        return distribution_from(self.net, self.stops[0])

    @property
    def calls(self) -> int:
        """How often it stops on the way and starts again."""
        return 0 if len(self.legs) == 1 else max(sum(len(leg.edges) > 0 for leg in self.legs) - 1, 0)

    @property
    def overhead(self) -> float:
        if (trip := self.net.times.trip) is None:
            return self.stops[0].wait
        return float(self.distribution.overhead) + (self.calls and self.calls * call_seconds(trip))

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
        return float(self.net.streets.length[edges] @ (stop - start))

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
        streets = self.net.streets
        lines = streets.lines(edges)
        for at in np.flatnonzero((stop - start < 1) & streets.has_coordinates):
            part = substring(streets.plane.flatten(lines[at]), start[at], stop[at], normalized=True)
            line = part if part.geom_type == "LineString" else shapely.LineString([part, part])
            lines[at] = streets.plane.restore(line)
        return lines

    @cached_property
    def geometry(self) -> shapely.LineString | None:
        streets = self.net.streets
        if not streets.has_coordinates:
            return None
        if not len(self.edges):
            return shapely.LineString([(streets.x[self.stops[0].node], streets.y[self.stops[0].node])] * 2)
        return shapely.remove_repeated_points(shapely.linestrings(shapely.get_coordinates(self.lines)))

    @property
    def portions(self) -> Floats:
        """The share of each edge's mean that is spent. Its wait counts only if its end is reached."""
        return self._portions(self.net.times)

    def _portions(self, figures: Figures) -> Floats:
        edges, start, stop = self.spans
        waiting = figures.wait[edges] / np.maximum(figures.mean[edges], 1e-300)
        return np.asarray((stop - start) * (1 - waiting) + waiting * (stop == 1))

    @cached_property
    def held_up(self) -> HeldUp | None:
        """Its distribution with its delays, if it can meet any."""
        if (table := delay_table(self.net.times)) is None:
            return None
        edges, start, stop = self.spans
        if not (table.by_edge.along.first[edges + 1] > table.by_edge.along.first[edges]).any():
            return None
        shares = table.by_edge.of_pieces(np.zeros(len(edges), np.int64), edges, stop - start, stop == 1, 1)
        return HeldUp.of(self.distribution, table, shares).take(0) if len(shares.delay) else None

    @cached_property
    def arrival(self) -> ArrivalDistribution:
        trip = self.net.times.trip
        return with_calls(self.without_calls, trip, self.calls) if self.calls and trip else self.without_calls

    @cached_property
    def without_calls(self) -> ArrivalDistribution:
        modelled = ArrivalDistribution(self.held_up or self.distribution, self.driving, self.variance)
        if (times := self.net.times).runs is None:
            return modelled
        return from_simultaneous_runs(
            modelled, times, times.runs, self.edges, self._portions(times.undelayed)
        )

    @property
    def usual_basis(self) -> str:
        synthetic = self.time_sources.get(SYNTHETIC, 0) > 0.5
        return self.arrival.runs_basis or describe_basis(self.net.times, synthetic=synthetic)

    @property
    def basis(self) -> str:
        return (
            self.usual_basis if self.held_up is None else f"the stated delays, on top of {self.usual_basis}"
        )

    @property
    def names(self) -> list[str]:
        """What to call each stop."""
        onward = [*(leg.edges for leg in self.legs), self.legs[-1].edges[::-1]]
        return [stop_name(self.net.streets, *pair) for pair in zip(self.stops, onward, strict=True)]

    @property
    def title(self) -> str:
        return " → ".join(self.names)

    @property
    def time_sources(self) -> dict[str, float]:
        shares = self.net.usual.shares(self.edges, self.net.times.mean[self.edges] * self.portions)
        return {source: float(share) for source, share in shares.items()}

    @property
    def time_words(self) -> str:
        return _from(self.stops[0], self.net.layers).describe(self.time_sources) or self.net.time_words

    def table(self) -> pd.DataFrame:
        """Return the rows of the edges, cut to the parts that are driven."""
        edges, start, stop = self.spans
        table = self.net.table(edges).drop(columns="closed")
        table["length"] *= stop - start
        for total, wait in (("travel_time", "wait"), ("travel_time_var", "wait_var")):
            table[total] = (table[total] - table[wait]) * (stop - start) + table[wait] * (stop == 1)
            table[wait] *= stop == 1
        return table

    @cached_property
    def edge_variances(self) -> Floats:
        """The variance on the part of each edge that is driven."""
        (edges, start, stop), times = self.spans, self.net.times
        waiting = times.wait_var[edges]
        return np.asarray((times.variance[edges] - waiting) * (stop - start) + waiting * (stop == 1))

    def streets_driven(self, also_cut: Flags | bool = False) -> list[DrivenStreet]:
        """Cut the route wherever the street's name changes, and before any other edges that are flagged."""
        names = self.net.streets.edges["name"].array
        codes = names.codes[self.edges]
        starts = np.flatnonzero(begins_run(codes) | also_cut).tolist()
        return [
            DrivenStreet(names.categories[codes[start]] if codes[start] >= 0 else None, slice(start, stop))
            for start, stop in pairwise([*starts, len(codes)])
        ]

    def by_street(self) -> pd.DataFrame:
        """Return a row for each series of edges with one name."""
        (edges, start, stop), streets, driven = self.spans, self.net.streets, self.streets_driven()
        first = np.array([street.part.start for street in driven], np.int64)
        length = np.add.reduceat(streets.length[edges] * (stop - start), first)
        mean = np.add.reduceat(self.net.times.mean[edges] * self.portions, first)
        variance = np.add.reduceat(self.edge_variances, first)
        return pd.DataFrame(
            {
                "name": pd.array([street.name for street in driven], "str"),
                "length": length,
                "travel_time": mean,
                "travel_time_var": variance,
                "time_share": mean / (mean.sum() or 1),
                "variance_share": variance / (variance.sum() or 1),
            }
        )
