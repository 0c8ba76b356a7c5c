"""The `Router`: a network, contracted once, that answers any number of queries."""

from __future__ import annotations

from collections.abc import Sequence
from functools import partial
from itertools import pairwise
from numbers import Integral

import numpy as np

from vrsp_geo.basics.errors import InputError
from vrsp_geo.basics.internals import inner
from vrsp_geo.basics.jobs.memory import release_freed_memory
from vrsp_geo.basics.jobs.progress import progress
from vrsp_geo.basics.units import Duration, Variance, to_non_negative
from vrsp_geo.network.network import Network, network_data
from vrsp_geo.routing.contraction_store import topology_of
from vrsp_geo.routing.goal import Goal, parse_goal
from vrsp_geo.routing.locations.parsing import Location, Locations, as_locations
from vrsp_geo.routing.locations.stops import Locator, SnapOptions, Stop
from vrsp_geo.routing.planner import Planner, edge_costs
from vrsp_geo.routing.results.comparison import Comparison, ComparisonData
from vrsp_geo.routing.results.pareto_front import ParetoFront, RouteList
from vrsp_geo.routing.results.route import Route
from vrsp_geo.routing.results.route_data import RouteData
from vrsp_geo.solvers.contraction.graph import Topology
from vrsp_geo.solvers.search.endpoints import EdgePath
from vrsp_geo.solvers.search.solver import Solver
from vrsp_geo.streets.streets import Edge, NodeId
from vrsp_geo.times.moments import When

_MOST_LABELS = 2**31 - 1  # Labels are numbered in 32 bits.


