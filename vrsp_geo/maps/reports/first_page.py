"""A report's first page: the verdict, what matters most, and one large map."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from vrsp_geo.analysis.covering.calls.real_incidents import why_no_verdict
from vrsp_geo.analysis.covering.results.coverage_text import (
    modelled_verdict,
    real_verdict,
    shut_in_words,
    when_words,
)
from vrsp_geo.analysis.spot_names import spot_name, station_name
from vrsp_geo.basics.arrays import Ints
from vrsp_geo.basics.display import page_text, some_of
from vrsp_geo.basics.units import format_duration
from vrsp_geo.maps.leaflet.panel import paragraph, paragraphs
from vrsp_geo.maps.pictures.map_canvas import MAP_SIZE
from vrsp_geo.maps.pictures.printed_map import plot_coverage
from vrsp_geo.maps.reports.findings import main_findings
from vrsp_geo.maps.reports.html_elements import picture
from vrsp_geo.maps.reports.study import Study
from vrsp_geo.times.layers.edge_times import SYNTHETIC

_LONGEST_SCENARIO = 140  # characters


def first_page(study: Study) -> Iterator[str]:
    """Yield its parts."""
    cover, times = study.latest, study.today.net.layers
    yield f'<div class="lead{" long" if study.change else ""}">{paragraphs(_verdict(study))}</div>'
    if cover.net.time_shares.get(SYNTHETIC, 0) > 0.5:
        yield paragraph(
            "The model's travel times are synthetic, not measured. Don't decide on its figures.", "alert"
        )
    elif study.check is None and study.real is None and times.trip is not None and not times.usual.traces:
        yield paragraph(
            f"The travel times were {times.trip.fit.words}. They are not checked on other runs for "
            "this report.",
            "alert",
        )
    if study.real is None and (other := study.log or study.check):
        yield paragraphs(filter(None, [why_no_verdict(study.today, other.source, other.timed_from)]), "alert")
    items = "".join(f"<li>{page_text(finding, ltr=True)}</li>" for finding in main_findings(study))
    yield f'<h2 class="plain">What matters most</h2><ul class="findings">{items}</ul>'
    title = (
        "What the scenario changes"
        if study.change
        else f"The chance of being within {format_duration(cover.deadline)}, street by street"
    )
    yield picture(
        lambda figure: plot_coverage(study.drawing, figure.subplots(), title, study.worst),
        MAP_SIZE,
        f"Map. {title}",
        "map",
    )
    circles = " Red circles mark the worst-served places." if len(study.worst.table) else ""
    yield paragraph(
        f"{when_words(cover)} A street is covered if its own chance of being in time is "
        f"{100 * cover.probability:g}% or more.{circles}",
        "small",
    )


def _against_standard(share: float, goal: float, margin: float = 0.0, *, would: bool = False) -> str:
    verbs = ("would meet", "would fall short of") if would else ("meets", "falls short of")
    is_close = abs(share - goal) < margin
    close = ", but by less than the margin of error, so it is too close to call" if is_close else ""
    return f"That {verbs[share < goal]} a standard of {100 * goal:g}%{close}."


def _verdict(study: Study) -> list[str]:
    """With a log, the verdict is the log's, and a scenario is a change to that."""
    today, change, real, goal = study.today, study.change, study.real, study.today.probability
    if real is None:
        as_it_is = f"{modelled_verdict(today)} {_against_standard(today.on_time_share, goal)}"
    else:
        as_it_is = f"{real_verdict(today, real)} {_against_standard(real.share, goal, real.margin)}"
    shut_in = shut_in_words(study.latest, study.shut_in)
    if change is None:
        return [*shut_in, as_it_is]
    if real is None:
        outcome, share, margin = change.modelled_change, study.latest.on_time_share, 0.0
    else:
        outcome, share, margin = change.real_change(real), real.share + change.rise, real.margin
    scenario = f"{_scenario_words(study)} {outcome} {_against_standard(share, goal, margin, would=True)}"
    return [*(f"In the scenario, {words}" for words in shut_in), f"Today: {as_it_is}", scenario]


def _scenario_words(study: Study) -> str:
    """Say in one sentence what is changed."""
    assert study.change is not None
    (before, after), earlier, clauses = study.change, study.change.earlier_number, []
    if len(gone := np.setdiff1d(np.flatnonzero(before.stations.found), earlier)):
        clauses.append(f"closes {some_of([station_name(before.stations, at) for at in gone.tolist()], 3)}")
    if added := int((earlier < 0).sum()):
        clauses.append(f"adds one {study.facility}" if added == 1 else f"adds {added} new sites")
    if (closed := after.net.closed & ~before.net.closed).any():
        clauses.append(f"closes {_closed_words(study, np.flatnonzero(closed))}")
    if len(after.net.layers.delays) > len(before.net.layers.delays):
        clauses.append("adds a stated delay")
    elif before.net.layers is not after.net.layers and study.siting is None and not closed.any():
        clauses.append("has other travel times")
    if not (added or len(gone) or np.array_equal(before.busy.shares, after.busy.shares)):
        clauses.append("changes how often units are out")
    return f"The scenario {some_of(clauses, len(clauses)) if clauses else 'is described further on'}."


def _closed_words(study: Study, edges: Ints) -> str:
    streets, net = study.latest.net.streets, study.latest.net
    if streets.edges["name"].take(edges).notna().any():
        return net.closed_words if len(net.closed_words) <= _LONGEST_SCENARIO else "several streets"
    lon, lat = (axis[streets.line[edges[len(edges) // 2]]] for axis in streets.middles)
    return f"{net.closed_words} {spot_name(streets, lon, lat, study.today.stations)}"
