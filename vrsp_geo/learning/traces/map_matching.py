"""`match_traces`: finding trips on the streets."""

from __future__ import annotations

from contextlib import closing
from itertools import pairwise
from typing import TYPE_CHECKING, Any, NamedTuple, TypeAlias

import numpy as np
import pandas as pd

from vrsp_geo.basics.arrays import Flags, Floats
from vrsp_geo.basics.errors import InputError, refuse_options, warn
from vrsp_geo.basics.internals import inner
from vrsp_geo.basics.jobs.progress import progress
from vrsp_geo.basics.jobs.spool import Spool
from vrsp_geo.basics.jobs.workers import Workers
from vrsp_geo.basics.option_hints import suggest
from vrsp_geo.learning.time_window import TimeWindow
from vrsp_geo.learning.traces.matched_traces import MatchedData, MatchedTraces
from vrsp_geo.learning.traces.reading import TraceSource, as_traces
from vrsp_geo.learning.traces.traces import FixBatch, Traces
from vrsp_geo.network.network import Network, network_data
from vrsp_geo.network.network_data import NetworkData
from vrsp_geo.routing.locations.snapping import snap, street_index
from vrsp_geo.solvers.contraction.graph import contract
from vrsp_geo.solvers.gps.gaps_and_stops import Fixes
from vrsp_geo.solvers.gps.matching_graph import MatchingGraph, build_matching_graph
from vrsp_geo.solvers.gps.traversals import Traversals, edge_traversals
from vrsp_geo.solvers.gps.viterbi import OFF_MAP, RADIUS, match_fixes
from vrsp_geo.solvers.nearest_segment import SegmentGrid
from vrsp_geo.streets.geometry import LocalPlane
from vrsp_geo.streets.streets import Streets
from vrsp_geo.tables.values.datetimes import epoch_seconds, time_zone
from vrsp_geo.times.layers.time_layers import TimeLayers

if TYPE_CHECKING:
    from distributed import Client

TraceInput: TypeAlias = MatchedTraces | Traces | TraceSource
REASONS = ("off the map", "no legal route fits")
_SHORTEST = 80.0  # metres: a shorter part of a trip is too easily on the wrong street
_ROAD_PENALTY = {
    **dict.fromkeys(("residential", "unclassified"), 1.1),
    **dict.fromkeys(("living_street", "service"), 1.3),
    **dict.fromkeys(("track", "pedestrian", "footway", "path", "cycleway", "bridleway"), 1.5),
    "other": 1.0,
}
"""Between two fixes, drivers keep to the larger roads: a metre of these counts as so many."""
_FEW = 0.5  # the share of the trips' time below which a match is called into doubt


class _BatchResult(NamedTuple):
    traversals: Traversals
    drives: Floats  # a column for each: its trip in the batch, its start, seconds and metres
    lost: Floats  # by trip and reason: seconds


class Matcher(NamedTuple):
    """Some streets, made ready for matching."""

    plane: LocalPlane
    grid: SegmentGrid
    roads: MatchingGraph
    length: Floats

    @classmethod
    def on(cls, streets: Streets) -> Matcher:
        """One-way streets, barriers and turn bans hold.

        Local streets are open, since a trace shows their use.
        """
        blocked, none_local = streets.nodes["blocked"].to_numpy(), np.zeros(len(streets.tail), bool)
        topology = contract(streets.tail, streets.head, blocked, none_local, streets.banned)
        grid, penalties = street_index(streets).grid, streets.by_class(_ROAD_PENALTY)
        roads = build_matching_graph(topology, grid, streets.line, streets.aligned, penalties)
        return cls(streets.plane, grid, roads, streets.length)

    def match(self, batch: FixBatch) -> _BatchResult:
        track = match_fixes(
            self.grid, self.roads, Fixes(*self.plane.flat(batch.lon, batch.lat), batch.time), batch.first
        )
        drive, trip = track.drive, np.arange(len(batch.first) - 1).repeat(np.diff(batch.first))
        opening, closing_ = (
            np.flatnonzero((np.diff(drive, **{side: -1}) != 0) & (drive >= 0))
            for side in ("prepend", "append")
        )
        long = track.metres[closing_] - track.metres[opening] >= _SHORTEST
        opening, closing_ = opening[long], closing_[long]
        found = edge_traversals(self.roads, track, batch.time, opening, closing_)
        metres = np.add.reduceat(self.length[found.edge], found.first[:-1]) if len(opening) else np.empty(0)
        metres -= (
            found.start * self.length[found.edge[found.first[:-1]]]
            + (1 - found.stop) * self.length[found.edge[found.first[1:] - 1]]
        )
        driven = np.append(long, False)[np.maximum(drive[1:], -1)] & (drive[1:] == drive[:-1])
        unmatched = np.flatnonzero(~driven & (trip[1:] == trip[:-1]))
        reason = (drive[unmatched] != OFF_MAP) & (drive[unmatched + 1] != OFF_MAP)
        lost = np.bincount(
            2 * trip[unmatched] + reason, np.diff(batch.time)[unmatched], 2 * len(batch.first) - 2
        )
        drives = np.array(
            [trip[opening], batch.time[opening], batch.time[closing_] - batch.time[opening], metres]
        )
        return _BatchResult(found, drives, lost.reshape(-1, 2).astype(float))


