"""From a command's options to a network with times, and from a result to its files."""

from __future__ import annotations

import os
import sys
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

import typer

import vrsp_geo as vg
from vrsp_geo.basics.errors import NoRowsError, warn
from vrsp_geo.basics.files import existing_file, is_file, names_a_file
from vrsp_geo.basics.internals import inner
from vrsp_geo.basics.jobs.progress import progress
from vrsp_geo.basics.safe_saving.geopackage_layers import layer_output_path
from vrsp_geo.cli import options as o
from vrsp_geo.cli.delay_option import parse_delays, with_delays
from vrsp_geo.cli.flags import naming_street_options
from vrsp_geo.cli.option_values import location, without_none
from vrsp_geo.cli.options import NetworkOptions
from vrsp_geo.cli.reading_options import TableOptions

if TYPE_CHECKING:
    from vrsp_geo.analysis.point_sets import PointSource

STATION_KINDS = ("fire_station", "ambulance_station")
_PLACE_KINDS = (*STATION_KINDS, "hospital")


def load_network(city: NetworkOptions, *other_tables: str) -> vg.Network:
    """Return the streets with their times: the model's, the survey's, the traces', a calibration.

    Then come those of a moment, and any delays.

    `other_tables` are the kinds of table that the command reads besides.
    """
    delays = parse_delays(city.delays)
    trips_kind, tables = _kind_of_trips(city), {"survey": city.survey, "gps": city.gps}
    live_kind = _kind_of_live(city)
    city.reading.refuse_unused(
        *other_tables, *filter(tables.get, tables), *filter(None, [trips_kind, live_kind])
    )
    if city.survey is None and city.prior_weight is not None:
        raise typer.BadParameter("--prior-weight describes a survey: give --survey too.")
    network = _with_times(load_streets(city.streets, city.reading), city, trips_kind)
    reading = city.reading.arguments_for("survey")
    if city.survey is not None:
        with progress(f"Adding {city.survey.name}"):
            weighting = without_none(prior_weight=city.prior_weight)
            network = vg.add_survey_times(network, city.survey, **weighting, **reading)
        print(network.survey_report, file=sys.stderr)
    if city.gps:
        traces, time_filter = read_gps(city.gps, city.reading)
        print(found := vg.match_traces(network, traces), file=sys.stderr)
        period = None if "hours" in time_filter else city.period
        network = vg.add_gps_times(network, found, period=period, **time_filter)
    if city.trips is not None and trips_kind is not None:
        given = without_none(stations=city.trip_stations, units=city.trip_units, timed_from=city.timed_from)
        network = vg.calibrate(network, city.trips, **given, **city.reading.arguments_for(trips_kind))
    if city.turnout is not None:
        from vrsp_geo.network.modelled_times import with_turnout

        if inner(network).times.trip is None:
            raise typer.BadParameter("--turnout needs a response model: give --model response too.")
        network = with_turnout(network, city.turnout)
    return with_delays(at_the_moment(network, city), delays)


def _kind_of_live(city: NetworkOptions) -> str | None:
    """Check ``--at``, and tell which kind of table ``--live`` names."""
    from vrsp_geo.learning.file_kinds import FileKind, kind_of
    from vrsp_geo.times.moments import parse_moment

    is_dated = city.at is not None and parse_moment(city.at).clock is not None
    if city.live is None:
        return None
    if not is_dated:
        raise typer.BadParameter('say when now is, as in --at "2024-03-15 17:30".', param_hint="--live")
    with suppress(NoRowsError):
        if kind_of(city.live, city.reading.arguments_for("survey"), FileKind.SURVEY) == "survey":
            return "survey"
    return "gps"


def at_the_moment(network: vg.Network, city: NetworkOptions) -> vg.Network:
    """Return the network with the times of ``--at``, corrected by ``--live``."""
    if (kind := _kind_of_live(city)) is None or city.at is None or city.live is None:
        return network if city.at is None else network.at(city.at)
    options = replace(city.reading, hours=None, weekdays=None).arguments_for(kind)
    return vg.add_live_times(network, city.live, now=city.at, **options)


def _kind_of_trips(city: NetworkOptions) -> str | None:
    """Tell which kind of table ``--trips`` names."""
    from vrsp_geo.learning.file_kinds import FileKind, kind_of

    given = without_none(stations=city.trip_stations, units=city.trip_units)
    if city.trips is None:
        if given or city.timed_from:
            raise typer.BadParameter("--trip-stations, --trip-units and --timed-from describe --trips.")
        return None
    kind = kind_of(city.trips, city.reading.arguments_for("survey") | given, FileKind.LOG, FileKind.SURVEY)
    return "gps" if kind == "traces" else kind


def read_log(log: o.LogOptions, stations: Path | None, reading: TableOptions) -> vg.Responses:
    """Read the dispatch log that the options describe."""
    if log.log is None:
        raise typer.BadParameter("give the dispatch log.", param_hint="--log")
    return vg.read_responses(log.log, stations, units=log.units, **reading.arguments_for("log"))


