"""The map of one GPS trace beside its match."""

from __future__ import annotations

from collections.abc import Hashable

import folium
import shapely

from vrsp_geo.basics.display import html_table
from vrsp_geo.basics.errors import InputError
from vrsp_geo.basics.internals import inner
from vrsp_geo.basics.units import format_duration, format_length
from vrsp_geo.learning.traces.matched_traces import MatchedTraces
from vrsp_geo.maps.colours import BLUE, INK, VERMILION
from vrsp_geo.maps.leaflet.page import MapPage, dot, pin
from vrsp_geo.maps.leaflet.panel import legend, paragraph
from vrsp_geo.maps.leaflet.route_layer import draw_route
from vrsp_geo.maps.leaflet.street_layer import add_streets, background_data
from vrsp_geo.network.network import Network
from vrsp_geo.routing.results.route import Route

_MOST_DOTS = 1500
_KEY = (
    ("Matched route", BLUE, 6),
    ("GPS fixes, joined in order", INK, 2),
    ("Fixes that were not matched", VERMILION, 6),
)


def match_map(
    matched: MatchedTraces, trip: Hashable | None = None, *, tiles: str | None = None
) -> folium.Map:
    """Draw a trace's fixes beside the streets that it was matched to, in all the parts that it was cut into.

    The map shows where one vehicle was, and when: treat it as personal data.

    Parameters
    ----------
    matched
        From `match_traces`.
    trip
        One of ``matched.trips.index``; by default the first that has a route.
    tiles
        As for `route_map`.
    """
    if not isinstance(matched, MatchedTraces):
        raise InputError(f"match_map draws the result of match_traces, not a {type(matched).__name__}.")
    matches = inner(matched)
    listing, network = matches.listing, Network(matches.net)
    row = matches.row(listing["drive"].ge(0).idxmax() if trip is None else trip)
    parts = listing[(listing["recording"] == row.recording) & (listing["drive"] >= 0)]
    fixes = matches.trace_data.fixes(row.recording)
    routes = [Route(matches.drive(number)) for number in parts["drive"]]
    rows = []
    for (name, part), route in zip(parts.iterrows(), routes, strict=True):
        took, usual = format_duration(part.travel_time), format_duration(inner(route).driving)
        rows.append((str(name), format_length(part.length), took, usual))
    if not routes:
        verdict = f"Nothing was matched: {row.problem}."
    elif len(routes) > 1:
        verdict = f"The trip is cut into {len(routes)} parts, where no legal route fits."
    else:
        verdict = "One route fits the trace."
    usual_times = matches.net.time_words or "none"
    note = f"{len(fixes):,} fixes from {row.start:%Y-%m-%d %H:%M}. Usual times: {usual_times}."
    table = html_table(("Trip", "Length", "Took", "Usual"), rows)
    panel = [paragraph(verdict, "lead"), legend(_KEY), table, paragraph(note, "small")]
    bounds = shapely.linestrings(fixes["lon"], fixes["lat"]).bounds
    page = MapPage(f"Trace {row.id} of {matched.source}", panel, bounds, network.summary.credit)
    add_streets(page, matches.net.streets, background_data(network, bounds))
    for name, route in zip(parts.index, routes, strict=True):
        draw_route(page, route, f"Trip {name}", BLUE, 6, "route-matched")
    layer, spans = folium.FeatureGroup("Fixes").add_to(page), matches.drives.take(parts["drive"])
    trace = fixes[["lat", "lon"]].round(6).to_numpy().tolist()
    folium.PolyLine(trace, color=INK, weight=1.5, dash_array="3 4").add_to(layer)
    starts, ends = spans["start"], spans["start"] + spans["seconds"] + 1e-3
    for fix in fixes.iloc[:: 1 + len(fixes) // _MOST_DOTS].itertuples():
        colour = INK if ((starts <= fix.time) & (fix.time <= ends)).any() else VERMILION
        dot(layer, fix.lon, fix.lat, 4, colour, f"After {format_duration(fix.time - fixes['time'][0])}")
    page.keep_in_front(*page.objects_to_stay_in_front, layer)
    for at, sign, name in ((0, "A", "First fix"), (-1, "B", "Last fix")):
        pin(page, fixes["lon"].iloc[at], fixes["lat"].iloc[at], sign, name)
    return page.with_tiles(tiles)
