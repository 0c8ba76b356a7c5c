"""Which header plays which role: the one matcher for every table that a user brings."""

from __future__ import annotations

import re
from collections.abc import Collection, Hashable, Iterable, Mapping, Sequence
from typing import TypeAlias

from vrsp_geo.basics.errors import InputError
from vrsp_geo.basics.option_hints import Hint, Option
from vrsp_geo.tables.table import Table
from vrsp_geo.tables.values.cells import plain_name, split_header

Roles: TypeAlias = Mapping[str, Sequence[str]]
"""For each thing that a column can be, the plain names it goes by, best first.

A name such as ``"*pop|residents"`` is a last resort: the one header that holds such a word.
"""

NamedColumns: TypeAlias = Mapping[str, str | None]
"""A user's own header for some roles. None says that no column plays it."""

COLUMNS = Option("columns")
CAN_NAME_OTHERS = Hint(COLUMNS, " can name others")
_OTHER_MEANINGS = ("sign", "id", "type", "number", "no", "date", "code")  # A call sign is no count of calls.

ENDS: Roles = {
    "u": (
        "osm_start_node_id",
        "from_osm_id",
        "from_node",
        "from_node_id",
        "start_node",
        "from",
        "from_id",
        "source",
        "origin",
    ),
    "v": (
        "osm_end_node_id",
        "to_osm_id",
        "to_node",
        "to_node_id",
        "end_node",
        "to",
        "to_id",
        "target",
        "destination",
    ),
    "key": (),
}
VARIANCE: Roles = {
    "travel_time_var": ("variance", "var", "travel_time_variance"),
    "std": ("sd", "stdev", "stddev", "std_dev", "standard_deviation", "travel_time_std", "travel_time_sd"),
}
LENGTH: Roles = {
    "length": (
        "distance",
        "distance_in_meters",
        "length_meters",
        "length_metres",
        "length_m",
        "length_km",
        "length_ft",
        "length_(ft)",
        "length_feet",
        "length_mi",
        "length_(mi)",
        "length_miles",
    )
}


def find_roles(
    headers: Iterable[Hashable], roles: Roles, named: NamedColumns | None = None
) -> dict[str, Hashable]:
    """Return the header that plays each role. `named` gives the user's own header for a role."""
    headers = list(headers)
    by_name, named = _by_name(headers), named or {}
    found = {
        role: by_name[plain_name(own)] for role, own in named.items() if own and plain_name(own) in by_name
    }
    roles = {role: names for role, names in roles.items() if named.get(role, True)}
    for role, names in roles.items():
        exact = (by_name[name] for name in (role, *names) if name in by_name)
        if role not in found and (free := [header for header in exact if header not in found.values()]):
            found[role] = free[0]
    for role, names in roles.items():
        for words in names:
            if words.startswith("*") and role not in found:
                free = [one for one in _headers_with_word(words, headers) if one not in found.values()]
                if len(free) == 1:
                    found[role] = free[0]
    return found


def matching_headers(headers: Iterable[Hashable], names: Sequence[str]) -> list[Hashable]:
    """Return every header that fits one of a role's names, best first."""
    headers = list(headers)
    by_name = _by_name(headers)
    matching: list[Hashable] = []
    for name in names:
        if name.startswith("*"):
            matching += _headers_with_word(name, headers)
        elif name in by_name:
            matching.append(by_name[name])
    return list(dict.fromkeys(matching))


def named_column(table: Table, name: str, option: str) -> Hashable:
    """Return the column that a user named with an option."""
    if (header := _by_name(table.frame.columns).get(plain_name(name))) is None:
        raise table.lacks(f"the column {name!r}, which ", Option(option), " names")
    return header


def is_known_as(header: Hashable, names: Collection[str]) -> bool:
    """Tell whether a header is one of some plain names, with or without its unit."""
    spellings = {plain_name(header), split_header(header).name, _in_one_word(header)}
    return header is not None and not spellings.isdisjoint(names)


def has_word(header: Hashable, words: str) -> bool:
    """Tell whether a header holds one of some words, which are parted by bars.

    >>> has_word("GeoX", "x|easting"), has_word("Box", "x|easting")
    (True, False)
    """
    return bool(re.search(rf"(^|[\W_])({words})([\W_]|$)", _in_words(header)))


def _in_one_word(header: Hashable) -> str:
    return plain_name(header).replace("_", "")


def _in_words(header: Hashable) -> str:
    return plain_name(re.sub(r"(?<=[a-z])(?=[A-Z])", "_", str(header)))


def _by_name(headers: Collection[Hashable]) -> dict[str, Hashable]:
    by_name: dict[str, Hashable] = {}
    for name_of in (plain_name, lambda header: split_header(header).name, _in_one_word):
        for header in sorted(headers, key=plain_name):  # The order of the columns must decide nothing.
            by_name.setdefault(name_of(header), header)
    return by_name


def _headers_with_word(words: str, headers: Iterable[Hashable]) -> list[Hashable]:
    def fits(header: Hashable) -> bool:
        ending = _in_words(header).rpartition("_")[2]
        return (has_word(header, words[1:]) or has_word(plain_name(header), words[1:])) and (
            ending not in _OTHER_MEANINGS or bool(re.fullmatch(words[1:], ending))
        )

    return list(filter(fits, headers))


def named_roles(columns: NamedColumns | None, roles: Roles) -> dict[str, str | None]:
    """Return the user's header for each role. They may be given either way round, as for ``rename``."""
    role_of = {name: role for role, names in roles.items() for name in names} | {role: role for role in roles}
    if not isinstance(columns, Mapping | None):
        raise InputError(Hint(COLUMNS, f" must be a dict of roles and your headers, not {columns!r}."))
    named = dict(columns or {})
    roles_are_values = all(name in roles for name in named.values()) and not named.keys() <= roles.keys()
    if named.keys() <= role_of.keys() and not roles_are_values:
        return {role_of[name]: own for name, own in named.items()}
    if all(name in role_of for name in named.values()):
        return {role_of[str(name)]: own for own, name in named.items()}
    unknown = next(name for name in named if name not in role_of)
    allowed = f"Its keys can be {', '.join(roles)}; its values are your headers."
    raise InputError(Hint(COLUMNS, f" has the key {unknown!r}. {allowed}"))


def missing_named(named: NamedColumns, found: Mapping[str, Hashable]) -> list[Hint]:
    """Return in words the columns that the user named, and that weren't found."""
    return [
        Hint(f"the column {own!r}, which ", COLUMNS, " names")
        for role, own in named.items()
        if own and not is_known_as(found.get(role), [plain_name(own)])
    ]
