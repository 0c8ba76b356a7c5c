"""How the base map looks, on a page and on paper, and how much of it is drawn."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
import shapely

from vrsp_geo.basics.arrays import Floats, Ints
from vrsp_geo.streets import base_map
from vrsp_geo.streets.base_map import Features
from vrsp_geo.streets.geometry import METRES_PER_DEGREE
from vrsp_geo.streets.streets import Streets

LAND = "#f7f6f2"
_WATER = "#c6dfee"


class FeatureStyle(NamedTuple):
    """An area has no `width`."""

    colour: str
    width: float = 0.0
    is_dashed: bool = False


FEATURE_STYLES = {  # Later ones lie on top.
    base_map.SEA: FeatureStyle(_WATER),
    base_map.PARK: FeatureStyle("#e0edd5"),
    base_map.WOOD: FeatureStyle("#d3e5c8"),
    base_map.STREAM: FeatureStyle(_WATER, 1.2),
    base_map.RIVER: FeatureStyle(_WATER, 3.0),
    base_map.WATER: FeatureStyle(_WATER),
    base_map.RAILWAY: FeatureStyle("#9c968e", 1.2, is_dashed=True),
}
NAMED_POINTS = (base_map.TOWN, base_map.DISTRICT, base_map.NEIGHBOURHOOD)
NAMED_AREAS = (base_map.WATER, base_map.PARK, base_map.WOOD)

_TIERS = {"motorway": 3, "trunk": 3, "primary": 2, "secondary": 2, "tertiary": 1}
_FAR_COARSER = 4  # how many times less detail a feature has outside the view


def road_tiers(streets: Streets, edges: Ints) -> Ints:
    """Return the importance of some edges, from 0 for a side street to 3 for a motorway."""
    classes = streets.edges["highway"].cat
    tiers = np.array([*(_TIERS.get(name.removesuffix("_link"), 0) for name in classes.categories), 0])
    return np.asarray(tiers[np.asarray(classes.codes)[edges]])


def drawn_features(features: Features, bounds: Floats, most_points: int) -> Features:
    """Return the areas and lines with at most so many points in all. Those within `bounds` keep the most."""
    features = features.where(np.isin(features.kind, list(FEATURE_STYLES)))
    is_far = ~shapely.intersects(shapely.envelope(features.shape), shapely.box(*bounds))
    detail = np.where(is_far, _FAR_COARSER, 1) * 0.75 / METRES_PER_DEGREE
    is_area, area = shapely.get_dimensions(features.shape) == 2, shapely.area(features.shape)
    size = np.where(is_area, np.sqrt(area), shapely.length(features.shape) * 5)
    drawn = features
    while shapely.get_num_coordinates(drawn.shape).sum() > most_points:
        detail *= 1.6
        large = size > 6 * detail
        drawn = features.where(large)
        drawn = drawn._replace(shape=shapely.simplify(drawn.shape, detail[large], preserve_topology=False))
    return drawn.where(~shapely.is_empty(drawn.shape))


class PlaceName(NamedTuple):
    """The name of a town or a part of one; or of an area, with the metres across it."""

    name: str
    kind: str
    lon: float
    lat: float
    metres: float


def place_names(features: Features, bounds: Floats, most: int) -> list[PlaceName]:
    """Return so many names, those within `bounds` first. The more important come first in the list."""
    order = {kind: rank for rank, kind in enumerate((*NAMED_POINTS, *NAMED_AREAS))}
    named = features.where(np.isin(features.kind, list(order)) & features.name.astype(bool))
    spots = shapely.point_on_surface(named.shape)
    lon, lat = shapely.get_x(spots), shapely.get_y(spots)
    metres = METRES_PER_DEGREE * np.sqrt(shapely.area(named.shape) * np.cos(np.radians(lat)))
    rank = np.minimum([order[kind] for kind in named.kind], len(NAMED_POINTS))
    is_far = ~shapely.intersects(spots, shapely.box(*bounds))
    kept = np.lexsort((-metres, rank, is_far))[:most]
    kept = kept[np.lexsort((-metres[kept], rank[kept]))]
    return [PlaceName(named.name[at], named.kind[at], lon[at], lat[at], metres[at]) for at in kept]
