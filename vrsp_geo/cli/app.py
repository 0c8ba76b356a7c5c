"""The list of commands, and how errors and warnings reach the terminal."""

from __future__ import annotations

import io
import re
import sys
import warnings
from typing import Annotated, Any

import typer

from vrsp_geo import __version__
from vrsp_geo.cli import analysis, examples, networks, routing
from vrsp_geo.display import plain_text
from vrsp_geo.errors import VrspError

app = typer.Typer(
    add_completion=False, no_args_is_help=True, pretty_exceptions_enable=False, rich_markup_mode=None
)
for command in (
    examples.demo,
    routing.route,
    networks.build,
    networks.survey,
    analysis.dispatch,
    analysis.coverage,
    analysis.matrix,
    examples.sourasky,
):
    app.command()(command)


def _show_version(wanted: bool) -> None:
    if wanted:
        print(f"vrsp-geo {__version__}")
        raise typer.Exit


@app.callback()
def _about(
    version: Annotated[
        bool, typer.Option("--version", callback=_show_version, is_eager=True, help="Show the version.")
    ] = False,
) -> None:
    """Route emergency vehicles when travel times are uncertain. Start with: vrsp-geo demo"""


_FLAGS = {
    r"dayfirst=True or dayfirst=False": "--dayfirst or --monthfirst",
    r"""\b(unit|decimal|method)=['"]([^'"]+)['"]""": r"--\1 \2",
    r"\b(sheet|encoding|links|column)s?=": r"--\1",
}


def _in_flags(message: object) -> str:
    """Return a message with its advice in the command's terms."""
    text = plain_text(message)
    for argument, flag in _FLAGS.items():
        text = re.sub(argument, flag, text)
    if re.search("--(sheet|encoding|column|decimal|dayfirst)", text) and {"build", "survey"}.isdisjoint(
        sys.argv[1:2]
    ):
        text += " For a survey, that is an option of `vrsp-geo build`, whose .gpkg the other commands read."
    return text


def _show_warning(message: Any, *_: Any) -> None:
    print(f"Warning: {_in_flags(message)}", file=sys.stderr)


def main() -> None:
    """Run the command. An error prints its message alone, and exits with 1."""
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="replace")  # A legacy console can't show every street's name.
    with warnings.catch_warnings():
        warnings.showwarning = _show_warning  # type: ignore[assignment]
        try:
            app(prog_name="vrsp-geo")
        except VrspError as error:
            print(f"Error: {_in_flags(error)}", file=sys.stderr)
            sys.exit(1)
