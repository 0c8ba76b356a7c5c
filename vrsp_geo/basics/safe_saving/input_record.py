"""The files that this process has read, so that no output takes the place of one."""

from __future__ import annotations

from contextlib import suppress
from pathlib import Path

_read: set[Path] = set()
_results: dict[Path, tuple[int, int]] = {}  # each with its size and time, as it was saved


def _size_and_time(file: Path) -> tuple[int, int]:
    status = file.stat()
    return status.st_size, status.st_mtime_ns


def record_input(file: Path) -> None:
    """Remember that a file was read."""
    _read.add(file.resolve())


def record_result(file: Path) -> None:
    """Remember that a result was saved here. It may be saved again, even once a later step has read it."""
    _results[file.resolve()] = _size_and_time(file)


def is_input(file: Path) -> bool:
    """Tell whether an existing file was read, under any of its names and links."""
    if _results.get(file.resolve()) == _size_and_time(file):
        return False
    for other in list(_read):
        with suppress(OSError):
            if other.samefile(file):
                return True
    return False


def start_job() -> None:
    """Forget the files of any earlier job."""
    _read.clear()
    _results.clear()
