"""`site_stations`: the best few of some candidate sites, and the coverage that they give."""

from __future__ import annotations

import time
from collections.abc import Sized
from dataclasses import replace
from numbers import Integral

import numpy as np
import pandas as pd

from vrsp_geo.analysis.covering.calls.busy_stations import BusyShares, busy_stations
from vrsp_geo.analysis.covering.calls.demand import Demand, read_demand
from vrsp_geo.analysis.covering.coverage import check_standard, compute_coverage, read_stations
from vrsp_geo.analysis.point_sets import (
    IdColumns,
    PointColumns,
    PointSet,
    PointSource,
    SiteTitle,
    columns_for,
    concat_point_sets,
    read_point_set,
)
from vrsp_geo.analysis.siting.busy_choice import BusyChoice
from vrsp_geo.analysis.siting.candidates import candidate_junctions
from vrsp_geo.analysis.siting.crews import with_crews_at
from vrsp_geo.analysis.siting.p_median import PMedian, SiteSelection
from vrsp_geo.analysis.siting.site_gains import siting_problem
from vrsp_geo.analysis.siting.siting_result import Siting, SitingFacts
from vrsp_geo.analysis.spot_names import spot_name
from vrsp_geo.basics.arrays import Flags, Ints
from vrsp_geo.basics.errors import InputError, warn
from vrsp_geo.basics.internals import inner
from vrsp_geo.basics.jobs.progress import progress
from vrsp_geo.basics.jobs.workers import Workers
from vrsp_geo.basics.units import Duration, to_seconds
from vrsp_geo.network.network import as_points
from vrsp_geo.routing.locations.street_labels import street_names
from vrsp_geo.routing.planner import Planner
from vrsp_geo.routing.router import Router, planner_of
from vrsp_geo.tables.values.coordinates import CrsLike

_NO_GAIN = 1e-6


def site_stations(
    router: Router,
    stations: PointSource | None,
    count: int,
    *,
    candidates: PointSource | None = None,
    demand: PointSource | None = None,
    deadline: Duration = 240,
    probability: float = 0.9,
    keep: bool = False,
    time_limit: Duration = 60,
    workers: int | None = None,
    id: IdColumns = None,
    weight: str | bool | None = None,
    crs: CrsLike | None = None,
    layer: str | None = None,
    busy: BusyShares | None = None,
) -> Siting:
    """Add stations, or choose which to keep, so that the most calls are expected to be reached in time.

    What is maximised is `Coverage.on_time_share`. It takes one search for each candidate,
    and an integer program in SciPy's ``milp``.

    A site near a station whose trips are slower than the model's usual is taken to be as slow, so that no
    site wins by leaving that station's crew behind.

    Parameters
    ----------
    router
        The router of the city.
    stations
        Those there are, as for `coverage`; or None.
    count
        How many to add, or to keep.
    candidates
        Where one could stand, in the same forms. By default up to 300 junctions, spaced over the through
        streets.
    demand, deadline, probability, weight, crs, layer
        As for `coverage`. `probability` only affects the coverages that are returned.
    keep
        Choose `count` of the stations themselves. Any `candidates` compete with them, so a station may move.
    time_limit
        For the integer program. If it ends the search, the result tells the ``gap``.
    workers
        Threads; by default one for each core.
    id
        The column of ids; or three names, for the stations, the candidates and the demand.
    busy
        As for `coverage`, and so by default a log's own. A new station is as busy as the average one.

    Examples
    --------
    >>> import vrsp_geo as vg
    >>> router = vg.Router(vg.add_response_times(vg.datasets.helsinki()))
    >>> plan = vg.site_stations(router, "fire_station", 1, deadline="4min")
    >>> plan.after.on_time_share > plan.before.on_time_share
    True
    """
    planner, standard = planner_of(router), check_standard(deadline, probability)
    pool, seconds = Workers(workers, None), to_seconds(time_limit, "time_limit")
    if not isinstance(count, Integral) or isinstance(count, bool) or count < 1:
        raise InputError(f"count must be a whole number from 1, not {count!r}.")
    station_columns, site_columns, demand_columns = columns_for(id, crs, layer, stations, candidates, demand)
    if (none := stations is None or (isinstance(stations, Sized) and not len(stations))) and keep:
        raise InputError("There are no stations to keep: the list or table is empty.")
    existing = None if none else read_stations(planner, stations, station_columns)
    calls = read_demand(planner, demand, demand_columns._replace(weight=weight))
    sites = _candidate_sites(planner, calls, count, existing if keep else None, candidates, site_columns)

    shares = busy_stations(busy, existing, calls.log)
    before = existing and compute_coverage(planner, existing, calls, *standard, shares)
    start = None if keep or before is None else inner(before)
    kept = shares.shares[existing.found] if keep and existing is not None else np.zeros(0)
    out = np.append(kept, np.full(len(sites) - len(kept), shares.usual))
    planner = with_crews_at(planner, sites, existing)
    problem = siting_problem(planner, sites, out, calls, standard[0], start, pool)
    with progress("Choosing"):
        until, greedy = time.monotonic() + seconds, _one_by_one(problem, count, np.arange(len(sites)))
        selections = [problem.solve(greedy[:size], until) for size in range(count, 0, -1)][::-1]
        order = np.array(_one_by_one(problem, count, selections[-1].sites))
    chosen = _named(
        planner, sites.take(order), order >= len(kept), existing, has_own_ids=candidates is not None
    )
    planned, planned_out, share = chosen, out[order], 0.0
    if start is not None:
        planned, share = concat_point_sets(start.stations, chosen), start.on_time_share
        planned_out = np.append(shares.shares, planned_out)
    after = compute_coverage(planner, planned, calls, *standard, shares._replace(shares=planned_out))
    steps = [*(share + problem.gain(order[:size]) for size in range(count)), after.on_time_share]
    table = _table(planner, chosen, steps)
    gains = _by_count(selections, sites, share, after.on_time_share)
    done = SitingFacts(
        "keep" if keep else "add", len(sites), time.monotonic() >= until, _why_no_gain(table, share)
    )
    if done.no_gain:
        warn(done.no_gain)
    return Siting(as_points(table, ["name"]), before, after, gains, float(gains["gap"].iloc[-1]), done)


