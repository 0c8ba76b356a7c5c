"""OSM's ``maxspeed``, in km/h."""

from __future__ import annotations

import re
from collections.abc import Mapping
from functools import lru_cache

KMH_IN = {"": 1.0, "km/h": 1.0, "kmh": 1.0, "kph": 1.0, "mph": 1.609344, "knots": 1.852}
_WALK = 7.0
_UNLIMITED = 130.0  # the speed advised where German motorways have no limit

# What a country's kind of road implies: urban, rural, motorway. Others fall back to the road class.
_IMPLIED: dict[str, tuple[float, float, float]] = {
    "at": (50, 100, 130),
    "ch": (50, 80, 120),
    "cz": (50, 90, 130),
    "de": (50, 100, _UNLIMITED),
    "dk": (50, 80, 130),
    "fi": (50, 80, 120),
    "fr": (50, 80, 130),
    "hu": (50, 90, 130),
    "il": (50, 80, 110),
    "it": (50, 90, 130),
    "pl": (50, 90, 140),
    "pt": (50, 90, 120),
    "ro": (50, 90, 130),
    "ru": (60, 90, 110),
    "ua": (50, 90, 130),
}
_BRITISH_MPH = {"nsl_restricted": 30, "nsl_single": 60, "nsl_dual": 70, "motorway": 70}
_NAMED = {
    "walk": _WALK,
    "none": _UNLIMITED,
    "de:living_street": _WALK,
    "at:living_street": _WALK,
    "de:bicycle_road": 30.0,
    **{
        f"{country}:{kind}": float(speed)
        for country, speeds in _IMPLIED.items()
        for kind, speed in zip(("urban", "rural", "motorway"), speeds, strict=True)
    },
    **{
        f"{country}:{kind}": mph * KMH_IN["mph"]
        for country in ("gb", "uk")
        for kind, mph in _BRITISH_MPH.items()
    },
}


@lru_cache(maxsize=4096)
def parse_speed(value: str) -> float | None:
    """Return a limit in km/h, the lowest if there are several, or None if none can be read.

    >>> parse_speed("50;60"), parse_speed("IL:urban"), parse_speed("10 knots"), parse_speed("0")
    (50.0, 50.0, 18.52, None)
    """
    speeds = []
    for part in re.split(r"[;|]", value.lower()):
        part = part.strip()
        if number := re.fullmatch(r"(\d+(?:\.\d+)?)\s*(km/h|kmh|kph|mph|knots|)", part):
            speeds.append(float(number[1]) * KMH_IN[number[2]])
        elif zone := re.fullmatch(r"([a-z]{2})(?:-\w+)?:(?:zone:?)?(\d+)", part):
            speeds.append(float(zone[2]) * KMH_IN["mph" if zone[1] in ("gb", "uk", "us") else ""])
        elif part in _NAMED:
            speeds.append(_NAMED[part])
    return min((speed for speed in speeds if 1 <= speed <= 250), default=None)


def speed_limit(tags: Mapping[str, str], direction: str) -> float | None:
    """Return the limit on a way, ``forward`` or ``backward``."""
    for key in (f"maxspeed:{direction}", "maxspeed", "maxspeed:type", "zone:maxspeed", "source:maxspeed"):
        if key in tags and (speed := parse_speed(tags[key])):
            return speed
    return None
