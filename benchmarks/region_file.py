"""A region to measure on: copies of the city, side by side, each joined to its neighbours by a few roads."""

import re
from collections.abc import Iterator
from functools import cache
from pathlib import Path

import numpy as np
import osmium
import pandas as pd

import vrsp_geo as vg
from benchmarks.inputs import SCRATCH, city_file

COPIES, COLUMNS = 10, 5
JOINING_ROADS = 3
_ID_DIGITS = 11  # enough for any id in OSM. A copy's number goes before them.
_ID_STEP, _COPY = 10**_ID_DIGITS, "\0"
_GAP = 0.01  # degrees between copies


@cache
def _main_road_nodes() -> pd.DataFrame:
    """Return the nodes of two-way main roads that can be reached from the city's middle, and left for it."""
    network = vg.network_from_file(city_file(), "car")
    edges = network.edges.query("highway in ('primary', 'secondary') and not oneway and not local")
    nodes = network.nodes.loc[edges.index.unique("u"), ["x", "y"]].iloc[::10]
    router = vg.Router(vg.add_synthetic_times(network))
    middle = [((nodes - nodes.median()) ** 2).sum(axis=1).idxmin()]
    out, back = (
        vg.travel_time_matrix(router, *ends)["travel_time"].notna().to_numpy()
        for ends in ((middle, list(nodes.index)), (list(nodes.index), middle))
    )
    return nodes[out & back]


@cache
def _city_size() -> np.ndarray:
    return np.ptp(vg.network_from_file(city_file()).nodes[["x", "y"]].to_numpy(), axis=0)


def _shift(copy: int) -> np.ndarray:
    return (_city_size() + _GAP) * (copy % COLUMNS, copy // COLUMNS)


def _joining_roads(copies: int) -> list[tuple[int, int]]:
    """List the pairs of nodes to join: the outermost ones, in each of a few strips along a common side."""
    nodes, roads = _main_road_nodes(), []
    for across, along, step in (("x", "y", 1), ("y", "x", COLUMNS)):
        strips = nodes.groupby(pd.qcut(nodes[along].rank(method="first"), JOINING_ROADS))[across]
        pairs = list(zip(strips.idxmax(), strips.idxmin(), strict=True))
        for copy in range(copies - step):
            if step == COLUMNS or (copy + 1) % COLUMNS:
                roads += [(far + copy * _ID_STEP, near + (copy + step) * _ID_STEP) for far, near in pairs]
    return roads


def in_copy(points: list[tuple[float, float]], copy: int) -> list[tuple[float, float]]:
    """Return where some (lat, lon) of the city lie in one of its copies."""
    return list(map(tuple, (np.array(points) + _shift(copy)[::-1]).tolist()))


@cache
def _city_as_text() -> tuple[list[tuple[str, float, float]], str, str]:
    """Return the city's nodes, ways and relations in osmium's text format, with a gap before each id."""
    file = SCRATCH / "city.opl"
    with osmium.SimpleWriter(osmium.io.File(str(file), "opl,add_metadata=false")) as writer:
        osmium.apply(city_file(), writer)
    text = re.sub(r"(?m)(^|,| N| M)([nwr])(\d+)(?=[ ,@]|$)", _with_gap, file.read_text())
    nodes = [(start, float(x), float(y)) for start, x, y in re.findall(r"(?m)^(n.*) x(\S+) y(\S+)$", text)]
    return nodes, "".join(re.findall(r"(?m)^w.*\n", text)), "".join(re.findall(r"(?m)^r.*\n", text))


def _with_gap(number: re.Match) -> str:
    return f"{number[1]}{number[2]}{_COPY}{number[3]:0>{_ID_DIGITS}}"


def _texts(copies: int) -> Iterator[str]:
    nodes, ways, relations = _city_as_text()
    for copy in range(copies):
        east, north = _shift(copy).tolist()
        moved = "".join(f"{start} x{x + east:.7f} y{y + north:.7f}\n" for start, x, y in nodes)
        yield moved.replace(_COPY, str(copy))
    yield from (ways.replace(_COPY, str(copy)) for copy in range(copies))
    for number, (one, other) in enumerate(_joining_roads(copies), copies * _ID_STEP):
        yield f"w{number} Thighway=primary Nn{one},n{other}\n"
    yield from (relations.replace(_COPY, str(copy)) for copy in range(copies) if relations)


@cache
def region_file(copies: int = COPIES) -> Path:
    """Write the region as an OSM file."""
    file = SCRATCH / f"region_of_{copies}.osm.pbf"
    with osmium.SimpleWriter(file) as writer:
        for text in _texts(copies):
            with osmium.io.Reader(osmium.io.FileBuffer(text.encode(), "opl")) as reader:
                osmium.apply(reader, writer)
    return file
