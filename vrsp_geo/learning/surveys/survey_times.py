"""`add_survey_times`: measurements join a network's times where they exist."""

from __future__ import annotations

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from vrsp_geo.basics.arrays import Flags, Floats, Ints, Numbers, Objects
from vrsp_geo.basics.errors import InputError, refuse_options, warn
from vrsp_geo.basics.speed_checks import warn_of_absurd_speeds, warn_of_impossible_runs
from vrsp_geo.basics.units import to_non_negative
from vrsp_geo.learning.surveys.locating_stretches import locate_stretches
from vrsp_geo.learning.surveys.noise import level_and_weight, stands_out, without_wild_runs
from vrsp_geo.learning.surveys.reading import read_survey
from vrsp_geo.learning.surveys.survey import Survey
from vrsp_geo.learning.weekly.from_surveys import surveyed_week
from vrsp_geo.network.network import Network, network_data, replace_in
from vrsp_geo.network.network_data import NetworkData
from vrsp_geo.network.new_evidence import with_evidence
from vrsp_geo.routing.path_pieces import PathPieces
from vrsp_geo.streets.streets import Streets
from vrsp_geo.tables.reading import TableSource
from vrsp_geo.times.layers.calibration_result import Calibration
from vrsp_geo.times.layers.edge_times import SURVEY, EdgeTimes, SimultaneousRuns, SquaredErrors, SurveyReport
from vrsp_geo.times.layers.evidence import EXACT, TimedFrom
from vrsp_geo.times.layers.pooling import PRIOR_RUNS, Estimate, sampling_errors
from vrsp_geo.times.layers.time_layers import TimeLayers

_NOTABLE = 0.1  # the share by which a survey of a few streets may change all others without a warning


class _Moments(NamedTuple):
    """By stretch."""

    mean: Floats
    variance: Floats


def as_survey(survey: Survey | TableSource, options: dict[str, Any]) -> Survey:
    """Return a `Survey` as it is, or read one."""
    if not isinstance(survey, Survey):
        return read_survey(survey, **options)
    refuse_options(options, "a Survey", "read_survey")
    return survey


def locate_survey(net: NetworkData, survey: Survey, *, fastest: bool = False) -> tuple[PathPieces, Objects]:
    """Find a survey on the network, and say so if any of it is not there."""
    stretches = survey._stretches.replace({"mean": {np.inf: 0}}) if survey._zero_closes else survey._stretches
    matches, problems = locate_stretches(net, stretches, fastest=fastest)
    reasons = pd.Series(problems, survey._stretches["stretch"]).dropna()
    why = "; ".join(
        f"{reason}: {len(group):,}, such as {group.index[0]}" for reason, group in reasons.groupby(reasons)
    )
    if len(reasons) == len(matches.found):
        raise InputError(f"Nothing in the survey {survey.source} matches the network ({why}).")
    if len(reasons):
        warn(
            f"{len(reasons):,} of {len(matches.found):,} stretches in {survey.source} were not used ({why})."
        )
    return matches, problems


