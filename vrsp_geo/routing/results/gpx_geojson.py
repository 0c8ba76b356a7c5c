"""A route's line as a GeoJSON or GPX file."""

from __future__ import annotations

import json
from collections.abc import Mapping

import shapely

from vrsp_geo.basics.display import plain_text
from vrsp_geo.basics.files import FilePath
from vrsp_geo.basics.safe_saving.outputs import output_path, write_text

TRACK_SUFFIXES = (".geojson", ".gpx")


def save_route(
    path: FilePath, line: shapely.LineString, facts: Mapping[str, float], words: Mapping[str, str]
) -> None:
    """Write a line with its figures, in seconds and metres, and the words that say what they rest on."""
    target = output_path(path, TRACK_SUFFIXES)
    points = [(round(x, 7), round(y, 7)) for x, y in line.coords]
    if target.suffix.lower() == ".geojson":
        geometry = {"type": "LineString", "coordinates": points}
        feature = {"type": "Feature", "properties": {**words, **facts}, "geometry": geometry}
        collection = {"type": "FeatureCollection", "features": [feature]}
        write_text(target, json.dumps(collection, ensure_ascii=False))
        return
    from gpxpy import gpx

    figures = (
        f"Mean {facts['mean']:.0f} s, variance {facts['variance']:.0f} s². Travel times: {words['times']}."
    )
    track = gpx.GPXTrack(plain_text(words["name"]), plain_text(figures))
    track.segments.append(gpx.GPXTrackSegment([gpx.GPXTrackPoint(lat, lon) for lon, lat in points]))
    document = gpx.GPX()
    document.creator, document.description = "vrsp_geo", plain_text(words["credit"]) or None
    document.tracks.append(track)
    write_text(target, document.to_xml())
