"""Travel times from a model, for streets that nobody has measured."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from vrsp_geo.basics.access import inner
from vrsp_geo.basics.arrays import Floats
from vrsp_geo.basics.errors import InputError, warn
from vrsp_geo.network.network import Network, changed, need_network
from vrsp_geo.network.streets import Streets
from vrsp_geo.network.timing import SURVEY, SYNTHETIC, Times
from vrsp_geo.times.periods import check_period
from vrsp_geo.times.signals import signal_waits
from vrsp_geo.times.synthetic_model import OTHER, SyntheticModel


def add_synthetic_times(
    network: Network, period: str = "midday", model: SyntheticModel | None = None
) -> Network:
    """Return the network with modelled times on every edge, in place of any that it had.

    Both the mean and the variance of driving an edge are proportional to its length, and a signal or
    sign adds a wait at its end. So cutting a street in two changes no route.

    Parameters
    ----------
    network
        Its edges need lengths.
    period
        ``"night"``, ``"am_peak"``, ``"midday"`` or ``"pm_peak"``.
    model
        The parameters; by default ``SyntheticModel()``.
    """
    streets = need_network(network).streets
    check_period(period)
    model = SyntheticModel() if model is None else model
    if not isinstance(model, SyntheticModel):
        raise InputError(f"model must be a SyntheticModel, not a {type(model).__name__}.")
    if np.isnan(streets.length).any():
        edge = streets.labels(np.flatnonzero(np.isnan(streets.length))[:1])[0]
        raise InputError(
            f"Synthetic times need a length for every edge, or nodes with coordinates, and {edge} has "
            "neither."
        )
    if (inner(network).times.source == SURVEY).any():
        warn(
            "add_synthetic_times has replaced surveyed times. To keep them, add the model first and the "
            "survey second."
        )

    known = {*SyntheticModel().speeds, *streets.edges["highway"].cat.categories}
    if strange := sorted({*model.speeds, *model.top_speeds, *model.congestion} - known):
        warn(f"The model names the road class {strange[0]!r}, which no street has. Is it misspelt?")

    limit, assumed = streets.edges["maxspeed"].to_numpy(), _by_class(streets, model.speeds)
    speed = np.where(
        np.isnan(limit), assumed, np.minimum(limit, np.maximum(assumed, _by_class(streets, model.top_speeds)))
    )
    pace = 3.6 / speed * (1 + model.load[period] * _by_class(streets, model.congestion))
    bands, shares = np.array(model.variation, float).T
    variation = shares[np.minimum(np.searchsorted(bands, speed), len(bands) - 1)] * model.spread[period]
    wait, wait_var = _waits(streets, model, period)
    mean = pace * streets.length + wait
    variance = (variation * pace) ** 2 * model.reference_length * streets.length + wait_var
    return changed(
        network,
        times=replace(Times.of(mean, variance, SYNTHETIC), wait=wait, wait_var=wait_var, period=period),
    )


def _by_class(streets: Streets, table: Mapping[str, float]) -> Floats:
    classes = streets.edges["highway"].cat
    values = [table.get(name, table[OTHER]) for name in (*classes.categories, OTHER)]
    return np.array(values, float).take(np.asarray(classes.codes, int))


def _waits(streets: Streets, model: SyntheticModel, period: str) -> tuple[Floats, Floats]:
    red, cycle = model.signal_red, model.signal_cycle
    if streets.summary.profile == "emergency":
        mean = red / cycle * model.red_light_loss
        square = red / cycle * (model.red_light_loss**2 + model.red_light_loss_std**2)
    else:
        clearing = cycle * (1 - model.signal_flow * model.load[period])
        mean, square = red**2 / (2 * clearing), red**3 / (3 * clearing)
    control = streets.edges["control"]
    kinds = [
        signal_waits(streets, model.junction_span),
        (control == "stop").to_numpy(),
        (control == "give_way").to_numpy(),
    ]
    return (
        np.select(kinds, [mean, model.stop_wait, model.give_way_wait], 0.0),
        np.select(kinds, [square - mean**2, model.stop_wait_std**2, model.give_way_wait_std**2], 0.0),
    )
