"""Who may drive where: the one set of tag rules for files, downloads and graphs."""

from __future__ import annotations

import re
from collections.abc import Mapping
from enum import IntEnum
from typing import NamedTuple, TypeAlias

from vrsp_geo.basics.errors import InputError
from vrsp_geo.sources.osm.rules.surfaces import IMPASSABLE
from vrsp_geo.sources.osm.rules.vehicles import Vehicle, VehicleLike, as_vehicle, too_large

Tags: TypeAlias = Mapping[str, str]

PROFILES = ("emergency", "car")


class Access(IntEnum):
    """`LOCAL` is open to start or end a trip, and closed to through traffic."""

    NO = 0
    LOCAL = 1
    OPEN = 2


class Rules(NamedTuple):
    """Whose rules apply."""

    profile: str
    vehicle: Vehicle | None = None

    @classmethod
    def of(cls, profile: str | None, vehicle: VehicleLike | None) -> Rules:
        """Check a loader's arguments."""
        if profile not in (None, *PROFILES):
            raise InputError(f"Unknown profile {profile!r}. Use 'emergency' or 'car'.")
        return cls(profile or "emergency", as_vehicle(vehicle))

    @property
    def vehicle_words(self) -> str:
        return str(self.vehicle or "")


MAIN_ROADS = ("motorway", "trunk", "primary", "secondary", "tertiary")
"""The classes that have ramps, from the greatest down."""
_LINKS = tuple(f"{name}_link" for name in MAIN_ROADS)
ROADS = frozenset({*MAIN_ROADS, *_LINKS, "unclassified", "residential", "living_street", "service", "road"})
PATHS = frozenset({"busway", "track", "pedestrian", "footway", "path", "cycleway", "bridleway"})
"""Closed unless a tag for vehicles opens them. To an emergency vehicle, though, a track is a local street."""

MODES = ("motorcar", "motor_vehicle", "vehicle")
"""The access hierarchy above a car, most specific first; ``access`` is above them all."""

_ACCESS_VALUES = {
    **dict.fromkeys(("yes", "designated", "official", "permissive", "public"), Access.OPEN),
    **dict.fromkeys(
        ("destination", "private", "customers", "delivery", "permit", "residents", "discouraged"),
        Access.LOCAL,
    ),
    **dict.fromkeys(
        ("no", "agricultural", "forestry", "military", "emergency", "psv", "bus", "taxi", "restricted"),
        Access.NO,
    ),
}
_EMERGENCY_VALUES = _ACCESS_VALUES | dict.fromkeys(("emergency", "psv", "bus"), Access.OPEN)
_LOCAL_SERVICES = frozenset({"driveway", "parking_aisle", "parking", "drive-through", "private"})
_UNUSABLE = IMPASSABLE | {
    (key, "yes") for key in ("area", "construction", "proposed", "disused", "abandoned", "impassable")
}

_BOTH, _FORWARD, _BACKWARD = (True, True), (True, False), (False, True)
_ONEWAY = {
    **dict.fromkeys(("yes", "true", "1"), _FORWARD),
    **dict.fromkeys(("-1", "reverse"), _BACKWARD),
    **dict.fromkeys(("no", "false", "0", "alternating"), _BOTH),
    "reversible": (False, False),  # Its direction changes with the hour, so neither can be relied on.
}

GATES = frozenset({"gate", "lift_gate", "swing_gate", "sliding_gate", "bump_gate", "hampshire_gate"})
_OPEN_BARRIERS = GATES | {
    "no",
    "entrance",
    "toll_booth",
    "border_control",
    "cattle_grid",
    "height_restrictor",
    "sally_port",
    "arch",
    "chicane",
}


def _access_tag(tags: Tags, keys: tuple[str, ...], direction: str, profile: str) -> Access | None:
    """Return what the most specific of the keys says. A value that isn't known says nothing."""
    values = _EMERGENCY_VALUES if profile == "emergency" else _ACCESS_VALUES
    for key in keys:
        text = tags.get(f"{key}:{direction}") or tags.get(key)
        if text and (known := [values[part] for part in map(str.strip, text.split(";")) if part in values]):
            return max(known)
    return None


