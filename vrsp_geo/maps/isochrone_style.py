"""How isochrones look, on a screen and on paper alike."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
import pandas as pd
import shapely

from vrsp_geo.analysis.isochrones import TITLE, IsochroneTitle
from vrsp_geo.basics.arrays import Floats, Objects
from vrsp_geo.basics.errors import InputError
from vrsp_geo.basics.units import format_duration
from vrsp_geo.maps.coverage_style import StationMarker, station_markers
from vrsp_geo.maps.leaflet.street_layer import StreetStyle
from vrsp_geo.network.network_data import NetworkData

_KEY_WIDTH = 12.0
_LEAST_VIEW = 0.002  # degrees around a station


class IsochroneDrawing(NamedTuple):
    """The polygons, the earliest first, each with its entry in the key."""

    title: str
    net: NetworkData
    shapes: Objects
    key: list[StreetStyle]
    markers: list[StationMarker]
    problems: list[str]

    @classmethod
    def of(cls, frame: pd.DataFrame) -> IsochroneDrawing:
        from matplotlib import colormaps
        from matplotlib.colors import to_hex

        if not isinstance(title := frame.attrs.get(TITLE), IsochroneTitle) or frame.empty:
            raise InputError(
                "Of tables, only the one that isochrones returns can be drawn, or some of its rows."
            )
        frame = frame.sort_values("deadline").to_crs(4326)
        colours = map(to_hex, colormaps["viridis"](np.linspace(0.35, 0.95, max(len(frame), 2))))
        key = [
            StreetStyle(
                f"Within {format_duration(row.deadline)}: {row.area_km2:,.1f} km²", colour, _KEY_WIDTH
            )
            for row, colour in zip(frame.itertuples(), colours, strict=False)
        ]
        markers = station_markers(title.stations, title.stations)
        return cls(
            str(title), title.net, frame.geometry.to_numpy(), key, markers, frame["problem"].dropna().tolist()
        )

    @property
    def bounds(self) -> Floats:
        stations = [shapely.Point(one.lon, one.lat).buffer(_LEAST_VIEW) for one in self.markers]
        return np.asarray(shapely.total_bounds([*self.shapes, *stations]))
