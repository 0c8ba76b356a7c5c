"""`add_live_times`."""

from __future__ import annotations

import math
import os
from contextlib import suppress
from dataclasses import replace
from typing import Any
from weakref import WeakKeyDictionary

import numpy as np
import pandas as pd

from vrsp_geo.basics.arrays import Floats
from vrsp_geo.basics.errors import InputError, NoRowsError, warn
from vrsp_geo.basics.units import Duration, format_duration, to_seconds
from vrsp_geo.learning.file_kinds import FileKind, kind_of
from vrsp_geo.learning.live.correction import Present, jam_factors, ordinary_factors, variance_factors
from vrsp_geo.learning.live.current_speeds import current_speeds, read_speeds
from vrsp_geo.learning.live.recent_fixes import fleet_passages, match_recent
from vrsp_geo.learning.surveys.survey import Survey, timed_rows
from vrsp_geo.learning.surveys.survey_times import as_survey
from vrsp_geo.learning.traces.blocks import BlockLayout, block_layout
from vrsp_geo.learning.traces.map_matching import TraceInput
from vrsp_geo.learning.traces.matched_traces import MatchedTraces
from vrsp_geo.learning.traces.traces import Traces
from vrsp_geo.network.network import Network, network_data, with_layers
from vrsp_geo.network.network_data import NetworkData
from vrsp_geo.streets.streets import Streets
from vrsp_geo.tables.values.datetimes import recorded_zone, time_zone
from vrsp_geo.times.layers.live_correction import HALF_LIVES, Live
from vrsp_geo.times.layers.resolving import Times, resolve
from vrsp_geo.times.moments import When, parse_moment, zone_of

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
        `read_survey` does: a stretch's latest row is believed, and a table without timestamps is of `now`.
    now
        A ``datetime``, or text such as ``"2024-03-15 17:30"``. Rows after it are not used. It also settles
        whether their dates start with the day or the month.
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
    zone_of_rows = recorded_zone(recent._zone) if isinstance(recent, Survey) else None
    zone = time_zone(timezone or net.layers.learned.zone or zone_of(now) or zone_of_rows)
    if (moment := parse_moment(now).in_zone(zone)).clock is None:
        raise InputError(f"now needs a date as well as a time, as in '2024-03-15 17:30', not {now!r}.")
    if timezone is None:
        net.layers.warn_of_unknown_clock(now)
    if zone is not None and not isinstance(recent, Survey):  # That was put on its clock when it was read.
        options["timezone"] = zone
    if not isinstance(recent, Survey | Traces | MatchedTraces) and options.get("dayfirst") is None:
        options["dayfirst"] = pd.Timestamp(moment.clock, unit="s").date()
    # Vehicles are set against neither a log's factor on whole trips, nor any what-if.
    usual = resolve(
        replace(net.layers.learned, usual=replace(net.usual, errors=None), scale=1.0, moment=moment)
    )
    live = _Evidence(net, usual, Present(moment, zone, seconds)).of(recent, options)
    if live.lag is None:
        window = format_duration(HALF_LIVES * seconds)
        warn(
            f"No {live.evidence} of the {window} up to {moment.words} lie on the streets, so the "
            "times are the usual ones."
        )
    name = getattr(zone, "key", None)
    return with_layers(network, live=replace(live, zone=None if name == "UTC" else name), moment=moment)


class _Evidence:
    """Works out the correction of some usual times, from recent evidence."""

    def __init__(self, net: NetworkData, usual: Times, present: Present) -> None:
        self.net, self.usual, self.present = net, usual, present
        if (layout := _LAYOUTS.get(net.streets)) is None:
            layout = _LAYOUTS[net.streets] = block_layout(net.streets)
        self.layout = layout

    def of(self, recent: TraceInput | Survey, options: dict[str, Any]) -> Live:
        if isinstance(recent, Survey):
            return self._of_speeds(as_survey(recent, options))
        if not (isinstance(recent, pd.DataFrame) and recent.empty):
            with suppress(NoRowsError):
                is_table = isinstance(recent, str | os.PathLike | pd.DataFrame)
                if is_table and kind_of(recent, options, FileKind.SURVEY) == "survey":
                    return self._of_speeds(read_speeds(recent, options))
                return self._of_fixes(recent, options)
        return self._none("fixes or speeds")

    def _of_fixes(self, recent: TraceInput, options: dict[str, Any]) -> Live:
        if (matches := match_recent(self.net, recent, self.present, options)) is None:
            return self._none("fixes of moving vehicles")
        fleet = fleet_passages(matches, self.usual, self.layout, self.present)
        ordinary = ordinary_factors(fleet.passages, self.layout)
        factors = np.maximum(ordinary, jam_factors(fleet.passages, len(ordinary)))
        whose = "1 vehicle" if fleet.vehicles == 1 else f"{fleet.vehicles:,} vehicles"
        trust = (factors > ordinary) * 0.5 ** (fleet.lag / self.present.half_life)
        by_edge = (one[self.layout.of_edge] for one in (ordinary, factors, trust))
        return self._correction(f"the fixes of {whose}", fleet.lag, *by_edge)

    def _of_speeds(self, survey: Survey) -> Live:
        table = current_speeds(self.net, survey, self.usual, self.layout, self.present)
        if table is None:
            return self._none("speeds")
        ordinary = ordinary_factors(table.passages, self.layout)[self.layout.of_edge]
        factors, trust = ordinary.copy(), np.zeros(len(ordinary))
        trust[table.edge] = table.freshness
        factors[table.edge] += table.freshness * (table.ratio - ordinary[table.edge])
        where = "1 stretch" if table.stretches == 1 else f"{table.stretches:,} stretches"
        where += "" if any(timed_rows(survey)) else " (undated, and taken as current)"
        return self._correction(f"the speeds on {where}", table.lag, ordinary, factors, trust)

    def _none(self, evidence: str) -> Live:
        return Live.of(
            np.ones((2, len(self.usual.mean))), self.present.now, self.present.half_life, evidence, None
        )

    def _correction(
        self, evidence: str, lag: float, ordinary: Floats, factors: Floats, trust: Floats
    ) -> Live:
        """What the factors have beyond the `ordinary` ones is a jam. Sightings have a `trust` by edge."""
        jam, block = np.nan_to_num(np.maximum(factors - ordinary, 0) * self.usual.mean), self.layout.of_edge
        on_variance = variance_factors(
            np.minimum(ordinary, factors),
            np.bincount(block, jam)[block].astype(float),
            jam,
            self.usual.variance,
        )
        relative, edge = np.array([factors, on_variance]), np.flatnonzero(trust)
        whole = relative[:, edge]
        relative[:, edge] = (1 - trust[edge]) * np.minimum((ordinary[edge], np.ones(len(edge))), whole)
        sighted = (whole - relative[:, edge]) * (self.usual.mean[edge], self.usual.variance[edge])
        return Live(relative, edge, sighted, self.present.now, self.present.half_life, evidence, lag)
