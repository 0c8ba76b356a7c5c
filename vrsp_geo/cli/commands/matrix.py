"""``vrsp-geo matrix``."""

from pathlib import Path
from typing import Annotated

from typer import Option

import vrsp_geo as vg
from vrsp_geo.cli import options as o
from vrsp_geo.cli.loading import announcing, check_outputs, point_source, show
from vrsp_geo.cli.study_options import PointOptions


def matrix(
    *,
    origins: Annotated[
        list[str], Option(metavar="FILE|KIND|LOCATION", help="In the forms of dispatch's --stations.")
    ],
    points: PointOptions,
    destinations: Annotated[
        list[str] | None, Option(metavar="FILE|KIND|LOCATION", help="The same. [default: the origins]")
    ] = None,
    goal_options: o.GoalOptions,
    workers: o.Workers = None,
    output: Annotated[
        list[Path] | None, o.output_option("the table as .csv, .gpkg or .html; may be repeated")
    ] = None,
    overwrite: o.Overwrite = False,
) -> None:
    """Find the travel time from each origin to each destination."""
    from vrsp_geo.analysis.saving import frame_printout
    from vrsp_geo.basics.safe_saving.outputs import write_text
    from vrsp_geo.tables.writing import save_layers

    paths = check_outputs(output, ".csv", ".gpkg", ".html", overwrite=overwrite)
    table = vg.travel_time_matrix(
        points.router,
        point_source(points.network, origins),
        point_source(points.network, destinations) if destinations else None,
        **vars(goal_options),
        workers=workers,
        **points.file_options,
    )
    unrouted = table["problem"].notna().sum()
    title = f"{len(table):,} pairs, {unrouted:,} of them without a route; in seconds and s²"
    figures, notes = table.drop(columns="time_source"), table.attrs["notes"]
    cut = ["The first 20 are shown."] if len(table) > 20 else []
    show(frame_printout(title, figures.head(20), cut + notes).text())
    for path in announcing(paths):
        if path.suffix.lower() == ".html":
            head = '<!DOCTYPE html><meta charset="utf-8"><title>Travel times</title>'
            write_text(path, head + frame_printout(title, figures, notes).html())
        else:
            save_layers({"matrix": table}, path, overwrite=overwrite)
