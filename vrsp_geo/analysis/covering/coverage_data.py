"""`CoverageData`: the ranked stations behind a `Coverage`, and the shares that follow from them."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd

from vrsp_geo.analysis.covering.calls.busy_stations import BusyStations
from vrsp_geo.analysis.covering.calls.demand import Demand
from vrsp_geo.analysis.covering.station_ranking import StationRanking
from vrsp_geo.analysis.point_sets import PointSet
from vrsp_geo.basics.arrays import Flags, Floats, Ints
from vrsp_geo.basics.units import format_duration
from vrsp_geo.network.network_data import NetworkData
from vrsp_geo.routing.locations.stops import Locator
from vrsp_geo.times.distribution import Arrivals, Assorted, ResponseDistribution
from vrsp_geo.times.held_up import HeldUp, delay_table

BACKED, COVERED, UNRELIABLE, LATE, UNREACHABLE, OFF_MAP = STATUSES = (
    "covered twice",
    "covered",
    "in time on average only",
    "late",
    "unreachable",
    "off the map",
)

_SHUT_IN, _YARD = 0.02, 2000.0  # A station is shut in below both this share of the streets and these metres.


@dataclass(frozen=True, eq=False)
class CoverageData:
    """What the searches from the stations found, for each of the places of `calls`."""

    deadline: float
    probability: float
    net: NetworkData
    locator: Locator
    stations: PointSet
    busy: BusyStations
    calls: Demand
    ranks: StationRanking

    direction: str = "to"

    def distribution(self, place: Ints, rank: Ints | int = 0) -> Assorted:
        """Return the distribution of trips to some places, each from a rank's station, at its own hour."""
        ranks, table, groups = self.ranks, delay_table(self.net.times), list[tuple[Ints, Arrivals]]()
        for group, usual in ranks.distributions.items():
            rows = np.flatnonzero(ranks.hours.group[place] == group)
            if isinstance(usual, ResponseDistribution) and np.ndim(usual.extra):
                usual = replace(usual, extra=np.take(usual.extra, ranks.station[place, rank][rows]))
            shares = table and ranks.shares.take(ranks.hold_ups[place, rank][rows])
            groups.append((rows, HeldUp.of(usual, table, shares) if table and shares else usual))
        return Assorted(groups)

    @cached_property
    def answering(self) -> Floats:
        """By place and rank: the share of the calls that it answers."""
        return self.ranks.answering(self.busy.shares)

    @cached_property
    def rows(self) -> pd.DataFrame:
        """A row for each place."""
        ranks, demand = self.ranks, self.calls.points
        chance, off_map = (self.answering * ranks.chance).sum(axis=1), np.zeros(len(ranks.fastest), bool)
        if demand is not None:
            off_map[-len(demand) :] = ~demand.found
        covered, best = chance >= self.probability, (ranks.driving[:, 0], ranks.variance[:, 0])
        backed = covered & (ranks.chance[:, 1] >= self.probability)
        in_time, reached = ranks.fastest <= self.deadline, ranks.station[:, 0] >= 0
        if self.busy.shares.any():  # The nearest unit may be too seldom there.
            in_time &= chance >= 0.5
        tests = [backed, covered, in_time, reached, ~off_map]  # in the order of STATUSES
        status = np.select(tests, range(len(tests)), STATUSES.index(OFF_MAP))
        distribution = self.distribution(np.arange(len(chance)))
        return pd.DataFrame(
            {
                "station": pd.Categorical.from_codes(ranks.station[:, 0], self.stations.ids),
                "chance": chance,
                "travel_time": ranks.mean[:, 0],
                "travel_time_var": best[1],
                "fastest": ranks.fastest,
                "backup_station": pd.Categorical.from_codes(ranks.station[:, 1], self.stations.ids),
                "backup_chance": ranks.chance[:, 1],
                "covered": covered,
                "status": pd.Categorical.from_codes(status, STATUSES),
                "typical": distribution.quantile(*best, 0.5),
                "percentile_90": distribution.quantile(*best, 0.9),
                "trip_std": distribution.std(*best),
            }
        )

    @property
    def street_rows(self) -> pd.DataFrame:
        """A row for the middle of each line."""
        return self.rows.iloc[: len(self.net.streets.line_edge)]

    @property
    def piece_rows(self) -> pd.DataFrame:
        return self.rows.take(self.calls.pieces.place)

    @property
    def shut_in(self) -> Flags:
        """Flag the stations that can get to hardly any street."""
        return self.stations.found & (
            self.ranks.reach < min(_SHUT_IN * self.calls.pieces.metres.sum(), _YARD)
        )

    @cached_property
    def demand_rows(self) -> tuple[pd.DataFrame, Floats]:
        """The rows that shares are of, and their weights, which sum to 1."""
        return self.rows.take(self.calls.place), self.calls.weight / self.calls.weight.sum()

    def share(self, *statuses: str) -> float:
        rows, weights = self.demand_rows
        return float(weights[rows["status"].isin(statuses)].sum())

    @property
    def on_time_share(self) -> float:
        rows, weights = self.demand_rows
        return float(weights @ rows["chance"])

    @property
    def standard(self) -> str:
        return f"{format_duration(self.deadline)} with a chance of {100 * self.probability:g}%"

    @property
    def demand_label(self) -> str:
        """What shares are of."""
        if self.calls.points is not None:
            return "Incidents" if self.calls.log else "Demand"
        return "Street length" if self.net.streets.summary.length else "Streets"
