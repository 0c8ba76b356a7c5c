"""Changes to a network that leave its streets in place: closures, and more places."""

from __future__ import annotations

import difflib
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
import shapely

from vrsp_geo.basics.access import inner
from vrsp_geo.basics.arrays import Flags
from vrsp_geo.basics.errors import InputError
from vrsp_geo.basics.files import existing_file, read_bytes
from vrsp_geo.network.network import Network, changed, need_network
from vrsp_geo.network.streets import PLACE_COLUMNS, Streets
from vrsp_geo.sources.formats import file_format, read_elements
from vrsp_geo.sources.osm.building import place_table
from vrsp_geo.sources.osm.elements import Elements
from vrsp_geo.tables.cells import folded
from vrsp_geo.tables.points import read_points
from vrsp_geo.tables.reading import Source

_POINT_REACH = 50.0  # metres
_TOUCHING = 0.01


def close_streets(network: Network, where: Any) -> Network:
    """Return the network with some streets closed. `Router.with_network` takes it without contracting again.

    Parameters
    ----------
    network
        The network to start from.
    where
        A street's name; an edge ``(u, v, key)``, or ``(u, v)`` for all its parallels, in that direction
        only; rows of ``network.edges``; a shapely geometry in degrees, or a GeoSeries in any CRS; or a
        list of these. A line or polygon closes all that it touches, and a point the nearest street.
    """
    flags = _select(need_network(network).streets, where)
    if not flags.any():
        raise InputError("close_streets was given nothing to close.")
    return changed(network, closed=inner(network).closed | flags)


def _select(streets: Streets, where: Any) -> Flags:
    flags = np.zeros(len(streets.tail), bool)
    if isinstance(where, pd.DataFrame | pd.Series) and list(where.index.names) == ["u", "v", "key"]:
        where = where.index[where.to_numpy()] if getattr(where, "dtype", None) == np.bool_ else where.index
    elif hasattr(where, "to_crs"):
        where = (where.to_crs(4326) if where.crs else where).geometry
    if isinstance(where, str):
        names = streets.edges["name"]
        parts = {name: {folded(name), *map(folded, name.split(" / "))} for name in names.cat.categories}
        flags = names.isin([name for name, forms in parts.items() if folded(where) in forms]).to_numpy()
        if not flags.any():
            close = difflib.get_close_matches(where, list(parts), 3)
            raise InputError(
                f"No street is named {where!r}."
                + (f" Did you mean {' or '.join(map(repr, close))}?" if close else "")
            )
    elif isinstance(where, shapely.Geometry):
        streets.need_coordinates("Closing by geometry")
        reach = _POINT_REACH if isinstance(where, shapely.Point) else _TOUCHING
        lines, _, metres = streets.lines_near(streets.plane.flatten(where), reach)
        flags = np.isin(streets.line, lines[metres <= metres.min(initial=reach) + _TOUCHING])
        if not flags.any():
            raise InputError(
                f"No street meets {where.wkt[:60]}. Geometries are in degrees, with x = longitude."
            )
    elif isinstance(where, tuple | list) and len(where) in (2, 3) and streets.node(where[0]) is not None:
        flags[streets.find_edges(where)] = True
    elif np.iterable(where) and not (isinstance(where, tuple) and all(map(np.isscalar, where))):
        for part in where:
            flags |= _select(streets, part)
    else:
        raise InputError(
            f"Can't close {where!r}: it is not an edge of the network, a street's name or a geometry."
        )
    return flags


def add_places(network: Network, source: Source) -> Network:
    """Return the network with more places, which can then be given as locations by name.

    Parameters
    ----------
    network
        The network to start from.
    source
        An OSM file, whose hospitals and stations are taken; or a table with ``name``, ``lat``, ``lon``
        and optionally ``kind``; or a GeoDataFrame or GeoJSON file.
    """
    streets = need_network(network).streets
    added = _osm_places(source)
    if added is None:
        added = read_points(source).assign(other_names=None)[PLACE_COLUMNS]
        if added["x"].isna().any() or added["y"].isna().any():
            raise InputError(
                f"The place {added['name'][(added['x'] + added['y']).isna()].iloc[0]!r} has no coordinates."
            )
        added.index = [f"added/{len(streets.places) + number}" for number in range(1, len(added) + 1)]
    places = pd.concat([frame for frame in (streets.places, added) if len(frame)]).rename_axis("id")
    return changed(network, streets=replace(streets, places=places[~places.index.duplicated()]))


def _osm_places(source: Source) -> pd.DataFrame | None:
    if isinstance(source, pd.DataFrame):
        return None
    file = existing_file(source)
    if not {".osm", ".pbf", ".xml"}.intersection(file.suffixes) and b'"elements"' not in read_bytes(
        file, 8192
    ):
        return None
    places = place_table(read_elements(file, file_format(file), Elements(file.name, "car")))
    if places.empty:
        raise InputError(f"{file} has no hospitals, fire stations or ambulance stations.")
    return places
