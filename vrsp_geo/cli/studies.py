"""``vrsp-geo dispatch`` and ``matrix``."""

from pathlib import Path
from typing import Annotated

from typer import Option

import vrsp_geo as vg
from vrsp_geo.cli import options as o
from vrsp_geo.cli.loading import STATIONS, announce, check_outputs, load_city, show, sites

Outputs = Annotated[
    list[Path] | None, o.output_option("a map (.html), a table (.csv) or GIS layers (.gpkg); may be repeated")
]


def dispatch(
    *,
    incident: Annotated[str, Option(metavar="LAT,LON|NAME", help="Where it happened.")],
    city: o.City,
    placing: o.Placing,
    id: o.Ids = None,
    stations: o.Stations = None,
    to_hospital: Annotated[
        bool, Option("--to-hospital", help="Drive from the incident, and rank the hospitals.")
    ] = False,
    aim: o.Aim,
    tiles: o.Tiles = None,
    output: Outputs = None,
) -> None:
    """Rank the units for an incident.

    Without --stations, they are the network's own fire and ambulance stations, or its hospitals.
    """
    paths = check_outputs(output, ".html", ".csv", ".gpkg")
    network = load_city(city)
    units = sites(network, stations or (), ("hospital",) if to_hospital else STATIONS)
    result = vg.dispatch(
        vg.Router(network, **vars(placing)),
        units,
        o.location(incident),
        **vars(aim),
        direction="from" if to_hospital else "to",
        id=o.id_columns(id),
        crs=city.reading.crs,
        layer=city.streets.lines.layer,
    )
    show(result)
    for path in paths:
        (vg.route_map(result, tiles=tiles) if path.suffix.lower() == ".html" else result).save(path)
        announce(path)


def matrix(
    *,
    origins: Annotated[
        list[str], Option(metavar="FILE|KIND|LOCATION", help="In the forms of dispatch's --stations.")
    ],
    city: o.City,
    placing: o.Placing,
    id: o.Ids = None,
    destinations: Annotated[
        list[str] | None, Option(metavar="FILE|KIND|LOCATION", help="The same. [default: the origins]")
    ] = None,
    aim: o.Aim,
    workers: o.Workers = None,
    output: Annotated[
        list[Path] | None, o.output_option("the table as .csv, .gpkg or .html; may be repeated")
    ] = None,
) -> None:
    """Find the travel time from each origin to each destination."""
    from vrsp_geo.analysis.outputs import frame_sheet
    from vrsp_geo.basics.files import write_text
    from vrsp_geo.tables.writing import save_layers

    paths = check_outputs(output, ".csv", ".gpkg", ".html")
    network = load_city(city)
    table = vg.travel_time_matrix(
        vg.Router(network, **vars(placing)),
        sites(network, origins),
        sites(network, destinations) if destinations else None,
        **vars(aim),
        workers=workers,
        id=o.id_columns(id),
        crs=city.reading.crs,
        layer=city.streets.lines.layer,
    )
    title = (
        f"{len(table):,} pairs, {table['problem'].notna().sum():,} of them without a route; in seconds and s²"
    )
    notes = table.attrs["notes"]
    figures = table.drop(columns="time_source")
    show(frame_sheet(title, figures.head(20), ["The first 20 are shown."] * (len(table) > 20) + notes).text())
    for path in paths:
        if path.suffix.lower() == ".html":
            head = '<!DOCTYPE html><meta charset="utf-8"><title>Travel times</title>'
            write_text(path, head + frame_sheet(title, figures, notes).html())
        else:
            save_layers({"matrix": table}, path)
        announce(path)
