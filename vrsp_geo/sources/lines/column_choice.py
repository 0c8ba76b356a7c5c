"""Choosing the columns of a road layer: by their headers, and by their values."""

from __future__ import annotations

import re
from collections.abc import Hashable, Sequence

import numpy as np
import pandas as pd

from vrsp_geo.sources.gmns import USES
from vrsp_geo.sources.lines.road_classes import road_class
from vrsp_geo.sources.oneway_codes import ONEWAY, Codes, choose_oneway_column, oneway_candidates
from vrsp_geo.sources.osm.rules.vehicles import SIZE_ROLES
from vrsp_geo.sources.speed_columns import looks_like_limits
from vrsp_geo.tables.column_roles import ColumnRoles
from vrsp_geo.tables.table import Table
from vrsp_geo.tables.values.cells import plain_name
from vrsp_geo.tables.values.column_kinds import ValueKind, distinct_values
from vrsp_geo.tables.values.coordinates import ONE_COLUMN
from vrsp_geo.tables.values.header_roles import NamedColumns, Roles, find_roles, has_word, matching_headers

ROLES: Roles = {
    "oneway": ONEWAY,
    "speed": (
        "maxspeed",
        "speed_limit",
        "speedlimit",
        "speedlim",
        "spd_lim",
        "spdlimit",
        "posted_speed",
        "free_speed",
        "mph",
        "kph",
        "kmh",
        "*speed|spd|speedlimit",
    ),
    "class": (
        "highway",
        "mtfcc",
        "fclass",
        "road_class",
        "roadclass",
        "rd_class",
        "func_class",
        "functional_class",
        "funcclass",
        "facility_type",
        "*class|classification",
        "road_type",
        "roadtype",
    ),
    "name": (
        "full_name",
        "fullname",
        "street_name",
        "streetname",
        "st_name",
        "stname",
        "road_name",
        "roadname",
        "street",
        "*name",
        "label",
    ),
    "name_suffix": (),
    "from_level": (
        "f_zlev",
        "f_elev",
        "from_elev",
        "fromlevel",
        "f_level",
        "from_z",
        "from_zlev",
        "f_zlevel",
    ),
    "to_level": ("t_zlev", "t_elev", "to_elev", "tolevel", "t_level", "to_z", "to_zlev", "t_zlevel"),
    "layer": ("level", "z_level", "zlevel"),
    "bridge": ("is_bridge", "overpass"),
    "tunnel": ("is_tunnel",),
    "motor_vehicle": (),
    **USES,
    **SIZE_ROLES,
}

_MOST_CLASSES = 40
_SAMPLE = 2000  # rows
# Endings of street names that no list of road classes has. Beside them, 'Trail' is a name and not a path.
_SUFFIXES = {
    "st",
    "ave",
    "av",
    "avenue",
    "rd",
    "dr",
    "drive",
    "ct",
    "court",
    "ln",
    "blvd",
    "pl",
    "place",
    "cir",
    "ter",
}
_AFFIXES = _SUFFIXES | {
    *(
        "street",
        "road",
        "lane",
        "boulevard",
        "way",
        "circle",
        "terrace",
        "square",
        "sq",
        "parkway",
        "pkwy",
        "hwy",
    ),
    *("highway", "trail", "trl", "crescent", "cres", "close", "park", "loop", "row", "alley", "aly", "walk"),
    *("n", "s", "e", "w", "ne", "nw", "se", "sw", "north", "south", "east", "west"),
}


def is_line_header(row: Sequence[Hashable]) -> bool:
    """Tell whether a row could be the header of a table of lines."""
    return bool(find_roles(row, {"geometry": ONE_COLUMN}))


def choose_line_columns(
    table: Table, named: NamedColumns, directions: Codes | None, classes: Codes | None
) -> ColumnRoles:
    """Choose the columns of a road layer. `directions` and `classes` are the codes that a user explained."""
    columns = ColumnRoles(table, ROLES, named)
    _choose_class(columns, classes)
    _choose_name(columns)
    _choose_speed(columns)
    choose_oneway_column(columns, directions)
    if columns.is_open("oneway"):
        likely = list(oneway_candidates(columns))
        columns.doubt("has no known one-way column, so every street is two-way", "oneway", likely)
    if columns.is_open("class"):
        codes = columns.free_codes(_MOST_CLASSES)
        likely = sorted(
            codes,
            key=lambda one: (
                not has_word(one, r"\w*(type|kind|cat|class|road)\w*"),
                columns.kind(one) != ValueKind.TEXT,
            ),
        )
        columns.doubt(
            "has no known column of road classes, so even a footpath counts as a road", "class", likely
        )
    return columns


