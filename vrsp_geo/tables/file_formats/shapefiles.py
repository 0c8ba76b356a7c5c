"""What GDAL leaves undone for a Shapefile: noticing that it is cut off, and decoding its text."""

from __future__ import annotations

import re
import struct
from contextlib import suppress
from pathlib import Path

import pandas as pd

from vrsp_geo.basics.errors import InputError, warn
from vrsp_geo.basics.option_hints import suggest
from vrsp_geo.tables.file_formats.encodings import guess_code_page, known_encoding

RAW_BYTES = "ISO-8859-1"
"""The encoding in which GDAL hands over each byte as it is. Its own CP1255 loses a text's last letter."""

_LANGUAGE_BYTE = 29  # of a .dbf. The usual value, 0x57, means whatever its author's Windows used.
_CODE_PAGES = {
    **{0x01: 437, 0x02: 850, 0x03: 1252, 0x13: 932, 0x26: 866, 0x4D: 936, 0x4E: 949, 0x4F: 950, 0x50: 874},
    **{0x58: 1252, 0x59: 1252, 0x64: 852, 0x65: 866, 0x78: 950, 0x79: 949, 0x7A: 936, 0x7B: 932, 0x7C: 874},
    **{0x7D: 1255, 0x7E: 1256, 0xC8: 1250, 0xC9: 1251, 0xCA: 1254, 0xCB: 1253, 0xCC: 1257},
}


def parts_of(file: Path) -> dict[str, Path]:
    """Return the files that make up a layer, by suffix."""
    return {part.suffix.lower(): part for part in file.parent.iterdir() if part.stem == file.stem}


def _first_bytes(file: Path) -> bytes:
    with file.open("rb") as stream:
        return stream.read(100).ljust(100, b"\0")


def check_whole(file: Path, name: object) -> None:
    """Refuse a Shapefile that lacks a part, or has one shorter than its own header says."""
    parts = parts_of(file)
    if missing := [suffix for suffix in (".shx", ".dbf") if suffix not in parts]:
        problem = f"{name} lacks its {' and '.join(missing)}. A Shapefile needs its .shx and .dbf beside it."
        if ".shx" in missing:
            raise InputError(problem)
        warn(f"{problem} Only its shapes were read.")
    for suffix in parts.keys() & {".shp", ".shx", ".dbf"}:
        header = _first_bytes(parts[suffix])
        rows, start, width = struct.unpack_from("<IHH", header, 4)
        stated = start + rows * width if suffix == ".dbf" else 2 * struct.unpack_from(">I", header, 24)[0]
        if (size := parts[suffix].stat().st_size) < max(stated, 32):
            raise InputError(
                f"{name} is damaged or cut off: its {suffix} has {size:,} of {stated:,} bytes. Copy it again."
            )


def with_text_decoded(frame: pd.DataFrame, file: Path, name: object, encoding: str | None) -> pd.DataFrame:
    """Decode the headers and the text of a Shapefile that was read in `RAW_BYTES`."""
    texts = frame.select_dtypes("str")
    distinct = {*frame.columns, *(cell for _, cells in texts.items() for cell in cells.dropna().unique())}
    raw = {text: text.encode(RAW_BYTES, "replace") for text in distinct if not text.isascii()}
    if not raw:
        return frame
    encoding = known_encoding(encoding or _encoding_of(file, name, sorted(raw.values())))
    # A field's width can end inside a character.
    decoded = {text: data.decode(encoding, "replace").rstrip("\ufffd") for text, data in raw.items()}
    for header, cells in texts.items():
        frame[header] = cells.map(decoded).fillna(cells).astype("str")
    return frame.rename(columns=decoded)


def _encoding_of(file: Path, name: object, texts: list[bytes]) -> str:
    """Return the encoding that the text itself shows, or else the file states, or else a guess."""
    inner = "".join(text.decode(errors="replace").removesuffix("\ufffd") for text in texts)
    if "\ufffd" not in inner and not inner.isascii():  # No other text passes for UTF-8 by chance.
        return "utf-8"
    parts = parts_of(file)
    stated = (
        _first_bytes(parts[".cpg"]).decode(RAW_BYTES).strip("\0\r\n \xef\xbb\xbf") if ".cpg" in parts else ""
    )
    stated = re.sub(r"(?i)^(?:ansi|oem)?\s*(?=\d+$)", "cp", re.sub(r"^8859-?", "iso8859-", stated))
    with suppress(InputError):
        if known_encoding(stated) != "utf-8":
            return stated
    if code_page := _CODE_PAGES.get(_first_bytes(parts[".dbf"])[_LANGUAGE_BYTE]):
        return f"cp{code_page}"
    guess = guess_code_page(b"\n".join(texts))
    problem = f"{name} doesn't say which encoding it is in, and was read as {guess}."
    warn(suggest(f"{problem} If names look wrong, pass ", "encoding"))
    return guess
