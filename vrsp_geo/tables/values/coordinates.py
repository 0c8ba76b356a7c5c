"""Where a row lies: two columns of numbers, one of text, or a geometry. All come back in degrees."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Mapping
from dataclasses import replace
from typing import TypeAlias

import numpy as np
import pandas as pd
import pyproj
import shapely

from vrsp_geo.basics.arrays import Floats, Objects
from vrsp_geo.basics.errors import InputError
from vrsp_geo.basics.option_hints import Hint, Option
from vrsp_geo.tables.table import Table
from vrsp_geo.tables.values.cells import hashable_cells
from vrsp_geo.tables.values.header_roles import Roles, matching_headers

CrsLike: TypeAlias = str | int | pyproj.CRS
Transform: TypeAlias = Callable[[Floats, Floats], tuple[Floats, Floats]]

LAT, LON = ("lat", "latitude"), ("lon", "lng", "long", "longitude")
COORDINATES: Roles = {"lat": (*LAT, "y"), "lon": (*LON, "x")}
POSITION: Roles = {
    "lat": (*LAT, "y", "northing", "ycoord", "intptlat", "*lat|latitude", "*y|northing"),
    "lon": (*LON, "x", "easting", "xcoord", "intptlon", "*lon|lng|long|longitude", "*x|easting"),
}
"""The same, more loosely, for a table whose rows each have one position."""
ONE_COLUMN = (
    "geometry",
    "the_geom",
    "geom",
    "wkt",
    "location",
    "coordinates",
    "point",
    "position",
    "lat_lon",
    "lat_long",
    "latlon",
    "latlng",
)
POSITION_WORDS = "the columns lat and lon, or x and y, or one with WKT or '(lat, lon)'"

_MOST_PROJECTED = 5e7  # metres or feet from any projection's origin
_NUMBER = r"([+-]?\d+(?:\.\d+)?)°?"
_PAIR = rf"(?:^|[(\[])\s*{_NUMBER}\s*[,; ]\s*{_NUMBER}\s*[)\]]?\s*$"
_WKT = r"(?i)\s*(?:SRID=\d+;)?(?:MULTI)?(?:POINT|POLYGON|LINESTRING)\s*(?:Z?M?\s*)\("


def prefixed(prefixes: tuple[str, ...], names: tuple[str, ...]) -> tuple[str, ...]:
    """Return the plain names that join each prefix to each name, either way round."""
    pairs = [(prefix, name) for prefix in prefixes for name in names]
    return (*(f"{a}_{b}" for a, b in pairs), *(f"{b}_{a}" for a, b in pairs), *(a + b for a, b in pairs))


def transformer(crs: CrsLike) -> Transform:
    """Return the function from x and y in a CRS to longitude and latitude."""
    try:
        transform: Transform = pyproj.Transformer.from_crs(crs, 4326, always_xy=True).transform
    except (RuntimeError, TypeError) as error:
        raise InputError(f"The CRS {str(crs)[:60]!r} is not known. Give one such as 'EPSG:3067'.") from error
    return transform


def in_degrees(x: Floats, y: Floats, crs: CrsLike | None, name: str) -> tuple[Floats, Floats]:
    """Return coordinates that came without a CRS. Those that can only be degrees stay as they are."""
    given = np.isfinite(x + y) & ((x != 0) | (y != 0))
    magnitude = np.maximum(np.abs(x), np.abs(y))
    if not given.any() or (magnitude[given] <= 180).mean() > 0.5:
        return x, y
    if crs is None:
        at = int((given & (magnitude > 180)).argmax())
        problem = f"{name} has coordinates such as x={x[at]:.10g}, y={y[at]:.10g}, which aren't degrees."
        if magnitude[at] > _MOST_PROJECTED:
            raise InputError(
                f"{problem} They are too large for a projection too: the decimal point seems lost, as when "
                "a spreadsheet takes it for a thousands separator. Export the file again, or scale them."
            )
        ask = Hint(" Say which projection they are in with ", Option("crs"), ", for instance EPSG:3067.")
        raise InputError(Hint(problem, ask))
    lon, lat = transformer(crs)(np.where(given, x, np.nan), y)
    return np.where(np.isfinite(lon + lat), lon, np.nan), np.where(np.isfinite(lon + lat), lat, np.nan)


def table_coordinates(
    table: Table, found: Mapping[str, Hashable], lat: str = "lat", lon: str = "lon"
) -> tuple[Floats, Floats]:
    """Return the numbers in the columns that play the roles `lon` and `lat`."""
    if lat not in found or lon not in found:
        raise table.lacks(f"the columns {lat} and {lon}")
    return table.numbers(found[lon]), table.numbers(found[lat])


def row_coordinates(
    table: Table, found: Mapping[str, Hashable], crs: CrsLike | None, prefix: str = ""
) -> tuple[Floats, Floats]:
    """Return each row's longitude and latitude, from the roles ``lat`` and ``lon`` or else ``location``.

    A blank, or a word such as 'TBD', gives NaN, and so costs only its own row.
    """
    lat, lon, location = (prefix + role for role in ("lat", "lon", "location"))
    if location in found and not (lat in found and lon in found):
        return inner_points(column_shapes(table, found[location], crs))
    frame = table.frame.copy(deep=False)
    for header in (found[role] for role in (lat, lon) if role in found):
        if frame[header].dtype.kind not in "iuf":
            numeric = frame[header].astype("str").str.contains(r"\d")
            frame[header] = frame[header].where(numeric | ~numeric.any())
    return in_degrees(*table_coordinates(replace(table, frame=frame), found, lat, lon), crs, table.name)


def holds_shapes(cells: pd.Series) -> bool:
    """Tell whether a column holds geometries, WKT or pairs of coordinates."""
    first = hashable_cells(cells.dropna().head(50))
    if not len(first) or cells.dtype.kind in "biufMm":
        return False
    text = first.astype("str")
    pairs = text.str.extract(_PAIR).astype("str").apply(lambda part: part.str.contains(".", regex=False))
    return bool((text.str.match(_WKT) | pairs.all(axis=1)).mean() > 0.5)


def shape_column(table: Table) -> Hashable:
    """Return the column that holds a table's geometries."""
    headers = dict.fromkeys([*matching_headers(table.frame.columns, ONE_COLUMN), *table.frame.columns])
    column: Hashable = getattr(table.frame, "active_geometry_name", None) or next(
        (header for header in headers if holds_shapes(table.frame[header])), None
    )
    if column is None:
        raise table.lacks(POSITION_WORDS)
    return column


