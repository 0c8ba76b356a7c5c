"""Results as files: CSV that is safe to open in a spreadsheet, and GIS layers."""

from __future__ import annotations

import csv
import io
import re
import shutil
import sqlite3
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING

import pandas as pd

from vrsp_geo.basics.errors import InputError
from vrsp_geo.basics.files import FilePath
from vrsp_geo.basics.jobs.scratch import scratch_folder
from vrsp_geo.basics.safe_saving.geopackage_layers import layer_output_path
from vrsp_geo.basics.safe_saving.outputs import atomic_write
from vrsp_geo.basics.safe_saving.sqlite_files import open_read_only

if TYPE_CHECKING:
    import pyarrow as pa

TABLE_SUFFIXES = (".csv", ".gpkg", ".geojson")
_GEOJSON_OPTIONS = {
    "COORDINATE_PRECISION": "15",  # Rounding to fewer decimals can make a polygon cross itself.
    "AUTODETECT_JSON_STRINGS": "NO",  # The id '[1]' is text.
}
_FORMULA = r"^(?=[\t\r\n]|\s*[=+\-@＝＋－＠])"


@dataclass(frozen=True)
class LayerInPieces:
    """A layer in degrees that is too large to hold at once: each piece's columns, and its geometry as WKB."""

    rows: int
    geometry_type: str
    pieces: Iterator[tuple[pd.DataFrame, pa.Array]]

    def __len__(self) -> int:
        return self.rows


def save_layers(layers: Mapping[str, pd.DataFrame], path: FilePath, *, overwrite: bool = False) -> None:
    """Write all the layers as a GeoPackage, or the first as a CSV or as GeoJSON."""
    target = layer_output_path(path, TABLE_SUFFIXES, overwrite=overwrite)
    suffix, (name, first) = target.suffix.lower(), next(iter(layers.items()))
    if suffix == ".csv":
        write_csv(pd.DataFrame(first).drop(columns="geometry", errors="ignore"), target)
    else:
        with atomic_write(target) as draft:
            if suffix == ".gpkg":
                write_geopackage(layers, draft)
            else:
                _write_geojson(name, first, draft)


def write_csv(frame: pd.DataFrame, path: FilePath) -> None:
    """Write a CSV in which text that looks like a formula gets an apostrophe, and so stays text."""

    def guard(cell: object) -> object:
        return re.sub(_FORMULA, "'", cell) if isinstance(cell, str) else cell

    safe = pd.DataFrame(frame).apply(
        lambda column: column if column.dtype.kind in "biuf" else column.map(guard)
    )
    with atomic_write(path) as draft:
        # Quotes keep a name whole where Excel splits at semicolons, and the BOM makes it read UTF-8.
        safe.to_csv(draft, index=False, encoding="utf-8-sig", quoting=csv.QUOTE_NONNUMERIC)


def write_geopackage(layers: Mapping[str, pd.DataFrame | LayerInPieces], draft: Path) -> None:
    """Write frames, with or without geometry, as the layers of a new file, and check that it is whole."""
    import pyogrio

    try:
        # pyogrio reads '!' and ';' as the syntax of a URI, and GDAL is slow on a network share.
        with scratch_folder() as folder:
            scratch = folder / "layers.gpkg"
            options = {"driver": "GPKG", "dataset_options": {"VERSION": "1.2"}}
            for name, frame in layers.items():
                if isinstance(frame, LayerInPieces):
                    _write_pieces(frame, scratch, layer=name, **options)
                else:
                    pyogrio.write_dataframe(_for_gdal(frame), scratch, layer=name, **options)
            _check_whole(scratch, {name: len(frame) for name, frame in layers.items()})
            shutil.move(scratch, draft)
    except (pyogrio.errors.DataSourceError, pyogrio.errors.DataLayerError, sqlite3.Error) as error:
        raise InputError(f"Can't write {draft.name}: {error!s:.200}. Is a disk full?") from error


def _write_pieces(source: LayerInPieces, file: Path, **options: object) -> None:
    import pyarrow as pa
    import pyogrio

    def batch(piece: tuple[pd.DataFrame, pa.Array]) -> pa.RecordBatch:
        table = pa.Table.from_pandas(_for_gdal(piece[0]), preserve_index=False).append_column(
            "geom", piece[1]
        )
        return table.combine_chunks().replace_schema_metadata().to_batches()[0]

    first, faults = batch(next(source.pieces)), []

    def batches() -> Iterator[pa.RecordBatch]:
        try:
            yield first
            yield from map(batch, source.pieces)
        except (Exception, KeyboardInterrupt) as fault:  # GDAL would turn it into an error of its own.
            faults.append(fault)

    stream = pa.RecordBatchReader.from_batches(first.schema, batches())
    geometry = {"geometry_name": "geom", "geometry_type": source.geometry_type, "crs": "EPSG:4326"}
    pyogrio.write_arrow(stream, file, **geometry, **options)
    if faults:
        raise faults[0]


def _check_whole(file: Path, rows: Mapping[str, int]) -> None:
    """GDAL doesn't report every failure to write."""
    with open_read_only(file) as database:
        counts = {name: database.execute(f'SELECT count(*) FROM "{name}"').fetchone()[0] for name in rows}
        # The spatial index is written last.
        indexes = "SELECT 'rtree_' || table_name || '_' || column_name FROM gpkg_geometry_columns"
        lacking = database.execute(f"{indexes} EXCEPT SELECT name FROM sqlite_master").fetchall()
        if counts != rows or lacking or database.execute("PRAGMA quick_check").fetchone()[0] != "ok":
            raise sqlite3.DatabaseError("what was written is not whole")


def _write_geojson(name: str, frame: pd.DataFrame, draft: Path) -> None:
    import pyogrio

    text = io.BytesIO()  # GDAL would not report a full disk, and Python does.
    pyogrio.write_dataframe(_for_gdal(frame), text, name, "GeoJSON", layer_options=_GEOJSON_OPTIONS)
    draft.write_bytes(text.getbuffer())


def _for_gdal(frame: pd.DataFrame) -> pd.DataFrame:
    """Return a frame without categories, or columns that a GeoPackage would take for its own."""
    kinds = {name: frame[name].cat.categories.dtype for name in frame.select_dtypes("category")}
    plain = frame.astype({name: "Int64" if kind.kind == "i" else kind for name, kind in kinds.items()})
    return plain.rename(
        columns=lambda name: f"{name}_" if str(name).lower() in ("fid", "geom") else str(name)
    )
