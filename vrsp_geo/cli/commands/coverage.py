"""``vrsp-geo coverage``."""

from pathlib import Path
from typing import Annotated

import typer
from typer import Option

import vrsp_geo as vg
from vrsp_geo.basics.files import as_path
from vrsp_geo.basics.internals import inner
from vrsp_geo.cli import options as o
from vrsp_geo.cli.loading import announcing, check_outputs, show
from vrsp_geo.cli.study_options import (
    LAYER_SUFFIXES,
    MAP_SUFFIXES,
    AreaId,
    Areas,
    Busy,
    ClosureOptions,
    StudyOptions,
    show_table,
    split_direction,
    write_study,
)


def coverage(
    *,
    study: StudyOptions,
    busy: Busy = None,
    closing: ClosureOptions,
    areas: Areas = None,
    area_id: AreaId = None,
    districts: Annotated[
        Path | None, Option(metavar="FILE", help="Write the first-due districts, as .gpkg or .geojson.")
    ] = None,
    tiles: o.Tiles = None,
    output: Annotated[
        list[Path] | None,
        o.output_option(
            "a map (.html, .png, .svg, .pdf), or tables (.csv, .gpkg, .geojson); may be repeated"
        ),
    ] = None,
    overwrite: o.Overwrite = False,
) -> None:
    """Show which streets are reached in time, and how surely.

    Without --stations, they are the network's own fire and ambulance stations. Without --demand, the
    incidents of any --log are counted. --direction from tells who is within reach of a hospital.
    """
    from vrsp_geo.tables.writing import save_layers

    study, direction = split_direction(study)
    paths = check_outputs(output, *MAP_SUFFIXES, *LAYER_SUFFIXES, overwrite=overwrite)
    district_paths = check_outputs([districts] if districts else [], *LAYER_SUFFIXES[1:], overwrite=overwrite)
    if districts and as_path(districts).resolve() in [path.resolve() for path in paths]:
        raise typer.BadParameter(
            "it names the same file as -o. A .gpkg has the districts anyway.", param_hint="--districts"
        )
    show(result := study.find_coverage(study.router, busy, closing, direction))
    table = None if areas is None else result.by_area(areas, id=area_id, **study.city.file_options)
    if table is not None:
        show_table("By area; times in seconds", table)
    write_study(result, paths, tiles, table, overwrite=overwrite)
    for path in announcing(district_paths):
        latest = result.after if isinstance(result, vg.CoverageChange) else result
        save_layers(
            {"districts": latest.districts.assign(time_source=inner(latest).net.time_words)},
            path,
            overwrite=overwrite,
        )
