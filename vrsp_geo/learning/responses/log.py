"""`Responses`: the runs of a dispatch log."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from vrsp_geo.basics.display import Sheet, Shown, tally
from vrsp_geo.basics.errors import InputError
from vrsp_geo.basics.units import format_duration
from vrsp_geo.learning.hours import Choice
from vrsp_geo.tables.instants import since_1970


@dataclass(frozen=True, eq=False, repr=False)
class Responses(Shown):
    """What `read_responses` understood of a log. Its length is the number of runs kept.

    Attributes
    ----------
    source
        The file's name.
    dropped
        The rows that were left out, by reason.
    includes_turnout
        Whether the times start at dispatch, because the log doesn't say when the wheels rolled.
    notes
        Which columns were used, and what was assumed.
    """

    source: str
    dropped: Mapping[str, int]
    includes_turnout: bool
    notes: tuple[str, ...]
    _runs: pd.DataFrame

    @property
    def runs(self) -> pd.DataFrame:
        """The runs in the plain layout, indexed by their row in the source.

        It has ``origin_lat``, ``origin_lon``, ``dest_lat``, ``dest_lon``, ``departure`` and ``travel_time``
        in seconds; and ``station``, ``unit`` and ``turnout`` where the log tells them.
        """
        return self._runs.copy(deep=False)

    def __len__(self) -> int:
        return len(self._runs)

    def _sheet(self) -> Sheet:
        runs = self._runs
        rows = [("Runs kept", f"{len(runs):,}"), ("Rows left out", tally(self.dropped))]
        if runs["departure"].notna().any() and runs["departure"].max().year > 1900:
            rows.append(("Days", f"{runs['departure'].min():%Y-%m-%d} to {runs['departure'].max():%Y-%m-%d}"))
        if "station" in runs:
            rows.append(("Stations", f"{runs['station'].nunique():,}"))
        for label, column in (("Travel time", "travel_time"), ("Turnout", "turnout")):
            if column in runs and runs[column].notna().any():
                median, late = map(format_duration, runs[column].quantile([0.5, 0.9]))
                rows.append((label, f"median {median}, nine in ten within {late}"))
        return Sheet(f"Responses {self.source}", (), rows, self.notes)


def during(log: Responses, choice: Choice) -> Responses:
    """Return the runs of a log that began in the chosen hours."""
    if choice.hours is None and choice.weekdays is None:
        return log
    clock = since_1970(log._runs["departure"])
    keep = choice.holds(np.nan_to_num(clock)) & ~np.isnan(clock)
    if not keep.any():
        raise InputError(f"None of the {len(log):,} runs of {log.source} began in {choice.words}.")
    return replace(log, dropped={**log.dropped, "at other times": int((~keep).sum())}, _runs=log._runs[keep])
