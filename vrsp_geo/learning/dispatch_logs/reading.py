"""`read_responses`: a dispatch log, as a service exports it."""

from __future__ import annotations

import warnings
from collections.abc import Hashable, Mapping
from datetime import tzinfo
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from vrsp_geo.basics.arrays import Flags, Floats
from vrsp_geo.basics.display import tally
from vrsp_geo.basics.errors import InputError, refuse_options, warn
from vrsp_geo.basics.speed_checks import warn_of_absurd_speeds
from vrsp_geo.learning.dispatch_logs.busy_shares import read_busy_shares
from vrsp_geo.learning.dispatch_logs.column_choice import choose_log_columns, is_log_header
from vrsp_geo.learning.dispatch_logs.columns import ROLES
from vrsp_geo.learning.dispatch_logs.incidents import IncidentLog, first_arrivals, number_incidents
from vrsp_geo.learning.dispatch_logs.origins import StationSource, UnitSource, read_origins, read_stations
from vrsp_geo.learning.dispatch_logs.responses import Responses
from vrsp_geo.learning.dispatch_logs.run_times import MOMENTS, RunTimes, read_run_times
from vrsp_geo.streets.geometry import great_circle, is_located
from vrsp_geo.tables.chunked_reading import read_chunks
from vrsp_geo.tables.column_roles import SEE_INSPECT
from vrsp_geo.tables.reading import TableSource, read_table, source_name
from vrsp_geo.tables.row_filter import Where, chosen_rows, nothing_chosen
from vrsp_geo.tables.table import Table
from vrsp_geo.tables.values.coordinates import CrsLike, row_coordinates
from vrsp_geo.tables.values.date_order import DateOrder
from vrsp_geo.tables.values.datetimes import has_time_of_day, time_zone
from vrsp_geo.tables.values.header_roles import NamedColumns, find_roles, named_roles
from vrsp_geo.tables.values.regions import writes_day_first
from vrsp_geo.times.layers.evidence import TimedFrom

FASTEST = 140.0  # km/h on average, which no run exceeds
_LONGEST = 3 * 3600.0
_PLAIN = ("origin_lat", "origin_lon", "dest_lat", "dest_lon", "departure", "travel_time")


