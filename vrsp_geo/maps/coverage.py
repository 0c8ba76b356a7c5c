"""The map of a coverage, or of a change in it."""

from __future__ import annotations

import folium
import numpy as np

from vrsp_geo.analysis.covering.results import Coverage, CoverageChange
from vrsp_geo.basics.access import inner
from vrsp_geo.basics.arrays import Ints
from vrsp_geo.basics.display import html_table, page_text, sheet_of
from vrsp_geo.basics.errors import InputError
from vrsp_geo.basics.units import format_chance
from vrsp_geo.maps.colours import BLUE, GREEN, ORANGE, PURPLE, SKY, VERMILION
from vrsp_geo.maps.page import Page, legend, paragraphs, pin
from vrsp_geo.maps.street_layer import CLOSED, Style, add_streets, closed_lines, extent
from vrsp_geo.network.network import Network

# In the order of drawing, each with the codes of the statuses or changes that it shows.
_STATUS_STYLES = {
    4: Style("Unreachable", "#bfc3c8", 1.2),
    3: Style("Late on average", PURPLE, 1.8),
    0: Style("Covered by two stations", BLUE, 2.0),
    1: Style("Covered", SKY, 2.0),
    2: Style("In time on average, but not reliably", ORANGE, 3.2),
}
_CHANGE_STYLES = {
    0: Style("Covered neither before nor after", "#bfc3c8", 1.3),
    3: Style("Still covered", SKY, 1.8),
    1: Style("Newly covered", GREEN, 3.2),
    2: Style("No longer covered", VERMILION, 3.2),
}
_MOST_POINTS = 3000


def coverage_map(result: Coverage | CoverageChange) -> folium.Map:
    """Draw which streets are covered, and which are in time on average but not reliably.

    Parameters
    ----------
    result
        From `coverage`; or from `Coverage.compare`, to draw what was lost and gained.
    """
    if isinstance(result, CoverageChange):
        shown, looks, codes = list(inner(result)), _CHANGE_STYLES, inner(result).codes
    elif isinstance(result, Coverage):
        shown, looks, codes = (
            [inner(result)],
            _STATUS_STYLES,
            inner(result).street_rows["status"].cat.codes.to_numpy(),
        )
    else:
        raise InputError(f"coverage_map draws a Coverage or a CoverageChange, not a {type(result).__name__}.")
    latest = shown[-1]
    network, streets = Network(latest.parts), latest.parts.streets
    streets.need_coordinates("A map")
    styles = [*looks.values(), CLOSED]
    style = np.where(closed_lines(network), len(looks), np.argsort(list(looks))[codes])

    def describe(order: Ints, starts: Ints) -> list[str]:
        parts = []
        for one in shown:
            rows = one.street_rows
            names = [*map(page_text, rows["station"].cat.categories), ""]
            least = (
                np.floor(100 * np.minimum.reduceat(rows["chance"].to_numpy()[order], starts))
                .clip(max=99)
                .astype(int)
            )
            station = rows["station"].cat.codes.to_numpy()[order[starts]]
            parts.append(
                [
                    f"in time at least {chance}% of calls, from {names[at]}" if at >= 0 else "unreachable"
                    for chance, at in zip(least.tolist(), station.tolist(), strict=True)
                ]
            )
        return (
            parts[0]
            if len(parts) == 1
            else [f"Before: {old}<br>After: {new}" for old, new in zip(*parts, strict=True)]
        )

    title, header, rows, notes = sheet_of(result)
    lead, drawn = 1, [styles[at] for at in np.unique(style)]
    panel = [
        paragraphs(notes[:lead], "lead"),
        legend(look for look in (*(looks[code] for code in sorted(looks)), CLOSED) if look in drawn),
        html_table(header, rows),
        paragraphs(notes[lead:], "small"),
    ]
    if latest.calls.demand is not None and len(latest.calls.demand) > _MOST_POINTS:
        panel.append(paragraphs([f"The first {_MOST_POINTS:,} demand points are drawn."], "small"))
    near = np.any([one.street_rows["fastest"] <= 1.5 * one.deadline for one in shown], axis=0)
    page = Page(
        title,
        panel,
        extent(streets, streets.line_edge[near] if near.any() else streets.line_edge),
        network.summary.credit,
    )
    add_streets(
        page,
        "Streets",
        streets,
        streets.line_edge,
        style,
        styles,
        describe,
        part=latest.street_rows["station"].cat.codes.to_numpy(),
    )
    demand = (result.after if isinstance(result, CoverageChange) else result).demand
    if demand is not None:
        layer = folium.FeatureGroup("Demand").add_to(page)
        for point in demand.dropna(subset=["x", "y"]).head(_MOST_POINTS).itertuples():
            text = f"{page_text(point.id)}: {point.status}, {page_text(format_chance(point.chance))}"
            colour = BLUE if point.covered else VERMILION
            folium.CircleMarker(
                (point.y, point.x), 5, tooltip=text, color="#fff", weight=1, fill_color=colour, fill_opacity=1
            ).add_to(layer)
    layer = folium.FeatureGroup("Stations").add_to(page)
    old, new = (
        {(site.x, site.y): site for site in one.stations.table()[one.stations.found].itertuples()}
        for one in (shown[0], latest)
    )
    for point, site in (old | new).items():
        mark, remark = (
            ("+", " (new)") if point not in old else ("×", " (removed)") if point not in new else ("S", "")
        )
        pin(layer, *point, mark, f"Station {site.id}{remark}")
    return page
