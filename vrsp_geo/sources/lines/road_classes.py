"""A layer's own road classes, as OSM's."""

from __future__ import annotations

from collections.abc import Hashable

import numpy as np
import pandas as pd

from vrsp_geo.basics.arrays import Objects
from vrsp_geo.basics.errors import InputError, warn
from vrsp_geo.basics.option_hints import suggest
from vrsp_geo.sources.oneway_codes import Codes
from vrsp_geo.sources.osm.rules.access_rules import PATHS, ROADS
from vrsp_geo.tables.row_filter import as_key
from vrsp_geo.tables.table import Table
from vrsp_geo.tables.values.cells import plain_name
from vrsp_geo.tables.values.header_roles import has_word

_OSM_CLASSES = ROADS | PATHS | {"steps"}
# Whole words, so that a trailer park is no trail. The first that fits wins. S1100 and the like are the US
# Census's codes, in which other letters are streams, railways, borders and power lines.
_CLASS_WORDS = {
    "footway": r"foot\w*|\w*walk(way|ing)?s?|trails?|\w*path(way)?s?|stair\w*|steps?|pedestrian"
    r"|bike\w*|(bi)?cycle\w*|rail(road|way)?$|ferry|paper|proposed|planned(?!\w*development)|unbuilt|closed|abandoned"
    r"|vacated|construction|s17[12]0|s18\d0|[chklpr]\d{4}",
    "motorway_link": r"(on|off)?ramps?|slip(road)?|s1630",
    "motorway": r"motorways?|freeways?|interstates?|expressways?|(limited|controlled)_access|s1100",
    "secondary": r"minor_arterials?|secondary|b_road",
    "primary": r"arterials?|highways?|primary|principal|^(a|major|main)(_road)?$|s1200",
    "tertiary": r"collectors?|distributors?",
    "track": r"tracks?|4wd|s1500",
    "service": r"alley(way)?s?|service|driveways?|parking|private|access|s1640|s17[3-8]0",
    "residential": r"local|residential|neighbou?rhood|minor|streets?|s1400",
    "road": r"roads?|unknown",
}


def road_class(cell: object) -> str | None:
    """Return the OSM class that a value stands for, if it is known.

    >>> road_class("Limited Access"), road_class("Trailer Park Road"), road_class("Escalier")
    ('motorway', 'road', None)
    """
    name = plain_name(cell)
    fitting = (road for road, words in _CLASS_WORDS.items() if has_word(name, words))
    return name if name in _OSM_CLASSES else next(fitting, None)


def road_classes_in(table: Table, column: Hashable, given: Codes | None, notes: list[str]) -> Objects:
    """Return each row's class. One that isn't known is a plain road, with a warning."""
    own = {as_key(value): road for value, road in (given or {}).items()}
    if wrong := set(own.values()) - _OSM_CLASSES:
        raise InputError(
            f"{wrong.pop()!r} is no road class. Use OSM's, such as 'primary', 'residential' or 'footway'."
        )
    codes, cells = pd.factorize(table.cells(column))
    roads = [own.get(as_key(cell)) or road_class(cell) for cell in cells]
    if unknown := sorted(str(cell) for cell, road in zip(cells, roads, strict=True) if road is None):
        problem = f"These values of {column!r} are no known road class, and count as plain roads"
        notes.append(suggest(f"{problem}: {', '.join(unknown[:30])}. Say what they are with ", "classes"))
        warn(notes[-1])
    if paths := sorted(
        str(cell) for cell, road in zip(cells, roads, strict=True) if road == "footway" != cell
    ):
        notes.append(f"These values of {column!r} are no roads for vehicles: {', '.join(paths[:30])}.")
    return np.asarray(np.array([road or "road" for road in (*roads, None)], object)[codes])
