"""The options that several commands share, in groups, and their values as the API takes them."""

import re
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any

import typer
from typer import Argument, Option

from vrsp_geo.basics.units import spelled_point


@dataclass(frozen=True, kw_only=True)
class Reading:
    """How to read a table."""

    unit: Annotated[
        str | None, Option(metavar="s|min|h", help="The survey's unit. [default: its header's, else seconds]")
    ] = None
    links: Annotated[
        Path | None, Option(metavar="FILE", help="A table of link, u and v, for a survey by link ids.")
    ] = None
    columns: Annotated[
        list[str] | None,
        Option(
            "--column", metavar="ROLE=HEADER", help="Name a column of the survey, as in travel_time=Fahrzeit."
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

    def given(self) -> dict[str, Any]:
        """Return the reader's arguments that were given."""
        return given(**{**vars(self), "columns": pairs(self.columns, "--column", "ROLE=HEADER")})


@dataclass(frozen=True, kw_only=True)
class City:
    """Where the streets and their times come from."""

    source: Annotated[
        Path | None,
        Argument(
            metavar="FILE",
            help="Streets: .pbf, .osm, Overpass .json, .graphml, a saved .gpkg or an edge table.",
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
    period: Annotated[
        str | None,
        Option(
            metavar="P",
            help="Use modelled times for night, am_peak, midday or pm_peak. [default: the file's own times, "
            "else midday]",
        ),
    ] = None
    survey: Annotated[Path | None, Option(metavar="FILE", help="Measured times, laid over the others.")] = (
        None
    )
    prior_weight: Annotated[
        float | None, Option(metavar="3", help="As how many runs the model counts against the survey.")
    ] = None
    trips: Annotated[
        Path | None, Option(metavar="FILE", help="Observed trips, to calibrate percentiles on.")
    ] = None
    reading: Reading


@dataclass(frozen=True, kw_only=True)
class Aim:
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


Stations = Annotated[
    list[str] | None,
    Option(
        "--stations",
        metavar="FILE|KIND|LOCATION",
        help="A file with coordinates; fire_station, ambulance_station or hospital, for the network's own; "
        "or one location, repeated.",
    ),
]


def output_option(formats: str) -> Any:
    """Return the ``-o`` option for these formats."""
    return Option("--output", "-o", metavar="FILE", help=f"Write {formats}.")


def location(text: str) -> Any:
    """Return 'LAT,LON' as a pair, digits as a node id, and anything else as a name."""
    return spelled_point(text) or (int(text) if re.fullmatch(r"-?[0-9]+", text) else text)


def given(**values: Any) -> dict[str, Any]:
    """Return the arguments that aren't None."""
    return {name: value for name, value in values.items() if value is not None}


def pairs(texts: list[str] | None, flag: str, form: str) -> dict[str, str] | None:
    """Return a repeated option of the form NAME=VALUE as a dict."""
    if not all("=" in text for text in texts or ()):
        raise typer.BadParameter(f"write it as {form}.", param_hint=flag)
    return dict(text.split("=", 1) for text in texts or ()) or None
