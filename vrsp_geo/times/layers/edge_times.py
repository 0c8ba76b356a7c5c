"""The part of a network that says how long its edges take, and on what evidence."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from vrsp_geo.basics.arrays import Flags, Floats, Ints
from vrsp_geo.basics.display import Printable, Printout
from vrsp_geo.basics.units import format_duration
from vrsp_geo.streets.street_columns import ERROR_COLUMNS
from vrsp_geo.times.layers.calibration_result import Calibration
from vrsp_geo.times.layers.evidence import DelayRecord, TimedFrom, TraceRecord
from vrsp_geo.times.layers.live_correction import LiveRecord
from vrsp_geo.times.layers.trip_cost import TripCost
from vrsp_geo.times.layers.week import Week
from vrsp_geo.times.moments import Moment

SYNTHETIC, RESPONSE, SURVEY, GPS, GIVEN = "synthetic", "response model", "survey", "gps", "given"


class SquaredErrors(NamedTuple):
    """Of each edge's mean, in s², and of its variance, in s⁴. A block's are shared among its edges.

    They are NaN where a figure is only assumed.
    """

    mean: Floats
    variance: Floats

    @classmethod
    def in_table(cls, edges: pd.DataFrame) -> SquaredErrors | None:
        """Return the errors in a table of edges, if it has any."""
        if not any(name in edges and edges[name].notna().any() for name in ERROR_COLUMNS):
            return None
        errors = edges.reindex(columns=ERROR_COLUMNS).to_numpy(float).T
        return cls(*np.where(np.isinf(errors), np.nan, errors**2))


class SimultaneousRuns(NamedTuple):
    """Times that were measured on many stretches at once, and the edges that they stand for."""

    seconds: Floats  # a row for each stretch and a column for each run; NaN in gaps
    day: Ints  # by run: the runs of one day are not independent
    stretch: Ints  # by edge; -1 where there is none
    share: Floats  # by edge: its part of its stretch's time


class StatedDelays(NamedTuple):
    """The parts of some edges' figures that users have stated. They are the same at every hour."""

    edge: Ints
    figures: Floats  # rows for the mean, the variance, the wait and its variance

    @classmethod
    def of(cls, by_edge: Floats) -> StatedDelays | None:
        edge = np.flatnonzero(by_edge.any(axis=0))
        return cls(edge, by_edge[:, edge]) if len(edge) else None

    def by_edge(self, count: int) -> Floats:
        figures = np.zeros((len(self.figures), count))
        figures[:, self.edge] = self.figures
        return figures


class LiveCorrection(NamedTuple):
    """The factors that live evidence has put on each edge's usual mean and variance."""

    record: LiveRecord
    factors: Floats


@dataclass(frozen=True, repr=False, eq=False)
class SurveyReport(Printable):
    """How a survey met a network.

    Attributes
    ----------
    stretches
        A row for each stretch of the survey: ``stretch``, ``count``, ``survey_mean``, ``survey_std``,
        ``model_mean``, ``model_std``, ``edges``, the ``problem`` if it did not match, and as how many runs
        the prior counted in its variance (``spread_weight``).
    share_surveyed
        The share of the network's length (or edges) that now rests on a survey.
    """

    source: str
    stretches: pd.DataFrame
    share_surveyed: float
    prior_weight: float
    notes: tuple[str, ...] = field(default=())

    @property
    def matched(self) -> int:
        """The number of stretches that were found on the network."""
        return int(self.stretches["problem"].isna().sum())

    @property
    def unmatched(self) -> pd.DataFrame:
        """The stretches that were not, each with its ``problem``."""
        return self.stretches[self.stretches["problem"].notna()]

    def _printout(self) -> Printout:
        rows = [("Stretches matched", f"{self.matched:,} of {len(self.stretches):,}")]
        for problem, group in self.unmatched.groupby("problem"):
            rows.append((f"Not matched: {problem}", f"{len(group):,}, such as {group['stretch'].iloc[0]}"))
        rows.append(("Share of the network surveyed", f"{self.share_surveyed:.1%}"))
        for label, kind in (("mean", "mean"), ("standard deviation", "std")):
            ratio = (
                (self.stretches[f"survey_{kind}"] / self.stretches[f"model_{kind}"])
                .replace(np.inf, np.nan)
                .dropna()
            )
            if len(ratio):
                low, median, high = ratio.quantile([0.1, 0.5, 0.9])
                rows.append(
                    (f"Survey ÷ earlier {label}", f"median {median:.2f}; 80% within {low:.2f} to {high:.2f}")
                )
        rows.append(("Weight of the prior", f"{self.prior_weight:g} runs"))
        return Printout(f"Survey {self.source}", (), rows, self.notes)


