"""What follows a report's first page: how its figures relate, the scenario, and the tables."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
import pandas as pd

from vrsp_geo.analysis.covering.by_area import AreaAssignment
from vrsp_geo.analysis.covering.coverage_text import busy_words, points, shares
from vrsp_geo.analysis.covering.demand import incident_hours
from vrsp_geo.analysis.covering.group_figures import summary_by
from vrsp_geo.analysis.covering.real_incidents import RealIncidents
from vrsp_geo.analysis.siting.siting_result import proof_words
from vrsp_geo.basics.arrays import Floats, Ints
from vrsp_geo.basics.units import format_duration, format_length
from vrsp_geo.maps.leaflet.page import paragraph, paragraphs
from vrsp_geo.maps.reports.findings import busy_cost
from vrsp_geo.maps.reports.html_elements import Column, frame_table, heading, table
from vrsp_geo.maps.reports.study import Study, is_unexplained
from vrsp_geo.network.evidence import TimedFrom
from vrsp_geo.times.periods import HOURS

_share = "{:.1%}".format
_PERIODS = {
    "night": "Night, 19–7",
    "am_peak": "Morning peak, 7–9",
    "midday": "Midday, 9–16",
    "pm_peak": "Evening peak, 16–19",
}


def _minutes_seconds(seconds: float) -> str:
    return "{}:{:02}".format(*divmod(round(seconds), 60))


def how_to_read(study: Study) -> Iterator[str]:
    """Yield what the standard counts, and how the real and the modelled share relate."""
    cover, times = study.today, study.today.net.times
    turnout = (
        f", with {format_duration(times.trip.turnout)} of turnout"
        if times.trip and times.trip.turnout
        else ""
    )
    yield heading("How to read the figures")
    yield paragraph(
        f"The standard is {format_duration(cover.deadline)}, for {100 * cover.probability:g}% of calls. "
        "That covers "
        f"{times.timed_from.parts}{turnout}. Call handling is not counted. {busy_words(cover)}"
        + (
            f" That lowers the modelled share by {points(busy_cost(study))}."
            if cover.busy.shares.any()
            else ""
        )
    )
    if study.real is not None:
        yield paragraphs(_real_and_modelled(study, study.real))
    elif (
        (other := study.log or study.check)
        and cover.direction == "to"
        and other.timed_from != times.timed_from
    ):
        yield paragraph(
            f"The real times in {other.source} can't be set against this standard. They cover "
            f"{TimedFrom(other.timed_from).parts}, and the standard covers {times.timed_from.parts}."
        )


def _real_and_modelled(study: Study, real: RealIncidents) -> Iterator[str]:
    cover, all_incidents = study.today, real.log.table
    untimed, days = len(all_incidents) - len(real.in_time), all_incidents["departure"].dropna()
    when = (
        f", from {days.min():%Y-%m-%d} to {days.max():%Y-%m-%d}"
        if len(days) and days.min().year > 1970
        else ""
    )
    yield (
        f"The real share, {real.share:.1%}, counts the first unit to arrive at each incident of "
        f"{real.log.source}{when}. "
        + (f"Another {untimed:,} incidents have no usable time. " if untimed else "")
        + "The margin of error allows for chance, and not for changes from season to season."
    )
    whole = real.by(cover, np.zeros(len(real.in_time), np.int64), 1)
    if cover.calls.log is not None:
        of = f"all {int(cover.calls.weight.sum()):,} incidents that are on the map, with a time or without"
    else:
        of = (
            "calls spread evenly along the streets"
            if cover.calls.points is None
            else "the demand that was given"
        )
        of += f", and not of the log's incidents, for which it would be {whole['expected'][0]:.1%}"
    gap = round(cover.on_time_share if cover.calls.log else whole["expected"][0], 3) - round(real.share, 3)
    verdict = (
        "The model can't explain that difference"
        if is_unexplained(whole)[0]
        else "That difference is small, or within what chance gives"
    )
    yield (
        f"The modelled share, {cover.on_time_share:.1%}, is of {of}. The model is {points(gap)} "
        f"{'above' if gap > 0 else 'below'} the log. {verdict}. The model serves to show where calls are "
        "late and "
        "what a change would do; the verdict is the log's."
    )


def scenario(study: Study) -> Iterator[str]:
    """Yield what is changed, and what follows."""
    if study.siting is None and study.change is None:
        return
    yield heading("The scenario")
    if (siting := study.siting) is not None:
        rows = [
            (site.name, f"{site.y:.5f}, {site.x:.5f}", f"{100 * site.gain:+z.1f}", _share(site.on_time_share))
            for site in siting.chosen.itertuples()
        ]
        yield table(("Site", "Latitude, longitude", "Gain, in points", "Modelled share with it"), rows)
        yield paragraph(
            f"Each row includes those above it. {proof_words(siting)} Nothing says that the land is free."
        )
    if (change := study.change) is not None:
        yield paragraphs([] if siting else change.differences)
        words = (
            f"The modelled share goes from {change.before.on_time_share:.1%} to "
            f"{change.after.on_time_share:.1%}."
        )
        yield paragraph(
            words + (" The first page applies that change to the real share." if study.real else "")
        )


def _figure_table(study: Study, rows: pd.DataFrame, first: dict[str, Column]) -> str:
    """Return rows of demand with their shares: real beside modelled, and before beside after."""
    columns: dict[str, Column] = {**first, "demand": (study.demand_name, study.amount)}
    if "real_share" in rows:
        marks = np.where(is_unexplained(rows), "* ", "")
        real = [
            None if pd.isna(share) else mark + _share(share)
            for share, mark in zip(rows["real_share"], marks, strict=True)
        ]
        rows = rows.assign(real_share=real)
        columns |= {"real_incidents": ("Timed", "{:,.0f}".format), "real_share": ("Real", str)}
    if "after" in rows:
        rows = rows.assign(rise=100 * (rows["after"].round(3) - rows["on_time_share"].round(3)))
        columns |= {"on_time_share": ("Modelled, before", _share), "after": ("Modelled, after", _share)}
        columns["rise"] = "Change, in points", lambda rise: f"{rise:+.1f}" if abs(rise) >= 0.05 else "0"
    else:
        columns |= {
            "on_time_share": ("Modelled", _share),
            "percentile_90": ("90% within, modelled", _minutes_seconds),
        }
    return frame_table(rows, columns, len(first))


def _key(study: Study, rows: pd.DataFrame) -> str:
    """Say what a table's shares are."""
    words = f"Shares are of the row's calls that are within {format_duration(study.today.deadline)}."
    if "real_share" in rows:
        words += " The real share is of the timed incidents, and is uncertain where those are few."
        if is_unexplained(rows).any():
            words += (
                " A star marks one that the model can't explain; chance alone would mark about one row "
                "in twenty."
            )
    return words if "after" in rows else f"{words} Times are minutes and seconds."


