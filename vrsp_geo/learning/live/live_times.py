"""`add_live_times`."""

from __future__ import annotations

import math
import os
from datetime import tzinfo
from typing import Any
from weakref import WeakKeyDictionary

import numpy as np
import pandas as pd

from vrsp_geo.basics.arrays import Floats
from vrsp_geo.basics.errors import InputError, warn
from vrsp_geo.basics.units import Duration, format_duration, to_seconds
from vrsp_geo.learning.live.correction import jam_factors, ordinary_factors, variance_factors
from vrsp_geo.learning.live.current_speeds import current_speeds
from vrsp_geo.learning.live.recent_fixes import fleet_passages, match_recent
from vrsp_geo.learning.observed import kind_of
from vrsp_geo.learning.surveys.survey import Survey
from vrsp_geo.learning.surveys.survey_times import as_survey
from vrsp_geo.learning.traces.blocks import BlockLayout, block_layout
from vrsp_geo.learning.traces.map_matching import TraceInput
from vrsp_geo.network.edge_times import EdgeTimes, LiveCorrection
from vrsp_geo.network.hourly_times import clock_zone, corrected, usual_times_at
from vrsp_geo.network.live_correction import LiveRecord
from vrsp_geo.network.moments import When, parse_moment
from vrsp_geo.network.network import Network, network_data, replace_in
from vrsp_geo.network.network_data import NetworkData
from vrsp_geo.network.streets import Streets
from vrsp_geo.tables.reading import TableSource
from vrsp_geo.tables.values.datetimes import time_zone

_HALF_LIVES = 4  # Older evidence isn't read.
_LAYOUTS: WeakKeyDictionary[Streets, BlockLayout] = WeakKeyDictionary()


def add_live_times(
    network: Network,
    recent: TraceInput | Survey,
    *,
    now: When,
    half_life: Duration = "30min",
    timezone: str | None = None,
    **options: Any,
) -> Network:
    """Return the network with the times of this moment: the usual ones, corrected by what was just seen.

    The correction is by street, by neighbourhood and for the whole city, and counts for less the older its
    evidence is. A jam takes two vehicles to show it. A second call replaces the correction of the first.
    `Router.with_network` takes the result without contracting again.

    Parameters
    ----------
    network
        With times, best those of the whole week from `add_gps_times`.
    recent
        GPS fixes, as `read_traces` takes or returns them. Or current speeds or times by stretch, as
        `read_survey` does: a stretch's last row is believed, and one without a timestamp is of `now`.
    now
        A ``datetime``, or text such as ``"2024-03-15 17:30"``. Rows after it are not used.
    half_life
        The age at which evidence counts for half. What is four times as old is not used.
    timezone
        The local clock, for Unix or UTC times. By default the one that the network was learned with.
    **options
        For `read_traces` or `read_survey`.
    """
    net, seconds = network_data(network), to_seconds(half_life, "half_life")
    if not 0 < seconds < math.inf:
        raise InputError("half_life must be positive and finite.")
    if not network.has_times:
        raise InputError(
            "Live times correct the usual ones, and this network lacks some. Add a model or traces first."
        )
    zone: tzinfo | None = time_zone(timezone or clock_zone(net.times) or getattr(now, "tzinfo", None))
    if (moment := parse_moment(now, zone)).clock is None:
        raise InputError(f"now needs a date as well as a time, as in '2024-03-15 17:30', not {now!r}.")
    usual, span = usual_times_at(net.times, moment), (moment.clock - _HALF_LIVES * seconds, moment.clock)
    is_empty = isinstance(recent, pd.DataFrame) and recent.empty
    is_table = not is_empty and kind_of(recent, options, surveys=True) == "survey"
    clock = {} if zone is None or isinstance(recent, Survey) else {"timezone": zone}
    # Traces and speeds measure the streets, without the factor that belongs to a log's trips.
    evidence = _Evidence(net, usual.as_measured(), span, seconds)
    if isinstance(recent, Survey) or (is_table and isinstance(recent, str | os.PathLike | pd.DataFrame)):
        live = evidence.of_speeds(recent, options | clock)
    else:
        live = evidence.of_fixes(recent, options | clock)
    if live.record.newest is None:
        window = format_duration(_HALF_LIVES * seconds)
        warn(
            f"No {live.record.evidence} of the {window} up to {moment.words} lie on the streets, so the "
            "times are the usual ones."
        )
    return replace_in(network, times=corrected(usual, live))


class _Evidence:
    """Works out the correction of some usual times, from evidence in a span of the clock."""

    def __init__(
        self, net: NetworkData, usual: EdgeTimes, span: tuple[float, float], half_life: float
    ) -> None:
        self.net, self.usual, self.span, self.half_life = net, usual, span, half_life
        if (layout := _LAYOUTS.get(net.streets)) is None:
            layout = _LAYOUTS[net.streets] = block_layout(net.streets)
        self.layout, self.block_mean = (
            layout,
            np.bincount(layout.of_edge, np.nan_to_num(usual.mean)).astype(float),
        )

    def of_fixes(self, recent: TraceInput, options: dict[str, Any]) -> LiveCorrection:
        if (matches := match_recent(self.net, recent, self.span, options)) is None:
            return self._none("fixes of moving vehicles")
        fleet = fleet_passages(
            matches, self.usual, self.layout, self.block_mean, self.span[1], self.half_life
        )
        ordinary = ordinary_factors(fleet.passages, self.layout)
        factors = np.maximum(ordinary, jam_factors(fleet.passages, len(ordinary)))
        whose = "1 vehicle" if fleet.vehicles == 1 else f"{fleet.vehicles:,} vehicles"
        record = LiveRecord(f"the fixes of {whose}", fleet.newest, self.half_life)
        return self._correction(record, ordinary[self.layout.of_edge], factors[self.layout.of_edge])

    def of_speeds(self, recent: Survey | TableSource, options: dict[str, Any]) -> LiveCorrection:
        table = current_speeds(
            self.net, as_survey(recent, options), self.usual, self.layout, self.span, self.half_life
        )
        if table is None:
            return self._none("speeds")
        ordinary = ordinary_factors(table.passages, self.layout)[self.layout.of_edge]
        factors = ordinary.copy()
        factors[table.edge] += table.freshness * (table.ratio - ordinary[table.edge])
        where = "1 stretch" if table.stretches == 1 else f"{table.stretches:,} stretches"
        return self._correction(
            LiveRecord(f"the speeds on {where}", table.newest, self.half_life), ordinary, factors
        )

    def _none(self, evidence: str) -> LiveCorrection:
        return LiveCorrection(LiveRecord(evidence, None, self.half_life), np.ones((2, len(self.usual.mean))))

    def _correction(self, record: LiveRecord, ordinary: Floats, factors: Floats) -> LiveCorrection:
        """Whatever the factors have beyond the `ordinary` ones is a jam."""
        jam, block = np.nan_to_num(np.maximum(factors - ordinary, 0) * self.usual.mean), self.layout.of_edge
        on_variance = variance_factors(
            np.minimum(ordinary, factors),
            np.bincount(block, jam)[block].astype(float),
            jam,
            self.usual.variance,
        )
        return LiveCorrection(record, np.array([factors, on_variance]))
