"""``vrsp-geo inspect``."""

from pathlib import Path
from typing import Annotated

import typer
from typer import Argument, Option

import vrsp_geo as vg
from vrsp_geo.basics import option_hints
from vrsp_geo.cli import options as o
from vrsp_geo.cli.flags import as_flag, for_streets
from vrsp_geo.cli.loading import show
from vrsp_geo.cli.option_values import column_or_none, without_none
from vrsp_geo.cli.reading_options import LineOptions, TableOptions


def inspect(
    *,
    context: typer.Context,
    file: Annotated[Path, Argument(metavar="FILE", help="Any file that the other commands read.")],
    kind: Annotated[
        str | None, Option(metavar="lines|edges|log|traces|survey|points", help="What to read it as.")
    ] = None,
    stations: o.StationTable = None,
    units: o.UnitTable = None,
    id: Annotated[str | None, Option(metavar="COLUMN", help="The column of the points' ids.")] = None,
    weight: Annotated[str | None, Option(metavar="COLUMN|none", help="The column of their weights.")] = None,
    reading: TableOptions,
    lines: LineOptions,
) -> None:
    """Show what a file is understood to be, column by column, even if it can't be read."""
    from vrsp_geo.inspection.inspection_result import inspection_text

    options = reading.arguments_for("survey") | reading.arguments_for("log") | reading.arguments_for("gps")
    options |= lines.arguments() | without_none(
        stations=stations, units=units, id=id, weight=column_or_none(weight), layer=lines.layer
    )
    result = vg.inspect_file(file, kind=kind, **options)

    def spell(option: option_hints.Option) -> str:
        is_streets = result.kind in ("lines", "edges")
        return as_flag(context.find_root().command, for_streets(option) if is_streets else option)

    show(inspection_text(result, spell, " "))
