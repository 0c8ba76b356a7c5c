"""Bytes to text, for files saved by any program on any system."""

from __future__ import annotations

import codecs
import io
import re
from collections.abc import Iterator
from itertools import chain
from pathlib import Path

from vrsp_geo.basics.errors import InputError, warn
from vrsp_geo.basics.files import unpacked_chunks
from vrsp_geo.basics.option_hints import Hint, Option, suggest

_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_HEBREW_WORD = re.compile(rb"[\xe0-\xe9\xeb\xec\xee\xf0-\xf2\xf4\xf6-\xfa]*[\xe0-\xfa]")


def marked_encoding(data: bytes) -> str | None:
    """Return the Unicode encoding that a file's first bytes show, if they show one."""
    for mark, encoding in _BYTE_ORDER_MARKS:
        if data.startswith(mark):
            return encoding
    start = data[:200]
    if start.count(0) > len(start) // 4:
        return "utf-16-le" if start[1::2].count(0) > start[::2].count(0) else "utf-16-be"
    return None


def text_start(start: bytes) -> str:
    """Return the first bytes of a file as text, by which to tell its format."""
    return start.decode(marked_encoding(start) or "utf-8", errors="ignore").lstrip("\ufeff \t\r\n")


def known_encoding(name: str) -> str:
    """Return Python's name for an encoding of text."""
    try:
        b"a".decode(name, errors="ignore")
    except (LookupError, TypeError, ValueError):
        raise InputError(f"Unknown encoding {name!r}.") from None
    return codecs.lookup(name).name


def decoded_chunks(file: Path, encoding: str | None, size: int) -> Iterator[str]:
    """Yield a file's text with plain line ends. Stray bytes cost only themselves."""
    decoder = codecs.getincrementaldecoder(known_encoding(encoding or "utf-8"))("replace")
    lines, warned = io.IncrementalNewlineDecoder(decoder, translate=True), False
    for chunk in chain(unpacked_chunks(file, size), [b""]):
        try:
            text = lines.decode(chunk, final=not chunk).lstrip("\ufeff")
        except UnicodeError as error:
            raise InputError(f"{file} is not {encoding} text ({error}).") from error
        if not warned and "\ufffd" in text:
            warn(suggest(f"{file} is not all {encoding or 'UTF-8'}. If names look wrong, pass ", "encoding"))
            warned = True
        yield text


def decode(data: bytes, name: str, encoding: str | None = None) -> str:
    """Return a file's text. A code page, which no file declares, is guessed with a warning."""
    encoding = encoding or marked_encoding(data)
    try:
        return data.decode(known_encoding(encoding or "utf-8")).lstrip("\ufeff")
    except UnicodeDecodeError as error:
        if encoding or b"\0" in data or error.reason == "unexpected end of data":
            raise InputError(
                f"{name} is not {encoding or 'UTF-8'} text (see byte {error.start}): it is damaged, cut off, "
                "or another kind of file."
            ) from error
    text = data.decode(errors="replace")
    if 2 * text.count("\ufffd") < len(text) - len(text.encode("ascii", "ignore")):
        line = text.count("\n", 0, text.index("\ufffd")) + 1
        warn(f"{name} is UTF-8 but for some stray bytes, the first on line {line}. They were read as \ufffd.")
        return text
    guess = guess_code_page(data)
    problem = f"{name} is not UTF-8, and was read as {guess}."
    warn(Hint(problem, " If names look wrong, pass ", Option("encoding"), " or save it as 'CSV UTF-8'."))
    return data.decode(guess, errors="replace")


def guess_code_page(data: bytes) -> str:
    """Guess a Windows code page from the words that aren't ASCII, which are few in a table of numbers."""
    lines = b"\n".join([line for line in data.splitlines() if not line.isascii()][:2000])
    words = re.findall(
        rb"[A-Za-z\x80-\xff]*[\x80-\xff][A-Za-z\x80-\xff]*", re.sub(rb"[^A-Za-z\x80-\xff]+", b" ", lines)
    )
    foreign = [word for word in words if len(word) > 1 and min(word) >= 0x80]
    if 2 * len(foreign) <= len(words):
        # Latin script with accents. These bytes are letters in Central Europe, and rare signs further west.
        central = re.search(rb"[a-z][\x8d\x9c\x9d\x9f\xb3\xb9\xbe\xbf]|[\xa3\xaf\xb3][a-z]", lines)
        return "cp1250" if central else "cp1252"
    # Hebrew fills one small range, and five of its letters come only at the end of a word.
    if sum(bool(_HEBREW_WORD.fullmatch(word)) for word in foreign) >= 0.9 * len(foreign):
        return "cp1255"
    from charset_normalizer import from_bytes

    match = from_bytes(b" ".join(foreign), cp_isolation=["cp1251", "cp1253", "cp1255", "cp1256"]).best()
    return match.encoding if match else "cp1252"
