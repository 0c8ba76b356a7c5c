"""A coverage in words: its verdict, its table, and what its figures rest on."""

from __future__ import annotations

import numpy as np

from vrsp_geo.analysis.covering.calls.real_incidents import (
    SIGNIFICANT,
    RealIncidents,
    real_incidents,
    why_no_verdict,
)
from vrsp_geo.analysis.covering.coverage_data import (
    BACKED,
    COVERED,
    LATE,
    OFF_MAP,
    UNREACHABLE,
    UNRELIABLE,
    CoverageData,
)
from vrsp_geo.analysis.spot_names import station_name
from vrsp_geo.basics.arrays import Flags
from vrsp_geo.basics.display import Printout, some_of
from vrsp_geo.basics.units import format_duration, format_length
from vrsp_geo.times.distribution import describe_basis, late_reports_note
from vrsp_geo.times.layers.edge_times import SYNTHETIC

_EXAMPLES = 3
_TABLE_KEY = (
    "Each place has its own chance of being in time. The table's first row is the average of those chances, "
    "and the other rows sort the places by theirs."
)


def points(change: float) -> str:
    """Return the size of a change in a share.

    >>> points(-0.0234)
    '2.3 points'
    """
    return f"{100 * abs(change):.1f} points"


def modelled_verdict(cover: CoverageData) -> str:
    """Return the model's result in one sentence."""
    share, deadline = f"{cover.on_time_share:.1%}", format_duration(cover.deadline)
    if cover.direction == "from":
        trips = "trips from all along the streets" if cover.calls.points is None else "trips"
        return f"{share} of {trips} are expected to get to a facility within {deadline}."
    if cover.calls.log is not None:
        return f"The model expects {share} of the incidents to be reached within {deadline}."
    calls = "calls spread evenly along the streets" if cover.calls.points is None else "calls"
    return f"{share} of {calls} are expected to be reached within {deadline}."


def real_verdict(cover: CoverageData, real: RealIncidents) -> str:
    """Return the log's result in one sentence."""
    return (
        f"{real.share:.1%} of {len(real.in_time):,} real "
        f"incident{'s had their' if len(real.in_time) > 1 else ' had its'} first unit within "
        f"{format_duration(cover.deadline)}{real.turnout_words}, with a margin of error of "
        f"{points(real.margin)}."
    )


def margin_words(real: RealIncidents) -> str:
    """Say what the margin of error means."""
    low, high = max(real.share - real.margin, 0), min(real.share + real.margin, 1)
    return (
        "The margin of error allows for chance: over many more such incidents, the real share would very "
        f"likely be between {low:.0%} and {high:.0%}."
    )


def other_stations_words(cover: CoverageData, real: RealIncidents) -> str:
    """Say so if units from other stations than the first-due one explain a real share below the model's."""
    is_other = real.came_from_elsewhere(cover)
    due, other = real.by(cover, np.where(real.place >= 0, is_other, -1), 2).itertuples()
    is_below = due.real_incidents * due.excess + other.real_incidents * other.excess < 0
    if not (is_below and other.surprise < -SIGNIFICANT and other.excess < due.excess):
        return ""
    return (
        "One cause of the difference is that the model sends the best free station, while at "
        f"{is_other.mean():.0%} of the real incidents the first unit came from elsewhere. Of the other "
        f"incidents, {due.real_share:.1%} were in time."
    )


def verdict(cover: CoverageData) -> str:
    """Return the result: the log's, if there is one, and the model's."""
    if (real := real_incidents(cover)) is not None:
        return f"{real_verdict(cover, real)} {modelled_verdict(cover)}"
    why = "" if (log := cover.calls.log) is None else why_no_verdict(cover, log.source, log.timed_from)
    return f"{modelled_verdict(cover)} {why}".strip()


def shut_in_words(cover: CoverageData, which: Flags) -> list[str]:
    """Say which stations are shut in, if any are."""
    if not len(numbers := np.flatnonzero(which).tolist()):
        return []
    if len(numbers) > 1:
        names = some_of([station_name(cover.stations, number) for number in numbers], _EXAMPLES)
        return [f"{len(numbers):,} stations are shut in, and can get to hardly any street: {names}."]
    metres, verb = cover.ranks.reach[numbers[0]], "get to" if cover.direction == "to" else "be reached from"
    reach = (
        f"only {format_length(metres)} of street"
        if metres and cover.net.streets.summary.length
        else "hardly any street"
    )
    return [
        f"{station_name(cover.stations, numbers[0])} is shut in: it can {verb} "
        f"{reach if metres else 'no street'}."
    ]