@dataclass(frozen=True, eq=False)
class EdgeTimes:
    """Seconds and s² for each edge; NaN where it has none. The wait is included in both."""

    mean: Floats
    variance: Floats
    wait: Floats
    wait_var: Floats
    source: pd.Categorical
    mean_weight: Floats  # the measured runs behind each figure; 0 where it is only modelled or supplied
    variance_weight: Floats
    period: str | None = None
    calibration: Calibration | None = None
    runs: SimultaneousRuns | None = None
    report: SurveyReport | None = None
    trip: TripCost | None = None
    traversals: Ints | None = None  # by edge: the GPS traces that drove it in the chosen hours
    traces: tuple[TraceRecord, ...] = ()
    delays: tuple[DelayRecord, ...] = ()
    # The squared standard errors of the figures, which add up along a route. None if all are assumed.
    errors: SquaredErrors | None = None
    scale: float = 1.0  # the factor on the measured figures by which whole trips agree with a dispatch log
    stated: StatedDelays | None = None
    week: Week | None = None
    moment: Moment | None = None  # for which the figures are; without one, they are an average or a period's
    live: LiveCorrection | None = None

    @classmethod
    def of(cls, mean: Floats, variance: Floats, source: str) -> EdgeTimes:
        """Return times without waits, all from one source."""
        codes = -(np.isnan(mean) | np.isnan(variance)).astype(np.int8)
        # Zeros take no memory until they are changed.
        wait, wait_var, runs, freedom = np.zeros((4, len(mean)))
        return cls(mean, variance, wait, wait_var, pd.Categorical.from_codes(codes, [source]), runs, freedom)

    @property
    def timed_from(self) -> TimedFrom:
        return TimedFrom.STREET if self.trip is None else self.trip.timed_from

    def scaled(self, factor: float) -> EdgeTimes:
        """Return the times with all driving slower by a factor. Percentiles of the driving follow it."""
        if factor == 1:
            return self
        runs, fit, errors, stated, week = self.runs, self.calibration, self.errors, self.stated, self.week
        if week is not None and week.calibration is not None:
            week = replace(week, calibration=week.calibration / np.array([1.0, factor]))
        return replace(
            self.with_figures(factor * self.mean, factor**2 * self.variance),
            runs=runs and runs._replace(share=factor * runs.share),
            calibration=fit and replace(fit, b=fit.b / factor),
            errors=errors and SquaredErrors(factor**2 * errors.mean, factor**4 * errors.variance),
            stated=stated
            and stated._replace(figures=stated.figures * factor ** np.array([[1], [2], [1], [2]])),
            week=week,
        )

    def as_measured(self) -> EdgeTimes:
        """Return the times without the `scale`, as new measurements of streets must meet them."""
        return replace(self.scaled(1 / self.scale), scale=1.0)

    def constant_on(self, edges: Flags) -> EdgeTimes:
        """Return the times with these edges' figures the same at every hour, and whatever is live."""
        live = self.live and self.live._replace(factors=np.where(edges, 1.0, self.live.factors))
        return replace(self, week=self.week and self.week.without(edges), live=live)

    def without_runs_on(self, edges: Flags) -> EdgeTimes:
        """Return the times with simultaneous runs no longer standing for these edges."""
        if self.runs is None:
            return self
        stretch = np.where(edges, -1, self.runs.stretch)
        return replace(self, runs=self.runs._replace(stretch=stretch) if (stretch >= 0).any() else None)

    def with_figures(self, mean: Floats, variance: Floats) -> EdgeTimes:
        """Return other means and variances, of which the waits keep their shares."""

        def part(wait: Floats, old: Floats, new: Floats) -> Floats:
            with np.errstate(all="ignore"):
                return np.where((wait > 0) & (new != old), wait / old * new, wait)

        return replace(
            self,
            mean=mean,
            variance=variance,
            wait=part(self.wait, self.mean, mean),
            wait_var=part(self.wait_var, self.variance, variance),
        )

    def relabelled(self, edges: Ints, source: str) -> EdgeTimes:
        """Return the times with these edges said to come from `source`."""
        known = source in self.source.categories
        sources = self.source.copy() if known else self.source.add_categories(source)
        sources[edges] = source
        return replace(self, source=sources)

    def shares(self, edges: Ints | slice, weights: Floats) -> Mapping[str, float]:
        """Return each source's share of the weights of these edges, largest first."""
        if not weights.sum() > 0:
            weights = np.ones(len(weights))
        sums = np.bincount(self.source.codes[edges] + 1, weights, len(self.source.categories) + 1)
        names = ["missing", *self.source.categories]
        return {names[at]: sums[at] / sums.sum() for at in np.argsort(-sums) if sums[at] > 0}

    def describe(self, shares: Mapping[str, float]) -> str:
        """Say in words where times with these shares came from."""
        is_hourly = self.moment is not None and self.week is not None
        period, trip = f"{self.period} " if self.period and not is_hourly else "", self.trip
        fitted = trip.fit.words if trip else "without its cost per trip"
        traces = "; ".join(f"{one.trips:,} trips of {one.source}, {one.window}" for one in self.traces)
        words = {
            SYNTHETIC: f"synthetic ({period}model, not measured)",
            RESPONSE: f"{period}response model ({fitted})",
            SURVEY: "surveyed",
            GPS: f"from GPS traces ({traces})" if traces else "from GPS traces",
            GIVEN: "as supplied",
        }
        if not shares:
            return ""
        clauses = [
            f"{_percent(share)} {words.get(source, source)}" if len(shares) > 1 else words.get(source, source)
            for source, share in shares.items()
        ]
        if traces and shares.keys() - {GPS, SURVEY}:
            clauses.append("where streets without traces are rescaled to match those with")
        if round(self.scale, 2) != 1:
            clauses.append(f"all multiplied by {self.scale:.2f} so that whole trips agree with the log")
        if trip and RESPONSE not in shares:
            clauses.append(f"plus a cost to start and stop ({fitted})")
        if trip and trip.fixed_includes_turnout:
            amount = f" (taken as {format_duration(trip.turnout)})" if trip.turnout else ""
            clauses.append(f"turnout included{amount}")
        elif trip and trip.turnout:
            clauses.append(f"with {format_duration(trip.turnout)} of turnout")
        if self.moment is not None and (is_hourly or self.live is not None):
            is_known = self.week is None or self.week.knows(self.moment.hour)
            clauses.append(
                f"for {self.moment.words}" + ("" if is_known else " (a time with few measurements)")
            )
        if self.moment is not None and self.live is not None:
            clauses.append(self.live.record.words(self.moment))
        if self.delays:
            stated = (delay.words for delay in self.delays)
            clauses.append(f"and a stated what-if, not measured ({'; '.join(stated)})")
        return ", ".join(clauses)


def _percent(share: float) -> str:
    return "<1%" if share < 0.005 else ">99%" if share > 0.995 else f"{share:.0%}"
