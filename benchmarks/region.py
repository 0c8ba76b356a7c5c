"""A whole region beside OSRM: from its file to a route, saving it, opening it, and the limit. For Linux."""

import os
from collections.abc import Sequence
from pathlib import Path

import vrsp_geo as vg
from benchmarks import osrm_rival
from benchmarks.inputs import SCRATCH, city_router, street_points
from benchmarks.measuring import check, in_new_process, megabytes, table, targets, timed
from benchmarks.osrm_rival import Cost
from benchmarks.region_file import COPIES, in_copy, region_file
from vrsp_geo.basics.internals import inner
from vrsp_geo.basics.limits import MAX_SEGMENTS

Trip = Sequence[tuple[float, float]]
SUFFIXES = (".vrsp", ".gpkg")


def _first_route(file: Path, trip: Trip) -> tuple[vg.Router, float]:
    network = vg.network_from_file(file)
    if not network.has_times:
        network = vg.add_synthetic_times(network)
    router = vg.Router(network)
    return router, router.route(*trip).mean


def _warm_up() -> None:
    _first_route(vg.datasets.example_file("helsinki.osm.pbf"), [(60.165, 24.945), (60.17, 24.944)])


def _measure(file: Path, trip: Trip, saving_to: Path | None = None) -> tuple[float, Cost, Cost | None]:
    """Return the route's mean, the cost of getting to it, and that of then saving the network."""
    _warm_up()
    seconds, (router, mean) = timed(_first_route, file, trip)
    routing = Cost(seconds, megabytes())
    return (
        mean,
        routing,
        saving_to and Cost(timed(vg.save_network, router.network, saving_to)[0], megabytes()),
    )


def _refusal(file: Path) -> Cost:
    def refused() -> bool:
        try:
            vg.network_from_file(file)
        except vg.InputError as error:
            return "limit" in str(error)
        return False

    _warm_up()
    seconds, is_refused = timed(refused)
    check(is_refused, "a region beyond the limit was read")
    return Cost(seconds, megabytes())


def _trip(copies: int) -> Trip:
    """Return a trip from the first copy of the city to the last."""
    start, end = street_points(city_router().network, 2, 0, "highway == 'primary'")
    return start, in_copy([end], copies - 1)[0]


def _row(what: str, cost: Cost, size: float | None = None) -> tuple[str, ...]:
    return what, f"{cost.seconds:.1f}", f"{cost.megabytes:,.0f}", f"{size / 1e6:,.0f}" if size else ""


def _at_the_limit() -> list[tuple[str, ...]]:
    """Route on about the largest region that is read, if the machine has room, and time a refusal."""
    segments = len(inner(city_router().network).streets.line_edge)
    most, rows = int(0.98 * MAX_SEGMENTS / segments), []
    if os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE") > 16e9 and most < 100:
        cost = in_new_process(_measure, region_file(most), _trip(most))[1]
        size = region_file(most).stat().st_size
        rows.append(_row(f"{most} copies, {most * segments:,} segments: to a first route", cost, size))
        beyond = region_file(most + 10)
        rows.append(
            _row(f"{most + 10} copies: refused", in_new_process(_refusal, beyond), beyond.stat().st_size)
        )
    return rows


def main() -> None:
    """Print the costs, and the targets."""
    file, trip, rows, sizes, opening, growth = region_file(), _trip(COPIES), [], {}, {}, []
    for suffix in SUFFIXES:
        saved = SCRATCH / f"region{suffix}"
        mean, routing, saving = in_new_process(_measure, file, trip, saved)
        again, opening[suffix], _ = in_new_process(_measure, saved, trip)
        check(again == mean, f"the route of the {suffix} file")
        sizes[suffix] = saved.stat().st_size
        growth.append((suffix, saving.megabytes / routing.megabytes - 1))
        rows += [
            _row("From `.pbf` to a first route", routing, file.stat().st_size),
            _row(f"Then saving as `{suffix}`", saving, sizes[suffix]),
            _row(f"From `{suffix}` to a first route", opening[suffix]),
        ]
        saved.unlink()
    verdicts = [
        (f"Saving as {suffix}, added peak", "1/3", f"{more:.2f}", more <= 1 / 3) for suffix, more in growth
    ]
    shares = [("Opening .vrsp, share of the time from .pbf", opening[".vrsp"].seconds / routing.seconds, 0.2)]
    if osrm_rival.INSTALLED:
        stem, extracting = osrm_rival.extract(file)
        contracting = osrm_rival.contract(stem)
        their_size = sum(one.stat().st_size for one in stem.parent.iterdir())
        rows += [_row("`osrm-extract`", extracting), _row("`osrm-contract`", contracting, their_size)]
        shares += [
            ("The same, of osrm-extract's time", opening[".vrsp"].seconds / extracting.seconds, 0.2),
            ("First route, share of osrm-extract's time", routing.seconds / extracting.seconds, 0.6),
            ("and of its peak memory", routing.megabytes / extracting.megabytes, 1.25),
            (".vrsp, share of OSRM's files", sizes[".vrsp"] / their_size, 0.5),
        ]
    else:
        print(osrm_rival.ABSENT)
    table((f"{COPIES} copies of the city", "Seconds", "Peak MB", "MB of file"), [*rows, *_at_the_limit()])
    targets(*((what, f"{most:g}", f"{share:.2f}", share <= most) for what, share, most in shares), *verdicts)
