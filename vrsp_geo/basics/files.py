"""Finding a file that is to be read, and unpacking it."""

from __future__ import annotations

import bz2
import gzip
import lzma
import os
import re
import zipfile
import zlib
from collections.abc import Callable, Generator
from contextlib import closing, suppress
from io import BufferedIOBase
from pathlib import Path
from typing import IO, TypeAlias

from vrsp_geo.basics.errors import InputError, MissingFileError
from vrsp_geo.basics.limits import check_packing, check_size
from vrsp_geo.basics.safe_saving.input_record import record_input

FilePath: TypeAlias = str | os.PathLike[str]


_OPENERS: dict[bytes, Callable[[Path], BufferedIOBase]] = {
    b"\x1f\x8b": gzip.open,
    b"BZh": bz2.open,
    b"\xfd7zXZ": lzma.open,
}


def as_path(path: FilePath) -> Path:
    """Return a path with the user's home in place of a leading ``~``."""
    if not isinstance(path, str | os.PathLike):
        raise InputError(f"Expected the path of a file, not a {type(path).__name__}.")
    if "\0" in str(path):
        raise InputError(f"{str(path)!r} is not the name of a file.")
    # Unlike pathlib, this leaves a name such as Excel's '~$log.xlsx' as it is.
    return Path(os.path.expanduser(path))  # noqa: PTH111


def existing_file(path: FilePath) -> Path:
    """Return the path of a readable file that isn't empty, or say what is wrong with it."""
    file = as_path(path)
    try:
        if file.is_dir() and file.suffix.lower() == ".gdb":  # Esri's geodatabase is a folder.
            return file
        if file.is_dir():
            raise InputError(f"{file} is a folder, not a file.")
        with file.open("rb") as stream:
            if not stream.read(1):
                raise InputError(f"{file} is empty.")
        record_input(file)
    except FileNotFoundError:
        raise MissingFileError(f"{file} does not exist. Check its name and folder.") from None
    except OSError as error:
        raise InputError(f"{file} can't be read: {error.strerror}.") from error
    return file


def is_file(path: FilePath) -> bool:
    """Tell whether a file exists, of a name that may be too long for any."""
    with suppress(OSError, ValueError):
        return as_path(path).is_file()
    return False


def names_a_file(text: str) -> bool:
    """Tell whether text is the path of a file, be it there or not, rather than the name of a place."""
    return is_file(text) or bool(
        re.search(r"\S\.(?:[a-z][a-z0-9]{1,7}|[A-Z]{3,7})$|^(?:\.{0,2}|~|[A-Za-z]:)[/\\]", text)
    )


def _open_unpacked(file: Path) -> IO[bytes] | BufferedIOBase:
    with file.open("rb") as stream:
        magic = stream.read(6)
    for mark, opener in _OPENERS.items():
        if magic.startswith(mark):
            return opener(file)
    if magic.startswith(b"PK\x03\x04") and file.suffix.lower() == ".zip":
        with zipfile.ZipFile(file) as archive:
            names = [name for name in archive.namelist() if not name.endswith("/") and "__MACOSX" not in name]
            if len(names) != 1:
                raise InputError(f"{file} holds {len(names)} files. Unpack it and name the one to read.")
            return archive.open(names[0])
    return file.open("rb")


def unpacked_chunks(file: Path, size: int = 1 << 24) -> Generator[bytes, None, None]:
    """Yield a file's content in chunks, unpacked if it is compressed."""
    try:
        with _open_unpacked(file) as stream:
            unpacked = 0
            while chunk := stream.read(size):
                check_packing(file, unpacked := unpacked + len(chunk), file.stat().st_size)
                yield chunk
    except (EOFError, OSError, RuntimeError, lzma.LZMAError, zlib.error, zipfile.BadZipFile) as error:
        raise InputError(f"{file} is damaged or cut off ({error}). Fetch or save it again.") from error


def read_bytes(file: Path, count: int | None = None) -> bytes:
    """Return a file's content, or its first `count` bytes, unpacked if it is compressed."""
    if count is not None:
        with closing(unpacked_chunks(file, count)) as stream:
            return next(stream, b"")
    check_size(file, _least_unpacked_size(file))
    chunks, size = [], 0
    for chunk in unpacked_chunks(file):
        chunks.append(chunk)
        check_size(file, size := size + len(chunk))
    return b"".join(chunks)


def _least_unpacked_size(file: Path) -> int:
    """Return the size that a file is known to have, without unpacking it."""
    with (
        suppress(zipfile.BadZipFile, NotImplementedError, OSError, ValueError),
        zipfile.ZipFile(file) as archive,
    ):
        return sum(part.file_size for part in archive.infolist())
    return file.stat().st_size
