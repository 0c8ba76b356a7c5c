"""Giving a network the times of either model, for streets that nobody has measured."""

from __future__ import annotations

import os
from dataclasses import replace

import numpy as np

from vrsp_geo.basics.arrays import Floats
from vrsp_geo.basics.errors import InputError, warn
from vrsp_geo.basics.files import FilePath
from vrsp_geo.basics.units import Duration
from vrsp_geo.network.network import Network, network_data, replace_in, with_layers
from vrsp_geo.streets.streets import Streets
from vrsp_geo.times.layers.edge_times import GPS, RESPONSE, SURVEY, SYNTHETIC, EdgeTimes
from vrsp_geo.times.layers.time_layers import TimeLayers
from vrsp_geo.times.models.assumed_spread import CROSSING, driving_variance, wait_moments, waiting_edges
from vrsp_geo.times.models.model_week import with_model_week
from vrsp_geo.times.models.response_model import ResponseModel, trip_cost
from vrsp_geo.times.models.road_paces import edge_paces, neighbourhood_factors
from vrsp_geo.times.models.synthetic_model import SyntheticModel
from vrsp_geo.times.periods import check_period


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
    streets = _streets_to_model(network, period, "add_synthetic_times")
    known = {*SyntheticModel().speeds, *streets.edges["highway"].cat.categories}
    if strange := sorted({*model.speeds, *model.top_speeds, *model.congestion} - known):
        warn(f"The model names the road class {strange[0]!r}, which no street has. Is it misspelt?")

    speed, is_emergency = _free_speeds(streets, model), streets.summary.profile == "emergency"
    waiting, congestion = waiting_edges(streets, model), streets.by_class(model.congestion)

    def times_in(period: str) -> TimeLayers:
        pace = 3.6 / speed * (1 + model.load[period] * congestion)
        wait, wait_var = map(waiting.amounts, wait_moments(model, period, emergency=is_emergency))
        variance = driving_variance(streets, model, period, speed, pace)
        variance += wait_var
        times = EdgeTimes.of(pace * streets.length + wait, variance, SYNTHETIC)
        return TimeLayers(replace(times, wait=wait, wait_var=wait_var, period=period))

    return _starting_afresh(network, with_model_week(times_in, period))


def _starting_afresh(network: Network, layers: TimeLayers) -> Network:
    return replace_in(network, layers=replace(layers, delays=network_data(network).layers.delays))


def _free_speeds(streets: Streets, model: SyntheticModel) -> Floats:
    limit, assumed = streets.edges["maxspeed"].to_numpy(), streets.by_class(model.speeds)
    speed = np.minimum(limit, np.maximum(assumed, streets.by_class(model.top_speeds)))
    speed = np.where(np.isnan(limit), assumed, speed)
    return np.asarray(np.fmin(speed, streets.edges["surface_speed"].to_numpy()))


def _streets_to_model(network: Network, period: str, caller: str) -> Streets:
    """Return the streets that a model is about to give times to, once they are fit for it."""
    net = network_data(network)
    streets = net.streets
    check_period(period)
    if np.isnan(streets.length).any():
        edge = streets.labels(np.flatnonzero(np.isnan(streets.length))[:1])[0]
        raise InputError(
            f"Modelled times need a length for every edge, or nodes with coordinates, and {edge} has neither."
        )
    if net.usual.mean_weight.any() or net.usual.source.isin((SURVEY, GPS)).any():
        warn(
            f"{caller} has replaced surveyed times, or those of traces. To keep them, add the model first "
            "and the evidence second."
        )
    return streets


def add_response_times(
    network: Network,
    period: str = "midday",
    model: ResponseModel | FilePath | None = None,
    *,
    turnout: Duration = 0,
) -> Network:
    """Return the network with the times of a vehicle under lights and siren, in place of any that it had.

    Each edge gets a mean from its kind of road. Each trip gets a cost, ``Route.overhead``, and most of
    the spread. Which streets are steadier is assumed, as in `add_synthetic_times`.

    Parameters
    ----------
    network
        Its edges need lengths.
    period
        ``"night"``, ``"am_peak"``, ``"midday"`` or ``"pm_peak"``. `Network.at` gives any other hour.
    model
        From `fit_response_model`, or the path of a saved one. By default ``ResponseModel()``, which describes
        urban fire engines, in San Francisco. Ambulances can be far slower.
    turnout
        The time from the alarm until the wheels roll. It is added to every trip, as a constant. If the
        model's times include turnout already, this says how much of them it is, and nothing is added.

    Examples
    --------
    >>> import vrsp_geo as vg
    >>> streets = vg.datasets.helsinki()
    >>> vg.add_response_times(streets, "pm_peak", turnout="60s").timed_from == "alarm"
    True
    """
    if isinstance(model, str | os.PathLike):
        model = ResponseModel.load(model)
    model = ResponseModel() if model is None else model
    if not isinstance(model, ResponseModel):
        raise InputError(f"model must be a ResponseModel, not a {type(model).__name__}.")
    streets = _streets_to_model(network, period, "add_response_times")
    paces, factors = edge_paces(streets).under(model), neighbourhood_factors(streets, model)
    assumed = SyntheticModel()
    waiting = waiting_edges(streets, assumed)
    means, variances = wait_moments(assumed, period, emergency=True)
    # Signals and signs showed no time of their own in real runs: it is in the pace. Their spread isn't.
    wait = waiting.amounts({CROSSING: means[CROSSING]})
    wait_var = waiting.amounts(variances)

    def times_in(period: str) -> TimeLayers:
        trip, pace = trip_cost(model, period), paces * model.periods[period] * factors
        variance = driving_variance(streets, assumed, period, 3.6 / pace, pace)
        times = EdgeTimes.of(
            trip.mean_over_median * pace * streets.length + wait, variance + wait_var, RESPONSE
        )
        return TimeLayers(replace(times, wait=wait, wait_var=wait_var, period=period), trip)

    layers, trip = with_model_week(times_in, period), trip_cost(model, period).with_turnout(turnout)
    return _starting_afresh(network, replace(layers, trip=trip))


def with_turnout(network: Network, turnout: Duration) -> Network:
    """Return a network that has a cost per trip with another turnout."""
    if (trip := network_data(network).layers.trip) is None:
        raise InputError(
            "Turnout needs times of whole trips, and these cover the driving alone. Add a response model "
            "first, or calibrate on a dispatch log."
        )
    return with_layers(network, trip=trip.with_turnout(turnout))
