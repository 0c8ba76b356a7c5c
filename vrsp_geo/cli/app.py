"""The list of commands, and how errors and warnings reach the terminal."""

from __future__ import annotations

import io
import sys
import warnings
from functools import partial
from importlib import import_module
from typing import Annotated

import typer

from vrsp_geo import __version__
from vrsp_geo.basics import option_hints
from vrsp_geo.basics.display import plain_text
from vrsp_geo.basics.errors import VrspError
from vrsp_geo.cli.flags import as_flag
from vrsp_geo.cli.option_groups import with_groups

app = typer.Typer(
    add_completion=False, no_args_is_help=True, pretty_exceptions_enable=False, rich_markup_mode=None
)
COMMANDS = (
    "demo samples route inspect build fit match check survey dispatch coverage isochrones site report matrix "
    "sourasky"
)
for name in COMMANDS.split():
    app.command()(with_groups(getattr(import_module(f"vrsp_geo.cli.commands.{name}"), name)))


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


def _in_flags(problem: BaseException) -> str:
    return plain_text(option_hints.hint_in(problem).spelled(partial(as_flag, typer.main.get_command(app))))


def _show_warning(message: Warning, *_: object) -> None:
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