def _transformed(shapes: Objects, move: Transform) -> Objects:
    """Return geometries with other x and y, and the heights that they had."""
    points = shapely.get_coordinates(shapes, include_z=True)
    points[:, 0], points[:, 1] = move(points[:, 0].copy(), points[:, 1].copy())
    return np.asarray(shapely.set_coordinates(shapes.copy(), points))


def column_shapes(table: Table, column: Hashable, crs: CrsLike | None) -> Objects:
    """Return the geometries of a column of them, of WKT, or of text such as '(60.17, 24.94)'."""
    cells = table.any_cells(column)
    shapes = np.array(cells, object)
    if (own := getattr(cells.array, "crs", None)) is not None:
        return _transformed(shapes, transformer(own))
    ready = shapely.is_geometry(shapes)
    shapes[~ready] = None
    text = cells.astype(object).where(~ready).astype("str").str.replace("−", "-")
    wkt = text.str.match(_WKT).to_numpy(bool)
    shapes[wkt] = shapely.from_wkt(
        text[wkt].str.replace(r"^.*;", "", regex=True).to_numpy(object), on_invalid="ignore"
    )
    table.refuse(wkt & shapely.is_missing(shapes), column, "is WKT that is damaged or cut off")
    first, second = text.str.extract(_PAIR).to_numpy(float).T
    pair = ~wkt & ~np.isnan(first)
    projected = np.maximum(np.abs(first), np.abs(second)) > 180  # Those are written x first.
    shapes[pair] = shapely.points(
        np.where(projected, first, second)[pair], np.where(projected, second, first)[pair]
    )
    if shapely.is_missing(shapes).all():
        table.refuse(cells.notna().to_numpy(), column, "is not a position such as '(60.17, 24.94)' or WKT")
    return _transformed(shapes, lambda x, y: in_degrees(x, y, crs, table.name))


def inner_points(shapes: Objects) -> tuple[Floats, Floats]:
    """Return the x and y of a point inside each geometry; NaN where there is none."""
    points = shapely.point_on_surface(shapes)
    points[shapely.is_empty(points)] = None
    return shapely.get_x(points), shapely.get_y(points)
