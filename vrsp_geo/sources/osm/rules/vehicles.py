"""A vehicle's size, and OSM's limits on it."""

from __future__ import annotations

import math
import re
from collections.abc import Hashable, Mapping
from dataclasses import dataclass
from functools import lru_cache
from typing import TypeAlias

import numpy as np

from vrsp_geo.basics.arrays import Flags
from vrsp_geo.basics.errors import InputError, warn
from vrsp_geo.basics.units import to_non_negative
from vrsp_geo.tables.table import Table
from vrsp_geo.tables.values.header_roles import Roles

_FOOT, _POUND = 0.3048, 0.00045359237
_METRES_IN = {
    **dict.fromkeys(("", "m", "meter", "meters", "metre", "metres"), 1.0),
    **dict.fromkeys(("'", "ft", "foot", "feet"), _FOOT),
    **dict.fromkeys(('"', "in", "inch", "inches"), _FOOT / 12),
    "cm": 0.01,
    "mm": 0.001,
}
_TONNES_IN = {
    **dict.fromkeys(("", "t", "tonne", "tonnes"), 1.0),
    **dict.fromkeys(("st", "ton", "tons"), 2000 * _POUND),  # Where OSM writes 'tons', they are American.
    **dict.fromkeys(("lb", "lbs"), _POUND),
    "kg": 0.001,
    "lt": 2240 * _POUND,
    "cwt": 112 * _POUND,
}
_KEYS_BY_SIZE = {
    "height": ("maxheight", "maxheight:physical"),
    "width": ("maxwidth", "maxwidth:physical", "width"),
    "weight": ("maxweight", "maxweightrating"),
}
LIMIT_KEYS = tuple(key for keys in _KEYS_BY_SIZE.values() for key in keys)
_TERM = r"""(\d+(?:\.\d+)?|\.\d+)\s*([a-z]+|'|"|)\s*"""


@dataclass(frozen=True)
class Vehicle:
    """A vehicle that must fit under, between and over things. A size that is None is not checked.

    A loader's ``vehicle=`` also takes ``"ambulance"`` (2.9 m high, 2.2 m wide, 5 t), ``"engine"`` (3.3 m,
    2.5 m, 18 t) or ``"ladder"`` (3.7 m, 2.55 m, 30 t). Those are assumed: measure your own.

    Attributes
    ----------
    height, width
        Metres.
    weight
        Tonnes.
    """

    height: float | None = None
    width: float | None = None
    weight: float | None = None

    def __post_init__(self) -> None:
        for name, most, unit in (("height", 6, "metres"), ("width", 5, "metres"), ("weight", 200, "tonnes")):
            if (value := getattr(self, name)) is not None:
                vars(self)[name] = size = to_non_negative(value, f"A vehicle's {name}", f"a number of {unit}")
                if not 0 < size <= most:
                    raise InputError(
                        f"A vehicle's {name} is in {unit}, above 0 and at most {most}, not {size:g}."
                    )

    def __str__(self) -> str:
        sizes = ((self.height, "m high"), (self.width, "m wide"), (self.weight, "t"))
        return ", ".join(f"{size:g} {words}" for size, words in sizes if size is not None)


VehicleLike: TypeAlias = Vehicle | str
"""A `Vehicle`, or ``"ambulance"``, ``"engine"`` or ``"ladder"``."""

_NAMED_VEHICLES = {
    "ambulance": Vehicle(2.9, 2.2, 5),
    "engine": Vehicle(3.3, 2.5, 18),
    "ladder": Vehicle(3.7, 2.55, 30),
}


def as_vehicle(vehicle: VehicleLike | None) -> Vehicle | None:
    """Return the vehicle that an argument stands for."""
    if isinstance(vehicle, str) and vehicle.strip().lower() in _NAMED_VEHICLES:
        return _NAMED_VEHICLES[vehicle.strip().lower()]
    if not isinstance(vehicle, Vehicle | None):
        raise InputError(
            f"Unknown vehicle {vehicle!r}. Use {', '.join(map(repr, _NAMED_VEHICLES))}, or give its height, "
            "width and weight."
        )
    return vehicle


@lru_cache(maxsize=4096)
def parse_limit(text: str, size: str) -> float:
    """Return a limit in metres or tonnes: the lowest if there are several, and infinity if none is readable.

    >>> parse_limit("12'6\\"", "height"), parse_limit("3,5 t;7500 kg", "weight")
    (3.81, 3.5)
    """
    units, limits = _TONNES_IN if size == "weight" else _METRES_IN, [math.inf]
    text = text.lower().translate(str.maketrans("’′”″", "''\"\"")).replace("''", '"').replace("-", " ")
    for part in re.split(r"[;|]", re.sub(r",(?=\d{3}\b)", "", text).replace(",", ".")):
        if len(part) < 30 and re.fullmatch(f"(?:{_TERM}){{1,2}}", part.strip()):
            terms = re.findall(_TERM, part)
            if len(terms) == 2 and not terms[1][1]:  # 12'6 has inches.
                terms[1] = terms[1][0], "in"
            if all(unit in units for _, unit in terms):
                limits.append(
                    round(sum(float(number) * units[unit] for number, unit in terms), 6) or math.inf
                )
    return min(limits)


def too_large(tags: Mapping[str, str], direction: str, vehicle: Vehicle | None, profile: str) -> list[str]:
    """List the keys of the limits that a vehicle exceeds."""
    if vehicle is None:
        return []
    exceeded = []
    for size, keys in _KEYS_BY_SIZE.items():
        if getattr(vehicle, size) is None:
            continue
        suffixes = (":emergency", f":{direction}", "") if profile == "emergency" else (f":{direction}", "")
        for key in keys:
            text = next((tags[key + suffix] for suffix in suffixes if key + suffix in tags), "")
            if parse_limit(text, size) < getattr(vehicle, size):
                exceeded.append(key)
    return exceeded


SIZE_ROLES: Roles = {
    "maxheight": ("max_height", "height_limit", "clearance"),
    "maxwidth": ("max_width", "width_limit"),
    "maxweight": ("max_weight", "weight_limit"),
}


def fits(table: Table, found: Mapping[str, Hashable], vehicle: Vehicle | None) -> Flags:
    """Flag the rows of a table whose limits allow the vehicle. They are written as in OSM, with any unit."""
    allowed = np.ones(len(table.frame), bool)
    if vehicle is None:
        return allowed
    if found.keys().isdisjoint(SIZE_ROLES):
        warn(
            f"{table.name} has no column maxheight, maxwidth or maxweight, so the vehicle's size changes "
            "nothing."
        )
    for role in SIZE_ROLES.keys() & found.keys():
        allowed &= [not too_large({role: text or ""}, "", vehicle, "") for text in table.texts(found[role])]
    return allowed
