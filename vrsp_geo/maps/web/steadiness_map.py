"""The map of where steadiness is worth it."""

from __future__ import annotations

import folium
import numpy as np

from vrsp_geo.analysis.steadiness import SLACK, steadier_routes
from vrsp_geo.basics.arrays import Ints
from vrsp_geo.basics.display import html_table
from vrsp_geo.basics.errors import InputError
from vrsp_geo.basics.units import Duration, format_duration, percentile_name, to_seconds
from vrsp_geo.maps.colours import BLUE, ORANGE, VERMILION
from vrsp_geo.maps.leaflet.page import MapPage, pin
from vrsp_geo.maps.leaflet.panel import legend, paragraph, sources_fold
from vrsp_geo.maps.leaflet.street_layer import StreetStyle, add_streets, extent, street_data
from vrsp_geo.routing.locations.parsing import Location
from vrsp_geo.routing.locations.stops import stop_position
from vrsp_geo.routing.locations.street_labels import stop_name
from vrsp_geo.routing.router import Router, planner_of
from vrsp_geo.times.distribution import check_percentile

_GAINS = (1, 5, 15)  # seconds
_MUCH_STEADIER = 0.8


def steadiness_map(
    router: Router,
    station: Location,
    percentile: float = 90,
    *,
    within: Duration = 600,
    tiles: str | None = None,
) -> folium.Map:
    """Draw the places where another route than the fastest has an earlier percentile, or far less spread.

    Parameters
    ----------
    router
        The router of the city.
    station
        Where the trips start: any location.
    percentile
        The one that counts.
    within
        Places that take longer than this on average are left out.
    tiles
        As for `route_map`.
    """
    planner, percentile = planner_of(router), check_percentile(percentile)
    seconds = to_seconds(within, "within")
    streets, name = planner.net.streets, percentile_name(percentile)
    streets.need_coordinates("A map")
    origin = planner.locator.locate(station)
    start, rows = stop_name(streets, origin), steadier_routes(planner, origin, percentile, seconds)
    if rows.empty:
        raise InputError(f"No street is reached from {start} within {format_duration(seconds)}.")
    styles = [
        StreetStyle("The fastest route is best, and none is much steadier", "#aab0b7", 1.4),
        StreetStyle(
            f"The fastest route is best, but another has under {_MUCH_STEADIER:.0%} of its standard "
            "deviation",
            BLUE,
            2.4,
        ),
        StreetStyle("Another route is 1 to 5 s earlier", ORANGE, 2.6),
        StreetStyle("5 to 15 s earlier", VERMILION, 3),
        StreetStyle("Over 15 s earlier", "#7a0177", 3.4),
    ]
    gain, std, steadier, extra = rows.to_numpy().T
    level, edges = np.searchsorted(_GAINS, gain, "right"), streets.line_edge[rows.index]
    style = np.where(level > 0, level + 1, steadier < _MUCH_STEADIER * std)
    shares = np.bincount(style, streets.length[edges], len(styles)) / streets.length[edges].sum()

    def describe_line(at: int) -> str:
        text = f"{name} {gain[at]:.0f} s earlier by another route" if level[at] else styles[0].name
        if steadier[at] < std[at] - 0.5:
            text += f"<br>Standard deviation {steadier[at]:.0f} s instead of {std[at]:.0f} s"
            text += f", for {extra[at]:.0f} s more"
        return text

    def describe(order: Ints, starts: Ints) -> list[str]:
        return [describe_line(at) for at in order[starts].tolist()]

    verdict = (
        f"On {shares[:2].sum():.0%} of the streets within {format_duration(seconds)}, the fastest route is "
        f"best: no other is a second earlier. The most that another route gains on its {name} is "
        f"{format_duration(gain.max())}."
    )
    share_rows = [(look.name, f"{share:.1%}") for look, share in zip(styles, shares, strict=True)]
    table = html_table(("", "Street length"), share_rows)
    notes = [
        "The standard deviation is that of the streets alone. A steadier route may take "
        f"{SLACK:.0%} longer on average.",
        f"Travel times: {planner.net.time_words}.",
    ]
    panel = [paragraph(verdict, "lead"), legend(styles), table, sources_fold(planner.net, notes)]
    title = f"Where steadiness pays, from {start}"
    page = MapPage(title, panel, extent(streets, edges), streets.summary.credit)
    add_streets(page, streets, street_data(streets, edges, style, styles, describe))
    pin(page, *stop_position(streets, origin), "A", start)
    return page.with_tiles(tiles)
