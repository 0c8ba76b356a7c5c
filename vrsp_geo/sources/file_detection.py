"""Any supported file becomes a `Network`. Its content tells its format, not its name."""

from __future__ import annotations

import json
import re
from pathlib import Path
from typing import Any

from vrsp_geo.basics.errors import InputError
from vrsp_geo.basics.files import FilePath, existing_file, read_bytes
from vrsp_geo.basics.internals import inner
from vrsp_geo.basics.jobs.memory import release_freed_memory
from vrsp_geo.basics.jobs.progress import progress
from vrsp_geo.basics.safe_saving.compact_files import COMPACT_SUFFIX, is_compact_network
from vrsp_geo.network.network import Network
from vrsp_geo.sources.edge_columns import is_edge_header
from vrsp_geo.sources.osm.formats.elements import Elements
from vrsp_geo.sources.osm.formats.overpass_reader import read_overpass
from vrsp_geo.sources.osm.rules.access_rules import Rules
from vrsp_geo.sources.osm.rules.vehicles import VehicleLike
from vrsp_geo.sources.osm.ways_to_edges import network_from_elements
from vrsp_geo.streets.geometry import BoundingBox, Polygonal, as_area
from vrsp_geo.tables.file_formats.encodings import decode, text_start
from vrsp_geo.tables.file_formats.gis import is_layer
from vrsp_geo.tables.file_formats.parquet import PARQUET_SIGNATURE, parquet_headers
from vrsp_geo.tables.values.coordinates import ONE_COLUMN
from vrsp_geo.tables.values.header_roles import matching_headers

_TABLE_SUFFIXES = {".csv", ".tsv", ".txt", ".xlsx", ".xls", ".parquet"}


def network_from_file(
    path: FilePath,
    profile: str | None = None,
    *,
    bbox: BoundingBox | None = None,
    polygon: Polygonal | None = None,
    vehicle: VehicleLike | None = None,
    **options: Any,
) -> Network:
    """Read a network from a file.

    Parameters
    ----------
    path
        OSM XML (also .gz, .bz2), .pbf, Overpass JSON, GraphML, a saved .vrsp or .gpkg, an edge table, or a
        GIS layer of centre lines.
    profile
        ``"emergency"`` (the default) or ``"car"``. A saved network keeps the one it was built with.
    bbox, polygon
        Keep only the ways with a node in this area: ``(west, south, east, north)``, or a shapely
        polygon in degrees.
    vehicle
        Obey limits of height, width and weight: for a `Vehicle`, or ``"ambulance"``, ``"engine"`` or
        ``"ladder"``.
    **options
        For `network_from_lines` or `network_from_edges`, if the file is for one of those.

    Examples
    --------
    >>> import vrsp_geo as vg
    >>> streets = vg.network_from_file(vg.datasets.example_file("helsinki.osm.pbf"), profile="car")
    >>> streets.places["kind"].tolist()
    ['fire_station']
    """
    file, area, rules = existing_file(path), as_area(bbox, polygon), Rules.of(profile, vehicle)
    kind = file_format(file)
    if area is not None and kind in ("vrsp", "gpkg", "table", "lines"):
        raise InputError(f"bbox and polygon cut OSM and GraphML files; {file} is read whole.")
    if options and kind not in ("table", "lines"):
        raise InputError(f"{', '.join(options)} is for a line layer or an edge table, and {file} is neither.")
    with progress(f"Reading {file.name}"):
        if kind in ("vrsp", "gpkg"):
            from vrsp_geo.sources.saved.reading import read_network

            return read_network(file, kind, profile, rules.vehicle)
        if kind == "graphml":
            from vrsp_geo.sources.networkx_graphs import read_graphml

            return read_graphml(file, profile, rules.vehicle, area)
        if kind == "lines":
            from vrsp_geo.sources.lines.reading import network_from_lines

            return network_from_lines(file, profile=rules.profile, vehicle=vehicle, **options)
        if kind == "table":
            from vrsp_geo.sources.edge_tables import network_from_edges

            return network_from_edges(file, vehicle=vehicle, **options)
        network = network_from_elements(read_elements(file, kind, Elements(file.name, rules, area)))
        release_freed_memory(len(inner(network).closed))
        return network


def file_format(file: Path) -> str:
    """Return ``vrsp``, ``gpkg``, ``graphml``, ``json``, ``table``, ``lines``, or osmium's name for it."""
    if is_compact_network(file):
        return "vrsp"
    if file.suffix.lower() in (".shp", ".zip", ".kmz", ".gdb", ".fgb", ".tab") and is_layer(file):
        return "lines"
    start = read_bytes(file, 8192)
    if start.startswith(b"SQLite format 3"):
        from vrsp_geo.sources.saved.geopackage_reading import is_saved_network

        return "gpkg" if is_saved_network(file) else "lines"
    if b"OSMHeader" in start[:32]:
        return "pbf"
    if start.startswith(PARQUET_SIGNATURE):
        headers, is_geo = parquet_headers(file)
        has_shapes = is_geo or bool(matching_headers(headers, ONE_COLUMN))
        return "lines" if has_shapes and not is_edge_header(headers, {}) else "table"
    text = text_start(start)
    if text.startswith("<") and "<graphml" in text:
        return "graphml"
    if text.startswith("<") and "<osm" in text:
        with file.open("rb") as stream:
            return {b"\x1f\x8b": "osm.gz", b"BZ": "osm.bz2"}.get(stream.read(2), "osm")
    if text.startswith(("{", "[", "\x1e")):
        has_features = re.search('"(features|Feature|FeatureCollection|Topology|geometryType)"', text)
        return "lines" if has_features and '"elements"' not in text else "json"
    if text.startswith("<") and is_layer(file):
        return "lines"
    if _TABLE_SUFFIXES.intersection(suffix.lower() for suffix in file.suffixes):
        rows = (re.split(r"[,;\t|]", line.replace('"', "")) for line in text.splitlines()[:50])
        has_ends = any(is_edge_header(row, {}) for row in rows)
        return "lines" if "LINESTRING" in text.upper() and not has_ends else "table"
    if file.suffix.lower() == COMPACT_SUFFIX:
        return "vrsp"  # Its reader says what is wrong with it.
    if not text:
        raise InputError(f"{file} is empty.")
    is_html = "<html" in text.lower()
    hint = "It looks like a web page: did the download fail?" if is_html else "Is it damaged or cut off?"
    raise InputError(
        f"{file} is not OSM XML, .pbf, Overpass JSON, GraphML, a saved network, a line layer or an edge "
        f"table. {hint}"
    )


def read_elements(file: Path, kind: str, elements: Elements) -> Elements:
    """Fill `elements` from an OSM file of the given format, and return them."""
    if kind == "json":
        try:
            reply = json.loads(decode(read_bytes(file), str(file)))
        except (json.JSONDecodeError, RecursionError) as error:
            raise InputError(f"{file} is damaged or cut off ({error}). Download it again.") from error
        read_overpass(reply, elements)
    else:
        from vrsp_geo.sources.osm.formats.osmium_reader import read_osm

        read_osm(file, kind, elements)
    return elements
