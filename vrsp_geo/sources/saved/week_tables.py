"""The week, a live correction and stated delays, as a saved network holds them.

What belongs to an edge is a column of its layer, so that its rows may be sorted. The rest is named arrays.
"""

from __future__ import annotations

import io
import zlib
from collections.abc import Mapping
from dataclasses import asdict, replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from vrsp_geo.basics.arrays import Objects
from vrsp_geo.times.layers.edge_times import EdgeTimes, LiveCorrection, StatedDelays
from vrsp_geo.times.layers.live_correction import LiveRecord
from vrsp_geo.times.layers.week import SLOTS, RunHours, Week, WeekProfiles

_STATED = ("stated_time", "stated_var", "stated_wait", "stated_wait_var")
_LIVE = ("live_factor", "live_var_factor")
_OF_THE_WEEK = ("trip_seconds", "trip_spread", "calibration")


class HourlyParts(NamedTuple):
    """What a file needs beyond a network's plain figures."""

    columns: dict[str, Objects]
    arrays: dict[str, bytes]
    facts: dict[str, object]


def hourly_parts(times: EdgeTimes) -> HourlyParts:
    """Return what there is to save of the week, the live correction and the stated delays."""
    columns: dict[str, Objects] = {}
    arrays: dict[str, Objects | None] = {}
    facts: dict[str, object] = {"week": None, "live": times.live and asdict(times.live.record)}
    if times.stated is not None:
        columns |= zip(_STATED, times.stated.by_edge(len(times.mean)), strict=True)
    if times.live is not None:
        columns |= zip(_LIVE, times.live.factors, strict=True)
    if (week := times.week) is not None:
        sources = {f"measured_{at}": one for at, one in enumerate(week.measured, 1)}
        sources |= {"model": week.modelled} if week.modelled else {}
        for source, profiles in sources.items():
            columns[f"week_{source}"] = profiles.row
            arrays |= {
                f"{source}/{name}": table for name, table in profiles._asdict().items() if name != "row"
            }
        arrays |= {name: getattr(week, name) for name in _OF_THE_WEEK}
        arrays |= {
            f"runs/{name}": table
            for name, table in (week.run_hours._asdict() if week.run_hours else {}).items()
        }
        facts["week"] = {"sources": list(sources), "level": week.level, "zone": week.zone}
    return HourlyParts(
        columns, {name: _packed(one) for name, one in arrays.items() if one is not None}, facts
    )


def with_hourly_parts(
    times: EdgeTimes, edges: pd.DataFrame, packed: Mapping[str, bytes], facts: Mapping[str, Any]
) -> EdgeTimes:
    """Return the times with what `hourly_parts` saved. What doesn't fit together is a `ValueError`."""
    if _STATED[0] in edges:
        times = replace(times, stated=StatedDelays.of(edges[list(_STATED)].fillna(0).to_numpy(float).T))
    if facts.get("live"):
        if not ((factors := edges[list(_LIVE)].to_numpy(float).T) > 0).all():
            raise ValueError("a live factor is blank or not positive")
        times = replace(times, live=LiveCorrection(LiveRecord(**facts["live"]), factors))
    if not (week := facts.get("week")):
        return times
    arrays = {
        name: np.load(io.BytesIO(zlib.decompress(data)), allow_pickle=False) for name, data in packed.items()
    }
    sources = {source: _profiles(edges[f"week_{source}"], source, arrays) for source in week["sources"]}
    modelled = sources.pop("model", None)
    run_hours = RunHours(arrays["runs/hour"], arrays["runs/alike_days"]) if "runs/hour" in arrays else None
    curves = arrays["trip_seconds"], arrays["trip_spread"], arrays.get("calibration")
    return replace(
        times,
        week=Week(modelled, tuple(sources.values()), float(week["level"]), *curves, week["zone"], run_hours),
    )


def _packed(array: Objects) -> bytes:
    np.save(stream := io.BytesIO(), array, allow_pickle=False)
    return zlib.compress(stream.getbuffer(), 1)


def _profiles(row: pd.Series, source: str, arrays: Mapping[str, Objects]) -> WeekProfiles:
    profiles = WeekProfiles(
        row.to_numpy(np.int32), *(arrays[f"{source}/{name}"] for name in WeekProfiles._fields[1:])
    )
    fits = profiles.mean.shape == profiles.variance.shape == (len(profiles.runs), profiles.curves.shape[1])
    if not (fits and len(profiles.curves) == SLOTS and row.between(-1, len(profiles.runs) - 1).all()):
        raise ValueError("its week doesn't fit its edges")
    return profiles
