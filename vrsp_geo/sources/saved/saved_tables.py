"""What the reader of either format hands over."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any, Protocol

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
import shapely

from vrsp_geo.basics.arrays import Ints, Objects
from vrsp_geo.streets.base_map import Features

FEW_TEXTS = ("name", "highway", "control", "time_source")
"""The columns whose texts repeat, and so are read as categories."""

_STRAIGHT_WKB = 41  # bytes


class SavedTables(Protocol):
    """An open file. What doesn't fit together in it is a `ValueError` or a `KeyError`."""

    facts: Mapping[str, Any]

    def table(self, name: str) -> pd.DataFrame:
        """Return a table. That of the edges may have a ``geometry``."""

    def ends(self, node_ids: pd.Index, edges: pd.DataFrame) -> tuple[Ints, Ints]:
        """Return the positions of the edges' tails and heads among the nodes."""

    def banned_edges(self, turns: pd.DataFrame, edges: pd.DataFrame, tail: Ints, head: Ints) -> Ints:
        """Return the position of the edge that each row of the banned turns names."""

    def base_map(self) -> Features:
        """Return what is drawn beneath the streets."""

    def named_arrays(self) -> dict[str, bytes]:
        """Return the packed arrays of the week and of the delays."""

    def survey_runs(self) -> list[bytes]:
        """Return the packed seconds of each stretch that has simultaneous runs."""

    def contraction(self) -> dict[str, Objects]:
        """Return the arrays of the contraction, if the file has one."""


def bent_lines(wkb: pa.Array) -> pd.Series:
    """Return the lines that bend. No object is made for a straight one."""
    wkb = wkb.storage if isinstance(wkb, pa.ExtensionArray) else wkb
    is_long = pc.greater(pc.binary_length(wkb), _STRAIGHT_WKB).fill_null(False)
    lines = np.full(len(wkb), None)
    found = shapely.from_wkb(wkb.filter(is_long).to_numpy(zero_copy_only=False))
    lines[is_long.to_numpy(zero_copy_only=False)] = np.where(shapely.get_num_points(found) > 2, found, None)
    return pd.Series(lines, dtype=object)
