"""The values of options, as the API takes them."""

import re
from typing import Any

import typer

from vrsp_geo.basics.units import parse_point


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
