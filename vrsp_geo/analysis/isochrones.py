"""`isochrones`: the ground that is reached within each of some deadlines."""

from __future__ import annotations

import math
from collections.abc import Iterable
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
import shapely

from vrsp_geo.analysis.covering.coverage import check_standard, read_stations
from vrsp_geo.analysis.direction import planner_for
from vrsp_geo.analysis.one_to_many import one_to_many
from vrsp_geo.analysis.point_sets import PointColumns, PointSet, PointSource
from vrsp_geo.analysis.raster_polygons import StreetRaster
from vrsp_geo.analysis.targets import Targets
from vrsp_geo.basics.arrays import Floats, Objects, offsets
from vrsp_geo.basics.errors import InputError, warn
from vrsp_geo.basics.jobs.progress import progress
from vrsp_geo.basics.units import Duration, format_duration, to_non_negative
from vrsp_geo.network.network import with_geometry
from vrsp_geo.network.network_data import NetworkData
from vrsp_geo.routing.goal import Goal
from vrsp_geo.routing.locations.snapping import SnappedPoints, street_index
from vrsp_geo.routing.planner import Planner
from vrsp_geo.routing.results.route_data import distribution_from
from vrsp_geo.routing.router import Router, planner_of
from vrsp_geo.tables.values.coordinates import CrsLike
from vrsp_geo.times.distribution import trip_distribution

if TYPE_CHECKING:
    import geopandas as gpd

_SAMPLES = 200_000  # points along the streets, besides one for each line
_CLOSEST = 5.0  # metres between them
_CELLS = 1_200_000

TITLE = "title"
"""The key in the result's ``attrs``."""


class IsochroneTitle(str):
    """A title that also knows the streets and the stations, so that a frame of isochrones can be drawn.

    pandas copies and saves a frame's ``attrs``. To all that, this is only its text.
    """

    net: NetworkData
    stations: PointSet

    def __new__(cls, text: str, net: NetworkData, stations: PointSet) -> IsochroneTitle:
        title = super().__new__(cls, text)
        title.net, title.stations = net, stations
        return title

    def __deepcopy__(self, _: object) -> IsochroneTitle:
        return self

    def __reduce__(self) -> tuple[type[str], tuple[str]]:
        return str, (str(self),)


def isochrones(
    router: Router,
    stations: PointSource,
    deadlines: Duration | Iterable[Duration] = (240, 480),
    probability: float = 0.9,
    *,
    margin: float = 100,
    id: str | None = None,
    crs: CrsLike | None = None,
    layer: str | None = None,
    direction: str = "to",
) -> gpd.GeoDataFrame:
    """Return the area that some station reaches within each deadline, with a chance of `probability`.

    A point is inside if its own route meets the deadline, to within about ten metres in a town and thirty in
    a metropolis. The rows go by rising ``deadline``, and each polygon contains those before it. The
    ``problem`` of an empty one says why it is. `coverage_map` and `plot_map` draw the result.

    Parameters
    ----------
    router
        The router of the city.
    stations, id, crs, layer, direction
        As for `coverage`.
    deadlines
        One time, or several.
    probability
        The chance required.
    margin
        The metres beside a street that count as reached with it.

    Examples
    --------
    >>> import vrsp_geo as vg
    >>> router = vg.Router(vg.add_response_times(vg.datasets.helsinki()))
    >>> vg.isochrones(router, "fire_station", ["4min", "5min"])["deadline"].tolist()
    [240.0, 300.0]
    """
    planner = planner_for(planner_of(router), direction)
    streets = planner.net.streets
    streets.need_coordinates("An isochrone")
    listed = list(deadlines) if np.iterable(deadlines) and not isinstance(deadlines, str) else [deadlines]
    if not listed:
        raise InputError("There are no deadlines: the list is empty.")
    standards = np.unique([check_standard(deadline, probability) for deadline in listed], axis=0)
    limits, probability = standards[:, 0], float(standards[0, 1])
    if not 10 <= (margin := to_non_negative(margin, "margin")) <= 5000:
        raise InputError(f"margin must be from 10 to 5,000 metres, not {margin:g}.")
    located = read_stations(planner, stations, PointColumns(id, False, crs, layer), direction=direction)

    length = street_index(streets).length
    count = (length / max(_CLOSEST, length.sum() / _SAMPLES)).astype(int) + 1
    first, line = offsets(count), np.arange(len(count)).repeat(count)
    fraction = (np.arange(len(line)) - first[line] + 0.5) / count[line]
    targets = Targets(planner, SnappedPoints.along(line, fraction), backward=direction == "from")
    times = _earliest(planner, located, targets, probability, limits[-1])

    shapes = np.full(len(limits), shapely.MultiPolygon())
    if len(reached := np.unique(line[times <= limits[-1]])):
        ground = StreetRaster.beside(planner.locator, reached, margin, _CELLS)
        on, values = ground.line >= 0, np.full(ground.line.shape, np.inf)
        own = ground.line[on]
        sample = np.minimum((ground.fraction[on] * count[own]).astype(int), count[own] - 1)
        values[on] = times[first[own] + sample]
        shapes = ground.outline_within(values, limits)
    table = pd.DataFrame(
        {
            "deadline": limits,
            "probability": probability,
            "area_km2": shapely.area(streets.plane.flatten(shapes)) / 1e6,
            "time_source": planner.net.time_words,
        }
    )
    table["problem"] = pd.array(_problems(planner, located, shapes, limits, probability), "str")
    result = with_geometry(table, shapes, ["problem"])
    verb = "reached from the stations" if direction == "to" else "within reach of the facilities"
    result.attrs[TITLE] = IsochroneTitle(
        f"The ground that is {verb}, with a chance of {100 * probability:g}%", planner.net, located
    )
    return result


def _problems(
    planner: Planner, stations: PointSet, shapes: Objects, limits: Floats, probability: float
) -> list[str | None]:
    """Say why some isochrones are empty, and warn of it."""
    distribution = trip_distribution(planner.net.times, *stations.take(stations.found).origin)
    least, problems = float(np.min(distribution.quantile(0.0, 0.0, probability))), list[str | None]()
    for limit, is_empty in zip(limits, shapely.is_empty(shapes), strict=True):
        why = (
            f"starting and stopping alone take up to {format_duration(least)}, with a chance of "
            f"{100 * probability:g}%"
        )
        why = why if least > 0.8 * limit else "no street can be driven to in that time"
        problems.append(f"Nothing is within {format_duration(limit)}: {why}." if is_empty else None)
    if any(problems):
        warn(next(filter(None, reversed(problems))))
    return problems


def _earliest(
    planner: Planner, stations: PointSet, targets: Targets, probability: float, latest: float
) -> Floats:
    """Return the least time within which any station reaches each point so surely, if that is by `latest`."""
    times = np.full(len(targets.node), np.inf)
    numbers = np.flatnonzero(stations.found).tolist()
    with progress("Searching from each station", len(numbers)) as advance:
        for number in numbers:
            origin = stations.stop(planner.locator, number)
            # A high percentile is later than the mean, so what is late on average needn't be searched.
            # A rare delay, though, can move the mean alone.
            horizon = distribution_from(planner.net, origin).horizon(latest)
            cutoff = horizon if probability >= 0.85 and not planner.net.layers.delays else math.inf
            found = one_to_many(planner, origin, targets, Goal(percentile=100 * probability), cutoff)
            times[found.reached] = np.minimum(times[found.reached], found.figure)
            advance(1)
    return times
