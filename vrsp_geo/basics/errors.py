"""The errors and warnings that the package raises."""

from __future__ import annotations

import warnings
from collections.abc import Mapping
from pathlib import Path
from sys import _getframe
from types import FrameType
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from vrsp_geo import Route


class VrspError(Exception):
    """Base of every error that this package raises on purpose."""


class InputError(VrspError, ValueError):
    """A file, table, location or argument can't be used."""


class NoRowsError(InputError):
    """A table has nothing below its header."""


class MissingFileError(InputError, FileNotFoundError):
    """A file to be read does not exist."""


class DownloadError(VrspError, ConnectionError):
    """Streets could not be downloaded whole."""


class NoRouteError(VrspError, LookupError):
    """The destination can't be reached from the origin at all."""


class SearchLimitError(VrspError, MemoryError):
    """A search needed more labels than the router's ``max_labels``."""


class InfeasibleLimitError(VrspError, ValueError):
    """The destination can be reached, but not within the variance limit.

    Attributes
    ----------
    steadiest
        The `Route` of least variance.
    min_variance
        Its variance in s²: the tightest limit that can be met.
    """

    def __init__(self, message: str, steadiest: Route) -> None:
        super().__init__(message)
        self.steadiest = steadiest
        self.min_variance: float = steadiest.variance

    def __reduce__(self) -> tuple[type[InfeasibleLimitError], tuple[str, Route]]:
        return type(self), (str(self), self.steadiest)


class VrspWarning(UserWarning):
    """Something was assumed, moved or left out, and the result may depend on it."""


def warn(message: str) -> None:
    """Issue a `VrspWarning` that points at the caller's own line, outside this package."""
    package = str(Path(__file__).parents[1])
    level = 1
    frame: FrameType | None = _getframe()
    while frame is not None and frame.f_code.co_filename.startswith(package):
        frame, level = frame.f_back, level + 1
    warnings.warn(VrspWarning(message), stacklevel=level)


def refuse_options(options: Mapping[str, object], kind: str, reader: str) -> None:
    """Refuse a reader's options for something that it has already read."""
    if options:
        raise InputError(
            f"{', '.join(options)} can't be applied to {kind} that has been read. Pass it to {reader}."
        )
