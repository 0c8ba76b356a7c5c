"""The layers of a network's times, as columns by edge, named arrays and facts.

A file shows the resolved figures, for people to read and to edit, and holds the layers beside them. What
belongs to an edge is a column, so that rows may be sorted.
"""

from __future__ import annotations

import base64
import io
import json
import zlib
from collections.abc import Mapping
from dataclasses import asdict, replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from vrsp_geo.basics.arrays import Ints, Objects
from vrsp_geo.streets.streets import Streets
from vrsp_geo.times.delays.delay import Delay, added_by
from vrsp_geo.times.delays.durations import Lasting
from vrsp_geo.times.layers.edge_times import EdgeTimes, Figures, SquaredErrors
from vrsp_geo.times.layers.live_correction import Live
from vrsp_geo.times.layers.resolving import resolve
from vrsp_geo.times.layers.time_layers import TimeLayers
from vrsp_geo.times.layers.week import SLOTS, RunHours, Week, WeekProfiles
from vrsp_geo.times.moments import Moment
from vrsp_geo.times.stored.mixed_figures import separated
from vrsp_geo.times.stored.trip_records import with_trip_records

_ROUNDING = 0.005  # A figure that differs by less was only written with fewer decimals.
_USUAL = ("usual_time", "usual_var", "usual_wait", "usual_wait_var")
_USUAL_ERRORS = ("usual_time_squared_error", "usual_var_squared_error")
_LIVE = ("live_factor", "live_var_factor")
_SIGHTED = ("live_time", "live_var")
_OF_LIVE_TIMES = ("seen", "half_life", "evidence", "lag", "zone")
_OF_THE_WEEK = ("trip_seconds", "trip_spread", "calibration")


class LayerTables(NamedTuple):
    """What a file needs beyond the resolved figures and their evidence."""

    columns: dict[str, Objects]
    arrays: dict[str, bytes]
    facts: dict[str, object]


def layer_tables(layers: TimeLayers) -> LayerTables:
    """Return what there is to save of the layers."""
    usual, week, live, delays = layers.usual, layers.week, layers.live, layers.delays
    columns: dict[str, Objects] = {}
    arrays: dict[str, Objects | None] = {}
    facts: dict[str, object] = {
        "layered": True,
        "period": usual.period,
        "traces": list(map(asdict, usual.traces)),
        "trip": layers.trip and asdict(layers.trip),
        "calibration": layers.calibration and asdict(layers.calibration),
        "scale": layers.scale,
        "week": None,
        "live": live and {name: getattr(live, name) for name in _OF_LIVE_TIMES},
        "delays": list(map(_facts_of, delays)),
        "moment": layers.moment,
    }
    if layers.scale != 1 or delays or layers.moment:
        columns |= zip((*_USUAL, *_USUAL_ERRORS), (*usual.columns, *(usual.errors or ())), strict=False)
    if live is not None:
        sighted = np.full(live.factors.shape, np.nan)
        sighted[:, live.edge] = live.sighted
        columns |= zip((*_LIVE, *_SIGHTED), (*live.factors, *sighted), strict=True)
    if delays:
        columns["delay_key"] = np.full(len(usual.mean), -1, np.int32)
    for number, delay in enumerate(delays):
        columns["delay_key"][delay.edge] = delay.edge
        arrays[f"delay_{number}"] = np.array([delay.edge, delay.along, delay.at_end])
        arrays[f"delay_{number}/durations"] = np.array(delay.lasting[:2])
    if week is not None:
        sources = {f"measured_{at}": one for at, one in enumerate(week.measured, 1)}
        sources |= {"model": week.modelled} if week.modelled else {}
        for source, profiles in sources.items():
            columns[f"week_{source}"] = profiles.row
            arrays |= {f"{source}/{name}": getattr(profiles, name) for name in WeekProfiles._fields[1:]}
        arrays |= {name: getattr(week, name) for name in _OF_THE_WEEK}
        arrays |= zip(("runs/hour", "runs/alike_days"), week.run_hours or (), strict=False)
        facts["week"] = {"sources": list(sources), "level": week.level, "zone": week.zone}
    packed = {name: _packed(one) for name, one in arrays.items() if one is not None}
    return LayerTables(columns, packed, facts)


def _facts_of(delay: Delay) -> dict[str, object]:
    lasting = {"duration": delay.lasting.mean, "duration_var": delay.lasting.variance}
    return {"where": delay.where, "chance": delay.chance, **lasting, "lines": delay.lines}


def read_layers(
    streets: Streets,
    shown: EdgeTimes,
    edges: pd.DataFrame,
    packed: Mapping[str, bytes],
    facts: Mapping[str, Any],
) -> TimeLayers:
    """Return the layers behind the figures that a file shows. What doesn't fit together is a `ValueError`."""
    arrays, edges = {name: _unpacked(data) for name, data in packed.items()}, edges.reset_index(drop=True)
    layers = with_trip_records(shown, facts)
    layers = replace(layers, week=_week(edges, arrays, facts["week"]) if facts.get("week") else None)
    factors = edges[list(_LIVE)].to_numpy(float).T if facts.get("live") else np.ones((2, 1))
    if not (factors >= 0 if facts.get("layered") else factors > 0).all():
        raise ValueError("a live factor is blank or not positive")
    if not facts.get("layered"):
        return separated(streets, layers, factors, edges, facts)
    if live := facts["live"]:
        sighted, live = edges[list(_SIGHTED)].dropna(), live | {"seen": Moment(*live["seen"])}
        layers = replace(layers, live=Live(factors, np.array(sighted.index), sighted.to_numpy().T, **live))
    if _USUAL[0] not in edges:
        return layers
    squares = edges.filter(_USUAL_ERRORS).to_numpy(float).T
    errors = SquaredErrors(*squares) if len(squares) else None
    usual = replace(layers.usual, errors=errors).with_columns(edges[name].to_numpy(float) for name in _USUAL)
    if any((column < 0).any() or np.isinf(column).any() for column in usual.columns):
        raise ValueError("a usual time or variance is negative or infinite")
    delays = (_delay(one, at, arrays, edges["delay_key"]) for at, one in enumerate(facts["delays"]))
    return _with_edits(replace(layers, usual=usual, delays=tuple(delays)), shown)


