"""``vrsp-geo fit``, ``match`` and ``check``."""

from pathlib import Path
from typing import Annotated, Any

import typer
from typer import Option

import vrsp_geo as vg
from vrsp_geo.cli import options as o
from vrsp_geo.cli.loading import announce, check_outputs, load_city, load_streets, read_gps, show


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
    paths = check_outputs(output, ".json", ".csv", *o.PICTURES)
    reading.need_used("log")
    show(runs := read_log(log, stations, reading), "")
    model = vg.fit_response_model(load_streets(streets, reading), runs)
    show(model, "", model.check)
    for path in paths:
        model.save(path) if path.suffix.lower() == ".json" else _write_check(model.check, path)
        announce(path)
    if not paths:
        show("", "To keep this model, add -o model.json.")


def match(
    *,
    streets: o.Streets,
    gps: Annotated[list[Path], Option(metavar="FILE", help="GPS traces; may be repeated.")],
    trip: Annotated[str | None, Option(metavar="ID", help="The trip to draw. [default: the first]")] = None,
    workers: o.Workers = None,
    tiles: o.Tiles = None,
    output: Annotated[
        list[Path] | None,
        o.output_option("the trips as a table (.csv) or as lines (.gpkg, .geojson), or one's map (.html)"),
    ] = None,
    reading: o.Reading,
) -> None:
    """Find the streets that GPS traces drove."""
    paths = check_outputs(output, ".csv", ".gpkg", ".geojson", ".html")
    reading.need_used("gps")
    if reading.hours or reading.weekdays:
        raise typer.BadParameter(
            "every trip is matched; --hours and --weekdays are for learning and checking."
        )
    traces, network = read_gps(gps, reading)[0], load_streets(streets, reading)
    show(found := vg.match_traces(network, traces, workers=workers))
    for path in paths:
        (vg.match_map(found, trip, tiles=tiles) if path.suffix.lower() == ".html" else found).save(path)
        announce(path)


def check(
    *,
    city: o.City,
    log: o.Log,
    stations: o.StationTable = None,
    traces: Annotated[
        list[Path] | None, Option(metavar="FILE", help="GPS traces to judge by, in place of a log.")
    ] = None,
    output: Annotated[
        list[Path] | None,
        o.output_option("a plot (.png, .svg, .pdf), or each run with its prediction (.csv)"),
    ] = None,
) -> None:
    """Tell how well the travel times predict real runs: those of --log, or of --traces."""
    paths = check_outputs(output, ".csv", *o.PICTURES)
    if (log.log is None) == (not traces):
        raise typer.BadParameter("give either --log or --traces to judge by. --gps is only learned from.")
    if traces:
        observed, choice = read_gps(traces, city.reading)
        period = None if "hours" in choice else city.period
        result = vg.check_times(load_city(city, "gps"), observed, period=period, **choice)
    else:
        show(runs := read_log(log, stations, city.reading), "")
        result = vg.check_times(load_city(city, "log"), runs)
    show(result)
    for path in paths:
        _write_check(result, path)
        announce(path)
