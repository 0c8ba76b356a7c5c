"""The options that several commands share, and their values as the API takes them."""

from __future__ import annotations

import re
from pathlib import Path
from typing import Annotated, Any

import typer
from typer import Argument, Option

from vrsp_geo.units import spelled_point

Source = Annotated[
    Path | None,
    Argument(
        metavar="FILE", help="Streets: .pbf, .osm, Overpass .json, .graphml, a saved .gpkg or an edge table."
    ),
]
Place = Annotated[str | None, Option(metavar="NAME", help="Download this place instead of reading a file.")]
Bbox = Annotated[
    str | None, Option(metavar="W,S,E,N", help="Cut this box out of the file; with no file, download it.")
]
Profile = Annotated[
    str | None, Option(metavar="emergency|car", help="Whose driving rules apply. [default: emergency]")
]
Places = Annotated[
    Path | None,
    Option(metavar="FILE", help="More named places: a table with name, lat and lon, or an OSM file."),
]
Period = Annotated[
    str | None,
    Option(
        metavar="P",
        help="Use synthetic times for night, am_peak, midday or pm_peak. [default: the file's own times, "
        "else midday]",
    ),
]
SurveyFile = Annotated[
    Path | None, Option("--survey", metavar="FILE", help="Measured times, laid over the others.")
]
Unit = Annotated[
    str | None, Option(metavar="s|min|h", help="The survey's unit. [default: its header's, else seconds]")
]
Links = Annotated[
    Path | None, Option(metavar="FILE", help="A table of link, u and v, for a survey by link ids.")
]
Columns = Annotated[
    list[str] | None,
    Option(
        "--column", metavar="ROLE=HEADER", help="Name a column of the survey, as in travel_time=Fahrzeit."
    ),
]
Hours = Annotated[str | None, Option(metavar="7-9", help="Use only the survey's rows from these hours.")]
Weekdays = Annotated[
    str | None, Option(metavar="mon-fri", help="Use only the survey's rows from these days.")
]
Dayfirst = Annotated[
    bool | None, Option("--dayfirst/--monthfirst", help="How to read a survey's 01/02/2024.")
]
Encoding = Annotated[str | None, Option(metavar="NAME", help="The survey's encoding, such as cp1255.")]
DecimalMark = Annotated[str | None, Option(metavar=",|.", help="The survey's decimal mark.")]
SheetName = Annotated[str | None, Option(metavar="NAME", help="The survey's sheet, in a workbook.")]
MaxStd = Annotated[str | None, Option(metavar="45s", help="The greatest standard deviation allowed.")]
MaxVariance = Annotated[str | None, Option(metavar="4min2", help="The greatest variance allowed.")]
Percentile = Annotated[float | None, Option(metavar="90", help="Choose by the earliest such percentile.")]
Deadline = Annotated[
    str | None, Option(metavar="8min", help="Choose by the chance of arriving within this time.")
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


def output_option(formats: str) -> Any:
    """Return the ``-o`` option for these formats."""
    return Option("--output", "-o", metavar="FILE", help=f"Write {formats}.")


def location(text: str) -> Any:
    """Return 'LAT,LON' as a pair, digits as a node id, and anything else as a name."""
    return spelled_point(text) or (int(text) if re.fullmatch(r"-?[0-9]+", text) else text)


def survey_options(columns: list[str] | None = None, **others: Any) -> dict[str, Any]:
    """Return the arguments for `read_survey` that were given."""
    if not all("=" in pair for pair in columns or ()):
        raise typer.BadParameter("write it as ROLE=HEADER.", param_hint="--column")
    named = dict(pair.split("=", 1) for pair in columns or ())
    return {name: value for name, value in {"columns": named or None, **others}.items() if value is not None}