def match_traces(
    network: Network,
    traces: Traces | TraceSource,
    *,
    workers: int | None = None,
    client: Client | None = None,
    **options: Any,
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

    Examples
    --------
    >>> import vrsp_geo as vg
    >>> streets = vg.datasets.helsinki()
    >>> _ = vg.datasets.copy_samples()
    >>> matched = vg.match_traces(streets, "traces.csv.gz")
    >>> first_route = matched.route(matched.trips.index[0])
    """
    net, pool = network_data(network), Workers(workers, client)
    net.streets.need_coordinates("Matching traces")
    return match_with(Matcher.on(net.streets), net, as_traces(traces, options), pool)


def match_with(matcher: Matcher, net: NetworkData, traces: Traces, pool: Workers) -> MatchedTraces:
    """Match traces that have been read."""
    trace_data, spool, drives, lost = inner(traces), Spool(), [], []
    with (
        progress("Matching", int(trace_data.trips["fixes"].sum())) as advance,
        closing(pool.run(matcher.match, trace_data.batches())) as results,
    ):
        for (first, end), found in zip(pairwise(trace_data.first_trip), results, strict=True):
            spool.append(found.traversals)
            drives.append(np.add(found.drives, [[first], [0], [0], [0]]))
            lost.append(found.lost)
            advance(int(trace_data.trips["fixes"].iloc[first:end].sum()))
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
        traces.source, totals, MatchedData(net, trace_data, spool, first_drive, table, problems)
    )


def as_matched(
    network: Network, traces: TraceInput, options: dict[str, Any], timezone: str | None
) -> MatchedTraces:
    """Return traces matched on this network's streets, of which some must have been found."""
    net = network_data(network)
    if isinstance(traces, MatchedTraces):
        refuse_options(options, "a set of traces", "read_traces")
        if not net.streets.same_roads(inner(traces).net.streets):
            raise InputError("These traces were matched on other streets. Match them on this network.")
        matched = traces
    else:
        clock: dict[str, Any] = {} if isinstance(traces, Traces) else {"timezone": timezone}
        matched = match_traces(network, traces, **options, **clock)
    matches = inner(matched)
    if matches.drives.empty:
        fixes = matches.trace_data.fixes(0)
        swapped = snap(net.streets, fixes["lat"], fixes["lon"], RADIUS).found.any()
        hint = "Latitude and longitude seem swapped." if swapped else "Are they from this city?"
        raise InputError(
            f"No trip of {matched.source} lies on the network: {matches.problems.iloc[0]}. {hint}"
        )
    if (share := matches.drives["seconds"].sum() / matches.trace_data.trips["seconds"].sum()) < _FEW:
        warn(
            f"Only {share:.0%} of the driving in {matched.source} was found on the streets; most of the "
            f"rest is {max(matched.lost, key=matched.lost.__getitem__)!r}."
        )
    return matched


def local_start_times(matches: MatchedData, window: TimeWindow, timezone: str | None) -> Floats:
    """Return when each drive began, in seconds on the local clock. Warn if rows are chosen by UTC."""
    zone, trace_data = time_zone(timezone), matches.trace_data
    if trace_data.universal and (zone or trace_data.zone) is None and (window.hours or window.weekdays):
        problem = "The traces' times are Unix or UTC, so hours and days are chosen by UTC."
        warn(suggest(f"{problem} Give ", "timezone"))
    return epoch_seconds(matches.clock(zone))


def chosen_drives(
    layers: TimeLayers, matches: MatchedData, window: TimeWindow, timezone: str | None
) -> Flags:
    """Flag the drives in the chosen hours, which are to be set against these layers."""
    if (layers.usual.source.codes < 0).any():
        raise InputError("The network has no travel times to set against the traces. Add a model first.")
    if not (chosen := window.holds(local_start_times(matches, window, timezone))).any():
        raise InputError(f"None of the {len(chosen):,} matched trips falls in {window.words}.")
    return chosen
