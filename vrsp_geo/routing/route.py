"""The `Route`: one way through a network, and how long it takes."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
import shapely
from shapely.ops import substring

from vrsp_geo.arrays import Floats, Ints, Objects
from vrsp_geo.display import Sheet, Shown
from vrsp_geo.files import FilePath
from vrsp_geo.network.network import Network, with_geometry
from vrsp_geo.network.streets import Edge
from vrsp_geo.routing.export import save_track
from vrsp_geo.routing.locating import Stop
from vrsp_geo.solvers.links import Path
from vrsp_geo.solvers.paper import Stage
from vrsp_geo.times.distribution import Arrival, arrival, check_percentile
from vrsp_geo.units import Duration, format_duration, format_length, format_spread, to_seconds

if TYPE_CHECKING:
    import geopandas as gpd
    import pandas as pd

_WORTH_TELLING = 50.0  # metres from a point to its street


@dataclass(frozen=True, repr=False)
class SearchReport(Shown):
    """What one of the paper's methods did to find a route.

    Attributes
    ----------
    method
        ``"dp"`` or ``"fptas"``.
    pairs
        The most (M, V) pairs that the sets held at the end of any sweep.
    epsilon
        The FPTAS's allowed share above the optimum.
    stages
        For the FPTAS's stages A, B and C: ``name``, the ``lower`` and ``upper`` bound on the optimal
        mean in seconds, and ``pairs``. A zero optimum ends after stage A.
    """

    method: str
    pairs: int
    epsilon: float | None = None
    stages: tuple[Stage, ...] = ()

    def _sheet(self) -> Sheet:
        rows = [
            (stage.name, f"{stage.lower:,.1f} s", f"{stage.upper:,.1f} s", f"{stage.pairs:,}")
            for stage in self.stages
        ]
        title = "Dynamic program" if self.epsilon is None else f"FPTAS with epsilon {self.epsilon:g}"
        return Sheet(
            f"{title}: {self.pairs:,} pairs kept",
            ("Stage", "Lower bound", "Upper bound", "Pairs") if rows else (),
            rows,
        )


class Route(Shown):
    """A route that a `Router` found.

    A route that starts or ends in mid-street lists that edge, and both of its nodes, but counts only
    the part that it drives. Routes are equal when they drive the same streets in the same time.
    """

    def __init__(
        self,
        network: Network,
        stops: Sequence[Stop],
        legs: Sequence[Path],
        report: SearchReport | None = None,
    ) -> None:
        self._network, self._stops, self._legs, self._report = network, stops, legs, report

    @property
    def mean(self) -> float:
        """The mean travel time in seconds."""
        return sum([leg.mean for leg in self._legs])

    @property
    def variance(self) -> float:
        """The sum of the edges' variances in s², which is what a limit bounds."""
        return sum([leg.variance for leg in self._legs])

    @property
    def std(self) -> float:
        """The square root of `variance`, in seconds."""
        return math.sqrt(self.variance)

    @property
    def length(self) -> float:
        """Metres; NaN on a network without lengths."""
        edges, start, stop = self._parts
        return float(self._network._streets.length[edges] @ (stop - start))

    @property
    def edges(self) -> list[Edge]:
        """The ``(u, v, key)`` of each edge, in driving order."""
        nodes = self.nodes
        return list(
            zip(nodes, nodes[1:], self._network._streets.key.take(self._edges).tolist(), strict=False)
        )

    @property
    def nodes(self) -> list[Any]:
        """The ids of the nodes, in driving order."""
        streets, edges = self._network._streets, self._edges
        first = streets.tail.item(edges.item(0)) if len(edges) else self._stops[0].node or 0
        return [streets.ids.item(first), *streets.ids.take(streets.head.take(edges)).tolist()]

    @cached_property
    def geometry(self) -> shapely.LineString | None:
        """The line driven, in degrees with x = longitude; None on a network without coordinates."""
        streets = self._network._streets
        if not streets.has_coordinates:
            return None
        if not len(self._parts[0]):
            return shapely.LineString([(streets.x[self._stops[0].node], streets.y[self._stops[0].node])] * 2)
        return shapely.remove_repeated_points(shapely.linestrings(shapely.get_coordinates(self._lines)))

    @property
    def basis(self) -> str:
        """What `percentile` and `on_time` rest on."""
        return self._arrival.basis

    @property
    def time_sources(self) -> dict[str, float]:
        """Each ``time_source``'s share of the mean."""
        edges, times = self._parts[0], self._network._times
        shares = times.shares(edges, times.mean[edges] * self._portions)
        return {source: float(share) for source, share in shares.items()}

    @property
    def search(self) -> SearchReport | None:
        """The pairs kept and the bounds found, if the method was ``"dp"`` or ``"fptas"``."""
        return self._report

    def percentile(self, percentile: float = 90) -> float:
        """Return the seconds within which so many percent of trips arrive. See `basis`."""
        return self._arrival.quantile(check_percentile(percentile) / 100)

    def on_time(self, deadline: Duration) -> float:
        """Return the chance, from 0 to 1, of arriving within a deadline. See `basis`."""
        return self._arrival.chance(to_seconds(deadline, "deadline"))

    def to_gdf(self) -> gpd.GeoDataFrame:
        """Return the route's rows of ``network.edges``, cut to the parts that it drives."""
        return with_geometry(self._table(), self._lines)

    def _table(self) -> pd.DataFrame:
        edges, start, stop = self._parts
        table = self._network._table(edges).drop(columns="closed")
        table["length"] *= stop - start
        for total, wait in (("travel_time", "wait"), ("travel_time_var", "wait_var")):
            table[total] = (table[total] - table[wait]) * (stop - start) + table[wait] * (stop == 1)
            table[wait] *= stop == 1
        return table

    def save(self, path: FilePath) -> None:
        """Write the route as ``.geojson`` or ``.gpx``."""
        self._network._streets.need_coordinates("Exporting a route")
        facts = {
            "mean": self.mean,
            "variance": self.variance,
            "length": self.length,
            "percentile_90": self.percentile(90),
        }
        words = {
            "name": self._title,
            "times": self._time_words,
            "basis": self.basis,
            "credit": self._network.summary.credit,
        }
        save_track(path, self.geometry, facts, words)

    def __eq__(self, other: object) -> bool:
        return (
            isinstance(other, Route)
            and self.edges == other.edges
            and all(np.array_equal(*pair) for pair in zip(self._parts[1:], other._parts[1:], strict=True))
            and math.isclose(self.mean, other.mean)
            and math.isclose(self.variance, other.variance)
        )

    def __hash__(self) -> int:
        return hash(tuple(self.edges))

    @property
    def _edges(self) -> Ints:
        return self._legs[0].edges if len(self._legs) == 1 else self._parts[0]

    @cached_property
    def _parts(self) -> tuple[Ints, Floats, Floats]:
        """The edges, and the fractions of each between which it is driven."""
        edges = np.concatenate([leg.edges for leg in self._legs])
        start, stop = np.zeros(len(edges)), np.ones(len(edges))
        at = 0
        for leg in self._legs:
            if len(leg.edges):
                start[at], stop[at + len(leg.edges) - 1] = leg.start, leg.stop
                at += len(leg.edges)
        # An edge that is driven on after a stop in its middle is listed once.
        goes_on = np.append(False, (edges[1:] == edges[:-1]) & (start[1:] > 0))[: len(edges)]
        return edges[~goes_on], start[~goes_on], stop[~np.roll(goes_on, -1)]

    @cached_property
    def _lines(self) -> Objects:
        edges, start, stop = self._parts
        streets = self._network._streets
        lines = streets.lines(edges)
        for at in np.flatnonzero((stop - start < 1) & streets.has_coordinates):
            part = substring(streets.plane.flatten(lines[at]), start[at], stop[at], normalized=True)
            lines[at] = streets.plane.restore(
                part if part.geom_type == "LineString" else shapely.LineString([part, part])
            )
        return lines

    @property
    def _portions(self) -> Floats:
        """The share of each edge's mean that is spent. Its wait counts only if its end is reached."""
        (edges, start, stop), times = self._parts, self._network._times
        waiting = times.wait[edges] / np.maximum(times.mean[edges], 1e-300)
        return np.asarray((stop - start) * (1 - waiting) + waiting * (stop == 1))

    @cached_property
    def _arrival(self) -> Arrival:
        return arrival(self._network._times, self._parts[0], self._portions, self.mean, self.variance)

    @property
    def _title(self) -> str:
        return " → ".join(stop.name for stop in self._stops)

    @property
    def _time_words(self) -> str:
        return self._network._times.describe(self.time_sources) or self._network._time_words

    def _figures(self, percentile: float = 90) -> list[str]:
        return [
            format_duration(self.mean),
            format_spread(self.std),
            format_duration(self.percentile(percentile)),
            format_length(self.length),
        ]

    def _sheet(self) -> Sheet:
        return Sheet(self._title, figure_names(), [self._figures()], provenance([self]))


def figure_names(percentile: float = 90) -> list[str]:
    """Return the headings of a route's figures."""
    ending = "th" if 10 < percentile < 14 else {1.0: "st", 2.0: "nd", 3.0: "rd"}.get(percentile % 10, "th")
    return ["Mean", "Std dev", f"{percentile:g}{ending} percentile", "Length"]


def provenance(routes: Sequence[Route]) -> list[str]:
    """Say where the figures of some routes on one network come from."""
    times = routes[0]._network._times
    edges = np.concatenate([route._parts[0] for route in routes])
    words = times.describe(times.shares(edges, times.mean[edges])) or routes[0]._network._time_words
    bases = list(dict.fromkeys(route.basis for route in routes))
    far = {
        stop.name: stop.distance
        for route in routes
        for stop in route._stops
        if stop.distance > _WORTH_TELLING
    }
    return [
        f"Travel times: {words}.",
        f"Percentiles rest on {'; or on '.join(bases[:3])}{', and the like' if len(bases) > 3 else ''}.",
        *(
            f"{name} is {format_length(metres)} from the street; that distance is not counted."
            for name, metres in far.items()
        ),
    ]
