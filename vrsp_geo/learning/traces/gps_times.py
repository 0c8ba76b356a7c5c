"""`add_gps_times`: each street's mean and variance from GPS traces, and their calibration."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np

from vrsp_geo.basics.arrays import Flags, Floats
from vrsp_geo.basics.errors import InputError, warn
from vrsp_geo.basics.internals import inner
from vrsp_geo.basics.jobs.progress import progress
from vrsp_geo.learning.street_calibration import FEWEST_TRIPS, fit_calibration
from vrsp_geo.learning.time_window import Hours, TimeWindow, Weekdays, parse_window
from vrsp_geo.learning.traces.block_estimates import edge_estimate
from vrsp_geo.learning.traces.blocks import Blocks
from vrsp_geo.learning.traces.map_matching import TraceInput, as_matched, local_start_times
from vrsp_geo.learning.traces.traversal_sums import TraversalTally
from vrsp_geo.learning.weekly.from_traces import traced_week
from vrsp_geo.network.modelled_times import add_synthetic_times
from vrsp_geo.network.network import Network, network_data, replace_in, with_layers, without_times
from vrsp_geo.network.new_evidence import with_evidence
from vrsp_geo.tables.values.datetimes import time_zone
from vrsp_geo.times.layers.calibration_result import Calibration
from vrsp_geo.times.layers.edge_times import GPS, SYNTHETIC, EdgeTimes
from vrsp_geo.times.layers.evidence import EXACT, TraceRecord
from vrsp_geo.times.layers.pooling import pooled
from vrsp_geo.times.layers.time_layers import TimeLayers
from vrsp_geo.times.layers.week import UNKNOWN_CLOCK, Week
from vrsp_geo.times.moments import FIRST_DATE


def add_gps_times(
    network: Network,
    traces: TraceInput,
    *,
    period: str | None = None,
    hours: Hours | None = None,
    weekdays: Weekdays | None = None,
    timezone: str | None = None,
    **options: Any,
) -> Network:
    """Return the network with times learned from GPS traces, and calibrated on trips that were left out.

    Unless some hours are chosen, each street also gets its curves over the week, for `Network.at`.

    A street's figures in the chosen hours are drawn towards its own all-day ones, and those towards its
    earlier times. Surveys and earlier traces keep their weight. Streets that no trace drove are rescaled as
    their seen neighbours of the same class were, so routes don't flee to them. ``edges["traversals"]`` counts
    the trips in the chosen hours.

    Parameters
    ----------
    network
        Its times are the prior; without any, synthetic ones are. A cost per trip stays, less what the traces
        hold of it. If that was fitted to a log, whole trips stay as long as the log says.
    traces
        `Traces`, `MatchedTraces`, or what `read_traces` takes.
    period, hours, weekdays
        The hours to learn for, as in `read_survey`. By default all.
    timezone
        Puts Unix or UTC times on the local clock, as in ``"Europe/Lisbon"``.
    **options
        For `read_traces` and `match_traces`.

    Examples
    --------
    >>> import vrsp_geo as vg
    >>> streets = vg.datasets.helsinki()
    >>> _ = vg.datasets.copy_samples()
    >>> city = vg.add_gps_times(streets, "traces.csv.gz")
    >>> friday = city.at("Fri 17:30")
    """
    window = parse_window(period, hours, weekdays, None)
    time_zone(timezone)
    network = _with_prior(network, period or "midday")
    matched, net = as_matched(network, traces, options, timezone), inner(network)
    matches, prior = inner(matched), net.usual
    seen = [record.week for record in prior.traces if record.seconds == matches.total_seconds]
    if window.bits in seen:
        warn(f"The network has these traces already, for {window.words}, and is left as it is.")
        return network
    if seen or _has_other_hours(prior, window):
        prior = _with_traces_as_prior(prior)
    clock = local_start_times(matches, window, timezone)
    in_window = window.holds(clock)
    with progress("Learning from the traces"):
        tally = TraversalTally(Blocks.of(net.streets, prior), matches, window, clock)
        if not tally.chosen_passes.any():
            raise InputError(f"None of the {len(matches.drives):,} matched trips falls in {window.words}.")
        estimate = edge_estimate(tally.blocks, *tally.sums())
        held_out = _predicted_across_folds(prior, tally)
        calibration = _joined_calibration(
            net.layers.calibration, prior, _calibrated(tally, held_out), int(in_window.sum())
        )
    record = TraceRecord(
        matched.source, int(in_window.sum()), window.words, window.bits, matches.total_seconds
    )

    def complete(layers: TimeLayers, taken_over: Flags) -> TimeLayers:
        _warn_of_surveys(prior, tally.passes > 0, taken_over)
        traversals = tally.chosen_passes + (0 if prior.traversals is None else prior.traversals)
        usual = replace(layers.usual, traversals=traversals, traces=(*prior.traces, record))
        layers = replace(layers, usual=usual, calibration=calibration)
        return replace(layers, week=_week(tally, layers, held_out, timezone))

    layers = with_evidence(
        inner(with_layers(network, usual=prior)),
        estimate,
        GPS,
        measured=tally.passes > 0,
        complete=complete,
        traced=lambda usual: matches.driving(TimeLayers(usual))[0][in_window],
    )
    return replace_in(network, layers=layers)


def _with_prior(network: Network, period: str) -> Network:
    """Give synthetic times to the edges that have none."""
    usual, week = network_data(network).usual, inner(network).layers.week
    if not (lacking := usual.source.codes < 0).any():
        return network
    model = inner(add_synthetic_times(without_times(network), period)).layers
    usual = replace(usual.with_columns(np.where(lacking, model.usual.columns, usual.columns)), period=period)
    week = week or (model.week and model.week.without(~lacking))
    return with_layers(network, usual=usual.relabelled(np.flatnonzero(lacking), SYNTHETIC), week=week)


def _has_other_hours(times: EdgeTimes, window: TimeWindow) -> bool:
    return any(record.week & ~window.bits and record.window != window.words for record in times.traces)


def _with_traces_as_prior(times: EdgeTimes) -> EdgeTimes:
    """Let traces that were learned for other hours count only as a prior, not as evidence on these."""
    traced = np.asarray(times.source == GPS)
    mean_weight, variance_weight = np.where(traced, 0, (times.mean_weight, times.variance_weight))
    return replace(
        times, mean_weight=mean_weight, variance_weight=variance_weight, traversals=None, traces=()
    )


def _warn_of_surveys(prior: EdgeTimes, driven: Flags, taken_over: Flags) -> None:
    if prior.runs is not None and (lost := (taken_over & (prior.runs.stretch >= 0)).sum()):
        warn(f"On {lost:,} edges the traces outweigh the survey, whose simultaneous runs are dropped there.")
    if exact := (driven & (prior.mean_weight >= EXACT)).sum():
        warn(
            f"The traces don't change the means of {exact:,} edges, whose survey has no count of runs and is "
            "taken as exact. To join the two by weight, give the survey a column count."
        )


def _joined_calibration(
    old: Calibration | None, prior: EdgeTimes, new: Calibration | None, trips: int
) -> Calibration | None:
    """Weigh the calibration of the new traces, if they were enough for one, against that of earlier ones."""
    if new is None and old is None:
        warn(
            f"Calibration needs {FEWEST_TRIPS} trips in the chosen hours, and there are {trips}. Percentiles "
            "will be optimistic."
        )
    if new is None or old is None or not prior.traces:
        return new or old
    weights = sum(record.trips for record in prior.traces), new.trips
    a, b = np.average([(old.a, old.b), (new.a, new.b)], axis=0, weights=weights).tolist()
    return replace(new, a=a, b=b, trips=sum(weights), stretches=sum(weights))


def _week(tally: TraversalTally, layers: TimeLayers, held_out: Floats, timezone: str | None) -> Week | None:
    """Return the week of times that were learned for all hours. Those for some hours hold only then."""
    trace_data = tally.matches.trace_data
    if tally.window.hours or tally.window.weekdays:
        if layers.week is not None and layers.week.measured:
            warn(f"These traces are cut to {tally.window.words}, so the network loses its other hours.")
        return None
    if tally.clock.min() < FIRST_DATE:
        return layers.week
    zone = time_zone(timezone) or trace_data.zone
    week = (layers.week or Week()).on_clock(
        str(zone) if zone else UNKNOWN_CLOCK if trace_data.universal else None
    )
    with progress("Learning the week"):
        return traced_week(tally, layers.usual, week, held_out)


def _predicted_across_folds(prior: EdgeTimes, tally: TraversalTally) -> Floats:
    """Return each chosen trip's mean and variance, by the times that the other folds give."""
    predicted = np.full((2, len(tally.clock)), np.nan)
    in_window = tally.window.holds(tally.clock)
    for fold in np.unique(tally.fold[in_window]).tolist():
        all_day, chosen = tally.sums(without_fold=fold)
        if not chosen.traversals.any():
            continue
        times = pooled(prior, edge_estimate(tally.blocks, all_day, chosen))
        for batch in tally.matches.batches():
            held_out = (tally.fold[batch.rows] == fold) & in_window[batch.rows]
            pieces = batch.pieces.where(held_out[batch.pieces.owner])
            np.copyto(predicted[:, batch.rows], pieces.driving(times), where=held_out)
    return predicted


def _calibrated(tally: TraversalTally, held_out: Floats) -> Calibration | None:
    mean, variance = held_out
    usable = (mean > 0) & (variance > 0)
    if (count := int(usable.sum())) < FEWEST_TRIPS:
        return None
    seconds = tally.matches.drives["seconds"].to_numpy()[usable]
    return fit_calibration(seconds, mean[usable], variance[usable], np.ones(count), 0.9, count)
