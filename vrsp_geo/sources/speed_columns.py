"""A table's column of speed limits, and its unit."""

from __future__ import annotations

from collections.abc import Hashable

import numpy as np
import pandas as pd

from vrsp_geo.basics.arrays import Floats
from vrsp_geo.basics.errors import InputError, warn
from vrsp_geo.basics.option_hints import Hint, suggest
from vrsp_geo.sources.osm.rules.speed_limits import KMH_IN, parse_speed
from vrsp_geo.tables.table import Table
from vrsp_geo.tables.values.cells import plain_name, split_header
from vrsp_geo.tables.values.header_roles import has_word

_MOST_MPH = 85


def speed_limits_in(
    table: Table, column: Hashable, unit: str | None, notes: list[str], *, in_miles: bool | None
) -> Floats:
    """Return each row's limit in km/h. `in_miles` is the custom where the streets lie, if that is known."""
    texts = pd.Series(table.texts(column), dtype="str").str.replace(",", ".")
    bare = pd.to_numeric(texts, errors="coerce").to_numpy(float)
    unit_in_name = next((word for word in KMH_IN if word and has_word(column, word)), None)
    unit = unit or split_header(column).unit or unit_in_name
    if unit is None and (given := bare[(bare > 0) & (bare < np.inf)]).size:
        unit = _assumed_unit(table, column, given, notes, in_miles)
    if unit is not None and unit not in KMH_IN:
        raise InputError(f"speed_unit must be 'kph' or 'mph', not {unit!r}.")
    with_own_unit = texts.map(parse_speed, na_action="ignore").to_numpy(float)
    speeds = np.where(np.isnan(bare), with_own_unit, bare * KMH_IN[unit or ""])
    return np.where((speeds >= 1) & (speeds <= 250), speeds, np.nan)


def looks_like_limits(values: Floats) -> bool:
    """Tell whether numbers are a few round ones, as on road signs."""
    given = values[values > 0]
    return bool(
        len(given) and given.max() <= 140 and np.median(given) >= 15 and (given % 5 == 0).mean() > 0.95
    )


def _assumed_unit(
    table: Table, column: Hashable, speeds: Floats, notes: list[str], in_miles: bool | None
) -> str:
    could_be_mph = np.quantile(speeds, 0.98, method="lower") <= _MOST_MPH and (speeds % 5 == 0).mean() > 0.9
    if plain_name(column) == "maxspeed" and not (in_miles and could_be_mph):
        return "kph"  # OSM's own rule, wherever it is
    many_fives = (speeds % 10 == 5).mean() > 0.3  # Limits in km/h are nearly all tens.
    unit = "mph" if could_be_mph and (in_miles or many_fives) else "kph"
    guess = f"The speeds under {column!r} name no unit, and were read as {unit}."
    notes.append(suggest(f"{guess} Confirm or change that with ", "speed_unit", unit))
    warn(Hint(f"{table.name}: ", notes[-1]))
    return unit
