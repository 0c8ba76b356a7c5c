"""``vrsp-geo samples``."""

from pathlib import Path
from typing import Annotated

from typer import Argument

import vrsp_geo as vg
from vrsp_geo.cli.loading import announce, show


def samples(folder: Annotated[Path, Argument(help="A folder that exists.")] = Path()) -> None:
    """Copy the sample files that the manual uses into a folder."""
    for file in vg.datasets.copy_samples(folder):
        announce(file)
    show("The streets are those of central Helsinki. All the other files are made up.")