def add_survey_times(
    network: Network,
    survey: Survey | TableSource,
    prior_weight: float = PRIOR_RUNS,
    *,
    source: str = SURVEY,
    **options: Any,
) -> Network:
    """Return the network with measured times on the surveyed streets. The others keep theirs.

    A stretch over several edges is spread along them in proportion to their earlier times, so that its
    mean and variance are kept. The result's ``survey_report`` tells what matched and what didn't.

    If the rows have times of day and no hours were chosen, the stretches get their curves over the week, for
    `Network.at`. Otherwise their figures hold at every hour.

    Earlier surveys and traces of a street keep their weight, in runs. If the network was fitted to a dispatch
    log, all streets are then scaled so that whole trips still agree with it.

    Parameters
    ----------
    network
        Usually with synthetic times, which serve as the prior.
    survey
        A `Survey`, a DataFrame or a path.
    prior_weight
        As how many runs the modelled times count. A few runs understate the variance, and unblended they
        would draw routes to the streets surveyed least. In the variances, a survey of many stretches raises
        it as far as its own noise calls for. 0 gives the plain figures of all runs, wild ones included.
    source
        The ``time_source`` of the new times. Name another, such as ``"generated"``, if nobody measured them.
    **options
        For `read_survey`, such as ``unit="min"``.

    Examples
    --------
    >>> import vrsp_geo as vg
    >>> streets = vg.datasets.helsinki()
    >>> _ = vg.datasets.copy_samples()
    >>> city = vg.add_survey_times(vg.add_synthetic_times(streets), "trips.csv", source="made up")
    >>> city.survey_report.matched
    130
    """
    if np.isinf(prior_weight := to_non_negative(prior_weight, "prior_weight")):
        raise InputError("prior_weight can't be infinite.")
    survey, net = as_survey(survey, options), network_data(network)
    (matches, problems), old = locate_survey(net, survey), net.usual
    notes = list(survey.notes)
    shut, closed = np.isinf(survey._stretches["mean"].to_numpy(float)), net.closed.copy()
    if len(edges := matches.edge[shut[matches.owner]]):
        closed[edges] = True
        matches = matches.where(~shut[matches.owner])._replace(found=matches.found & ~shut)
        notes.append(f"{len(edges):,} edges have a speed of 0, and were closed.")
    as_read = _measured(survey, matches, net.streets, notes)
    tamed = without_wild_runs(survey, notes) if prior_weight else survey
    measured = as_read if tamed is survey else _Moments(*tamed._stretches[["mean", "variance"]].to_numpy().T)
    prior = _Moments(*matches.driving(old))
    runs = np.nan_to_num(survey._stretches["count"].to_numpy(float), nan=EXACT)
    is_new = np.bincount(matches.owner, old.variance_weight[matches.edge], len(runs)) == 0
    blend, spread_weight = _blended(matches, runs, is_new, measured, prior, prior_weight, notes)
    freedom = np.where(np.isnan(measured.variance), 0, np.maximum(runs - 1, 0))
    share = _shares(matches, (old.mean, old.wait), (net.streets.length, None))
    errors = sampling_errors(blend.variance, runs + prior_weight, freedom + spread_weight)
    by_stretch = Estimate(*blend, runs, freedom, prior_weight, spread_weight, measured.mean, share, errors)
    estimate = _on_edges(old, matches, by_stretch, net.streets.length, notes)
    listing = survey._stretches[["stretch", "count"]].assign(
        survey_mean=as_read.mean,
        survey_std=np.sqrt(as_read.variance),
        model_mean=prior.mean,
        model_std=np.sqrt(prior.variance),
        edges=np.bincount(matches.owner, minlength=len(matches.found)),
        problem=pd.array(problems, "str"),
        spread_weight=spread_weight,
    )

    def complete(layers: TimeLayers, taken_over: Flags) -> TimeLayers:
        usual, week = layers.usual, layers.week
        if tamed._runs is not None and taken_over.any():
            if old.runs is not None:
                notes.append("Its simultaneous runs replace those of the earlier survey.")
            usual = replace(usual, runs=_runs_on_edges(tamed._runs, matches, by_stretch, taken_over))
            week = week and replace(week, run_hours=None)
        surveyed = float(usual.shares(slice(None), net.streets.length).get(source, 0))
        return replace(
            layers,
            usual=replace(
                usual, report=SurveyReport(survey.source, listing, surveyed, prior_weight, tuple(notes))
            ),
            calibration=_unless_stale(layers.calibration, usual, taken_over),
            week=surveyed_week(usual, week, survey, matches, taken_over),
        )

    layers = with_evidence(net, estimate, str(source), complete=complete)
    factor = layers.scale / net.layers.scale
    if abs(factor - 1) > _NOTABLE and not layers.usual.is_mostly_measured:
        warn(
            "The survey disagrees with the log that the network was fitted to, so every street's time is "
            f"multiplied by {factor:.2f}, which keeps whole trips as long as the log says. If the "
            "surveyed streets have changed since then, give their times with with_times instead."
        )
    return replace_in(network, layers=layers, closed=closed)


def _measured(survey: Survey, matches: PathPieces, streets: Streets, notes: list[str]) -> _Moments:
    """Return the survey's own figures in seconds, and note any that no vehicle could have driven."""
    table, metres = survey._stretches, matches.total(streets.length)
    mean, variance = table["mean"].to_numpy(float), table["variance"].to_numpy(float)
    if survey.layout == "speeds":
        if np.isnan(streets.length[matches.edge]).any():
            raise InputError(
                f"{survey.source} holds speeds, which need the edges' lengths, and this network lacks them."
            )
        mean, variance = mean * metres, variance * metres**2
    doubts = warn_of_absurd_speeds(
        metres, mean, None if survey.layout == "speeds" else survey.unit, survey.source
    )
    notes += doubts or warn_of_impossible_runs(
        metres, survey._quickest, table["stretch"].to_numpy(), survey.source
    )
    return _Moments(mean, variance)