def _one_by_one(problem: PMedian | BusyChoice, count: int, among: Ints) -> list[int]:
    """Return sites in turn, each adding the most to those before it."""
    sites = list[int]()
    while len(sites) < count:
        sites.append(int(among[problem.marginal_gains(sites)[among].argmax()]))
    return sites


def _named(
    planner: Planner, chosen: PointSet, is_new: Flags, existing: PointSet | None, *, has_own_ids: bool
) -> PointSet:
    """Call the new sites "Site A, at Main and 3rd" and so on."""
    titles = np.full(len(chosen), None)
    for number, at in enumerate(np.flatnonzero(is_new).tolist()):
        letter = chr(ord("A") + number % 26) + (str(number // 26 + 1) if number >= 26 else "")
        where = spot_name(planner.net.streets, chosen.x[at], chosen.y[at], existing)
        own_name = f" ({chosen.ids[at]})" if has_own_ids or not where else ""
        titles[at] = SiteTitle(f"Site {letter}", ", ".join(filter(None, (f"Site {letter}{own_name}", where))))
    return replace(chosen, titles=titles)


def _table(planner: Planner, chosen: PointSet, shares: list[float]) -> pd.DataFrame:
    stops = [chosen.stop(planner.locator, at) for at in range(len(chosen))]
    street = pd.array([street_names(planner.net.streets, stop.departure.edge) for stop in stops], "str")
    table = chosen.table().drop(columns="problem")
    return table.assign(street=street, gain=np.diff(shares), on_time_share=shares[1:], name=chosen.names)


def _why_no_gain(chosen: pd.DataFrame, share_before: float) -> str:
    if not (idle := chosen["gain"] < _NO_GAIN).any():
        return ""
    which = "No site helps" if idle.all() else f"Only the first {(~idle).sum()} of the {len(idle)} sites help"
    if max(share_before, chosen["on_time_share"].max()) > 1 - 1000 * _NO_GAIN:
        return f"{which}: every call is reached in time already."
    return (
        f"{which}: no further candidate could reach the late calls in time. Try other candidates, or a "
        "longer deadline."
    )


def _candidate_sites(
    planner: Planner,
    calls: Demand,
    count: int,
    kept: PointSet | None,
    candidates: PointSource | None,
    columns: PointColumns,
) -> PointSet:
    """Return those that are to be chosen among."""
    if candidates is not None:
        sites = read_stations(planner, candidates, columns, "candidates")
        sites = sites if kept is None else concat_point_sets(kept, sites)
    elif kept is not None:
        sites = kept
    else:
        nodes = planner.net.streets.ids[candidate_junctions(planner.locator, calls, count)].tolist()
        sites = read_point_set(planner.locator, dict(zip(nodes, nodes, strict=True)), "candidates")
    if count > sites.found.sum():
        raise InputError(f"count is {count}, but there are only {sites.found.sum()} {sites.what} on the map.")
    return sites.take(sites.found)


def _by_count(selections: list[SiteSelection], sites: PointSet, start: float, end: float) -> pd.DataFrame:
    shares = [start, *(start + one.gain for one in selections[:-1]), end]
    return pd.DataFrame(
        {
            "on_time_share": shares[1:],
            "gain": np.diff(shares),
            "gap": [(one.bound - one.gain) / max(one.gain, 1e-12) for one in selections],
            "sites": [sites.ids[np.sort(one.sites)].tolist() for one in selections],
        },
        pd.RangeIndex(1, len(selections) + 1, name="count"),
    )
