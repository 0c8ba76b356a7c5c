"""What the reader of either format hands over, and how it puts a table together from its pieces."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping
from typing import Any, Protocol

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
import shapely
from pandas.api.types import union_categoricals

from vrsp_geo.basics.arrays import Ints, Objects

_FEW_TEXTS = ("name", "highway", "control", "time_source")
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

    def week_arrays(self) -> dict[str, bytes]:
        """Return the packed arrays of the week."""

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


def joined_pieces(
    batches: pa.RecordBatchReader, converters: Mapping[str, Callable[[pa.Array], pd.Series]]
) -> pd.DataFrame:
    """Return a table as a frame. Each piece is made small as it comes, and the columns are joined in turn."""
    nothing = pa.RecordBatch.from_pylist([], batches.schema)
    columns: dict[str, list[pd.Series]] = {name: [] for name in batches.schema.names}
    for batch in _or_else(batches, nothing):
        for name, parts in columns.items():
            parts.append(converters[name](batch[name]) if name in converters else _series(name, batch[name]))
    return pd.DataFrame({name: _joined(columns.pop(name)) for name in list(columns)}, copy=False)


def _or_else(batches: Iterable[pa.RecordBatch], nothing: pa.RecordBatch) -> Iterable[pa.RecordBatch]:
    batch = None
    for batch in batches:
        yield batch
    if batch is None:
        yield nothing


def _series(name: str, values: pa.Array) -> pd.Series:
    is_text = pa.types.is_string(values.type) or pa.types.is_large_string(values.type)
    return (values.dictionary_encode() if is_text and name in _FEW_TEXTS else values).to_pandas()


def _joined(parts: list[pd.Series]) -> pd.Series:
    if parts[0].dtype != "category":
        return pd.concat(parts, ignore_index=True)
    texts = [part.cat.rename_categories(part.cat.categories.astype("str")) for part in parts]
    return pd.Series(union_categoricals(texts, sort_categories=True))