def _on_edges(
    old: EdgeTimes, matches: PathPieces, stretches: Estimate, length: Floats, notes: list[str]
) -> Estimate:
    """Spread each stretch along its edges. Where stretches overlap, an edge takes their weighted average."""

    def by_edge(by_piece: Floats) -> Floats:
        return np.bincount(matches.edge, by_piece, len(old.mean)).astype(float)

    weight = stretches.mean_weight[matches.owner] * matches.portion
    total = by_edge(weight)
    if overlaps := int((by_edge(matches.portion) > 1 + 1e-9).sum()):
        notes.append(f"{overlaps:,} edges lie in several stretches, and got their weighted average.")
    variance_share = _shares(matches, (old.variance, old.wait_var), (old.mean, None), (length, None))

    def averaged(by_piece: Floats, elsewhere: Numbers) -> Floats:
        with np.errstate(all="ignore"):
            return np.where(total > 0, by_edge(by_piece * (weight / total[matches.edge])), elsewhere)

    exact = by_edge(weight * (stretches.mean_weight[matches.owner] >= EXACT)) > 0
    freedom = by_edge(stretches.variance_weight[matches.owner] * matches.portion)
    return stretches._replace(
        mean=averaged(stretches.mean[matches.owner] * stretches.share, old.mean),
        variance=averaged(stretches.variance[matches.owner] * variance_share, old.variance),
        mean_weight=np.where(exact, EXACT, total),
        variance_weight=np.where(exact & (freedom > EXACT * 1e-6), EXACT, freedom),
        prior_variance_weight=averaged(np.take(stretches.prior_variance_weight, matches.owner), 0.0),
        centre=averaged(stretches.centre[matches.owner] * stretches.share, old.mean),
        share=averaged(stretches.share, 1.0),
        errors=SquaredErrors(
            *(averaged(error[matches.owner] * variance_share, np.nan) for error in stretches.errors)
        ),
    )


def _unless_stale(calibration: Calibration | None, times: EdgeTimes, taken_over: Flags) -> Calibration | None:
    """Drop a calibration on survey trips, if most of the measurements behind it are outweighed."""
    most = 2 * taken_over.sum() > (times.mean_weight > 0).sum()
    if calibration is None or calibration.timed_from != TimedFrom.STREET or times.traces or not most:
        return calibration
    warn("The calibration was fitted to the earlier times, and has been dropped. Run calibrate again.")
    return None


def _blended(
    matches: PathPieces,
    runs: Floats,
    is_new: Flags,
    measured: _Moments,
    prior: _Moments,
    weight: float,
    notes: list[str],
) -> tuple[_Moments, Floats]:
    """Return each stretch's figures, drawn towards the prior by `weight` runs, and its variance's weight.

    That is more where the prior is only modelled (`is_new`), and the survey shows that it deserves more.
    """
    (mean, variance), (prior_mean, prior_variance) = measured, prior
    used = np.bincount(matches.owner, minlength=len(runs)) > 0
    freedom = np.where(np.isnan(variance), 0, runs - 1)
    with np.errstate(all="ignore"):
        blend = mean + np.nan_to_num(weight / (runs + weight) * (prior_mean - mean))
        # The prior lends its relative spread. Without one, the survey's other stretches lend theirs.
        relative = prior_variance / prior_mean**2
        known = used & (freedom > 0) & (mean > 0)
        if known.any():
            common = np.average((variance / mean**2)[known], weights=freedom[known])
            relative = np.where(np.isfinite(relative), relative, common)
        lent = np.where(blend > 0, relative * blend**2, 0)
        telling = known & is_new & (lent > 0) & (runs < EXACT)
        ratio = variance / (relative * mean**2)
        level, deserved = level_and_weight(ratio[telling], freedom[telling], weight)
        ordinary = is_new & ~stands_out(ratio / level, freedom)
        lent, weights = np.where(is_new, level * lent, lent), np.where(ordinary, deserved, weight)
        spread = np.where(freedom > 0, variance + weights / (freedom + weights) * (lent - variance), lent)
    if deserved > weight:
        notes.append(
            "Much of the difference between the stretches' spreads may be chance, so in each variance the "
            f"common spread counts as {deserved:.0f} runs."
        )
    if np.isnan(spread[used]).any():
        raise InputError(
            "No stretch of the survey has two runs or a variance, and the network has none to lend. Call "
            "add_synthetic_times first."
        )
    if lone := int((used & (freedom == 0)).sum()):
        notes.append(
            f"{lone:,} stretches have no spread of their own, and borrow the earlier times' relative spread "
            "(or else the survey's)."
        )
        if weight == 0:
            warn(notes[-1])
    return _Moments(blend, spread), weights


def _shares(matches: PathPieces, *candidates: tuple[Floats, Floats | None]) -> Floats:
    """Return each piece's whole edge as a share of its stretch, by the first measure that is positive."""
    shares = np.full(len(matches.edge), np.nan)
    for measure, wait in (*candidates, (np.ones(len(candidates[0][0])), None)):
        total = matches.total(measure, wait)[matches.owner]
        usable = np.isnan(shares) & (total > 0)
        shares[usable] = measure[matches.edge[usable]] / total[usable]
    return shares


def _runs_on_edges(
    runs: tuple[Floats, Ints], matches: PathPieces, stretches: Estimate, taken_over: Flags
) -> SimultaneousRuns:
    """Let a survey's simultaneous runs stand for the edges on which it has the most evidence."""
    stretch, share = np.full(len(taken_over), -1), np.zeros(len(taken_over))
    # An edge in several stretches ends up with the best measured.
    order = np.argsort(stretches.mean_weight[matches.owner] * matches.portion, kind="stable")
    stretch[matches.edge[order]], share[matches.edge[order]] = matches.owner[order], stretches.share[order]
    return SimultaneousRuns(*runs, np.where(taken_over, stretch, -1), share)
