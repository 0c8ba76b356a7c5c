"""What osmium passes over in an OSM file, though it changes what the file means."""

from __future__ import annotations

import re
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

from vrsp_geo.basics.errors import InputError
from vrsp_geo.basics.files import unpacked_chunks

if TYPE_CHECKING:
    import osmium

_OBJECT = re.compile(rb"""<(node|way|relation)\s(?=(?:[^>]*?\s)?id=["'](-?\d+))([^>]*)""")
_VERSION = re.compile(rb"""\bversion=["'](\d+)""")
_DELETED = re.compile(rb"""\baction=["']delete""")
_REMARK = re.compile(rb"<remark>\s*([^<]*)")
_NODE_WITH_LOCATION = re.compile(rb"<nd\s(?=[^>]*\bref=)[^>]*\blat=")


class FileScan(NamedTuple):
    """The ``(type, id)`` of what an editor has marked as deleted, and whether ways carry locations."""

    deleted: frozenset[tuple[str, int]]
    locations_on_ways: bool


def scan_file(file: Path, file_format: str, header: osmium.io.Header) -> FileScan:
    """Look a file over, and refuse one that is partial or holds the map's history."""
    if header.has_multiple_object_versions or ".osh" in map(str.lower, file.suffixes):
        raise _history_error(file)
    if file_format == "pbf":
        features = (header.get(f"pbf_optional_feature_{number}") for number in range(4))
        return FileScan(frozenset(), "LocationsOnWays" in features)
    deleted, located, rest, last = set(), False, b"", (b"", b"", b"")
    for chunk in unpacked_chunks(file):
        text, mark, tail = (rest + chunk.replace(b"\0", b"")).rpartition(b"<")
        rest = mark + tail
        if b"<osmChange" in text[:4096]:
            raise InputError(
                f"{file} is a change file, which lists edits and not the map. Apply it to an extract first."
            )
        if remark := _REMARK.search(text + rest):
            words = remark[1].decode(errors="replace").strip()
            raise InputError(f"{file} is a partial Overpass reply: {words!r:.200}. Download it again.")
        located = located or (b"<nd" in text and bool(_NODE_WITH_LOCATION.search(text)))
        edited = b"action=" in text
        for one in _OBJECT.findall(text):
            if one[:2] == last[:2] and _VERSION.findall(one[2]) != _VERSION.findall(last[2]):
                raise _history_error(file)
            if edited and _DELETED.search(one[2]):
                deleted.add((one[0][:1].decode(), int(one[1])))
            last = one
    return FileScan(frozenset(deleted), located)


def _history_error(file: Path) -> InputError:
    return InputError(
        f"{file} is a history file: it holds several versions of its streets. Use a current extract, or "
        "make one with `osmium time-filter`."
    )
