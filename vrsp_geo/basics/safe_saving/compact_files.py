"""How a ``.vrsp`` file is known, whatever its name."""

from __future__ import annotations

from contextlib import suppress
from pathlib import Path

from vrsp_geo.basics.files import is_file

COMPACT_SUFFIX = ".vrsp"
FACTS = "vrsp_geo.json"
"""The first member of the archive."""

_NAME_AT = 30  # in a ZIP archive's first header


def is_compact_network(file: Path) -> bool:
    """Tell whether a file begins as a ``.vrsp`` does."""
    start = b""
    if is_file(file):
        with suppress(OSError), file.open("rb") as stream:
            start = stream.read(_NAME_AT + len(FACTS))
    return start.startswith(b"PK") and start[_NAME_AT:] == FACTS.encode()
