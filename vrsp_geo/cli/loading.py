"""From a command's options to a network with times, and from a result to its files."""

from __future__ import annotations

import os
import sys
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import typer

import vrsp_geo as vg
from vrsp_geo.basics.access import inner
from vrsp_geo.basics.errors import warn
from vrsp_geo.basics.files import output_path
from vrsp_geo.basics.progress import step
from vrsp_geo.cli.options import City, given, location

_KINDS = ("fire_station", "ambulance_station", "hospital")


def load_city(city: City) -> vg.Network:
    """Return the streets with their times: the model's, then the survey's, then a calibration."""
    reading = city.reading.given()
    adding = given(prior_weight=city.prior_weight) | (reading if city.survey or not city.trips else {})
    if city.survey is None and adding:
        flag = next(iter(adding)).replace("columns", "column").replace("_", "-")
        raise typer.BadParameter(f"--{flag} describes a survey: give --survey too.")
    network = _with_model(_streets(city), city)
    if city.survey is not None:
        with step(f"Adding {city.survey.name}"):
            network = vg.add_survey_times(network, city.survey, **adding)
        print(network.survey_report, file=sys.stderr)
    return network if city.trips is None else vg.calibrate(network, city.trips, **reading)


def _streets(city: City) -> vg.Network:
    if (city.place is not None) == (city.source is not None or city.bbox is not None):
        raise typer.BadParameter("give either a FILE of streets, or --place or --bbox to download them.")
    box: Any = city.bbox and city.bbox.split(",")
    if city.source is not None:
        network = vg.network_from_file(city.source, city.profile, bbox=box)
    elif city.place is not None:
        network = vg.network_from_place(city.place, profile=city.profile or "emergency")
    else:
        network = vg.network_from_bbox(box, profile=city.profile or "emergency")
    return network if city.places is None else vg.add_places(network, city.places)


def _with_model(network: vg.Network, city: City) -> vg.Network:
    """Add modelled times where a period is given or the network has none."""
    if city.period is None and (network.has_times or not network.summary.length):
        return network
    if city.period is None and (inner(network).times.mean > 0).any():
        warn("The file's travel times lack variances or edges, so synthetic times replace them.")
    return vg.add_synthetic_times(network, city.period or "midday")


def sites(network: vg.Network, texts: Sequence[str], kinds: Sequence[str] = ()) -> Any:
    """Return a file's path, the network's places of some kinds, or a list of locations."""
    if len(texts) == 1 and Path(texts[0]).is_file():
        return Path(texts[0])
    if texts and not all(one in _KINDS for one in texts):
        locations = {one: location(one) for one in texts}
        return texts[0] if len(texts) == 1 and isinstance(locations[texts[0]], str) else locations
    kinds = texts or kinds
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
