"""`coverage`: one search from each station, and the two best stations for each place."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy.special import ndtr

from vrsp_geo.analysis.covering.chances import FASTEST, MEAN, SCORE, VARIANCE, chances
from vrsp_geo.analysis.covering.reach import STATUSES, Reach
from vrsp_geo.analysis.covering.results import Coverage
from vrsp_geo.analysis.sites import Site, on_usable_streets, read_sites
from vrsp_geo.basics.arrays import Flags, Floats, Ints
from vrsp_geo.basics.errors import InputError, warn
from vrsp_geo.basics.progress import step
from vrsp_geo.basics.units import Duration, amount, to_seconds
from vrsp_geo.routing.locating import ARRIVING, LEAVING
from vrsp_geo.routing.planner import Planner
from vrsp_geo.routing.router import Router, need_router
from vrsp_geo.solvers.search.batch import Ends, pack
from vrsp_geo.solvers.search.links import End
from vrsp_geo.solvers.search.probes import Probes, probes_at
from vrsp_geo.times.distribution import SURE, SURE_SCORE


def coverage(
    router: Router, stations: Any, deadline: Duration = 240, probability: float = 0.9, *, demand: Any = None
) -> Coverage:
    """Find for every street the station most likely to arrive in time. It takes one search per station.

    A chance is that of the route which ``router.route(station, point, deadline=deadline)`` gives, by the
    lognormal; a survey's simultaneous runs are not used.

    Parameters
    ----------
    router
        The router of the city.
    stations
        A list or dict of locations, a GeoDataFrame, rows of ``network.places``, or a file with coordinates.
    deadline, probability
        The standard. The default is NFPA 1710's: 240 s of travel, nine times in ten.
    demand
        Points in the same forms, with an optional ``weight`` column. Shares are then of their weight.
    """
    planner, seconds = need_router(router), to_seconds(deadline, "deadline")
    if not 0 < (probability := amount(probability, "probability")) <= SURE:
        raise InputError(f"probability must lie between 0 and {SURE}, such as 0.9, not {probability:g}.")
    if not 0 < seconds < math.inf:
        raise InputError("deadline must be positive and finite.")
    bases = read_sites(planner.locator, stations, "stations")
    failed = [site for site in bases if site.stop is None]
    if len(failed) == len(bases):
        raise InputError(f"No station could be located. {failed[0].id}: {failed[0].problem}")
    if failed:
        warn(f"{len(failed)} of {len(bases)} stations were left out. {failed[0].id}: {failed[0].problem}")
    points = None if demand is None else read_sites(planner.locator, demand, "demand points")
    if points is not None:
        if blank := [site.id for site in points if math.isnan(site.weight)]:
            warn(f"{len(blank):,} demand points have no weight, such as {blank[0]}, and count for nothing.")
        if not any(site.weight > 0 for site in points):
            raise InputError("The weights of the demand points are all zero.")
    ranking = _rank_stations(planner, bases, *_probes(planner, points or []), seconds)
    rows = _rows(ranking, bases, seconds, probability)
    return Coverage(seconds, probability, Reach(seconds, probability, planner.parts, bases, points, rows))


class _Ranking(NamedTuple):
    """By probe: the two best rows of `chances`, their stations' numbers, and the least mean of any."""

    best: Floats
    second: Floats
    station: Ints
    backup: Ints
    fastest: Floats


def _probes(planner: Planner, points: Sequence[Site]) -> tuple[Probes, Ints]:
    """Return the middles of the streets and then the points, and the node at which each lies, or -1."""
    first, edges = planner.parts.streets.on_line
    stops = on_usable_streets(planner.locator, points, ARRIVING)
    extra = pack([stop.arrival if stop else End(edges[:0], np.empty(0)) for stop in stops])
    ends = Ends(
        np.append(first, first[-1] + extra.first[1:]),
        np.append(edges, extra.edge),
        np.append(np.full(len(edges), 0.5), extra.fraction),
    )
    probes = probes_at(planner.solver, ends)
    nodes = np.array(
        [-1] * (len(first) - 1) + [-1 if stop is None or stop.node is None else stop.node for stop in stops]
    )
    return probes, nodes


def _beats(new: Floats, old: Floats) -> Flags:
    """Flag the rows of `chances` that rank higher than the old ones, as `dispatch` ranks units."""
    ours, theirs = (np.minimum(rows[:, SCORE], SURE_SCORE) for rows in (new, old))
    return np.asarray(
        (~np.isnan(ours) & ~(ours <= theirs)) | ((ours == theirs) & (new[:, MEAN] < old[:, MEAN]))
    )


def _rank_stations(
    planner: Planner, bases: Sequence[Site], probes: Probes, nodes: Ints, deadline: float
) -> _Ranking:
    best, second = np.full((2, len(nodes), 4), np.nan)
    fastest, (station, backup) = np.full(len(nodes), np.nan), np.full((2, len(nodes)), -1)
    with step("Searching from each station", len(bases)) as advance:
        for number, stop in enumerate(on_usable_streets(planner.locator, bases, LEAVING)):
            if stop is not None:
                found = chances(planner, stop, probes, deadline)
                if stop.node is not None:
                    found[nodes == stop.node] = np.inf, 0, 0, 0
                fastest = np.fmin(fastest, found[:, FASTEST])
                rivals = np.flatnonzero(_beats(found, second))
                wins = rivals[_beats(found[rivals], best[rivals])]
                second[rivals], backup[rivals] = found[rivals], number
                second[wins], backup[wins] = best[wins], station[wins]
                best[wins], station[wins] = found[wins], number
            advance(1)
    return _Ranking(best, second, station, backup, fastest)


def _rows(ranking: _Ranking, bases: Sequence[Site], deadline: float, probability: float) -> pd.DataFrame:
    best, second, station, backup, fastest = ranking
    chance, backup_chance = ndtr(np.nan_to_num([best[:, SCORE], second[:, SCORE]], nan=-np.inf))
    status = np.select(
        [backup_chance >= probability, chance >= probability, fastest <= deadline, station >= 0], range(4), 4
    )
    ids = pd.Index([site.id for site in bases], tupleize_cols=False)
    return pd.DataFrame(
        {
            "station": pd.Categorical.from_codes(station, ids),
            "chance": chance,
            "travel_time": best[:, MEAN],
            "travel_time_var": best[:, VARIANCE],
            "fastest": fastest,
            "backup_station": pd.Categorical.from_codes(backup, ids),
            "backup_chance": backup_chance,
            "covered": chance >= probability,
            "status": pd.Categorical.from_codes(status, STATUSES),
        }
    )
