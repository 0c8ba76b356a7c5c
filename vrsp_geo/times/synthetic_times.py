"""Travel times from a model, for streets that nobody has measured."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from vrsp_geo.basics.arrays import Flags, Floats
from vrsp_geo.basics.errors import InputError, warn
from vrsp_geo.network.edge_times import GPS, SURVEY, SYNTHETIC, EdgeTimes
from vrsp_geo.network.network import Network, network_data, replace_in
from vrsp_geo.network.streets import Streets
from vrsp_geo.times.junction_waits import waits_at
from vrsp_geo.times.model_week import with_model_week
from vrsp_geo.times.periods import HOURS, check_period
from vrsp_geo.times.synthetic_model import SyntheticModel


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
    """
    model = SyntheticModel() if model is None else model
    if not isinstance(model, SyntheticModel):
        raise InputError(f"model must be a SyntheticModel, not a {type(model).__name__}.")
    streets = streets_to_model(network, period, "add_synthetic_times")
    known = {*SyntheticModel().speeds, *streets.edges["highway"].cat.categories}
    if strange := sorted({*model.speeds, *model.top_speeds, *model.congestion} - known):
        warn(f"The model names the road class {strange[0]!r}, which no street has. Is it misspelt?")

    limit, assumed = streets.edges["maxspeed"].to_numpy(), streets.by_class(model.speeds)
    speed = np.where(
        np.isnan(limit), assumed, np.minimum(limit, np.maximum(assumed, streets.by_class(model.top_speeds)))
    )
    speed = np.fmin(speed, streets.edges["surface_speed"].to_numpy())
    is_emergency, crossings = streets.summary.profile == "emergency", crossing_waits(streets, model)
    controls, congestion = junction_controls(streets, model), streets.by_class(model.congestion)

    def times_in(period: str) -> EdgeTimes:
        pace = 3.6 / speed * (1 + model.load[period] * congestion)
        wait, wait_var = np.add(control_waits(controls, model, period, emergency=is_emergency), crossings)
        variance = driving_variance(streets, model, period, speed, pace)
        times = EdgeTimes.of(pace * streets.length + wait, variance + wait_var, SYNTHETIC)
        return replace(times, wait=wait, wait_var=wait_var, period=period)

    return replace_in(network, times=with_model_week({name: times_in(name) for name in HOURS}, period))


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
    variation = shares[np.minimum(np.searchsorted(bands, speed), len(bands) - 1)] * model.spread[period]
    return np.asarray((variation * pace) ** 2 * model.reference_length * streets.length)


def junction_controls(streets: Streets, model: SyntheticModel) -> list[Flags]:
    """Flag the edges that end in a wait at a signal, at a stop sign, and at a give-way sign."""
    control = streets.edges["control"]
    return [
        waits_at(streets, (control == "traffic_signals").to_numpy(), model.junction_span),
        (control == "stop").to_numpy(),
        (control == "give_way").to_numpy(),
    ]


def control_waits(
    kinds: list[Flags], model: SyntheticModel, period: str, *, emergency: bool
) -> tuple[Floats, Floats]:
    """Return the mean and the variance of the wait at each edge's signal or sign."""
    red, cycle = model.signal_red, model.signal_cycle
    if emergency:
        mean = red / cycle * model.red_light_loss
        square = red / cycle * (model.red_light_loss**2 + model.red_light_loss_std**2)
    else:
        clearing = cycle * (1 - model.signal_flow * model.load[period])
        mean, square = red**2 / (2 * clearing), red**3 / (3 * clearing)
    return (
        np.select(kinds, [mean, model.stop_wait, model.give_way_wait], 0.0),
        np.select(kinds, [square - mean**2, model.stop_wait_std**2, model.give_way_wait_std**2], 0.0),
    )


def crossing_waits(streets: Streets, model: SyntheticModel) -> tuple[Floats, Floats]:
    """Return the mean and the variance of the wait at each edge's level crossing: rare, and long."""
    crosses = waits_at(streets, streets.edges["level_crossing"].to_numpy(), model.junction_span)
    mean, square = (
        model.crossing_shut * model.crossing_time / 2,
        model.crossing_shut * model.crossing_time**2 / 3,
    )
    return crosses * mean, crosses * (square - mean**2)
