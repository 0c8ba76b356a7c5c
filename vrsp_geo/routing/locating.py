"""A location, as the user gives it, becomes a position on the streets."""

from __future__ import annotations

from collections.abc import Sequence
from functools import cached_property
from numbers import Integral, Real
from typing import Any, NamedTuple

import numpy as np
import shapely

from vrsp_geo.basics.arrays import Flags
from vrsp_geo.basics.connectivity import reachable, strong_components
from vrsp_geo.basics.errors import InputError, warn
from vrsp_geo.basics.units import format_length, spelled_point
from vrsp_geo.network.geometry import great_circle
from vrsp_geo.network.snapping import snap
from vrsp_geo.network.streets import Streets
from vrsp_geo.routing.names import find_place
from vrsp_geo.solvers.search.links import End
from vrsp_geo.solvers.search.solver import Solver

_FAR_MOVE = 50.0  # metres

LEAVING, ARRIVING = 1, 2
"""What a stop is needed for. A stop on the way is needed for both."""


class Stop(NamedTuple):
    """A position on the streets, with the point that was snapped to it unless it was given as a node."""

    departure: End
    arrival: End
    node: int | None
    name: str
    point: tuple[float, float] | None = None  # longitude, latitude
    distance: float = 0.0


def is_pair(location: Any) -> bool:
    """Tell whether a location is two numbers."""
    sized = isinstance(location, tuple | list) or (isinstance(location, np.ndarray) and location.ndim == 1)
    return (
        sized
        and len(location) == 2
        and isinstance(location[0], float | Real)
        and isinstance(location[1], float | Real)
    )


def _is_row(location: Any) -> bool:
    """Tell whether a location is a row of a GeoDataFrame of points."""
    return isinstance(getattr(location, "geometry", None), shapely.Point)


def as_locations(streets: Streets, given: Any) -> list[Any]:
    """Return one location, or several, as a list. Two integers that are both nodes count as two locations."""
    if isinstance(given, str) or _is_row(given) or not np.iterable(given) or streets.node(given) is not None:
        return [given]
    if is_pair(given) and not all(
        isinstance(part, Integral) and streets.node(part) is not None for part in given
    ):
        return [given]
    return list(given)


def warn_of_moves(stops: Sequence[Stop], moved: Sequence[Stop]) -> None:
    """Say so, once, if `Locator.on_usable_street` has taken any of the stops far from their points."""
    far = [new for old, new in zip(stops, moved, strict=True) if new.distance > old.distance + _FAR_MOVE]
    if far:
        worst = max(far, key=lambda stop: stop.distance)
        warn(
            f"The street nearest to {worst.name} is closed or cut off, so the route uses one "
            f"{format_length(worst.distance)} away."
            + f" {len(far) - 1:,} more points are moved too, less far."
            * (len(far) > 1)
        )


