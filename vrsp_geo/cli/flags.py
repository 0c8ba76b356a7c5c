"""Spelling the options in a message as flags."""

from __future__ import annotations

import shlex
import sys
import warnings
from collections.abc import Iterator, Mapping
from contextlib import contextmanager

from typer.core import TyperGroup

from vrsp_geo.basics.errors import VrspError, VrspWarning, warn
from vrsp_geo.basics.option_hints import Hint, Option, hint_in

STREET_OPTIONS = {"columns": "street_columns", "encoding": "street_encoding"}
"""The streets' own flags, since the plain ones describe the command's other tables."""


def as_flag(group: object, option: Option) -> str:
    """Spell an option as the running command takes it, or as Python does if the command has no such flag."""
    command = group.commands.get(sys.argv[1]) if isinstance(group, TyperGroup) and sys.argv[1:] else None
    flag = next((one for one in (command.params if command else ()) if one.name == option.name), None)
    if flag is None:
        return str(option)
    name, value = flag.opts[0], option.value
    if isinstance(value, bool) and getattr(flag, "is_flag", False):
        return str(name if value else flag.secondary_opts[0])
    if isinstance(value, Mapping):
        words = {True: "yes", False: "no", None: ""}
        pairs = (
            f"{key}={','.join(own) if isinstance(own, list) else words.get(own, own)}"
            for key, own in value.items()
        )
        return " ".join(f"{name} {shlex.quote(pair)}" for pair in pairs)
    return str(name if value is None else f"{name} {shlex.quote('none' if value is False else str(value))}")


def for_streets(option: Option) -> Option:
    """Return an option under the name that it has for the streets."""
    return option._replace(name=STREET_OPTIONS.get(option.name, option.name))


@contextmanager
def naming_street_options() -> Iterator[None]:
    """Let errors and warnings about the streets recommend the streets' own flags."""

    def renamed(problem: BaseException) -> Hint:
        return Hint(
            *(for_streets(part) if isinstance(part, Option) else part for part in hint_in(problem).parts)
        )

    try:
        with warnings.catch_warnings(record=True, action="always") as caught:
            yield
    except VrspError as error:
        error.args = (renamed(error),)
        raise
    finally:
        for one in caught:
            if isinstance(one.message, VrspWarning):
                warn(renamed(one.message))
