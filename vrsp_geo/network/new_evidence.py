"""How measurements enter a network: they join the usual times, and whole trips are kept right.

A log times whole trips, so how its fit divides them between the cost per trip and the streets is a guess.
Traces and surveys measure the streets, with some of the starting and stopping, and some of the spread, that
the cost per trip already stands for. Those are taken out of it here, by routing sample trips twice.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace

import numpy as np
from scipy.stats import linregress

from vrsp_geo.basics.arrays import Flags, Floats
from vrsp_geo.network.network_data import NetworkData
from vrsp_geo.network.sample_trips import SampleDriving, sample_driving, sample_trips
from vrsp_geo.times.distribution import driving_distribution
from vrsp_geo.times.layers.edge_times import EdgeTimes
from vrsp_geo.times.layers.pooling import Estimate, pooled
from vrsp_geo.times.layers.resolving import resolve
from vrsp_geo.times.layers.time_layers import TimeLayers
from vrsp_geo.times.layers.trip_cost import TripCost

ASSUMED_STREETS, MEASURED_STREETS = 0.5, 0.95
"""The greatest share of a trip's lateness that is put down to the variances of such streets."""

_FEWEST_TRIPS = 20
_NEGLIGIBLE = 0.01  # the share by which whole trips may drift before all streets are scaled


def with_evidence(
    net: NetworkData,
    estimate: Estimate,
    source: str,
    *,
    measured: Flags | None = None,
    complete: Callable[[TimeLayers, Flags], TimeLayers] = lambda layers, _: layers,
    traced: Callable[[EdgeTimes], Floats] | None = None,
) -> TimeLayers:
    """Return the layers with a new source in them. Live times, delays and the moment stay on top.

    The source takes over the `measured` edges, by default those that it gives a weight, on which it has at
    least half of the evidence. `complete` gets the pooled layers and those edges, and adds whatever else the
    source knows, such as a week. `traced` gives the driving of its own trips by any figures.
    """
    measured = estimate.mean_weight > 0 if measured is None else measured
    taken_over, trip = measured & (estimate.mean_weight >= net.usual.mean_weight), net.layers.trip
    usual = (
        pooled(net.usual, estimate).without_runs_on(taken_over).relabelled(np.flatnonzero(taken_over), source)
    )
    layers = complete(replace(net.layers, usual=usual), taken_over)
    if traced is None or trip is None or trip.fit.is_local:
        return keep_whole_trips(net, layers)
    return keep_whole_trips(net, layers, start_and_stop_in(traced(usual), traced(net.usual)))


def keep_whole_trips(
    net: NetworkData, measured: TimeLayers, traced_start_stop: float = 0, *, exact: bool = False
) -> TimeLayers:
    """Return layers that have new usual times, with the scale and the cost per trip that fit those.

    If that was fitted on the service's own log, whole trips stay as long and as scattered, on average, as the
    log says. With `exact`, streets are scaled only if the cost per trip can't make up for them. The default's
    cost only gives up what traces turn out to hold already.
    """
    before, trip, measured = net.layers, net.layers.trip, replace(measured, scale=1.0)
    same_spread = measured.calibration is None or measured.calibration is before.calibration
    if trip is None or (not trip.fit.is_local and not traced_start_stop and same_spread):
        return measured
    trips = sample_trips(net.streets, trip)
    old, new = (sample_driving(net.streets, resolve(one.learned), trips) for one in (before, measured))
    if not (routed := (old.mean > 0) & (new.mean > 0)).any():
        return measured
    old, new = (SampleDriving(one.mean[routed], one.variance[routed]) for one in (old, new))
    spare = trip.shape.early_mean * trip.spare_seconds
    scale, cut = 1.0, min(traced_start_stop, spare)
    if trip.fit.is_local:
        old_mean, new_mean = float(old.mean.mean()), float(new.mean.mean())
        held = start_and_stop_in(new.mean, old.mean) if measured.usual.is_mostly_measured else 0
        cut = min(new_mean - old_mean if exact else held * old_mean / (new_mean - held), spare)
        scale = (old_mean + cut) / new_mean
        scale = next((near for near in (1.0, before.scale) if abs(scale / near - 1) < _NEGLIGIBLE), scale)
    after = replace(measured, scale=scale)
    new = SampleDriving(scale * new.mean, scale**2 * new.variance)
    cost = _with_spread_shared(trip, before, after, SampleDriving(new.mean - cut, old.variance), new)
    return replace(after, trip=replace(cost, fixed=trip.fixed - cut / trip.shape.early_mean))


def start_and_stop_in(new: Floats, old: Floats) -> float:
    """Return the seconds that new driving times hold however short the trip, unless that is chance."""
    if len(np.unique(old.round())) < _FEWEST_TRIPS:
        return 0.0
    line = linregress(old, new)
    return float(min(line.intercept, new.mean() / 2)) if line.intercept > 2 * line.intercept_stderr else 0.0


def root_mean_square(values: Floats) -> float:
    return float(np.sqrt(np.mean(np.square(values))))


def street_spread_within(lateness: Floats, street_lateness: Floats, most: float) -> float:
    """Return the factor, 1 if possible, by which the streets cause no more than so much of the lateness."""
    return min(1.0, most * root_mean_square(lateness) / max(root_mean_square(street_lateness), 1e-9))


def _with_spread_shared(
    trip: TripCost, before: TimeLayers, after: TimeLayers, old: SampleDriving, new: SampleDriving
) -> TripCost:
    """Return the cost per trip with its own spread reduced by what the streets' variances now account for."""

    def street_std(layers: TimeLayers, driving: SampleDriving) -> Floats:
        return driving_distribution(resolve(layers.learned)).std(*driving)

    lateness = trip.lateness(old.mean, street_std(before, old))
    streets = street_std(after, new) / trip.shape.late_std
    if trip.fit.is_local:
        street_spread, least = street_spread_within(lateness, streets, MEASURED_STREETS), 0.0
    else:  # Measured streets outrank the default, which keeps the spread of starting and stopping.
        street_spread, least = trip.street_spread, trip.late
    left = root_mean_square(lateness) ** 2 - (street_spread * root_mean_square(streets)) ** 2
    own_spread = max(left, least**2) ** 0.5 / root_mean_square(trip.own_lateness(new.mean))
    return replace(trip, own_spread=own_spread, street_spread=street_spread)
