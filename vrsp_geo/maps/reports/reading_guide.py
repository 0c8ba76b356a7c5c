"""A report's guide to its figures: what the standard counts, and how real and modelled shares relate."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from vrsp_geo.analysis.covering.calls.real_incidents import RealIncidents
from vrsp_geo.analysis.covering.results.coverage_text import (
    busy_words,
    margin_words,
    other_stations_words,
    points,
)
from vrsp_geo.basics.units import format_duration
from vrsp_geo.maps.leaflet.panel import paragraph, paragraphs
from vrsp_geo.maps.reports.findings import busy_cost
from vrsp_geo.maps.reports.html_elements import heading
from vrsp_geo.maps.reports.study import Study, is_unexplained
from vrsp_geo.times.layers.evidence import TimedFrom

_SLIGHT = 0.003  # a difference in a share that isn't worth two more figures
_OTHER_TURNOUT = 10.0  # seconds


def how_to_read(study: Study) -> Iterator[str]:
    """Yield the section."""
    yield heading("How to read the figures") + paragraph(" ".join(_standard(study)))
    if (real := study.real) is not None:
        yield paragraphs(" ".join(part(study, real)) for part in (_real_share, _modelled_share))


def _standard(study: Study) -> Iterator[str]:
    cover, times = study.today, study.today.net.layers
    yield f"The standard is {format_duration(cover.deadline)}, for {100 * cover.probability:g}% of calls."
    parts = TimedFrom.DEPARTURE if study.real and times.trip is None else times.timed_from
    turnout = times.trip.turnout if times.trip else 0
    yield f"That covers {parts.parts}" + (
        f", with {format_duration(turnout)} of turnout in the model." if turnout else "."
    )
    yield f"Call handling is not counted. {busy_words(cover)}"
    if cover.busy.shares.any():
        yield f"That lowers the modelled share by {points(busy_cost(study))}."


def _real_share(study: Study, real: RealIncidents) -> Iterator[str]:
    incidents = real.log.table
    days, when = incidents["departure"].dropna(), ""
    if len(days) and days.min().year > 1970:
        when = f", from {days.min():%Y-%m-%d} to {days.max():%Y-%m-%d}"
    yield (
        f"The real share, {real.share:.1%}, counts the first unit to arrive at each incident in "
        f"{real.log.source}{when}."
    )
    if untimed := len(incidents) - len(real.in_time):
        yield f"Incidents without a usable time ({untimed:,}) are not in it."
    yield f"{margin_words(real)} It doesn't allow for changes from season to season."


def _modelled_share(study: Study, real: RealIncidents) -> Iterator[str]:
    cover, on_map = study.today, real.place >= 0
    if cover.calls.log is not None:
        of = (
            f"the {int(cover.calls.weight.sum()):,} incidents that are on the map, whether or not the log "
            "has their time"
        )
    elif cover.calls.points is None:
        of = "calls spread evenly along the streets"
    else:
        of = "the demand that was given"
    yield f"The modelled share, {cover.on_time_share:.1%}, is of {of}."
    if on_map.any():
        whole = real.by(cover, np.zeros(len(on_map), np.int64), 1)
        logged, modelled = real.share, cover.on_time_share
        alike = real.in_time[on_map].mean(), whole["expected"][0]
        if cover.calls.log is None or not np.allclose(alike, (logged, modelled), atol=_SLIGHT):
            logged, modelled = alike
            yield (
                f"The two can be compared on the {on_map.sum():,} timed incidents that the map has a way to: "
                f"{logged:.1%} were in time, and the model expects {modelled:.1%}."
            )
        gap = round(modelled, 3) - round(logged, 3)
        yield f"The model is {points(gap)} {'above' if gap > 0 else 'below'} the log."
        if is_unexplained(whole)[0]:
            causes = _likely_cause(study, real), other_stations_words(cover, real)
            yield " ".join(filter(None, causes)) or "The model can't explain that difference."
        else:
            yield "That difference is small, or within what chance gives."
    yield "The model shows where calls are late and what a change would do, but the verdict is the log's."


def _likely_cause(study: Study, real: RealIncidents) -> str:
    if (trip := study.today.net.times.trip) is None:
        return "The model's times are of the driving alone, while the log's include starting and stopping."
    logged = real.log.table["turnout"].median() if "turnout" in real.log.table else np.nan
    if trip.turnout and abs(logged - trip.turnout) > _OTHER_TURNOUT:
        return (
            f"One cause is turnout: the log's is typically {format_duration(logged)}, and the model's is "
            f"{format_duration(trip.turnout)}."
        )
    return ""
