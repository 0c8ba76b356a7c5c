"""A report's appendix: where its times came from, how they did against real runs, and how files were read."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

from vrsp_geo.analysis.covering.coverage_text import notes
from vrsp_geo.basics.display import printout_of
from vrsp_geo.learning.checks.scores import Check
from vrsp_geo.maps.leaflet.panel import paragraph, paragraphs
from vrsp_geo.maps.pictures.check_plot import CHECK_SIZE, plot_check
from vrsp_geo.maps.reports.details import cover_by_place
from vrsp_geo.maps.reports.html_elements import heading, picture, table
from vrsp_geo.maps.reports.study import Study


def appendix(study: Study, area_notes: Sequence[str]) -> Iterator[str]:
    """Yield its parts."""
    net, check = study.today.net, study.check
    yield heading("Appendix")
    yield from cover_by_place(study)
    if check is not None:
        yield from _check(check)
    yield heading("Sources and notes", 3)
    words = [note for cover in study.drawing.coverages for note in notes(cover)]
    if (trip := net.times.trip) is not None:
        words += filter(None, [trip.fit.certainty_words])
        is_this_check = check is not None and check.overall["median_error"] == trip.fit.median_error
        if trip.fit.held_out_words and not is_this_check:
            judged = f"The model was judged on days that were left out of its fit, among {trip.fit.source}."
            words.append(f"{judged} {trip.fit.held_out_words}")
    log_notes = () if study.log is None else (*study.log.notes, study.log.note)
    words += [note for note in (*log_notes, *area_notes) if not any(note in other for other in words)]
    words.append(f"Streets from {net.streets.summary.source}. {net.streets.summary.credit}")
    yield f'<div class="notes">{paragraphs(dict.fromkeys(words), "small")}</div>'
    if (fit := net.times.calibration) is not None:
        yield table(("Calibration", ""), printout_of(fit).rows[-2:])


def _check(check: Check) -> Iterator[str]:
    # Its share in time is of runs, not of incidents, and would seem to contradict the first page.
    title, header, rows, (accuracy, _, *others) = printout_of(check)
    yield heading(title, 3)
    yield paragraph(
        "This judges the travel times run by run, later units included. Its shares are of runs that "
        f"arrived within the model's own bounds, and say nothing of the standard. {accuracy}"
    )
    yield table(header, rows)
    yield paragraph(
        " ".join([*others, "A check flatters times that were learned from the same runs."]), "small"
    )
    yield picture(lambda figure: plot_check(check, figure=figure), CHECK_SIZE, f"Plots. {title}", "plots")
