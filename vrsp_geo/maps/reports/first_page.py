"""A report's first page: the verdict, what matters most, and one large map."""

from __future__ import annotations

from collections.abc import Iterator

from vrsp_geo.analysis.covering.coverage_text import modelled_verdict, real_verdict, shut_in_words, when_words
from vrsp_geo.basics.display import page_text
from vrsp_geo.basics.units import format_duration
from vrsp_geo.maps.leaflet.page import paragraph, paragraphs
from vrsp_geo.maps.pictures.map_canvas import MAP_SIZE
from vrsp_geo.maps.pictures.printed_map import plot_coverage
from vrsp_geo.maps.reports.findings import main_findings
from vrsp_geo.maps.reports.html_elements import picture
from vrsp_geo.maps.reports.study import Study
from vrsp_geo.network.edge_times import SYNTHETIC

_LONGEST_SCENARIO = 140  # characters


def first_page(study: Study) -> Iterator[str]:
    """Yield its parts."""
    cover, times = study.latest, study.today.net.times
    yield f'<div class="lead{" long" if study.change else ""}">{paragraphs(_verdict(study))}</div>'
    if cover.net.time_shares.get(SYNTHETIC, 0) > 0.5:
        yield paragraph(
            "The model's travel times are synthetic, not measured. Don't decide on its figures.", "alert"
        )
    elif study.check is None and study.real is None and times.trip is not None and not times.traces:
        yield paragraph(
            f"The travel times were {times.trip.fit.words}. They are not checked on other runs for "
            "this report.",
            "alert",
        )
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
    close = ", but by less than the margin of error" if abs(share - goal) < margin else ""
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
        outcome = (
            f"{change.modelled_change} {_against_standard(study.latest.on_time_share, goal, would=True)}"
        )
    else:
        outcome = (
            f"{change.real_change(real)} "
            f"{_against_standard(real.share + change.rise, goal, real.margin, would=True)}"
        )
    scenario = " ".join([_scenario_words(study), outcome])
    return [*(f"In the scenario, {words}" for words in shut_in), f"Today: {as_it_is}", scenario]


def _scenario_words(study: Study) -> str:
    assert study.change is not None
    if study.siting is not None and (study.change.earlier_number >= 0).sum() == len(study.today.stations):
        count = len(study.siting.chosen)
        return f"The scenario adds {'one station' if count == 1 else f'{count} stations'}."
    stations_differ = study.change.earlier_number.tolist() != list(range(len(study.today.stations)))
    is_closure = study.latest.net.closed.sum() > study.today.net.closed.sum() and not stations_differ
    if is_closure and len(closed := study.latest.net.closed_words) <= _LONGEST_SCENARIO:
        return f"The scenario closes {closed}."
    return "The scenario is described further on."
