"""Calibrating the driving: how much the summed variances of streets understate a route's."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.optimize import minimize

from vrsp_geo.basics.arrays import Floats, Ints
from vrsp_geo.basics.errors import InputError
from vrsp_geo.learning.surveys.survey import Survey
from vrsp_geo.learning.surveys.survey_times import locate_survey
from vrsp_geo.network.network_data import NetworkData
from vrsp_geo.times.distribution import Lognormal
from vrsp_geo.times.layers.calibration_result import Calibration
from vrsp_geo.times.layers.edge_times import Figures, SurveyReport

FEWEST_TRIPS = 20
_SHORTEST_CUT = 4  # rows


class SurveyTrips(NamedTuple):
    """The usable rows of a survey's trips, in driving order."""

    rows: Floats  # the observed seconds, the network's mean and its variance
    piece: Ints  # A row that can't be used breaks its trip in two.
    first_edge: Ints  # by row
    trips: int
    is_the_survey: bool  # whether these are the runs that the network's times came from

    def whole(self) -> Floats:
        """Return the same three figures for each trip."""
        return np.add.reduceat(self.rows, self.first_rows, axis=1)

    @property
    def first_rows(self) -> Ints:
        return np.flatnonzero(np.diff(self.piece, prepend=-1))

    def calibration(self, share: float) -> Calibration:
        """Fit the spread to the trips, whole and cut into stretches."""
        seconds, mean, variance, size = _stretches(self.rows, self.piece)
        return fit_calibration(seconds, mean, variance, size, share, self.trips)


def survey_trips(net: NetworkData, times: Figures, survey: Survey, *, fastest: bool = False) -> SurveyTrips:
    """Find the trips of a long survey on the streets, beside what these times predict for them."""
    if survey._trips is None:
        raise InputError(
            f"calibrate needs trips in the long layout (trip, u, v, travel_time), but {survey.source} is "
            f"{survey.layout}."
        )
    matches = locate_survey(net, survey, fastest=fastest)[0]
    stretch, trip = survey._trips["stretch"].to_numpy(), survey._trips["trip"].to_numpy()
    expected = matches.driving(times)
    rows = np.stack((survey._trips["seconds"], *(total[stretch] for total in expected)))
    same = net.usual.report is not None and _is_the_survey(survey, net.usual.report)
    if net.usual.report is not None and same:
        weight = net.usual.report.prior_weight
        spread_weight = np.asarray(net.usual.report.stretches.iloc[stretch].get("spread_weight", weight))
        rows[1:] = _without_own_run(rows, survey._stretches.iloc[stretch], weight, spread_weight)
    usable = np.isfinite(rows).all(axis=0) & (rows[1] > 0)
    count = len(np.unique(trip[usable]))
    if count < FEWEST_TRIPS or not rows[2, usable].any():
        raise InputError(
            f"calibrate needs at least {FEWEST_TRIPS} trips on streets that have times and variances, and "
            f"found {count}."
        )
    piece = np.cumsum(np.append(True, trip[1:] != trip[:-1]) | ~usable)[usable]
    first_edge = matches.edge[np.searchsorted(matches.owner, stretch[usable])]
    return SurveyTrips(rows[:, usable], piece, first_edge, count, same)


def fit_calibration(
    seconds: Floats, mean: Floats, variance: Floats, size: Floats, share: float, trips: int
) -> Calibration:
    """Return the calibration by which this share of some stretches, weighted by `size`, arrive in time."""
    typical = float(np.average(mean, weights=size))

    def factors(logs: Floats) -> tuple[float, float]:
        return float(np.exp(logs[0])), float(np.exp(logs[1]) / typical)

    def excess(a: float, b: float) -> Floats:
        return np.asarray(seconds - Lognormal(a, b).quantile(mean, variance, share))

    def loss(logs: Floats) -> float:
        """The pinball loss, least where the percentile holds. Each length of stretch weighs the same."""
        over = excess(*factors(logs)) / np.sqrt(variance)
        return float(np.average(np.maximum(share * over, (share - 1) * over), weights=size))

    simplex = [[0, -1], [1, -1], [0, 1]]
    a, b = factors(
        minimize(
            loss,
            [0, -1],
            method="Nelder-Mead",
            bounds=[(-12, 8)] * 2,
            options={"initial_simplex": simplex, "fatol": 1e-8},
        ).x
    )
    before, after = (float(np.average(excess(*pair) <= 0, weights=size)) for pair in ((1, 0), (a, b)))
    return Calibration(a, b, trips, len(mean), 100 * share, before, after)


def _is_the_survey(trips: Survey, report: SurveyReport) -> bool:
    ours, theirs = trips._stretches[["count", "mean"]], report.stretches[["count", "survey_mean"]]
    return ours.shape == theirs.shape and bool(np.allclose(ours, theirs, equal_nan=True))


def _without_own_run(
    rows: Floats, sample: pd.DataFrame, prior_weight: float, spread_weight: Floats
) -> tuple[Floats, Floats]:
    """Return each row's mean and variance as they would be had its own run not been in the survey.

    A jam raises its own street's mean and variance, and so looks milder than it will to later trips.
    """
    (seconds, mean, variance), count = rows, sample["count"].to_numpy(float)
    others, freedom = count + prior_weight - 1, count + spread_weight - 1
    with np.errstate(all="ignore"):
        own_squares = count / (count - 1) * (seconds - sample["mean"].to_numpy()) ** 2
        return (
            np.where(others > 0, mean + (mean - seconds) / others, mean),
            np.where(
                (count > 1) & (freedom > 1),
                np.maximum(freedom * variance - own_squares, 0) / (freedom - 1),
                variance,
            ),
        )


def _stretches(rows: Floats, piece: Ints) -> Floats:
    """Return the observed time, mean, variance and number of rows of each piece, and of its cuts."""
    rows = np.vstack((rows, np.ones(len(piece))))
    position = np.arange(len(piece)) - np.searchsorted(piece, piece)
    sums = [np.add.reduceat(rows, np.flatnonzero(position == 0), axis=1)]
    size = _SHORTEST_CUT
    while size <= position.max():
        cuts = np.add.reduceat(rows, np.flatnonzero(position % size == 0), axis=1)
        sums.append(cuts[:, cuts[3] == size])
        size *= 2
    every = np.hstack(sums)
    return every[:, every[2] > 0]
