"""The `Check`: predictions beside what really happened."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise

import numpy as np
import pandas as pd
from scipy.special import ndtr

from vrsp_geo.basics.arrays import Floats
from vrsp_geo.basics.display import Printable, Printout, tally
from vrsp_geo.learning.checks.distance_formulas import fit_formula, iso_formula
from vrsp_geo.learning.dispatch_logs.incidents import IncidentLog
from vrsp_geo.times.distribution import Arrivals
from vrsp_geo.times.layers.evidence import TimedFrom, accuracy_words

PERCENTILES = (50, 75, 90, 95)
_KILOMETRES = (0.5, 1, 2, 4, 8)
_BANDS = ["under 0.5 km", *(f"{low:g}–{high:g} km" for low, high in pairwise(_KILOMETRES)), "over 8 km"]
_STANDARD = 240.0  # seconds
_FEWEST = 30  # runs, for a station to be singled out


def with_predictions(
    runs: pd.DataFrame, distribution: Arrivals, driving: Floats, variance: Floats
) -> pd.DataFrame:
    """Return the runs with what a distribution predicts for each."""
    return runs.assign(
        mean=distribution.overhead + driving,
        **{f"percentile_{at}": distribution.quantile(driving, variance, at / 100) for at in PERCENTILES},
        chance_240=ndtr(distribution.score(driving, variance, _STANDARD)),
    )


def _errors(real: pd.Series, typical: Floats, mean: Floats) -> dict[str, float]:
    """Score any source of predictions alike: its mean against the real one, and its median likewise."""
    error = (real - typical).abs()
    return {
        "runs": len(real),
        "median_error": error.median(),
        "relative_error": (error / real).median(),
        "bias": mean.sum() / real.sum() - 1,
        "median_bias": (typical / real).median() - 1,
    }


def _scores(runs: pd.DataFrame) -> dict[str, float]:
    real = runs["travel_time"]
    scores = _errors(real, runs["percentile_50"], runs["mean"])
    median_bias = scores.pop("median_bias")
    held = {f"held_{at}": (real <= runs[f"percentile_{at}"]).mean() for at in PERCENTILES}
    return scores | held | {"median_bias": median_bias}


@dataclass(frozen=True, eq=False, repr=False)
class Check(Printable):
    """How well some times predict real runs.

    Its tables have ``runs``; ``median_error`` in seconds and ``relative_error``, of the predicted median;
    ``bias``, the share by which the predicted mean exceeds the real one; and ``held_50``, ``held_75``,
    ``held_90`` and ``held_95``, the shares of runs that arrived within those bounds. ``median_bias`` is the
    share by which the predicted median typically exceeds a run's real time.

    Attributes
    ----------
    source, times
        What was observed, and where the judged times came from.
    runs
        Each run's real ``travel_time`` and ``length``, and the predicted ``mean``, ``percentile_50`` to
        ``percentile_95``, and ``chance_240`` of arriving within 240 s.
    dropped
        What was left out, by reason.
    timed_from
        Where the clock starts, for the real and the predicted times alike: see `Network.timed_from`.
    """

    source: str
    times: str
    runs: pd.DataFrame
    dropped: Mapping[str, int]
    notes: tuple[str, ...] = ()
    timed_from: str = TimedFrom.DEPARTURE
    _turnout: float = 0.0  # the seconds of it in times from the alarm, if that is known
    _inner: IncidentLog | None = None  # for a check on a log

    @cached_property
    def overall(self) -> pd.Series:
        """The figures of all runs, and the share within 240 s: ``predicted_240`` and ``real_240``."""
        shares = {
            "predicted_240": self.runs["chance_240"].mean(),
            "real_240": (self.runs["travel_time"] <= _STANDARD).mean(),
        }
        scores = _scores(self.runs)
        median_bias = scores.pop("median_bias")
        return pd.Series(scores | shares | {"median_bias": median_bias})

    @cached_property
    def by_distance(self) -> pd.DataFrame:
        """The figures by the length of the route."""
        bands = pd.cut(self.runs["length"] / 1000, [-1, *_KILOMETRES, np.inf], right=False, labels=_BANDS)
        return self._by(bands.rename("distance"))

    @cached_property
    def by_period(self) -> pd.DataFrame:
        """The figures by the period in which a run began."""
        return self._by(self.runs["period"])

    @cached_property
    def by_station(self) -> pd.DataFrame:
        """The figures by station; empty if the runs have none."""
        return self._by(self.runs.get("station", pd.Series(None, self.runs.index, object, "station")))

    @cached_property
    def rivals(self) -> pd.DataFrame:
        """The same errors for ISO's formula, and for a line and a curve that are fitted to these very runs.

        The fitted ones give a mean by least squares, so their ``bias`` is 0. ISO's formula has no turnout:
        for times from the alarm it gets the network's, and is left out if that is unknown.
        """
        metres, real = self.runs["length"].to_numpy(), self.runs["travel_time"]
        line, curve = (fit_formula(metres, real.to_numpy(), curved=curved) for curved in (False, True))
        start, pace = line.coefficients
        rows = {
            f"Fitted line: {start:.0f} s + {pace:.0f} s/km": _errors(real, line.median, line.mean),
            "Fitted square-root curve": _errors(real, curve.median, curve.mean),
        }
        if (iso := iso_times(self, metres)) is not None:
            rows = {"ISO's formula": _errors(real, iso, iso)} | rows
        return pd.DataFrame.from_dict(rows, "index")

    def _by(self, groups: pd.Series) -> pd.DataFrame:
        rows = {name: _scores(runs) for name, runs in self.runs.groupby(groups, observed=True)}
        return (
            pd.DataFrame.from_dict(rows, "index")
            .reindex(columns=list(_scores(self.runs)))
            .rename_axis(groups.name)
        )

    def _printout(self) -> Printout:
        def cells(name: object, row: pd.Series) -> list[str]:
            error = f"{row['median_error']:.0f} s ({row['relative_error']:.0%})"
            held = [f"{row[key]:.0%}" if key in row else "" for key in (f"held_{at}" for at in PERCENTILES)]
            return [str(name), f"{row['runs']:,.0f}", error, f"{row['median_bias']:+z.0%}", *held]

        rows = [cells("All", whole := self.overall)]
        for table in (self.by_distance, self.by_period, self.rivals):
            rows += [cells(*row) for row in table.iterrows()]
        in_time = (
            f"{whole['predicted_240']:.1%} of runs were expected within 4 min, and {whole['real_240']:.1%} "
            "arrived within that time."
        )
        header = ["", "Runs", "Error", "Bias", *(f"{at}% held" for at in PERCENTILES)]
        return Printout(
            f"Check against {self.source}", header, rows, [accuracy_of(self), in_time, *notes_on(self)]
        )


def accuracy_of(check: Check) -> str:
    return accuracy_words(*check.overall[["median_error", "held_90"]])


def notes_on(check: Check) -> Iterator[str]:
    """Say how to read a check's table, and what it rests on."""
    yield (
        "'Error' is the typical gap between a run's predicted median and its real time, and 'Bias' is "
        "by how much the prediction is typically too long. '90% held' is the share of runs that "
        "arrived within their predicted 90th percentile, which should be 90%."
    )
    yield f"The predicted mean is off by {check.overall['bias']:+z.0%}."
    yield f"Real and predicted times both cover {TimedFrom(check.timed_from).parts}."
    yield f"Travel times: {check.times}."
    yield from check.notes
    if len(held := check.by_station.loc[lambda table: table["runs"] >= _FEWEST, "held_90"]) > 1:
        yield (
            f"Among stations with {_FEWEST} runs or more, '90% held' ranges from {held.min():.0%} "
            f"({held.idxmin()}) to {held.max():.0%} ({held.idxmax()})."
        )
    if check.dropped:
        yield f"Left out: {tally(check.dropped)}."


def iso_times(check: Check, metres: Floats) -> Floats | None:
    """Return ISO's formula for the parts of a trip that a check covers, if it can be made to."""
    unknown_turnout = check.timed_from == TimedFrom.ALARM and not check._turnout
    return None if unknown_turnout else iso_formula(metres) + check._turnout
