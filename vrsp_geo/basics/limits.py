"""How much is read from one file. docs/files.md lists these."""

from __future__ import annotations

from vrsp_geo.basics.errors import InputError

MAX_BYTES = 1_000_000_000
"""The most that is read into memory from one file, after unpacking."""

MAX_CELLS = 50_000_000  # in a sheet of a workbook
MAX_ROW_BYTES = 50_000_000  # in a table that is read in chunks
MAX_OSM_BYTES = 500_000_000
MAX_OSM_BYTES_WITH_AREA = 5_000_000_000
MAX_SEGMENTS = 20_000_000
"""The most street segments from OSM: sixty times Porto and its surroundings, which 16 GB can route on."""
MAX_LINE_SEGMENTS = 10_000_000  # from a layer of lines, whose junctions take more memory to find

_MOST_PACKING = 100  # Real fixes pack to a tenth or so.


def check_size(name: object, size: float) -> None:
    """Refuse a file that would take so many bytes in memory."""
    if size > MAX_BYTES:
        raise InputError(
            f"{name} holds more than {MAX_BYTES / 1e9:g} GB once it is unpacked, which is the limit for this "
            "format. Split or cut it."
        )


def check_packing(name: object, size: float, packed_size: int) -> None:
    """Refuse a file that is read in chunks only if it is large, and packed as no real data can be."""
    if size > _MOST_PACKING * packed_size:
        check_size(name, size)
