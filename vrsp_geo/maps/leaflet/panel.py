"""The parts of the panel beside a map. All text that they are given is plain."""

from __future__ import annotations

import re
from collections.abc import Iterable

from vrsp_geo.basics.display import DURATION, page_text
from vrsp_geo.network.network_data import NetworkData
from vrsp_geo.times.layers.edge_times import GIVEN, GPS, RESPONSE, SURVEY, SYNTHETIC

_SOURCES = {
    SYNTHETIC: "synthetic, not measured",
    RESPONSE: "from a model of emergency runs",
    SURVEY: "surveyed",
    GPS: "from GPS traces",
    GIVEN: "as supplied",
}


def paragraph(text: str, style: str = "") -> str:
    """Return a paragraph, of the CSS class `style`. No line breaks inside a duration."""
    html = re.sub(DURATION, r'<span class="unbroken">\g<0></span>', page_text(text, ltr=True))
    return f'<p class="{style}">{html}</p>'


def paragraphs(texts: Iterable[str], style: str = "") -> str:
    """Return a `paragraph` for each text."""
    return "".join(paragraph(text, style) for text in texts)


def legend(entries: Iterable[tuple[str, str, float]]) -> str:
    """Return a key for lines, each given as its plain name, colour and width."""
    items = (
        f'<li><i style="background:{colour};height:{width}px"></i>{page_text(name, ltr=True)}</li>'
        for name, colour, width in entries
    )
    return f'<ul class="vrsp-key">{"".join(items)}</ul>'


def fold(title: str, html: str) -> str:
    """Return a part that is hidden until its title is clicked."""
    return f"<details><summary>{page_text(title, ltr=True)}</summary>{html}</details>"


def times_line(net: NetworkData) -> str:
    """Return the line that says, in a few words, what kind of times these are. It is never folded away."""
    kinds = [_SOURCES.get(source, source) for source in net.time_shares if source != "missing"]
    words = "; ".join(f"partly {kind}" for kind in kinds) if len(kinds) > 1 else "".join(kinds) or "none"
    what_if = ", with a what-if delay" if net.layers.delays else ""
    return paragraph(f"Travel times: {words}{what_if}.", "small")


def caveats(notes: Iterable[str]) -> str:
    """Return notes on what the figures rest on, folded away."""
    return '<div class="vrsp-caveats">' + fold("Sources and caveats", paragraphs(notes, "small")) + "</div>"


def sources_fold(net: NetworkData, notes: Iterable[str]) -> str:
    """Return the `times_line`, and the `caveats` under it."""
    return times_line(net) + caveats(notes)
