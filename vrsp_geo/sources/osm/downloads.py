"""Networks of any city, downloaded from OpenStreetMap."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import replace

import shapely

from vrsp_geo.basics.errors import DownloadError, InputError, warn
from vrsp_geo.basics.internals import inner
from vrsp_geo.basics.units import to_non_negative
from vrsp_geo.network.network import Network, replace_in
from vrsp_geo.sources.osm import servers
from vrsp_geo.sources.osm.backdrop.scenery import Scenery
from vrsp_geo.sources.osm.backdrop.scenery_tags import AREAS, LINES, POINTS
from vrsp_geo.sources.osm.formats.elements import NO_TRAINS, Elements
from vrsp_geo.sources.osm.formats.overpass_reader import read_overpass
from vrsp_geo.sources.osm.rules.access_rules import MODES, PATHS, ROADS, Rules
from vrsp_geo.sources.osm.rules.vehicles import VehicleLike
from vrsp_geo.sources.osm.ways_to_edges import network_from_elements
from vrsp_geo.streets.geometry import METRES_PER_DEGREE, BoundingBox, LocalPlane, Polygonal, as_area

MAX_AREA_KM2 = 2500
_MARGIN = 250.0  # metres around a named place, so that streets along its border stay joined
_MOST_PARTS, _MOST_POINTS = 8, 400


def network_from_place(
    query: str | dict[str, str], *, profile: str = "emergency", vehicle: VehicleLike | None = None
) -> Network:
    """Download the streets, turn restrictions, hospitals, stations and base map of a named place.

    Parameters
    ----------
    query
        As for Nominatim, such as ``"Tel Aviv-Yafo, Israel"``.
    profile
        ``"emergency"`` or ``"car"``.
    vehicle
        As for `network_from_file`.
    """
    rules = Rules.of(profile, vehicle)
    if not isinstance(query, str | dict) or not str(query).strip():
        raise InputError(f"The place must be a name, such as 'Heidelberg, Germany', not {query!r}.")
    name = query if isinstance(query, str) else ", ".join(query.values())
    place = servers.geocode(query)
    network = _download(place.outline, name, rules, _MARGIN)
    streets, note = inner(network).streets, f"The geocoder found {place.name}."
    return replace_in(network, streets=streets.with_parts(summary=replace(streets.summary, notes=(note,))))


def network_from_point(
    point: Sequence[float] | shapely.Point,
    dist: float = 2000,
    *,
    profile: str = "emergency",
    vehicle: VehicleLike | None = None,
) -> Network:
    """Download a square that reaches `dist` metres each way from a ``(lat, lon)`` pair or a shapely Point."""
    try:
        lat, lon = (point.y, point.x) if isinstance(point, shapely.Point) else map(float, point)
    except (TypeError, ValueError):
        raise InputError(f"The point must be (lat, lon), not {point!r}.") from None
    if not (abs(lat) < 90 and abs(lon) <= 180):
        raise InputError(f"There is no point at latitude {lat:g}, longitude {lon:g}. A pair is (lat, lon).")
    if not 0 < to_non_negative(dist, "dist", "a number of metres") < math.inf:
        raise InputError(f"dist must be a positive number of metres, not {dist}.")
    north, east = float(dist) / METRES_PER_DEGREE, float(dist) / LocalPlane.around(lon, lat).east
    square = shapely.box(
        max(lon - east, -180), max(lat - north, -90), min(lon + east, 180), min(lat + north, 90)
    )
    return _download(square, f"the area around {lat:.4f}, {lon:.4f}", Rules.of(profile, vehicle))


def network_from_bbox(
    bbox: BoundingBox, *, profile: str = "emergency", vehicle: VehicleLike | None = None
) -> Network:
    """Download a box given as osmnx gives it: ``(west, south, east, north)``."""
    area = as_area(bbox=() if bbox is None else bbox)
    return _download(area, f"the box {tuple(bbox)}", Rules.of(profile, vehicle))


def network_from_polygon(
    polygon: Polygonal, *, profile: str = "emergency", vehicle: VehicleLike | None = None
) -> Network:
    """Download a shapely polygon in degrees, with x = longitude."""
    area = as_area(polygon=shapely.Polygon() if polygon is None else polygon)
    return _download(area, "the polygon", Rules.of(profile, vehicle))


def _outlines(area: Polygonal, name: str, margin: float) -> list[str]:
    """Return Overpass filters that cover the area, with few enough points for a query."""
    plane = LocalPlane.around(area.centroid.x, area.centroid.y)
    size = area.area * plane.east * METRES_PER_DEGREE / 1e6
    if size > MAX_AREA_KM2:
        raise servers.download_error(
            f"The area of {name} is {size:,.0f} km², too large for Overpass: the limit is {MAX_AREA_KM2:,} "
            "km². Choose a smaller one."
        )
    flat = cover = plane.flatten(area).buffer(margin) if margin else plane.flatten(area)
    slack = 25.0
    while (
        shapely.get_num_coordinates(cover) > _MOST_POINTS or shapely.get_num_geometries(cover) > _MOST_PARTS
    ):
        cover, slack = flat.buffer(slack, quad_segs=2).simplify(slack / 2), slack * 2
    rings = [plane.restore(part.exterior).coords for part in shapely.get_parts(cover)]
    return ['(poly:"' + " ".join(f"{lat:.6f} {lon:.6f}" for lon, lat, *_ in ring) + '")' for ring in rings]


def _without_holes(area: Polygonal, margin: float) -> Polygonal | None:
    """Return the world less an area's holes, of which Overpass knows nothing; None if it has none."""
    holes = [shapely.Polygon(ring) for part in shapely.get_parts(area) for ring in part.interiors]
    if not holes:
        return None
    plane = LocalPlane.around(area.centroid.x, area.centroid.y)
    left_out = plane.restore(plane.flatten(shapely.union_all(holes).difference(area)).buffer(-margin))
    return shapely.box(-180, -90, 180, 90).difference(left_out)


