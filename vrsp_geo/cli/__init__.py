"""The ``vrsp-geo`` command: a thin skin over the API. Heavy libraries load only once a command runs."""

from vrsp_geo.cli.app import main

__all__ = ["main"]
