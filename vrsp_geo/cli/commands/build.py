"""``vrsp-geo build``."""

from pathlib import Path
from typing import Annotated

from typer import Option

import vrsp_geo as vg
from vrsp_geo.cli import options as o
from vrsp_geo.cli.loading import announcing, check_outputs, load_network, show


def build(
    output: Annotated[
        list[Path],
        o.output_option("the network (.vrsp, or .gpkg for QGIS), or a map of it (.html); may be repeated"),
    ],
    city: o.NetworkOptions,
    tiles: o.Tiles = None,
    color_by: Annotated[
        str, Option(metavar="speed|unreliability|source|evidence", help="What a map shows.")
    ] = "speed",
    overwrite: o.Overwrite = False,
) -> None:
    """Save a city with its times, for the other commands and QGIS."""
    paths = check_outputs(output, ".vrsp", ".gpkg", ".html", overwrite=overwrite, network=True)
    network = load_network(city)
    if city.trips is not None:
        show(network.calibration)
    show(network)
    for path in announcing(paths):
        if path.suffix.lower() != ".html":
            vg.save_network(network, path, overwrite=overwrite)
        else:
            vg.network_map(network, color_by, tiles=tiles).save(path)
