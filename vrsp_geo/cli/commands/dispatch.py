"""``vrsp-geo dispatch``."""

from pathlib import Path
from typing import Annotated

from typer import Option

import vrsp_geo as vg
from vrsp_geo.cli import options as o
from vrsp_geo.cli.loading import STATION_KINDS, announcing, check_outputs, point_source, show
from vrsp_geo.cli.study_options import PointOptions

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
    tiles: o.Tiles = None,
    output: Outputs = None,
    overwrite: o.Overwrite = False,
) -> None:
    """Rank the units for an incident.

    Without --stations, they are the network's own fire and ambulance stations, or its hospitals.
    """
    paths = check_outputs(output, ".html", ".csv", ".gpkg", overwrite=overwrite)
    units = point_source(points.network, stations or (), ("hospital",) if to_hospital else STATION_KINDS)
    options = {**vars(goal_options), **points.file_options, "direction": "from" if to_hospital else "to"}
    result = vg.dispatch(points.router, units, o.location(incident), **options)
    show(result)
    for path in announcing(paths):
        if path.suffix.lower() == ".html":
            vg.route_map(result, tiles=tiles).save(path)
        else:
            result.save(path, overwrite=overwrite)
