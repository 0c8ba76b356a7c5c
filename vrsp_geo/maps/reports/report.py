"""`report`: the sections in order, as one file."""

from __future__ import annotations

from datetime import date
from typing import Any

from vrsp_geo import __version__
from vrsp_geo.analysis.covering.results.by_area import AreaSource, assign_areas
from vrsp_geo.basics.display import escape_html
from vrsp_geo.basics.errors import InputError
from vrsp_geo.basics.files import FilePath
from vrsp_geo.basics.jobs.progress import progress
from vrsp_geo.basics.safe_saving.outputs import output_path, write_text
from vrsp_geo.learning.checks.scores import Check
from vrsp_geo.maps.coverage_style import CoverageDrawing, CoverageResult
from vrsp_geo.maps.leaflet import assets
from vrsp_geo.maps.leaflet.panel import paragraph
from vrsp_geo.maps.reports import details
from vrsp_geo.maps.reports.appendix import appendix
from vrsp_geo.maps.reports.first_page import first_page
from vrsp_geo.maps.reports.html_elements import heading
from vrsp_geo.maps.reports.reading_guide import how_to_read
from vrsp_geo.maps.reports.study import Study

_TITLE_WIDTH = 45  # characters to a printed line


def report(
    result: CoverageResult,
    path: FilePath,
    *,
    areas: AreaSource | None = None,
    check: Check | None = None,
    title: str = "Coverage study",
    **options: Any,
) -> None:
    """Write a study as one HTML file, which works offline, and prints.

    If the demand is a dispatch log, or the check is on one, the verdict on the standard is the log's.

    Parameters
    ----------
    result
        From `coverage`. From `Coverage.compare` or `site_stations`, the change is the report's scenario.
    path
        Ending in ``.html``.
    areas
        Polygons for a table by area, as `Coverage.by_area` takes them.
    check
        From `check_times`, or a fitted model's ``check``: how the times did against real runs.
    title
        The heading.
    **options
        For `Coverage.by_area`.

    Examples
    --------
    >>> import vrsp_geo as vg
    >>> router = vg.Router(vg.add_response_times(vg.datasets.helsinki()))
    >>> vg.report(vg.coverage(router, "fire_station", deadline="4min"), "report.html")
    """
    path, drawing = output_path(path, (".html",)), CoverageDrawing.of(result, "report takes")
    if check is not None and not isinstance(check, Check):
        raise InputError(f"check must be the result of check_times, not a {type(check).__name__}.")
    if options and areas is None:
        raise InputError(f"{next(iter(options))} is for reading areas, and there are none.")
    assigned = None if areas is None else assign_areas(drawing.latest, areas, **options)
    study = Study(result, drawing, check, assigned)
    with progress("Writing the report"):
        body = [
            heading(title, 1),
            paragraph(f"Written on {date.today()} with vrsp_geo {__version__}", "small"),
            f'<section class="first-page" style="--title-lines: {1 + len(title) // _TITLE_WIDTH}">',
            *first_page(study),
            "</section>",
            *how_to_read(study),
            *details.scenario(study),
            *details.worst_served(study),
            *details.stations(study),
            *details.areas(study),
            *details.hours(study),
            *appendix(study),
        ]
    style = assets.package_file("reports/report.css")
    write_text(
        path,
        '<!DOCTYPE html><html lang="en"><meta charset="utf-8"><link rel="icon" href="data:,">'
        '<meta name="viewport" content="width=device-width, initial-scale=1">'
        f"<title>{escape_html(title)}</title><style>{style}</style><body>{''.join(body)}</body></html>",
    )
