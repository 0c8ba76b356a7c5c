"""Which streets are reached in time, and how surely."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from scipy.special import ndtr

from vrsp_geo.analysis.chances import FASTEST, MEAN, SCORE, VARIANCE, chances, probes_at
from vrsp_geo.analysis.outputs import Tabled
from vrsp_geo.analysis.sites import Site, on_usable_streets, read_sites
from vrsp_geo.arrays import Flags, Floats
from vrsp_geo.display import Sheet
from vrsp_geo.errors import InputError, warn
from vrsp_geo.network.network import Network, as_points, with_geometry
from vrsp_geo.progress import step
from vrsp_geo.routing.locating import ARRIVING, LEAVING
from vrsp_geo.routing.planner import Planner
from vrsp_geo.routing.router import Router, need_router
from vrsp_geo.solvers.batch import Ends, pack
from vrsp_geo.solvers.links import End
from vrsp_geo.times.distribution import SURE, SURE_SCORE, lognormal_basis
from vrsp_geo.units import Duration, amount, format_duration, to_seconds

if TYPE_CHECKING:
    import geopandas as gpd

    from vrsp_geo.analysis.change import CoverageChange

BACKED, COVERED, UNRELIABLE, LATE, UNREACHABLE = STATUSES = (
    "covered twice",
    "covered",
    "in time on average only",
    "late",
    "unreachable",
)


@dataclass(frozen=True, eq=False, repr=False)
class Coverage(Tabled):
    """How surely each street, and each demand point, is reached within a deadline.

    Attributes
    ----------
    deadline, probability
        The standard: seconds, and the chance required.
    """

    deadline: float
    probability: float
    _network: Network
    _stations: Sequence[Site]
    _demand: Sequence[Site] | None
    _rows: pd.DataFrame  # the streets, and after them the demand points

    @cached_property
    def streets(self) -> gpd.GeoDataFrame:
        """A row for each street segment, both directions in one, judged at its midpoint.

        ``station`` has the best ``chance``, by a route of ``travel_time`` and ``travel_time_var``;
        ``backup_station`` and ``backup_chance`` are the second best. ``fastest`` is the least mean from
        any station, ``covered`` says whether the standard is met, and ``status`` puts it all in words.
        """
        streets = self._network._streets
        edges = streets.line_edge
        table = pd.concat(
            [
                streets.edges[["name", "highway", "length"]].take(edges).reset_index(drop=True),
                self._street_rows,
            ],
            axis=1,
        )
        return with_geometry(table.set_axis(streets.index[edges]), streets.lines(edges))

    @cached_property
    def demand(self) -> gpd.GeoDataFrame | None:
        """The same for each demand point, if any, with its ``id``, ``weight`` and ``problem``."""
        if self._demand is None:
            return None
        rows = self._rows.iloc[len(self._street_rows) :].reset_index(drop=True)
        table = pd.concat(
            [_site_table(self._demand).assign(weight=[site.weight for site in self._demand]), rows], axis=1
        )
        table["problem"] = table.pop("problem").mask(
            lambda text: text.isna() & (rows["status"] == UNREACHABLE), "No station can reach it."
        )
        return as_points(table)

    @cached_property
    def stations(self) -> gpd.GeoDataFrame:
        """A row for each station: the ``share`` that it covers best, or the ``problem`` that kept it out."""
        rows, weights = self._judged
        shares = np.bincount(
            rows["station"].cat.codes + 1, weights * rows["covered"], len(self._stations) + 1
        )[1:]
        return as_points(_site_table(self._stations).assign(share=shares))

    @property
    def share(self) -> float:
        """The share covered: of the demand's weight if there is demand, otherwise of street length."""
        return self._share(BACKED, COVERED)

    @property
    def backup_share(self) -> float:
        """The share that a second station covers too."""
        return self._share(BACKED)

    @property
    def unreliable_share(self) -> float:
        """The share that is reached in time on average, but not with the required probability."""
        return self._share(UNRELIABLE)

    def compare(self, after: Coverage) -> CoverageChange:
        """Set this coverage beside another of the same streets: after a closure, or with other stations."""
        from vrsp_geo.analysis.change import CoverageChange

        return CoverageChange(self, after)

    @property
    def _street_rows(self) -> pd.DataFrame:
        return self._rows.iloc[: len(self._network._streets.line_edge)]

    @cached_property
    def _judged(self) -> tuple[pd.DataFrame, Floats]:
        """The rows that shares are of, and their weights, which sum to 1."""
        streets = self._network._streets
        if self._demand is None:
            rows, weights = self._street_rows, streets.length[streets.line_edge]
            weights = weights if weights.sum() > 0 else np.ones(len(weights))
        else:
            rows, weights = (
                self._rows.iloc[len(streets.line_edge) :],
                np.nan_to_num([site.weight for site in self._demand]),
            )
        return rows, weights / weights.sum()

    def _share(self, *statuses: str) -> float:
        rows, weights = self._judged
        return float(weights[rows["status"].isin(statuses)].sum())

    @property
    def _standard(self) -> str:
        return f"{format_duration(self.deadline)} with a chance of {100 * self.probability:g}%"

    def _layers(self) -> dict[str, Any]:
        layers = {"demand": self.demand, "streets": self.streets.reset_index(), "stations": self.stations}
        return {
            name: layer.assign(time_source=self._network._time_words)
            for name, layer in layers.items()
            if layer is not None
        }

    def _sheet(self) -> Sheet:
        rows = [
            ("Covered", self.share),
            ("of which by two stations", self.backup_share),
            ("In time on average, but not reliably", self.unreliable_share),
            ("Late on average", self._share(LATE)),
            ("Unreachable", self._share(UNREACHABLE)),
        ]
        notes = [
            f"Travel times: {self._network._time_words}.",
            f"Chances rest on {lognormal_basis(self._network.calibration)}.",
        ]
        notes += [f"{site.id} was left out. {site.problem}" for site in self._stations if site.problem]
        if self._demand and all(site.weight == 1 for site in self._demand):
            notes.append("Each demand point counts the same. To weight them, give a column named weight.")
        if lost := sum(site.problem is not None for site in self._demand or ()):
            notes.append(f"{lost:,} demand points could not be located, and count as unreachable.")
        count = sum(site.stop is not None for site in self._stations)
        title = f"Coverage from {count} station{'s' * (count != 1)}: within {self._standard}"
        header = (
            "",
            "Demand" if self._demand else "Street length" if self._network.summary.length else "Streets",
        )
        return Sheet(title, header, [(name, f"{share:.1%}") for name, share in rows], notes)


def _site_table(sites: Sequence[Site]) -> pd.DataFrame:
    return pd.DataFrame(
        [(site.id, *site.point, site.problem) for site in sites], columns=["id", "x", "y", "problem"]
    ).astype({"problem": "str"})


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
    return Coverage(
        seconds,
        probability,
        planner.network,
        bases,
        points,
        _rows(planner, bases, points or [], seconds, probability),
    )


def _beats(new: Floats, old: Floats) -> Flags:
    """Flag the rows of `chances` that rank higher than the old ones, as `dispatch` ranks units."""
    ours, theirs = (np.minimum(rows[:, SCORE], SURE_SCORE) for rows in (new, old))
    return np.asarray(
        (~np.isnan(ours) & ~(ours <= theirs)) | ((ours == theirs) & (new[:, MEAN] < old[:, MEAN]))
    )


def _rows(
    planner: Planner, bases: Sequence[Site], points: Sequence[Site], deadline: float, probability: float
) -> pd.DataFrame:
    first, edges = planner.network._streets.on_line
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
