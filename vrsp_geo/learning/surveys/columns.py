"""The columns of a survey, and the stretches that they name."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Hashable, Iterable, Mapping
from datetime import date

import numpy as np
import pandas as pd

from vrsp_geo.basics.option_hints import Option
from vrsp_geo.streets.streets import Edge
from vrsp_geo.tables.reading import TableSource, read_table
from vrsp_geo.tables.table import Table
from vrsp_geo.tables.values.cells import as_id, split_header
from vrsp_geo.tables.values.coordinates import LAT, LON, table_coordinates
from vrsp_geo.tables.values.header_roles import (
    CAN_NAME_OTHERS,
    ENDS,
    VARIANCE,
    NamedColumns,
    Roles,
    find_roles,
)


def _coordinate(ends: tuple[str, ...], axes: tuple[str, ...], number: int) -> tuple[str, ...]:
    pairs = [(end, axis) for end in ends for axis in axes]
    return (
        *(f"{a}_{b}" for a, b in pairs),
        *(f"{b}_{a}" for a, b in pairs),
        *(f"{axis}{gap}{number}" for axis in axes for gap in ("", "_")),
    )


_START, _END = ("start", "from", "origin"), ("end", "to", "destination", "dest")
CORNERS: Roles = {
    "start_lat": _coordinate(_START, LAT, 1),
    "start_lon": _coordinate(_START, LON, 1),
    "end_lat": _coordinate(_END, LAT, 2),
    "end_lon": _coordinate(_END, LON, 2),
}
WHERE: Roles = {
    **ENDS,
    **CORNERS,
    "link": ("link_id", "linkid", "report_id", "edge_id", "segment_id", "segment", "id"),
}
WHEN: Roles = {
    "timestamp": (
        "datetime",
        "date_time",
        "time_stamp",
        "start_time",
        "departure",
        "departure_time",
        "utc_timestamp",
    ),
    "date": (),
    "year": (),
    "month": (),
    "day": (),
    "hour": ("hour_of_day",),
    "period": (),
}
ROLES: Roles = {
    **WHERE,
    "mean": ("average", "avg", "mean_travel_time", "travel_time_mean", "mean_time", "average_travel_time"),
    "travel_time": (
        "traveltime",
        "duration",
        "tt",
        "seconds",
        "minutes",
        "secs",
        "mins",
        "drive_time",
        "driving_time",
        "journey_time",
        "trip_time",
        "elapsed_time",
    ),
    **VARIANCE,
    "count": ("n", "runs", "samples", "sample_size", "observations", "n_runs", "n_obs"),
    "speed": (
        "speed_mph_mean",
        "speed_kph_mean",
        "mean_speed",
        "speed_mean",
        "avg_speed",
        "kph",
        "km/h",
        "mph",
    ),
    "speed_std": ("speed_mph_stddev", "speed_kph_stddev", "speed_stddev", "speed_sd"),
    "trip": ("trip_id", "tripid", "journey", "journey_id"),
    **WHEN,
    "time": ("time_of_day", "clock"),  # A duration where nothing else is; otherwise a time of day.
}

_ARROW = re.compile(r"(.+?)\s*(?:→|⇒|➔|⟶|-{1,2}>|=>|>)\s*(.+?)")
# '?' is an arrow that a code page lacked.
_DASH = re.compile(r"(\w+)\s*[-–—]\s*(\w+)|(\d+)\s*(?:\?|to|_)\s*(\d+)")
_UNIT = re.compile(r"\s*[(\[][^()\[\]]*[)\]]$")
_NOT_EDGES = {"id", "no", "nr", "number", "time", "date", "stamp"}


def edge_in(header: Hashable) -> Edge | None:
    """Return the u, v and key (None if not given) in a header such as '1→2', '1->2 (min)' or '1-2'."""
    if isinstance(header, tuple) and len(header) in (2, 3):
        return header[0], header[1], header[2] if len(header) == 3 else None
    if not isinstance(header, str) or find_roles([header], ROLES):
        return None
    text = unicodedata.normalize("NFKC", header).strip()
    while split_header(text).unit and _UNIT.search(text):
        text = _UNIT.sub("", text)
    match = _ARROW.fullmatch(text) or _DASH.fullmatch(text)
    ends = [part for part in match.groups() if part] if match else []
    return None if not ends or ends[1].lower() in _NOT_EDGES else (as_id(ends[0]), as_id(ends[1]), None)


def refuse_dates(table: Table) -> None:
    """Explain headers that Excel has turned from '1-2' into a date."""
    dates = [
        header
        for header in table.frame.columns
        if isinstance(header, date)
        or re.fullmatch(r"\d\d?-(Jan|Feb|Mar|Apr|May|Jun|Jul|Aug|Sep|Oct|Nov|Dec)", str(header))
    ]
    if dates:
        raise table.lacks(
            f"edges as its headers, but Excel has made the date {dates[0]} of one. Write them as 1->2"
        )


def names_stretches(found: Mapping[str, Hashable]) -> bool:
    """Tell whether the columns give both ends of a stretch, as nodes or as coordinates."""
    return {"u", "v"} <= found.keys() or CORNERS.keys() <= found.keys()


def stretch_columns(table: Table, found: dict[str, Hashable]) -> pd.DataFrame:
    """Return each row's ``u``, ``v`` and ``key``, or else its ``x1``, ``y1``, ``x2`` and ``y2``."""
    if {"u", "v"} <= found.keys():
        ends = {"u": table.ids(found["u"]), "v": table.ids(found["v"])}
        return pd.DataFrame(
            {**ends, "key": table.ids(found["key"], required=False) if "key" in found else None}
        )
    corners = (
        *table_coordinates(table, found, "start_lat", "start_lon"),
        *table_coordinates(table, found, "end_lat", "end_lon"),
    )
    for values, role in zip(corners, ("start_lon", "start_lat", "end_lon", "end_lat"), strict=True):
        table.refuse(~(np.abs(values) <= 180), found[role], "is not a coordinate in degrees")
    return pd.DataFrame(dict(zip(("x1", "y1", "x2", "y2"), corners, strict=True)))


