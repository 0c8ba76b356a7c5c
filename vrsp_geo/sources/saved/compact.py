"""The ``.vrsp`` file: a ZIP archive of Parquet tables, whose checksums show any damage."""

from __future__ import annotations

import json
import zipfile
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import shapely

from vrsp_geo.basics.arrays import Ints, Objects, pieces
from vrsp_geo.basics.limits import MAX_SEGMENTS
from vrsp_geo.basics.safe_saving.compact_files import FACTS
from vrsp_geo.sources.saved.contents import FORMAT_VERSION, Contents
from vrsp_geo.sources.saved.saved_tables import FEW_TEXTS, SavedTables, bent_lines
from vrsp_geo.streets.base_map import NO_FEATURES, Features
from vrsp_geo.streets.street_columns import ERROR_COLUMNS, WEIGHT_COLUMNS

_ROWS = 250_000  # in each piece
_MOST_ROWS = 4 * MAX_SEGMENTS
_WEEK, _RUNS, _CONTRACTION = "week/", "survey_runs/", "contraction/"


def write_compact(contents: Contents, contraction: Mapping[str, Objects], draft: Path) -> None:
    """Write a new file."""
    streets, report = contents.streets, contents.net.usual.report
    tables: dict[str, Iterable[pd.DataFrame]] = {
        "edges": _edges(contents),
        "nodes": map(contents.nodes, pieces(len(streets.nodes), _ROWS)),
        "places": [contents.places()],
        "base_map": [streets.base_map.table().assign(shape=_as_wkb(streets.base_map.shape))],
        "banned_turns": [contents.banned_turns()],
        **({} if report is None else {"survey_stretches": [report.stretches]}),
        **{
            _CONTRACTION + name: [pd.DataFrame({"value": one}, copy=False)]
            for name, one in contraction.items()
        },
    }
    blobs = {_WEEK + name: blob for name, blob in contents.layers.arrays.items()}
    blobs |= {f"{_RUNS}{number}": blob for number, blob in enumerate(contents.survey_runs())}
    members = [*(f"{name}.parquet" for name in tables), *blobs]
    with zipfile.ZipFile(draft, "w") as archive:
        archive.writestr(zipfile.ZipInfo(FACTS), json.dumps(contents.facts() | {"members": members}))
        for name, frames in tables.items():
            _write_table(archive, f"{name}.parquet", frames)
        for name, blob in blobs.items():
            archive.writestr(zipfile.ZipInfo(name), blob)


def _edges(contents: Contents) -> Iterator[pd.DataFrame]:
    streets, times = contents.streets, contents.net.usual
    blank = [
        *(() if times.mean_weight.any() or times.variance_weight.any() else WEIGHT_COLUMNS),
        *(ERROR_COLUMNS if times.errors is None else ()),
    ]
    for rows in pieces(len(streets.edges), _ROWS):
        ends = {"tail": streets.tail[rows], "head": streets.head[rows], "key": contents.keys[rows]}
        edges = contents.edges(rows).drop(columns=blank).assign(**ends)
        if streets.shapes is not None:
            edges["geometry"] = _as_wkb(streets.shapes[rows])
        yield edges


def _as_wkb(shapes: Objects) -> pd.api.extensions.ExtensionArray:
    return pd.array(shapely.to_wkb(shapes), pd.ArrowDtype(pa.binary()))


def _write_table(archive: zipfile.ZipFile, name: str, frames: Iterable[pd.DataFrame]) -> None:
    tables = map(_as_arrow, frames)
    first = next(tables)
    counted = [field.name for field in first.schema if pa.types.is_integer(field.type)]
    with (
        archive.open(zipfile.ZipInfo(name), "w", force_zip64=True) as stream,
        pq.ParquetWriter(
            stream,
            first.schema,
            compression="zstd",
            use_dictionary=[field.name for field in first.schema if field.name not in counted],
            column_encoding=dict.fromkeys(counted, "DELTA_BINARY_PACKED"),
            write_statistics=False,
        ) as writer,
    ):
        writer.write_table(first)
        for table in tables:
            writer.write_table(table)


def _as_arrow(frame: pd.DataFrame) -> pa.Table:
    texts = frame.astype({name: "str" for name, kind in frame.dtypes.items() if kind in ("category", object)})
    return pa.Table.from_pandas(texts, preserve_index=False).replace_schema_metadata()


@contextmanager
def open_compact(file: Path) -> Iterator[SavedTables]:
    """Yield a file's tables."""
    with zipfile.ZipFile(file) as archive:
        yield _CompactTables(archive)


class _CompactTables:
    def __init__(self, archive: zipfile.ZipFile) -> None:
        if any(one.compress_type != zipfile.ZIP_STORED for one in archive.infolist()):
            raise ValueError("its parts have been packed anew")
        self.archive = archive
        self.facts: Mapping[str, Any] = json.loads(archive.read(FACTS))
        is_known = self.facts["format_version"] <= FORMAT_VERSION
        if is_known and sorted(archive.namelist()) != sorted([FACTS, *self.facts["members"]]):
            raise ValueError("a part of it is missing")

    def table(self, name: str) -> pd.DataFrame:
        data = self.archive.read(f"{name}.parquet")
        names = pq.read_schema(pa.BufferReader(data)).names
        parquet = pq.ParquetFile(
            pa.BufferReader(data), read_dictionary=[one for one in names if one in FEW_TEXTS]
        )
        if parquet.metadata.num_rows > _MOST_ROWS:
            raise ValueError(f"its {name} have more rows than any network may")
        columns = {one: _as_series(one, parquet.read([one])[0]) for one in names}
        if name == "edges":
            columns = {one: np.zeros(parquet.metadata.num_rows) for one in WEIGHT_COLUMNS} | columns
        return pd.DataFrame(columns, copy=False)

    def ends(self, node_ids: pd.Index, edges: pd.DataFrame) -> tuple[Ints, Ints]:
        return _below(edges.pop("tail"), len(node_ids)), _below(edges.pop("head"), len(node_ids))

    def banned_edges(self, turns: pd.DataFrame, edges: pd.DataFrame, tail: Ints, head: Ints) -> Ints:
        return _below(turns["edge"], len(edges))

    def base_map(self) -> Features:
        if not self.facts.get("base_map"):
            return NO_FEATURES
        table = self.table("base_map")
        return Features.in_table(table.assign(geometry=shapely.from_wkb(table["shape"])))

    def named_arrays(self) -> dict[str, bytes]:
        return {name: self.archive.read(_WEEK + name) for name in self._names(_WEEK)}

    def survey_runs(self) -> list[bytes]:
        return [self.archive.read(_RUNS + name) for name in self._names(_RUNS)]

    def contraction(self) -> dict[str, Objects]:
        names = [name.removesuffix(".parquet") for name in self._names(_CONTRACTION)]
        return {name: np.array(self.table(_CONTRACTION + name)["value"]) for name in names}

    def _names(self, folder: str) -> list[str]:
        return [name.removeprefix(folder) for name in self.facts["members"] if name.startswith(folder)]


def _as_series(name: str, values: pa.ChunkedArray) -> pd.Series:
    if name == "geometry":
        return bent_lines(values.combine_chunks())
    series = values.to_pandas()
    if series.dtype == "category":
        return series.cat.reorder_categories(series.cat.categories.sort_values())
    return series


def _below(positions: pd.Series, count: int) -> Ints:
    if not positions.between(0, count - 1).all():
        raise ValueError("it refers to a node or an edge that it doesn't hold")
    return np.array(positions, np.int32)
