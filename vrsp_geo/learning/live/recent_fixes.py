"""The passages that a fleet's last fixes show."""

from __future__ import annotations

from datetime import tzinfo
from typing import Any, NamedTuple
from weakref import WeakKeyDictionary

import numpy as np
import pandas as pd

from vrsp_geo.basics.arrays import Floats, Ints
from vrsp_geo.basics.errors import InputError, refuse_options
from vrsp_geo.basics.internals import inner
from vrsp_geo.basics.jobs.workers import Workers
from vrsp_geo.learning.live.correction import RecentPassages
from vrsp_geo.learning.traces.blocks import BlockLayout
from vrsp_geo.learning.traces.map_matching import Matcher, TraceInput, match_with
from vrsp_geo.learning.traces.matched_traces import MatchedData, MatchedTraces
from vrsp_geo.learning.traces.reading import TraceOptions, read_traces_between
from vrsp_geo.learning.traces.traces import TraceData, Traces
from vrsp_geo.learning.traces.traversal_sums import delay_around
from vrsp_geo.network.network_data import NetworkData
from vrsp_geo.streets.streets import Streets
from vrsp_geo.tables.values.datetimes import epoch_seconds, time_zone
from vrsp_geo.times.layers.edge_times import EdgeTimes
from vrsp_geo.times.moments import WEEK_HOURS

_MATCHERS: WeakKeyDictionary[Streets, Matcher] = WeakKeyDictionary()  # A live loop needs one again and again.


def match_recent(
    net: NetworkData, recent: TraceInput, span: tuple[float, float], options: dict[str, Any]
) -> MatchedData | None:
    """Match the fixes of a span of the local clock. Later ones have no say, even in the matching."""
    net.streets.need_coordinates("Matching traces")
    if unknown := options.keys() - set(TraceOptions._fields):
        raise InputError(f"{unknown.pop()} is no option for GPS fixes.")
    if isinstance(recent, Traces | MatchedTraces):
        zone = time_zone(options.pop("timezone", None))
        refuse_options(options, "a set of traces", "read_traces")
        recent = _fixes_around(
            inner(recent) if isinstance(recent, Traces) else inner(recent).trace_data, span, zone
        )
        options = {"max_gap": np.inf, "max_stop": np.inf}  # They are cut into trips already.
    if isinstance(recent, pd.DataFrame) and recent.empty:
        return None
    if (traces := read_traces_between(recent, TraceOptions(**options), *span)) is None:
        return None
    if (matcher := _MATCHERS.get(net.streets)) is None:
        matcher = _MATCHERS[net.streets] = Matcher.on(net.streets)
    matches = inner(match_with(matcher, net, traces, Workers(1, None)))
    return None if matches.drives.empty else matches


def _fixes_around(data: TraceData, span: tuple[float, float], zone: tzinfo | None) -> pd.DataFrame:
    """Return the fixes of the trips that reach into a span."""
    start = epoch_seconds(data.clock(np.arange(len(data.trips)), data.trips["start"].to_numpy(), zone))
    trips = np.flatnonzero((start <= span[1]) & (start + data.trips["seconds"].to_numpy() >= span[0]))
    if not len(trips):
        return pd.DataFrame()
    fixes = data.fixes_of(trips)
    trip = fixes["trip"].to_numpy()
    owner = data.trips["owner"].to_numpy()[trip]
    vehicle = data.owners["vehicle"].astype("str").fillna(data.owners["id"].astype("str")).to_numpy()[owner]
    return fixes.assign(vehicle=vehicle, timestamp=data.clock(trip, fixes.pop("time").to_numpy(), zone))


class FleetPassages(NamedTuple):
    """What recent traces show."""

    passages: RecentPassages
    vehicles: int
    newest: float


def _since(usual: EdgeTimes, edges: Ints, age: Floats) -> Floats:
    """Return the factors that turn edges' usual means and variances into those of so many seconds earlier."""
    if usual.week is None or usual.moment is None:
        return np.ones((2, len(edges)))
    hour = usual.moment.hour
    return usual.week.factors((hour - age / 3600) % WEEK_HOURS, edges) / usual.week.factors(hour, edges)


def fleet_passages(
    matches: MatchedData,
    usual: EdgeTimes,
    layout: BlockLayout,
    block_mean: Floats,
    now: float,
    half_life: float,
) -> FleetPassages:
    """Set each passage of a block against the usual times of its own hour."""
    data, start = matches.trace_data, epoch_seconds(matches.clock())
    owners = data.owners["vehicle"].astype("str").fillna(data.owners["id"].astype("str"))
    vehicle = pd.factorize(owners.to_numpy()[data.trips["owner"].to_numpy()[matches.drives["trip"]]])[0]
    parts = []
    for batch in matches.batches():
        pieces, block = batch.pieces, layout.of_edge[batch.pieces.edge]
        first = np.flatnonzero((np.diff(block, prepend=-1) != 0) | (np.diff(pieces.owner, prepend=-1) != 0))
        of_now = pieces.amounts(usual.mean, usual.wait), pieces.amounts(usual.variance, usual.wait_var)
        of_then = of_now * _since(usual, pieces.edge, now - start[batch.rows][pieces.owner])
        amounts = batch.seconds.astype(float), *of_then, of_now[0]
        seconds, mean, variance, mean_now = np.add.reduceat(amounts, first, axis=1)
        drive, block, elapsed = batch.rows.start + pieces.owner[first], block[first], np.cumsum(seconds)
        ended = start[drive] + elapsed - (elapsed - seconds)[np.searchsorted(drive, drive)]
        freshness, portion = (
            0.5 ** (np.maximum(now - ended, 0) / half_life),
            mean_now / np.maximum(block_mean[block], 1e-9),
        )
        around = delay_around(drive, seconds - mean, mean)
        parts.append(
            RecentPassages(block, vehicle[drive], freshness, portion, mean, variance, seconds - mean, around)
        )
    passages = RecentPassages._make(map(np.concatenate, zip(*parts, strict=True)))
    newest = float((start + matches.drives["seconds"]).max())
    return FleetPassages(passages, int(vehicle.max()) + 1, min(newest, now))