def read_gps(files: Sequence[Path], reading: TableOptions) -> tuple[vg.Traces, dict[str, Any]]:
    """Return traces, and the hours and days that were chosen of them."""
    options = reading.arguments_for("gps")
    time_filter = without_none(hours=options.pop("hours", None), weekdays=options.pop("weekdays", None))
    print(traces := vg.read_traces(files, **options), file=sys.stderr)
    return traces, time_filter


def load_streets(streets: o.StreetOptions, reading: TableOptions) -> vg.Network:
    """Read or download the streets."""
    from vrsp_geo.sources.file_detection import file_format

    if (streets.place is not None) == (streets.source is not None or streets.bbox is not None):
        raise typer.BadParameter("give either a FILE of streets, or --place or --bbox to download them.")
    box: Any = streets.bbox and streets.bbox.split(",")  # still text: the loader reads the numbers
    rules = without_none(profile=streets.profile, vehicle=_vehicle(streets.vehicle))
    if streets.source is not None:
        options = streets.lines.arguments()
        if (kind := file_format(existing_file(streets.source))) == "table":
            options |= without_none(crs=reading.crs)
        if kind == "lines":
            options |= without_none(crs=reading.crs, layer=streets.lines.layer)
        elif kind == "table" and (
            misplaced := options.keys() - {"columns", "directions", "encoding", "speed_unit", "crs"}
        ):
            raise typer.BadParameter(f"{misplaced.pop()} is for a line layer, and this is an edge table.")
        with naming_street_options():
            network = vg.network_from_file(streets.source, bbox=box, **rules, **options)
    elif streets.place is not None:
        network = vg.network_from_place(streets.place, **rules)
        print(*network.summary.notes, file=sys.stderr)
    else:
        network = vg.network_from_bbox(box, **rules)
    return network if streets.places is None else vg.add_places(network, streets.places, crs=reading.crs)


def _vehicle(text: str | None) -> vg.Vehicle | str | None:
    if text is None or "," not in text:
        return text
    if text.count(",") != 2:
        problem = "write it as HEIGHT,WIDTH,WEIGHT, such as 3.3,2.5,18."
        raise typer.BadParameter(problem, param_hint="--vehicle")
    sizes: list[Any] = [size.strip() or None for size in text.split(",")]  # Vehicle reads the numbers.
    return vg.Vehicle(*sizes)


def _with_times(network: vg.Network, city: NetworkOptions, trips_kind: str | None) -> vg.Network:
    """Add modelled times where they are asked for, or the network has none."""
    times = inner(network).times
    if city.period is None and city.model is None and (network.has_times or not network.summary.length):
        return network
    if city.gps and city.model is None and not network.has_times:
        if city.turnout is None or trips_kind == "log":
            return vg.add_synthetic_times(network, city.period or "midday")  # as add_gps_times does
        warn(
            "Traces time the driving alone, and --turnout needs whole trips, so the default model's cost to "
            "start and stop is added too. For your own, give a dispatch log as --trips."
        )
    if city.period is None and city.model is None and (times.mean > 0).any():
        warn("The file's travel times lack variances or edges, so modelled times replace them.")
    if city.model is None and times.trip is not None and (times.trip.fit.is_local or times.trip.fit.edited):
        warn(
            f"The default model replaces the file's, which was fitted on {times.trip.fit.source}. Give "
            "--model too."
        )
    return with_model(network, city.model, city.period or times.layers.usual.period or "midday")


def with_model(network: vg.Network, model: str | None, period: str) -> vg.Network:
    """Add the times of the model that ``--model`` names. The network keeps its turnout."""
    if model == "synthetic" or (model is None and network.summary.profile == "car"):
        return vg.add_synthetic_times(network, period)
    if model not in (None, "response") and not names_a_file(model):
        raise typer.BadParameter(f"{model!r} is not response, synthetic or a file.", param_hint="--model")
    kept = trip.turnout if (trip := inner(network).times.trip) else 0
    return vg.add_response_times(network, period, None if model == "response" else model, turnout=kept)


def point_source(network: vg.Network, texts: Sequence[str], kinds: Sequence[str] = ()) -> PointSource:
    """Return a file's path, the network's places of some kinds, or a list of locations."""
    if len(texts) == 1 and is_file(texts[0]):
        return Path(texts[0])
    if texts and not all(one in _PLACE_KINDS for one in texts):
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


def check_outputs(
    paths: Sequence[Path] | None, *suffixes: str, overwrite: bool = False, network: bool = False
) -> list[Path]:
    """Refuse a path that can't be written before any work is done. `network` says what a .gpkg will hold."""
    return [
        layer_output_path(path, suffixes, overwrite=overwrite, is_network=network) for path in paths or ()
    ]


def show(*results: object) -> None:
    """Print results. If a reader such as ``head`` has had enough, go on to write the files."""
    try:
        print(*results, sep="\n", flush=True)
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())


def announce(path: Path) -> None:
    """Say that a file was written, apart from the result on standard output."""
    print(f"Wrote {path}", file=sys.stderr)


def announcing(paths: Sequence[Path]) -> Iterator[Path]:
    """Yield each path to be written, and `announce` it once the loop's body has done so."""
    for path in paths:
        yield path
        announce(path)
