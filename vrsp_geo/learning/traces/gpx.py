"""The tracks of a GPX file, read as a stream: a recording of any length takes little memory."""

from __future__ import annotations

import re
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple
from xml.parsers import expat

import pandas as pd

from vrsp_geo.basics.errors import InputError
from vrsp_geo.basics.files import read_bytes, unpacked_chunks
from vrsp_geo.tables.chunked_reading import BYTES
from vrsp_geo.tables.file_formats.encodings import decoded_chunks, marked_encoding, text_start
from vrsp_geo.tables.file_formats.gis import is_layer
from vrsp_geo.tables.table import Table

_LONGEST_TIME = 100  # characters


class _Point(NamedTuple):
    track: int  # from 1
    lat: str | None
    lon: str | None
    time: str


def is_gpx(file: Path) -> bool:
    """Tell whether a file starts as GPX does."""
    return not is_layer(file) and bool(
        re.match(r"(?s)(<.*)?<(\w+:)?gpx\b", text_start(read_bytes(file, 4096)))
    )


def count_tracks(file: Path) -> int:
    """Count a file's tracks, without parsing it."""
    count, tail = 0, b""
    for chunk in unpacked_chunks(file):
        text = tail + chunk.replace(b"\0", b"")
        count, tail = count + text.count(b"trk>") + text.count(b"<trk "), text[-3:]
    return (count + 1) // 2  # Each has an opening and a closing tag.


class _TrackParser:
    """Collects the points of tracks from pieces of text, and builds no tree."""

    def __init__(self) -> None:
        self.points: list[_Point] = []
        self.tracks = 0
        self._open: list[str] = []
        self._point = _Point(0, None, None, "")
        self.parser = expat.ParserCreate("utf-8")
        self.parser.StartElementHandler, self.parser.EndElementHandler = self._start, self._end
        self.parser.CharacterDataHandler = self._text

    def _start(self, tag: str, attributes: dict[str, str]) -> None:
        self._open.append(name := tag.rpartition(":")[2])
        self.tracks += name == "trk"
        if name == "trkpt":
            self._point = _Point(self.tracks, attributes.get("lat"), attributes.get("lon"), "")

    def _text(self, text: str) -> None:
        if self._open[-2:] == ["trkpt", "time"]:
            self._point = self._point._replace(time=(self._point.time + text).lstrip()[:_LONGEST_TIME])

    def _end(self, _: str) -> None:
        if self._open.pop() == "trkpt":
            self.points.append(self._point)


def gpx_tables(file: Path, encoding: str | None) -> Iterator[Table]:
    """Yield the points of all tracks, as ``track``, ``lat``, ``lon`` and ``time_utc``."""
    start, reader, rows = read_bytes(file, 4096), _TrackParser(), 0
    declared = re.match(r"""<\?xml[^>]*encoding=["']((?!utf)[\w-]+)""", text_start(start).lower())
    chunks = decoded_chunks(file, encoding or marked_encoding(start) or (declared and declared[1]), BYTES)
    try:
        for number, text in enumerate(chunks):
            reader.parser.Parse(text if number else text.lstrip())
            if reader.points:
                frame = pd.DataFrame(reader.points, range(rows + 1, rows + 1 + len(reader.points)))
                rows, reader.points = rows + len(frame), []
                yield Table(frame.rename(columns={"time": "time_utc"}), str(file))
        reader.parser.Parse("", True)
    except expat.ExpatError as error:
        raise InputError(f"{file} is damaged or cut off ({error}). Export it again.") from error
