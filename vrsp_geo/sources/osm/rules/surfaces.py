"""What a way is built like: its surface, and its level."""

from __future__ import annotations

import re
from collections.abc import Mapping

_SPEEDS = {  # assumed km/h
    "surface": {
        **dict.fromkeys(("compacted", "fine_gravel"), 40),
        **dict.fromkeys(("unpaved", "gravel", "pebblestone"), 25),
        **dict.fromkeys(("dirt", "earth", "ground", "grass_paver", "unhewn_cobblestone"), 20),
        **dict.fromkeys(("grass", "sand", "rock", "clay", "woodchips"), 12),
        "mud": 8,
    },
    "smoothness": {"bad": 28, "very_bad": 18, "horrible": 8},
    "tracktype": {"grade3": 14, "grade4": 10, "grade5": 8},
}
IMPASSABLE = frozenset({("smoothness", "very_horrible"), ("smoothness", "impassable"), ("4wd_only", "yes")})


def surface_and_level(tags: Mapping[str, str]) -> dict[str, float]:
    """Return an edge's ``bridge``, ``tunnel``, ``layer`` and ``surface_speed``.

    A tag may list several values.
    """

    def values(key: str) -> list[str]:
        return tags[key].split(";") if key in tags else []

    layers = [int(float(one)) for one in values("layer") if re.fullmatch(r"\s*[+-]?\d\d?(\.0)?\s*", one)]
    speeds = [table[one] for key, table in _SPEEDS.items() for one in values(key) if one in table]
    return {
        "bridge": not set(values("bridge")) <= {"no", "False"},
        "tunnel": not set(values("tunnel")) <= {"no", "False", "building_passage"},
        "layer": max(layers, key=abs, default=0),
        "surface_speed": float(min(speeds, default="nan")),
    }
