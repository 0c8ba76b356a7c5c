"""Options that are declared once, as the fields of a dataclass, and shared by several commands."""

from __future__ import annotations

import inspect
from collections.abc import Callable, Iterator
from dataclasses import is_dataclass
from functools import wraps
from pathlib import Path

from vrsp_geo.basics.files import as_path, is_file
from vrsp_geo.basics.safe_saving.input_record import record_input, start_job

_OUTPUT_OPTIONS = ("output", "districts")


def _parameters(function: Callable[..., object]) -> list[inspect.Parameter]:
    return list(inspect.signature(function, eval_str=True).parameters.values())


def _is_group(parameter: inspect.Parameter) -> bool:
    return isinstance(parameter.annotation, type) and is_dataclass(parameter.annotation)


def _flat_options(function: Callable[..., object]) -> Iterator[inspect.Parameter]:
    for one in _parameters(function):
        if _is_group(one):
            yield from _flat_options(one.annotation)
        else:
            yield one.replace(kind=one.KEYWORD_ONLY)


def _call_with_groups(function: Callable[..., object], values: dict[str, object]) -> object:
    arguments = {
        one.name: _call_with_groups(one.annotation, values) if _is_group(one) else values[one.name]
        for one in _parameters(function)
    }
    return function(**arguments)


def _record_inputs(values: dict[str, object]) -> None:
    """Note the files that the options name, so that an output is refused before any work is done."""
    start_job()
    for name, value in values.items():
        for one in value if isinstance(value, list) else [value]:
            if name not in _OUTPUT_OPTIONS and isinstance(one, str | Path) and is_file(one):
                record_input(as_path(one))


def with_groups(command: Callable[..., None]) -> Callable[..., None]:
    """Return a command as typer takes it: each argument that is a group gives way to the group's options."""

    @wraps(command)
    def flat(**values: object) -> None:
        _record_inputs(values)
        _call_with_groups(command, values)

    options = list(_flat_options(command))
    vars(flat)["__signature__"] = inspect.Signature(options)
    flat.__annotations__ = {one.name: one.annotation for one in options}
    return flat
