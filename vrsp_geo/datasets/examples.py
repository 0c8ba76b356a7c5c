"""The streets of central Helsinki, and the network of the paper's Table 1."""

from __future__ import annotations

from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING

import pandas as pd

from vrsp_geo.basics.errors import InputError
from vrsp_geo.basics.files import FilePath, as_path
from vrsp_geo.basics.internals import inner
from vrsp_geo.basics.safe_saving.outputs import atomic_write
from vrsp_geo.datasets.example_trips import TABLE_1_LAYOUT
from vrsp_geo.learning.surveys.reading import read_survey
from vrsp_geo.learning.surveys.survey_times import add_survey_times
from vrsp_geo.network.network import Network, replace_in
from vrsp_geo.routing.results.comparison import Comparison
from vrsp_geo.sources.edge_tables import network_from_edges
from vrsp_geo.sources.file_detection import network_from_file

if TYPE_CHECKING:
    from matplotlib.figure import Figure

TABLE_1 = "elalouf_2012_table1.csv"
_SAMPLES = {
    "city.osm.pbf": "helsinki.osm.pbf",
    "log.csv": "helsinki_log_generated.csv",
    "stations.csv": "helsinki_stations_generated.csv",
    "traces.csv.gz": "helsinki_traces_generated.csv.gz",
    "trips.csv": "helsinki_trips_generated.csv",
    "wards.geojson": "helsinki_wards_generated.geojson",
}


def example_file(name: str) -> Path:
    """Return the path of a shipped file, such as ``"helsinki.osm.pbf"``."""
    # A wheel holds the files beside this module; a checkout has them at its top.
    here = Path(__file__).parent
    folder = here / "data" if (here / "data").is_dir() else here.parents[1] / "data"
    names = sorted(file.name for file in folder.iterdir() if file.suffix != ".md")
    if name not in names:
        raise InputError(f"There is no example file {name!r}. There are {', '.join(names)}.")
    return folder / name


def copy_samples(folder: FilePath = ".") -> list[Path]:
    """Put the sample files that the manual uses into a folder, and return their paths.

    They are ``city.osm.pbf``, which has the streets of central Helsinki, and the made-up ``log.csv``,
    ``stations.csv``, ``traces.csv.gz``, ``trips.csv`` and ``wards.geojson``. If the folder has another file
    of one of those names, nothing is written.

    Examples
    --------
    >>> import vrsp_geo as vg
    >>> [file.name for file in vg.datasets.copy_samples()][:3]
    ['city.osm.pbf', 'log.csv', 'stations.csv']
    """
    contents = {
        as_path(folder) / name: example_file(source).read_bytes() for name, source in _SAMPLES.items()
    }
    lacking = {file: data for file, data in contents.items() if not (file.exists() or file.is_symlink())}
    for file in contents.keys() - lacking.keys():
        if not file.is_file() or file.read_bytes() != contents[file]:
            raise InputError(f"{file} exists, and is not the sample. Copy the samples into another folder.")
    for file, data in lacking.items():
        with atomic_write(file, is_update=True) as draft:  # They are inputs from now on, and no results.
            draft.write_bytes(data)
    return list(contents)


def helsinki(profile: str = "emergency") -> Network:
    """Return about 1.5 km² of central Helsinki, without times. © OpenStreetMap contributors, ODbL."""
    return network_from_file(example_file("helsinki.osm.pbf"), profile)


def sourasky(variance: str = "runs") -> Network:
    """Return the network of Table 1 in Elalouf (2012): nodes 1 to 10, in seconds, with no coordinates.

    Parameters
    ----------
    variance
        ``"runs"`` takes the sample mean and variance of the ten runs. ``"printed"`` takes the rows
        "Average" and "Data variance" as they are printed, though the second is a standard deviation.
    """
    if variance not in ("runs", "printed"):
        raise InputError(f"variance must be 'runs' or 'printed', not {variance!r}.")
    survey = read_survey(example_file(TABLE_1), unit="min")
    network = network_from_edges(survey.stretches[["u", "v"]])
    summary = replace(network.summary, source="Table 1 of Elalouf (2012)")
    network = replace_in(network, streets=replace(inner(network).streets, summary=summary))
    if variance == "runs":
        return add_survey_times(network, survey, prior_weight=0)
    printed = pd.read_csv(example_file(TABLE_1), index_col=0)
    return network.with_times(
        60 * printed.loc["Average"], 3600 * printed.loc["Data variance"], source="as printed"
    )


def sourasky_diagram(trip: Comparison) -> Figure:
    """Draw the network of Table 1 with both routes of a comparison on it."""
    from vrsp_geo.maps.pictures.network_diagram import draw_diagram

    if not isinstance(trip, Comparison) or set(inner(trip.fastest).net.streets.ids) != TABLE_1_LAYOUT.keys():
        raise InputError("sourasky_diagram draws a Comparison on the network of sourasky().")
    limit = "" if trip.max_variance is None else f", with the limit R = {trip.max_variance / 3600:.3g} min²"
    return draw_diagram(trip, TABLE_1_LAYOUT, f"Table 1 of Elalouf (2012){limit}")
