"""Named points from a table with coordinates, a GeoDataFrame, or a GIS file."""

from __future__ import annotations

import json
import re
from collections.abc import Hashable
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from vrsp_geo.basics.arrays import Floats
from vrsp_geo.basics.errors import InputError
from vrsp_geo.basics.files import existing_file, read_bytes
from vrsp_geo.tables.cells import plain_name
from vrsp_geo.tables.decoding import decode
from vrsp_geo.tables.reading import Source, read_table
from vrsp_geo.tables.roles import Roles, find_roles
from vrsp_geo.tables.table import Table

COORDINATES: Roles = {"lat": ("latitude", "y"), "lon": ("lng", "long", "longitude", "x")}
_ROLES: Roles = {
    "lat": (*COORDINATES["lat"], "*lat|latitude|y"),
    "lon": (*COORDINATES["lon"], "*lon|lng|long|longitude|x"),
    "name": ("label", "station", "unit", "*name"),
    "kind": ("type", "amenity"),
    "weight": (
        "population",
        "calls",
        "demand",
        "*weight|population|pop|residents|calls?|incidents|demand|count",
    ),
}
GIS_SUFFIXES = (".geojson", ".json", ".gpkg", ".shp")


def read_points(source: Source, *, encoding: str | None = None) -> pd.DataFrame:
    """Return the ``name``, ``kind``, ``weight``, ``x`` and ``y`` of each row, in degrees.

    Coordinates that are blank are NaN. Rows without a name are named by their number or index.
    """
    if not isinstance(source, pd.DataFrame) and existing_file(source).suffix.lower() in GIS_SUFFIXES:
        source = _read_gis(existing_file(source))
    spatial = getattr(source, "active_geometry_name", None) is not None
    if isinstance(source, pd.DataFrame):
        if source.empty:
            raise InputError("The table of points has no rows.")
        table = Table(source.set_axis(range(1, len(source) + 1)), "The table")
        default = [str(label) for label in source.index]
    else:
        table = read_table(
            source, lambda row: {"lat", "lon"} <= find_roles(row, _ROLES).keys(), encoding=encoding
        )
        default = [str(number) for number in range(1, len(table.frame) + 1)]
    found = find_roles(table.frame.columns, _ROLES)
    others = [
        header for header in table.frame.columns if header not in found.values() and header != "geometry"
    ]
    labels = [header for header in others if re.search(r"(^|_)(id|no|number)$", plain_name(header))]
    labels += [header for header in others if pd.api.types.is_string_dtype(table.frame[header].dropna())]
    if "name" not in found and labels:
        found["name"] = labels[0]
    x, y = (
        geometry_coordinates(source) if spatial else table_coordinates(_without_remarks(table, found), found)
    )
    points = pd.DataFrame({"name": default, "kind": None, "weight": 1.0, "x": x, "y": y})
    if "name" in found:
        points["name"] = pd.Series(table.texts(found["name"])).fillna(points["name"])
    if "kind" in found:
        points["kind"] = table.texts(found["kind"])
    if "weight" in found:
        points["weight"] = table.amounts(found["weight"])
    return points


def _without_remarks(table: Table, found: dict[str, Hashable]) -> Table:
    """Blank the coordinates that are words, such as 'TBD', so that they cost only their own rows."""
    frame = table.frame.copy(deep=False)
    for header in (found[role] for role in COORDINATES if role in found):
        numeric = frame[header].astype("str").str.contains(r"\d")
        frame[header] = frame[header].where(numeric | ~numeric.any())
    return replace(table, frame=frame)


def table_coordinates(
    table: Table, found: dict[str, Hashable], lat: str = "lat", lon: str = "lon"
) -> tuple[Floats, Floats]:
    """Return the longitudes and latitudes in the columns that play the roles `lon` and `lat`."""
    if lat not in found or lon not in found:
        raise table.lacks(f"the columns {lat} and {lon}")
    return table.numbers(found[lon]), table.numbers(found[lat])


def geometry_coordinates(frame: Any) -> tuple[Floats, Floats]:
    """Return the longitude and latitude of a point inside each geometry of a GeoDataFrame."""
    points = frame.geometry.representative_point()
    if points.crs is not None:
        points = points.to_crs(4326)
    elif (np.abs(points.total_bounds) > 180).any():
        raise InputError("The GeoDataFrame has no CRS, and its coordinates aren't degrees. Use set_crs().")
    return points.x.to_numpy(), points.y.to_numpy()


def _read_gis(file: Path) -> Any:
    import geopandas as gpd

    try:
        if file.suffix.lower() in (".gpkg", ".shp"):
            return gpd.read_file(file)
        content = json.loads(decode(read_bytes(file), str(file)))
        features = [content] if content.get("type") == "Feature" else content["features"]
        crs = (content.get("crs") or {}).get("properties", {}).get("name", 4326)
        return gpd.GeoDataFrame.from_features(
            [{"properties": {}, **feature} for feature in features], crs=crs
        )
    except InputError:
        raise
    except (AttributeError, KeyError, RuntimeError, TypeError, ValueError) as error:
        raise InputError(
            f"{file} can't be read as GeoJSON or another GIS file of points ({error!r})."
        ) from error
