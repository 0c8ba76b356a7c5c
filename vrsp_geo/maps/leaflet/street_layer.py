"""All the streets of a city as one compact layer, with a name and a figure on hover."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np
import pandas as pd
import shapely

from vrsp_geo.basics.arrays import Flags, Ints
from vrsp_geo.basics.display import page_text
from vrsp_geo.basics.internals import inner
from vrsp_geo.basics.units import format_duration
from vrsp_geo.maps.base_style import road_tiers
from vrsp_geo.maps.colours import INK
from vrsp_geo.maps.leaflet.base_layer import base_data
from vrsp_geo.maps.leaflet.page import MapPage, add_data_layer
from vrsp_geo.maps.leaflet.polygon_layer import encode_points
from vrsp_geo.network.network import Network
from vrsp_geo.solvers.contraction.chains import Chains, find_chains
from vrsp_geo.streets.streets import Streets

_TOLERANCE = 1.5  # metres by which a drawn street may leave its true line
_MOST_LINES = 130_000  # in the background of a route: about 1.7 MB


class StreetStyle(NamedTuple):
    """How one class of streets is drawn. Later styles lie on top."""

    name: str
    colour: str
    width: float


CLOSED = StreetStyle("Closed", INK, 5.0)
BACKGROUND_STYLES = (
    StreetStyle("Side street", "#d3d5d8", 1.3),
    StreetStyle("Tertiary road", "#bfc3c8", 2.0),
    StreetStyle("Main road", "#aab0b7", 2.8),
    StreetStyle("Motorway", "#959ca5", 3.4),
    CLOSED,
)
_CLOSED_AT = BACKGROUND_STYLES.index(CLOSED)


def background_style(network: Network) -> Ints:
    """Return each line's position in `BACKGROUND_STYLES`: by its road class, unless it is closed."""
    streets = inner(network).streets
    return np.where(closed_lines(network), _CLOSED_AT, road_tiers(streets, streets.line_edge))


def street_name(name: object) -> str:
    """Return a street's name as HTML."""
    return page_text(name if isinstance(name, str) else "Unnamed street")


def extent(streets: Streets, edges: Ints) -> list[float]:
    """Return the west, south, east and north of these edges' nodes."""
    nodes = np.concatenate((streets.tail[edges], streets.head[edges]))
    return [streets.x[nodes].min(), streets.y[nodes].min(), streets.x[nodes].max(), streets.y[nodes].max()]


def _join_edges(streets: Streets, edges: Ints, *kinds: Ints) -> Chains:
    """Join edges end to end between junctions, for as long as the name and each of `kinds` stay the same."""
    tail, head = streets.tail[edges], streets.head[edges]
    keep = np.zeros(len(streets.nodes), bool)
    for kind in (streets.edges["name"].cat.codes.to_numpy()[edges], *kinds):
        entering, leaving = np.zeros((2, len(keep)), np.int64)
        entering[head], leaving[tail] = kind, kind
        keep |= entering != leaving
    return find_chains(tail, head, keep)


def block_numbers(streets: Streets, edges: Ints, kind: Ints) -> Ints:
    """Number the blocks, from junction to junction, that these edges lie in."""
    return _join_edges(streets, edges, kind).chain


def add_streets(page: MapPage, streets: Streets, data: dict[str, object]) -> None:
    """Add the base map of some streets, and on it what `street_data` returned for them."""
    if len(streets.base_map.kind):
        add_data_layer(page, "Water, parks and railways", "vrspBase", base_data(streets, page.view))
    add_data_layer(page, "Streets", "vrspStreets", data)


