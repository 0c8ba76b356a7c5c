"""A file that a GIS exported becomes a GeoDataFrame, by way of GDAL."""

from __future__ import annotations

import io
import re
import shutil
import tempfile
import warnings
import zipfile
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

import pandas as pd

from vrsp_geo.basics.errors import InputError, warn
from vrsp_geo.basics.files import read_bytes
from vrsp_geo.basics.limits import MAX_BYTES
from vrsp_geo.basics.option_hints import suggest
from vrsp_geo.tables.file_formats.encodings import decode

if TYPE_CHECKING:
    import geopandas as gpd

_SUFFIXES = (".geojson", ".json", ".gpkg", ".shp", ".kml", ".gml", ".fgb", ".tab")
_KML_STYLE_COLUMNS = (
    "tessellate",
    "extrude",
    "visibility",
    "drawOrder",
    "icon",
    "altitudeMode",
    "begin",
    "end",
)


class _LayerEntry(NamedTuple):
    dataset: Path | bytes
    name: str
    has_wanted_shapes: bool


def is_layer(file: Path) -> bool:
    """Tell whether a file is for GDAL to read."""
    suffix = file.suffix.lower()
    return suffix in (*_SUFFIXES, ".kmz", ".gdb") or (suffix == ".zip" and bool(_layer_files_in(file)))


def _layer_files_in(file: Path) -> list[str]:
    """List the layers' files in an archive."""
    try:
        with zipfile.ZipFile(file) as archive:
            names = [name for name in archive.namelist() if "__MACOSX" not in name]
    except zipfile.BadZipFile:
        return []
    folders = {match[0] for name in names if (match := re.match(r"(?i).*\.gdb(?=/)", name))}
    return sorted(folders.union(name for name in names if name.lower().endswith(_SUFFIXES)))


@contextmanager
def plainly_named(file: Path) -> Iterator[Path]:
    """Yield a path by which GDAL finds the file: pyogrio reads '!' and ';' as the syntax of a URI."""
    file = file.absolute()
    if not re.search("[!;?#]", str(file)):
        yield file
        return
    with tempfile.TemporaryDirectory() as folder:
        for sibling in file.parent.iterdir():
            if sibling.stem == file.stem:  # A Shapefile is several files, and SQLite may have a journal.
                (shutil.copytree if sibling.is_dir() else shutil.copy)(
                    sibling, Path(folder, "layer" + sibling.suffix)
                )
        yield Path(folder, "layer" + file.suffix)


@contextmanager
def _datasets(file: Path) -> Iterator[list[Path | bytes]]:
    suffix = file.suffix.lower()
    if suffix in (".zip", ".kmz"):
        with zipfile.ZipFile(file) as archive, tempfile.TemporaryDirectory() as folder:
            if sum(part.file_size for part in archive.infolist()) > MAX_BYTES:
                raise InputError(f"{file} unpacks to more than {MAX_BYTES / 1e9:g} GB. Unpack it first.")
            archive.extractall(folder)
            with ExitStack() as stack:
                yield [
                    stack.enter_context(plainly_named(Path(folder, name))) for name in _layer_files_in(file)
                ]
    elif suffix in (".json", ".geojson"):  # GDAL takes only UTF-8.
        yield [decode(read_bytes(file), str(file)).strip().encode()]
    else:
        with plainly_named(file) as path:
            yield [path]


def read_layer(
    file: Path, layer: str | None = None, encoding: str | None = None, *, lines: bool = False
) -> gpd.GeoDataFrame:
    """Return the named layer, or else the first of `lines` or of other shapes, indexed by feature id."""
    import pyogrio

    def opened(dataset: Path | bytes) -> Path | io.BytesIO:
        return io.BytesIO(dataset) if isinstance(dataset, bytes) else dataset

    try:
        with _datasets(file) as datasets, warnings.catch_warnings():
            warnings.filterwarnings("ignore", module="pyogrio")
            listed = [
                _LayerEntry(one, name, ("Line" in kind or "Curve" in kind) == lines)
                for one in datasets
                for name, kind in pyogrio.list_layers(opened(one))
                if kind
            ]
            is_kml = any(isinstance(one, Path) and one.suffix.lower() == ".kml" for one in datasets)
            read = partial(pyogrio.read_dataframe, encoding=encoding, fid_as_index=True)
            frames = [
                # GeoJSON has one layer, whose name may be made up anew each time it is opened.
                read(opened(one), layer=0 if isinstance(one, bytes) else name)
                for one, name, _ in _choose_layers(file, listed, layer, several=is_kml)
            ]
    except InputError:
        raise
    except (OSError, RuntimeError, ValueError, zipfile.BadZipFile) as error:
        hint = " A Shapefile needs its .shx and .dbf beside it." if file.suffix.lower() == ".shp" else ""
        raise InputError(
            f"{file} can't be read as a GIS file ({str(error).partition(';')[0]:.200}).{hint}"
        ) from error
    if not is_kml:
        return frames[0].rename_axis(None)
    frame = pd.concat(frames, ignore_index=True).drop(columns=list(_KML_STYLE_COLUMNS), errors="ignore")
    return frame.dropna(axis=1, how="all") if len(frame) else frame


def _choose_layers(
    file: Path, listed: list[_LayerEntry], layer: str | None, *, several: bool
) -> list[_LayerEntry]:
    """Choose among layers, preferring those with the wanted shapes. A KML's are `several` folders of one."""
    if not listed:
        raise InputError(f"{file} has no layer with geometry.")
    named = [one for one in listed if layer in (None, one.name)]
    chosen = [one for one in named if one.has_wanted_shapes] or named
    names = ", ".join(repr(one.name) for one in listed)
    if not chosen:
        raise InputError(f"{file} has no layer {layer!r}. It has {names}.")
    if len(chosen) > 1 and not several:
        guess = f"{file} has the layers {names}, and {chosen[0].name!r} was read."
        warn(suggest(f"{guess} Choose with ", "layer"))
    return chosen if several else chosen[:1]
