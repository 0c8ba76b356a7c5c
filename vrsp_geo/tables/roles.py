"""The columns that edge tables and surveys share, and users' own names for them."""

from __future__ import annotations

from collections.abc import Hashable, Mapping

from vrsp_geo.errors import InputError
from vrsp_geo.tables.cells import plain_name, split_header
from vrsp_geo.tables.table import Roles, Table

ENDS: Roles = {
    "u": (
        "osm_start_node_id",
        "from_osm_id",
        "from_node",
        "start_node",
        "from",
        "from_id",
        "source",
        "origin",
    ),
    "v": ("osm_end_node_id", "to_osm_id", "to_node", "end_node", "to", "to_id", "target", "destination"),
    "key": (),
}
SPREAD: Roles = {
    "travel_time_var": ("variance", "var", "travel_time_variance"),
    "std": ("sd", "stdev", "stddev", "std_dev", "standard_deviation", "travel_time_std", "travel_time_sd"),
}
LENGTH: Roles = {"length": ("distance", "distance_in_meters", "length_meters", "length_metres")}


def check_names(columns: Mapping[str, str] | None, roles: Roles) -> dict[str, str]:
    """Return the user's header for each role. They may be given either way round, as for ``rename``."""
    role_of = {name: role for role, names in roles.items() for name in names} | {role: role for role in roles}
    named = dict(columns or {})
    if all(name in role_of for name in named) and not (
        set(named.values()) <= roles.keys() and not named.keys() <= roles.keys()
    ):
        return {role_of[name]: own for name, own in named.items()}
    if all(name in role_of for name in named.values()):
        return {role_of[name]: own for own, name in named.items()}
    unknown = next(name for name in named if name not in role_of)
    raise InputError(
        f"columns= has the key {unknown!r}. Its keys can be {', '.join(roles)}; its values are your headers."
    )


def need_named(table: Table, named: Mapping[str, str], found: Mapping[str, Hashable]) -> None:
    """Refuse a table that lacks a column which the user named."""
    for role, own in named.items():
        if role not in found or plain_name(own) not in (
            plain_name(found[role]),
            split_header(found[role]).name,
        ):
            raise table.lacks(f"the column {own!r}, which columns= names")
