"""`Siting`, as users see it."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING, NamedTuple

import pandas as pd

from vrsp_geo.analysis.covering.results.coverage_results import Coverage, CoverageChange
from vrsp_geo.analysis.covering.results.coverage_text import modelled_verdict, notes
from vrsp_geo.analysis.saving import SavableResult
from vrsp_geo.basics.display import Printout
from vrsp_geo.basics.internals import inner
from vrsp_geo.basics.units import format_duration

if TYPE_CHECKING:
    import geopandas as gpd


class SitingFacts(NamedTuple):
    """How a choice came about."""

    verb: str  # "add" or "keep"
    among: int
    timed_out: bool
    no_gain: str  # why some sites add nothing; empty if all do


@dataclass(frozen=True, eq=False, repr=False)
class Siting(SavableResult):
    """What `site_stations` chose.

    Attributes
    ----------
    chosen
        The sites, the most useful first: ``id``, ``street``, the ``gain`` in the share of calls on time that
        each adds to those above it, and that ``on_time_share``; and a ``name``, such as "Site A, at Main
        Street and 3rd Avenue".
    before, after
        The `Coverage` from the stations as given, or None if there were none; and with the choice made.
    gains
        For each ``count`` of sites up to that asked for: the best ``sites``, their ``on_time_share``, the
        ``gain`` over one fewer, and the ``gap``. The best two need not include the best one.
    gap
        By what share of its gain a better choice could exceed this one. It is 0 unless time ran out, or
        units may be busy and there were too many choices to try.
    """

    chosen: gpd.GeoDataFrame
    before: Coverage | None
    after: Coverage
    gains: pd.DataFrame
    gap: float
    _inner: SitingFacts

    @property
    def change(self) -> CoverageChange | None:
        """`before` beside `after`."""
        return None if self.before is None else self.before.compare(self.after)

    def _layers(self) -> dict[str, pd.DataFrame]:
        return {
            "chosen": self.chosen.assign(time_source=inner(self.after).net.time_words),
            "stations": self.after.stations,
        }

    def _printout(self) -> Printout:
        facts, cover, count = self._inner, inner(self.after), len(self.chosen)
        rows = [
            (
                site.name,
                f"{site.y:.5f}, {site.x:.5f}".replace("nan, nan", ""),
                f"{100 * printed_gain(site.gain, site.on_time_share):+z.1f}",
                f"{site.on_time_share:.1%}",
            )
            for site in self.chosen.itertuples()
        ]
        verdict = inner(self.change).verdict if self.change else modelled_verdict(cover)
        lead = " ".join(filter(None, [facts.no_gain, verdict]))
        best = ", ".join(f"{row.on_time_share:.1%} with {at}" for at, row in self.gains.tail(8).iterrows())
        by_count = [f"The best that each number can do, as modelled: {best}."] if count > 1 else []
        what = "station" if count == 1 else f"{count} stations"
        title = f"The best {what} to {facts.verb}, for calls within {format_duration(cover.deadline)}"
        headings = ("Site", "Latitude, longitude", "Gain, in points", "Modelled share in time")
        return Printout(title, headings, rows, [lead, proof_words(self), *by_count, *notes(cover)])


def printed_gain(gain: float, share: float) -> float:
    """Return the gain that led to a share as the difference of the printed shares, so that sums agree."""
    return round(share, 3) - round(share - gain, 3)


def proof_words(siting: Siting) -> str:
    """Say how sure it is that no choice is better."""
    if not siting.gap:
        return f"No other choice among the {inner(siting).among:,} candidates does better."
    if inner(siting).timed_out:
        return (
            f"Time ran out: another choice may gain up to {siting.gap:.2%} more. Raise time_limit to "
            "find out."
        )
    return (
        f"No exchange of one site does better, and no other choice can add over {1 + siting.gap:.2f} "
        "times as much."
    )