def _access(tags: Tags, keys: tuple[str, ...], direction: str, profile: str, default: Access) -> Access:
    access = _access_tag(tags, keys, direction, profile)
    access = default if access is None else access
    if profile == "emergency":
        own = _access_tag(tags, ("emergency",), direction, profile)
        if own is not None:
            return own if own == Access.NO else max(own, access)
        for_buses = _access_tag(tags, ("bus", "psv"), direction, profile) == Access.OPEN
        if for_buses or tags.get("service") == "emergency_access" or tags.get("highway") == "busway":
            return Access.OPEN
    return access


def directions(tags: Tags, profile: str) -> tuple[bool, bool]:
    """Tell whether the one-way rules allow driving forward, and backward."""
    if profile == "emergency":
        if tags.get("oneway:emergency") in _ONEWAY:
            return _ONEWAY[tags["oneway:emergency"]]
        lanes = (tags.get(key) for key in ("busway", "busway:left", "busway:right"))
        if "no" in (tags.get("oneway:bus"), tags.get("oneway:psv")) or "opposite_lane" in lanes:
            return _BOTH
    for key in ("oneway:motorcar", "oneway:motor_vehicle", "oneway:vehicle", "oneway"):
        if tags.get(key) in _ONEWAY:
            return _ONEWAY[tags[key]]
    is_roundabout = tags.get("junction") in ("roundabout", "circular")
    return _FORWARD if is_roundabout or road_class(tags) in ("motorway", "motorway_link") else _BOTH


def road_class(tags: Tags) -> str:
    """Return a way's ``highway``, the first if it has several."""
    return tags.get("highway", "").partition(";")[0]


def way_access(tags: Tags, direction: str, rules: Rules) -> Access:
    """Return who may drive a way ``forward`` or ``backward``, apart from its one-way rules."""
    kind, service, profile = road_class(tags), tags.get("service"), rules.profile
    if (kind not in ROADS and kind not in PATHS) or not tags.items().isdisjoint(_UNUSABLE):
        return Access.NO
    # On a path, access=yes speaks of those who may use a path at all.
    for_all = kind in ROADS and service != "emergency_access"
    default = Access.OPEN if for_all else Access.NO
    if kind == "track" and profile == "emergency":
        default = min(_access(tags, ("access",), direction, profile, Access.LOCAL), Access.LOCAL)
    access = _access(tags, (*MODES, "access") if for_all else MODES, direction, profile, default)
    fire_lane = (
        profile == "emergency" and _access_tag(tags, ("emergency",), direction, profile) == Access.OPEN
    )
    if service in _LOCAL_SERVICES and not fire_lane:
        access = min(access, Access.LOCAL)
    return min(access, size_access(tags, direction, rules))


def size_access(tags: Tags, direction: str, rules: Rules) -> Access:
    """Return what limits of size allow.

    One that excepts local traffic only keeps a vehicle from cutting through.
    """
    access = Access.OPEN
    for key in too_large(tags, direction, rules.vehicle, rules.profile):
        excepts = re.search(r"none *@.*(destination|delivery)", tags.get(f"{key}:conditional", ""))
        access = min(access, Access.LOCAL if excepts else Access.NO)
    return access


def barrier_access(tags: Tags, profile: str) -> Access:
    """Return who may pass a node."""
    kind = tags.get("barrier")
    if kind is None:
        return Access.OPEN
    if kind == "bus_trap":
        return Access.NO
    passable = (
        kind in _OPEN_BARRIERS
        or (kind == "kerb" and tags.get("kerb") != "raised")
        or tags.get("bollard") == "rising"
    )
    shut = tags.get("locked") == "yes" or kind == "bollard"
    default = (Access.LOCAL if shut else Access.OPEN) if passable else Access.NO
    return _access(tags, (*MODES, "access"), "", profile, default)


def place_kind(tags: Tags) -> str | None:
    """Return ``hospital``, ``fire_station`` or ``ambulance_station``, if the tags describe one."""
    if tags.get("amenity") in ("hospital", "fire_station", "ambulance_station"):
        return tags["amenity"]
    return "ambulance_station" if tags.get("emergency") == "ambulance_station" else None


def is_entrance(tags: Tags) -> bool:
    """Tell whether a node is an entrance."""
    return "entrance" in tags or tags.get("emergency") == "emergency_ward_entrance"


def carries_cars(tags: Tags) -> bool | None:
    """Tell whether a ferry takes vehicles; None if it doesn't say."""
    access = _access_tag(tags, MODES, "", "emergency")
    return None if access is None else access != Access.NO