def read_responses(
    source: TableSource,
    stations: StationSource | None = None,
    *,
    where: Where = None,
    units: UnitSource | None = None,
    columns: NamedColumns | None = None,
    unit: str | None = None,
    crs: CrsLike | None = None,
    timezone: str | None = None,
    dayfirst: bool | None = None,
    encoding: str | None = None,
    decimal: str | None = None,
    sheet: str | None = None,
) -> Responses:
    """Read a dispatch log: a row for each run of a unit to an incident. docs/responses.md has the layouts.

    Parameters
    ----------
    source
        A table. The plain layout is ``origin_lat``, ``origin_lon``, ``dest_lat``, ``dest_lon``,
        ``departure`` and ``travel_time``. Timestamps of departure and arrival do for a duration.
    stations
        Where the stations are, for a log that names a station or a unit in place of the origin: points
        with a ``station`` or a ``unit`` column, or a dict of ``(lat, lon)``.
    where
        The rows to keep, as in ``{"Priority": [3, "E"]}``; or a function from the frame to True and False.
    units
        Where units live: a table of ``unit`` and ``station``, or a dict. If their names tell, a
        pattern will do: by ``"E{station},T{station}"``, E32 and T32 live at station 32.
    columns
        Your own headers, as in ``{"departure": "Ausgerückt", "arrival": "Eingetroffen"}``. None for a header
        says that no column plays that role.
    unit
        Of a duration: ``"s"``, ``"min"`` or ``"mm:ss"``. By default the header's, else seconds.
    crs
        Of projected coordinates, such as ``"EPSG:2227"``.
    timezone
        The local clock, as in ``"America/Los_Angeles"``: for Unix or UTC times, and clock changes.
    dayfirst, encoding, decimal, sheet
        For a file that leaves them open.

    Examples
    --------
    >>> import vrsp_geo as vg
    >>> _ = vg.datasets.copy_samples()
    >>> len(vg.read_responses("log.csv", stations="stations.csv").runs)
    600
    """
    named, zone = named_roles(columns, ROLES), time_zone(timezone)
    whole = read_table(
        source, partial(is_log_header, named=named), encoding=encoding, decimal=decimal, sheet=sheet
    )
    homes = None if stations is None or _has_origins(whole, named) else read_stations(stations, crs)
    found = choose_log_columns(whole, named, unit, homes and homes.keys).settle()
    if not (chosen := chosen_rows(whole, where)).any():
        raise nothing_chosen(whole, where)
    table, notes = whole.rows(chosen), list(whole.notes)
    runs = read_origins(table, found, homes, units, crs, notes).set_axis(table.frame.index.rename("row"))
    runs["dest_lon"], runs["dest_lat"] = places = row_coordinates(table, found, crs, "dest_")
    if dayfirst is None:
        dayfirst = _date_order(whole, found, places, notes)
    timing = read_run_times(table, found, unit, dayfirst, zone, notes)
    runs, incidents = _with_incidents(table, found, runs, timing, zone)
    busy = read_busy_shares(whole, chosen, found, runs, dayfirst, zone)
    incidents = incidents._replace(source=source_name(source), busy=busy, notes=tuple(map(str, notes)))
    if timing.unit is not None:
        notes += warn_of_absurd_speeds(
            _beeline(runs), timing.travel_time, timing.unit, table.name, each=False
        )

    dropped, keep = {"not chosen": int((~chosen).sum())}, np.ones(len(runs), bool)
    for reason, wrong in _faults(runs, timing, _cancelled(table, found)).items():
        dropped[reason], keep = int((keep & wrong).sum()), keep & ~wrong
    dropped = {reason: count for reason, count in dropped.items() if count}
    if not keep.any():
        raise InputError(f"{table.name} has no usable run. Rows left out: {tally(dropped)}.")
    if 2 * keep.sum() < len(keep):
        problem = f"Only {keep.sum():,} of the {len(keep):,} runs of {table.name} can be used."
        warn(f"{problem} Rows left out: {tally(dropped)}. {SEE_INSPECT}")
    runs = runs[keep].infer_objects()
    return Responses(source_name(source), dropped, timing.includes_turnout, tuple(notes), runs, incidents)


def read_incidents(source: TableSource, crs: CrsLike | None) -> IncidentLog | None:
    """Return the incidents of a table that is given as demand, if it is a log. It needn't tell origins."""
    table, notes = read_table(source, partial(is_log_header, named={})), list[str]()
    if not (columns := choose_log_columns(table, {}, None, None, needs_origins=False)).is_complete:
        return None
    found = columns.settle()
    lon, lat = row_coordinates(table, found, crs, "dest_")
    dayfirst = _date_order(table, found, (lon, lat), notes)
    timing = read_run_times(table, found, None, dayfirst, None, notes)
    runs = pd.DataFrame({"origin_lat": np.nan, "origin_lon": np.nan}, table.frame.index.rename("row"))
    if _has_origins(table, {}):
        runs = read_origins(table, found, None, None, crs, notes).set_axis(runs.index)
    else:
        runs = runs.assign(
            **{role: table.labels(found[role]) for role in ("station", "unit") if role in found}
        )
    runs, incidents = _with_incidents(table, found, runs.assign(dest_lon=lon, dest_lat=lat), timing, None)
    busy = read_busy_shares(table, np.ones(len(runs), bool), found, runs, dayfirst, None)
    return incidents._replace(source=source_name(source), busy=busy, notes=tuple(map(str, notes)))


def seems_a_log(source: TableSource) -> bool:
    """Tell by its headers whether a table could be a log."""
    try:
        with warnings.catch_warnings(action="ignore"):
            first = source.head(5) if isinstance(source, pd.DataFrame) else source
            headers = next(read_chunks(first, partial(is_log_header, named={}))).frame.columns
    except InputError:
        return False
    roles = find_roles(headers, ROLES).keys()
    return "arrival" in roles or ("travel_time" in roles and not roles.isdisjoint({"departure", "incident"}))


