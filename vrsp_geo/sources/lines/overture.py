"""Overture Maps' segments, whose rules are lists of records, as a layer with plain columns."""

from __future__ import annotations

import json
import re
from collections.abc import Iterator
from dataclasses import replace
from itertools import pairwise
from typing import Any

import numpy as np
import pandas as pd
import shapely
from shapely.ops import substring

from vrsp_geo.basics.errors import InputError
from vrsp_geo.sources.oneway_codes import OPEN
from vrsp_geo.sources.osm.rules.access_rules import MAIN_ROADS
from vrsp_geo.streets.geometry import LocalPlane
from vrsp_geo.tables.table import Table
from vrsp_geo.tables.values.coordinates import column_shapes, shape_column

Rule = dict[str, Any]

_RULE_COLUMNS = ("access_restrictions", "speed_limits", "road_flags", "level_rules")
_CAR_MODES = {"vehicle", "motor_vehicle", "car"}
_ONEWAY = {is_open: direction for direction, is_open in OPEN.items()}


def is_overture(table: Table) -> bool:
    """Tell whether a layer has the columns of Overture's transportation theme."""
    columns = [table.any_cells(name) for name in (*_RULE_COLUMNS, "connectors") if name in table.frame]
    has_records = any(re.match(r"\s*\[\s*\{", str(cell)) for own in columns for cell in own.dropna().head(1))
    return "class" in table.frame and (
        has_records or ("subtype" in table.frame and "access_restrictions" in table.frame)
    )


def with_plain_columns(table: Table, profile: str) -> Table:
    """Return a row for each part of a segment along which its rules stay the same."""
    import geopandas as gpd

    modes = _CAR_MODES | ({"emergency", "bus"} if profile == "emergency" else set())
    wanted = table.frame.reindex(columns=["class", "subtype", "subclass", "names", *_RULE_COLUMNS])
    rows, numbers = [], []
    lines = column_shapes(table, shape_column(table), None)
    for number, segment, line in zip(
        wanted.index, pd.DataFrame(wanted).to_dict("records"), lines, strict=True
    ):
        try:
            parts = list(_parts(segment, line, modes))
        except (AttributeError, KeyError, TypeError, ValueError) as error:
            raise InputError(
                f"{table.name}, row {number}: its rules aren't in Overture's form ({error}). Converting a "
                "file can turn them into plain text: read the original GeoParquet or GeoJSON."
            ) from error
        rows += parts
        numbers += [number] * len(parts)
    note = "These are Overture's segments. Turn bans, and rules by hour or size, are not applied."
    return replace(table, frame=gpd.GeoDataFrame(rows, index=numbers, crs=4326), notes=(*table.notes, note))


def _nested(cell: object) -> object:
    """Return a cell's records, which a GeoPackage keeps as JSON text."""
    return json.loads(cell) if isinstance(cell, str) and cell.strip() else cell


def _items(cell: object) -> list[Any]:
    return list(items) if isinstance(items := _nested(cell), list | np.ndarray) else []


def _parts(segment: Rule, line: shapely.Geometry | None, modes: set[str]) -> Iterator[dict[str, object]]:
    rules = {name: _items(segment[name]) for name in _RULE_COLUMNS}
    cuts = {0.0, 1.0}
    if isinstance(line, shapely.LineString) and line.length:
        cuts.update(at for listed in rules.values() for rule in listed for at in _items(rule.get("between")))
    road = segment["class"] if segment["subtype"] not in ("rail", "water") else "railway"
    names = _nested(segment["names"])
    for start, stop in pairwise(sorted(cuts)):
        here = {
            name: [rule for rule in listed if _covers(rule, (start + stop) / 2)]
            for name, listed in rules.items()
        }
        access = [_access(here["access_restrictions"], heading, modes) for heading in ("forward", "backward")]
        limits = [
            rule["max_speed"]
            for rule in here["speed_limits"]
            if rule.get("max_speed") and _is_for_all(rule, modes)
        ]
        flags = {flag for rule in here["road_flags"] for flag in _items(rule.get("values"))}
        is_ramp = road in MAIN_ROADS and (segment["subclass"] == "link" or "is_link" in flags)
        is_closed = bool(flags & {"is_under_construction", "is_abandoned"})
        yield {
            "class": "closed" if is_closed else f"{road}_link" if is_ramp else road,
            "name": names.get("primary") if isinstance(names, dict) else None,
            "oneway": _ONEWAY[access[0] != "no", access[1] != "no"],
            "motor_vehicle": next((sign for sign in ("yes", "destination") if sign in access), None),
            "maxspeed": f"{limits[-1]['value']:g} {limits[-1]['unit']}" if limits else None,
            "bridge": "is_bridge" in flags,
            "tunnel": "is_tunnel" in flags,
            "layer": here["level_rules"][-1]["value"] if here["level_rules"] else 0,
            "geometry": line if len(cuts) == 2 else _part_of(line, start, stop),
        }


def _covers(rule: Rule, fraction: float) -> bool:
    start, stop = _items(rule.get("between")) or (0, 1)
    return bool(start <= fraction <= stop)


def _conditions(rule: Rule) -> Rule:
    return {
        name: value for name, value in (rule.get("when") or {}).items() if value is not None and len(value)
    }


def _is_for_all(rule: Rule, modes: set[str], *apart_from: str) -> bool:
    """Tell whether a rule binds our vehicles, at all hours and whatever their errand."""
    when = _conditions(rule)
    return when.keys() <= {"heading", "mode", *apart_from} and not modes.isdisjoint(when.get("mode", modes))


def _access(rules: list[Rule], heading: str, modes: set[str]) -> str | None:
    """Return OSM's word for who may drive one way: "no", "destination" or "yes"; None leaves it to the class.

    Rules go from the general to the particular, so each that applies overrides those before it.
    """
    access = None
    for rule in rules:
        when = _conditions(rule)
        if when.get("heading", heading) != heading or not _is_for_all(rule, modes, "using", "recognized"):
            continue
        is_for_some = not when.keys().isdisjoint(("using", "recognized"))
        if rule["access_type"] == "denied":
            # A ban on buses alone doesn't bind an engine, though their lanes are open to it.
            binds = not is_for_some and not (modes - {"bus"}).isdisjoint(when.get("mode", modes))
            access = "no" if binds else access
        elif access == "no" and "heading" not in when and _is_one_way(rules, heading):
            continue  # Leave to enter a street is none to drive against its traffic.
        elif is_for_some:
            access = "yes" if access == "yes" else "destination"
        else:
            access = "yes" if "mode" in when else None
    return access


def _is_one_way(rules: list[Rule], against: str) -> bool:
    return any(
        rule["access_type"] == "denied" and _conditions(rule).get("heading") == against for rule in rules
    )


def _part_of(line: shapely.LineString, start: float, stop: float) -> shapely.Geometry:
    plane = LocalPlane.around(*line.coords[0][:2])
    return plane.restore(substring(plane.flatten(line), start, stop, normalized=True))
