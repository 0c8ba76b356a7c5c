"""A network's times as layers. Each is kept as it was given, so none has ever to be taken out of another."""

from __future__ import annotations

from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass, replace
from datetime import tzinfo
from functools import cached_property

import numpy as np

from vrsp_geo.basics.arrays import Flags
from vrsp_geo.basics.errors import warn
from vrsp_geo.basics.option_hints import suggest
from vrsp_geo.basics.units import format_duration
from vrsp_geo.tables.values.datetimes import recorded_zone
from vrsp_geo.times.delays.delay import Delay
from vrsp_geo.times.layers.calibration_result import Calibration
from vrsp_geo.times.layers.edge_times import GIVEN, GPS, RESPONSE, SURVEY, SYNTHETIC, EdgeTimes, Figures
from vrsp_geo.times.layers.evidence import TimedFrom
from vrsp_geo.times.layers.live_correction import HALF_LIVES, Live
from vrsp_geo.times.layers.trip_cost import TripCost
from vrsp_geo.times.layers.week import UNKNOWN_CLOCK, Week
from vrsp_geo.times.moments import Moment, When, parse_moment, zone_of
from vrsp_geo.times.periods import period_words


@dataclass(frozen=True, eq=False)
class TimeLayers:
    """`resolve` makes figures of these: usual × scale × week × live, plus the delays."""

    usual: EdgeTimes
    trip: TripCost | None = None
    calibration: Calibration | None = None  # of the usual figures, as they are before the scale
    scale: float = 1.0  # the factor on measured streets by which whole trips agree with a dispatch log
    week: Week | None = None
    live: Live | None = None
    delays: tuple[Delay, ...] = ()
    moment: Moment | None = None  # as it was given; without one, the figures are an average or a period's

    @property
    def timed_from(self) -> TimedFrom:
        return TimedFrom.STREET if self.trip is None else self.trip.timed_from

    @property
    def learned(self) -> TimeLayers:
        """The layers that models and evidence make, which are all that new evidence is set against."""
        return replace(self, live=None, delays=(), moment=None)

    def beneath(self, other: TimeLayers) -> TimeLayers:
        """Return these learned layers under the live times, the delays and the moment of others."""
        return replace(self, live=other.live, delays=other.delays, moment=other.moment)

    @property
    def zone(self) -> tzinfo | None:
        """The time zone of the clock, if the week or the live times tell."""
        zone = self.week.zone if self.week else None
        return recorded_zone(
            "UTC" if zone == UNKNOWN_CLOCK else zone or (self.live.zone if self.live else None)
        )

    @cached_property
    def local_moment(self) -> Moment | None:
        return self.moment and self.moment.in_zone(self.zone)

    @cached_property
    def live_age(self) -> float | None:
        """The seconds for which the live times have faded; None if they have no say at the moment."""
        if self.live is None or self.moment is None:
            return None
        age = self.moment.since(self.live.seen, self.zone)
        return age if 0 <= age <= HALF_LIVES * self.live.half_life else None

    def corrected_by(self, factor: float) -> TimeLayers:
        """Return the layers with all usual times slower by a factor. Percentiles of the driving follow it."""
        week, fit = self.week, self.calibration
        if week is not None and week.calibration is not None:
            week = replace(week, calibration=week.calibration / np.array([1.0, factor]))
        fit = fit and replace(fit, b=fit.b / factor)
        return replace(self, usual=self.usual.scaled(factor), calibration=fit, week=week)

    def taking_at_their_word(self, figures: Figures, edges: Flags) -> TimeLayers:
        """Return layers that give these figures on these edges, at every hour and with nothing on top."""
        known = edges & ~np.isnan(self.usual.mean)  # Where there was no figure, none stood for a delay.
        usual, wanted = self.usual, figures.multiplied(1 / self.scale, 1 / self.scale**2)
        new = usual.with_columns(
            np.where(edges, *pair) for pair in zip(wanted.columns, usual.columns, strict=True)
        )
        growth = np.divide(new.variance, usual.variance, out=np.ones(len(edges)), where=usual.variance > 0)
        return replace(
            self,
            usual=replace(new.without_runs_on(edges), errors=usual.multiplied(growth, growth).errors),
            week=self.week and self.week.without(edges),
            live=self.live and self.live.without(edges),
            delays=tuple(filter(None, (delay.without(known) for delay in self.delays))),
        )

    def at(self, when: When) -> TimeLayers:
        """Return the layers for a moment that a user gives, and warn if they can't tell it from others."""
        layers = replace(self, moment=parse_moment(when))
        moment = layers.local_moment
        assert moment is not None
        windows = [one.week for one in self.usual.traces if one.week >= 0 and one.is_for_some_hours]
        if not (
            self.week or layers.live_age is not None or any(one >> int(moment.hour) & 1 for one in windows)
        ):
            warn(
                f"These times are the same at every hour, {moment.words} included. Times vary by the hour if "
                "they come from a model, or from traces or a timed survey that were not cut to some hours."
            )
        self.warn_of_unknown_clock(when)
        return layers

    def warn_of_unknown_clock(self, when: When) -> None:
        """Warn if a moment may be on another clock than the week."""
        if self.week is not None and self.week.zone == UNKNOWN_CLOCK and zone_of(when) is None:
            problem = f"The week was learned from Unix or UTC times, so {when} is taken for UTC."
            warn(suggest(f"{problem} To use the local clock, learn it again with ", "timezone"))
        elif self.week is not None and self.zone is None and str(zone_of(when)) == "UTC":
            warn(
                f"The network doesn't know its time zone, so {when} is taken for the local clock. Give the "
                "moment in local time."
            )

    @property
    def hour_words(self) -> str:
        """Which hours the times are for."""
        traces, period = self.usual.traces, self.usual.period
        if self.local_moment is not None and (self.week is not None or self.live_age is not None):
            return self.local_moment.words
        if traces and traces[-1].is_for_some_hours:
            return period_words(traces[-1].window)
        if traces or (self.week is not None and self.week.measured):
            return "the average of all the hours that were measured"
        return period_words(period) if period else "no particular hour"

    def describe(self, shares: Mapping[str, float]) -> str:
        """Say in words where times with these shares of their sources came from."""
        usual, trip, moment = self.usual, self.trip, self.local_moment
        is_hourly = moment is not None and self.week is not None
        period = f"{usual.period} " if usual.period and not is_hourly else ""
        fitted = trip.fit.words if trip else "without its cost per trip"
        traces = "; ".join(f"{one.trips:,} trips of {one.source}, {one.window}" for one in usual.traces)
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
        if moment is not None and (is_hourly or self.live_age is not None):
            is_known = self.week is None or self.week.knows(moment.hour)
            clauses.append(f"for {moment.words}" + ("" if is_known else " (a time with few measurements)"))
        if self.live is not None and self.live_age is not None:
            clauses.append(self.live.words_after(self.live_age))
        if stated := Counter(delay.words for delay in self.delays):
            each = (words + (f", {count} times over" if count > 1 else "") for words, count in stated.items())
            clauses.append(f"and a stated what-if, not measured ({'; '.join(each)})")
        return ", ".join(clauses)


def _percent(share: float) -> str:
    return "<1%" if share < 0.005 else ">99%" if share > 0.995 else f"{share:.0%}"
