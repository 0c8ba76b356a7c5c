"""The options that several commands share, in groups."""

from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

from vrsp_geo.cli.reading_options import LineOptions, TableOptions


@dataclass(frozen=True, kw_only=True)
class StreetOptions:
    """Where the streets come from."""

    source: Annotated[
        Path | None,
        Argument(
            metavar="FILE",
            help=(
                "Streets: .pbf, .osm, Overpass .json, .graphml, a saved .vrsp or .gpkg, lines or an "
                "edge table."
            ),
        ),
    ] = None
    place: Annotated[
        str | None, Option(metavar="NAME", help="Download this place instead of reading a file.")
    ] = None
    bbox: Annotated[
        str | None, Option(metavar="W,S,E,N", help="Cut this box out of the file; with no file, download it.")
    ] = None
    profile: Annotated[
        str | None, Option(metavar="emergency|car", help="Whose driving rules apply. [default: emergency]")
    ] = None
    places: Annotated[
        Path | None,
        Option(metavar="FILE", help="More named places: a table with name, lat and lon, or an OSM file."),
    ] = None
    vehicle: Annotated[
        str | None,
        Option(
            metavar="NAME|H,W,T",
            help="Obey limits of size: ambulance, engine, ladder, or metres high, metres wide, tonnes.",
        ),
    ] = None
    lines: LineOptions


Model = Annotated[
    str | None,
    Option(
        metavar="response|synthetic|FILE",
        help="The model of times; or one that `fit` saved. The built-in response model describes urban fire "
        "engines, and ambulances can be far slower. [default: response; synthetic for a car, or under --gps]",
    ),
]


@dataclass(frozen=True, kw_only=True)
class NetworkOptions:
    """Where the streets and their times come from."""

    streets: StreetOptions
    model: Model = None
    turnout: Annotated[
        str | None, Option(metavar="60s", help="The time before the wheels roll. It is counted once.")
    ] = None
    period: Annotated[
        str | None,
        Option(
            metavar="P",
            help="Use modelled times for night, am_peak, midday or pm_peak. [default: the file's own times, "
            "else midday]",
        ),
    ] = None
    at: Annotated[
        str | None,
        Option(
            metavar='"Fri 17:30"', help='Use the times of this moment; or with a date, "2024-03-15 17:30".'
        ),
    ] = None
    live: Annotated[
        Path | None,
        Option(metavar="FILE", help="Recent GPS fixes or current speeds, to correct the times of --at by."),
    ] = None
    survey: Annotated[Path | None, Option(metavar="FILE", help="Measured times, laid over the others.")] = (
        None
    )
    gps: Annotated[
        list[Path] | None, Option(metavar="FILE", help="GPS traces to learn times from; may be repeated.")
    ] = None
    prior_weight: Annotated[
        float | None, Option(metavar="3", help="As how many runs the model counts against the survey.")
    ] = None
    trips: Annotated[
        Path | None,
        Option(metavar="FILE", help="A dispatch log, traces or timed trips, to calibrate the times on."),
    ] = None
    trip_stations: Annotated[
        Path | None, Option(metavar="FILE", help="Where the stations or units of a log in --trips are.")
    ] = None
    trip_units: Annotated[
        Path | None, Option(metavar="FILE", help="Where that log's units live: a table of unit and station.")
    ] = None
    timed_from: Annotated[
        str | None, Option(metavar="alarm|departure|street", help="Where the clock of --trips starts.")
    ] = None
    delays: Annotated[
        list[str] | None,
        Option(
            "--delay",
            metavar="WHERE=15%,3min",
            help="A what-if: a street, or the spot LAT,LON, holds up this share of trips for so long. Write "
            "STREET@LAT,LON for one of several with a name. May be repeated.",
        ),
    ] = None
    reading: TableOptions

    @property
    def file_options(self) -> dict[str, Any]:
        """The arguments with which any file of points or polygons is read."""
        return {"crs": self.reading.crs, "layer": self.streets.lines.layer}


@dataclass(frozen=True, kw_only=True)
class GoalOptions:
    """What a route is chosen for."""

    max_std: Annotated[str | None, Option(metavar="45s", help="The greatest standard deviation allowed.")] = (
        None
    )
    max_variance: Annotated[str | None, Option(metavar="4min2", help="The greatest variance allowed.")] = None
    percentile: Annotated[
        float | None, Option(metavar="90", help="Choose by the earliest such percentile.")
    ] = None
    deadline: Annotated[
        str | None, Option(metavar="8min", help="Choose by the chance of arriving within this time.")
    ] = None


@dataclass(frozen=True, kw_only=True)
class SnappingOptions:
    """How points meet the streets."""

    max_snap: Annotated[float, Option(metavar="500", help="The most metres from a point to its street.")] = (
        500.0
    )
    addresses: Annotated[
        bool,
        Option(
            "--addresses/--on-road", help="Whether points are addresses, or lie on any road, as crashes do."
        ),
    ] = True
    relocate: Annotated[
        bool, Option("--relocate", help="Move a point whose street is closed or cut off to one that isn't.")
    ] = False


UnitTable = Annotated[
    Path | None,
    Option(metavar="FILE", help="Where the log's units live: a table of unit and station, or E{station}."),
]


@dataclass(frozen=True, kw_only=True)
class LogOptions:
    """A dispatch log."""

    log: Annotated[Path | None, Option(metavar="FILE", help="A dispatch log: a row for each run.")] = None
    units: UnitTable = None


StationTable = Annotated[
    Path | None, Option("--stations", metavar="FILE", help="Where the log's stations, or its units, are.")
]
PICTURES = (".png", ".svg", ".pdf")
Tiles = Annotated[str | None, Option(metavar="URL", help="A map's background tiles, with {z}, {x} and {y}.")]
Overwrite = Annotated[
    bool, Option("--overwrite", help="Replace a GeoPackage even if it holds someone else's layers.")
]
Workers = Annotated[int | None, Option(metavar="N", help="Threads. [default: one for each core]")]
Ids = Annotated[
    list[str] | None,
    Option(
        "--id", metavar="COLUMN", help="The column of ids in files of points; twice, for two files in turn."
    ),
]
Stations = Annotated[
    list[str] | None,
    Option(
        "--stations",
        metavar="FILE|KIND|LOCATION",
        help="A file with coordinates; fire_station, ambulance_station or hospital, for the network's own; "
        "or one location, repeated.",
    ),
]


def output_option(formats: str) -> object:
    """Return the ``-o`` option for these formats."""
    return Option("--output", "-o", metavar="FILE", help=f"Write {formats}.")
