"""Coverage before and after a closure, new times or other stations."""

from __future__ import annotations

from collections.abc import Hashable
from typing import NamedTuple

import numpy as np
import pandas as pd

from vrsp_geo.analysis.covering.calls.real_incidents import RealIncidents, real_incidents
from vrsp_geo.analysis.covering.coverage_data import CoverageData
from vrsp_geo.analysis.covering.results.coverage_text import (
    notes,
    points,
    real_verdict,
    shares,
    shut_in_words,
)
from vrsp_geo.analysis.point_sets import PointSet
from vrsp_geo.basics.arrays import Flags, Ints
from vrsp_geo.basics.display import Printout
from vrsp_geo.basics.errors import InputError
from vrsp_geo.basics.units import format_duration

CHANGES = ("never covered", "gained", "lost", "still covered")
_CUT_OFF = 0.1  # of the streets that a station could get to
_NAMED = 10


class ChangeData(NamedTuple):
    """The two coverages behind a `CoverageChange`."""

    before: CoverageData
    after: CoverageData

    def check(self) -> None:
        """Refuse two coverages that can't be compared."""
        before, after = self
        if not before.net.streets.same_roads(after.net.streets):
            raise InputError("Only two coverages of the same streets can be compared.")
        if (before.deadline, before.probability) != (after.deadline, after.probability):
            raise InputError(
                f"The two coverages have different standards: {before.standard}, and {after.standard}."
            )
        if before.direction != after.direction:
            raise InputError("The two coverages have different directions.")
        old, new = ((one.place, one.weight, one.x, one.y, one.hours) for one in (before.calls, after.calls))
        is_same = all(np.array_equal(*pair, equal_nan=True) for pair in zip(old, new, strict=True))
        if not (is_same and _demand_ids(before).equals(_demand_ids(after))):
            raise InputError("The two coverages have different demand points.")

    @property
    def rise(self) -> float:
        """In the share of calls in time."""
        return self.after.on_time_share - self.before.on_time_share

    @property
    def earlier_number(self) -> Ints:
        """For each station afterwards, its number before; -1 for a new one."""
        old = {key: number for number, key in enumerate(station_keys(self.before.stations))}
        return np.array([old.get(key, -1) for key in station_keys(self.after.stations)])

    @property
    def shut_in(self) -> Flags:
        """Flag the stations, as they are afterwards, that can get to few streets, or have lost nearly all."""
        reach_before = np.append(self.before.ranks.reach, 0)[self.earlier_number]
        return np.asarray(self.after.shut_in | (self.after.ranks.reach < _CUT_OFF * reach_before))

    @property
    def lost(self) -> float:
        return _covered_only(self.before, self.after)

    @property
    def gained(self) -> float:
        return _covered_only(self.after, self.before)

    @property
    def codes(self) -> Ints:
        """Each street's place in `CHANGES`."""
        return np.asarray(2 * self.before.street_rows["covered"] + self.after.street_rows["covered"])

    def real_change(self, real: RealIncidents) -> str:
        """State the change as one to the real figure."""
        # Between the figures as they are printed, so that a reader's own sums agree.
        if not (rise := round(self.after.on_time_share, 3) - round(self.before.on_time_share, 3)):
            return f"The model expects no change to the real {real.share:.1%}."
        direction, share = "rise" if rise > 0 else "fall", min(max(round(real.share, 3) + rise, 0), 1)
        return (
            f"The model expects a {direction} of {points(rise)}, from the real {real.share:.1%} to "
            f"about {share:.1%}."
        )

    @property
    def modelled_change(self) -> str:
        before, after = self
        calls = "Calls reached" if after.direction == "to" else "Trips"
        return (
            f"{calls} within {format_duration(after.deadline)} go from {before.on_time_share:.1%} to "
            f"{after.on_time_share:.1%}."
        )

    @property
    def verdict(self) -> str:
        """The change in words."""
        if (real := real_incidents(self.before)) is not None:
            change = f"{real_verdict(self.before, real)} {self.real_change(real)}"
        else:
            lost = f"{self.lost:.1%} of {self.after.demand_label.lower()} loses its cover"
            change = (
                f"{self.modelled_change} A place is covered if its own chance is high enough. By that "
                f"measure, {lost}, and {self.gained:.1%} gains it."
            )
        return " ".join([*shut_in_words(self.after, self.shut_in), change])

    @property
    def differences(self) -> list[str]:
        """What was changed, in words."""
        before, after = self
        old, new = (dict(zip(station_keys(one.stations), one.stations.names, strict=True)) for one in self)
        words = [
            f"Stations {verb}: {'; '.join(names[:_NAMED])}{'; and more' if names[_NAMED:] else ''}."
            for verb, ours, theirs in (("added", new, old), ("removed", old, new))
            if (names := [name for point, name in ours.items() if point not in theirs])
        ]
        if not np.array_equal(before.net.closed, after.net.closed):
            words.append(f"Closed: {after.net.closed_words if after.net.closed.any() else 'nothing'}.")
        if before.net.time_words != after.net.time_words:
            words.append(f"Travel times are now: {after.net.time_words}.")
        if (was := f"{before.busy.shares.mean():.0%}") != (now := f"{after.busy.shares.mean():.0%}"):
            words.append(f"Units are out {now} of the time, from {was}.")
        return words

    def printout(self) -> Printout:
        before, after = self
        old, new = shares(before), shares(after)
        title = f"Coverage before and after: within {after.standard}"
        rows = [(name, f"{old.get(name, 0):.1%}", f"{new.get(name, 0):.1%}") for name in old | new]
        words = [self.verdict, *dict.fromkeys([*notes(before), *notes(after)])]
        header = "As modelled" if after.calls.log else after.demand_label, "Before", "After"
        return Printout(title, header, rows, words)


def _demand_ids(cover: CoverageData) -> pd.Index:
    return pd.Index([]) if cover.calls.points is None else cover.calls.points.ids


def station_keys(stations: PointSet) -> list[Hashable]:
    """Return what tells a station in two coverages: its position, or without one its id."""
    rows = zip(stations.x.tolist(), stations.y.tolist(), stations.ids, strict=True)
    return [name if np.isnan(x) else (x, y) for x, y, name in rows]


def _covered_only(covers: CoverageData, fails: CoverageData) -> float:
    rows, weights = covers.demand_rows
    return float(weights[rows["covered"] & ~fails.demand_rows[0]["covered"]].sum())
