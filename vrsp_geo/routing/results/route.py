"""The `Route`: one way through a network, and how long it takes."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from numbers import Integral
from typing import TYPE_CHECKING, overload

import numpy as np
import pandas as pd
import shapely

from vrsp_geo.basics.arrays import Floats, to_seconds_array
from vrsp_geo.basics.display import Printable, Printout
from vrsp_geo.basics.errors import InputError
from vrsp_geo.basics.files import FilePath
from vrsp_geo.basics.internals import inner
from vrsp_geo.basics.units import Duration
from vrsp_geo.network.network import with_geometry
from vrsp_geo.routing.results.descriptions import main_streets, provenance, route_figures
from vrsp_geo.routing.results.gpx_geojson import save_route
from vrsp_geo.routing.results.races import chance_before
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
        """The seconds of turnout, and of each start and stop. 0 without a response model."""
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
        """What `percentile`, `on_time` and `sample` rest on."""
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

    @overload
    def percentile(self, percentile: float = 90) -> float: ...
    @overload
    def percentile(self, percentile: Sequence[float] | Floats) -> Floats: ...
    def percentile(self, percentile: float | Sequence[float] | Floats = 90) -> float | Floats:
        """Return the seconds within which so many percent of trips arrive; for a list, an array."""
        if isinstance(percentile, int | float) or np.ndim(percentile) == 0:
            return self._inner.arrival.quantile(check_percentile(percentile) / 100)
        shares = np.array([check_percentile(one) / 100 for one in np.ravel(np.array(percentile, object))])
        return self._inner.arrival.quantiles(shares).reshape(np.shape(percentile))

    @overload
    def on_time(self, deadline: Duration) -> float: ...
    @overload
    def on_time(self, deadline: list[Duration] | tuple[Duration, ...] | Floats) -> Floats: ...
    def on_time(self, deadline: Duration | Sequence[Duration] | Floats) -> float | Floats:
        """Return the chance, from 0 to 1, of arriving within a deadline; for a list, an array."""
        chances = self._inner.arrival.chances(to_seconds_array(deadline, "deadline"))
        return chances if chances.ndim else float(chances)

    def sample(self, size: int, seed: int | np.random.Generator | None = None) -> Floats:
        """Return the seconds of so many whole trips, drawn from the route's distribution. See `basis`."""
        if not isinstance(size, Integral) or isinstance(size, bool) or size < 0:
            raise InputError(f"size must be a whole number of trips, not {size!r}.")
        try:
            random = np.random.default_rng(seed)
        except (TypeError, ValueError):
            raise InputError(f"seed must be a whole number from 0 up, not {seed!r}.") from None
        return self._inner.arrival.draw(int(size), random)

    def chance_before(self, other: Route) -> float:
        """Return the chance of arriving before another route of the same trip. A tie counts as half.

        What they share takes as long on both: the cost per trip, common streets, and the delays on those.
        Simultaneous runs decide it where both routes rest on them.

        Examples
        --------
        >>> import vrsp_geo as vg
        >>> fastest, steadier = vg.Router(vg.datasets.sourasky()).front(1, 10)
        >>> round(fastest.chance_before(steadier) + steadier.chance_before(fastest), 9)
        1.0
        """
        if not isinstance(other, Route):
            raise InputError(f"chance_before takes another Route, not a {type(other).__name__}.")
        return chance_before(self._inner, inner(other))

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
