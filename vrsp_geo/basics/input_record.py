"""The files that this process has read, so that no output takes the place of one."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import NamedTuple


class _FileState(NamedTuple):
    """A file as it is now, under any of its names and links."""

    device: int
    inode: int
    size: int
    changed: int


_read: set[_FileState] = set()
_results: set[_FileState] = set()


def _state(file: Path) -> _FileState:
    status = file.stat()
    return _FileState(status.st_dev, status.st_ino, status.st_size, status.st_mtime_ns)


def record_input(file: Path) -> None:
    """Remember that a file was read."""
    _read.add(_state(file))


def record_result(file: Path) -> None:
    """Remember that a result was saved here. It may be saved again, even once a later step has read it."""
    _results.add(_state(file))


def is_input(file: Path) -> bool:
    """Tell whether an existing file was read, and hasn't changed since."""
    return (state := _state(file)) in _read and state not in _results


def start_job() -> None:
    """Forget the files of any earlier job."""
    _read.clear()
    _results.clear()


@contextmanager
def only_looking() -> Iterator[None]:
    """Read files without making them inputs."""
    before = set(_read)
    try:
        yield
    finally:
        _read.intersection_update(before)
