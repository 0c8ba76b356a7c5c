"""A few hundred trips that stand for a service's runs, and their driving on any times."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra
from scipy.spatial import KDTree

from vrsp_geo.basics.arrays import Floats, Ints
from vrsp_geo.basics.connectivity import strong_components
from vrsp_geo.streets.geometry import METRES_PER_DEGREE
from vrsp_geo.streets.streets import Streets
from vrsp_geo.times.layers.edge_times import Figures
from vrsp_geo.times.layers.evidence import Flow
from vrsp_geo.times.layers.trip_cost import TripCost

_TRIPS, _ORIGINS, _RANDOM_ORIGINS = 400, 40, 10
_SQUARE = 250.0  # metres: no incident is placed more exactly than this
_ON_THE_MAP = 1000.0  # metres from a node
_LONGEST = 3600.0  # seconds of driving


class SampleTrips(NamedTuple):
    """From node to node. A trip that stands for several runs is listed as often."""

    origin: Ints
    target: Ints


class SampleDriving(NamedTuple):
    """Along the fastest route of each trip; NaN where there is none."""

    mean: Floats
    variance: Floats


def flows_of(runs: pd.DataFrame) -> tuple[Flow, ...]:
    """Count some of a log's runs from its busiest origins, by the square that they went to."""
    ends = runs[["origin_lon", "origin_lat", "dest_lon", "dest_lat"]]
    step = _SQUARE / METRES_PER_DEGREE / np.tile([np.cos(np.radians(ends["dest_lat"].median())), 1], 2)
    squares = (ends / step).round() * step
    at_station = ends.groupby(["origin_lon", "origin_lat"])["dest_lon"].transform("size") >= 3
    for column in ("origin_lon", "origin_lat"):
        squares[column] = ends[column].where(at_station, squares[column])
    origin = squares.groupby(["origin_lon", "origin_lat"]).ngroup()
    busiest = squares[origin.isin(origin.value_counts().index[:_ORIGINS])]
    counts = busiest.sample(min(len(busiest), _TRIPS), random_state=0).round(4).value_counts(sort=False)
    return tuple((x1, y1, x2, y2, int(count)) for (x1, y1, x2, y2), count in counts.items())


def sample_trips(streets: Streets, trip: TripCost) -> SampleTrips:
    """Return trips like those of the fit's log; or else to random nodes, from the nearest station."""
    component = strong_components(streets.tail, streets.head, len(streets.nodes))
    nodes, random = np.flatnonzero(component == np.bincount(component).argmax()), np.random.default_rng(0)
    origins, targets = random.choice(nodes, _RANDOM_ORIGINS), random.choice(nodes, _TRIPS)
    if not streets.has_coordinates:
        return SampleTrips(random.choice(origins, _TRIPS), targets)
    points = np.column_stack(streets.plane.flat(streets.x, streets.y))
    tree = KDTree(points[nodes])

    def nearest(lon: Floats, lat: Floats) -> Ints:
        at = tree.query(np.column_stack(streets.plane.flat(lon, lat)), distance_upper_bound=_ON_THE_MAP)[1]
        return np.asarray(np.append(nodes, -1)[at])

    if trip.fit.flows:
        x1, y1, x2, y2, count = np.array(trip.fit.flows).T
        ends = np.repeat([nearest(x1, y1), nearest(x2, y2)], count.astype(int), axis=1)
        if (on_map := (ends >= 0).all(axis=0)).any():
            return SampleTrips(*ends[:, on_map])
    if trip.stations and ((stations := nearest(*np.array(trip.stations).T[:2])) >= 0).any():
        origins = stations[stations >= 0][:_ORIGINS]
    return SampleTrips(origins[KDTree(points[origins]).query(points[targets])[1]], targets)


def sample_driving(streets: Streets, times: Figures, trips: SampleTrips) -> SampleDriving:
    """Route the trips. Turn rules and closures are ignored, since only a change of times is of interest."""
    size, order = len(streets.nodes), np.lexsort((times.mean, streets.head, streets.tail))
    order = order[~np.isnan(times.mean[order])]
    pairs, first = np.unique(
        streets.tail[order].astype(np.int64) * size + streets.head[order], return_index=True
    )
    edges = order[first]  # of parallel ones, the fastest
    graph = csr_array((times.mean[edges] + 1e-9, (streets.tail[edges], streets.head[edges])), (size, size))
    mean, variance = np.full((2, len(trips.origin)), np.nan)
    for origin in np.unique(trips.origin):
        seconds, previous = dijkstra(graph, indices=origin, return_predecessors=True, limit=_LONGEST)
        own = np.flatnonzero((trips.origin == origin) & (previous[trips.target] >= 0))
        node = trips.target[own]
        mean[own], variance[own] = seconds[node], 0
        while len(own):  # All trips walk back to the origin together.
            tail = previous[node].astype(np.int64)
            variance[own] += times.variance[edges[np.searchsorted(pairs, tail * size + node)]]
            own, node = own[tail != origin], tail[tail != origin]
    return SampleDriving(mean, variance)
