"""One station's best chance of reaching each of many points in time, from a single search.

Along a front the mean rises as the spread falls. So where the fastest route is late on average, no
other has a better chance, and whole fronts are needed only up to the deadline.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from vrsp_geo.arrays import Flags, Floats, Ints
from vrsp_geo.routing.locating import Stop
from vrsp_geo.routing.planner import Planner
from vrsp_geo.solvers.batch import Ends
from vrsp_geo.solvers.graph import Access
from vrsp_geo.solvers.jit import TOLERANCE, inline, kernel
from vrsp_geo.solvers.labels import NONE
from vrsp_geo.solvers.links import End
from vrsp_geo.solvers.solver import Solver
from vrsp_geo.solvers.spread import Fronts, spread
from vrsp_geo.times.distribution import SURE_SCORE, inflation

SCORE, MEAN, VARIANCE, FASTEST = range(4)
"""The columns of a result: the best route's chance as a normal score, its figures, and the least mean."""


class Probes(NamedTuple):
    """Points, each on one or more edges, with the cost from the start of that edge's chain."""

    ends: Ends
    chain: Ints
    mean: Floats
    variance: Floats
    at_head: Flags


def probes_at(solver: Solver, ends: Ends) -> Probes:
    """Prepare points to be reached from any number of stations."""
    chains, costs = solver.layout.chains, solver.costs
    chain, whole = chains.chain[ends.edge], ends.fraction == 1
    offsets = []
    for weight, wait in ((costs.mean, costs.wait), (costs.variance, costs.wait_var)):
        before = np.empty(len(weight))
        _sums_before(chains.first, chains.edge, weight, before)
        offsets.append(
            before[ends.edge] + ends.fraction * weight[ends.edge] + (whole - ends.fraction) * wait[ends.edge]
        )
    return Probes(
        ends, chain, offsets[0], offsets[1], whole & (chains.slot[ends.edge] == chains.first[chain + 1] - 1)
    )


def chances(planner: Planner, station: Stop, probes: Probes, deadline: float) -> Floats:
    """Return a row for each probe; NaN where it can't be reached."""
    solver, ends = planner.solver, probes.ends
    fronts = spread(solver, station.departure, deadline)
    a, b = inflation(planner.network.calibration)
    found = np.full((len(ends.first) - 1, 4), np.nan)
    chains = solver.layout.chains
    # A point on one of the station's own chains may also be reached without passing any junction.
    direct = np.full((len(ends.edge), 2), np.inf)
    for at in np.flatnonzero(np.isin(probes.chain, chains.chain[station.departure.edge])):
        links = solver.links(station.departure, End(ends.edge[at : at + 1], ends.fraction[at : at + 1]))
        for i in np.flatnonzero((links.tail == solver.layout.size) & (links.head == solver.layout.size + 1)):
            direct[at] = links.mean[i], links.variance[i]
    room = 1024
    while not _evaluate(
        fronts, solver.layout.access, probes, direct, (deadline, a, b), np.empty((room, 2)), found
    ):
        room *= 16
    return found


@kernel
def _sums_before(first: Ints, edges: Ints, weight: Floats, before: Floats) -> None:
    for chain in range(len(first) - 1):
        total = 0.0
        for slot in range(first[chain], first[chain + 1]):
            before[edges[slot]] = total
            total += weight[edges[slot]]


@inline
def _score(mean: float, variance: float, terms: tuple[float, float, float]) -> float:
    """The same as `Arrival.score`, compiled."""
    deadline, a, b = terms
    sigma = math.sqrt(math.log1p(variance * (a + b * mean) / max(mean * mean, 1e-200)))
    if sigma == 0 or mean == 0 or deadline == 0:
        return math.inf if mean <= deadline else -math.inf
    return math.log(deadline / mean) / sigma + sigma / 2


@inline
def _insert(routes: Floats, count: int, mean: float, variance: float, deadline: float) -> int:
    """Add to routes that are kept by falling mean, unless this one is late and not the fastest."""
    if mean == np.inf or (count > 0 and mean > max(deadline, routes[count - 1, 0])):
        return count
    at = count
    while at > 0 and (
        routes[at - 1, 0] < mean or (routes[at - 1, 0] == mean and routes[at - 1, 1] < variance)
    ):
        routes[at, 0], routes[at, 1] = routes[at - 1, 0], routes[at - 1, 1]
        at -= 1
    routes[at, 0], routes[at, 1] = mean, variance
    return count + 1


@kernel
def _evaluate(
    fronts: Fronts,
    access: Access,
    probes: Probes,
    direct: Floats,
    terms: tuple[float, float, float],
    routes: Floats,
    found: Floats,
) -> bool:
    """Fill in `found`, or return False if `routes` is too short for some probe."""
    for probe in range(len(found)):
        count = 0
        for at in range(probes.ends.first[probe], probes.ends.first[probe + 1]):
            if count == len(routes):
                return False
            count = _insert(routes, count, direct[at, 0], direct[at, 1], terms[0])
            for entry in range(
                access.first_entry[probes.chain[at]], access.first_entry[probes.chain[at] + 1]
            ):
                label = (
                    fronts.last[access.entry_state[entry]]
                    if access.entry_passes[entry] or not probes.at_head[at]
                    else NONE
                )
                while label != NONE:
                    if count == len(routes):
                        return False
                    count = _insert(
                        routes,
                        count,
                        fronts.mean[label] + probes.mean[at],
                        fronts.variance[label] + probes.variance[at],
                        terms[0],
                    )
                    label = fronts.before[label]
        least_variance = np.inf
        for at in range(count - 1, -1, -1):
            mean, variance = routes[at, 0], routes[at, 1]
            if variance < least_variance * (1 - TOLERANCE):
                least_variance = variance
                score = _score(mean, variance, terms)
                if not (score <= found[probe, SCORE] or found[probe, SCORE] >= SURE_SCORE):
                    found[probe, SCORE], found[probe, MEAN], found[probe, VARIANCE] = score, mean, variance
                    found[probe, FASTEST] = routes[count - 1, 0]
    return True