def stations(study: Study) -> Iterator[str]:
    """Yield the table by station."""
    today, rows = study.today, study.districts.assign(name=study.today.stations.names)
    if (change := study.change) is None:
        rows.loc[study.shut_in, "name"] += " (shut in)"
    else:
        earlier = change.earlier_number
        rows.loc[earlier[study.shut_in & (earlier >= 0)], "name"] += " (shut in)"
        rows.loc[~rows.index.isin(earlier), "name"] += " (removed)"
    district = "A station's district is where it is first due" + (
        " today, whoever serves it in the scenario." if change else "."
    )
    yield heading("By station") + paragraph(f"{district} {_key(study, rows)}", "small")
    yield _figure_table(study, rows[today.stations.found], {"name": ("District of", str)})


def areas(study: Study, assigned: AreaAssignment) -> Iterator[str]:
    """Yield the table by area."""
    rows = assigned.summary(study.today).assign(name=assigned.ids)
    if study.change is not None:
        rows["after"] = assigned.summary(study.latest)["on_time_share"]
    if study.real is not None:
        rows = rows.join(assigned.real(study.today, study.real))
    yield heading("By area") + paragraph(_key(study, rows), "small")
    yield _figure_table(study, rows, {"name": ("Area", str)})


def hours(study: Study) -> Iterator[str]:
    """Yield the table by time of day, if each call has its own."""
    cover = study.today
    if cover.calls.log is None or len(cover.ranks.hours.moments) == 1:
        return
    period = _period_numbers(incident_hours(cover.calls.log.table))
    rows = summary_by(cover, period, len(HOURS)).assign(name=[_PERIODS[name] for name in HOURS])
    if study.change is not None:
        rows["after"] = summary_by(study.latest, period, len(HOURS))["on_time_share"]
    if study.real is not None:
        rows = rows.join(study.real.by(cover, _period_numbers(study.real.hour), len(HOURS)))
    yield heading("By time of day") + _figure_table(study, rows, {"name": ("Hours", str)})


def _period_numbers(hours: Floats) -> Ints:
    of_day = np.nan_to_num(hours % 24, nan=-1).astype(int)
    return np.select([np.isin(of_day, own) for own in HOURS.values()], range(len(HOURS)), -1)


def worst_served(study: Study) -> Iterator[str]:
    """Yield the places that the map marks."""
    rows, radius, most_late = study.worst
    yield heading("The worst-served places" + (", in the scenario" if study.change else ""))
    if rows.empty:
        yield paragraph("No neighbourhood falls short of the standard in the model.")
        return
    names = np.append(study.latest.stations.names, ["none"])[rows["station"].to_numpy(int)]
    rows = rows.assign(
        place=[f"[{number}] {place[:1].upper()}{place[1:]}" for number, place in enumerate(rows["place"], 1)],
        name=[name.split(",")[0] if name.startswith("Site ") else name for name in names],
    )
    order = "They have the most late calls beyond what the standard allows, by the model"
    order += (
        "." if most_late == len(rows) else f", and from number {most_late + 1} the lowest shares in time."
    )
    yield paragraph(
        f"Each is a circle on the map, with a radius of {format_length(radius)}. {order}", "small"
    )
    yield _figure_table(study, rows, {"place": ("Place", str), "name": ("First due", str)})


def cover_by_place(study: Study) -> Iterator[str]:
    """Yield the shares behind the map's colours."""
    coverages, label = study.drawing.coverages, study.today.demand_label.lower()
    by_coverage = [dict(list(shares(one).items())[1:]) for one in coverages]
    rows = [
        (name, *(_share(one.get(name, 0)) for one in by_coverage))
        for name in by_coverage[0] | by_coverage[-1]
    ]
    yield heading("How surely each place is reached", 3)
    yield paragraph(
        f"This is a stricter measure than the standard. It sorts the {label} by each place's own modelled "
        "chance, "
        "where the standard takes all calls together.",
        "small",
    )
    yield table(("", "Before", "After") if study.change else ("", "Share"), rows)
