"""The options that several commands share, in groups, and their values as the API takes them."""

import re
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any

import typer
from typer import Argument, Option

from vrsp_geo.basics.units import parse_point

_ANY_TABLE = ("columns", "dayfirst", "encoding", "decimal", "sheet")
_OPTIONS_BY_TABLE = {
    "survey": ("unit", "links", "hours", "weekdays", "timezone", *_ANY_TABLE),
    "log": ("unit", "where", "timezone", "crs", *_ANY_TABLE),
    "gps": ("where", "timezone", "crs", "max_gap", "max_stop", "hours", "weekdays", *_ANY_TABLE),
}


@dataclass(frozen=True, kw_only=True)
class TableOptions:
    """How to read a table."""

    unit: Annotated[
        str | None,
        Option(metavar="s|min|h", help="The unit of a table's times. [default: its header's, else seconds]"),
    ] = None
    links: Annotated[
        Path | None, Option(metavar="FILE", help="A table of link, u and v, for a survey by link ids.")
    ] = None
    columns: Annotated[
        list[str] | None,
        Option(
            "--column", metavar="ROLE=HEADER", help="Name a column of a table, as in travel_time=Fahrzeit."
        ),
    ] = None
    hours: Annotated[str | None, Option(metavar="7-9", help="Use only the rows from these hours.")] = None
    weekdays: Annotated[str | None, Option(metavar="mon-fri", help="Use only the rows from these days.")] = (
        None
    )
    dayfirst: Annotated[bool | None, Option("--dayfirst/--monthfirst", help="How to read 01/02/2024.")] = None
    encoding: Annotated[str | None, Option(metavar="NAME", help="The table's encoding, such as cp1255.")] = (
        None
    )
    decimal: Annotated[str | None, Option(metavar=",|.", help="The table's decimal mark.")] = None
    sheet: Annotated[str | None, Option(metavar="NAME", help="The sheet to read, in a workbook.")] = None

    where: Annotated[
        list[str] | None,
        Option(
            metavar="COLUMN=A,B", help="Use only the rows of a log or of traces with one of these values."
        ),
    ] = None
    timezone: Annotated[
        str | None, Option(metavar="Europe/Lisbon", help="The local clock, for Unix or UTC times.")
    ] = None
    crs: Annotated[
        str | None, Option(metavar="EPSG:3067", help="The CRS of projected x and y, in any file.")
    ] = None
    max_gap: Annotated[str | None, Option(metavar="90s", help="A longer gap in GPS traces ends a trip.")] = (
        None
    )
    max_stop: Annotated[str | None, Option(metavar="120s", help="So does a longer stop.")] = None

    def arguments_for(self, table: str) -> dict[str, Any]:
        """Return those of the arguments that were given which the reader of a kind of table takes."""
        where = parse_pairs(self.where, "--where", "COLUMN=VALUE,VALUE") or {}
        values = vars(self) | {
            "columns": parse_pairs(self.columns, "--column", "ROLE=HEADER"),
            "where": {column: listed.split(",") for column, listed in where.items()} or None,
        }
        return without_none(**{name: values[name] for name in _OPTIONS_BY_TABLE[table]})

    def refuse_unused(self, *tables: str) -> None:
        """Refuse an option that none of these tables takes."""
        used = {"crs"}.union(*(_OPTIONS_BY_TABLE[table] for table in tables))
        for name in without_none(**vars(self)).keys() - used:
            owners = " or ".join(f"--{table}" for table, names in _OPTIONS_BY_TABLE.items() if name in names)
            flag = name.replace("columns", "column").replace("_", "-")
            raise typer.BadParameter(f"--{flag} describes a table: give {owners} too.")


@dataclass(frozen=True, kw_only=True)
class LineOptions:
    """How to read a layer of centre lines."""

    street_columns: Annotated[
        list[str] | None,
        Option(
            "--street-column",
            metavar="ROLE=HEADER",
            help="A column of the streets: oneway=DIR, or oneway= for none.",
        ),
    ] = None
    street_encoding: Annotated[
        str | None, Option(metavar="NAME", help="The streets' encoding, such as cp1255.")
    ] = None
    directions: Annotated[
        list[str] | None,
        Option(
            "--direction",
            metavar="CODE=forward",
            help=(
                "A one-way code: forward, backward, both or closed. In a study, 'from' alone drives from "
                "each place to the stations, which are then the hospitals."
            ),
        ),
    ] = None
    classes: Annotated[
        list[str] | None,
        Option("--class", metavar="CODE=primary", help="A road class of the streets, as OSM's."),
    ] = None
    speed_unit: Annotated[
        str | None, Option(metavar="kph|mph", help="The unit of a line layer's speeds.")
    ] = None
    tolerance: Annotated[
        float | None, Option(metavar="2", help="The metres within which loose ends join.")
    ] = None
    join_crossings: Annotated[
        bool, Option("--join-crossings", help="Join lines that cross on one level without a vertex.")
    ] = False
    layer: Annotated[
        str | None, Option(metavar="NAME", help="The layer to read, of a file with several.")
    ] = None

    def arguments(self) -> dict[str, Any]:
        """Return the loader's arguments that were given."""
        return without_none(
            columns=parse_pairs(self.street_columns, "--street-column", "ROLE=HEADER"),
            directions=parse_pairs(self.directions, "--direction", "CODE=DIRECTION"),
            classes=parse_pairs(self.classes, "--class", "CODE=CLASS"),
            speed_unit=self.speed_unit,
            encoding=self.street_encoding,
            tolerance=self.tolerance,
            join_crossings=self.join_crossings or None,
        )


@dataclass(frozen=True, kw_only=True)
class StreetOptions:
    """Where the streets come from."""

    source: Annotated[
        Path | None,
        Argument(
            metavar="FILE",
            help="Streets: .pbf, .osm, Overpass .json, .graphml, a saved .gpkg, lines or an edge table.",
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


def location(text: str) -> tuple[float, float] | int | str:
    """Return 'LAT,LON' as a pair, digits as a node id, and anything else as a name."""
    return parse_point(text) or (int(text) if re.fullmatch(r"-?[0-9]+", text) else text)


def id_columns(names: list[str] | None) -> str | tuple[str, ...] | None:
    """Return ``--id`` as the API takes it."""
    if not names:
        return None
    return names[0] if len(names) == 1 else tuple(names)


def column_or_none(name: str | None) -> str | bool | None:
    """Return a column's name as the API takes it: False for 'none'."""
    return False if name == "none" else name


def without_none(**values: object) -> dict[str, Any]:
    """Return the arguments that aren't None."""
    return {name: value for name, value in values.items() if value is not None}


def parse_pairs(texts: list[str] | None, flag: str, form: str) -> dict[str, str] | None:
    """Return a repeated option of the form NAME=VALUE as a dict."""
    if not all("=" in text for text in texts or ()):
        raise typer.BadParameter(f"write it as {form}.", param_hint=flag)
    return dict(text.split("=", 1) for text in texts or ()) or None