def read_links(source: TableSource, named: NamedColumns, encoding: str | None) -> pd.DataFrame:
    """Return where each link id runs, indexed by that id."""
    table = read_table(source, lambda row: names_stretches(find_roles(row, WHERE, named)), encoding=encoding)
    found = find_roles(table.frame.columns, WHERE, named)
    if "link" not in found and "key" in found:
        found["link"] = found["key"]
    if "link" not in found or not names_stretches(found):
        needed = "the columns link, u and v (or start and end coordinates), to serve as "
        raise table.lacks(needed, Option("links"), "; ", CAN_NAME_OTHERS)
    links = stretch_columns(table, found).set_index(pd.Index(table.ids(found["link"]), name="link"))
    table.refuse(links.index.duplicated(), found["link"], "is the id of an earlier link too")
    return links


def linked(links: pd.DataFrame, ids: Iterable[Hashable]) -> pd.DataFrame:
    """Return the rows of `links` for these ids; one that it lacks gets a blank row."""
    return links.astype(object).reindex(pd.Index(ids, name="link")).reset_index()


def labelled(where: pd.DataFrame) -> pd.DataFrame:
    """Return the stretches with a ``stretch`` column, which names each in reports."""
    if "link" in where:
        labels = [f"link {link}" for link in where["link"]]
    elif "u" in where:
        rows = zip(where["u"], where["v"], where["key"], strict=True)
        labels = [f"{u}→{v}" + ("" if pd.isna(key) else f" (key {key})") for u, v, key in rows]
    else:
        labels = [f"{y1:.5f},{x1:.5f}→{y2:.5f},{x2:.5f}" for x1, y1, x2, y2 in where.itertuples(index=False)]
    return where.reset_index(drop=True).assign(stretch=labels)[["stretch", *where.columns]]