def _holds_suffixes(columns: ColumnRoles, header: Hashable) -> bool:
    values = distinct_values(columns.table.any_cells(header), 4 * _MOST_CLASSES)
    return len(values) < 4 * _MOST_CLASSES and len(_SUFFIXES.intersection(map(plain_name, values))) >= 2


def _holds_names(columns: ColumnRoles, header: Hashable) -> bool:
    values = [str(one) for one in distinct_values(columns.table.cells(header), 2 * _MOST_CLASSES)]
    are_words = (
        np.mean([bool(re.search(r"[^\W\d_]{3}", one)) and not re.search(r"[_{]", one) for one in values])
        > 0.8
    )
    has_endings = any(plain_name(one).rpartition("_")[2] in _SUFFIXES and " " in one for one in values)
    return bool(are_words and (has_endings or len(values) > _MOST_CLASSES))


def _choose_name(columns: ColumnRoles) -> None:
    """Prefer the full name, 'Oak St', to a column with only a part of it."""
    if columns.is_open("name") and (
        likely := [one for one in columns.free(ValueKind.TEXT) if _holds_names(columns, one)]
    ):
        columns.doubt(
            "has no known column of street names, so none can be closed by its name", "name", likely
        )
    if not columns.is_by_header("name"):
        return
    sample = columns.table.head(_SAMPLE)

    def words(header: Hashable) -> list[list[str]]:
        return [str(text or "").casefold().split() for text in sample.texts(header)]

    names = words(columns["name"])

    def share_extended(header: Hashable) -> float:
        """Return the share of names that another column has with an ending or a compass point."""
        pairs = zip(names, words(header), strict=True)
        extended = [
            set(own) < set(other) and {word.strip(".") for word in other if word not in own} <= _AFFIXES
            for own, other in pairs
            if own
        ]
        return sum(extended) / max(len(extended), 1)

    texts = columns.free(ValueKind.TEXT)
    hinted = matching_headers(texts, ROLES["name"])
    if fuller := [header for header in dict.fromkeys([*hinted, *texts]) if share_extended(header) > 0.6]:
        columns.assign("name", fuller[0], "it has the streets' full names")
        return
    suffixes = [header for header in texts if _holds_suffixes(columns, header)]
    if suffixes and columns.is_open("name_suffix"):
        endings = pd.Series([own[-1] in _SUFFIXES for own in names if own])
        if endings.mean() < 0.2:
            columns.assign("name_suffix", suffixes[0], "it holds the endings that the names lack")


def _choose_class(columns: ColumnRoles, given: Codes | None) -> None:
    def share_known(header: Hashable) -> float:
        counts = columns.table.any_cells(header).value_counts()
        if len(counts) > _MOST_CLASSES or _holds_suffixes(columns, header):
            return 0.0
        return float(
            sum(count for cell, count in counts.items() if road_class(cell)) / len(columns.table.frame)
        )

    if "class" in columns.named:
        return
    if "class" in columns and _holds_suffixes(columns, columns["class"]) and not given:
        columns.reject("class", "it holds the endings of street names")
    if ("class" in columns and (given or share_known(columns["class"]) > 0.5)) or columns.take_by_codes(
        "class", given or {}
    ):
        return

    def tells_classes(header: Hashable) -> bool:
        """Street names, such as Mill Road and High Street, would pass for classes too."""
        values = distinct_values(columns.table.cells(header), _MOST_CLASSES)
        has_classes = any(
            road_class(one) not in (None, "road") and " " not in str(one).strip() for one in values
        )
        return share_known(header) > 0.8 and (
            has_classes or header in matching_headers([header], ROLES["class"])
        )

    if fitting := list(filter(tells_classes, columns.free(ValueKind.TEXT))):
        columns.guess({"class": max(fitting, key=share_known)}, "its values are road classes")


def _choose_speed(columns: ColumnRoles) -> None:
    is_about_more = columns.is_loose("speed") and has_word(
        columns["speed"], "humps?|bumps?|camera|date|source|cat"
    )
    if is_about_more and not looks_like_limits(columns.numbers(columns["speed"])):
        columns.reject("speed", "its header speaks of something else")
    if columns.is_open("speed"):
        numbers = [one for one in columns.free(ValueKind.NUMBERS) if looks_like_limits(columns.numbers(one))]
        if likely := list(dict.fromkeys([*matching_headers(numbers, ROLES["speed"]), *numbers])):
            columns.doubt(
                "has no known column of speed limits, so they follow from the classes", "speed", likely
            )
