"""``vrsp-geo survey``."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

import vrsp_geo as vg
from vrsp_geo.basics.display import Printout
from vrsp_geo.cli.loading import show
from vrsp_geo.cli.reading_options import TableOptions


def survey(
    *,
    file: Annotated[
        Path, Argument(metavar="FILE", help="A CSV, TSV, xlsx or Parquet file of times or speeds.")
    ],
    reading: TableOptions,
    period: Annotated[
        str | None, Option(metavar="P", help="Use only the rows of night, am_peak, midday or pm_peak.")
    ] = None,
) -> None:
    """Print what is understood of a survey."""
    reading.refuse_unused("survey")
    result = vg.read_survey(file, period=period, **reading.arguments_for("survey"))
    first = result.stretches.head(15)[["stretch", "count", "mean", "variance"]]
    scale, per = (1000, " per km") if result.layout == "speeds" else (1, "")
    rows = [
        (stretch, _format(count, 0), _format(scale * mean, 2), _format(scale * variance**0.5, 2))
        for stretch, count, mean, variance in first.itertuples(index=False)
    ]
    title = f"The first {len(rows)} stretches, in seconds{per}"
    show(result, Printout(title, ("Stretch", "Runs", "Mean", "Standard deviation"), rows).text())


def _format(number: float, digits: int) -> str:
    return f"{number:,.{digits}f}".replace("nan", "–")
