"""A report's appendix: where its times came from, how they did against real runs, and how files were read."""

from __future__ import annotations

from collections.abc import Iterator

from vrsp_geo.analysis.covering.results.coverage_text import notes
from vrsp_geo.basics.display import printout_of
from vrsp_geo.learning.checks.scores import Check, accuracy_of, notes_on
from vrsp_geo.maps.leaflet.panel import paragraph, paragraphs
from vrsp_geo.maps.pictures.check_plot import CHECK_SIZE, plot_check
from vrsp_geo.maps.reports.details import cover_by_place
from vrsp_geo.maps.reports.html_elements import heading, picture, table
from vrsp_geo.maps.reports.study import Study
from vrsp_geo.times.layers.calibration_result import held_rows


def appendix(study: Study) -> Iterator[str]:
    """Yield its parts."""
    net, check = study.today.net, study.check
    yield heading("Appendix")
    yield from cover_by_place(study)
    trip = net.times.trip
    is_fits_check = bool(check and trip and check.overall["median_error"] == trip.fit.median_error)
    if check is not None:
        yield from _check(check, is_held_out=is_fits_check)
    yield heading("Sources and notes", 3)
    words = [note for cover in study.drawing.coverages for note in notes(cover)]
    if trip is not None:
        words += filter(None, [trip.fit.certainty_words])
        if trip.fit.held_out_words and not is_fits_check:
            judged = f"The model was judged on days that were left out of its fit, among {trip.fit.source}."
            words.append(f"{judged} {trip.fit.held_out_words}")
    area_notes = () if study.areas is None else study.areas.notes
    log_notes = () if study.log is None else (*study.log.notes, study.log.note)
    words += [note for note in (*log_notes, *area_notes) if not any(note in other for other in words)]
    words.append(f"Streets from {net.streets.summary.source}. {net.streets.summary.credit}")
    yield f'<div class="notes">{paragraphs(dict.fromkeys(words), "small")}</div>'
    if (fit := net.layers.calibration) is not None:
        yield table(("Calibration", ""), held_rows(fit))


def _check(check: Check, *, is_held_out: bool) -> Iterator[str]:
    # Its share in time is of runs, not of incidents, and would seem to contradict the first page.
    title, header, rows, _ = printout_of(check)
    yield heading(title, 3)
    yield paragraph(
        "This judges the travel times run by run, later units included. It asks whether the "
        f"model's predictions come true, and says nothing of the standard. {accuracy_of(check)}"
    )
    yield table(header, rows)
    caution = (
        [] if is_held_out else ["If the times were learned from these same runs, the check flatters them."]
    )
    yield paragraph(" ".join([*notes_on(check), *caution]), "small")
    yield picture(lambda figure: plot_check(check, figure=figure), CHECK_SIZE, f"Plots. {title}", "plots")