def when_words(cover: CoverageData) -> str:
    """Say which hours the modelled figures are for."""
    if len(cover.ranks.hours.moments) == 1:
        return f"The modelled figures are for {cover.net.layers.hour_words}."
    return (
        "Each incident is modelled at its own hour. The streets on a map are for "
        f"{cover.net.layers.hour_words}."
    )


def busy_words(cover: CoverageData) -> str:
    """Say how often units are out."""
    if not (shares := cover.busy.shares[cover.stations.found]).any():
        return (
            "Every unit is taken to be at its station."
            if cover.direction == "to"
            else "Every facility is taken to be open."
        )
    low, high = f"{shares.min():.0%}", f"{shares.max():.0%}"
    out = (
        f"{high if low == high else f'{low} to {high}'} of the "
        f"time{', as the log shows' if cover.busy.is_logged else ''}"
    )
    return f"Each station's unit is out {out}. The best free unit goes, and a call that finds none is late."


def shares(cover: CoverageData) -> dict[str, float]:
    """Return the figures of the result's table."""
    to = cover.direction == "to"
    return {
        "Calls reached in time" if to else "Trips in time": cover.on_time_share,
        f"Covered: a chance of {100 * cover.probability:g}% or more": cover.share(BACKED, COVERED),
        f"Covered, also by a second {'station' if to else 'facility'}": cover.share(BACKED),
        "In time on average, but not reliably": cover.share(UNRELIABLE),
        "Late on average": cover.share(LATE),
        "Unreachable": cover.share(UNREACHABLE),
        **({"Off the map": cover.share(OFF_MAP)} if cover.share(OFF_MAP) else {}),
    }


def notes(cover: CoverageData) -> list[str]:
    """Say what the figures rest on."""
    net = cover.net
    synthetic = net.time_shares.get(SYNTHETIC, 0) > 0.5
    return [
        f"Travel times: {net.time_words}.",
        f"Chances rest on {describe_basis(net.times, synthetic=synthetic)}.{late_reports_note(net.times)}",
        *([when_words(cover)] if len(cover.ranks.hours.moments) > 1 else []),
        *([f"Closed: {net.closed_words}."] if net.closed.any() else []),
        *(
            [f"{busy_words(cover)} Units are taken to be out independently."]
            if cover.busy.shares.any()
            else []
        ),
        *_station_notes(cover),
        *_demand_notes(cover),
    ]


def _station_notes(cover: CoverageData) -> list[str]:
    stations = cover.stations
    names, problems = stations.names[~stations.found], stations.problem[~stations.found]
    if len(names) > _EXAMPLES:
        lost = [f"{len(names):,} stations were left out: {some_of(names, _EXAMPLES)}. {problems[0]}"]
    else:
        lost = [f"{name} was left out. {why}" for name, why in zip(names, problems, strict=True)]
    return [*lost, *stations.take(stations.found).remarks()]


def _demand_notes(cover: CoverageData) -> list[str]:
    if (demand := cover.calls.points) is None:
        return []
    if (log := cover.calls.log) is not None:
        left_out = [] if demand.found.all() else ["The model's figures leave out the incidents off the map."]
        return [
            f"The demand is the {len(demand):,} incidents of {log.source}. {log.note}",
            *demand.remarks(),
            *left_out,
        ]
    words = demand.remarks()
    if demand.weight is None:
        words.append("Each demand point counts the same, because there is no column named weight.")
    if 0 < (off := cover.share(OFF_MAP)) < 1:
        on_map = cover.on_time_share / (1 - off)
        words.append(
            f"Demand off the map counts as not reached. Of that on it, {on_map:.1%} is reached in time."
        )
    return words


def printout(cover: CoverageData) -> Printout:
    """Return what a coverage prints as."""
    count = int(cover.stations.found.sum())
    if cover.direction == "to":
        title = f"Coverage from {count} station{'' if count == 1 else 's'}: within {cover.standard}"
    else:
        title = (
            f"Who can get to {'one facility' if count == 1 else f'one of {count} facilities'} within "
            f"{cover.standard}"
        )
    rows = [(name, f"{share:.1%}") for name, share in shares(cover).items()]
    lead = " ".join([*shut_in_words(cover, cover.shut_in), verdict(cover)])
    real = real_incidents(cover)
    on_the_log = [] if real is None else filter(None, [other_stations_words(cover, real), margin_words(real)])
    header = "As modelled", cover.demand_label
    return Printout(title, header, rows, [lead, *on_the_log, _TABLE_KEY, *notes(cover)])
