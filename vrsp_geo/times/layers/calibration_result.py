"""The `Calibration`: what `calibrate` fitted."""

from __future__ import annotations

from dataclasses import dataclass

from vrsp_geo.basics.display import Printable, Printout
from vrsp_geo.basics.units import format_duration, percentile_name
from vrsp_geo.times.layers.evidence import FitRecord, TimedFrom


@dataclass(frozen=True, repr=False)
class Calibration(Printable):
    """What was fitted to observed trips, so that percentiles hold.

    Attributes
    ----------
    a, b
        Driving of mean M and summed variance V is taken to have the variance V·(a + b·M). `b` is per second.
    trips, stretches
        How many trips it was fitted on, and into how many stretches they were cut.
    percentile
        The percentile that it was fitted for.
    held_before, held_after
        The share of those stretches within that percentile, without and with the calibration.
    timed_from
        Where the trips' clock starts: at the ``"alarm"``, at ``"departure"``, or on the ``"street"``.
    scale
        The factor that it put on every street's time.
    overhead
        The mean cost per trip that it found, in seconds. 0 for trips that time the driving alone.
    """

    a: float
    b: float
    trips: int
    stretches: int
    percentile: float
    held_before: float
    held_after: float
    timed_from: str = TimedFrom.STREET
    scale: float = 1.0
    overhead: float = 0.0
    _fit: FitRecord | None = None

    def __post_init__(self) -> None:
        vars(self)["timed_from"] = TimedFrom(self.timed_from)

    def _printout(self) -> Printout:
        if self.timed_from == TimedFrom.STREET:
            rows = [
                ("Factor on a route's variance", f"{self.a:.3g} + {self.b:.3g} for each second of driving")
            ]
        else:
            rows = [("Mean cost per trip", format_duration(self.overhead))]
        if self.scale != 1:
            rows.append(("Factor on every street's time", f"{self.scale:.2f}"))
        notes = [
            f"The trips' times cover {TimedFrom(self.timed_from).parts}.",
            *([self._fit.certainty_words] if self._fit else []),
            "These shares are from the trips it was fitted on. Check them on other days.",
        ]
        cut = "" if self.stretches == self.trips else f" ({self.stretches:,} stretches)"
        return Printout(f"Calibration on {self.trips:,} trips{cut}", (), [*rows, *held_rows(self)], notes)


def held_rows(fit: Calibration) -> list[tuple[str, str]]:
    """Return the shares of the trips within their percentile, without and with a calibration."""
    shares = {"before": fit.held_before, "after": fit.held_after}
    return [
        (f"Within the {percentile_name(fit.percentile)}, {when}", f"{share:.1%}")
        for when, share in shares.items()
    ]
