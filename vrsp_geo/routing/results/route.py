"""The `Route`: one way through a network, and how long it takes."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
import shapely

from vrsp_geo.basics.display import Printable, Printout
from vrsp_geo.basics.files import FilePath
from vrsp_geo.basics.internals import inner
from vrsp_geo.basics.units import Duration, to_seconds
from vrsp_geo.network.network import with_geometry
from vrsp_geo.routing.results.descriptions import main_streets, provenance, route_figures
from vrsp_geo.routing.results.gpx_geojson import save_route
from vrsp_geo.routing.results.route_data import RouteData
from vrsp_geo.solvers.paper.algorithms import Stage
from vrsp_geo.streets.streets import Edge, NodeId
from vrsp_geo.times.distribution import check_percentile

if TYPE_CHECKING:
    import geopandas as gpd


@dataclass(frozen=True, repr=False)
class SearchReport(Printable):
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

    def _printout(self) -> Printout:
        rows = [
            (stage.name, f"{stage.lower:,.1f} s", f"{stage.upper:,.1f} s", f"{stage.pairs:,}")
            for stage in self.stages
        ]
        title = "Dynamic program" if self.epsilon is None else f"FPTAS with epsilon {self.epsilon:g}"
        headings = ("Stage", "Lower bound", "Upper bound", "Pairs") if rows else ()
        return Printout(f"{title}: {self.pairs:,} pairs kept", headings, rows)


class Route(Printable):
    """A route that a `Router` found.

    A route that starts or ends in mid-street lists that edge, and both of its nodes, but counts only
    the part that it drives. Routes are equal when they drive the same streets in the same time.
    """

    def __init__(self, route: RouteData) -> None:
        self._inner = route

    @property
    def mean(self) -> float:
        """The mean travel time in seconds: `overhead`, plus the sum over the edges."""
        return self._inner.mean

    @property
    def overhead(self) -> float:
        """The seconds that the trip costs wherever it goes, turnout included. 0 without a response model."""
        return self._inner.overhead

    @property
    def trip_std(self) -> float:
        """The standard deviation of the whole trip, in seconds. `std` is the part from the streets."""
        return self._inner.arrival.std

    @property
    def variance(self) -> float:
        """The sum of the edges' variances in s², which is what a limit bounds."""
        return self._inner.variance

    @property
    def std(self) -> float:
        """The square root of `variance`, in seconds."""
        return self._inner.std

    @property
    def length(self) -> float:
        """Metres; NaN on a network without lengths."""
        return self._inner.length

    @property
    def edges(self) -> list[Edge]:
        """The ``(u, v, key)`` of each edge, in driving order."""
        nodes, keys = self.nodes, self._inner.net.streets.key.take(self._inner.edges).tolist()
        return list(zip(nodes, nodes[1:], keys, strict=False))

    @property
    def nodes(self) -> list[NodeId]:
        """The ids of the nodes, in driving order."""
        streets, edges = self._inner.net.streets, self._inner.edges
        first = streets.tail.item(edges.item(0)) if len(edges) else self._inner.stops[0].node or 0
        return [streets.ids.item(first), *streets.ids.take(streets.head.take(edges)).tolist()]

    @property
    def geometry(self) -> shapely.LineString | None:
        """The line driven, in degrees with x = longitude; None on a network without coordinates."""
        return self._inner.geometry

    @property
    def basis(self) -> str:
        """What `percentile` and `on_time` rest on."""
        return self._inner.basis

    @property
    def time_sources(self) -> dict[str, float]:
        """Each ``time_source``'s share of the mean."""
        return self._inner.time_sources

    @property
    def search(self) -> SearchReport | None:
        """The pairs kept and the bounds found, if the method was ``"dp"`` or ``"fptas"``."""
        return self._inner.report if isinstance(self._inner.report, SearchReport) else None

    @property
    def streets(self) -> pd.DataFrame:
        """The streets in driving order: ``name``, ``length``, ``travel_time`` and ``travel_time_var``.

        ``time_share`` and ``variance_share`` are each one's part of the driving, without the `overhead`.
        """
        return self._inner.by_street()

    def percentile(self, percentile: float = 90) -> float:
        """Return the seconds within which so many percent of trips arrive. See `basis`."""
        return self._inner.arrival.quantile(check_percentile(percentile) / 100)

    def on_time(self, deadline: Duration) -> float:
        """Return the chance, from 0 to 1, of arriving within a deadline. See `basis`."""
        return self._inner.arrival.chance(to_seconds(deadline, "deadline"))

    def to_gdf(self) -> gpd.GeoDataFrame:
        """Return the route's rows of ``network.edges``, cut to the parts that it drives."""
        return with_geometry(self._inner.table(), self._inner.lines)

    def save(self, path: FilePath) -> None:
        """Write the route as ``.geojson`` or ``.gpx``."""
        self._inner.net.streets.need_coordinates("Exporting a route")
        facts = {
            "mean": self.mean,
            "variance": self.variance,
            "length": self.length,
            "percentile_90": self.percentile(90),
            "overhead": self.overhead,
            "trip_std": self.trip_std,
        }
        words = {
            "name": self._inner.title,
            "times": self._inner.time_words,
            "basis": self.basis,
            "credit": self._inner.net.streets.summary.credit,
        }
        save_route(path, self.geometry, facts, words)

    def __eq__(self, other: object) -> bool:
        return (
            isinstance(other, Route)
            and self.edges == other.edges
            and all(map(np.array_equal, self._inner.spans[1:], inner(other).spans[1:]))
            and math.isclose(self.mean, other.mean)
            and math.isclose(self.variance, other.variance)
        )

    def __hash__(self) -> int:
        return hash(tuple(self.edges))

    def _printout(self) -> Printout:
        row = route_figures(self._inner)
        notes = [*main_streets(self._inner), *provenance([self._inner])]
        return Printout(self._inner.title, list(row), [list(row.values())], notes)
