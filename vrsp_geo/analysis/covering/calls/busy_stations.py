"""The share of the time that each station's unit is out: as the user gives it, or as a log shows."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple, TypeAlias

import numpy as np
import pandas as pd

from vrsp_geo.analysis.point_sets import PointSet
from vrsp_geo.basics.arrays import Floats
from vrsp_geo.basics.errors import InputError, warn
from vrsp_geo.basics.units import to_non_negative
from vrsp_geo.learning.dispatch_logs.busy_shares import AS_LOGGED
from vrsp_geo.learning.dispatch_logs.incidents import IncidentLog
from vrsp_geo.streets.geometry import nearest_within
from vrsp_geo.tables.row_filter import as_key
from vrsp_geo.tables.values.cells import listed
from vrsp_geo.times.layers.trip_cost import STATION_RADIUS

BusyShares: TypeAlias = float | Sequence[float] | Floats | Mapping[Any, float] | pd.Series
"""One busy share for all stations, or one for each: in their order, or by id."""


class BusyStations(NamedTuple):
    """A share for each station, and the one that a new station would have."""

    shares: Floats
    usual: float
    is_logged: bool = False


def busy_stations(
    busy: BusyShares | None, stations: PointSet | None, log: IncidentLog | None
) -> BusyStations:
    """Return the shares that were given, or else those of a log, or else none."""
    if busy is None and log is not None:
        busy = log.busy
    if (
        isinstance(busy, pd.Series)
        and len(busy)
        and set(map(str, busy.index)) <= busy.attrs.get(AS_LOGGED, {}).keys()
    ):
        logged, x, y = np.array([busy.attrs[AS_LOGGED][str(station)] for station in busy.index]).T
        given = _checked(busy.tolist())
        shares = np.zeros(0) if stations is None else _by_place(busy, x, y, stations)
        return BusyStations(shares, given.mean(), np.array_equal(given, logged))
    ids = pd.Index([]) if stations is None else stations.ids
    if isinstance(busy, Mapping | pd.Series):
        shares = _checked(_by_id(busy, ids))
    elif busy is not None and np.ndim(busy) and np.iterable(busy):
        if len(shares := _checked(list(busy))) != len(ids):
            raise InputError(f"busy must be one share, or one for each of the {len(ids)} stations.")
    else:
        (usual,) = _checked([busy or 0.0]).tolist()
        return BusyStations(np.full(len(ids), usual), usual)
    return BusyStations(shares, float(shares.mean()) if len(shares) else 0.0)


def _checked(given: list[Any]) -> Floats:
    shares = np.array([to_non_negative(share, "busy", "a share from 0 to 1") for share in given], float)
    if (shares > 1).any():
        raise InputError(f"busy must be a share from 0 to 1, such as 0.3, not {shares.max():g}.")
    return shares


def _by_id(busy: Mapping[Any, float] | pd.Series, ids: pd.Index) -> list[float]:
    given = {as_key(station): (station, share) for station, share in busy.items()}
    if unknown := given.keys() - set(map(as_key, ids)):
        name = given[unknown.pop()][0]
        raise InputError(f"busy names {name!r}, which is not among the stations ({listed(ids, 3)}).")
    if missing := [station for station in ids if as_key(station) not in given]:
        warn(
            f"busy lacks {len(missing):,} of the stations, which are taken to be never out: "
            f"{listed(missing)}."
        )
    return [given.get(as_key(station), (station, 0.0))[1] for station in ids]


def _by_place(busy: pd.Series, x: Floats, y: Floats, stations: PointSet) -> Floats:
    """A station is known by its place, or else by its id. One that the log lacks gets the average."""
    by_id = {as_key(station): share for station, share in busy.items()}
    shares = np.array([by_id.get(as_key(station), busy.mean()) for station in stations.ids], float)
    near = nearest_within(stations.x, stations.y, x, y, STATION_RADIUS)
    return np.where(near >= 0, busy.to_numpy(float)[near], shares)
