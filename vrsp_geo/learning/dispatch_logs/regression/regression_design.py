"""From routed runs to the terms of a regression, and from the terms' values back to a model."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import replace

import numpy as np
import pandas as pd
from scipy.sparse import csr_array

from vrsp_geo.basics.arrays import Floats, Ints
from vrsp_geo.learning.dispatch_logs.regression.median_regression import (
    CITY,
    CITY_TERMS,
    FIXED,
    MedianRegression,
)
from vrsp_geo.learning.dispatch_logs.routed_runs import RoutedRuns, period_codes
from vrsp_geo.streets.geometry import nearest_within
from vrsp_geo.streets.streets import Streets
from vrsp_geo.times.layers.trip_cost import LEAST_FIXED, STATION_RADIUS
from vrsp_geo.times.models.response_model import ROADS, ResponseModel
from vrsp_geo.times.models.road_paces import CELL_SIDES, cell_keys, edge_paces, grid_cells
from vrsp_geo.times.periods import HOURS

# How far each kind of term is expected to lie from the prior, and how far it may: seconds, or a logarithm.
_ROAD = 0.1, math.log(1.6)
_OTHER_ROADS = 0.15, math.log(1.6)
_PERIOD = 0.08, math.log(1.6)
_PERIOD_COST = 15.0, 180.0
_STATION = 8.0, 180.0
_CELL = {600: (0.2, math.log(2)), 150: (0.35, math.log(2))}
_FEWEST_RUNS = 3  # from one spot, for it to count as a station
_WORTH_KEEPING = 0.005  # the least effect of a square


def find_stations(runs: pd.DataFrame) -> tuple[pd.DataFrame, Ints]:
    """Return the ``origin_lon`` and ``origin_lat`` of the stations by name, and each run's station, or -1."""
    spots = runs[["origin_lon", "origin_lat"]]
    names = spots["origin_lat"].round(4).astype("str") + ", " + spots["origin_lon"].round(4).astype("str")
    if "station" in runs:
        names = runs["station"].convert_dtypes().astype("str").fillna(names)
    groups = spots.groupby(names)
    counts = groups.size().sort_values(ascending=False, kind="stable")
    stations = groups.median().loc[counts.index[counts >= _FEWEST_RUNS]]
    if stations.empty:
        return stations, np.full(len(runs), -1)
    (lon, lat), (x, y) = spots.to_numpy().T, stations.to_numpy().T
    at = nearest_within(lon, lat, x, y, STATION_RADIUS)
    used = np.bincount(at + 1, minlength=len(stations) + 1)[1:] > 0
    return stations[used], np.append(np.cumsum(used) - 1, -1)[at]


class RegressionDesign:
    """The terms for a log, in groups: the city's two, roads, periods, stations, and each size of square."""

    def __init__(
        self, streets: Streets, routed: RoutedRuns, prior: ResponseModel, *, plain: bool = False
    ) -> None:
        """A `plain` design has one cost per trip for all periods."""
        self.prior, self.centre = prior, (round(streets.plane.lon, 4), round(streets.plane.lat, 4))
        runs, pieces, paces = routed.runs, routed.pieces, edge_paces(streets)
        self.stations, station = find_stations(runs)
        period = period_codes(runs)
        factor = np.array([*(prior.periods[name] for name in HOURS), prior.periods["midday"]])[period]
        table = pd.DataFrame({"run": pieces.owner, "road": paces.road[pieces.edge]})
        self.cells = {}
        for side in CELL_SIDES:
            column, row = (axis[pieces.edge] for axis in grid_cells(streets, self.centre, side))
            _, first, table[side] = np.unique(
                cell_keys(side, column, row), return_index=True, return_inverse=True
            )
            self.cells[side] = np.column_stack((column[first], row[first]))
        seconds = pieces.amounts(paces.under(prior) * streets.length) * factor[pieces.owner]
        table = table.assign(seconds=seconds).groupby(list(table), as_index=False).sum()

        groups: dict[str | int, list[tuple[float, float]]] = {
            "city": CITY_TERMS,
            "road": [*[_ROAD] * len(ROADS), _OTHER_ROADS],
            "period": [_PERIOD] * len(HOURS),
            "period cost": [_PERIOD_COST] * len(HOURS),
            "station": [_STATION] * len(self.stations),
            **{side: [_CELL[side]] * len(self.cells[side]) for side in CELL_SIDES},
        }
        ends = np.cumsum([len(group) for group in groups.values()]).tolist()
        self.terms_of = {
            name: slice(end - len(groups[name]), end) for name, end in zip(groups, ends, strict=True)
        }
        prior_std, bound = np.array([term for group in groups.values() for term in group]).T
        adding = {"city": np.full(len(runs), FIXED), "station": station}
        if not plain:
            adding["period cost"] = period
        run = table["run"].to_numpy()
        scaling = {name: table[name].to_numpy() for name in ("road", *CELL_SIDES)}
        self.terms = MedianRegression(
            observed=runs["travel_time"].to_numpy(),
            prior_fixed=prior.fixed,
            added=self._marks(adding, len(bound)),
            run=run,
            seconds=table["seconds"].to_numpy(),
            scaling=self._marks(
                {"city": np.full(len(run), CITY), "period": period[run], **scaling}, len(bound)
            ),
            prior_std=prior_std,
            bound=bound,
            first_local=self.terms_of["station"].start,
        )

    def _marks(self, members: Mapping[str, Ints] | Mapping[str | int, Ints], size: int) -> csr_array:
        """Return a matrix that marks each row's term in each group; -1 marks none."""
        rows = np.concatenate([np.flatnonzero(member >= 0) for member in members.values()])
        columns = np.concatenate(
            [self.terms_of[name].start + member[member >= 0] for name, member in members.items()]
        )
        return csr_array(
            (np.ones(len(rows)), (rows.astype(np.int32), columns.astype(np.int32))),
            shape=(len(members["city"]), size),
        )

    def model(self, values: Floats) -> ResponseModel:
        """Return the prior with the medians that these values give."""
        prior, fixed = self.prior, round(max(self.prior.fixed + values[FIXED], LEAST_FIXED), 2)
        *roads, other = np.exp(values[CITY] + values[self.terms_of["road"]]).tolist()
        periods = np.exp(values[self.terms_of["period"]]).tolist()
        costs = np.maximum(values[self.terms_of["period cost"]], LEAST_FIXED - fixed).round(2)
        extras = np.maximum(values[self.terms_of["station"]], LEAST_FIXED - fixed - costs.min()).round(2)
        return replace(
            prior,
            fixed=fixed,
            paces={
                road: round(prior.paces[road] * factor, 2) for road, factor in zip(ROADS, roads, strict=True)
            },
            other_roads=round(prior.other_roads * other, 4),
            periods={
                name: round(prior.periods[name] * factor, 4)
                for name, factor in zip(HOURS, periods, strict=True)
            },
            period_costs=dict(zip(HOURS, costs.tolist(), strict=True)),
            stations=tuple(
                (name, round(lon, 6), round(lat, 6), extra)
                for (name, lon, lat), extra in zip(self.stations.itertuples(), extras.tolist(), strict=True)
            ),
            centre=self.centre,
            cells=tuple(
                (side, column, row, round(math.exp(value), 3))
                for side in CELL_SIDES
                for (column, row), value in zip(
                    self.cells[side].tolist(), values[self.terms_of[side]], strict=True
                )
                if abs(value) >= _WORTH_KEEPING
            ),
        )
