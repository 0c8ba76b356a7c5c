"""What GDAL may open.

GDAL chooses among some sixty drivers by a file's content, and several of them fetch addresses or open other
files. Its list of drivers belongs to the whole process, so it is left alone. Instead, GDAL is handed only a
file that is surely of a format that we support, and that points nowhere else.
"""

from __future__ import annotations

import json
import re
import shutil
import struct
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from xml.etree import ElementTree

from vrsp_geo.basics.errors import InputError
from vrsp_geo.basics.files import read_bytes
from vrsp_geo.basics.jobs.scratch import scratch_folder
from vrsp_geo.basics.limits import check_size
from vrsp_geo.basics.safe_saving.sqlite_files import is_sqlite, open_read_only
from vrsp_geo.tables.file_formats.encodings import text_start
from vrsp_geo.tables.file_formats.shapefiles import check_whole, parts_of

_FORMATS = "Shapefile, GeoPackage, GeoJSON, GeoParquet, KML, GML, FlatGeobuf, MapInfo or File Geodatabase"
_SIGNATURES = {".shp": b"\0\0\x27\x0a", ".fgb": b"fgb\x03"}
_OTHER_DRIVERS = re.compile(rb"<(?:\w+:)?(?:OGR[A-Z]\w*DataSource|VRTDataset|GDAL_\w+|\w*Capabilities)\b")
_SCHEMA_ADDRESS = re.compile(rb"""\s[\w:]*[sS]chemaLocation\s*=\s*(?:"[^"]*"|'[^']*')""")
_OTHER_TABLES = re.compile(r'(?im)^\s*(?:open\s+table|create\s+view|file\s+"[^"]*[/\\:])|isseamless|<')


@contextmanager
def plainly_named(file: Path) -> Iterator[Path]:
    """Yield a path by which GDAL finds the file: pyogrio reads '!' and ';' as the syntax of a URI."""
    file = file.absolute()
    if not re.search("[!;?#]", str(file)):
        yield file
        return
    stem = re.sub("[!;?#]", "_", file.stem)
    with scratch_folder() as folder:
        for part in parts_of(file).values():  # A Shapefile is several files, and SQLite may have a journal.
            (shutil.copytree if part.is_dir() else shutil.copy)(part, folder / (stem + part.suffix))
        yield folder / (stem + file.suffix)


@contextmanager
def gdal_dataset(file: Path, name: object) -> Iterator[Path]:
    """Yield a path that is safe to give to GDAL, for a file that errors call `name`."""
    suffix = file.suffix.lower()
    if file.is_dir():
        is_known = any(file.glob("[aA]00000001.*"))
    elif (text := text_start(start := read_bytes(file, 8192))).startswith(("<", "{")):
        with scratch_folder() as folder:
            yield (_copy_of_xml if text.startswith("<") else _copy_of_topojson)(file, name, folder)
        return
    elif is_sqlite(file):
        check_geopackage(file, name)
        is_known = True
    elif suffix == ".tab":
        is_known = text.lower().startswith("!table")
        if is_known and _OTHER_TABLES.search(read_bytes(file).decode("latin-1")):
            raise _points_elsewhere(name)
    else:
        is_known = suffix in _SIGNATURES and start.startswith(_SIGNATURES[suffix])
        is_known &= not _OTHER_DRIVERS.search(start.partition(b"\0")[0])
    if not is_known:
        raise InputError(f"{name} can't be read as a GIS file. It is damaged, or is no {_FORMATS}.")
    if suffix in (".shp", ".fgb", ".tab"):  # A database may hold far more than the layer that is wanted.
        check_size(name, sum(part.stat().st_size for part in parts_of(file).values()))
    if suffix == ".shp":
        check_whole(file, name)
    with plainly_named(file) as path:
        yield path


def _points_elsewhere(name: object) -> InputError:
    return InputError(
        f"{name} only points to other files or addresses, which are never opened. Export the layer itself, "
        "for instance as a GeoPackage."
    )


def check_geopackage(file: Path, name: object) -> None:
    """Refuse a database that is cut off, or whose tables stand for other files."""
    header = read_bytes(file, 100).ljust(100, b"\0")
    (page,), (pages,) = struct.unpack_from(">H", header, 16), struct.unpack_from(">I", header, 28)
    if file.stat().st_size < page * pages:
        raise InputError(f"{name} is damaged or cut off. Copy or save it again.")
    with open_read_only(file) as database:
        virtual = database.execute("SELECT sql FROM sqlite_master WHERE type = 'table' AND rootpage = 0")
        if not all(re.search(r"(?is)\susing\s+(rtree|fts\d)\s*\([^()]*\)\s*$", sql) for (sql,) in virtual):
            raise _points_elsewhere(name)


def _copy_of_xml(file: Path, name: object, folder: Path) -> Path:
    """Copy KML or GML without the addresses of its schemas. GDAL would write beside the original."""
    data = read_bytes(file)
    if b"\0" in data[:100]:  # GDAL takes no UTF-16.
        data = re.sub(r"^<\?xml.*?\?>", "", text_start(data)).encode()
    if _OTHER_DRIVERS.search(data):
        raise _points_elsewhere(name)
    parser: ElementTree.XMLPullParser[ElementTree.Element] = ElementTree.XMLPullParser(["start"])
    parser.feed(re.sub(r"^<\?xml.*?\?>", "", text_start(data[:65536])))
    root = next((str(getattr(event[-1], "tag", "")) for event in parser.read_events()), "")
    is_kml = root.rpartition("}")[2] in ("kml", "Document", "Folder")
    if not is_kml and b"opengis.net/gml" not in data[:65536]:
        raise InputError(f"{name} is XML, but neither KML nor GML.")
    copy = folder / (re.sub("[!;?#]", "_", file.stem) + (".kml" if is_kml else ".gml"))
    copy.write_bytes(_SCHEMA_ADDRESS.sub(b"", data).strip())
    if not is_kml and (schema := parts_of(file).get(".xsd")):  # It tells the columns' types.
        copy.with_suffix(".xsd").write_bytes(_SCHEMA_ADDRESS.sub(b"", read_bytes(schema)))
    return copy


def is_topojson(start: bytes) -> bool:
    """Tell whether a file starts as TopoJSON does."""
    return bool(re.search(r'"type"\s*:\s*"Topology"', text_start(start)))


def _copy_of_topojson(file: Path, name: object, folder: Path) -> Path:
    topology = json.loads(text_start(read_bytes(file)))
    kept = {key: topology[key] for key in ("transform", "objects", "arcs") if key in topology}
    copy = folder / "layers.topojson"
    # The padding keeps users' text out of the first bytes, by which GDAL chooses.
    copy.write_text('{"type": "Topology",' + " " * 65536 + json.dumps(kept)[1:], "ascii")
    return copy
