"""``vrsp-geo fit``."""

from pathlib import Path
from typing import Annotated

import vrsp_geo as vg
from vrsp_geo.cli import options as o
from vrsp_geo.cli.commands.check import write_check
from vrsp_geo.cli.loading import announcing, check_outputs, load_streets, read_log, show
from vrsp_geo.cli.reading_options import TableOptions


def fit(
    *,
    streets: o.StreetOptions,
    log: o.LogOptions,
    stations: o.StationTable = None,
    output: Annotated[
        list[Path] | None,
        o.output_option("the model (.json), or its check as a plot (.png, .svg, .pdf) or run by run (.csv)"),
    ] = None,
    reading: TableOptions,
) -> None:
    """Fit a response model to a dispatch log, for --model."""
    paths = check_outputs(output, ".json", ".csv", *o.PICTURES)
    reading.refuse_unused("log")
    show(runs := read_log(log, stations, reading), "")
    model = vg.fit_response_model(load_streets(streets, reading), runs)
    assert model.check is not None  # A fit always checks its model.
    show(model, "", model.check)
    for path in announcing(paths):
        if path.suffix.lower() == ".json":
            model.save(path)
        else:
            write_check(model.check, path)
    if not paths:
        show("", "To keep this model, add -o model.json.")
