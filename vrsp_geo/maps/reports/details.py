"""What follows a report's first page: how its figures relate, the scenario, and the tables."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
import pandas as pd

from vrsp_geo.analysis.covering.calls.demand import incident_hours
from vrsp_geo.analysis.covering.results.coverage_text import shares
from vrsp_geo.analysis.covering.results.group_figures import summary_by
from vrsp_geo.analysis.siting.siting_result import proof_words
from vrsp_geo.basics.display import printout_of
from vrsp_geo.basics.internals import inner
from vrsp_geo.basics.units import format_duration, format_length
from vrsp_geo.maps.leaflet.panel import paragraph, paragraphs
from vrsp_geo.maps.reports.html_elements import Column, frame_table, heading, table
from vrsp_geo.maps.reports.study import Study, is_unexplained
from vrsp_geo.times.periods import HOURS, period_numbers

_share = "{:.1%}".format
_PERIODS = {
    "night": "Night, 19–7",
    "am_peak": "Morning peak, 7–9",
    "midday": "Midday, 9–16",
    "pm_peak": "Evening peak, 16–19",
}


def _minutes_seconds(seconds: float) -> str:
    return "{}:{:02}".format(*divmod(round(seconds), 60))


def scenario(study: Study) -> Iterator[str]:
    """Yield what is changed, and what follows."""
    if study.siting is None and study.change is None:
        return
    yield heading("The scenario")
    if (siting := study.siting) is not None:
        header, rows = printout_of(siting)[1:3]
        adds = inner(siting).verb == "add"
        yield table(("Site" if adds else "Station that stays", *header[1:]), rows)
        together = "Each row includes the sites above it. " if len(rows) > 1 else ""
        caveat = " It was not checked whether there is land to build on." if adds else ""
        yield paragraph(f"{together}{proof_words(siting)}{caveat}")
    if (change := study.change) is not None:
        yield paragraphs([] if siting and adds else change.differences)
        words = (
            f"The modelled share goes from {change.before.on_time_share:.1%} to "
            f"{change.after.on_time_share:.1%}."
        )
        yield paragraph(
            words + (" The first page applies that change to the real share." if study.real else "")
        )


def _figure_table(study: Study, rows: pd.DataFrame, first: dict[str, Column]) -> str:
    """Return rows of demand with their shares: real beside modelled, and before beside after."""
    demand = "Streets" if study.today.calls.points is None else study.today.demand_label
    columns: dict[str, Column] = {**first, "demand": (demand, study.amount)}
    if "real_share" in rows:
        marks = np.where(is_unexplained(rows), "* ", "")
        real = [
            None if pd.isna(share) else mark + _share(share)
            for share, mark in zip(rows["real_share"], marks, strict=True)
        ]
        rows = rows.assign(real_share=real)
        columns |= {"real_incidents": ("With a time", "{:,.0f}".format), "real_share": ("Real", str)}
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
        words += (
            " The real share is of the incidents that have a time in the log, and is uncertain where "
            "those are few."
        )
        if is_unexplained(rows).any():
            words += (
                " A star marks a real share that is further from the modelled one than chance explains. By "
                "chance alone, about one row in twenty would have a star."
            )
    if "after" not in rows:
        words += " Times are minutes and seconds."
        if rows["percentile_90"].isna().any():
            words += " A dash means that there is no call, or that too many are never reached."
    return words


def stations(study: Study) -> Iterator[str]:
    """Yield the table by station."""
    today, change, facility = study.today, study.change, study.facility
    labels = np.full(len(today.stations), "", object)
    if change is None:
        labels[study.shut_in] = " (shut in)"
    else:
        earlier = change.earlier_number
        labels[earlier[study.shut_in & (earlier >= 0)]] = " (shut in)"
        labels[np.setdiff1d(range(len(labels)), earlier)] = " (removed)"
    rows = study.districts.assign(name=[*(today.stations.names + labels), "(no way there)"])
    rows = rows[np.append(today.stations.found, rows.filter(["demand", "real_incidents"]).iloc[-1].any())]
    district = f"A {facility}'s district is the ground where it has the best chance of being in time."
    district += " The rows are today's districts, also for the scenario." if change else ""
    yield heading(f"By {facility}") + paragraph(f"{district} {_key(study, rows)}", "small")
    yield _figure_table(study, rows, {"name": ("District of", str)})


def areas(study: Study) -> Iterator[str]:
    """Yield the table by area, if there are areas."""
    if study.areas is None:
        return
    rows = study.area_rows
    yield heading("By area") + paragraph(_key(study, rows), "small")
    yield _figure_table(study, rows, {"name": ("Area", str)})


def hours(study: Study) -> Iterator[str]:
    """Yield the table by time of day, if each call has its own."""
    cover = study.today
    if cover.calls.log is None or len(cover.ranks.hours.moments) == 1:
        return
    period = period_numbers(incident_hours(cover.calls.log.table))
    rows = summary_by(cover, period, len(HOURS)).assign(name=[_PERIODS[name] for name in HOURS])
    if study.change is not None:
        rows["after"] = summary_by(study.latest, period, len(HOURS))["on_time_share"]
    if study.real is not None:
        rows = rows.join(study.real.by(cover, period_numbers(study.real.hour), len(HOURS)))
    yield heading("By time of day") + _figure_table(study, rows, {"name": ("Hours", str)})


def worst_served(study: Study) -> Iterator[str]:
    """Yield the places that the map marks."""
    rows, radius, most_late = study.worst
    yield heading("The worst-served places" + (", in the scenario" if study.change else ""))
    if rows.empty:
        yield paragraph("In the model, no place falls short of the standard.")
        return
    names = np.append(study.latest.stations.short_names, ["none"])[rows["station"].to_numpy(int)]
    rows = rows.assign(
        place=[f"[{number}] {place[:1].upper()}{place[1:]}" for number, place in enumerate(rows["place"], 1)],
        name=names,
    )
    order = "In the model, they have the most late calls in excess of those that the standard allows"
    order += (
        "." if most_late == len(rows) else f", and from number {most_late + 1} the lowest shares in time."
    )
    yield paragraph(
        f"Each is a circle on the map, with a radius of {format_length(radius)}. {order}", "small"
    )
    yield _figure_table(study, rows, {"place": ("Place", str), "name": ("District of", str)})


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
        f"The standard takes all calls together. This table instead sorts the {label} by each place's own "
        "modelled chance of being in time.",
        "small",
    )
    yield table(("", "Before", "After") if study.change else ("", "Share"), rows)
