"""Writing a file so that nothing is lost: not an input, and not the old file if the save fails."""

from __future__ import annotations

import os
import shutil
import stat
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from vrsp_geo.basics.errors import InputError
from vrsp_geo.basics.files import FilePath, as_path
from vrsp_geo.basics.jobs.scratch import scratch_folder
from vrsp_geo.basics.safe_saving.input_record import is_input, record_result
from vrsp_geo.basics.safe_saving.sqlite_files import clear_journals


def output_path(path: FilePath, suffixes: tuple[str, ...] = (), *, is_update: bool = False) -> Path:
    """Return where a file is to be written, if it may be. A journal that a crash left is folded into it.

    `is_update` says that the file there is a saved network or model, which its successor may replace.
    """
    target = as_path(path)
    if suffixes and target.suffix.lower() not in suffixes:
        raise InputError(f"Can't write {target}: its name must end in {' or '.join(suffixes)}.")
    try:
        if not target.parent.is_dir():
            raise InputError(f"Can't write {target}: the folder {target.parent} does not exist.")
        if target.exists() and (reason := _reason_to_keep(target, is_update)):
            raise InputError(f"Can't write {target}: {reason}. Save under another name.")
        clear_journals(target.resolve())
    except OSError as error:
        raise InputError(f"Can't write {target}: {error.strerror or error}.") from error
    return target


def _reason_to_keep(file: Path, is_update: bool) -> str | None:
    if not file.is_file():
        return "it is a folder" if file.is_dir() else "it is not an ordinary file"
    if is_input(file) and not is_update:
        return "it was read as an input, and an input is never replaced"
    # Moving a file into place needs no right to the old one, and an administrator has every right.
    if not (os.access(file, os.W_OK) and file.stat().st_mode & (stat.S_IWUSR | stat.S_IWGRP | stat.S_IWOTH)):
        return "it is read-only"
    return None


@contextmanager
def atomic_write(path: FilePath, *, is_update: bool = False) -> Iterator[Path]:
    """Yield a scratch path, and move what was written there onto `path` in one step."""
    target = output_path(path, is_update=is_update).resolve()
    try:
        with scratch_folder(target.parent) as folder:
            yield (draft := folder / target.name)
            with draft.open("r+b") as stream:
                os.fsync(stream.fileno())
            if target.exists():
                shutil.copymode(target, draft)
            clear_journals(target)
            draft.replace(target)
            if not is_update:
                record_result(target)
    except OSError as error:
        raise InputError(f"Can't write {path}: {error.strerror or error}.") from error


def write_text(path: FilePath, text: str, *, is_update: bool = False) -> None:
    """Write a text file atomically."""
    with atomic_write(path, is_update=is_update) as draft:
        draft.write_bytes(text.encode(errors="replace"))
