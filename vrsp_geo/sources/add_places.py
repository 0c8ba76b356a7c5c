"""`add_places`: more named places for a network."""

from __future__ import annotations

import pandas as pd

from vrsp_geo.basics.errors import InputError
from vrsp_geo.basics.files import existing_file, read_bytes
from vrsp_geo.network.network import Network, network_data, replace_in
from vrsp_geo.sources.file_detection import file_format, read_elements
from vrsp_geo.sources.osm.formats.elements import Elements
from vrsp_geo.sources.osm.places import drives_near_places, place_table
from vrsp_geo.sources.osm.rules.access_rules import Rules
from vrsp_geo.streets.street_columns import with_place_schema
from vrsp_geo.tables.file_formats.gis import is_layer
from vrsp_geo.tables.points import read_points
from vrsp_geo.tables.reading import TableSource
from vrsp_geo.tables.values.coordinates import CrsLike
from vrsp_geo.tables.values.header_roles import find_roles


def add_places(
    network: Network,
    source: TableSource,
    *,
    id: str | None = None,
    crs: CrsLike | None = None,
    layer: str | None = None,
) -> Network:
    """Return the network with more places, which can then be given as locations by name.

    Parameters
    ----------
    network
        The network to start from.
    source
        An OSM file, whose hospitals and stations are taken; or a table with ``name``, ``lat``, ``lon``
        and optionally ``kind``; or a GeoDataFrame or GIS file.
    id, crs, layer
        The column of names; the CRS of projected coordinates; and the layer of a file that has several.
    """
    streets = network_data(network).streets
    added = _osm_places(source)
    if added is None:
        points = read_points(source, crs, layer=layer)
        kind = find_roles(points.others, {"kind": ("type", "amenity")}).get("kind")
        names = list(map(str, points.ids(id, [], "places")[0]))
        kinds = kind and points.table.texts(kind)
        added = with_place_schema(pd.DataFrame({"name": names, "kind": kinds, "x": points.x, "y": points.y}))
        unplaced = added["name"][added["x"].isna() | added["y"].isna()]
        if len(unplaced):
            raise InputError(f"The place {unplaced.iloc[0]!r} has no coordinates.")
        added.index = [f"added/{len(streets.places) + number}" for number in range(1, len(added) + 1)]
    places = pd.concat([frame for frame in (streets.places, added) if len(frame)]).rename_axis("id")
    return replace_in(network, streets=streets.with_parts(places=places[~places.index.duplicated()]))


def _osm_places(source: TableSource) -> pd.DataFrame | None:
    if isinstance(source, pd.DataFrame):
        return None
    file = existing_file(source)
    if file.is_dir() or (is_layer(file) and file.suffix.lower() != ".json"):
        return None
    named_as_osm = {".osm", ".pbf", ".xml"}.intersection(file.suffixes)
    if not named_as_osm and b'"elements"' not in read_bytes(file, 8192):
        return None
    elements = read_elements(file, file_format(file), Elements(file.name, Rules("emergency")))
    places = place_table(elements, drives_near_places(elements, elements.take_streets()))
    if places.empty:
        raise InputError(f"{file} has no hospitals, fire stations or ambulance stations.")
    return places