def _with_edits(layers: TimeLayers, shown: Figures) -> TimeLayers:
    """Return layers that give the figures which a file shows, where somebody has edited those.

    An edit goes to the usual figure, beneath any delay. But a mean that is set for a moment says nothing of
    other hours, and a figure below its delay's leaves no room for that. Those are taken at their word.
    """
    saved, added = resolve(layers), added_by(layers.delays, len(shown.mean))
    if all(np.array_equal(*pair, equal_nan=True) for pair in zip(shown.columns, saved.columns, strict=True)):
        return layers
    wanted, beneath = np.array(shown.columns) - added, np.array(saved.columns) - added
    edited = ~np.isclose(wanted, beneath, 0, _ROUNDING, equal_nan=True)
    has_no_room = (edited & ~((wanted >= 0) & (beneath > 0))).any(axis=0)
    growth = np.divide(wanted, beneath, out=np.ones(wanted.shape), where=edited & (beneath > 0))
    live = layers.live and replace(layers.live, sighted=layers.live.sighted * growth[:2, layers.live.edge])
    layers = replace(layers, usual=layers.usual.with_columns(growth * layers.usual.columns), live=live)
    return layers.taking_at_their_word(shown, has_no_room | (edited[0] & bool(layers.moment)))


def layers_to_text(layers: TimeLayers) -> str:
    """Return the layers as one piece of JSON, which a graph can carry through GraphML."""
    columns, arrays, facts = layer_tables(layers)
    parts = {"columns": {name: _packed(column) for name, column in columns.items()}, "arrays": arrays}
    return json.dumps(facts | parts, default=lambda data: base64.b64encode(data).decode())


def first_edge_number(text: str) -> int:
    """Return the number from which a graph with these layers counts its edges, so that no two clash."""
    return (zlib.crc32(text.encode()) % 2**20) << 32


def layers_from_json(streets: Streets, shown: EdgeTimes, rows: Ints, facts: Mapping[str, Any]) -> TimeLayers:
    """Return the layers of a graph's edges, given each one's row in them, which needn't exist."""
    columns, arrays = (
        {name: base64.b64decode(text) for name, text in facts.get(part, {}).items()}
        for part in ("columns", "arrays")
    )
    edges = pd.DataFrame({name: _unpacked(data) for name, data in columns.items()}).reindex(rows)
    plain = {name: -1 for name in edges if name.startswith(("week_", "delay_"))} | dict.fromkeys(_LIVE, 1)
    return read_layers(streets, shown, edges.fillna(plain), arrays, facts)


def _packed(array: Objects) -> bytes:
    np.save(stream := io.BytesIO(), array, allow_pickle=False)
    return zlib.compress(stream.getbuffer(), 1)


def _unpacked(data: bytes) -> Objects:
    return np.asarray(np.load(io.BytesIO(zlib.decompress(data)), allow_pickle=False))


def _delay(facts: Mapping[str, Any], number: int, arrays: Mapping[str, Objects], key: pd.Series) -> Delay:
    shares, key = arrays[f"delay_{number}"], key[key >= 0]
    row = pd.Index(shares[0]).get_indexer(key.to_numpy(float))
    along, at_end = shares[1:, row[row >= 0]]
    seconds, weight = arrays[f"delay_{number}/durations"]
    lasting, edge = Lasting(seconds, weight, facts["duration"], facts["duration_var"]), key.index[row >= 0]
    return Delay(facts["where"], facts["chance"], lasting, facts["lines"], edge.to_numpy(), along, at_end)


def _week(edges: pd.DataFrame, arrays: Mapping[str, Objects], facts: Mapping[str, Any]) -> Week:
    sources = {source: _profiles(edges[f"week_{source}"], source, arrays) for source in facts["sources"]}
    modelled = sources.pop("model", None)
    run_hours = RunHours(arrays["runs/hour"], arrays["runs/alike_days"]) if "runs/hour" in arrays else None
    curves = arrays["trip_seconds"], arrays["trip_spread"], arrays.get("calibration")
    return Week(modelled, tuple(sources.values()), float(facts["level"]), *curves, facts["zone"], run_hours)


def _profiles(row: pd.Series, source: str, arrays: Mapping[str, Objects]) -> WeekProfiles:
    profiles = WeekProfiles(
        row.to_numpy(np.int32), *(arrays[f"{source}/{name}"] for name in WeekProfiles._fields[1:])
    )
    fits = profiles.mean.shape == profiles.variance.shape == (len(profiles.runs), profiles.curves.shape[1])
    if not (fits and len(profiles.curves) == SLOTS and row.between(-1, len(profiles.runs) - 1).all()):
        raise ValueError("its week doesn't fit its edges")
    return profiles
