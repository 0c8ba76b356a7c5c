"""What a network in the General Modeling Network Specification says beyond a plain table of edges."""

from __future__ import annotations

import re
from collections.abc import Hashable
from pathlib import Path
from typing import NamedTuple

import numpy as np

from vrsp_geo.basics.arrays import Flags
from vrsp_geo.basics.files import as_path
from vrsp_geo.tables.reading import TableSource, read_table
from vrsp_geo.tables.table import Table
from vrsp_geo.tables.values.header_roles import Roles, find_roles

USES: Roles = {"uses": ("allowed_uses",)}

_MOTOR_USES = re.compile(r"(?i)\b(all|auto|car|c|sov|hov\d*|truck|drive|motor\w*|vehicle|emergency)\b")
_CONFIG: Roles = {"long_length": (), "speed": (), "crs": ()}
_METRES_IN = {"mi": 1609.344, "km": 1000.0, "kilom": 1000.0, "f": 0.3048, "m": 1.0}


class GmnsParts(NamedTuple):
    """What the files beside a ``link.csv`` add to it."""

    nodes: Path | None = None
    metres: float | None = None  # in a unit of its lengths
    speed_unit: str | None = None
    crs: str | None = None


def gmns_parts(links: TableSource, table: Table) -> GmnsParts:
    """Read the ``node.csv`` and ``config.csv`` that belong to a table of links, if it is one."""
    if "from_node_id" not in table.frame or table.index is not None or as_path(links).name != "link.csv":
        return GmnsParts()
    nodes, config = (as_path(links).with_name(name) for name in ("node.csv", "config.csv"))
    stated: dict[str, str] = {}
    if config.is_file():
        settings = read_table(config, lambda row: bool(find_roles(row, _CONFIG)))
        found = find_roles(settings.frame.columns, _CONFIG)
        stated = {role: settings.texts(header)[0] or "" for role, header in found.items()}
    length, speed = (stated.get(role, "").lower() for role in ("long_length", "speed"))
    return GmnsParts(
        nodes if nodes.is_file() else None,
        next((metres for start, metres in _METRES_IN.items() if length.startswith(start)), None),
        ("kph" if speed.startswith("k") else "mph") if speed else None,
        stated.get("crs") or None,
    )


def allows_motor_vehicles(table: Table, column: Hashable | None, profile: str = "emergency") -> Flags:
    """Flag the rows whose allowed uses are blank, or include driving."""
    if column is None:
        return np.ones(len(table.frame), bool)

    def allows(uses: str | None) -> bool:
        return (
            not uses or bool(_MOTOR_USES.search(uses)) or (profile == "emergency" and "bus" in uses.lower())
        )

    return np.array(list(map(allows, table.texts(column))), bool)