class Locator:
    """Finds stops on one network."""

    def __init__(self, streets: Streets, solver: Solver, max_snap: float) -> None:
        self.streets, self.solver, self.max_snap = streets, solver, max_snap
        self._zeros, self._ones = np.zeros(solver.widest_end), np.ones(solver.widest_end)

    def locate(self, location: Any) -> Stop:
        """Return the stop for a node id, a ``(lat, lon)`` pair, a shapely Point or a place's name."""
        node = self.streets.node(location)
        if node is not None:
            return Stop(*self._ends(node), node, f"node {location}")
        name = None
        if isinstance(location, str):
            location = spelled_point(location) or location
        elif _is_row(location):
            location = location.geometry
        if is_pair(location):
            lat, lon = float(location[0]), float(location[1])
        elif isinstance(location, shapely.Point) and not location.is_empty:
            lon, lat = location.x, location.y
        elif isinstance(location, str):
            name, lon, lat = find_place(self.streets.places, location)
        elif isinstance(location, Integral):
            raise InputError(f"The network has no node {location}. Its nodes are in network.nodes.index.")
        else:
            raise InputError(
                f"{location!r:.80} is not a location. Give a node id, (lat, lon), a shapely Point or a "
                "place's name."
            )
        self.streets.need_coordinates(f"The location {location!r}, which is no node id,")
        stop = self._snap(name or f"{lat:.5f}, {lon:.5f}", lon, lat)
        if stop is None:
            raise InputError(self._why_not(name, lon, lat))
        return stop

    def on_usable_street(self, stop: Stop, need: int) -> Stop:
        """Move a snapped point off a stub or a closed street, to the nearest of the main network."""
        if stop.point is None:
            return stop
        leaving, arriving = self._usable
        usable = leaving if need == LEAVING else arriving if need == ARRIVING else leaving & arriving
        if stop.node is None and usable[self.streets.line[stop.departure.edge[0]]]:
            return stop
        moved = self._snap(stop.name, *stop.point, usable)
        return stop if moved is None or (moved.node is not None and moved.node == stop.node) else moved

    def _ends(self, node: int) -> tuple[End, End]:
        (first_out, leaving), (first_in, entering) = self.streets.leaving, self.streets.entering
        out = leaving[first_out.item(node) : first_out.item(node + 1)]
        into = entering[first_in.item(node) : first_in.item(node + 1)]
        return End(out, self._zeros[: len(out)]), End(into, self._ones[: len(into)])

    def _snap(self, name: str, lon: float, lat: float, usable: Flags | None = None) -> Stop | None:
        found = (
            snap(self.streets, lon, lat, self.max_snap, usable)
            if abs(lat) <= 90 and abs(lon) <= 180
            else None
        )
        if found is None:
            return None
        if found.node is not None:
            return Stop(*self._ends(found.node), found.node, name, (lon, lat), found.distance)
        end = End(np.array(found.edges, np.int32), np.array(found.fractions))
        return Stop(end, end, None, name, (lon, lat), found.distance)

    def _why_not(self, name: str | None, lon: float, lat: float) -> str:
        where = f"{name!r} at " * bool(name) + f"latitude {lat:.10g}, longitude {lon:.10g}"
        if self._snap("", lat, lon) is not None:
            return (
                f"There is no street near {where}, but there is with the two swapped. "
                f"A pair is (lat, lon), here ({lon:.10g}, {lat:.10g}); a shapely Point is Point(lon, lat)."
            )
        if not (abs(lat) <= 90 and abs(lon) <= 180):
            return f"There is no such point as {where}. Coordinates are in degrees."
        x, y = self.streets.x, self.streets.y
        nearest = snap(self.streets, lon, lat, 50_000)
        distance = nearest.distance if nearest else float(great_circle(lon, lat, x, y).min())
        return (
            f"The point {where} is {format_length(distance)} from the nearest street, and the most allowed "
            f"(max_snap) is {format_length(self.max_snap)}. The network spans latitudes {y.min():.4f} to "
            f"{y.max():.4f} and longitudes {x.min():.4f} to {x.max():.4f}."
        )

    @cached_property
    def _usable(self) -> tuple[Flags, Flags]:
        """Flag the lines that lead to the main network, and those that it leads to."""
        layout, line = self.solver.layout, self.streets.line
        chains, access = layout.chains, layout.access
        open_arcs = np.isfinite(self.solver.graph.mean)
        tail, head = layout.tail[open_arcs], layout.head[open_arcs]
        component = strong_components(tail, head, layout.size)
        within = component[tail] == component[head]
        if not within.any():
            return np.zeros(line.max() + 1, bool), np.zeros(line.max() + 1, bool)
        sizes = np.diff(chains.first)[layout.chain[open_arcs]]
        main = np.bincount(component[tail], sizes * within).argmax()
        centre = int((component == main).argmax())
        to_main, from_main = (
            reachable(head, tail, layout.size, centre),
            reachable(tail, head, layout.size, centre),
        )
        closed_before = np.concatenate(([0], np.cumsum(np.isinf(self.solver.costs.mean[chains.edge]))))
        clear_ahead = closed_before[chains.first[chains.chain + 1]] == closed_before[chains.slot]
        clear_behind = closed_before[chains.slot + 1] == closed_before[chains.first[chains.chain]]
        entered = np.logical_or.reduceat(from_main[access.entry_state], access.first_entry[:-1])
        leaving = clear_ahead & to_main[access.from_inside[chains.chain]]
        return np.bincount(line, leaving) > 0, np.bincount(line, clear_behind & entered[chains.chain]) > 0
