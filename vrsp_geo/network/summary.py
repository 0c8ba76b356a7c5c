"""What was kept, assumed and skipped when streets were loaded."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field

from vrsp_geo.basics.display import Sheet, Shown
from vrsp_geo.basics.units import format_length


def _tally(counts: Mapping[str, int]) -> str:
    reasons = ", ".join(f"{count:,} {reason}" for reason, count in sorted(counts.items()))
    return f"{sum(counts.values()):,}" + (f" ({reasons})" if reasons else "")


@dataclass(frozen=True, repr=False)
class LoadSummary(Shown):
    """What happened to the source of a `Network`. Shares are of length, or of edges without one.

    Attributes
    ----------
    streets_kept, streets_skipped
        OSM ways, or the edges of a graph or table, that the profile may and may not drive.
    length
        Metres of street, counting both directions once.
    ways_cut
        Ways that were split or shortened because the source lacks some of their nodes.
    conditional_ways
        Ways with an access or one-way rule for certain times, which is not applied.
    speeds_assumed
        The share with no readable speed limit, where the road class stands in.
    restrictions_applied, restrictions_skipped
        Turn restrictions; those skipped are counted by reason.
    outside_main
        The share outside the largest part in which every node can reach every other.
    """

    source: str
    profile: str
    credit: str = ""
    streets_kept: int = 0
    streets_skipped: int = 0
    length: float = 0.0
    ways_cut: int = 0
    conditional_ways: int = 0
    speeds_assumed: float = 0.0
    restrictions_applied: int = 0
    restrictions_skipped: Mapping[str, int] = field(default_factory=dict)
    outside_main: float = 0.0

    def _sheet(self) -> Sheet:
        rows = [
            (
                "Streets kept",
                f"{self.streets_kept:,}" + (f" ({format_length(self.length)})" if self.length else ""),
            ),
            ("Not drivable", f"{self.streets_skipped:,}"),
            ("Ways cut at missing nodes", f"{self.ways_cut:,}"),
            ("Ways with timed rules, not applied", f"{self.conditional_ways:,}"),
            ("Speeds assumed from road class", f"{self.speeds_assumed:.0%}"),
            ("Turn restrictions applied", f"{self.restrictions_applied:,}"),
            ("Turn restrictions skipped", _tally(self.restrictions_skipped)),
            ("Outside the main component", f"{self.outside_main:.1%}"),
        ]
        return Sheet(f"{self.source}, {self.profile} profile", (), rows, [self.credit] if self.credit else [])
