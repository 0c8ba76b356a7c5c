"""The waits and the variances that both models assume for a street."""

from __future__ import annotations

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from vrsp_geo.basics.arrays import Floats, Ints, pieces
from vrsp_geo.streets.streets import Streets
from vrsp_geo.times.models.junction_waits import waits_at
from vrsp_geo.times.models.synthetic_model import SyntheticModel

CROSSING = "level_crossing"


def driving_variance(
    streets: Streets, model: SyntheticModel, period: str, speed: Floats, pace: Floats
) -> Floats:
    """Return the variance of driving each edge, from its free speed in km/h and its seconds per metre."""
    bands, shares = np.array(model.variation, float).T
    variance = np.empty(len(speed))
    for edges in pieces(len(speed)):
        band = np.minimum(np.searchsorted(bands, speed[edges]), len(bands) - 1)
        variation = shares[band] * model.spread[period]
        variance[edges] = (variation * pace[edges]) ** 2 * model.reference_length * streets.length[edges]
    return variance


class WaitingEdges(NamedTuple):
    """The edges that end in a wait, by its kind: a signal's or a sign's tag, or `CROSSING`."""

    by_kind: dict[str, Ints]
    edge_count: int

    def amounts(self, by_kind: Mapping[str, float]) -> Floats:
        """Return each edge's sum of the amounts for its kinds of wait."""
        amounts = np.zeros(self.edge_count)
        for kind, amount in by_kind.items():
            amounts[self.by_kind[kind]] += amount
        return amounts


def waiting_edges(streets: Streets, model: SyntheticModel) -> WaitingEdges:
    """Find the edges that end at a signal, a sign or a level crossing."""
    control, span = streets.edges["control"], model.junction_span
    signals = waits_at(streets, (control == "traffic_signals").to_numpy(), span)
    flags = {
        "traffic_signals": signals,
        **{sign: (control == sign).to_numpy() & ~signals for sign in ("stop", "give_way")},
        CROSSING: waits_at(streets, streets.edges["level_crossing"].to_numpy(), span),
    }
    return WaitingEdges({kind: np.flatnonzero(edges) for kind, edges in flags.items()}, len(control))


def wait_moments(
    model: SyntheticModel, period: str, *, emergency: bool
) -> tuple[dict[str, float], dict[str, float]]:
    """Return the mean and the variance of each kind of wait. That at a level crossing is rare, and long."""
    red, cycle = model.signal_red, model.signal_cycle
    if emergency:
        mean = red / cycle * model.red_light_loss
        square = red / cycle * (model.red_light_loss**2 + model.red_light_loss_std**2)
    else:
        clearing = cycle * (1 - model.signal_flow * model.load[period])
        mean, square = red**2 / (2 * clearing), red**3 / (3 * clearing)
    shut = model.crossing_shut * model.crossing_time / 2
    shut_square = model.crossing_shut * model.crossing_time**2 / 3
    means = {
        "traffic_signals": mean,
        "stop": model.stop_wait,
        "give_way": model.give_way_wait,
        CROSSING: shut,
    }
    return means, {
        "traffic_signals": square - mean**2,
        "stop": model.stop_wait_std**2,
        "give_way": model.give_way_wait_std**2,
        CROSSING: shut_square - shut**2,
    }
