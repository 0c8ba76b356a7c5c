"""The share of the time that each station is out on calls, from a log's dispatch and clear times."""

from __future__ import annotations

from collections.abc import Hashable, Mapping
from contextlib import suppress
from datetime import tzinfo

import numpy as np
import pandas as pd

from vrsp_geo.basics.arrays import Flags, Floats
from vrsp_geo.basics.errors import InputError, warn
from vrsp_geo.learning.dispatch_logs.run_times import MOMENTS, read_moments
from vrsp_geo.tables.table import Table
from vrsp_geo.tables.values.datetimes import DAY
from vrsp_geo.times.moments import FIRST_DATE

AS_LOGGED = "as_logged"
"""The key in a Series' ``attrs`` of each station's share, longitude and latitude, as a log gave them."""

_STAND_IN = 0.1  # A unit with under this share of the runs of its station's busiest only stands in.
_LONG_SILENCE = 20  # times the usual gap between calls, and half a day, tell of days that the log lacks
_SHORTEST_LOG = DAY / 2


def read_busy_shares(
    whole: Table,
    chosen: Flags,
    found: Mapping[str, Hashable],
    runs: pd.DataFrame,
    dayfirst: bool | None,
    zone: tzinfo | None,
) -> pd.Series | None:
    """Return by station the share of the time that it had no unit left. `runs` are the `chosen` rows."""
    if "clear" not in found:
        return None
    homed = runs.dropna(subset=["origin_lat", "origin_lon"])
    if (homed := runs if homed.empty and "station" in runs else homed).empty:
        return None
    spot = homed["origin_lat"].round(4).astype("str") + ", " + homed["origin_lon"].round(4).astype("str")
    homed = homed.assign(station=homed.get("station", spot)).dropna(subset="station")
    calls = None
    if "unit" in found:  # A unit is out on the calls that were not chosen too.
        homes = homed.value_counts(["unit", "station"]).reset_index().drop_duplicates("unit")
        unit = pd.Series(whole.labels(found["unit"]))
        station = unit.map(dict(zip(homes["unit"], homes["station"], strict=True)))
        with suppress(InputError):  # Those rows may have been left out for being unreadable.
            calls = _times_out(whole, found, dayfirst, zone).assign(unit=unit, station=station)
    if calls is None:
        try:
            calls = _times_out(whole.rows(chosen), found, dayfirst, zone).set_axis(runs.index)
        except InputError as error:
            warn(f"How busy the stations are can't be told. {error}")
            return None
        calls = calls.assign(unit=homed.get("unit", 0), station=homed["station"])
    calls = calls[calls["start"] >= FIRST_DATE]
    if calls["end"].isna().all() or (span := _span(calls)) < _SHORTEST_LOG:
        return None
    shares = {
        name: min(_seconds_all_out(own) / span, 1.0) for name, own in calls.groupby("station", sort=False)
    }
    stations = homed.groupby("station", sort=False)[["origin_lon", "origin_lat"]].median()
    stations = stations[stations.index.isin(list(shares))]
    if 2 * len(stations) > len(homed) > 20:
        return None  # The units roam: their origins are no stations.
    names = pd.Index(stations.index.tolist(), name="station")
    busy = pd.Series([shares[name] for name in stations.index], names, float, "busy")
    facts = np.column_stack((busy, stations.fillna(0)))
    busy.attrs[AS_LOGGED] = dict(zip(map(str, busy.index), facts.tolist(), strict=True))
    return busy


def _times_out(
    table: Table, found: Mapping[str, Hashable], dayfirst: bool | None, zone: tzinfo | None
) -> pd.DataFrame:
    """Return each run's ``start`` and ``end``. One that was never cleared takes the usual time."""
    moments = read_moments(table, found, (*MOMENTS, "clear"), dayfirst)
    seconds = pd.DataFrame({role: one.in_zone(zone).seconds for role, one in moments.items()})
    start = seconds.reindex(columns=["dispatch", "departure", "timestamp"]).bfill(axis=1)["dispatch"]
    duration = (seconds["clear"] - start).where(lambda out: out.between(0, DAY))
    return pd.DataFrame({"start": start, "end": start + duration.fillna(duration.median())})


def _span(calls: pd.DataFrame) -> float:
    """Return the seconds that a log covers."""
    gaps = np.diff(np.unique(calls["start"]))
    if not len(gaps):
        return 0.0
    is_silence = gaps > max(DAY / 2, _LONG_SILENCE * np.quantile(gaps, 0.75))
    return float(gaps[~is_silence].mean() * (len(gaps) + 1))


def _seconds_all_out(calls: pd.DataFrame) -> float:
    counts = calls["unit"].value_counts(dropna=False)
    is_regular = calls["unit"].isin(counts.index[counts >= _STAND_IN * counts.max()])
    spells = [_merged(own) for _, own in calls[is_regular].groupby("unit", dropna=False)]
    starts, ends = np.hstack(spells)
    order = np.argsort(moments := np.append(starts, ends), kind="stable")
    units_out = np.cumsum(np.repeat([1, -1], len(starts))[order])
    return float(np.diff(moments[order])[units_out[:-1] == len(spells)].sum())


def _merged(calls: pd.DataFrame) -> Floats:
    """Return the starts and the ends of a unit's times out, with those that overlap joined."""
    calls = calls.sort_values("start")
    start, end = calls["start"].to_numpy(), calls["end"].cummax().to_numpy()
    begins = np.append(True, start[1:] > end[:-1])
    return np.array([start[begins], end[np.roll(begins, -1)]])
