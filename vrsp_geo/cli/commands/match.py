"""``vrsp-geo match``."""

from pathlib import Path
from typing import Annotated

import typer
from typer import Option

import vrsp_geo as vg
from vrsp_geo.cli import options as o
from vrsp_geo.cli.loading import announcing, check_outputs, load_streets, read_gps, show
from vrsp_geo.cli.reading_options import TableOptions


def match(
    *,
    streets: o.StreetOptions,
    gps: Annotated[list[Path], Option(metavar="FILE", help="GPS traces; may be repeated.")],
    trip: Annotated[str | None, Option(metavar="ID", help="The trip to draw. [default: the first]")] = None,
    workers: o.Workers = None,
    tiles: o.Tiles = None,
    output: Annotated[
        list[Path] | None,
        o.output_option("the trips as a table (.csv) or as lines (.gpkg, .geojson), or one's map (.html)"),
    ] = None,
    reading: TableOptions,
    overwrite: o.Overwrite = False,
) -> None:
    """Find the streets that GPS traces drove."""
    paths = check_outputs(output, ".csv", ".gpkg", ".geojson", ".html", overwrite=overwrite)
    reading.refuse_unused("gps")
    if reading.hours or reading.weekdays:
        raise typer.BadParameter(
            "every trip is matched; --hours and --weekdays are for learning and checking."
        )
    traces, network = read_gps(gps, reading)[0], load_streets(streets, reading)
    show(found := vg.match_traces(network, traces, workers=workers))
    for path in announcing(paths):
        if path.suffix.lower() == ".html":
            vg.match_map(found, trip, tiles=tiles).save(path)
        else:
            found.save(path, overwrite=overwrite)
