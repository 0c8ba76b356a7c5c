"""`match_traces`: finding trips on the streets."""

from __future__ import annotations

from contextlib import closing
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from vrsp_geo.basics.access import inner
from vrsp_geo.basics.advice import Advice, Option
from vrsp_geo.basics.arrays import Floats
from vrsp_geo.basics.errors import InputError, refuse_options, warn
from vrsp_geo.basics.progress import step
from vrsp_geo.basics.spool import Spool
from vrsp_geo.basics.workers import Workers
from vrsp_geo.learning.hours import Choice
from vrsp_geo.learning.traces.fixes import Batch
from vrsp_geo.learning.traces.matches import Followed, MatchedTraces
from vrsp_geo.learning.traces.reading import as_traces
from vrsp_geo.network.geometry import Plane
from vrsp_geo.network.network import Network, need_network
from vrsp_geo.network.streets import Streets
from vrsp_geo.routing.snapping import snap, street_index
from vrsp_geo.solvers.contraction.graph import contract
from vrsp_geo.solvers.grid import Grid
from vrsp_geo.solvers.tracking.passages import Passages, passages
from vrsp_geo.solvers.tracking.roads import Roads, build_roads
from vrsp_geo.solvers.tracking.trips import Fixes
from vrsp_geo.solvers.tracking.viterbi import OFF_MAP, RADIUS, follow
from vrsp_geo.tables.instants import since_1970, time_zone

REASONS = ("off the map", "no legal route fits")
_SHORTEST = 80.0  # metres: a shorter part of a trip is too easily on the wrong street
_DISLIKE = {
    **dict.fromkeys(("residential", "unclassified"), 1.1),
    **dict.fromkeys(("living_street", "service"), 1.3),
    **dict.fromkeys(("track", "pedestrian", "footway", "path", "cycleway", "bridleway"), 1.5),
    "other": 1.0,
}
"""Between two fixes, drivers keep to the larger roads: a metre of these counts as so many."""
_FEW = 0.5  # the share of the trips' time below which a match is called into doubt


class _Matched(NamedTuple):
    passages: Passages
    drives: Floats  # a column for each: its trip in the batch, its start, seconds and metres
    lost: Floats  # by trip and reason: seconds


class _Matcher(NamedTuple):
    plane: Plane
    grid: Grid
    roads: Roads
    length: Floats

    @classmethod
    def on(cls, streets: Streets) -> _Matcher:
        """One-way streets, barriers and turn bans hold.

        Local streets are open, since a trace shows their use.
        """
        layout = contract(
            streets.tail,
            streets.head,
            streets.nodes["blocked"].to_numpy(),
            np.zeros(len(streets.tail), bool),
            streets.banned,
        )
        grid = street_index(streets).grid
        return cls(
            streets.plane,
            grid,
            build_roads(layout, grid, streets.line, streets.aligned, streets.by_class(_DISLIKE)),
            streets.length,
        )

    def match(self, batch: Batch) -> _Matched:
        track = follow(
            self.grid, self.roads, Fixes(*self.plane.flat(batch.lon, batch.lat), batch.time), batch.first
        )
        piece, trip = track.piece, np.arange(len(batch.first) - 1).repeat(np.diff(batch.first))
        opening, closing_ = (
            np.flatnonzero((np.diff(piece, **{side: -1}) != 0) & (piece >= 0))
            for side in ("prepend", "append")
        )
        long = track.metres[closing_] - track.metres[opening] >= _SHORTEST
        opening, closing_ = opening[long], closing_[long]
        found = passages(self.roads, track, batch.time, opening, closing_)
        metres = np.add.reduceat(self.length[found.edge], found.first[:-1]) if len(opening) else np.empty(0)
        metres -= (
            found.start * self.length[found.edge[found.first[:-1]]]
            + (1 - found.stop) * self.length[found.edge[found.first[1:] - 1]]
        )
        driven = np.append(long, False)[np.maximum(piece[1:], -1)] & (piece[1:] == piece[:-1])
        unmatched = np.flatnonzero(~driven & (trip[1:] == trip[:-1]))
        reason = (piece[unmatched] != OFF_MAP) & (piece[unmatched + 1] != OFF_MAP)
        lost = np.bincount(
            2 * trip[unmatched] + reason, np.diff(batch.time)[unmatched], 2 * len(batch.first) - 2
        )
        drives = np.array(
            [trip[opening], batch.time[opening], batch.time[closing_] - batch.time[opening], metres]
        )
        return _Matched(found, drives, lost.reshape(-1, 2).astype(float))


