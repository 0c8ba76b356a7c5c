"""Which of OSM's tags make a feature of the base map."""

from __future__ import annotations

from vrsp_geo.sources.osm.rules.access_rules import Tags
from vrsp_geo.streets import base_map

COAST = "coast"
"""Not drawn itself: the sea is found from it."""

AREAS = {
    "natural": {"water": base_map.WATER, "wood": base_map.WOOD},
    "waterway": dict.fromkeys(("riverbank", "dock"), base_map.WATER),
    "leisure": dict.fromkeys(("park", "common", "golf_course"), base_map.PARK),
    "landuse": {
        **dict.fromkeys(("reservoir", "basin"), base_map.WATER),
        **dict.fromkeys(("recreation_ground", "village_green", "cemetery"), base_map.PARK),
        "forest": base_map.WOOD,
    },
}
LINES = {
    "natural": {"coastline": COAST},
    "waterway": {"river": base_map.RIVER, "canal": base_map.RIVER, "stream": base_map.STREAM},
    "railway": dict.fromkeys(("rail", "light_rail", "narrow_gauge", "subway", "monorail"), base_map.RAILWAY),
}
POINTS = {
    "place": {
        **dict.fromkeys(("city", "town"), base_map.TOWN),
        **dict.fromkeys(("borough", "suburb", "village"), base_map.DISTRICT),
        **dict.fromkeys(("quarter", "neighbourhood", "hamlet"), base_map.NEIGHBOURHOOD),
    }
}


def scenery_kind(tags: Tags, kinds: dict[str, dict[str, str]]) -> str | None:
    """Return what some tags describe, among `AREAS`, `LINES` or `POINTS`. Nothing underground is drawn."""
    if tags.get("tunnel", "no") != "no" or tags.get("location") == "underground":
        return None
    if "railway" in tags and "service" in tags:  # Yards and sidings would hide the streets.
        return None
    return next((values[tags[key]] for key, values in kinds.items() if tags.get(key) in values), None)


def is_area_relation(tags: Tags) -> bool:
    """Tell whether a relation's ways outline an area of the base map."""
    return tags.get("type") == "multipolygon" and scenery_kind(tags, AREAS) is not None
