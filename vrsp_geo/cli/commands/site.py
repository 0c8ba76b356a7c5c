"""``vrsp-geo site``."""

from pathlib import Path
from typing import Annotated, Any

from typer import Option

import vrsp_geo as vg
from vrsp_geo.cli import options as o
from vrsp_geo.cli.loading import check_outputs, show
from vrsp_geo.cli.study_options import (
    LAYER_SUFFIXES,
    MAP_SUFFIXES,
    AreaId,
    Areas,
    Busy,
    Candidates,
    StudyOptions,
    show_table,
    write_study,
)


def site(
    *,
    count: Annotated[
        int, Option("--count", "--add", metavar="N", help="How many stations to add, or to keep.")
    ] = 1,
    keep: Annotated[bool, Option("--keep", help="Choose among the stations themselves.")] = False,
    candidates: Candidates = None,
    study: StudyOptions,
    busy: Busy = None,
    time_limit: Annotated[str, Option(metavar="TIME", help="For the integer program.")] = "60s",
    workers: o.Workers = None,
    areas: Areas = None,
    area_id: AreaId = None,
    tiles: o.Tiles = None,
    output: Annotated[
        list[Path] | None,
        o.output_option(
            "a map (.html, .png, .svg, .pdf), or the sites (.csv, .gpkg, .geojson); may be repeated"
        ),
    ] = None,
    overwrite: o.Overwrite = False,
) -> None:
    """Find where new stations would reach the most calls in time, or which to keep."""
    paths = check_outputs(output, *MAP_SUFFIXES, *LAYER_SUFFIXES, overwrite=overwrite)
    search: dict[str, Any] = {
        "keep": keep,
        "time_limit": time_limit,
        "workers": workers,
        "busy": study.busy_shares(busy),
    }
    result = vg.site_stations(study.router, count=count, candidates=candidates, **study.arguments(), **search)
    show(result)
    table = None
    if areas is not None:
        table = (result.change or result.after).by_area(areas, id=area_id, **study.city.file_options)
        show_table("By area; times in seconds", table)
    write_study(result, paths, tiles, table, overwrite=overwrite, areas_first=False)