def _download(area: Polygonal, name: str, rules: Rules, margin: float = 0.0) -> Network:
    outlines = _outlines(area, name, margin)

    def union(*selectors: str) -> str:
        return "(" + "".join(f"{selector}{outline};" for selector in selectors for outline in outlines) + ");"

    # All that either profile could drive is fetched; the tag rules choose, exactly as for a file.
    roads = "|".join(sorted({*ROADS, "busway", "track"}))
    paths = "|".join(sorted(PATHS))
    opening = "|".join(sorted((*MODES, "emergency", "bus", "psv", "service")))
    ways = union(
        f'way["highway"~"^({roads})(;|$)"]',
        f'way["highway"~"^({paths})(;|$)"][~"^({opening})(:forward|:backward)?$"~"."]',
        'way["route"="ferry"]',
        f'way["railway"~"^({"|".join(NO_TRAINS)})$"]',  # to tell their crossings from a railway's
    )
    streets = servers.overpass("streets", f"{ways}(._;>;);out;", keep_empty=False)
    if not streets:
        raise servers.download_error(
            f"OpenStreetMap has no streets in {name}. Check that latitude and longitude aren't swapped, or "
            "widen the area."
        )
    turns = servers.overpass(
        "turn restrictions", union('relation["type"~"^restriction"]') + "out;", keep_empty=True
    )
    sites = union(
        'nwr["amenity"~"^(hospital|fire_station|ambulance_station)$"]',
        'nwr["emergency"~"^(ambulance_station|emergency_ward_entrance)$"]',
    )
    places = servers.overpass("hospitals and stations", f"{sites}(._;>;);out;", keep_empty=True)
    elements = Elements(name, rules, _without_holes(area, margin))
    try:
        unique = {(item["type"], item["id"]): item for item in (*places, *turns, *streets)}
        read_overpass({"elements": list(unique.values())}, elements)
        elements.scenery = _download_scenery(union, Elements(name, rules))
        return network_from_elements(elements)
    except (InputError, KeyError, TypeError) as error:
        raise servers.download_error(f"The download can't be used: {error}") from error


def _download_scenery(union: Callable[..., str], elements: Elements) -> Scenery:
    """Return the base map's features; or none, with a warning, since the streets are of use without them."""
    selectors = [
        f'{element}["{key}"~"^({"|".join(values)})$"]'
        for element, kinds in (("wr", AREAS), ("way", LINES), ("node", POINTS))
        for key, values in kinds.items()
    ]
    try:
        found = servers.overpass(
            "water, parks and railways", f"{union(*selectors)}out geom;", keep_empty=True
        )
        read_overpass({"elements": found}, elements)
    except (DownloadError, InputError) as error:
        warn(
            "The streets are complete, but their maps will show no water, parks, railways or districts, "
            f"because that part of the download failed: {servers.bare_problem(error)}"
        )
        return Scenery()
    return elements.scenery