def street_data(
    streets: Streets,
    edges: Ints,
    style: Ints,
    styles: Sequence[StreetStyle],
    describe: Callable[[Ints, Ints], Sequence[str]],
    *,
    part: Ints | None = None,
) -> dict[str, object]:
    """Return edges as the page draws them, joined into lines wherever name, style and `part` stay the same.

    `describe` gets the positions in `edges`, line after line, and where each line starts among
    them. It returns the HTML under each line's name.
    """
    names = streets.edges["name"].cat
    name = names.codes.to_numpy()[edges].astype(np.int64)
    chains = _join_edges(streets, edges, style, style if part is None else part)
    starts = chains.first[:-1]
    points, slot = shapely.get_coordinates(streets.lines(edges[chains.edge]), return_index=True)
    lines = shapely.linestrings(points, indices=chains.chain[chains.edge][slot])
    lines = shapely.simplify(lines, _TOLERANCE / 111_000, preserve_topology=False)

    label, used = pd.factorize(name[chains.edge[starts]])
    figure, figures = pd.factorize(np.array(describe(chains.edge, starts), object))
    drawn = []
    for number, look in enumerate(styles):
        chosen = np.flatnonzero((style[chains.edge[starts]] == number) & ~shapely.is_empty(lines))
        steps = encode_points(shapely.get_coordinates(lines[chosen]))
        ends = (2 * np.cumsum(shapely.get_num_points(lines[chosen]))).tolist()
        rows = zip(label[chosen].tolist(), figure[chosen].tolist(), pairwise([0, *ends]), strict=True)
        encoded = [[label_at, figure_at, *steps[begin:end]] for label_at, figure_at, (begin, end) in rows]
        drawn.append({"colour": look.colour, "width": look.width, "lines": encoded})
    labels = [street_name(text) for text in np.append(names.categories.to_numpy(object), [None])[used]]
    tiers = np.zeros(len(used), np.int64)
    np.maximum.at(tiers, label, road_tiers(streets, edges[chains.edge[starts]]))
    tiers[used < 0] = -1  # A street without a name gets no label.
    return {"styles": drawn, "labels": labels, "tiers": tiers.tolist(), "figures": list(figures)}


def closed_lines(network: Network) -> Flags:
    """Flag the lines that are closed in any direction."""
    return np.bincount(inner(network).streets.line, inner(network).closed) > 0


def shows_all_streets(network: Network) -> bool:
    """Tell whether a background shows every street of the network."""
    return len(inner(network).streets.line_edge) <= _MOST_LINES


def background_data(network: Network, bounds: Sequence[float]) -> dict[str, object]:
    """Return the streets in quiet greys, by road class. In a large network, favour those near `bounds`."""
    streets, source = inner(network).streets, inner(network).usual.source
    edges, style = streets.line_edge, background_style(network)
    if not shows_all_streets(network):
        west, south, east, north = bounds
        x, y = streets.x[streets.tail[edges]], streets.y[streets.tail[edges]]
        (left, bottom), (right, top) = streets.plane.flat(west, south), streets.plane.flat(east, north)
        x, y = streets.plane.flat(x, y)
        # Distance from the middle of the view, in half-widths of it; a greater road reaches further.
        away = np.maximum(
            np.abs(2 * x - left - right) / (right - left + 4000),
            np.abs(2 * y - bottom - top) / (top - bottom + 4000),
        )
        chosen = np.sort(np.argsort(away / 3.0**style + streets.local[edges] / 2)[:_MOST_LINES])
        edges, style = edges[chosen], style[chosen]

    def describe(order: Ints, starts: Ints) -> list[str]:
        seconds = np.add.reduceat(inner(network).times.mean[edges[order]], starts).round()
        first = order[starts]
        sources = np.append(source.categories.to_numpy(object), ["no time"])
        notes = [f" for this block ({page_text(source)})" for source in sources]
        rows = zip(seconds.tolist(), source.codes[edges[first]], style[first] == _CLOSED_AT, strict=True)
        return [
            "Closed" if closed else format_duration(max(time, 1)).replace(".0", "") + notes[source]
            for time, source, closed in rows
        ]

    return street_data(streets, edges, style, BACKGROUND_STYLES, describe, part=source.codes[edges])
