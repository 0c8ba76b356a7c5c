"""The sea around some streets. OSM maps only its coast, as lines that have the land on their left."""

from __future__ import annotations

import numpy as np
import shapely

from vrsp_geo.basics.arrays import Floats, Objects
from vrsp_geo.streets.streets import Streets

_MARGIN_SHARE, _LEAST_MARGIN = 0.25, 300.0  # around the streets; the second in metres
_BESIDE = 0.3  # metres from the coast at which a side of it is tried
_OPEN_SEA = 1 / 3  # the least width of it, as a share of the map's
_MOST_NODES = 20_000  # that are looked for in the water
_MOST_FLOODED = 0.02  # the share of them that piers and careless mapping explain


def sea_beside(coasts: Objects, streets: Streets) -> list[shapely.Geometry]:
    """Return the sea within a frame around the streets, in degrees.

    An extract cuts the coast off, so each loose end is led on to the frame. If that would flood the streets,
    the coast has a gap, and that part is left dry.
    """
    if not len(coasts):
        return []
    plane, corners = streets.plane, np.array([(axis.min(), axis.max()) for axis in (streets.x, streets.y)])
    low, high = np.array(plane.flat(*corners)).T
    margin = max(_MARGIN_SHARE * (high - low).max(), _LEAST_MARGIN)
    frame = shapely.box(*(low - margin), *(high + margin))
    lines = shapely.get_parts(
        shapely.line_merge(shapely.multilinestrings(plane.flatten(coasts)), directed=True)
    )
    edges = shapely.union_all([frame.exterior, *lines, *_leads(lines, frame)])
    faces = shapely.get_parts(shapely.polygonize([edges]))
    faces = faces[frame.contains(shapely.point_on_surface(faces))]
    is_sea = (_sea_votes(lines, faces) > 0) & (_street_shares(streets, faces) <= _MOST_FLOODED)
    mapped = shapely.union_all([shapely.box(*low, *high), *frame.intersection(lines)]).envelope
    sea = _without_guessed_inlets(shapely.union_all(faces[is_sea]), mapped)
    return list(plane.restore(shapely.get_parts(sea)))


def _without_guessed_inlets(sea: shapely.Geometry, mapped: shapely.Polygon) -> shapely.Geometry:
    """End narrow waters where the map ends. Only open sea can be taken to go on beyond it."""
    west, south, east, north = mapped.bounds
    beyond = shapely.get_parts(sea.difference(mapped))
    mouths = shapely.length(shapely.intersection(beyond, mapped.buffer(1, join_style="mitre").exterior))
    inlets = beyond[mouths < _OPEN_SEA * min(east - west, north - south)]
    return sea.difference(shapely.union_all(inlets).buffer(_BESIDE)) if len(inlets) else sea


def _leads(lines: Objects, frame: shapely.Polygon) -> Objects:
    """Return the shortest way out of the frame from each loose end."""
    loose = lines[~shapely.is_closed(lines)]
    ends = np.append(shapely.get_point(loose, 0), shapely.get_point(loose, -1))
    return np.asarray(
        shapely.shortest_line(ends[frame.contains(ends)], frame.buffer(1, join_style="mitre").exterior)
    )


def _sea_votes(lines: Objects, faces: Objects) -> Floats:
    """Return the metres of coast that have each face on their right, less those with it on their left."""
    points, line = shapely.get_coordinates(lines, return_index=True)
    steps = np.diff(points, axis=0)
    metres = np.hypot(*steps.T)
    kept = (line[:-1] == line[1:]) & (metres > 0)
    middles, metres = (points[:-1] + steps / 2)[kept], metres[kept]
    rightward = _BESIDE * steps[kept, ::-1] * (1, -1) / metres[:, None]
    votes = np.zeros(len(faces))
    for side in (1, -1):
        face, step = shapely.STRtree(shapely.points(middles + side * rightward)).query(faces, "contains")
        votes += side * np.bincount(face, metres[step], len(faces))
    return votes


def _street_shares(streets: Streets, faces: Objects) -> Floats:
    """Return each face's share of the nodes on the ground."""
    step = 1 + len(streets.tail) // _MOST_NODES
    nodes = streets.tail[::step][~streets.edges[["bridge", "tunnel"]].iloc[::step].any(axis=1).to_numpy()]
    spots = shapely.points(*streets.plane.flat(streets.x[nodes], streets.y[nodes]))
    return np.bincount(shapely.STRtree(spots).query(faces, "contains")[0], minlength=len(faces)) / max(
        len(spots), 1
    )
