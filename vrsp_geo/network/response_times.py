"""Travel times for a vehicle under lights and siren, from a model that was fitted on real runs."""

from __future__ import annotations

import os
from dataclasses import replace

from vrsp_geo.basics.errors import InputError
from vrsp_geo.basics.files import FilePath
from vrsp_geo.basics.internals import inner
from vrsp_geo.basics.units import Duration
from vrsp_geo.network.network import Network, network_data, replace_in, with_layers
from vrsp_geo.network.synthetic_times import streets_to_model
from vrsp_geo.times.layers.edge_times import RESPONSE, EdgeTimes
from vrsp_geo.times.layers.time_layers import TimeLayers
from vrsp_geo.times.models.assumed_spread import CROSSING, driving_variance, wait_moments, waiting_edges
from vrsp_geo.times.models.model_week import with_model_week
from vrsp_geo.times.models.response_model import ResponseModel, trip_cost
from vrsp_geo.times.models.road_paces import edge_paces, neighbourhood_factors
from vrsp_geo.times.models.synthetic_model import SyntheticModel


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
    streets = streets_to_model(network, period, "add_response_times")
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
    return replace_in(network, layers=replace(layers, trip=trip, delays=inner(network).layers.delays))


def with_turnout(network: Network, turnout: Duration) -> Network:
    """Return a network that has a cost per trip with another turnout."""
    if (trip := network_data(network).layers.trip) is None:
        raise InputError(
            "Turnout needs times of whole trips, and these cover the driving alone. Add a response model "
            "first, or calibrate on a dispatch log."
        )
    return with_layers(network, trip=trip.with_turnout(turnout))