class Router:
    """Finds routes on one network. Threads may share a router.

    A location is a node id, a ``(lat, lon)`` pair, a shapely ``Point`` (x = longitude), or the name
    of one of ``network.places``.

    Parameters
    ----------
    network
        Every open edge needs a mean and a variance.
    max_snap
        How many metres a point may lie from the nearest street.
    max_labels
        The most labels, of about 50 bytes each, that one search may hold.
    addresses
        Take points for addresses, which belong to a street that has some: not to the tunnel beneath or the
        motorway beside them. False takes the nearest road of any kind, as for a list of crashes.
    relocate
        Move a point whose street is closed or cut off to the nearest that isn't, up to `max_snap` away.
        By default it stays where it is, and is unreachable.
    """

    def __init__(
        self,
        network: Network,
        *,
        max_snap: float = 500.0,
        max_labels: int = 10_000_000,
        addresses: bool = True,
        relocate: bool = False,
    ) -> None:
        max_labels = int(min(to_non_negative(max_labels, "max_labels"), _MOST_LABELS))
        if max_labels < 1:
            raise InputError("max_labels must be at least 1.")
        max_snap = to_non_negative(max_snap, "max_snap", "a number of metres")
        self._prepare(network, None, SnapOptions(max_snap, bool(addresses), bool(relocate)), max_labels)

    def _prepare(
        self,
        network: Network,
        topology: Topology | None,
        snap_options: SnapOptions,
        max_labels: int,
        locator: Locator | None = None,
    ) -> None:
        costs, streets = edge_costs(network_data(network)), inner(network).streets
        with progress("Preparing the router (the first run also compiles the solver)"):
            if topology is None:
                topology = topology_of(streets)
            if locator is None or locator.streets is not streets:
                locator = Locator(streets, topology, snap_options)
            solver = Solver(topology, costs, max_labels, locator.max_endpoint_edges)
            self._planner = Planner(network, solver, locator)
            solver.warm_up()
            release_freed_memory(len(streets.tail))

    def __getstate__(self) -> tuple[Network, Topology, SnapOptions, int]:
        solver = self._planner.solver
        return self.network, solver.topology, self._planner.locator.snap_options, solver.max_labels

    def __setstate__(self, state: tuple[Network, Topology, SnapOptions, int]) -> None:
        self._prepare(*state)

    def __repr__(self) -> str:
        topology, net = self._planner.solver.topology, self._planner.net
        sizes = f"{len(net.closed):,} edges contracted to {len(topology.tail):,} arcs"
        return f"<Router: {sizes}; times {net.time_words}>"

    @property
    def _inner(self) -> Planner:
        return self._planner

    @property
    def network(self) -> Network:
        """The network that is routed on."""
        return self._planner.network

    def with_network(self, updated: Network) -> Router:
        """Return a router for another network. It reuses the contraction if only times or closures differ."""
        network, topology, snap_options, max_labels = self.__getstate__()
        same = inner(network).streets.same_roads(network_data(updated).streets)
        router = Router.__new__(Router)
        router._prepare(updated, topology if same else None, snap_options, max_labels, self._planner.locator)
        return router

    def at(self, when: When) -> Router:
        """Return a router with the times of a moment, as `Network.at` takes it. It reuses the contraction."""
        return self.with_network(self.network.at(when))

    def route(
        self,
        origin: Location,
        destination: Location,
        *,
        max_variance: Variance | None = None,
        max_std: Duration | None = None,
        percentile: float | None = None,
        deadline: Duration | None = None,
        via: Locations | None = None,
        method: str = "exact",
        epsilon: float | None = None,
    ) -> Route:
        """Return the route of least mean within a limit; with no option, the fastest.

        Parameters
        ----------
        origin, destination
            Locations.
        max_variance, max_std
            The limit, inclusive: s² or text such as ``"4min2"``; or seconds or text such as ``"45s"``.
        percentile, deadline
            Instead of the least mean, take the route with the earliest such percentile, or the best chance
            of meeting the deadline.
        via
            A location, or a list of them, to stop at on the way. Each costs a stop and a start, and one
            limit covers the whole trip.
        method
            ``"exact"``, or the paper's ``"dp"`` or ``"fptas"``.
        epsilon
            For the FPTAS, the share by which the mean may exceed the optimum; 0.1 by default.

        Raises
        ------
        NoRouteError
            If the destination can't be reached.
        InfeasibleLimitError
            If it can, but not within the limit.

        Examples
        --------
        >>> import vrsp_geo as vg
        >>> router = vg.Router(vg.datasets.sourasky())
        >>> router.route(1, 10).nodes
        [1, 2, 3, 6, 7, 8, 10]
        >>> router.route(1, 10, max_variance="1.5min2").nodes
        [1, 2, 3, 6, 7, 9, 10]
        """
        goal = parse_goal(max_variance, max_std, percentile, deadline, method, epsilon)
        return Route(self._planner.solve(self._stops(origin, via, destination), goal))

    def front(self, origin: Location, destination: Location, *, via: Locations | None = None) -> list[Route]:
        """Return every route that no other beats in both mean and variance, by rising mean.

        Examples
        --------
        >>> import vrsp_geo as vg
        >>> router = vg.Router(vg.datasets.sourasky())
        >>> [round(route.std) for route in router.front(1, 10)]
        [75, 68]
        """
        stops = self._stops(origin, via, destination)
        planner = self._planner
        return ParetoFront(map(Route, planner.front(stops) or [planner.steadiest(stops)]))

    def alternatives(self, origin: Location, destination: Location, count: int = 3) -> list[Route]:
        """Return up to so many distinct and sensible routes, the fastest first.

        Each takes at most 1.5 times the fastest's driving, shares at most 70% of that with any other, and
        has no needless loop or swerve. They need not be on the front.

        Examples
        --------
        >>> import vrsp_geo as vg
        >>> router = vg.Router(vg.add_response_times(vg.datasets.helsinki()))
        >>> len(router.alternatives("Erottajan paloasema", (60.1735, 24.9502)))
        3
        """
        if not isinstance(count, Integral) or isinstance(count, bool) or count < 1:
            raise InputError(f"count must be a whole number from 1 up, not {count!r}.")
        return RouteList(
            map(Route, self._planner.alternatives(self._stops(origin, None, destination), int(count)))
        )

    def compare(
        self,
        origin: Location,
        destination: Location,
        *,
        max_variance: Variance | None = None,
        max_std: Duration | None = None,
        percentile: float | None = None,
        deadline: Duration | None = None,
        via: Locations | None = None,
        method: str = "exact",
        epsilon: float | None = None,
    ) -> Comparison:
        """Return what `route` would find beside the fastest and the steadiest route.

        With no limit, percentile or deadline, the limit lies halfway between their variances. A limit
        that can't be met is no error here: the result's ``constrained`` is None.

        Examples
        --------
        >>> import vrsp_geo as vg
        >>> router = vg.Router(vg.datasets.sourasky())
        >>> trip = router.compare(1, 10, max_variance="1.5min2")
        >>> round(trip.constrained.mean - trip.fastest.mean)
        9
        """
        goal = parse_goal(max_variance, max_std, percentile, deadline, method, epsilon)
        planner = self._planner
        steadiest = planner.steadiest(self._stops(origin, via, destination))
        stops = steadiest.stops
        fastest = planner.solve(stops, Goal())
        default = goal.max_variance is None and not goal.needs_front
        if default:
            goal = goal._replace(max_variance=(fastest.variance + steadiest.variance) / 2)
        chosen = planner.best(stops, goal)
        routes = Route(fastest), None if chosen is None else Route(chosen), Route(steadiest)
        searches = partial(planner.front, stops), partial(planner.best, stops)
        return Comparison(*routes, default, ComparisonData(*routes, default, goal, *searches))

    def follow(self, path: Sequence[NodeId | Edge]) -> Route:
        """Return the `Route` along given node ids, or edges ``(u, v, key)``, such as the one driven today.

        The path must be connected and open. It is not checked against turn restrictions.
        """
        streets, costs = self._planner.net.streets, self._planner.solver.costs
        path = list(path)
        by_nodes = all(streets.node(item) is not None for item in path)
        edges: list[int] = []
        for label in pairwise(path) if by_nodes else path:
            if not isinstance(label, tuple | list):
                unknown = next(item for item in path if streets.node(item) is None)
                raise InputError(f"The network has no node {unknown!r}.")
            found = streets.find_edges(label)
            if len(found) > 1:
                raise InputError(
                    f"There are {len(found)} parallel edges {label}. Give the path as edges (u, v, key)."
                )
            if self._planner.net.closed[found[0]]:
                raise InputError(f"The edge {label} is closed.")
            if edges and streets.head[edges[-1]] != streets.tail[found[0]]:
                raise InputError(f"The edge {label} doesn't start where the one before it ends.")
            edges += found
        if not edges:
            raise InputError("A path needs at least two nodes, or one edge.")
        mean, variance = float(costs.mean[edges].sum()), float(costs.variance[edges].sum())
        leg = EdgePath(np.array(edges, np.int32), 0.0, 1.0, mean, variance)
        origin, destination = streets.ids[[streets.tail[edges[0]], streets.head[edges[-1]]]].tolist()
        return Route(RouteData(self._planner.net, self._stops(origin, None, destination), [leg]))

    def _stops(self, origin: Location, via: Locations | None, destination: Location) -> list[Stop]:
        between = [] if via is None else as_locations(self._planner.net.streets, via)
        stops = list(map(self._planner.locator.locate, (origin, *between, destination)))
        return stops if self._planner.relocator is None else self._planner.relocator.stops(stops)


def planner_of(router: Router) -> Planner:
    """Return the planner of an argument that is a `Router`, and otherwise say how to make one."""
    if not isinstance(router, Router):
        raise InputError(f"Expected a Router, not a {type(router).__name__}. Make one with Router(network).")
    return inner(router)
