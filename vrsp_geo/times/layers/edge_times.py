"""The lowest layer: how long each edge usually takes, and on what evidence."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from typing import NamedTuple, Self

import numpy as np
import pandas as pd

from vrsp_geo.basics.arrays import Flags, Floats, Ints, Numbers
from vrsp_geo.basics.display import Printable, Printout
from vrsp_geo.streets.street_columns import ERROR_COLUMNS
from vrsp_geo.times.layers.evidence import TraceRecord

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
class Figures:
    """Seconds and s² for each edge; NaN where it has none. The wait at its end is included in both."""

    mean: Floats
    variance: Floats
    wait: Floats
    wait_var: Floats
    errors: SquaredErrors | None  # which add up along a route; None if all figures are assumed

    @property
    def columns(self) -> tuple[Floats, Floats, Floats, Floats]:
        return self.mean, self.variance, self.wait, self.wait_var

    def multiplied(self, on_mean: Numbers, on_variance: Numbers) -> Self:
        """Return the figures with factors on them. Each stays as sure as it was, relative to its size."""
        if np.ndim(on_mean) == 0 and on_mean == 1:
            return self
        errors = self.errors
        return replace(
            self,
            mean=self.mean * on_mean,
            variance=self.variance * on_variance,
            wait=self.wait * on_mean,
            wait_var=self.wait_var * on_variance,
            errors=errors and SquaredErrors(errors.mean * on_variance, errors.variance * on_variance**2),
        )

    def with_columns(self, columns: Iterable[Floats]) -> Self:
        mean, variance, wait, wait_var = columns
        return replace(self, mean=mean, variance=variance, wait=wait, wait_var=wait_var)


@dataclass(frozen=True, eq=False)
class EdgeTimes(Figures):
    """The usual figures: an average over the week, or one period's. Only models and evidence change them."""

    source: pd.Categorical
    mean_weight: Floats  # the measured runs behind each figure; 0 where it is only modelled or supplied
    variance_weight: Floats
    period: str | None = None
    runs: SimultaneousRuns | None = None
    report: SurveyReport | None = None
    traversals: Ints | None = None  # by edge: the GPS traces that drove it in the chosen hours
    traces: tuple[TraceRecord, ...] = ()

    @classmethod
    def of(cls, mean: Floats, variance: Floats, source: str) -> EdgeTimes:
        """Return times without waits, all from one source."""
        sources = pd.Categorical.from_codes(-(np.isnan(mean) | np.isnan(variance)).astype(np.int8), [source])
        # Zeros take no memory until they are changed.
        wait, wait_var, runs, freedom = np.zeros((4, len(mean)))
        return cls(mean, variance, wait, wait_var, None, sources, runs, freedom)

    @property
    def is_mostly_measured(self) -> bool:
        """Whether the figures have the level of traces or of a wide survey, not that of a model."""
        return bool(self.traces) or bool((self.mean_weight > 0).mean() > 0.5)

    def scaled(self, factor: float) -> EdgeTimes:
        """Return the times with all driving slower by a factor."""
        if factor == 1:
            return self
        runs = self.runs and self.runs._replace(share=factor * self.runs.share)
        return replace(self.multiplied(factor, factor**2), runs=runs)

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

        waits = part(self.wait, self.mean, mean), part(self.wait_var, self.variance, variance)
        return self.with_columns((mean, variance, *waits))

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
