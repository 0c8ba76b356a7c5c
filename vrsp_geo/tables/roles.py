"""Which header plays which role: the one matcher for every table that a user brings."""

from __future__ import annotations

import re
from collections.abc import Hashable, Iterable, Mapping, Sequence
from typing import TypeAlias

from vrsp_geo.basics.advice import Advice, Option
from vrsp_geo.basics.errors import InputError
from vrsp_geo.tables.cells import plain_name, split_header
from vrsp_geo.tables.table import Table

Roles: TypeAlias = Mapping[str, Sequence[str]]
"""For each thing that a column can be, the plain names it goes by, best first.

A name such as ``"*pop|residents"`` is a last resort: the one header that holds such a word.
"""

COLUMNS = Option("columns")
_NOT_THE_THING = ("_sign", "_id", "_type")  # A call sign is no count of calls.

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


def find_roles(
    headers: Iterable[Hashable], roles: Roles, named: Mapping[str, str] | None = None
) -> dict[str, Hashable]:
    """Return the header that plays each role. `named` gives the user's own header for a role."""
    by_name: dict[str, Hashable] = {}
    headers = list(headers)
    for name_of in (plain_name, lambda header: split_header(header).name):
        for header in headers:
            by_name.setdefault(name_of(header), header)
    found = {
        role: by_name[plain_name(own)] for role, own in (named or {}).items() if plain_name(own) in by_name
    }
    for role, names in roles.items():
        matches = [
            by_name[name]
            for name in (role, *names)
            if name in by_name and by_name[name] not in found.values()
        ]
        if matches and role not in found:
            found[role] = matches[0]
    for role, names in roles.items():
        for words in (name[1:] for name in names if name.startswith("*")):
            fitting = _holding(words, [header for header in headers if header not in found.values()])
            if role not in found and len(fitting) == 1:
                found[role] = fitting[0]
    return found


def _holding(words: str, headers: Iterable[Hashable]) -> list[Hashable]:
    return [
        header
        for header in headers
        if re.search(rf"(^|_)({words})(_|$)", name := plain_name(header))
        and not name.endswith(_NOT_THE_THING)
    ]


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
        Advice(
            COLUMNS,
            f" has the key {unknown!r}. Its keys can be {', '.join(roles)}; its values are your headers.",
        )
    )


def need_named(table: Table, named: Mapping[str, str], found: Mapping[str, Hashable]) -> None:
    """Refuse a table that lacks a column which the user named."""
    for role, own in named.items():
        if role not in found or plain_name(own) not in (
            plain_name(found[role]),
            split_header(found[role]).name,
        ):
            raise table.lacks(f"the column {own!r}, which ", COLUMNS, " names")
