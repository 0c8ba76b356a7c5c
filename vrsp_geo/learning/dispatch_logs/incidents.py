"""The incidents of a log: which of its runs went to one call, and which of those arrived first."""

from __future__ import annotations

from collections.abc import Hashable, Mapping
from datetime import tzinfo
from typing import NamedTuple

import numpy as np
import pandas as pd

from vrsp_geo.basics.arrays import Flags, Floats, Ints, Objects
from vrsp_geo.learning.dispatch_logs.run_times import RunTimes
from vrsp_geo.streets.geometry import is_located
from vrsp_geo.tables.table import Table
from vrsp_geo.tables.values.datetimes import DAY, epoch_seconds, has_time_of_day
from vrsp_geo.tables.values.header_roles import has_word
from vrsp_geo.times.layers.evidence import TimedFrom

_SAME_CALL = 600.0  # seconds within which units that leave for one spot are taken to go to one incident
_MOST_SQUARES = 10  # of about a kilometre, in which one number occurs, even if it is used again each year


class IncidentLog(NamedTuple):
    """What a study needs of a log."""

    source: str
    table: pd.DataFrame  # as `Responses.incidents`
    timed_from: TimedFrom
    busy: pd.Series | None
    note: str  # on how incidents were told apart
    notes: tuple[str, ...] = ()  # on how the log was read


def number_incidents(
    table: Table, found: Mapping[str, Hashable], runs: pd.DataFrame, timing: RunTimes, zone: tzinfo | None
) -> tuple[Ints, Floats, str]:
    """Return each run's incident, when it began on the local clock, and how incidents were told apart."""
    clocks = {role: epoch_seconds(one.in_zone(zone).clock(zone)) for role, one in timing.moments.items()}
    in_order = [
        clocks[role] for role in ("departure", "dispatch", "timestamp", "arrival", "date") if role in clocks
    ]
    clock = pd.DataFrame(dict(enumerate(in_order)), range(len(runs))).bfill(axis=1).get(0)
    seconds = np.full(len(runs), np.nan) if clock is None else clock.to_numpy(float)
    spot = runs[["dest_lat", "dest_lon"]].reset_index(drop=True)
    has_clock = has_time_of_day(pd.to_datetime(seconds, unit="s"))
    by_spot = _in_bursts(spot, seconds if has_clock else np.nan * seconds, _SAME_CALL, joins_blanks=False)
    if "incident" in found:  # Some services begin their numbers anew each year.
        keys = _without_placeholders(table.labels(found["incident"]), spot)
        words = f"share their {found['incident']!r}"
        numbers = _in_bursts(keys, seconds, DAY / 2, joins_blanks=True)
    elif "timestamp" in clocks and has_word(found["timestamp"], "call|received") and has_clock:
        keys = spot.assign(call=clocks["timestamp"])
        words = f"share their {found['timestamp']!r} and their place"
        numbers = _in_bursts(keys, np.zeros(len(runs)), 0, joins_blanks=True)
    elif has_clock:
        return by_spot, seconds, "Runs that leave for one spot within 10 minutes count as one incident."
    else:
        note = "The log has neither incident numbers nor times of day, so each run is an incident."
        return by_spot, seconds, note
    numbers = pd.factorize(np.where(keys.iloc[:, -1].isna(), -1 - by_spot, numbers))[0]
    return numbers, seconds, f"Runs that {words} count as one incident."


def _without_placeholders(ids: Objects, spot: pd.DataFrame) -> pd.DataFrame:
    """Blank what only stands for a missing number: a zero, a dash, or whatever many distant calls share."""
    labels = pd.Series(ids)
    square = pd.Series(spot.round(2).groupby(list(spot), dropna=False).ngroup())
    is_placeholder = labels.astype("str").str.fullmatch(r"(?i)[\W0]*|n/?a|none|null|unknown")
    return labels.mask(
        is_placeholder | (square.groupby(labels).transform("nunique") > _MOST_SQUARES)
    ).to_frame()


def _in_bursts(keys: pd.DataFrame, seconds: Floats, gap: float, *, joins_blanks: bool) -> Ints:
    """Number the rows that share their keys, and follow each other within a gap."""
    key = keys.groupby(list(keys), dropna=False, sort=False).ngroup().to_numpy()
    order = np.lexsort((seconds, key))
    apart = np.diff(seconds[order])
    is_later = (
        apart > gap if joins_blanks else ~(apart <= gap) | keys.isna().any(axis=1).to_numpy()[order[1:]]
    )
    numbers = np.empty(len(key), np.int64)
    numbers[order] = np.cumsum(np.append(True, (np.diff(key[order]) != 0) | is_later))
    return np.asarray(pd.factorize(numbers)[0])


def first_arrivals(runs: pd.DataFrame, incident: Ints, clock: Floats, cancelled: Flags) -> pd.DataFrame:
    """Return each incident's first run to arrive, among those with a time; or else any run, without one."""
    seconds = runs["travel_time"].where((runs["travel_time"] > 0) & ~cancelled).to_numpy()
    order = np.lexsort((clock, np.nan_to_num(clock) + seconds, incident))
    first = np.sort(order[np.unique(incident[order], return_index=True)[1]])
    located = pd.Series(is_located(runs["dest_lon"], runs["dest_lat"]), runs.index)
    spots = runs[["dest_lat", "dest_lon"]].where(located, axis=0)
    spots = spots.fillna(spots.groupby(incident).transform("first"))
    table = runs.assign(
        **spots, travel_time=seconds, departure=pd.to_datetime(clock, unit="s").round("ms")
    ).assign(runs=np.bincount(incident)[incident])
    return table.iloc[first].infer_objects()
