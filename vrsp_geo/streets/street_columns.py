"""The columns of a network's nodes, edges and places: their types as held, and as users get them."""

from __future__ import annotations

import numpy as np
import pandas as pd

from vrsp_geo.basics.arrays import Objects

_FEW_NUMBERS, _SMALL_INTEGERS = "few numbers", "small integers"
"""Kinds of column that are held in a byte or two a row, as categories or as narrow integers."""

NODE_COLUMNS: dict[str, tuple[str, object]] = {
    "x": ("float64", np.nan),
    "y": ("float64", np.nan),
    "highway": ("category", None),
    "blocked": ("bool", False),
}
EDGE_COLUMNS: dict[str, tuple[str, object]] = {
    "osmid": ("int64", 0),
    "name": ("category", None),
    "highway": ("category", None),
    "oneway": ("bool", False),
    "reversed": ("bool", False),
    "length": ("float64", np.nan),
    "maxspeed": (_FEW_NUMBERS, np.nan),
    "local": ("bool", False),
    "control": ("category", None),
    "bridge": ("bool", False),
    "tunnel": ("bool", False),
    "layer": (_SMALL_INTEGERS, 0),
    "surface_speed": (_FEW_NUMBERS, np.nan),
    "level_crossing": ("bool", False),
}
"""Each column's type, and its value where the source has none."""

PLACE_COLUMNS = ["name", "kind", "other_names", "x", "y", "entrance_x", "entrance_y", "other_ids"]
WEIGHT_COLUMNS = ("mean_weight", "variance_weight")
ERROR_COLUMNS = ("travel_time_se", "travel_time_var_se")
EVIDENCE_COLUMNS = (*WEIGHT_COLUMNS, *ERROR_COLUMNS)
LATER_COLUMNS = [*list(EDGE_COLUMNS)[9:], "traversals", *EVIDENCE_COLUMNS, *PLACE_COLUMNS[5:]]
"""Those that follow the geometry in users' frames, where released columns keep their positions."""


def with_schema(frame: pd.DataFrame, columns: dict[str, tuple[str, object]]) -> pd.DataFrame:
    """Return a frame with exactly these columns and types."""
    result = pd.DataFrame(index=frame.index)
    for name, (kind, default) in columns.items():
        if name not in frame and kind in ("category", _FEW_NUMBERS):
            column = pd.Series(pd.Categorical.from_codes(np.full(len(frame), -1, np.int8), []), frame.index)
        else:
            column = frame[name] if name in frame else pd.Series(default, frame.index)
        if kind == "category":
            values = pd.Categorical(column)
            result[name] = pd.Categorical.from_codes(values.codes, values.categories.astype("str"))
        elif kind == _FEW_NUMBERS:
            values = pd.Categorical(column if column.dtype == "category" else column.astype(float))
            result[name] = pd.Categorical.from_codes(values.codes, values.categories.astype(float))
        elif kind == _SMALL_INTEGERS:
            whole = column if column.dtype == np.int8 else column.fillna(default).astype("int64")
            result[name] = pd.to_numeric(whole, downcast="integer")
        else:
            result[name] = column.fillna(default).astype(kind)
    return result


def with_plain_numbers(edges: pd.DataFrame) -> pd.DataFrame:
    """Return some edges with the numbers that are held narrow as users get them."""
    wide = {_FEW_NUMBERS: "float64", _SMALL_INTEGERS: "int64"}
    return edges.astype({name: wide[kind] for name, (kind, _) in EDGE_COLUMNS.items() if kind in wide})


def widened(ids: Objects) -> Objects:
    """Return ids or keys with integers of the usual width."""
    return ids.astype(np.int64, copy=False) if ids.dtype.kind == "i" else ids


def with_place_schema(places: pd.DataFrame) -> pd.DataFrame:
    """Return places with all their columns."""
    kinds = {name: float if name.endswith(("x", "y")) else "str" for name in PLACE_COLUMNS}
    return places.reindex(columns=PLACE_COLUMNS).astype(kinds)
