"""The list of commands, and how errors and warnings reach the terminal."""

from __future__ import annotations

import io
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


def _show_warning(message: Any, *_: Any) -> None:
    print(f"Warning: {plain_text(message)}", file=sys.stderr)


def main() -> None:
    """Run the command. An error prints its message alone, and exits with 1."""
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="replace")  # A legacy console can't show every street's name.
    with warnings.catch_warnings():
        warnings.showwarning = _show_warning  # type: ignore[assignment]
        try:
            app(prog_name="vrsp-geo")
        except VrspError as error:
            print(f"Error: {plain_text(error)}", file=sys.stderr)
            sys.exit(1)
