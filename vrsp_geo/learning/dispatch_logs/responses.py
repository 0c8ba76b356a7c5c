"""`Responses`: the runs of a dispatch log."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from vrsp_geo.basics.display import Printable, Printout, tally
from vrsp_geo.basics.errors import InputError
from vrsp_geo.basics.internals import inner
from vrsp_geo.basics.units import format_duration
from vrsp_geo.learning.dispatch_logs.incidents import IncidentLog
from vrsp_geo.learning.time_window import TimeWindow
from vrsp_geo.tables.values.datetimes import epoch_seconds, has_time_of_day
from vrsp_geo.times.layers.evidence import TimedFrom


@dataclass(frozen=True, eq=False, repr=False)
class Responses(Printable):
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
    _inner: IncidentLog

    @property
    def runs(self) -> pd.DataFrame:
        """The runs in the plain layout, indexed by their row in the source.

        It has ``origin_lat``, ``origin_lon``, ``dest_lat``, ``dest_lon``, ``departure`` and ``travel_time``
        in seconds; and ``station``, ``unit``, ``turnout`` and ``incident`` where the log tells them.
        If the times include
        turnout, a column ``includes_turnout`` says so, and any part of the frame is such a log again.
        """
        return self._runs.copy(deep=False)

    @property
    def incidents(self) -> pd.DataFrame:
        """A row for each incident: its first run to arrive, as in `runs`. That is what a standard counts.

        ``travel_time`` is NaN if no run has a positive time, and ``runs`` counts the units that were sent.
        A run counts here even if its origin is unknown, or its time is hard to believe.
        """
        return self._inner.table.copy(deep=False)

    @property
    def busy(self) -> pd.Series | None:
        """By station, the share of the time that it had no unit left, as `coverage` takes it for ``busy``.

        A unit is out from dispatch until it is clear, also on calls that ``where`` did not choose. None if
        the log has no clear times, or covers under half a day.
        """
        return None if self._inner.busy is None else self._inner.busy.copy()

    def __len__(self) -> int:
        return len(self._runs)

    def _printout(self) -> Printout:
        runs = self._runs
        rows = [("Runs kept", f"{len(runs):,}"), ("Rows left out", tally(self.dropped))]
        timed = self._inner.table["travel_time"].notna()
        rows.append(("Incidents", f"{len(timed):,}, of which {timed.sum():,} have a time"))
        if runs["departure"].notna().any() and runs["departure"].max().year > 1900:
            rows.append(("Days", f"{runs['departure'].min():%Y-%m-%d} to {runs['departure'].max():%Y-%m-%d}"))
        rows.append(("Times cover", timed_from(self).parts))
        if "station" in runs:
            rows.append(("Stations", f"{runs['station'].nunique():,}"))
        for label, column in (("Travel time", "travel_time"), ("Turnout", "turnout")):
            if column in runs and runs[column].notna().any():
                median, late = map(format_duration, runs[column].quantile([0.5, 0.9]))
                rows.append((label, f"median {median}, 90th percentile {late}"))
        if (busy := self._inner.busy) is not None:
            rows.append(
                ("Stations are out", f"{busy.mean():.0%} of the time on average, at most {busy.max():.0%}")
            )
        return Printout(f"Responses {self.source}", (), rows, (*self.notes, self._inner.note))


def timed_from(log: Responses) -> TimedFrom:
    """Return where the clock of a log's travel times starts."""
    return TimedFrom.ALARM if log.includes_turnout else TimedFrom.DEPARTURE


def with_own_turnout(log: Responses) -> Responses | None:
    """Return the log timed from the alarm, if it tells its runs' turnout."""
    runs = log.runs
    if "turnout" not in runs or not (known := runs["turnout"].notna()).any():
        return None
    runs = runs.assign(travel_time=runs["travel_time"] + runs["turnout"], includes_turnout=True)[known]
    dropped = {**log.dropped, **({} if known.all() else {"no turnout time": int((~known).sum())})}
    return replace(log, dropped=dropped, includes_turnout=True, _runs=runs.drop(columns="turnout"))


def runs_within(log: Responses, window: TimeWindow) -> Responses:
    """Return the runs of a log that began in the chosen hours."""
    if window.hours is None and window.weekdays is None:
        return log
    clock = epoch_seconds(log._runs["departure"])
    if window.hours is not None and not has_time_of_day(pd.DatetimeIndex(log._runs["departure"])):
        raise InputError(f"{log.source} has no time of day, so its runs can't be chosen by period or hours.")
    keep = window.holds(np.nan_to_num(clock)) & ~np.isnan(clock)
    if not keep.any():
        raise InputError(f"None of the {len(log):,} runs of {log.source} began in {window.words}.")
    began = epoch_seconds((table := inner(log).table)["departure"])
    incidents = inner(log)._replace(table=table[window.holds(np.nan_to_num(began)) & ~np.isnan(began)])
    dropped = {**log.dropped, "at other times": int((~keep).sum())}
    return replace(log, dropped=dropped, _runs=log._runs[keep], _inner=incidents)
