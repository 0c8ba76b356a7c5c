"""A location becomes a position on the streets."""

from __future__ import annotations

from collections.abc import Hashable, Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy.spatial import KDTree

from vrsp_geo.basics.arrays import Flags, Floats, Ints
from vrsp_geo.basics.errors import InputError, warn
from vrsp_geo.basics.units import format_length
from vrsp_geo.routing.locations.parsing import Location, parse_location
from vrsp_geo.routing.locations.snap_penalties import connected_lines, snap_penalties
from vrsp_geo.routing.locations.snapping import SnappedPoints, max_endpoint_edges, restricted_to, snap
from vrsp_geo.solvers.contraction.graph import Topology
from vrsp_geo.solvers.nearest_segment import SnapPenalties
from vrsp_geo.solvers.search.endpoints import Endpoint
from vrsp_geo.streets.geometry import great_circle
from vrsp_geo.streets.streets import Streets

FAR = 50.0
"""The metres from a point to its street that are worth telling of."""

LEAVING, ARRIVING = 1, 2
"""What a stop is needed for. A stop on the way is needed for both."""

_MEASURED = 1500.0  # metres beyond `max_snap` within which a distance is exact


class Stop(NamedTuple):
    """A position on the streets, with the point that was snapped to it unless it was given as a node."""

    departure: Endpoint
    arrival: Endpoint
    node: int | None
    name: str
    point: tuple[float, float] | None = None  # longitude, latitude
    distance: float = 0.0
    wait: float = 0.0  # the seconds until a vehicle can leave it
    is_moving: bool = False  # whether the vehicle is passing it, and so needs no turnout and no start
    is_named: bool = False  # or else its name is only its coordinates or its node


def stop_position(streets: Streets, stop: Stop) -> tuple[float, float]:
    """Return the longitude and latitude at which a stop meets its street."""
    if stop.node is None:
        return streets.point_on(stop.departure.edge[0], stop.departure.fraction[0])
    return float(streets.x[stop.node]), float(streets.y[stop.node])


class SnapOptions(NamedTuple):
    """A router's settings for points."""

    max_snap: float
    addresses: bool
    relocate: bool


