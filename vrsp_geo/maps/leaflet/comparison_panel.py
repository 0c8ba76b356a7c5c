"""What a page and the explorer say of a comparison, and the data of its arrival curves."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

from vrsp_geo.basics.display import html_row, html_table, printout_of
from vrsp_geo.basics.internals import inner
from vrsp_geo.maps.avoided_stretches import NUMBERED, AvoidedStretch
from vrsp_geo.maps.colours import COMPARED
from vrsp_geo.maps.leaflet.panel import caveats, fold, legend, paragraph, paragraphs, times_line
from vrsp_geo.routing.results.comparison import Comparison
from vrsp_geo.routing.results.descriptions import street_printout
from vrsp_geo.routing.results.route import Route

CURVE_PERCENTILES = tuple(range(1, 100))  # close enough to show the step that a delay makes


class ComparisonPanel(NamedTuple):
    """The parts, as HTML."""

    advice: str
    figures: str  # the key and the table
    trade_off: str
    sources: str

    @classmethod
    def of(cls, trip: Comparison) -> ComparisonPanel:
        _, header, rows, _ = printout_of(trip)
        data, figures = inner(trip), list(zip(header, *rows, strict=True))
        unmet, met = ([data.verdict], []) if trip.constrained is None else ([], [data.verdict])
        looks = zip(data.routes, COMPARED, (9, 4, 6), strict=False)
        key = legend([(f"{label} route", colour, width) for label, colour, width in looks])
        return cls(
            paragraph(trip.advice, "lead") + paragraphs(unmet, "lead alert"),
            '<div class="vrsp-routes '
            f'vrsp-routes-{len(rows)}">{key}{html_table(figures[0], figures[1:])}</div>'
            + times_line(inner(trip.fastest).net),
            paragraphs([*met, *data.terms()]),
            caveats(data.sources),
        )


def street_list(label: str, route: Route) -> str:
    """Return a route's streets, folded away."""
    _, header, rows, _ = street_printout(label, inner(route))
    return fold(f"The streets of {label.lower()}", html_table(header, rows))


def arrival_curve(route: Route) -> list[float]:
    """Return the minutes within which each of the `CURVE_PERCENTILES` of trips arrive."""
    return list((route.percentile(CURVE_PERCENTILES) / 60).round(2).tolist())


def stretch_texts(stretches: Sequence[AvoidedStretch]) -> list[tuple[str, str]]:
    """Return, for each stretch, the label on the map and its rows in the panel. Lesser ones have neither."""
    texts = [("", "")] * len(stretches)
    for at, stretch in enumerate(stretches[:NUMBERED]):
        (mean, std), badge = stretch.driving.figures, f'<b class="vrsp-badge">{at + 1}</b>'
        rows = html_row((stretch.name, mean, std)).replace("<bdi>", f"{badge}<bdi>", 1)
        if stretch.detour is not None:
            rows += html_row(("The detour", *stretch.detour.figures)).replace("<tr>", '<tr class="detour">')
        texts[at] = f"{badge}Avoided: mean {mean},<br>standard deviation {std}", rows
    return texts
