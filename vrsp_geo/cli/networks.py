"""``vrsp-geo build`` and ``vrsp-geo survey``."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

import vrsp_geo as vg
from vrsp_geo.cli import options as o
from vrsp_geo.cli.loading import add_times, announce, check_outputs, load_streets, show


def build(
    output: Annotated[
        list[Path], o.output_option("the network (.gpkg), or a map of its speeds (.html); may be repeated")
    ],
    source: o.Source = None,
    place: o.Place = None,
    bbox: o.Bbox = None,
    profile: o.Profile = None,
    places: o.Places = None,
    period: o.Period = None,
    survey: o.SurveyFile = None,
    prior_weight: Annotated[
        float | None, Option(metavar="3", help="As how many runs the model counts against the survey.")
    ] = None,
    trips: Annotated[
        Path | None, Option(metavar="FILE", help="Observed trips, to calibrate percentiles on.")
    ] = None,
    unit: o.Unit = None,
    links: o.Links = None,
    columns: o.Columns = None,
    hours: o.Hours = None,
    weekdays: o.Weekdays = None,
    dayfirst: o.Dayfirst = None,
    encoding: o.Encoding = None,
    decimal: o.DecimalMark = None,
    sheet: o.SheetName = None,
) -> None:
    """Save a city with its times, for the other commands and QGIS."""
    paths = check_outputs(output, ".gpkg", ".html")
    reading = o.survey_options(
        columns,
        unit=unit,
        links=links,
        hours=hours,
        weekdays=weekdays,
        dayfirst=dayfirst,
        encoding=encoding,
        decimal=decimal,
        sheet=sheet,
    )
    adding = o.survey_options(prior_weight=prior_weight) | (reading if survey or not trips else {})
    network = add_times(load_streets(source, place, bbox, profile, places), period, survey, adding)
    if trips is not None:
        network = vg.calibrate(network, trips, **reading)
        show(network.calibration)
    show(network)
    for path in paths:
        if path.suffix.lower() == ".gpkg":
            vg.save_network(network, path)
        else:
            vg.network_map(network).save(path)
        announce(path)


def survey(
    file: Annotated[
        Path, Argument(metavar="FILE", help="A CSV, TSV, xlsx or Parquet file of times or speeds.")
    ],
    unit: o.Unit = None,
    links: o.Links = None,
    columns: o.Columns = None,
    period: Annotated[
        str | None, Option(metavar="P", help="Use only the rows of night, am_peak, midday or pm_peak.")
    ] = None,
    hours: o.Hours = None,
    weekdays: o.Weekdays = None,
    dayfirst: o.Dayfirst = None,
    encoding: o.Encoding = None,
    decimal: o.DecimalMark = None,
    sheet: o.SheetName = None,
) -> None:
    """Print what is understood of a survey."""
    from vrsp_geo.display import Sheet

    reading = o.survey_options(
        columns,
        unit=unit,
        links=links,
        period=period,
        hours=hours,
        weekdays=weekdays,
        dayfirst=dayfirst,
        encoding=encoding,
        decimal=decimal,
        sheet=sheet,
    )
    result = vg.read_survey(file, **reading)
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
