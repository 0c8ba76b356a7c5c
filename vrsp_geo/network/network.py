"""The `Network`: streets with travel times, as a value that never changes."""

from __future__ import annotations

import json
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
import shapely

from vrsp_geo.basics.arrays import Objects
from vrsp_geo.basics.display import Printable, Printout, printout_of
from vrsp_geo.basics.errors import InputError
from vrsp_geo.basics.internals import inner
from vrsp_geo.network.edge_values import EdgeValues, with_sample, with_stated_times
from vrsp_geo.network.network_data import NetworkData
from vrsp_geo.streets.load_summary import LoadSummary
from vrsp_geo.streets.street_columns import LATER_COLUMNS
from vrsp_geo.times.layers.calibration_result import Calibration
from vrsp_geo.times.layers.edge_times import GIVEN, EdgeTimes, SurveyReport
from vrsp_geo.times.layers.time_layers import TimeLayers
from vrsp_geo.times.moments import When
from vrsp_geo.times.stored.layer_tables import first_edge_number, layers_to_text

if TYPE_CHECKING:
    import geopandas as gpd
    import networkx as nx

CRS = "EPSG:4326"


def move_columns_last(frame: pd.DataFrame, columns: Sequence[str]) -> pd.DataFrame:
    """Return a frame with those of these columns that it has at its end."""
    return frame[
        [*(name for name in frame if name not in columns), *(name for name in columns if name in frame)]
    ]


def with_geometry(
    frame: pd.DataFrame,
    geometry: Objects | Sequence[shapely.Geometry | None],
    later: Sequence[str] = LATER_COLUMNS,
) -> gpd.GeoDataFrame:
    """Return a GeoDataFrame in degrees, with plain text in place of categories, and `later` columns last."""
    import geopandas as gpd

    plain = frame.astype(dict.fromkeys(frame.select_dtypes("category"), "str"))
    return move_columns_last(
        gpd.GeoDataFrame(plain, geometry=gpd.array.from_shapely(geometry), crs=CRS), later
    )


def as_points(frame: pd.DataFrame, later: Sequence[str] = LATER_COLUMNS) -> gpd.GeoDataFrame:
    """Return a frame with ``x`` and ``y`` as a GeoDataFrame of points."""
    x, y = frame["x"].to_numpy(float), frame["y"].to_numpy(float)
    return with_geometry(frame, np.where(np.isnan(x + y), None, shapely.points(x, y)), later)


