"""From a command's options to a network with times, and from a result to its files."""

from __future__ import annotations

import os
import sys
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import typer

import vrsp_geo as vg
from vrsp_geo.cli.options import location
from vrsp_geo.errors import warn
from vrsp_geo.files import output_path
from vrsp_geo.progress import step

_KINDS = ("fire_station", "ambulance_station", "hospital")


def load_streets(
    source: Path | None, place: str | None, bbox: str | None, profile: str | None, places: Path | None
) -> vg.Network:
    """Read or download the streets."""
    if (place is not None) == (source is not None or bbox is not None):
        raise typer.BadParameter("give either a FILE of streets, or --place or --bbox to download them.")
    box: Any = bbox and bbox.split(",")
    if source is not None:
        network = vg.network_from_file(source, profile, bbox=box)
    elif place is not None:
        network = vg.network_from_place(place, profile=profile or "emergency")
    else:
        network = vg.network_from_bbox(box, profile=profile or "emergency")
    return network if places is None else vg.add_places(network, places)


def add_times(
    network: vg.Network, period: str | None, survey: Path | None, options: dict[str, Any]
) -> vg.Network:
    """Add synthetic times where a period is given or the network has none, and then the survey."""
    if survey is None and options:
        flag = next(iter(options)).replace("columns", "column").replace("_", "-")
        raise typer.BadParameter(f"--{flag} describes a survey: give --survey too.")
    if period is not None or (not network.has_times and network.summary.length):
        if period is None and (network._times.mean > 0).any():
            warn("The file's travel times lack variances or edges, so synthetic times replace them.")
        network = vg.add_synthetic_times(network, period or "midday")
    if survey is not None:
        with step(f"Adding {survey.name}"):
            network = vg.add_survey_times(network, survey, **options)
        print(network.survey_report, file=sys.stderr)
    return network


def sites(network: vg.Network, given: Sequence[str], kinds: Sequence[str] = ()) -> Any:
    """Return a file's path, the network's places of some kinds, or a list of locations."""
    if len(given) == 1 and Path(given[0]).is_file():
        return Path(given[0])
    if given and not all(one in _KINDS for one in given):
        locations = {one: location(one) for one in given}
        return given[0] if len(given) == 1 and isinstance(locations[given[0]], str) else locations
    kinds = given or kinds
    places = network.places[lambda frame: frame["kind"].isin(kinds)]
    if places.empty:
        raise vg.InputError(
            f"The network has no place of the kind {' or '.join(kinds)}. Give a file with name, lat and lon "
            "instead."
        )
    return places


def check_outputs(paths: Sequence[Path] | None, *suffixes: str) -> list[Path]:
    """Refuse a path that can't be written before any work is done."""
    return [output_path(path, suffixes) for path in paths or ()]


def show(*results: object) -> None:
    """Print results. If a reader such as ``head`` has had enough, go on to write the files."""
    try:
        print(*results, sep="\n", flush=True)
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())


def announce(path: Path) -> None:
    """Say that a file was written, apart from the result on standard output."""
    print(f"Wrote {path}", file=sys.stderr)
