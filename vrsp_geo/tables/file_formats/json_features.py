"""GeoJSON, ArcGIS's JSON, and lists of records.

GDAL doesn't read these for us: it follows the addresses in them, and takes ids such as 01-02-03 for dates.
"""

from __future__ import annotations

import json
import re
from contextlib import suppress
from pathlib import Path
from typing import Any

import pandas as pd
import pyproj
import shapely
import shapely.geometry

from vrsp_geo.basics.errors import InputError, warn
from vrsp_geo.basics.files import read_bytes
from vrsp_geo.tables.file_formats.encodings import decode, text_start

JsonObject = dict[str, Any]

_BETWEEN_DOCUMENTS = re.compile(r"[\s\x1e\x1a]*")
_NOT_A_SHAPE = (AttributeError, IndexError, KeyError, TypeError, ValueError, shapely.errors.ShapelyError)


def is_json(start: bytes) -> bool:
    """Tell whether a file starts as a JSON object does, or a list of them."""
    return bool(re.match(r'\x1e?(\[\s*)?\{\s*"', text_start(start)))


def read_json(file: Path, encoding: str | None) -> pd.DataFrame:
    """Return a row for each feature or record. With geometries, it is a GeoDataFrame."""
    documents = _documents(decode(read_bytes(file), str(file), encoding), file)
    top = documents[0] if len(documents) == 1 else documents
    if isinstance(top, dict) and "error" in top and "features" not in top:
        raise InputError(f"{file} holds a server's error, and no data: {top['error']!s:.200}")
    if _member(top, "type") == "FeatureCollection" and "features" not in top:
        raise InputError(f"{file} is GeoJSON without any features.")
    collection = top if isinstance(top, dict) and "features" in top else {"features": top}
    listed = collection["features"]
    features = [_as_feature(one) for one in (listed if isinstance(listed, list) else [listed]) if one]
    if None in features:
        raise InputError(f"{file} is JSON, but neither GeoJSON, ArcGIS's features nor a list of records.")
    if _member(collection, "exceededTransferLimit") or _member(
        collection, "properties", "exceededTransferLimit"
    ):
        warn(f"{file} is only one page of a longer reply: the server has more rows. Export the whole layer.")
    return _frame([feature for feature in features if feature], collection, file)


def _documents(text: str, file: Path) -> list[Any]:
    """Return the one document of a file, or each of a sequence. Geometries become shapes as they are met."""
    decoder, documents, end = json.JSONDecoder(object_hook=_with_shape, strict=False), [], 0
    try:
        while (gap := _BETWEEN_DOCUMENTS.match(text, end)) and gap.end() < len(text):
            document, end = decoder.raw_decode(text, gap.end())
            documents.append(document)
    except (RecursionError, ValueError) as error:
        raise InputError(f"{file} is damaged or cut off ({error}). Export it again.") from error
    return documents


def _member(value: object, *keys: str) -> object:
    for key in keys:
        value = value.get(key) if isinstance(value, dict) else None
    return value


def _with_shape(member: JsonObject) -> object:
    if "type" in member and ("coordinates" in member or "geometries" in member):
        with suppress(*_NOT_A_SHAPE):
            if "geometries" in member:
                return shapely.GeometryCollection(member["geometries"])
            try:
                return shapely.geometry.shape(member)
            except _NOT_A_SHAPE:  # Only some points have a height, or they have a measure too.
                return shapely.geometry.shape(member | {"coordinates": _flat(member["coordinates"])})
    return member


def _flat(coordinates: list[Any]) -> list[Any]:
    return list(map(_flat, coordinates)) if isinstance(coordinates[0], list) else coordinates[:2]


def _as_feature(item: object) -> JsonObject | None:
    if isinstance(item, shapely.Geometry):
        return {"properties": {}, "geometry": item}
    if not isinstance(item, dict):
        return None
    if not (item.get("type") == "Feature" or item.keys() & {"properties", "attributes"}):
        return {"properties": item}
    values = item.get("properties") or item.get("attributes")
    return item | {"properties": values if isinstance(values, dict) else {}}


def _shape(geometry: object) -> shapely.Geometry | None:
    """Return GeoJSON's geometry or ArcGIS's; None if it is damaged."""
    if not isinstance(geometry, dict):
        return geometry if isinstance(geometry, shapely.Geometry) else None
    with suppress(*_NOT_A_SHAPE):
        if "paths" in geometry:
            return shapely.MultiLineString(_flat(geometry["paths"]))
        if "rings" in geometry:
            return shapely.build_area(shapely.MultiLineString(_flat(geometry["rings"])))
        return shapely.MultiPoint(_flat(geometry.get("points") or [[geometry["x"], geometry["y"]]])).centroid
    return None


def _frame(features: list[JsonObject], collection: JsonObject, file: Path) -> pd.DataFrame:
    import geopandas as gpd

    frame = pd.DataFrame([feature["properties"] for feature in features], range(len(features)), dtype=object)
    frame = frame.apply(_typed) if frame.size else frame
    fields = collection.get("fields")
    for field in fields if isinstance(fields, list) else ():
        if _member(field, "type") == "esriFieldTypeDate" and (name := str(field.get("name"))) in frame:
            milliseconds = pd.to_numeric(frame[name], errors="coerce")
            frame[name] = pd.to_datetime(milliseconds, unit="ms", utc=True, errors="coerce")
    ids = pd.Series([feature.get("id") for feature in features], dtype=object)
    if pd.api.types.infer_dtype(ids, skipna=False) == "integer" and ids.is_unique:
        frame.index = pd.Index(ids.tolist())
    elif ids.notna().any() and "id" not in frame:
        frame.insert(0, "id", _typed(ids))
    if not any("geometry" in feature for feature in features):
        return frame
    shapes = [_shape(feature.get("geometry")) for feature in features]
    damaged = [at for at, shape in enumerate(shapes) if shape is None and features[at].get("geometry")]
    if damaged:
        warn(f"{len(damaged):,} features of {file} have a damaged geometry, such as number {damaged[0] + 1}.")
    return gpd.GeoDataFrame(
        frame.drop(columns="geometry", errors="ignore"), geometry=shapes, crs=_crs(collection)
    )


def _typed(cells: pd.Series) -> pd.Series:
    """Return a column in the type that all its values have. Integers stay so beside blanks."""
    is_whole = pd.api.types.infer_dtype(cells) == "integer" and cells.hasnans
    return cells if is_whole else pd.Series(cells.tolist(), cells.index)


def _crs(collection: JsonObject) -> pyproj.CRS | None:
    """Return the CRS that a file names. Of a link, only the code in its text is used."""
    reference, named = collection.get("spatialReference"), json.dumps(collection.get("crs"), default=str)
    code = _member(reference, "latestWkid") or _member(reference, "wkid")
    if found := re.search(r"(?i)(?:epsg|esri)\D+(?:[\d.]{1,3}\D+)?(\d{4,6})", named):
        code = found[1]
    for authority in ("EPSG", "ESRI"):
        with suppress(pyproj.exceptions.CRSError):
            if code:
                return pyproj.CRS.from_authority(authority, str(code))
            return pyproj.CRS.from_wkt(str(_member(reference, "wkt")))
    return None
