"""``vrsp-geo dispatch``."""

from dataclasses import replace
from pathlib import Path
from typing import Annotated

from typer import Option

import vrsp_geo as vg
from vrsp_geo.basics.units import to_seconds
from vrsp_geo.cli import options as o
from vrsp_geo.cli.json_output import dispatch_json
from vrsp_geo.cli.loading import announcing, check_outputs, point_source, show
from vrsp_geo.cli.option_values import column_or_none, location, parse_pairs
from vrsp_geo.cli.study_options import PointOptions, facility_kinds

Outputs = Annotated[
    list[Path] | None, o.output_option("a map (.html), a table (.csv) or GIS layers (.gpkg); may be repeated")
]


def dispatch(
    *,
    incident: Annotated[str, Option(metavar="LAT,LON|NAME", help="Where it happened.")],
    points: PointOptions,
    stations: o.Stations = None,
    to_hospital: Annotated[
        bool, Option("--to-hospital", help="Drive from the incident, and rank the hospitals.")
    ] = False,
    goal_options: o.GoalOptions,
    available: Annotated[
        str | None, Option(metavar="COLUMN|none", help="The units' column that says who is free.")
    ] = None,
    delay: Annotated[
        str | None,
        Option("--unit-delay", metavar="COLUMN", help="Their column of seconds until they can leave."),
    ] = None,
    heading: Annotated[
        str | None,
        Option(metavar="COLUMN", help="Their column of degrees from north; blank if a unit stands."),
    ] = None,
    statuses: Annotated[
        list[str] | None,
        Option(
            "--free",
            metavar="STATUS=yes|no",
            help="Whether one of your own statuses is free; may be repeated.",
        ),
    ] = None,
    as_json: Annotated[
        bool, Option("--json", help="Print JSON, with the routes, in seconds and metres.")
    ] = False,
    tiles: o.Tiles = None,
    output: Outputs = None,
    overwrite: o.Overwrite = False,
) -> None:
    """Rank the units for an incident.

    Without --stations, they are the network's own fire and ambulance stations, or its hospitals.
    """
    # A --delay without its chance and duration can only be the units' column, as it is in Python.
    columns = [text for text in points.city.delays or () if "=" not in text]
    if columns and delay is None:
        what_ifs = [text for text in points.city.delays or () if text != columns[0]]
        delay, points = columns[0], replace(points, city=replace(points.city, delays=what_ifs))
    paths = check_outputs(output, ".html", ".csv", ".gpkg", overwrite=overwrite)
    direction = "from" if to_hospital else "to"
    units = point_source(points.network, stations or (), facility_kinds(direction))
    options = {**vars(goal_options), **points.file_options, "direction": direction}
    options |= {"available": column_or_none(available), "delay": delay, "heading": heading}
    if said := parse_pairs(statuses, "--free", "STATUS=yes or STATUS=no"):
        options["statuses"] = {
            key: {"yes": True, "no": False}.get(own.lower(), own) for key, own in said.items()
        }
    result = vg.dispatch(points.router, units, location(incident), **options)
    deadline = goal_options.deadline and to_seconds(goal_options.deadline, "deadline")
    show(
        dispatch_json(result, points.network, goal_options.percentile, deadline or None)
        if as_json
        else result
    )
    for path in announcing(paths):
        if path.suffix.lower() == ".html":
            vg.route_map(result, tiles=tiles).save(path)
        else:
            result.save(path, overwrite=overwrite)
