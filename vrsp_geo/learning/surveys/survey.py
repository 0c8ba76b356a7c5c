"""The `Survey`: measurements by stretch, before they meet a network."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd

from vrsp_geo.basics.arrays import Floats, Ints
from vrsp_geo.basics.display import Printable, Printout
from vrsp_geo.basics.units import format_duration

_RUNS_AT_ONCE = 1000


class TimedRows(NamedTuple):
    """Some measurements, each with its moment. They are in seconds, or for speeds in seconds per metre."""

    stretch: Ints
    value: Floats
    runs: Floats  # behind each; NaN for a typical figure
    clock: Floats  # seconds since 1970 on the local clock
    trip: Ints | None = None
    instant: Floats | None = None  # in UTC; NaN where a timestamp has no zone or offset


@dataclass(frozen=True, eq=False, repr=False)
class Survey(Printable):
    """What `read_survey` understood of a table.

    Attributes
    ----------
    source, layout
        The file's name, and ``"wide"``, ``"long"``, ``"summary"`` or ``"speeds"``.
    unit
        The unit that its numbers were read in.
    notes
        What was assumed or left out.
    """

    source: str
    layout: str
    unit: str
    notes: tuple[str, ...]
    _stretches: pd.DataFrame
    _runs: tuple[Floats, Ints] | None = None  # seconds by stretch and run, and each run's block
    _trips: pd.DataFrame | None = None  # stretch, seconds and trip of each row, in driving order
    _zero_closes: bool = False  # whether a speed of 0 closes its street
    _rows: TimedRows | None = None  # where each row has a time of day
    _run_clock: Floats | None = None  # the same for the simultaneous runs
    _run_instants: Floats | None = None
    _is_for_some_hours: bool = False
    _zone: str | None = None

    @property
    def stretches(self) -> pd.DataFrame:
        """A row for each stretch: where it is, and its ``count``, ``mean`` and sample ``variance``.

        They are in seconds; for speeds, in seconds per metre. A count that the table doesn't give is NaN.
        """
        return self._stretches.copy()

    @property
    def trips(self) -> pd.DataFrame | None:
        """For the long layout, its rows as they were read, in driving order; otherwise None.

        Trips are numbered from 0, and ``travel_time`` is in seconds. Any part of it is a survey again.
        """
        if self._trips is None:
            return None
        where = self._stretches.drop(
            columns=["stretch", "link", "count", "mean", "variance"], errors="ignore"
        )
        rows = where.take(self._trips["stretch"]).reset_index(drop=True)
        rows = rows.rename(columns={"x1": "start_lon", "y1": "start_lat", "x2": "end_lon", "y2": "end_lat"})
        return rows.assign(trip=self._trips["trip"], travel_time=self._trips["seconds"])

    @property
    def _quickest(self) -> Floats:
        """Each stretch's shortest single run; NaN where the survey has none."""
        if self._trips is not None:
            return np.asarray(self._trips.groupby("stretch")["seconds"].min())
        if self._runs is not None:
            return np.asarray(np.fmin.reduce(self._runs[0], axis=1))
        return np.full(len(self._stretches), np.nan)

    def _printout(self) -> Printout:
        table = self._stretches
        counts, means = table["count"].dropna(), table["mean"].replace(np.inf, np.nan).dropna()
        rows = [
            ("Layout", self.layout),
            ("Unit", self.unit),
            ("Stretches", f"{len(table):,}, such as {table['stretch'].iloc[0]}"),
        ]
        if len(counts):
            each = f"{counts.min():,.0f} to {counts.max():,.0f} a stretch, median {counts.median():,.0f}"
            rows.append(("Measurements", f"{counts.sum():,.0f} ({each})"))
        if len(means) and self.layout == "speeds":
            low, median, high = 3.6 / means.agg(["max", "median", "min"])
            rows.append(("Speeds", f"{low:.0f} to {high:.0f} km/h, median {median:.0f}"))
        elif len(means):
            low, median, high = map(format_duration, means.quantile([0, 0.5, 1]))
            rows.append(("Mean times", f"{low} to {high}, median {median}"))
        rows.append(("Stretches with a variance", f"{table['variance'].notna().sum():,}"))
        if self._runs is not None:
            rows.append(("Simultaneous runs", f"{self._runs[0].shape[1]:,}"))
        if self._trips is not None:
            rows.append(("Trips", f"{self._trips['trip'].nunique():,}"))
        return Printout(f"Survey {self.source}", (), rows, self.notes)


def timed_rows(survey: Survey) -> Iterator[TimedRows]:
    """Yield the measurements that have a time of day, a part at a time."""
    if survey._rows is not None:
        yield survey._rows
    elif survey._runs is not None and survey._run_clock is not None:
        for first in range(0, len(survey._run_clock), _RUNS_AT_ONCE):
            seconds = survey._runs[0][:, first : first + _RUNS_AT_ONCE]
            stretch, run = np.nonzero(~np.isnan(seconds))
            clock, instants = survey._run_clock[first + run], survey._run_instants
            instant = None if instants is None else instants[first + run]
            yield TimedRows(stretch, seconds[stretch, run], np.ones(len(run)), clock, instant=instant)
