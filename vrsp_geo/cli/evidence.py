"""``vrsp-geo fit`` and ``vrsp-geo check``."""

from pathlib import Path
from typing import Annotated, Any

import typer

import vrsp_geo as vg
from vrsp_geo.cli import options as o
from vrsp_geo.cli.loading import announce, check_outputs, load_city, load_streets, show

_PICTURES = (".png", ".svg", ".pdf")


def _write_check(result: "vg.Check", path: Path) -> None:
    from matplotlib.figure import Figure

    from vrsp_geo.basics.files import replacing
    from vrsp_geo.tables.writing import write_csv

    if path.suffix.lower() == ".csv":
        return write_csv(result.runs.reset_index(), path)
    with replacing(path) as draft:
        return vg.plot_check(result, figure=Figure(figsize=(10, 7.5), layout="constrained")).savefig(
            draft, dpi=130
        )


def read_log(log: o.Log, stations: Any, reading: o.Reading) -> "vg.Responses":
    """Read the dispatch log that the options describe."""
    if log.log is None:
        raise typer.BadParameter("give the dispatch log.", param_hint="--log")
    return vg.read_responses(log.log, stations, units=log.units, **reading.given("log"))


def fit(
    *,
    streets: o.Streets,
    log: o.Log,
    stations: o.StationTable = None,
    output: Annotated[
        list[Path] | None,
        o.output_option("the model (.json), or its check as a plot (.png, .svg, .pdf) or run by run (.csv)"),
    ] = None,
    reading: o.Reading,
) -> None:
    """Fit a response model to a dispatch log, for --model."""
    paths = check_outputs(output, ".json", ".csv", *_PICTURES)
    reading.need_used("log")
    show(runs := read_log(log, stations, reading), "")
    model = vg.fit_response_model(load_streets(streets, reading), runs)
    show(model, "", model.check)
    for path in paths:
        model.save(path) if path.suffix.lower() == ".json" else _write_check(model.check, path)
        announce(path)
    if not paths:
        show("", "To keep this model, add -o model.json.")


def check(
    *,
    city: o.City,
    log: o.Log,
    stations: o.StationTable = None,
    output: Annotated[
        list[Path] | None,
        o.output_option("a plot (.png, .svg, .pdf), or each run with its prediction (.csv)"),
    ] = None,
) -> None:
    """Tell how well the travel times predict real runs."""
    paths = check_outputs(output, ".csv", *_PICTURES)
    show(observed := read_log(log, stations, city.reading), "")
    show(result := vg.check_times(load_city(city, "log"), observed))
    for path in paths:
        _write_check(result, path)
        announce(path)