def _with_incidents(
    table: Table,
    found: Mapping[str, Hashable],
    ends: pd.DataFrame,
    timing: RunTimes,
    zone: tzinfo | None,
) -> tuple[pd.DataFrame, IncidentLog]:
    """Return all the runs in the plain layout, and their incidents."""
    runs = ends.assign(departure=timing.departure, travel_time=timing.travel_time)
    if timing.turnout is not None:
        runs["turnout"] = np.where(timing.turnout >= 0, timing.turnout, np.nan)
    if timing.includes_turnout:
        runs["includes_turnout"] = True
    runs = runs[[*_PLAIN, *(column for column in runs if column not in _PLAIN)]]
    incident, clock, note = number_incidents(table, found, runs, timing, zone)
    if "incident" in found:
        runs["incident"] = table.labels(found["incident"])
    start = TimedFrom.ALARM if timing.includes_turnout else TimedFrom.DEPARTURE
    arrivals = first_arrivals(runs, incident, clock, _cancelled(table, found))
    return runs, IncidentLog(table.name, arrivals, start, None, note)


def as_responses(responses: Responses | TableSource, options: dict[str, Any]) -> Responses:
    """Return `Responses` as they are, or read a log."""
    if not isinstance(responses, Responses):
        return read_responses(responses, **options)
    refuse_options(options, "a log", "read_responses")
    return responses


def _has_origins(table: Table, named: NamedColumns) -> bool:
    return {"origin_lat", "origin_lon"} <= find_roles(table.frame.columns, ROLES, named).keys()


def _date_order(
    table: Table, found: Mapping[str, Hashable], places: tuple[Floats, Floats], notes: list[str]
) -> bool | None:
    order = DateOrder()
    order.see(table, [found[role] for role in MOMENTS if role in found])
    if not order.is_open:
        return order.proven
    return order.guess(notes, by_custom=writes_day_first(*places))


def _repeated(runs: pd.DataFrame) -> Flags:
    """Flag the runs that are listed again, as a row for each patient or report does."""
    if "unit" not in runs or not has_time_of_day(pd.DatetimeIndex(runs["departure"])):
        return np.zeros(len(runs), bool)  # Two units may well have the same times.
    same = ["unit", "departure", "travel_time", "dest_lat", "dest_lon"]
    return np.asarray(runs.duplicated(same) & runs[same].notna().all(axis=1))


def _beeline(runs: pd.DataFrame) -> Floats:
    return great_circle(*runs[["origin_lon", "origin_lat", "dest_lon", "dest_lat"]].to_numpy(float).T)


def _cancelled(table: Table, found: Mapping[str, Hashable]) -> Flags:
    if "status" not in found:
        return np.zeros(len(table.frame), bool)
    text = table.cells(found["status"]).astype("str").str.strip().str.lower()
    is_flag = "cancel" in str(found["status"]).lower()
    return np.asarray(
        text.isin(("true", "yes", "y", "1", "1.0")) if is_flag else text.str.contains("cancel"), bool
    )


def _faults(runs: pd.DataFrame, timing: RunTimes, cancelled: Flags) -> dict[str, Flags]:
    """Flag the rows to leave out. Each counts under its first reason."""
    seconds = timing.travel_time
    return {
        "cancelled or never arrived": cancelled | (np.isnan(seconds) & ~timing.lacks_start),
        "no departure time": timing.lacks_start,
        "zero time": seconds == 0,
        "negative time": seconds < 0,
        "origin unknown": ~is_located(runs["origin_lon"], runs["origin_lat"]),
        "incident not located": ~is_located(runs["dest_lon"], runs["dest_lat"]),
        "impossibly fast": 3.6 * _beeline(runs) > FASTEST * seconds,
        "impossibly slow": seconds > _LONGEST,
        "repeated": _repeated(runs),
    }
