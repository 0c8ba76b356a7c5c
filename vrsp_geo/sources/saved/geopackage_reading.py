"""The tables of a network that was saved as a GeoPackage, and perhaps edited since."""

from __future__ import annotations

import json
import sqlite3
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from itertools import chain
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
from pandas.api.types import union_categoricals

from vrsp_geo.basics.arrays import Ints, Objects
from vrsp_geo.basics.errors import InputError, warn
from vrsp_geo.basics.safe_saving.sqlite_files import open_read_only
from vrsp_geo.sources.saved.contents import decoded_ids
from vrsp_geo.sources.saved.saved_tables import FEW_TEXTS, SavedTables, bent_lines
from vrsp_geo.streets.base_map import NO_FEATURES, Features
from vrsp_geo.tables.file_formats.gdal_datasets import check_geopackage, plainly_named


def is_saved_network(file: Path) -> bool:
    """Tell whether a GeoPackage was written by `save_network`. One that is damaged may have been."""
    try:
        with open_read_only(file) as database:
            query = "SELECT 1 FROM sqlite_master WHERE name IN ('vrsp_geo', 'banned_turns')"
            return bool(database.execute(query).fetchone())
    except sqlite3.Error:
        return True


@contextmanager
def open_geopackage(file: Path) -> Iterator[SavedTables]:
    """Yield a file's tables."""
    check_geopackage(file, file)
    with open_read_only(file) as database, plainly_named(file) as path:
        if not database.execute("SELECT 1 FROM sqlite_master WHERE name = 'vrsp_geo'").fetchone():
            raise InputError(f"{file} has lost its table vrsp_geo, or was not written by save_network.")
        yield _GeoPackageTables(path, database)


class _GeoPackageTables:
    def __init__(self, file: Path, database: sqlite3.Connection) -> None:
        self.file, self.database = file, database
        rows = database.execute("SELECT name, value FROM vrsp_geo")
        self.facts: Mapping[str, Any] = {name: json.loads(value) for name, value in rows}

    def table(self, name: str) -> pd.DataFrame:
        """Return a layer by fid. Of its geometry, only the edges' bent lines are kept."""
        import pyogrio

        options = {"read_geometry": name == "edges", "return_fids": True, "use_pyarrow": True}
        with pyogrio.open_arrow(self.file, layer=name, **options) as (layer, batches):
            geometry = layer["geometry_name"] or "wkb_geometry"
            frame = _joined_pieces(batches, geometry)
        return frame.set_index(layer["fid_column"] or "OGC_FID").rename(columns={geometry: "geometry"})

    def ends(self, node_ids: pd.Index, edges: pd.DataFrame) -> tuple[Ints, Ints]:
        known = node_ids.copy(deep=True)  # Its table for looking up is then freed with it.
        tail, head = (_positions(known, decoded_ids(edges[end]), "node") for end in "uv")
        return tail, head

    def banned_edges(self, turns: pd.DataFrame, edges: pd.DataFrame, tail: Ints, head: Ints) -> Ints:
        if self.facts["format_version"] == 1:
            return self._by_row_number(edges, turns, tail, head)
        near = np.flatnonzero(edges["u"].isin(turns["u"]))
        labels = edges[["u", "v", "key"]].take(near), turns[["u", "v", "key"]]
        known, wanted = map(pd.MultiIndex.from_frame, labels)
        return np.asarray(near[_positions(known, wanted, "banned turn's edge")])

    def _by_row_number(self, edges: pd.DataFrame, turns: pd.DataFrame, tail: Ints, head: Ints) -> Ints:
        """Find version 1's banned edges.

        It names them by fid, which a program that rewrites the layer renumbers.
        """
        at = _positions(edges.index, turns["edge_fid"], "edge")
        goes_on = turns["place"].to_numpy()[1:] > 0
        disjointed = (head[at[:-1]] != tail[at[1:]])[goes_on].any()
        from_osm = self.facts["summary"]["restrictions_applied"] > 0  # Then edges were in their ways' order.
        if disjointed or (from_osm and not edges["osmid"].sort_index().is_monotonic_increasing):
            raise ValueError(
                f"its edges were put in another order, so that its {turns['turn'].nunique():,} turn bans no "
                "longer name the right ones; restore the order, or build it again from its source"
            )
        return at

    def base_map(self) -> Features:
        """No route depends on this layer, so it may have been edited freely, or removed."""
        import pyogrio

        has_layer = self.database.execute("SELECT 1 FROM sqlite_master WHERE name = 'base_map'").fetchone()
        if not (has_layer and self.facts.get("base_map")):  # Otherwise a layer of that name is the user's.
            return NO_FEATURES
        layer = pyogrio.read_dataframe(self.file, layer="base_map", force_2d=True)
        if "kind" not in layer or getattr(layer, "crs", None) is None:
            warn(
                f"The layer base_map of {self.file.name} lacks its column kind or its CRS, so maps will "
                "not show it."
            )
            return NO_FEATURES
        layer = layer.to_crs(4326).reindex(columns=["kind", "name", "geometry"])
        return Features.in_table(layer[(np.abs(layer.bounds.to_numpy()) <= (180, 90, 180, 90)).all(axis=1)])

    def named_arrays(self) -> dict[str, bytes]:
        return dict(self.database.execute("SELECT name, data FROM week"))

    def survey_runs(self) -> list[bytes]:
        return [blob for (blob,) in self.database.execute("SELECT seconds FROM survey_runs ORDER BY fid")]

    def contraction(self) -> dict[str, Objects]:
        return {}


def _joined_pieces(batches: pa.RecordBatchReader, geometry: str) -> pd.DataFrame:
    """Return a table as a frame. Each piece is made small as it comes, and the columns are joined in turn."""
    nothing = pa.RecordBatch.from_pylist([], batches.schema)
    columns: dict[str, list[pd.Series]] = {name: [] for name in batches.schema.names}
    for batch in chain([next(batches, nothing)], batches):
        for name, parts in columns.items():
            parts.append(bent_lines(batch[name]) if name == geometry else _series(name, batch[name]))
    return pd.DataFrame({name: _joined(columns.pop(name)) for name in list(columns)}, copy=False)


def _series(name: str, values: pa.Array) -> pd.Series:
    is_text = pa.types.is_string(values.type) or pa.types.is_large_string(values.type)
    return (values.dictionary_encode() if is_text and name in FEW_TEXTS else values).to_pandas()


def _joined(parts: list[pd.Series]) -> pd.Series:
    if parts[0].dtype != "category":
        return pd.concat(parts, ignore_index=True)
    texts = [part.cat.rename_categories(part.cat.categories.astype("str")) for part in parts]
    return pd.Series(union_categoricals(texts, sort_categories=True))


def _positions(known: pd.Index, wanted: pd.Index | pd.Series, what: str) -> Ints:
    positions: Ints = known.get_indexer(wanted).astype(np.int32)
    if (positions < 0).any():
        raise ValueError(f"it refers to a {what} that it doesn't hold")
    return positions
