"""The options that say how a table or a layer of centre lines is read."""

from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any

import typer
from typer import Option

from vrsp_geo.cli.option_values import parse_pairs, without_none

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
