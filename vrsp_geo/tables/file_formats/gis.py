"""A file that a GIS exported becomes a GeoDataFrame."""

from __future__ import annotations

import re
import sqlite3
import warnings
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path, PurePosixPath

import pandas as pd
import shapely

from vrsp_geo.basics.errors import InputError
from vrsp_geo.basics.files import read_bytes
from vrsp_geo.basics.jobs.scratch import scratch_folder
from vrsp_geo.basics.limits import MAX_BYTES, check_size
from vrsp_geo.tables.file_formats.gdal_datasets import gdal_dataset, is_topojson
from vrsp_geo.tables.file_formats.json_features import is_json, read_json
from vrsp_geo.tables.file_formats.layer_choice import Layer, WantedLayer, choose_layers
from vrsp_geo.tables.file_formats.shapefiles import RAW_BYTES, with_text_decoded

_SUFFIXES = (".geojson", ".json", ".gpkg", ".shp", ".kml", ".gml", ".fgb", ".tab")
_PACKED = (".gz", ".bz2", ".xz")
_KML_STYLE_COLUMNS = [
    "tessellate",
    "extrude",
    "visibility",
    "drawOrder",
    "icon",
    "altitudeMode",
    "begin",
    "end",
]
_DIMENSIONS = {"Point": 0, "Line": 1, "Curve": 1, "Polygon": 2, "Surface": 2}
_DAMAGE = (
    EOFError,
    OSError,
    RuntimeError,
    SyntaxError,
    ValueError,
    sqlite3.Error,
    zipfile.BadZipFile,
    zlib.error,
)


def is_layer(file: Path) -> bool:
    """Tell whether a file is a GIS file or JSON, by its name or else by its content."""
    suffix = (Path(file.stem) if file.suffix.lower() in _PACKED else file).suffix.lower()
    if suffix in (*_SUFFIXES, ".kmz", ".gdb") or (suffix == ".zip" and _layer_files_in(file)):
        return True
    return is_json(read_bytes(file, 4096))


def _layer_files_in(file: Path) -> list[str]:
    """List the layers' files in an archive."""
    try:
        with zipfile.ZipFile(file) as archive:
            names = [name for name in archive.namelist() if "__MACOSX" not in name]
    except _DAMAGE:
        return []
    names = [
        name for name in names if not re.search(r"^[/\\]|^\w:|(^|[/\\])\.\.[/\\]", name)
    ]  # None leads outside.
    folders = {match[0] for name in names if (match := re.match(r"(?i).*\.gdb(?=/)", name))}
    return sorted(folders.union(name for name in names if name.lower().endswith(_SUFFIXES)))


@contextmanager
def _unpacked(file: Path, layer: str | None, wanted: WantedLayer) -> Iterator[list[Path]]:
    """Yield the file itself, or the layers' files of an archive."""
    if file.suffix.lower() not in (".zip", ".kmz"):
        yield [file]
        return
    with zipfile.ZipFile(file) as archive, scratch_folder() as folder:
        names, members = _layer_files_in(file), archive.infolist()
        if sum(member.file_size for member in members) > MAX_BYTES:  # A country's buildings needn't be read.
            stems = {name: PurePosixPath(name).stem for name in names}
            names = [
                name for name, stem in stems.items() if (stem == layer if layer else wanted.is_likely(stem))
            ] or names
            starts = tuple(name.rpartition(".")[0] + "." for name in names)
            members = [one for one in members if one.filename.startswith(starts)]
        check_size(file, sum(member.file_size for member in members))
        archive.extractall(folder, members)
        yield [folder / name for name in names]


def read_layer(
    file: Path, layer: str | None, encoding: str | None, wanted: WantedLayer
) -> tuple[pd.DataFrame, list[str]]:
    """Return the named layer, or else the one that fits, indexed by feature id; and notes on that choice."""
    try:
        with ExitStack() as stack, warnings.catch_warnings():
            warnings.filterwarnings("ignore", module="pyogrio")
            paths = stack.enter_context(_unpacked(file, layer, wanted))
            if len(paths) == 1 and _is_plain_json(paths[0]):
                return read_json(paths[0], encoding), []
            layers = [one for path in paths for one in _layers(path, file, encoding, stack)]
            chosen, notes = choose_layers(file, layers, layer, wanted)
            frames = [_read(one, file, encoding) for one in chosen]
    except InputError:
        raise
    except (*_DAMAGE, shapely.errors.ShapelyError) as error:
        reason = str(error).partition(";")[0]
        raise InputError(
            f"{file} can't be read as a GIS file ({reason:.200}). Is it damaged or cut off?"
        ) from error
    if chosen[0].dataset.suffix != ".kml":
        return frames[0].rename_axis(None), notes
    frame = pd.concat(frames, ignore_index=True).drop(columns=_KML_STYLE_COLUMNS, errors="ignore")
    return frame.dropna(axis=1, how="all") if len(frame) else frame, notes


def _is_plain_json(file: Path) -> bool:
    return file.is_file() and is_json(start := read_bytes(file, 4096)) and not is_topojson(start)


def _layers(path: Path, file: Path, encoding: str | None, stack: ExitStack) -> list[Layer]:
    """List the layers with geometry at a path, which stay readable while the stack is open."""
    import pyogrio

    def dimensions(frame: pd.DataFrame) -> frozenset[int]:
        return frozenset(shapely.get_dimensions(frame.get("geometry", [])).tolist()) - {-1}

    if _is_plain_json(path):
        frame = read_json(path, encoding)
        return [Layer(path, path.stem, dimensions(frame))] if hasattr(frame, "crs") else []
    dataset = stack.enter_context(gdal_dataset(path, file if path == file else f"{path.name} in {file}"))
    layers = []
    for name, kind in pyogrio.list_layers(dataset):
        stated = frozenset(dimension for word, dimension in _DIMENSIONS.items() if word in (kind or ""))
        if kind and not stated:
            stated = dimensions(pyogrio.read_dataframe(dataset, layer=name, columns=[], max_features=1000))
        if kind:
            layers.append(Layer(dataset, name, stated))
    return [layer for layer in layers if layer.dimensions] or layers


def _read(layer: Layer, file: Path, encoding: str | None) -> pd.DataFrame:
    import pyogrio

    if _is_plain_json(layer.dataset):
        return read_json(layer.dataset, encoding)
    is_shapefile = layer.dataset.suffix.lower() == ".shp"
    frame = pyogrio.read_dataframe(
        layer.dataset,
        layer=layer.name,
        encoding=RAW_BYTES if is_shapefile else None,
        fid_as_index=True,
        on_invalid="ignore",
    )
    return with_text_decoded(frame, layer.dataset, file, encoding) if is_shapefile else frame
