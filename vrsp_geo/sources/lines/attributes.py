"""The values in the columns of a centre-line layer: directions, speeds, classes, names and levels."""

from __future__ import annotations

from collections.abc import Hashable, Mapping
from functools import lru_cache
from typing import NamedTuple

import numpy as np
import pandas as pd

from vrsp_geo.basics.arrays import Flags, Floats
from vrsp_geo.sources.gmns import allows_motor_vehicles
from vrsp_geo.sources.lines.road_classes import road_classes_in
from vrsp_geo.sources.oneway_codes import Codes, directions_in
from vrsp_geo.sources.osm.rules.access_rules import Access, Rules, way_access
from vrsp_geo.sources.osm.rules.vehicles import fits
from vrsp_geo.sources.speed_columns import speed_limits_in
from vrsp_geo.tables.row_filter import as_key
from vrsp_geo.tables.table import Table

_FALSE_WORDS = ("", "0", "f", "n", "none")


class LineAttributes(NamedTuple):
    """By line: the columns of its edges, its directions, and its ends' levels above ground, if given."""

    frame: pd.DataFrame
    forward: Flags
    backward: Flags
    end_levels: Floats | None


class ValueCodes(NamedTuple):
    """What a user says of a layer's values."""

    speed_unit: str | None
    directions: Codes | None
    classes: Codes | None
    in_miles: bool  # whether speed limits are usually in mph where the layer lies


def read_attributes(
    table: Table, found: Mapping[str, Hashable], codes: ValueCodes, rules: Rules, notes: list[str]
) -> LineAttributes:
    """Read the columns that were found, and note what is assumed of the others."""
    frame, drivable = pd.DataFrame(index=range(len(table.frame))), fits(table, found, rules.vehicle)
    drivable &= allows_motor_vehicles(table, found.get("uses"), rules.profile)
    forward, backward = drivable, drivable
    if "oneway" in found:
        forward, backward = directions_in(table, found["oneway"], codes.directions) & drivable
    else:
        notes.append("No one-way column was found, so every street is two-way.")
    if "name" in found:
        frame["name"] = table.texts(found["name"])
    if "name" in found and "name_suffix" in found:
        suffix = pd.Series(table.texts(found["name_suffix"]), dtype="str")
        frame["name"] = (frame["name"].astype("str") + " " + suffix).fillna(frame["name"])
    if "speed" in found:
        frame["maxspeed"] = speed_limits_in(
            table, found["speed"], codes.speed_unit, notes, in_miles=codes.in_miles
        )
    if "class" in found:
        frame["highway"] = road_classes_in(table, found["class"], codes.classes, notes)
        signs = table.texts(found["motor_vehicle"]) if "motor_vehicle" in found else [None] * len(frame)
        access = np.array(
            [_access(road, sign, rules) for road, sign in zip(frame["highway"], signs, strict=True)]
        )
        frame["local"] = access == Access.LOCAL
        forward, backward = np.array([forward, backward]) & (access != Access.NO)
    for role in ("bridge", "tunnel"):
        frame[role] = _is_true(table, found[role]) if role in found else False
    frame["layer"] = _levels(table, found.get("layer"))
    end_levels = None
    if "from_level" in found and "to_level" in found:
        end_levels = np.column_stack([_levels(table, found[role]) for role in ("from_level", "to_level")])
        end_levels -= pd.Series(end_levels.ravel()).mode()[0]  # The commonest level is the ground.
        frame["layer"] = np.sign(end_levels.sum(axis=1))
    frame["bridge"] |= ("bridge" not in found) & (frame["layer"] > 0)
    frame["tunnel"] |= ("tunnel" not in found) & (frame["layer"] < 0)
    return LineAttributes(frame.assign(oneway=forward != backward), forward, backward, end_levels)


@lru_cache(maxsize=1024)
def _access(road: str, sign: str | None, rules: Rules) -> Access:
    return way_access({"highway": road, "motor_vehicle": sign or ""}, "forward", rules)


def _is_true(table: Table, column: Hashable) -> list[bool]:
    return [as_key(text or "") not in _FALSE_WORDS for text in table.texts(column)]


def _levels(table: Table, column: Hashable | None) -> Floats:
    if column is None:
        return np.zeros(len(table.frame))
    # In a layer from a CAD drawing, 'layer' is a name.
    return np.asarray(
        pd.to_numeric(table.cells(column), errors="coerce").replace([np.inf, -np.inf], 0).fillna(0), float
    )
