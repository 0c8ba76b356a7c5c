"""The passages that a fleet's last fixes show."""

from __future__ import annotations

from typing import Any, NamedTuple
from weakref import WeakKeyDictionary

import numpy as np
import pandas as pd

from vrsp_geo.basics.arrays import Floats, Ints, Objects
from vrsp_geo.basics.errors import InputError, refuse_options
from vrsp_geo.basics.internals import inner
from vrsp_geo.basics.jobs.workers import Workers
from vrsp_geo.learning.live.correction import Present, RecentPassages
from vrsp_geo.learning.traces.blocks import BlockLayout
from vrsp_geo.learning.traces.map_matching import Matcher, TraceInput, match_with
from vrsp_geo.learning.traces.matched_traces import MatchedData, MatchedTraces
from vrsp_geo.learning.traces.reading import TraceOptions, read_traces_between
from vrsp_geo.learning.traces.traces import TraceData, Traces
from vrsp_geo.learning.traces.traversal_sums import delay_around
from vrsp_geo.network.network_data import NetworkData
from vrsp_geo.streets.streets import Streets
from vrsp_geo.tables.values.datetimes import Timestamps, epoch_seconds
from vrsp_geo.times.layers.resolving import Times
from vrsp_geo.times.moments import hours_of_week

_MATCHERS: WeakKeyDictionary[Streets, Matcher] = WeakKeyDictionary()  # A live loop needs one again and again.


def match_recent(
    net: NetworkData, recent: TraceInput, present: Present, options: dict[str, Any]
) -> MatchedData | None:
    """Match the recent fixes. Later ones have no say, even in the matching."""
    net.streets.need_coordinates("Matching traces")
    if unknown := options.keys() - set(TraceOptions._fields):
        raise InputError(f"{unknown.pop()} is no option for GPS fixes.")
    if isinstance(recent, Traces | MatchedTraces):
        options.pop("timezone", None)
        refuse_options(options, "a set of traces", "read_traces")
        data = inner(recent) if isinstance(recent, Traces) else inner(recent).trace_data
        recent = _fixes_around(data, present)
        options = {"max_gap": np.inf, "max_stop": np.inf, "timezone": present.zone}  # They are trips already.
    if isinstance(recent, pd.DataFrame) and recent.empty:
        return None
    if (traces := read_traces_between(recent, TraceOptions(**options), *present.span)) is None:
        return None
    if (matcher := _MATCHERS.get(net.streets)) is None:
        matcher = _MATCHERS[net.streets] = Matcher.on(net.streets)
    matches = inner(match_with(matcher, net, traces, Workers(1, None)))
    return None if matches.drives.empty else matches


def _moments(data: TraceData, trip: Ints, seconds: Floats, present: Present) -> Floats:
    """Return moments of some trips as the present counts them."""
    if present.zone is None:
        return epoch_seconds(data.clock(trip, seconds))
    offset = data.trips["offset"].to_numpy()[trip]
    is_naive = (offset == 0) & (data.zone is None)
    return Timestamps(seconds, offset, data.universal, is_naive).in_zone(present.zone).seconds


def _vehicles(data: TraceData, trip: Ints) -> Objects:
    names = data.owners["vehicle"].astype("str").fillna(data.owners["id"].astype("str"))
    return np.asarray(names.to_numpy()[data.trips["owner"].to_numpy()[trip]])


def _fixes_around(data: TraceData, present: Present) -> pd.DataFrame:
    """Return the fixes of the trips that reach into the present's span."""
    start = _moments(data, np.arange(len(data.trips)), data.trips["start"].to_numpy(), present)
    span = present.span
    trips = np.flatnonzero((start <= span[1]) & (start + data.trips["seconds"].to_numpy() >= span[0]))
    if not len(trips):
        return pd.DataFrame()
    fixes = data.fixes_of(trips)
    trip = fixes["trip"].to_numpy()
    moments = _moments(data, trip, fixes.pop("time").to_numpy(), present)
    stamps = pd.to_datetime(moments, unit="s", utc=bool(present.zone))
    return fixes.assign(vehicle=_vehicles(data, trip), timestamp=stamps)


class FleetPassages(NamedTuple):
    """What recent traces show."""

    passages: RecentPassages
    vehicles: int
    lag: float  # the age of the newest fix


def fleet_passages(
    matches: MatchedData, usual: Times, layout: BlockLayout, present: Present
) -> FleetPassages:
    """Set each passage of a block against the usual times of its own hour."""
    data, trip, layers = matches.trace_data, matches.drives["trip"].to_numpy(), usual.layers
    start = _moments(data, trip, matches.drives["start"].to_numpy(), present)
    zone = present.zone and (layers.zone or present.zone)
    hours = hours_of_week(epoch_seconds(Timestamps(start, np.zeros(len(start)), True).clock(zone)))
    vehicle = pd.factorize(_vehicles(data, trip))[0]
    block_mean = np.bincount(layout.of_edge, np.nan_to_num(usual.mean))
    parts = []
    for batch in matches.batches():
        pieces, block = batch.pieces, layout.of_edge[batch.pieces.edge]
        first = np.flatnonzero((np.diff(block, prepend=-1) != 0) | (np.diff(pieces.owner, prepend=-1) != 0))
        numbered, then = pieces.at_own_hours(layers.learned, hours[batch.rows])
        of_then = numbered.amounts(then.mean, then.wait), numbered.amounts(then.variance, then.wait_var)
        amounts = batch.seconds.astype(float), *of_then, pieces.amounts(usual.mean, usual.wait)
        seconds, mean, variance, mean_now = np.add.reduceat(amounts, first, axis=1)
        drive, block, elapsed = batch.rows.start + pieces.owner[first], block[first], np.cumsum(seconds)
        ended = start[drive] + elapsed - (elapsed - seconds)[np.searchsorted(drive, drive)]
        freshness, portion = present.freshness(ended), mean_now / np.maximum(block_mean[block], 1e-9)
        around = delay_around(drive, seconds - mean, mean)
        parts.append(
            RecentPassages(block, vehicle[drive], freshness, portion, mean, variance, seconds - mean, around)
        )
    passages = RecentPassages._make(map(np.concatenate, zip(*parts, strict=True)))
    lag = present.age(start + matches.drives["seconds"].to_numpy()).min()
    return FleetPassages(passages, int(vehicle.max()) + 1, float(lag))
