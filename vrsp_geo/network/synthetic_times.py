"""Travel times from a model, for streets that nobody has measured."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from vrsp_geo.basics.arrays import Floats, Ints, pieces
from vrsp_geo.basics.errors import InputError, warn
from vrsp_geo.network.network import Network, network_data, replace_in
from vrsp_geo.streets.streets import Streets
from vrsp_geo.times.layers.edge_times import GPS, SURVEY, SYNTHETIC, EdgeTimes
from vrsp_geo.times.models.junction_waits import waits_at
from vrsp_geo.times.models.model_week import with_model_week
from vrsp_geo.times.models.synthetic_model import SyntheticModel
from vrsp_geo.times.periods import check_period

CROSSING = "level_crossing"


def add_synthetic_times(
    network: Network, period: str = "midday", model: SyntheticModel | None = None
) -> Network:
    """Return the network with modelled times on every edge, in place of any that it had.

    Both the mean and the variance of driving an edge are proportional to its length, and a signal or
    sign adds a wait at its end. So cutting a street in two changes no route.

    On real fire engines its 90% bound held 53% of the time. For those, use `add_response_times`.

    Parameters
    ----------
    network
        Its edges need lengths.
    period
        ``"night"``, ``"am_peak"``, ``"midday"`` or ``"pm_peak"``. `Network.at` gives any other hour.
    model
        The parameters; by default ``SyntheticModel()``.

    Examples
    --------
    >>> import vrsp_geo as vg
    >>> streets = vg.datasets.helsinki()
    >>> set(vg.add_synthetic_times(streets, "night").edges["time_source"])
    {'synthetic'}
    """
    model = SyntheticModel() if model is None else model
    if not isinstance(model, SyntheticModel):
        raise InputError(f"model must be a SyntheticModel, not a {type(model).__name__}.")
    streets = streets_to_model(network, period, "add_synthetic_times")
    known = {*SyntheticModel().speeds, *streets.edges["highway"].cat.categories}
    if strange := sorted({*model.speeds, *model.top_speeds, *model.congestion} - known):
        warn(f"The model names the road class {strange[0]!r}, which no street has. Is it misspelt?")

    speed, is_emergency = _free_speeds(streets, model), streets.summary.profile == "emergency"
    waiting, congestion = waiting_edges(streets, model), streets.by_class(model.congestion)

    def times_in(period: str) -> EdgeTimes:
        pace = 3.6 / speed * (1 + model.load[period] * congestion)
        wait, wait_var = map(waiting.amounts, wait_moments(model, period, emergency=is_emergency))
        variance = driving_variance(streets, model, period, speed, pace)
        variance += wait_var
        times = EdgeTimes.of(pace * streets.length + wait, variance, SYNTHETIC)
        return replace(times, wait=wait, wait_var=wait_var, period=period)

    return replace_in(network, times=with_model_week(times_in, period))


def _free_speeds(streets: Streets, model: SyntheticModel) -> Floats:
    limit, assumed = streets.edges["maxspeed"].to_numpy(), streets.by_class(model.speeds)
    speed = np.minimum(limit, np.maximum(assumed, streets.by_class(model.top_speeds)))
    speed = np.where(np.isnan(limit), assumed, speed)
    return np.asarray(np.fmin(speed, streets.edges["surface_speed"].to_numpy()))


def streets_to_model(network: Network, period: str, caller: str) -> Streets:
    """Return the streets that a model is about to give times to, once they are fit for it."""
    net = network_data(network)
    streets = net.streets
    check_period(period)
    if np.isnan(streets.length).any():
        edge = streets.labels(np.flatnonzero(np.isnan(streets.length))[:1])[0]
        raise InputError(
            f"Modelled times need a length for every edge, or nodes with coordinates, and {edge} has neither."
        )
    if net.times.mean_weight.any() or net.times.source.isin((SURVEY, GPS)).any():
        warn(
            f"{caller} has replaced surveyed times, or those of traces. To keep them, add the model first "
            "and the evidence second."
        )
    if net.times.delays:
        warn(f"{caller} has dropped the network's stated delays. Add them again, after the model.")
    return streets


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
    shut, shut_square = (
        model.crossing_shut * model.crossing_time / 2,
        model.crossing_shut * model.crossing_time**2 / 3,
    )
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
