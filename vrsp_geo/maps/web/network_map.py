"""The map of a whole network, coloured by its times."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import cycle, pairwise

import folium
import numpy as np

from vrsp_geo.basics.arrays import Floats, Ints
from vrsp_geo.basics.display import page_text
from vrsp_geo.basics.errors import InputError
from vrsp_geo.basics.internals import inner
from vrsp_geo.maps.colours import BLUE, GREEN, GREY, ORANGE, PURPLE, VERMILION
from vrsp_geo.maps.leaflet.page import MapPage, pin
from vrsp_geo.maps.leaflet.panel import legend, paragraph, paragraphs, sources_fold
from vrsp_geo.maps.leaflet.street_layer import (
    CLOSED,
    StreetStyle,
    add_streets,
    block_numbers,
    closed_lines,
    extent,
    street_data,
)
from vrsp_geo.network.network import Network, network_data
from vrsp_geo.times.layers.edge_times import GPS, SURVEY, SYNTHETIC

_DARK_TO_LIGHT = ("#440154", "#3b528b", "#21918c", "#5ec962", "#d8c926")  # from viridis
_EVIDENCE = (
    StreetStyle("none in these hours", GREY, 1.2),
    StreetStyle("1 to 9", _DARK_TO_LIGHT[3], 2),
    StreetStyle("10 to 99", _DARK_TO_LIGHT[2], 2.8),
    StreetStyle("100 or more", _DARK_TO_LIGHT[0], 3.6),
)
_PLACE_SIGNS = {"hospital": "H", "fire_station": "F", "ambulance_station": "A"}
_TITLES = {
    "speed": "Mean speed, waits included",
    "unreliability": "Standard deviation over one kilometre",
    "source": "Where the times come from",
    "evidence": "GPS traversals behind each street's times",
}


def network_map(network: Network, color_by: str = "speed", *, tiles: str | None = None) -> folium.Map:
    """Draw every street, with a legend, and the hospitals and stations.

    A two-way street shows its two directions' average. Figures are for whole blocks.

    Parameters
    ----------
    network
        With coordinates and times.
    color_by
        ``"speed"``; ``"unreliability"``, the standard deviation that a kilometre of such street
        would have; ``"source"``; or ``"evidence"``, the number of GPS traversals.
    tiles
        As for `route_map`.
    """
    streets, usual, times = network_data(network).streets, inner(network).usual, inner(network).times
    if color_by not in _TITLES:
        raise InputError(
            f"color_by must be 'speed', 'unreliability', 'source' or 'evidence', not {color_by!r}."
        )
    streets.need_coordinates("A map")
    if (usual.source.codes < 0).all():
        raise InputError("The network has no travel times to draw. Add some with add_synthetic_times.")
    if color_by == "evidence" and usual.traversals is None:
        raise InputError("The network's times rest on no traces. Add some with add_gps_times.")
    edges = streets.line_edge
    # Where only one direction of a street has more than the model's times, that one names the source.
    source_edge = edges.copy()
    measured = np.flatnonzero((usual.source.codes >= 0) & (usual.source != SYNTHETIC))
    source_edge[streets.line[measured]] = measured
    sources = usual.source[source_edge].add_categories("no times").fillna("no times")
    sources = sources.remove_unused_categories()
    block = block_numbers(streets, edges, sources.codes)
    metres, mean, variance = (
        np.bincount(block[streets.line], weight) for weight in (streets.length, times.mean, times.variance)
    )
    with np.errstate(all="ignore"):
        speed, spread = (3.6 * metres / mean)[block], np.sqrt(1000 * variance / metres)[block]
    counted = np.zeros(len(streets.line)) if usual.traversals is None else usual.traversals
    traversals = np.bincount(streets.line, counted).astype(int)
    if color_by == "source":
        styles, style = _source_styles(list(sources.categories)), sources.codes.astype(int)
    elif color_by == "evidence":
        styles, style = list(_EVIDENCE), np.searchsorted((1, 10, 100), traversals, "right")
    elif color_by == "speed":
        styles, style = _by_quintile(speed, "km/h", _DARK_TO_LIGHT)
    else:
        styles, style = _by_quintile(spread, "s", _DARK_TO_LIGHT[::-1])
    style = np.where(closed_lines(network), len(styles), style)
    styles.append(CLOSED)

    labels = {source: page_text(source) for source in sources.categories}

    def describe_line(kmh: float, std: float, source: str, count: int) -> str:
        if not np.isfinite(kmh + std):
            return labels[source]
        evidence = f", {count:,} traversals" if count else ""
        return f"{kmh:.0f} km/h, ± {std:.0f} s over 1 km ({labels[source]}{evidence})"

    def describe(order: Ints, starts: Ints) -> list[str]:
        first = order[starts]
        return list(map(describe_line, speed[first], spread[first], sources[first], traversals[first]))

    notes = []
    if len(streets.places):
        notes.append("H marks a hospital, F a fire station and A an ambulance station.")
    key = legend(styles[at] for at in np.unique(style))
    panel = [paragraph(network.summary.source), key, paragraphs(notes, "small")]
    panel.append(sources_fold(inner(network), [f"Travel times: {inner(network).time_words}."]))
    page = MapPage(_TITLES[color_by], panel, extent(streets, edges), network.summary.credit)
    add_streets(page, streets, street_data(streets, edges, style, styles, describe, part=block))
    if len(streets.places):
        layer = folium.FeatureGroup("Places").add_to(page)
        for place in streets.places.itertuples():
            name = place.name if isinstance(place.name, str) else f"Unnamed {place.kind}"
            pin(layer, place.x, place.y, _PLACE_SIGNS.get(place.kind, "•"), name)
    return page.with_tiles(tiles)


def _source_styles(sources: list[str]) -> list[StreetStyle]:
    fixed = {SYNTHETIC: GREY, SURVEY: BLUE, GPS: VERMILION if SURVEY in sources else BLUE}
    spare = cycle((ORANGE, GREEN, PURPLE))
    return [
        StreetStyle(name, fixed.get(name) or next(spare), 1.6 if name == SYNTHETIC else 3.5)
        for name in sources
    ]


def _by_quintile(values: Floats, unit: str, colours: Sequence[str]) -> tuple[list[StreetStyle], Ints]:
    """Return up to five styles with whole numbers as their bounds, and each value's position among them."""
    known = np.isfinite(values)
    quintiles = np.quantile(values[known], (0.2, 0.4, 0.6, 0.8)) if known.any() else np.zeros(1)
    breaks = np.unique(quintiles.round())
    between = [f"{low:g} to {high:g} {unit}" for low, high in pairwise(breaks)]
    names = [f"under {breaks[0]:g} {unit}", *between, f"{breaks[-1]:g} {unit} or more"]
    styles = [StreetStyle(name, colours[round(at * 4 / len(breaks))], 2.2) for at, name in enumerate(names)]
    style = np.where(known, np.searchsorted(breaks, values, "right"), len(styles))
    return [*styles, StreetStyle("no figure", GREY, 1.3)], style
