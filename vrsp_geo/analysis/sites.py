"""Stations, incidents and demand, in any of the forms that users have them."""

from __future__ import annotations

import math
import os
from collections import Counter
from collections.abc import Hashable, Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import pandas as pd
import shapely

from vrsp_geo.basics.errors import InputError
from vrsp_geo.routing.locating import Locator, Stop, as_locations, is_pair, warn_of_moves
from vrsp_geo.tables.points import GIS_SUFFIXES, read_points

_FILE_SUFFIXES = (*GIS_SUFFIXES, ".csv", ".tsv", ".txt", ".xlsx", ".xls", ".parquet", ".gz", ".zip")


class Site(NamedTuple):
    """A named location with its stop, or with the reason why it has none."""

    id: Hashable
    stop: Stop | None
    problem: str | None
    weight: float
    point: tuple[float, float]  # longitude and latitude as given; NaN where unknown


def read_sites(locator: Locator, given: Any, what: str) -> list[Site]:
    """Locate each of the sites. One that can't be located keeps its row, and doesn't end the run."""
    weights: list[float] | None = None
    places = locator.streets.places
    if isinstance(given, str) and (places["kind"] == given).any():
        given = places[places["kind"] == given]
    elif isinstance(given, pd.Series) and isinstance(given.get("geometry"), shapely.Geometry):
        given = {given.get("name", given.name): given["geometry"].representative_point()}
    if hasattr(given, "to_crs") and isinstance(given, pd.Series):
        given = given.to_frame("geometry")
    is_file = isinstance(given, os.PathLike) or (
        isinstance(given, str) and Path(given).suffix.lower() in _FILE_SUFFIXES
    )
    if isinstance(given, pd.DataFrame) and given.empty:
        ids: list[Any] = []
        locations: list[Any] = []
    elif is_file or isinstance(given, pd.DataFrame):
        points = read_points(given)
        ids, weights = points["name"].tolist(), points["weight"].tolist()
        locations = list(zip(points["y"].tolist(), points["x"].tolist(), strict=True))
    elif isinstance(given, Mapping | pd.Series):
        ids, locations = list(given.keys()), [location for _, location in given.items()]
    else:
        locations = as_locations(locator.streets, given)
        # A node or a name is its own id. Coordinates are known by their position in the list.
        ids = [
            one if isinstance(one, str) or locator.streets.node(one) is not None else at
            for at, one in enumerate(locations)
        ]
    if not ids:
        raise InputError(f"There are no {what}: the list or table is empty.")
    return [
        _site(locator, *row) for row in zip(_unique(ids), locations, weights or [1.0] * len(ids), strict=True)
    ]


def on_usable_streets(locator: Locator, sites: Sequence[Site], need: int) -> list[Stop | None]:
    """Return the sites' stops, moved off stubs and closed streets, with one warning if any moves far."""
    moved = [site.stop and locator.on_usable_street(site.stop, need) for site in sites]
    warn_of_moves([site.stop for site in sites if site.stop], [stop for stop in moved if stop])
    return moved


def _unique(ids: list[Any]) -> list[Any]:
    """Tell namesakes apart: the second 'Central' becomes 'Central (2)'."""
    taken, seen = set(ids), Counter[Any]()
    result = []
    for one in ids:
        seen[one] += 1
        label = one
        while seen[one] > 1 and label in taken:
            label = f"{one} ({seen[one]})"
            seen[one] += label in taken
        taken.add(label)
        result.append(label)
    return result


def _site(locator: Locator, site_id: Hashable, location: Any, weight: float) -> Site:
    point = (float(location[1]), float(location[0])) if is_pair(location) else (math.nan, math.nan)
    try:
        stop = locator.locate(location)
    except InputError as error:
        blank = is_pair(location) and math.isnan(sum(point))
        return Site(site_id, None, "It has no coordinates." if blank else str(error), weight, point)
    if stop.point is None:
        point = float(locator.streets.x[stop.node]), float(locator.streets.y[stop.node])
    return Site(
        site_id,
        stop._replace(name=site_id) if isinstance(site_id, str) else stop,
        None,
        weight,
        stop.point or point,
    )
