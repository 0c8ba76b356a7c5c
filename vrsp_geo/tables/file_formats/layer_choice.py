"""Which layer of a GIS file is meant: the one that a user names, or else the one that fits."""

from __future__ import annotations

import re
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

from vrsp_geo.basics.errors import InputError, warn
from vrsp_geo.basics.option_hints import suggest
from vrsp_geo.tables.values.cells import plain_name
from vrsp_geo.tables.values.header_roles import has_word


class WantedLayer(NamedTuple):
    """The dimensions of the shapes that a reader takes, and patterns for likely and unlikely names."""

    dimensions: frozenset[int] = frozenset({0, 2})
    likely: str = "(?!)"
    unlikely: str = "(?!)"

    def is_likely(self, name: str) -> bool:
        return bool(re.search(self.likely, plain_name(name))) and not self.is_unlikely(name)

    def is_unlikely(self, name: str) -> bool:
        return has_word(name, self.unlikely)


ANY_PLACES = WantedLayer()
AREAS = WantedLayer(frozenset({2}), "area|ward|district|zone|tract|neighbo")
ROAD_LINES = WantedLayer(
    frozenset({1}),
    "road|street|cent(er|re)_?line|highway",
    "rail(way|road)?s?|water(way|course)?s?|rivers|streams|boundar(y|ies)|contours?",
)


def places_called(what: str) -> WantedLayer:
    """Return the layer that is wanted for 'stations', 'demand points' and the like."""
    word = what.partition(" ")[0].removesuffix("s")
    return WantedLayer(likely="demand|incident|call|population" if word == "demand" else re.escape(word))


class Layer(NamedTuple):
    """A layer of a file, with the dimensions of its shapes."""

    dataset: Path
    name: str
    dimensions: frozenset[int]


def choose_layers(
    file: Path, layers: Sequence[Layer], named: str | None, wanted: WantedLayer
) -> tuple[list[Layer], list[str]]:
    """Return the layer to read, or several folders of a KML, and a note that names the choice."""
    if not layers:
        raise InputError(f"{file} has no layer with geometry.")
    if not (allowed := [one for one in layers if named in (None, one.name)]):
        raise InputError(f"{file} has no layer {named!r}. It has {_names(layers)}.")
    rivals = [one for one in allowed if one.dimensions & wanted.dimensions] or allowed
    # 'Water Street' might be either, and so stays a rival.
    rivals = [
        one
        for one in rivals
        if not wanted.is_unlikely(one.name) or has_word(one.name, f"({wanted.likely})s?")
    ] or rivals
    chosen = [one for one in rivals if wanted.is_likely(one.name)] or rivals
    if chosen[0].dataset.suffix != ".kml":
        chosen = chosen[:1]
    if len(allowed) == 1:
        return chosen, []
    read = f"{_names(chosen)} {'were read as one' if chosen[1:] else 'was read'}"
    if len(rivals) == 1:
        return chosen, [f"Of the layers of {file.name}, {read}."]
    warn(note := suggest(f"{file.name} has the layers {_names(rivals)}, and {read}. Choose with ", "layer"))
    return chosen, [note]


def _names(layers: Sequence[Layer]) -> str:
    return ", ".join(repr(one.name) for one in layers[:20]) + (", …" if layers[20:] else "")
