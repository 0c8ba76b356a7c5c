"""``vrsp-geo check``."""

from pathlib import Path
from typing import Annotated

import typer
from typer import Option

import vrsp_geo as vg
from vrsp_geo.cli import options as o
from vrsp_geo.cli.loading import announcing, check_outputs, load_network, read_gps, read_log, show


def write_check(result: "vg.Check", path: Path) -> None:
    from matplotlib.figure import Figure

    from vrsp_geo.basics.safe_saving.outputs import atomic_write
    from vrsp_geo.maps.pictures.check_plot import CHECK_SIZE
    from vrsp_geo.tables.writing import write_csv

    if path.suffix.lower() == ".csv":
        write_csv(result.runs.reset_index(), path)
        return
    with atomic_write(path) as draft:
        vg.plot_check(result, figure=Figure(CHECK_SIZE, layout="constrained")).savefig(draft, dpi=130)


def check(
    *,
    city: o.NetworkOptions,
    log: o.LogOptions,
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
        observed, time_filter = read_gps(traces, city.reading)
        period = None if "hours" in time_filter else city.period
        result = vg.check_times(load_network(city, "gps"), observed, period=period, **time_filter)
    else:
        show(runs := read_log(log, stations, city.reading), "")
        result = vg.check_times(load_network(city, "log"), runs)
    show(result)
    for path in announcing(paths):
        write_check(result, path)
