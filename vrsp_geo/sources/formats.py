"""Any supported file becomes a `Network`. Its content tells its format, not its name."""

from __future__ import annotations

import json
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from vrsp_geo.basics.errors import InputError
from vrsp_geo.basics.files import FilePath, existing_file, read_bytes
from vrsp_geo.basics.progress import step
from vrsp_geo.network.geometry import as_area
from vrsp_geo.network.network import Network
from vrsp_geo.sources.osm.building import network_from_elements
from vrsp_geo.sources.osm.elements import Elements
from vrsp_geo.sources.osm.overpass_reader import read_overpass
from vrsp_geo.sources.osm.tags import check_profile
from vrsp_geo.tables.decoding import decode, marked_encoding

_TABLES = {".csv", ".tsv", ".txt", ".xlsx", ".parquet"}


def network_from_file(
    path: FilePath, profile: str | None = None, *, bbox: Sequence[float] | None = None, polygon: Any = None
) -> Network:
    """Read a network from a file.

    Parameters
    ----------
    path
        OSM XML (also .gz, .bz2), .pbf, Overpass JSON, GraphML, a saved .gpkg or an edge table.
    profile
        ``"emergency"`` (the default) or ``"car"``. A saved network keeps the one it was built with.
    bbox, polygon
        Keep only the ways with a node in this area: ``(west, south, east, north)``, or a shapely
        polygon in degrees.
    """
    file, area = existing_file(path), as_area(bbox, polygon)
    if profile is not None:
        check_profile(profile)
    kind = file_format(file)
    if area is not None and kind in ("gpkg", "table"):
        raise InputError(f"bbox and polygon cut OSM and GraphML files; {file} is read whole.")
    with step(f"Reading {file.name}"):
        if kind == "gpkg":
            from vrsp_geo.sources.saved.reading import read_network

            return read_network(file, profile)
        if kind == "graphml":
            from vrsp_geo.sources.graphs import read_graphml

            return read_graphml(file, profile, area)
        if kind == "table":
            from vrsp_geo.sources.edge_tables import network_from_edges

            return network_from_edges(file)
        return network_from_elements(
            read_elements(file, kind, Elements(file.name, profile or "emergency", area))
        )


def file_format(file: Path) -> str:
    """Return ``gpkg``, ``graphml``, ``json``, ``table``, or osmium's name for an OSM format."""
    start = read_bytes(file, 8192)
    if start.startswith(b"SQLite format 3"):
        return "gpkg"
    if b"OSMHeader" in start[:32]:
        return "pbf"
    text = start.decode(marked_encoding(start) or "utf-8", errors="ignore").lstrip("\ufeff \t\r\n")
    if text.startswith("<") and "<graphml" in text:
        return "graphml"
    if text.startswith("<") and "<osm" in text:
        with file.open("rb") as stream:
            return {b"\x1f\x8b": "osm.gz", b"BZ": "osm.bz2"}.get(stream.read(2), "osm")
    if text.startswith(("{", "[")):
        return "json"
    if _TABLES.intersection(suffix.lower() for suffix in file.suffixes):
        return "table"
    if not text:
        raise InputError(f"{file} is empty.")
    hint = (
        "It looks like a web page: did the download fail?"
        if "<html" in text.lower()
        else "Is it damaged or cut off?"
    )
    raise InputError(
        f"{file} is not OSM XML, .pbf, Overpass JSON, GraphML, a saved .gpkg or an edge table. {hint}"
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
        from vrsp_geo.sources.osm.osmium_reader import read_osm

        read_osm(file, kind, elements)
    return elements
