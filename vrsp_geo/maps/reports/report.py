"""`report`: the sections in order, as one file."""

from __future__ import annotations

from datetime import date
from typing import Any

from vrsp_geo import __version__
from vrsp_geo.analysis.covering.by_area import AreaSource
from vrsp_geo.analysis.covering.coverage_results import Coverage
from vrsp_geo.analysis.siting.siting_result import Siting
from vrsp_geo.basics.display import escape_html
from vrsp_geo.basics.errors import InputError
from vrsp_geo.basics.files import FilePath
from vrsp_geo.basics.outputs import output_path, write_text
from vrsp_geo.basics.progress import progress
from vrsp_geo.learning.checks.scores import Check
from vrsp_geo.maps.coverage_style import CoverageDrawing, CoverageResult
from vrsp_geo.maps.leaflet import assets
from vrsp_geo.maps.leaflet.page import paragraph
from vrsp_geo.maps.reports import sections
from vrsp_geo.maps.reports.html_elements import heading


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
    """
    path, coverages = output_path(path, (".html",)), CoverageDrawing.of(result, "report takes").coverages
    if check is not None and not isinstance(check, Check):
        raise InputError(f"check must be the result of check_times, not a {type(check).__name__}.")
    if options and areas is None:
        raise InputError(f"{next(iter(options))} is for reading areas, and there are none.")
    scenario = None if isinstance(result, Coverage) else result
    change = scenario.change if isinstance(scenario, Siting) else scenario
    after = result if isinstance(result, Coverage) else result.after
    suffix = "" if change is None else ", in the scenario"
    with progress("Writing the report"):
        by_area = [] if areas is None else list(sections.areas(change or after, areas, options))
        body = [
            heading(title, 1),
            paragraph(f"Written on {date.today()} with vrsp_geo {__version__}", "small"),
            "" if change is None else heading("As things are"),
            *sections.outcome(change.before if change else after, check, shares=change is None),
            *(() if scenario is None else sections.scenario(scenario, change)),
            *sections.stations(after, f"By station{suffix}"),
            *by_area,
            *sections.worst_served(after, f"The worst-served places{suffix}"),
            *sections.evidence(coverages, check),
        ]
    style = assets.package_file("reports/report.css")
    write_text(
        path,
        '<!DOCTYPE html><html lang="en"><meta charset="utf-8"><link rel="icon" href="data:,">'
        '<meta name="viewport" content="width=device-width, initial-scale=1">'
        f"<title>{escape_html(title)}</title><style>{style}</style>"
        f"<body>{''.join(body)}</body></html>",
    )
