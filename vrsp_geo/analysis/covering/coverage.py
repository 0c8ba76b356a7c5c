"""`coverage`: one search from each station, and the best stations for each place."""

from __future__ import annotations

import math

from vrsp_geo.analysis.covering.calls.busy_stations import BusyShares, BusyStations, busy_stations
from vrsp_geo.analysis.covering.calls.demand import Demand, read_demand
from vrsp_geo.analysis.covering.coverage_data import CoverageData
from vrsp_geo.analysis.covering.results.coverage_results import Coverage
from vrsp_geo.analysis.covering.station_ranking import rank_stations
from vrsp_geo.analysis.direction import planner_for
from vrsp_geo.analysis.point_sets import (
    IdColumns,
    PointColumns,
    PointSet,
    PointSource,
    columns_for,
    read_point_set,
    relocated,
    warn_of_duplicate_stations,
)
from vrsp_geo.basics.errors import InputError, warn
from vrsp_geo.basics.units import Duration, to_non_negative, to_seconds
from vrsp_geo.routing.locations.stops import ARRIVING, LEAVING
from vrsp_geo.routing.planner import Planner
from vrsp_geo.routing.router import Router, planner_of
from vrsp_geo.tables.values.coordinates import CrsLike
from vrsp_geo.times.distribution import SURE


def coverage(
    router: Router,
    stations: PointSource,
    deadline: Duration = 240,
    probability: float = 0.9,
    *,
    demand: PointSource | None = None,
    busy: BusyShares | None = None,
    id: IdColumns = None,
    weight: str | bool | None = None,
    crs: CrsLike | None = None,
    layer: str | None = None,
    direction: str = "to",
) -> Coverage:
    """Find for every street the station most likely to arrive in time. It takes one search per station.

    A chance is that of the route which ``router.route(station, point, deadline=deadline)`` gives. A
    survey's simultaneous runs are not used.

    Parameters
    ----------
    router
        The router of the city.
    stations
        A list or dict of locations, a kind or rows of ``network.places``, a GeoDataFrame, or a file.
    deadline
        The time allowed. NFPA 1710 asks that 90% of calls are reached within 240 s of travel: compare
        that with the result's ``on_time_share``.
    probability
        The chance at which a single place counts as covered.
    demand
        Points in the same forms, or polygons; shares are then of their weight. Or a dispatch log, which means
        its incidents: each once, at its own hour unless the router is `Router.at` one moment.
    busy
        The share of the time that a station's unit is out: one number, or a dict by station. Units are
        taken to be out independently of each other, and a call that finds none free is late. By default a
        log's own `Responses.busy`; 0 has every unit free.
    id
        The column of ids, in whichever tables have it; or a pair, for the stations and the demand.
    weight
        The demand's column of weights, or False to count each row the same.
    crs, layer
        The CRS of projected x and y; and the layer to read, in a file that has several.
    direction
        ``"to"`` drives from the stations to each place. ``"from"`` drives from each place to them, and so
        tells who is within reach of a hospital. Such a trip has no turnout.

    Examples
    --------
    >>> import vrsp_geo as vg
    >>> router = vg.Router(vg.add_response_times(vg.datasets.helsinki()))
    >>> _ = vg.datasets.copy_samples()
    >>> today = vg.coverage(router, "stations.csv", deadline="4min", demand="wards.geojson")
    >>> len(today.by_area("wards.geojson"))
    6
    """
    planner, standard = planner_for(planner_of(router), direction), check_standard(deadline, probability)
    station_columns, demand_columns = columns_for(id, crs, layer, stations, demand)
    located = read_stations(planner, stations, station_columns, direction=direction)
    need = ARRIVING if direction == "to" else LEAVING
    calls = read_demand(planner, demand, demand_columns._replace(weight=weight), need)
    shares = busy_stations(busy, located, calls.log if direction == "to" else None)
    return compute_coverage(planner, located, calls, *standard, shares, direction)


def check_standard(deadline: Duration, probability: float) -> tuple[float, float]:
    """Return a deadline in seconds, and the chance with which it is to be met."""
    seconds = to_seconds(deadline, "deadline")
    if not 0 < (probability := to_non_negative(probability, "probability")) <= SURE:
        raise InputError(f"probability must lie between 0 and {SURE}, such as 0.9, not {probability:g}.")
    if not 0 < seconds < math.inf:
        raise InputError("deadline must be positive and finite.")
    return seconds, probability


def read_stations(
    planner: Planner, given: PointSource, columns: PointColumns, what: str = "stations", direction: str = "to"
) -> PointSet:
    """Return stations of which at least one is on the map, and warn of any that isn't or is there twice."""
    stations = read_point_set(planner.locator, given, what, columns, unique=True)
    if (lost := ~stations.found).any():
        first = f"{stations.ids[lost][0]}: {stations.problem[lost][0]}"
        if lost.all():
            raise InputError(f"No {what[:-1]} could be located. {first}")
        warn(f"{lost.sum()} of {len(stations)} {what} were left out. {first}")
    if what == "stations" and direction == "to":
        warn_of_duplicate_stations(planner.net.streets, stations)
    return relocated(planner, stations, LEAVING if direction == "to" else ARRIVING)


def compute_coverage(
    planner: Planner,
    stations: PointSet,
    calls: Demand,
    deadline: float,
    probability: float,
    busy: BusyStations,
    direction: str = "to",
) -> Coverage:
    """Return the coverage of calls from stations that have been read."""
    ranks = rank_stations(planner, stations, calls, deadline, busy.shares, backward=direction == "from")
    cover = CoverageData(
        deadline, probability, planner.net, planner.locator, stations, busy, calls, ranks, direction
    )
    return Coverage(deadline, probability, cover)
