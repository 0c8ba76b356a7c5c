"""What times rest on, as data: the parts of a trip that they cover, and the records of fits and traces."""

from __future__ import annotations

import math
from dataclasses import dataclass, field
from enum import StrEnum
from typing import Literal, TypeAlias

from scipy.special import betaincinv

from vrsp_geo.times.moments import WEEK_HOURS

DEFAULT_CAVEAT = "describes urban fire engines, and ambulances can be far slower"
Flow: TypeAlias = tuple[float, float, float, float, int]
"""The longitude and latitude of an origin and of a square, and a number of runs between them."""

WHOLE_WEEK = (1 << WEEK_HOURS) - 1  # a bit for each of its hours

EXACT = 1e12
"""The weight of a figure that came without a count of runs."""


class TimedFrom(StrEnum):
    """Where a clock starts, and so which of a trip's three parts a time covers."""

    ALARM = "alarm"
    DEPARTURE = "departure"
    STREET = "street"

    @property
    def parts(self) -> str:
        """Those parts, in words."""
        return {
            TimedFrom.ALARM: "turnout, getting going, driving and stopping",
            TimedFrom.DEPARTURE: "getting going, driving and stopping, but no turnout",
            TimedFrom.STREET: "driving alone, with no turnout and no time for getting going and stopping",
        }[self]


def conformal_rank(count: int, share: float) -> int:
    """Return which of so many sorted runs a further one stays within, with at least this chance.

    That holds whatever their distribution. With too few runs for it, the last is the best there is.

    >>> conformal_rank(30, 0.9), conformal_rank(9, 0.9)
    (28, 9)
    """
    return min(math.ceil(share * (count + 1) - 1e-9), count)


def accuracy_words(median_error: float, held_90: float) -> str:
    return (
        f"The predicted median was typically off by {median_error:.0f} s, and {held_90:.1%} of runs arrived "
        "within their predicted 90th percentile."
    )


@dataclass(frozen=True)
class FitRecord:
    """The runs that a cost per trip was fitted on, and how sure the fit is."""

    source: str  # those runs, as results name them
    runs: int
    method: Literal["default", "model", "calibration"]
    edited: bool = False  # whether its numbers were changed afterwards
    typical: float | None = None  # the median of those runs, in seconds
    level_margin: float | None = None  # the 95% margin of the typical time, as a share of it
    median_error: float | None = None  # in seconds, on days that were left out
    held_90: float | None = None  # the share of those days' runs within the 90% bound
    flows: tuple[Flow, ...] = field(default=(), repr=False)  # where a sample of the runs went

    def __post_init__(self) -> None:
        vars(self)["flows"] = tuple(map(tuple, self.flows))

    @property
    def is_local(self) -> bool:
        """Whether it is evidence on this service's own trips."""
        return self.method != "default" and self.runs > 0

    @property
    def words(self) -> str:
        """What it was fitted on."""
        words = f"{'calibrated' if self.method == 'calibration' else 'fitted'} on {self.source}"
        return f"{words}; this default {DEFAULT_CAVEAT}" if self.method == "default" else words

    @property
    def held_out_words(self) -> str:
        """How it did on days that were left out, if that is known."""
        if self.median_error is None or self.held_90 is None:
            return ""
        return accuracy_words(self.median_error, self.held_90)

    @property
    def certainty_words(self) -> str:
        """How far the fit can be off by chance, if that is known."""
        if self.level_margin is None:
            return ""
        rank = conformal_rank(self.runs, 0.9)
        low, high = betaincinv(rank, self.runs + 1 - rank, [0.025, 0.975])
        return (
            f"With {self.runs:,} runs, the overall level of the times is known to within "
            f"{max(self.level_margin, 0.01):.0%}, and {low:.0%} to {min(high, 0.99):.0%} of later runs "
            "like them should arrive within the 90th percentile. Both statements have 95% confidence."
        )


@dataclass(frozen=True)
class TraceRecord:
    """One set of traces that times were learned from."""

    source: str
    trips: int  # in the chosen hours
    window: str  # those hours, as results name them
    week: int = -1  # a bit for each chosen hour of the week; -1 for some that an old file doesn't tell
    seconds: int = 0  # the total of all its trips, by which the same traces are recognised

    @property
    def is_for_some_hours(self) -> bool:
        return self.week != WHOLE_WEEK
