"""SQLite files, which GeoPackages are: opening one anywhere, and not replacing one that is in use."""

from __future__ import annotations

import sqlite3
from contextlib import closing
from pathlib import Path, PurePath
from urllib.parse import quote

from vrsp_geo.basics.errors import InputError


def read_only_uri(file: PurePath) -> str:
    """Return SQLite's URI for an absolute path. It takes no server's name, so a share's stays in the path.

    >>> from pathlib import PureWindowsPath
    >>> read_only_uri(PureWindowsPath("//server/gis/ä#1.gpkg"))
    'file:////server/gis/%C3%A4%231.gpkg?mode=ro&immutable=1'
    """
    path = file.as_posix()
    root = "" if path.startswith("/") else "/"  # before a drive's letter
    return f"file://{root}{quote(path, '/:', errors='surrogateescape')}?mode=ro&immutable=1"


def is_sqlite(file: Path) -> bool:
    """Tell whether a file starts as a database does."""
    with file.open("rb") as stream:
        return stream.read(16) == b"SQLite format 3\0"


def open_read_only(file: Path) -> closing[sqlite3.Connection]:
    """Open a database without changing it, or leaving a journal beside it."""
    return closing(sqlite3.connect(read_only_uri(file.resolve()), uri=True))


def clear_journals(target: Path) -> None:
    """Make sure that no journal of an old database is left, to be applied to the one that replaces it."""
    journals = [target.with_name(f"{target.name}-{kind}") for kind in ("wal", "journal")]
    if target.suffix.lower() != ".gpkg" or not any(journal.exists() for journal in journals):
        return
    if target.exists():
        try:  # Only the sole user of a database can fold its journal into it.
            with closing(sqlite3.connect(target, timeout=0, isolation_level=None)) as database:
                database.execute("PRAGMA journal_mode = DELETE")
                database.execute("BEGIN EXCLUSIVE")
        except sqlite3.OperationalError:
            raise InputError(
                f"Can't write {target}: another program, such as QGIS, has it open. Close it there, or save "
                "under another name."
            ) from None
        except sqlite3.DatabaseError:  # It is no database, so the journal belongs to nothing.
            pass
    for journal in (*journals, target.with_name(f"{target.name}-shm")):
        journal.unlink(missing_ok=True)