@dataclass(frozen=True, eq=False, repr=False)
class Network(Printable):
    """Streets, their driving rules, and a mean and a variance of travel time for each.

    Make one with a ``network_from_…`` function. The frames that it hands out are yours to change:
    the network stays as it is.
    """

    _inner: NetworkData

    def __reduce__(self) -> tuple[object, ...]:
        return Network, (self._inner,)

    @property
    def nodes(self) -> gpd.GeoDataFrame:
        """The nodes, indexed by ``osmid``, with ``x`` (longitude) and ``y`` (latitude)."""
        return self._nodes.copy(deep=False)

    @property
    def edges(self) -> gpd.GeoDataFrame:
        """The directed edges, indexed by ``(u, v, key)``, in metres, seconds and s²."""
        return self._edges.copy(deep=False)

    @property
    def places(self) -> gpd.GeoDataFrame:
        """Hospitals, and fire and ambulance stations, with their ``name`` and ``kind``."""
        return as_points(self._inner.streets.places)

    @property
    def closures(self) -> pd.DataFrame:
        """What is closed: a row for each street ``name`` and ``layer``, with its ``edges`` and ``length``."""
        return self._inner.closures()

    @property
    def summary(self) -> LoadSummary:
        """What was kept, assumed and skipped when the streets were loaded."""
        return self._inner.streets.summary

    @property
    def survey_report(self) -> SurveyReport | None:
        """How the last survey that was added met the streets."""
        return self._inner.usual.report

    @property
    def calibration(self) -> Calibration | None:
        """What `calibrate` fitted, if it was run on these times."""
        fit, (a, b) = self._inner.layers.calibration, self._inner.times.widening
        return fit and replace(fit, a=float(a), b=float(b))

    @property
    def has_times(self) -> bool:
        """Whether every open edge has a mean and a variance, as a `Router` needs."""
        return bool(((self._inner.usual.source.codes >= 0) | self._inner.closed).all())

    @property
    def timed_from(self) -> str:
        """Which parts of a trip the times cover, by where their clock starts.

        ``"alarm"`` has turnout, start and stop, and driving; ``"departure"`` the last two; and ``"street"``
        the driving alone.
        """
        return self._inner.layers.timed_from

    def at(self, when: When) -> Network:
        """Return the network with the times of a moment on the local clock. They serve a whole trip.

        Parameters
        ----------
        when
            A ``datetime``, or text such as ``"Fri 17:30"``. Only its day of the week and its time count,
            except that a correction by `add_live_times` fades from its own moment on. Without a date, it is
            the first such time from then.
        """
        return replace_in(self, layers=self._inner.layers.at(when))

    def with_times(
        self,
        travel_time: EdgeValues,
        travel_time_var: EdgeValues | None,
        *,
        source: str = GIVEN,
        weight: EdgeValues | None = None,
        what_if: bool | None = None,
    ) -> Network:
        """Return the same streets with driving times of your own. The cost per trip and a calibration stay.

        Parameters
        ----------
        travel_time, travel_time_var
            Seconds and s²: arrays in the order of `edges`, or Series on some or all of its index. The other
            edges keep their figures. With None for the variance, the standard deviation grows as the mean
            does.
        source
            The ``time_source`` of the new times. Pass ``"synthetic"`` if they derive from a model. By
            default, an edge whose figures don't change keeps its own.
        weight
            How many runs the figures rest on, for all edges or for each. They then join what is there by
            weight, as a survey does. Without it they are taken at their word: they hold at every hour, in
            place of any delay or live time that those edges have.
        what_if
            For a network that was fitted to a log. True: the times are a scenario, and trips take that much
            longer. False: they were measured, and are reconciled with the fit, so that the log's trips stay
            as long. By default a change to some streets, a few factors on many, or a `source` that starts
            with ``"synthetic"`` is taken for a scenario.
        """
        if what_if not in (None, True, False):
            raise InputError(f"what_if must be True or False, not {what_if!r}.")
        if weight is None:
            layers = with_stated_times(self._inner, travel_time, travel_time_var, str(source), what_if)
        elif what_if:
            raise InputError("A what-if rests on no runs: pass weight or what_if=True, not both.")
        else:
            layers = with_sample(self._inner, travel_time, travel_time_var, weight, str(source))
        return replace_in(self, layers=layers)

    def to_graph(self) -> nx.MultiDiGraph:
        """Return the open streets as a graph that osmnx accepts, and `network_from_graph` reads back.

        osmnx and networkx themselves know nothing of turn restrictions, barriers and local streets.
        """
        import networkx as nx

        streets = self._inner.streets
        banned = [
            streets.labels(np.array(ban)) for ban in streets.banned if not self._inner.closed[list(ban)].any()
        ]
        graph = nx.MultiDiGraph(
            crs=CRS.lower(),
            simplified=streets.shapes is not None,
            vrsp_profile=self.summary.profile,
            vrsp_vehicle=self.summary.vehicle,
            vrsp_credit=self.summary.credit,
            vrsp_period=self._inner.usual.period or "",
            vrsp_banned=json.dumps(banned, default=str),
        )
        graph.graph["vrsp_times"] = layers = layers_to_text(self._inner.layers)
        ends = np.concatenate((streets.tail[streets.line_edge], streets.head[streets.line_edge]))
        nodes = streets.nodes.assign(street_count=np.bincount(ends, minlength=len(streets.nodes)))
        graph.add_nodes_from(zip(streets.ids.tolist(), _records(nodes), strict=True))
        open_ = np.flatnonzero(~self._inner.closed)
        edges = (
            self._inner.table(open_)
            .drop(columns="closed")
            .assign(vrsp_edge=first_edge_number(layers) + open_)
        )
        for name, plain in (("bridge", False), ("tunnel", False), ("layer", 0), ("level_crossing", False)):
            edges[name] = edges[name].astype(object).where(edges[name] != plain, None)
        edges["maxspeed"] = edges["maxspeed"].map("{:.10g}".format, na_action="ignore")
        if streets.shapes is not None:
            edges["geometry"] = streets.shapes[open_]
        graph.add_edges_from(
            (*label, data) for label, data in zip(streets.labels(open_), _records(edges), strict=True)
        )
        return graph

    @cached_property
    def _nodes(self) -> gpd.GeoDataFrame:
        return as_points(self._inner.streets.nodes)

    @cached_property
    def _edges(self) -> gpd.GeoDataFrame:
        every = np.arange(len(self._inner.closed))
        return with_geometry(self._inner.table(every), self._inner.streets.lines(every))

    def _printout(self) -> Printout:
        streets = self._inner.streets
        title, _, loaded, notes = printout_of(self.summary)
        timed = (self._inner.usual.source.codes >= 0).any()
        lacking = "none yet" if np.isnan(self._inner.usual.mean).all() else "means but no variances"
        rows = [
            ("Size", f"{len(streets.nodes):,} nodes, joined by {len(streets.edges):,} edges"),
            ("Hospitals and stations", f"{len(streets.places):,}"),
            (
                "Times",
                self._inner.time_words
                if timed
                else f"{lacking}: see add_response_times or add_synthetic_times",
            ),
        ]
        if timed:
            rows.append(("The times cover", self._inner.layers.timed_from.parts))
        if (week := self._inner.layers.week) is not None:
            rows.append(
                ("They vary by the hour", "as measured" if week.measured else "by the model's four periods")
            )
        if self._inner.closed.any():
            rows.append(("Edges closed", f"{self._inner.closed.sum():,}: {self._inner.closed_words}"))
        if self.calibration:
            rows.append(("Calibrated on", f"{self.calibration.trips:,} trips"))
        return Printout(f"Network from {title}", (), [*rows, *loaded], notes)


def _records(frame: pd.DataFrame) -> list[dict[str, object]]:
    """Return each row as a dict without its missing values, as osmnx has them."""
    names = list(frame.columns)
    rows = zip(*(frame[name].tolist() for name in names), strict=True)
    return [
        {name: cell for name, cell in zip(names, row, strict=True) if cell is not None and cell == cell}
        for row in rows
    ]


def network_data(network: Network) -> NetworkData:
    """Return the data of an argument that is a `Network`, and otherwise say how to make one."""
    if not isinstance(network, Network):
        raise InputError(
            f"Expected a Network, not a {type(network).__name__}. Make one with network_from_graph, "
            "network_from_file or network_from_edges."
        )
    return inner(network)


def replace_in(network: Network, **changes: Any) -> Network:
    """Return the network with other ``streets``, ``layers`` or ``closed``."""
    return Network(replace(inner(network), **changes))


def with_layers(network: Network, **changes: Any) -> Network:
    """Return the network with some of its `TimeLayers` replaced."""
    return replace_in(network, layers=replace(inner(network).layers, **changes))


def without_times(network: Network) -> Network:
    """Return the streets and closures alone."""
    nothing = np.full(len(network_data(network).closed), np.nan)
    return replace_in(network, layers=TimeLayers(EdgeTimes.of(nothing, nothing, "")))
