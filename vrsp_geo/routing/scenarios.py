"""Which scenarios of a network's delays are worth a search of their own.

A rare, long delay can add more to a route's mean than to its percentile. A route through it may then be the
best, though a detour is both faster and steadier, so that no front holds it.
"""

from __future__ import annotations

import numpy as np

from vrsp_geo.solvers.hold_ups.shares import Shares
from vrsp_geo.times.delays.delay import Scenario
from vrsp_geo.times.distribution import trip_distribution
from vrsp_geo.times.held_up import DelayTable, HeldUp, delay_table
from vrsp_geo.times.layers.resolving import Times

_TYPICAL_DRIVING = 300.0  # seconds
_SHARES = (0.25, 0.5, 1.0)
_SLIGHT = 5.0  # seconds: about the most that a route of the front can then lose


def scenarios_for(times: Times, percentile: float | None) -> list[Scenario]:
    """Return those whose fastest routes must be judged, for a percentile or else for any deadline.

    In one no delay strikes. In the other those do that are frequent enough to reach the percentile.
    """
    share, table = (percentile or 90) / 100, delay_table(times)
    if table is None or (percentile is not None and _overcharge(times, table, share) <= _SLIGHT):
        return []
    frequent = tuple(at for at, delay in enumerate(table.delays) if delay.chance >= 1 - share - 1e-9)
    return [(), frequent] if 0 < len(frequent) < len(table.delays) else [()]


def _overcharge(times: Times, table: DelayTable, share: float) -> float:
    """Return the most by which a delay, or a part of one, adds more to a mean than to the quantile."""
    usual, streets = trip_distribution(times), times.undelayed
    variance = float(_TYPICAL_DRIVING * np.nansum(streets.variance) / (np.nansum(streets.mean) or 1))
    delay = np.arange(len(table.delays)).repeat(len(_SHARES))
    trips = HeldUp.of(
        usual, table, Shares.summed(np.arange(len(delay)), delay, np.resize(_SHARES, len(delay)), len(delay))
    )
    held_up = trips.quantile(_TYPICAL_DRIVING + trips.moments[0], variance + trips.moments[1], share)
    return float(np.max(trips.moments[0] - held_up + usual.quantile(_TYPICAL_DRIVING, variance, share)))
