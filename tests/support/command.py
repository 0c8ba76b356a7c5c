"""Running `vrsp-geo` in this process."""

import io
import shlex
import sys
import warnings
from contextlib import redirect_stderr, redirect_stdout
from types import SimpleNamespace
from unittest import mock

from vrsp_geo.cli import main


def run(line, *more, code=0):
    """Run a command line, check its exit code, and return what it printed as `out` and `err`."""
    out, err, ended = io.StringIO(), io.StringIO(), 0
    arguments = ["vrsp-geo", *shlex.split(line), *map(str, more)]
    with mock.patch.object(sys, "argv", arguments), redirect_stdout(out), redirect_stderr(err):
        try:
            with warnings.catch_warnings(action="default"):
                main()
        except SystemExit as stop:
            ended = stop.code
    assert ended == code, err.getvalue()
    return SimpleNamespace(out=out.getvalue(), err=err.getvalue())
