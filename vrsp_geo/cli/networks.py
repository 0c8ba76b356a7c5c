"""``vrsp-geo build`` and ``vrsp-geo survey``."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

import vrsp_geo as vg
from vrsp_geo.cli import options as o
from vrsp_geo.cli.loading import announce, check_outputs, load_city, show


def build(
    output: Annotated[
        list[Path], o.output_option("the network (.gpkg), or a map of it (.html); may be repeated")
    ],
    city: o.City,
    tiles: o.Tiles = None,
    color_by: Annotated[
        str, Option(metavar="speed|unreliability|source|evidence", help="What a map shows.")
    ] = "speed",
) -> None:
    """Save a city with its times, for the other commands and QGIS."""
    paths = check_outputs(output, ".gpkg", ".html")
    network = load_city(city)
    if city.trips is not None:
        show(network.calibration)
    show(network)
    for path in paths:
        if path.suffix.lower() == ".gpkg":
            vg.save_network(network, path)
        else:
            vg.network_map(network, color_by, tiles=tiles).save(path)
        announce(path)


def survey(
    *,
    file: Annotated[
        Path, Argument(metavar="FILE", help="A CSV, TSV, xlsx or Parquet file of times or speeds.")
    ],
    reading: o.Reading,
    period: Annotated[
        str | None, Option(metavar="P", help="Use only the rows of night, am_peak, midday or pm_peak.")
    ] = None,
) -> None:
    """Print what is understood of a survey."""
    from vrsp_geo.basics.display import Sheet

    reading.need_used("survey")
    result = vg.read_survey(file, period=period, **reading.given("survey"))
    first = result.stretches.head(15)
    scale, per = (1000, " per km") if result.layout == "speeds" else (1, "")
    rows = [
        (
            stretch,
            *(
                f"{number:,.{digits}f}".replace("nan", "–")
                for number, digits in ((count, 0), (scale * mean, 2), (scale * variance**0.5, 2))
            ),
        )
        for stretch, count, mean, variance in first[["stretch", "count", "mean", "variance"]].itertuples(
            index=False
        )
    ]
    show(result)
    show(
        Sheet(
            f"The first {len(rows)} stretches, in seconds{per}", ("Stretch", "Runs", "Mean", "Std dev"), rows
        ).text()
    )
