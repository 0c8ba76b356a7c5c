"""All that a report is about, and the formats that its parts share."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from vrsp_geo.analysis.covering.calls.real_incidents import SIGNIFICANT, RealIncidents, real_incidents
from vrsp_geo.analysis.covering.coverage_data import CoverageData
from vrsp_geo.analysis.covering.results.before_after import ChangeData
from vrsp_geo.analysis.covering.results.by_area import AreaAssignment
from vrsp_geo.analysis.covering.results.group_figures import summary_by
from vrsp_geo.analysis.covering.results.worst_served import WorstPlaces, worst_places
from vrsp_geo.analysis.siting.siting_result import Siting
from vrsp_geo.basics.arrays import Flags
from vrsp_geo.basics.internals import inner
from vrsp_geo.basics.units import format_length
from vrsp_geo.learning.checks.scores import Check
from vrsp_geo.learning.dispatch_logs.incidents import IncidentLog
from vrsp_geo.maps.coverage_style import CoverageDrawing, CoverageResult

_NOTABLE = 0.02  # the least difference between a real and a modelled share that is pointed out


@dataclass(frozen=True, eq=False)
class Study:
    """A coverage, or one `today` and one in a scenario; and any check of its times."""

    result: CoverageResult
    drawing: CoverageDrawing
    check: Check | None
    areas: AreaAssignment | None

    @property
    def today(self) -> CoverageData:
        return self.drawing.coverages[0]

    @property
    def latest(self) -> CoverageData:
        return self.drawing.latest

    @property
    def change(self) -> ChangeData | None:
        return None if self.today is self.latest else ChangeData(self.today, self.latest)

    @property
    def siting(self) -> Siting | None:
        return self.result if isinstance(self.result, Siting) else None

    @property
    def log(self) -> IncidentLog | None:
        return self.today.calls.log or (None if self.check is None else inner(self.check))

    @cached_property
    def real(self) -> RealIncidents | None:
        """None too where the sites are chosen from nothing, so that no coverage is today's."""
        return None if self.siting and self.siting.before is None else real_incidents(self.today, self.log)

    @property
    def shut_in(self) -> Flags:
        return (self.change or self.latest).shut_in

    @cached_property
    def worst(self) -> WorstPlaces:
        """A real share would not be comparable with a scenario's."""
        return worst_places(self.latest, None if self.change else self.real, self.is_in_a_gap)

    @property
    def is_in_a_gap(self) -> Flags:
        """Flag a log's incidents that the map has no way to today, though real units got there."""
        calls = self.today.calls
        return np.asarray((self.today.ranks.station[calls.place, 0] < 0) & (calls.log is not None))

    @property
    def facility(self) -> str:
        return "station" if self.today.direction == "to" else "facility"

    @cached_property
    def districts(self) -> pd.DataFrame:
        """A row for the calls of each of today's first-due stations, and one for the rest."""
        today, count = self.today, len(self.today.stations) + 1
        first_due = today.ranks.station[today.calls.place, 0] % count
        table = summary_by(today, first_due, count)
        table["late"] = table["demand"] * (1 - table["on_time_share"])
        if self.change is not None:
            table["after"] = summary_by(self.latest, first_due, count)["on_time_share"]
        if self.real is None:
            return table
        return table.join(self.real.by(today, self.real.first_due(today) % count, count))

    @cached_property
    def area_rows(self) -> pd.DataFrame:
        """A row for each of the user's areas, with the columns of `districts` and a ``name``."""
        assert self.areas is not None
        rows = self.areas.summary(self.today).assign(name=self.areas.ids)
        if self.change is not None:
            rows["after"] = self.areas.summary(self.latest)["on_time_share"]
        return rows if self.real is None else rows.join(self.areas.real(self.today, self.real))

    def amount(self, demand: float) -> str:
        """Return an amount of demand as a table shows it."""
        if self.today.calls.points is None and self.today.net.streets.summary.length:
            return format_length(demand)
        return f"{demand:,.0f}" if self.today.calls.weight.sum() >= 100 else f"{demand:.3g}"


def is_unexplained(rows: pd.DataFrame, errors: float = SIGNIFICANT) -> Flags:
    """Flag the groups whose real share differs from the model's by more than chance and rounding would."""
    return np.asarray((rows["surprise"].abs() > errors) & (rows["excess"].abs() > _NOTABLE))
