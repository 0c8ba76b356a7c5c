"""Trips between stops: which search to run, and how legs share one limit."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from copy import copy
from dataclasses import replace
from itertools import pairwise

import numpy as np

from vrsp_geo.basics.errors import InfeasibleLimitError, InputError, NoRouteError
from vrsp_geo.basics.internals import inner
from vrsp_geo.basics.units import format_limit
from vrsp_geo.network.network import Network, with_layers
from vrsp_geo.network.network_data import NetworkData
from vrsp_geo.routing.alternatives import alternatives_to
from vrsp_geo.routing.goal import Goal
from vrsp_geo.routing.locations.stops import Locator, Relocator, Stop
from vrsp_geo.routing.no_route_reasons import NoRouteExplainer
from vrsp_geo.routing.path_pieces import STAY, PathPieces
from vrsp_geo.routing.results.route import Route, SearchReport
from vrsp_geo.routing.results.route_data import RouteData
from vrsp_geo.routing.rivals import best_near_the_front, gambles, is_a_long_shot
from vrsp_geo.routing.scenarios import scenarios_for
from vrsp_geo.solvers.contraction.graph import EdgeCosts
from vrsp_geo.solvers.jit import TOLERANCE
from vrsp_geo.solvers.paper import algorithms as paper
from vrsp_geo.solvers.paper.multi_leg import stack, unstack
from vrsp_geo.solvers.search.endpoints import EdgePath
from vrsp_geo.solvers.search.labels import limit_error
from vrsp_geo.solvers.search.solver import Query, Solver
from vrsp_geo.times.delays.delay import Scenario, added_by
from vrsp_geo.times.delays.durations import Lasting
from vrsp_geo.times.layers.edge_times import Figures
from vrsp_geo.times.layers.trip_cost import TripCost
from vrsp_geo.times.moments import Moment


def edge_costs(net: NetworkData, figures: Figures | None = None) -> EdgeCosts:
    times, closed = figures or net.times, net.closed
    if len(lacking := np.flatnonzero((net.usual.source.codes < 0) & ~closed)):
        if len(lacking) < (~closed).sum():
            example = net.streets.labels(lacking[:1])[0]
            problem = f"{len(lacking):,} of {len(closed):,} edges have no travel times, such as {example}"
        elif np.isnan(times.mean).all():
            problem = "The network has no travel times"
        else:
            problem = "The network has travel_time but no travel_time_var"
        raise InputError(
            f"{problem}. Add a model with add_response_times or add_synthetic_times, before any survey; or "
            "give every edge travel_time and travel_time_var, for instance with network.with_times."
        )
    weights = [times.mean, times.variance, times.wait, times.wait_var]
    if closed.any():
        weights = [np.where(closed, *pair) for pair in zip((np.inf, np.inf, 0, 0), weights, strict=True)]
    return EdgeCosts(*(np.require(weight, float, ("C", "W")) for weight in weights))


def _stays(start: Stop, end: Stop) -> bool:
    return start.node is not None and start.node == end.node


class Planner:
    """All that a `Router` does once the locations are known."""

    def __init__(self, network: Network, solver: Solver, locator: Locator) -> None:
        self.network, self.net, self.solver, self.locator = network, inner(network), solver, locator
        self.relocator = Relocator(locator, self.net.closed) if locator.snap_options.relocate else None
        self._no_route = NoRouteExplainer(self.net)
        self._scenario_solvers: dict[Scenario, Solver] = {}  # Copies share them.
        self._scenarios: dict[float | None, list[Scenario]] = {}  # by percentile

    def scenarios(self, goal: Goal) -> list[Scenario]:
        """Return the scenarios whose fastest routes are judged beside the front."""
        if goal.percentile not in self._scenarios:
            self._scenarios[goal.percentile] = scenarios_for(self.net.times, goal.percentile)
        return self._scenarios[goal.percentile] if goal.needs_front else []

    def solver_in(self, scenario: Scenario) -> Solver:
        """Return the solver for the times of a scenario. It is made on first use."""
        if (solver := self._scenario_solvers.get(scenario)) is None:
            delays, usual = self.net.layers.delays, self.net.times.undelayed
            certain = (
                replace(delays[at], chance=1, lasting=Lasting.fixed(delays[at].lasting.mean))
                for at in scenario
            )
            figures = usual.with_columns(map(np.add, usual.columns, added_by(certain, len(usual.mean))))
            solver = self._scenario_solvers[scenario] = self._solver_for(edge_costs(self.net, figures))
        return solver

    def _solver_for(self, costs: EdgeCosts) -> Solver:
        return Solver(self.solver.topology, costs, self.solver.max_labels, self.solver.max_endpoint_edges)

    def with_trip_cost(self, trip: TripCost) -> Planner:
        """Return a planner for trips with another cost, which shares this one's searches."""
        network = with_layers(self.network, trip=trip)
        planner = copy(self)
        planner.network, planner.net = network, inner(network)
        return planner

    def at(self, moment: Moment) -> Planner:
        """Return a planner with the times of a moment, on the same contraction."""
        network = with_layers(self.network, moment=moment)
        return Planner(network, self._solver_for(edge_costs(inner(network))), self.locator)

    def for_transports(self) -> Planner:
        """Return a planner for trips to a facility, which have no turnout and none of a station's seconds."""
        if (trip := self.net.layers.trip) is None:
            return self
        return self.with_trip_cost(
            replace(trip.without_turnout("A transport from the incident has no turnout"), stations=())
        )

    def solve(self, stops: Sequence[Stop], goal: Goal) -> RouteData:
        """Return the best route, or raise the error that says why there is none."""
        if (route := self.best(stops, goal)) is None:
            steadiest = self.steadiest(stops)
            raise InfeasibleLimitError(
                f"No route {steadiest.title} meets the limit of {format_limit(goal.limit)}. "
                f"The steadiest has {format_limit(steadiest.variance)}: raise the limit above that.",
                Route(steadiest),
            )
        return route

    def steadiest(self, stops: Sequence[Stop]) -> RouteData:
        """Return the steadiest route, or raise the error that says why there is none."""
        if (route := self._leg_by_leg(stops, Query.steadiest)) is None:
            gap = next(leg for leg in pairwise(stops) if self._leg_by_leg(leg, Query.steadiest) is None)
            raise NoRouteError(self._no_route.explain(*gap))
        return route

    def best(self, stops: Sequence[Stop], goal: Goal) -> RouteData | None:
        """Return the best route, if there is one."""
        limit = goal.limit
        if goal.method != "exact":
            return self._by_paper(stops, goal)
        if not goal.needs_front and (len(stops) == 2 or limit == math.inf):
            return self._leg_by_leg(stops, lambda query: query.best(limit))
        if not goal.needs_front:
            return next(iter(self.front(stops, limit)), None)
        others = [self._fastest_in(scenario, stops) for scenario in self.scenarios(goal)]
        rivals = [one for one in others if one is not None and one.variance <= limit * (1 + TOLERANCE)]
        if len(stops) == 2 and self.net.times.runs is None and not _stays(*stops):
            query = self.solver.query(stops[0].departure, stops[1].arrival)
            if (path := query.best(limit)) is None:
                return None
            fastest = RouteData(self.net, stops, [path])
            best = best_near_the_front(query, fastest, [one.legs[0] for one in rivals], goal)
        elif routes := self.front(stops, limit):
            fastest, best = routes[0], goal.best_of([*routes, *rivals])
        else:
            return None
        if not (goal.may_gamble and is_a_long_shot(best, goal)):
            return best
        rivals = []
        for leg, (start, end) in enumerate(pairwise(stops)):
            if not _stays(start, end):
                rivals += gambles(self.solver.query(start.departure, end.arrival), fastest, leg, goal)
        rivals = [route for route in rivals if goal.lead(route, best) >= 1]
        return goal.best_of([fastest, best, *rivals]) if rivals else best

    def _fastest_in(self, scenario: Scenario, stops: Sequence[Stop]) -> RouteData | None:
        """Return the route that is fastest in a scenario, with its real figures."""
        if (
            route := self._leg_by_leg(stops, lambda query: query.best(math.inf), self.solver_in(scenario))
        ) is None:
            return None
        figures = np.transpose(PathPieces.of(route.legs).driving(self.net.times)).tolist()
        legs = [
            leg._replace(mean=mean, variance=variance)
            for leg, (mean, variance) in zip(route.legs, figures, strict=True)
        ]
        return RouteData(self.net, stops, legs)

    def alternatives(self, stops: Sequence[Stop], count: int) -> list[RouteData]:
        """Return the fastest route between two stops, and then up to `count` − 1 others."""
        fastest = self.solve(stops, Goal())
        if count == 1 or not fastest.driving:
            return [fastest]
        query = self.solver.query(fastest.stops[0].departure, fastest.stops[1].arrival)
        return [fastest, *alternatives_to(query, fastest, count - 1)]

    def front(self, stops: Sequence[Stop], limit: float = math.inf) -> list[RouteData]:
        """Return every non-dominated route within the limit. Each is made of non-dominated legs."""
        trips: list[tuple[EdgePath, ...]] = [()]
        for start, end in pairwise(stops):
            legs = (
                [STAY] if _stays(start, end) else self.solver.query(start.departure, end.arrival).front(limit)
            )
            trips = [(leg,) for leg in legs] if trips and not trips[0] else self._add_leg(trips, legs, limit)
        return [RouteData(self.net, stops, trip) for trip in trips]

    def _add_leg(
        self, trips: list[tuple[EdgePath, ...]], legs: list[EdgePath], limit: float
    ) -> list[tuple[EdgePath, ...]]:
        """Return the non-dominated ways of going on from one of the trips by one of the legs."""
        if len(trips) * len(legs) > self.solver.max_labels:
            raise limit_error(self.solver.max_labels)
        means = [sum(leg.mean for leg in trip) for trip in trips]
        variances = [sum(leg.variance for leg in trip) for trip in trips]
        mean = np.add.outer(means, [leg.mean for leg in legs]).ravel()
        variance = np.add.outer(variances, [leg.variance for leg in legs]).ravel()
        order = np.lexsort((variance, mean))
        order = order[variance[order] <= limit * (1 + TOLERANCE)]
        least_before = np.minimum.accumulate(np.append(np.inf, variance[order]))[:-1]
        order = order[variance[order] < least_before * (1 - TOLERANCE)]
        order = order[mean[order] * (1 + TOLERANCE) < np.append(mean[order], np.inf)[1:]]
        return [(*trips[at // len(legs)], legs[at % len(legs)]) for at in order.tolist()]

    def _leg_by_leg(
        self, stops: Sequence[Stop], search: Callable[[Query], EdgePath | None], solver: Solver | None = None
    ) -> RouteData | None:
        legs, solver = [], solver or self.solver
        for start, end in pairwise(stops):
            leg = STAY if _stays(start, end) else search(solver.query(start.departure, end.arrival))
            if leg is None:
                return None
            legs.append(leg)
        return RouteData(self.net, stops, legs)

    def _by_paper(self, stops: Sequence[Stop], goal: Goal) -> RouteData | None:
        epsilon = goal.epsilon if goal.method == "fptas" else None
        moves = [leg for leg in pairwise(stops) if not _stays(*leg)]
        if not moves:
            report = SearchReport(goal.method, 0, epsilon)
            return RouteData(self.net, stops, [STAY] * (len(stops) - 1), report)
        connectors = [self.solver.connectors(start.departure, end.arrival) for start, end in moves]
        stacked = stack(self.solver, connectors, goal.limit)
        if stacked is None:
            return None
        stages: list[paper.Stage] = []
        if epsilon is None:
            arcs, pairs = paper.dynamic_program(stacked.problem)
        else:
            arcs, stages = paper.fptas(stacked.problem, epsilon)
            pairs = max((stage.pairs for stage in stages), default=0)
        if arcs is None:
            return None
        driven = iter(unstack(self.solver, connectors, stacked, arcs))
        legs = [STAY if _stays(*leg) else next(driven) for leg in pairwise(stops)]
        return RouteData(self.net, stops, legs, SearchReport(goal.method, pairs, epsilon, tuple(stages)))
