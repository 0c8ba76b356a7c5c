"""The things that matter most in a study, each in a sentence or two."""

from __future__ import annotations

from collections.abc import Iterator
from itertools import chain, islice

import numpy as np
from scipy.special import ndtri

from vrsp_geo.analysis.covering.coverage_data import OFF_MAP, UNREACHABLE
from vrsp_geo.analysis.covering.results.coverage_text import points
from vrsp_geo.analysis.siting.siting_result import printed_gain
from vrsp_geo.analysis.spot_names import station_name
from vrsp_geo.basics.display import some_of
from vrsp_geo.basics.internals import inner
from vrsp_geo.basics.units import format_duration
from vrsp_geo.maps.reports.study import Study, is_unexplained

_COUNT = 3
_NOTICEABLE = 0.005  # a share of all calls
_ENOUGH = 20  # incidents, for an area's real share to be named
_SLOW_START = 10.0  # seconds more than other stations take


def main_findings(study: Study) -> list[str]:
    """Return the first few of all that there is to say, which comes in order of urgency."""
    kinds = (
        _shut_in,
        _sites,
        _most_changed,
        _left_out,
        _worst_area,
        _unexplained,
        _worst_district,
        _worst_place,
        _busy,
        _backup,
    )
    return list(islice(chain.from_iterable(kind(study) for kind in kinds), _COUNT))


def _shut_in(study: Study) -> Iterator[str]:
    if study.shut_in.any():
        names = some_of(
            [station_name(study.latest.stations, at) for at in np.flatnonzero(study.shut_in).tolist()], 3
        )
        advice = (
            "Check the position, and the streets around it."
            if study.change is None
            else "Keep another way out open."
        )
        yield f"With {names} shut in, others must take the calls. {advice}"


def _sites(study: Study) -> Iterator[str]:
    if (siting := study.siting) is None:
        return
    if inner(siting).no_gain:
        yield inner(siting).no_gain
    if inner(siting).verb == "add":
        for number, site in enumerate(siting.chosen.head(2).itertuples()):
            if (gain := printed_gain(site.gain, site.on_time_share)) > 0:
                further = "a further " if number else ""
                yield (
                    f"{site.name}{',' if ',' in site.name else ''} adds {further}{points(gain)} to "
                    "the share in time."
                )


def _most_changed(study: Study) -> Iterator[str]:
    if study.change is None:
        return
    rows = study.districts[:-1]
    calls = ((rows["after"] - rows["on_time_share"]) * rows["demand"]).fillna(0)
    if calls.abs().max() > 0.0005 * rows["demand"].sum():
        row = rows.loc[number := calls.abs().idxmax()]
        yield (
            f"The district of {station_name(study.today.stations, number)} "
            f"{'gains' if calls[number] > 0 else 'loses'} most: its modelled share in time goes from "
            f"{row['on_time_share']:.1%} to {row['after']:.1%}."
        )


def _left_out(study: Study) -> Iterator[str]:
    cover = study.latest
    if lost := (~cover.stations.found).sum():
        yield (
            f"Stations that are off the map were left out ({lost:,}): "
            f"{some_of(cover.stations.names[~cover.stations.found], 3)}."
        )
    if study.real is not None and (lost := study.real.place < 0).mean() > 2 * _NOTICEABLE:
        yield (
            f"The map has no way to {lost.sum():,} of the real incidents, so the model can't judge them. "
            f"Of those, {study.real.in_time[lost].mean():.1%} were in time."
        )
    elif (share := cover.share(UNREACHABLE, OFF_MAP)) > 4 * _NOTICEABLE:
        yield f"The map has no way for {share:.1%} of the {cover.demand_label.lower()}, which counts as late."


def _worst_area(study: Study) -> Iterator[str]:
    """Name the area with the lowest share today, if that is short of the standard."""
    if study.areas is None:
        return
    rows, real = study.area_rows, study.real is not None
    shares = rows["real_share"][rows["real_incidents"] >= _ENOUGH] if real else rows["on_time_share"]
    if shares.min() < study.today.probability:
        row = rows.loc[shares.idxmin()]
        figure = (
            f"{row['real_share']:.1%} of its {row['real_incidents']:,} real incidents were in time"
            if real
            else f"its modelled share in time is {row['on_time_share']:.1%}"
        )
        yield f"The area that does worst today is {row['name']}: {figure}."


def _unexplained(study: Study) -> Iterator[str]:
    """Among many districts some differ by chance, so only one that chance can't explain is named."""
    if study.real is None:
        return
    rows = study.districts[:-1]
    if (beyond_chance := is_unexplained(rows, -ndtri(0.025 / len(rows))) & (rows["surprise"] < 0)).any():
        row = rows.loc[number := rows["surprise"][beyond_chance].idxmin()]
        yield (
            f"The district of {station_name(study.today.stations, number)} does worse than the model can "
            f"explain: {row['real_share']:.1%} were in time, against {row['on_time_share']:.1%} modelled."
        )


def _worst_district(study: Study) -> Iterator[str]:
    rows, cover = study.districts[:-1], study.today
    late = rows["late"] if study.real is None else rows["real_incidents"] * (1 - rows["real_share"])
    if cover.stations.found.sum() < 2 or not late.max() > _NOTICEABLE * late.sum() > 0:
        return
    name = station_name(cover.stations, number := late.idxmax())
    words = f"The district of {name} "
    if study.real is None:
        words += (
            f"has the most late calls: {late[number] / late.sum():.0%} of all that are expected to be late."
        )
    else:
        words += f"had the most late incidents: {late[number]:,.0f} of the {(~study.real.in_time).sum():,}."
    trip = cover.net.times.trip
    if trip and trip.stations and (extra := trip.extra_at(*cover.stations.origin[:, number])) >= _SLOW_START:
        words += (
            f" Trips from that station take {format_duration(float(extra))} longer than their distance "
            "explains."
        )
    yield words


def _worst_place(study: Study) -> Iterator[str]:
    for row in study.worst.table.head(1).itertuples():
        when = "" if study.change is None else " in the scenario"
        yield (
            f"The worst-served place{when} is {row.place}, at the red 1 on the map. "
            f"The modelled share in time there is {row.on_time_share:.1%}."
        )


def _busy(study: Study) -> Iterator[str]:
    if (cost := busy_cost(study)) >= _NOTICEABLE:
        yield f"Units that are out on other calls cost {points(cost)} of the share in time."


def _backup(study: Study) -> Iterator[str]:
    cover = study.latest
    if cover.stations.found.sum() > 1:
        share = cover.demand_rows[1] @ cover.ranks.chance[cover.calls.place, 1]
        yield (
            f"If the second-best {study.facility} had to take every call, the modelled share in time would "
            f"be {share:.1%}."
        )
    elif cover.direction == "to":
        yield "There is only one station, so nothing backs it up while its unit is out."


def busy_cost(study: Study) -> float:
    """Return by how much today's share in time would rise if every unit were always free."""
    cover = study.today
    return float(np.dot(cover.demand_rows[1], cover.ranks.chance[cover.calls.place, 0])) - cover.on_time_share