class Locator:
    """Finds stops on some streets. It knows nothing of times or closures."""

    def __init__(self, streets: Streets, topology: Topology, snap_options: SnapOptions) -> None:
        self.streets, self.topology, self.snap_options = streets, topology, snap_options
        self.max_endpoint_edges = max_endpoint_edges(streets)
        self._zeros, self._ones = np.zeros(self.max_endpoint_edges), np.ones(self.max_endpoint_edges)

    @cached_property
    def penalties(self) -> SnapPenalties:
        addresses, mend = self.snap_options.addresses, not self.snap_options.relocate
        return snap_penalties(self.streets, self.topology, addresses=addresses, mend=mend)

    def snap(self, lon: ArrayLike, lat: ArrayLike) -> SnappedPoints:
        """Return where on the streets some points lie."""
        return snap(self.streets, lon, lat, self.snap_options.max_snap, self.penalties)

    def locate(self, location: Location) -> Stop:
        """Return the stop for a location in any of its forms."""
        if (node := self.streets.node(location)) is not None:
            return Stop(*self._node_endpoints(node), node, f"node {location}")
        parsed = parse_location(self.streets, location)
        lon, lat = parsed.entrance or (parsed.lon, parsed.lat)
        snapped = self.snap([lon], [lat])
        if snapped.line.item(0) < 0 and snapped.node.item(0) < 0:
            raise InputError(self.why_not([parsed.name], np.array([lon]), np.array([lat]))[0])
        return self.stop_at(snapped, 0, parsed.name, (lon, lat))

    def stop_at(
        self, snapped: SnappedPoints, i: int, name: str | None, point: tuple[float, float] | None
    ) -> Stop:
        """Return one of the points, which was found, as a stop."""
        line, node, distance = snapped.line.item(i), snapped.node.item(i), snapped.distance.item(i)
        is_named = bool(name)
        name = name or (f"{point[1]:.5f}, {point[0]:.5f}" if point else f"node {self.streets.ids[node]}")
        if node >= 0:
            return Stop(*self._node_endpoints(node), node, name, point, distance, is_named=is_named)
        first, members = self.streets.on_line
        edges, fraction = members[first.item(line) : first.item(line + 1)], snapped.fraction.item(i)
        end = Endpoint(edges, np.where(self.streets.aligned.take(edges), fraction, 1 - fraction))
        return Stop(end, end, None, name, point, distance, is_named=is_named)

    def _node_endpoints(self, node: int) -> tuple[Endpoint, Endpoint]:
        (first_out, leaving), (first_in, entering) = self.streets.leaving, self.streets.entering
        out = leaving[first_out.item(node) : first_out.item(node + 1)]
        into = entering[first_in.item(node) : first_in.item(node + 1)]
        return Endpoint(out, self._zeros[: len(out)]), Endpoint(into, self._ones[: len(into)])

    def why_not(self, names: Sequence[str | None], lon: Floats, lat: Floats) -> list[str]:
        """Say of each of these points why it has no street."""
        x, y, most = self.streets.x, self.streets.y, self.snap_options.max_snap
        span = f"latitudes {y.min():.4f} to {y.max():.4f} and longitudes {x.min():.4f} to {x.max():.4f}"
        reasons = []
        fits_swapped, away = self.snap(lat, lon).found, self._metres_to_street(lon, lat)
        rows = zip(names, lon.tolist(), lat.tolist(), fits_swapped, away, strict=True)
        for name, east, north, swapped, metres in rows:
            coordinates = f"latitude {north:.10g}, longitude {east:.10g}"
            where = f"{name!r} at {coordinates}" if name else coordinates
            if swapped:
                reasons.append(
                    f"There is no street near {where}, but there is with the two swapped. A pair is (lat, "
                    f"lon), here ({east:.10g}, {north:.10g}); a shapely Point is Point(lon, lat)."
                )
            elif not (abs(north) <= 90 and abs(east) <= 180):
                reasons.append(f"There is no such point as {where}. Coordinates are in degrees.")
            else:
                reasons.append(
                    f"The point {where} is off the map: {format_length(metres)} from the nearest street, "
                    f"and the most allowed (max_snap) is {format_length(most)}. The network spans {span}."
                )
        return reasons

    def _metres_to_street(self, lon: Floats, lat: Floats) -> Floats:
        """Return the metres to the nearest street; from far off, to about the nearest node."""
        streets = self.streets
        metres = snap(streets, lon, lat, self.snap_options.max_snap + _MEASURED).distance
        if (far := np.isnan(metres) & np.isfinite(lon + lat)).any():
            tree, nodes = self._node_sample
            near = nodes[tree.query(np.column_stack(streets.plane.flat(lon[far], lat[far])))[1]]
            metres[far] = great_circle(lon[far], lat[far], streets.x[near], streets.y[near])
        return metres

    @cached_property
    def _node_sample(self) -> tuple[KDTree, Ints]:
        x, y = self.streets.x, self.streets.y
        nodes = np.arange(0, len(x), 1 + len(x) // 20_000)
        return KDTree(np.column_stack(self.streets.plane.flat(x[nodes], y[nodes]))), nodes


class Relocator:
    """For ``Router(relocate=True)``: moves points off stubs and closed streets, to the main network."""

    def __init__(self, locator: Locator, closed: Flags) -> None:
        self.locator, self.closed = locator, closed

    @cached_property
    def _usable(self) -> dict[int, tuple[Flags, Flags]]:
        """For each need, the lines that meet it, and the nodes at their ends."""
        streets, usable = self.locator.streets, {}
        leaving, arriving = connected_lines(streets, self.locator.topology, self.closed)
        for need, lines in (
            (LEAVING, leaving),
            (ARRIVING, arriving),
            (LEAVING | ARRIVING, leaving & arriving),
        ):
            edges, nodes = streets.line_edge[lines], np.zeros(len(streets.nodes), bool)
            nodes[streets.tail[edges]] = nodes[streets.head[edges]] = True
            usable[need] = lines, nodes
        return usable

    def move(self, snapped: SnappedPoints, lon: Floats, lat: Floats, need: int) -> SnappedPoints:
        """Return these points, moved where they need to be. A point that is NaN stays."""
        locator, (usable, at_node) = self.locator, self._usable[need]
        moved = snap(locator.streets, lon, lat, locator.snap_options.max_snap, restricted_to(usable))
        stays = ~moved.found | (usable[snapped.line] & (snapped.line >= 0))
        stays |= at_node[snapped.node] & (snapped.node >= 0)
        moved.put(stays, snapped.take(stays))
        return moved

    def stops(self, stops: Sequence[Stop]) -> list[Stop]:
        """Return a trip's stops, each moved if it needs to be, with one warning if any moves far."""
        needs = [LEAVING, *[LEAVING | ARRIVING] * (len(stops) - 2), ARRIVING]
        moved = list(map(self._stop, stops, needs))
        before, after = (np.array([stop.distance for stop in some]) for some in (stops, moved))
        warn_of_moves([stop.name for stop in stops], before, after)
        return moved

    def _stop(self, stop: Stop, need: int) -> Stop:
        if stop.point is None:
            return stop
        lon, lat = np.array([stop.point]).T
        moved = self.move(self.locator.snap(lon, lat), lon, lat, need)
        return self.locator.stop_at(moved, 0, stop.name, stop.point)


def warn_of_moves(names: Sequence[Hashable], before: Floats, after: Floats) -> None:
    """Say so, once, if a `Relocator` has taken points much further from their streets than they were."""
    if len(far := np.flatnonzero(after > before + FAR)):
        worst = far[after[far].argmax()]
        more = f" {len(far) - 1:,} more points are moved too, less far." if len(far) > 1 else ""
        warn(
            f"The street nearest to {names[worst]} is closed or cut off, so the route uses one "
            f"{format_length(after[worst])} away.{more}"
        )
