"""Checking a file before it is read, and writing one so that a failure leaves the old one whole."""

from __future__ import annotations

import bz2
import gzip
import lzma
import os
import shutil
import tempfile
import zipfile
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import IO, Any, TypeAlias

from vrsp_geo.basics.errors import InputError, MissingFileError

FilePath: TypeAlias = str | os.PathLike[str]

MAX_BYTES = 1_000_000_000
"""The most that is read into memory from one file, after unpacking."""

_OPENERS: dict[bytes, Callable[..., Any]] = {b"\x1f\x8b": gzip.open, b"BZh": bz2.open, b"\xfd7zXZ": lzma.open}


def existing_file(path: FilePath) -> Path:
    """Return the path of a readable file that isn't empty, or say what is wrong with it."""
    if not isinstance(path, str | os.PathLike):
        raise InputError(f"Expected the path of a file, not a {type(path).__name__}.")
    file = Path(path).expanduser()
    try:
        if file.is_dir():
            raise InputError(f"{file} is a folder, not a file.")
        with file.open("rb") as stream:
            if not stream.read(1):
                raise InputError(f"{file} is empty.")
    except FileNotFoundError:
        raise MissingFileError(f"{file} does not exist. Check its name and folder.") from None
    except OSError as error:
        raise InputError(f"{file} can't be read: {error.strerror}.") from error
    return file


def _open_unpacked(file: Path) -> IO[bytes]:
    with file.open("rb") as stream:
        magic = stream.read(6)
    for mark, opener in _OPENERS.items():
        if magic.startswith(mark):
            return opener(file, "rb")  # type: ignore[no-any-return]
    if magic.startswith(b"PK\x03\x04") and file.suffix.lower() == ".zip":
        with zipfile.ZipFile(file) as archive:
            names = [name for name in archive.namelist() if not name.endswith("/") and "__MACOSX" not in name]
            if len(names) != 1:
                raise InputError(f"{file} holds {len(names)} files. Unpack it and name the one to read.")
            return archive.open(names[0])
    return file.open("rb")


def read_bytes(file: Path, count: int | None = None) -> bytes:
    """Return a file's content, or its first `count` bytes, unpacked if it is compressed."""
    too_large = f"{file} holds more than {MAX_BYTES / 1e9:g} GB, the limit for this format. Split or cut it."
    if count is None and file.stat().st_size > MAX_BYTES:
        raise InputError(too_large)
    blocks: list[bytes] = []
    try:
        with _open_unpacked(file) as stream:
            if count is not None:
                return stream.read(count)
            size = 0
            while block := stream.read(1 << 24):
                blocks.append(block)
                size += len(block)
                if size > MAX_BYTES:
                    raise InputError(too_large)
    except (EOFError, OSError, lzma.LZMAError, zlib.error, zipfile.BadZipFile) as error:
        raise InputError(f"{file} is damaged or cut off ({error}). Fetch or save it again.") from error
    return b"".join(blocks)


def output_path(path: FilePath, suffixes: tuple[str, ...] = ()) -> Path:
    """Return where a file is to be written, refusing a missing folder or an unknown format."""
    target = Path(path).expanduser()
    if suffixes and target.suffix.lower() not in suffixes:
        raise InputError(f"Can't write {target}: its name must end in {' or '.join(suffixes)}.")
    if target.is_dir():
        raise InputError(f"Can't write {target}: it is a folder.")
    if not target.parent.is_dir():
        raise InputError(f"Can't write {target}: the folder {target.parent} does not exist.")
    return target


@contextmanager
def replacing(path: FilePath) -> Iterator[Path]:
    """Yield a scratch path, and move what was written there onto `path` in one step."""
    target = output_path(path).resolve()
    try:
        with tempfile.TemporaryDirectory(dir=target.parent, prefix=".vrsp-") as folder:
            draft = Path(folder, target.name)
            yield draft
            with draft.open("r+b") as stream:
                os.fsync(stream.fileno())
            if target.exists():
                shutil.copymode(target, draft)
            draft.replace(target)
    except OSError as error:
        raise InputError(f"Can't write {path}: {error.strerror or error}.") from error


def write_text(path: FilePath, text: str, encoding: str = "utf-8") -> None:
    """Write a text file atomically."""
    with replacing(path) as draft:
        draft.write_bytes(text.encode(encoding))
