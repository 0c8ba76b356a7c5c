"""What a log says of a standard, to set beside what the model expects."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
import pandas as pd

from vrsp_geo.analysis.covering.calls.demand import incident_hours
from vrsp_geo.analysis.covering.coverage_data import CoverageData
from vrsp_geo.basics.arrays import Flags, Floats, Ints
from vrsp_geo.basics.units import format_duration
from vrsp_geo.learning.dispatch_logs.incidents import IncidentLog
from vrsp_geo.routing.locations.snapping import snap
from vrsp_geo.streets.geometry import great_circle
from vrsp_geo.times.layers.evidence import TimedFrom
from vrsp_geo.times.layers.time_layers import TimeLayers

SIGNIFICANT = 1.96
"""The standard errors that chance exceeds one time in twenty."""

_ELSEWHERE = 250.0  # metres from a station

REAL_COLUMNS = ("real_incidents", "real_share")
"""Those that a table gets from a log."""


class RealIncidents(NamedTuple):
    """The incidents that have a time, each with its `place` in a coverage; -1 if the map has no way there."""

    log: IncidentLog
    in_time: Flags
    place: Ints
    x: Floats
    y: Floats
    hour: Floats
    origin: Floats  # the longitudes and latitudes at which their first units started; NaN if unknown
    turnout_words: str  # on what was added to their times

    @property
    def share(self) -> float:
        return float(self.in_time.mean())

    @property
    def margin(self) -> float:
        """Half the width of the share's 95% interval (Agresti and Coull), with incidents as independent."""
        count = len(self.in_time) + SIGNIFICANT**2
        centre = (self.in_time.sum() + SIGNIFICANT**2 / 2) / count
        return float(SIGNIFICANT * np.sqrt(centre * (1 - centre) / count))

    def first_due(self, cover: CoverageData) -> Ints:
        return np.where(self.place >= 0, cover.ranks.station[self.place, 0], -1)

    def came_from_elsewhere(self, cover: CoverageData) -> Flags:
        """Flag those whose first unit is known to have started far from the first-due station."""
        station, (lon, lat) = self.first_due(cover), self.origin
        metres = great_circle(lon, lat, cover.stations.x[station], cover.stations.y[station])
        return np.asarray((station >= 0) & (metres > _ELSEWHERE))

    def by(self, cover: CoverageData, group: Ints, count: int) -> pd.DataFrame:
        """Return the real figures of some groups; -1 is in none.

        Of those that the model can judge, it ``expected`` a share, and the real one is greater by an
        ``excess``. ``surprise`` is that in standard errors.
        """
        chance = np.where(self.place >= 0, cover.rows["chance"].to_numpy()[self.place], np.nan)
        known = ~np.isnan(chance)

        def total(values: Floats | Flags) -> Floats:
            return np.bincount(group + 1, np.nan_to_num(values), count + 1)[1:].astype(float)

        incidents, excess = total(np.ones(len(group))), total(self.in_time - chance)
        # Half an incident is allowed for, and a little spread where the model is all but sure.
        surprise = (
            np.sign(excess) * (np.abs(excess) - 0.5).clip(0) / np.sqrt(total(chance * (1 - chance)) + 0.25)
        )
        with np.errstate(invalid="ignore"):
            shares = {
                "real_share": total(self.in_time) / incidents,
                "expected": total(chance) / total(known),
                "excess": excess / total(known),
            }
        return pd.DataFrame({"real_incidents": incidents.astype(int), **shares, "surprise": surprise})


def real_incidents(cover: CoverageData, log: IncidentLog | None = None) -> RealIncidents | None:
    """Return the incidents of a coverage's own log, or else of another, if they are timed as it is."""
    log = cover.calls.log or log
    if log is None or cover.direction != "to":
        return None
    seconds, turnout_words = _like_times(log, cover.net.layers)
    if not (timed := ~np.isnan(seconds)).any():
        return None
    y, x = log.table[["dest_lat", "dest_lon"]].to_numpy(float).T
    if cover.calls.log is not None:
        place = np.where(cover.calls.weight > 0, cover.calls.place, -1)
    else:
        locator = cover.locator
        on = snap(locator.streets, x, y, locator.snap_options.max_snap, locator.penalties, at_nodes=False)
        place = np.where(
            on.found, cover.calls.pieces.place_at(on.line.clip(0), np.nan_to_num(on.fraction)), -1
        )
    place = np.where(cover.ranks.station[place, 0] >= 0, place, -1)
    in_time, hours = seconds[timed] <= cover.deadline, incident_hours(log.table)[timed]
    origin = log.table.reindex(columns=["origin_lon", "origin_lat"]).to_numpy(float)[timed].T
    return RealIncidents(log, in_time, place[timed], x[timed], y[timed], hours, origin, turnout_words)


def why_no_verdict(cover: CoverageData, source: str, timed_from: str) -> str:
    """Say why some real times can't be set against a coverage's standard; empty if they cover like parts."""
    if cover.direction != "to" or timed_from == (own := cover.net.layers.timed_from):
        return ""
    advice = (
        " Give the model a turnout, or fit it to this log." if TimedFrom.ALARM in (timed_from, own) else ""
    )
    return (
        f"The real times in {source} can't be set against this standard. They cover "
        f"{TimedFrom(timed_from).parts}, and the standard covers {own.parts}.{advice}"
    )


def _like_times(log: IncidentLog, times: TimeLayers) -> tuple[Floats, str]:
    """Return the incidents' seconds over the same parts of a trip as the standard counts; NaN if unknown."""
    seconds = log.table["travel_time"]
    if (log.timed_from, times.timed_from) == (TimedFrom.DEPARTURE, TimedFrom.ALARM):
        assumed = (times.trip.turnout if times.trip else 0) or np.nan
        logged = log.table.get("turnout", seconds * np.nan)
        amount = "their own" if logged.notna().any() else f"{format_duration(assumed)} of"
        return (seconds + logged.fillna(assumed)).to_numpy(float), f", with {amount} turnout added"
    is_unlike = log.timed_from == TimedFrom.ALARM and times.timed_from != TimedFrom.ALARM
    return (seconds * np.nan if is_unlike else seconds).to_numpy(float), ""
