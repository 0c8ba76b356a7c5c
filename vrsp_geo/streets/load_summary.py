"""What was kept, assumed and skipped when streets were loaded."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field

from vrsp_geo.basics.display import Printable, Printout, tally
from vrsp_geo.basics.units import format_length


@dataclass(frozen=True, repr=False)
class LoadSummary(Printable):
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
    vehicle
        The size for which limits were obeyed; empty if they were not.
    ferries
        Car ferries, which no route uses.
    islands
        The parts that no street joins to the largest.
    gaps
        In a line layer, the loose ends that come within a few metres of another street.
    notes
        Which of a table's columns were used, and what was assumed.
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
    vehicle: str = ""
    ferries: int = 0
    islands: int = 0
    gaps: int = 0
    notes: tuple[str, ...] = ()

    def __post_init__(self) -> None:
        vars(self)["notes"] = tuple(self.notes)

    def _printout(self) -> Printout:
        length = f" ({format_length(self.length)})" if self.length else ""
        rows = [
            ("Streets kept", f"{self.streets_kept:,}{length}"),
            ("Paths and closed roads left out", f"{self.streets_skipped:,}"),
            ("Streets cut short by missing nodes", f"{self.ways_cut:,}"),
            ("Streets whose rules by hour are ignored", f"{self.conditional_ways:,}"),
            ("Length without a speed limit", f"{self.speeds_assumed:.0%}"),
            ("Turn restrictions applied", f"{self.restrictions_applied:,}"),
            ("Turn restrictions skipped", tally(self.restrictions_skipped)),
            ("Length cut off from the main network", f"{self.outside_main:.1%}"),
            *([("Separate islands of streets", f"{self.islands:,}")] if self.islands else []),
            *([("Gaps between lines", f"{self.gaps:,}")] if self.gaps else []),
            *([("Car ferries, not used", f"{self.ferries:,}")] if self.ferries else []),
            *([("Vehicle", self.vehicle)] if self.vehicle else []),
        ]
        return Printout(
            f"{self.source}, {self.profile} profile", (), rows, [*self.notes, *filter(None, [self.credit])]
        )
