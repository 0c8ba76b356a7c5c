"""``vrsp-geo isochrones``."""

from pathlib import Path
from typing import Annotated

from typer import Option

import vrsp_geo as vg
from vrsp_geo.basics.internals import inner
from vrsp_geo.cli import options as o
from vrsp_geo.cli.loading import announcing, check_outputs, point_source, show
from vrsp_geo.cli.study_options import (
    LAYER_SUFFIXES,
    MAP_SUFFIXES,
    PointOptions,
    Probability,
    facility_kinds,
    show_table,
    split_direction,
    write_map,
)


def isochrones(
    *,
    points: PointOptions,
    stations: o.Stations = None,
    deadline: Annotated[
        list[str] | None,
        Option(metavar="TIME", help="A travel time; may be repeated. [default: 4min and 8min]"),
    ] = None,
    probability: Probability = 0.9,
    margin: Annotated[
        float, Option(metavar="100", help="The metres beside a street that count with it.")
    ] = 100,
    output: Annotated[
        list[Path] | None,
        o.output_option(
            "the polygons (.gpkg, .geojson), or a map (.html, .png, .svg, .pdf); may be repeated"
        ),
    ] = None,
    overwrite: o.Overwrite = False,
    tiles: o.Tiles = None,
) -> None:
    """Outline the area that is reached within each deadline; or with --direction from, that gets there."""
    from vrsp_geo.tables.writing import save_layers

    points, direction = split_direction(points)
    paths = check_outputs(output, *MAP_SUFFIXES, *LAYER_SUFFIXES[1:], overwrite=overwrite)
    router = points.router
    origins = point_source(router.network, stations or (), facility_kinds(direction))
    deadlines = deadline or (240, 480)
    shapes = vg.isochrones(
        router, origins, deadlines, probability, margin=margin, direction=direction, **points.file_options
    )
    show_table("Isochrones; deadlines in seconds", shapes.drop(columns="problem"))
    show(f"Travel times: {inner(router.network).time_words}.")
    for path in announcing(paths):
        if path.suffix.lower() in MAP_SUFFIXES:
            write_map(shapes, path, tiles)
        else:
            save_layers({"isochrones": shapes}, path, overwrite=overwrite)