def match_traces(
    network: Network, traces: Any, *, workers: int | None = None, client: Any = None, **options: Any
) -> MatchedTraces:
    """Find the streets that each trip drove, with a hidden Markov model (Newson and Krumm, 2009).

    Fixes may be 1 to 60 s apart. Where a vehicle leaves the map or breaks its rules, so that no legal route
    fits, its trip is cut. Closures don't apply: the traces are from before.

    Parameters
    ----------
    network
        With coordinates. Its times don't affect the match.
    traces
        `Traces`, or what `read_traces` takes.
    workers
        Threads; by default one for each core.
    client
        A Dask client, to run on its cluster instead. The result is the same.
    **options
        For `read_traces`.
    """
    parts, pool = need_network(network), Workers(workers, client)
    parts.streets.need_coordinates("Matching traces")
    traces = as_traces(traces, options)
    recorded, spool, drives, lost = inner(traces), Spool(), [], []
    with (
        step("Matching", int(recorded.trips["fixes"].sum())) as advance,
        closing(pool.run(_Matcher.on(parts.streets).match, recorded.batches())) as results,
    ):
        for (first, end), found in zip(pairwise(recorded.first_trip), results, strict=True):
            spool.append(found.passages)
            drives.append(np.add(found.drives, [[first], [0], [0], [0]]))
            lost.append(found.lost)
            advance(int(recorded.trips["fixes"].iloc[first:end].sum()))
    table = pd.DataFrame(np.hstack(drives).T, columns=["trip", "start", "seconds", "length"]).astype(
        {"trip": "int64"}
    )
    seconds = np.vstack(lost)
    problems = pd.Series(np.array(REASONS)[seconds.argmax(axis=1)]).drop(table["trip"].unique())
    first_drive = np.append(0, np.cumsum([batch.shape[1] for batch in drives]))
    totals = {
        reason: float(total) for reason, total in zip(REASONS, seconds.sum(axis=0), strict=True) if total
    }
    return MatchedTraces(
        traces.source, totals, Followed(parts, recorded, spool, first_drive, table, problems)
    )


def as_matched(network: Network, traces: Any, options: dict[str, Any]) -> MatchedTraces:
    """Return traces matched on this network's streets, of which some must have been found."""
    parts = need_network(network)
    if isinstance(traces, MatchedTraces):
        refuse_options(options, "a set of traces", "read_traces")
        if not parts.streets.same_roads(inner(traces).parts.streets):
            raise InputError("These traces were matched on other streets. Match them on this network.")
        matched = traces
    else:
        matched = match_traces(network, traces, **options)
    followed = inner(matched)
    if followed.drives.empty:
        fixes = followed.recorded.fixes(0)
        swapped = snap(parts.streets, fixes["lat"], fixes["lon"], RADIUS).found.any()
        hint = "Latitude and longitude seem swapped." if swapped else "Are they from this city?"
        raise InputError(
            f"No trip of {matched.source} lies on the network: {followed.problems.iloc[0]}. {hint}"
        )
    if (share := followed.drives["seconds"].sum() / followed.recorded.trips["seconds"].sum()) < _FEW:
        warn(
            f"Only {share:.0%} of the driving in {matched.source} was found on the streets; most of the "
            f"rest is {max(matched.lost, key=matched.lost.__getitem__)!r}."
        )
    return matched


def chosen_clock(followed: Followed, choice: Choice, timezone: str | None) -> Floats:
    """Return when each drive began, in seconds on the local clock. Warn if rows are chosen by UTC."""
    zone, recorded = time_zone(timezone), followed.recorded
    if recorded.universal and (zone or recorded.zone) is None and (choice.hours or choice.weekdays):
        warn(
            Advice(
                "The traces' times are Unix or UTC, so hours and days are chosen by UTC. Give ",
                Option("timezone"),
                ".",
            )
        )
    return since_1970(followed.clock(zone))
