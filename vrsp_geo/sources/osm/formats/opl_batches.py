"""Many of osmium's ways as arrays, with no Python object for a node or a tag.

pyosmium hands those over only one by one. So libosmium writes the ways in its text format OPL, a line each,
and Arrow splits that up.
"""

from __future__ import annotations

import re
from collections.abc import Iterable, Iterator
from itertools import islice
from pathlib import Path
from typing import NamedTuple

import numpy as np
import osmium
import pyarrow as pa
import pyarrow.compute as pc

from vrsp_geo.basics.arrays import Floats, Ints, Objects, offsets
from vrsp_geo.sources.osm.formats.way_batches import WayBatch

WAYS_PER_BATCH = 20_000
_FORMAT = "opl,add_metadata=false,locations_on_ways=true"
_ESCAPE = re.compile("%([0-9a-f]+)%")
# No rule reads these, as a test makes sure, and they would make each way's tags unlike any other's.
_UNREAD = (
    r",((\w+_)?(name|ref)|wiki\w+|tiger|note|fixme|description|check_date|destination|postal_code)"
    r"(:[^=]*)?=[^,]*"
)


class OplBatch(NamedTuple):
    """Some ways, and the whole text of each one's tags."""

    ways: WayBatch
    tag_texts: pa.Array

    def tags(self, i: int) -> dict[str, str]:
        return _tags(self.tag_texts[i].as_py())


def opl_batches(ways: Iterable[osmium.osm.Way], folder: Path) -> Iterator[OplBatch]:
    """Yield the ways in batches, each of which passes through a file in the folder."""
    file, remaining = folder / "ways.opl", iter(ways)
    while True:
        with osmium.SimpleWriter(osmium.io.File(str(file), _FORMAT), overwrite=True) as writer:
            for way in islice(remaining, WAYS_PER_BATCH):
                writer.add_way(way)
        if not (text := file.read_bytes().rstrip(b"\n")):
            return
        yield _parsed(pa.array([text], pa.large_string()))


def _parsed(text: pa.Array) -> OplBatch:
    """Read lines such as ``w7 Thighway=primary,name=High%20%Street Nn1x8.5y47.2,n2xy``."""
    fields = pc.split_pattern(pc.split_pattern(text, "\n").flatten(), " ")
    number, tags, nodes = (pc.utf8_slice_codeunits(pc.list_element(fields, at), 1) for at in range(3))
    tags = pc.replace_substring_regex(tags, "^(.)", r",\1")
    name, ref = (
        pc.struct_field(pc.extract_regex(tags, f".*,{key}=(?P<v>[^,]+)"), 0) for key in ("name", "ref")
    )
    tag_sets = pc.replace_substring_regex(tags, _UNREAD, "").dictionary_encode()
    ways = WayBatch(
        number.cast(pa.int64()).to_numpy().copy(),
        *_nodes(nodes),
        _texts(pc.coalesce(name, ref)),
        tag_sets.indices.to_numpy().copy(),
        list(map(_tags, tag_sets.dictionary.to_pylist())),
    )
    return OplBatch(ways, tags)


def _nodes(lists: pa.Array) -> tuple[Ints, Ints, Floats]:
    first = offsets(pc.count_substring(lists, "x").to_numpy())
    lists = pc.replace_substring(lists.filter(pc.not_equal(lists, "")), "xy", "xnanynan")
    for separator in "xy":
        lists = pc.replace_substring(lists, separator, ",")
    numbers = pc.split_pattern(lists, ",").flatten()
    ids, x, y = (numbers.take(np.arange(at, len(numbers), 3)) for at in range(3))
    points = np.column_stack([axis.cast(pa.float64()).to_numpy() for axis in (x, y)])
    return first, pc.ascii_ltrim(ids, "n").cast(pa.int64()).to_numpy().copy(), points


def _texts(escaped: pa.Array) -> Objects:
    distinct = escaped.dictionary_encode()
    texts = np.array([*map(_unescaped, distinct.dictionary.to_pylist()), None], object)
    return np.asarray(texts[distinct.indices.fill_null(-1).to_numpy()])


def _tags(text: str) -> dict[str, str]:
    pairs = (tag.split("=") for tag in text.split(",")[1:])
    return {_unescaped(key): _unescaped(value) for key, value in pairs} if "%" in text else dict(pairs)


def _unescaped(text: str) -> str:
    return _ESCAPE.sub(lambda code: chr(int(code[1], 16)), text)
