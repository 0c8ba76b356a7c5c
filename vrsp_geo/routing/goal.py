"""What a caller wants of a route: a limit, an objective and a method."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from vrsp_geo.basics.arrays import Flags, Floats, Numbers
from vrsp_geo.basics.errors import InputError
from vrsp_geo.basics.option_hints import Hint, Option
from vrsp_geo.basics.units import (
    Duration,
    Variance,
    format_duration,
    format_limit,
    percentile_name,
    to_non_negative,
    to_seconds,
    to_variance,
)
from vrsp_geo.routing.estimate_errors import improvements, probable_error, unshared_errors
from vrsp_geo.routing.results.route_data import RouteData
from vrsp_geo.solvers.search.one_to_all import PruningRule
from vrsp_geo.times.distribution import SURE, Arrivals, TripDistribution, check_percentile, clip_score
from vrsp_geo.times.held_up import DelayTable
from vrsp_geo.times.paired_runs import gain_exceeds_error

METHODS = ("exact", "dp", "fptas")
DEFAULT_EPSILON = 0.1
_LEAST_SECONDS, _LEAST_CHANCE = 1.0, 0.001  # Smaller gains are no reason to prefer a route.

TIE = 1e-7
"""The seconds of mean that a second of standard deviation outweighs: enough to settle equal means."""

DELAYED_HORIZON = 2.0
"""In deadlines, the longest mean that is worth a search. With delays, one beyond the deadline can win."""


class Goal(NamedTuple):
    """Checked options, in seconds."""

    max_variance: float | None = None
    percentile: float | None = None
    deadline: float | None = None
    method: str = "exact"
    epsilon: float = DEFAULT_EPSILON
    may_gamble: bool = True  # on a wilder route, for a tight deadline

    @property
    def limit(self) -> float:
        """The greatest variance allowed."""
        return math.inf if self.max_variance is None else self.max_variance

    @property
    def needs_front(self) -> bool:
        """Whether the objective is something other than the mean."""
        return self.percentile is not None or self.deadline is not None

    @property
    def objective(self) -> str:
        """The objective in words."""
        if self.deadline is not None:
            return f"best chance of arriving within {format_duration(self.deadline)}"
        return "least mean" if self.percentile is None else f"earliest {percentile_name(self.percentile)}"

    @property
    def words(self) -> str:
        """The objective and the limit in words."""
        limit = "" if self.max_variance is None else f", at no more than {format_limit(self.max_variance)}"
        return self.objective + limit

    def loss(self, route: RouteData) -> float:
        """Return what the objective seeks the least of."""
        if self.deadline is not None:
            return -float(clip_score(route.arrival.score(self.deadline)))
        return route.mean if self.percentile is None else route.arrival.quantile(self.percentile / 100)

    def lead(self, route: RouteData, other: RouteData) -> float:
        """Return by how much a route is the better, in units of the least gain that matters."""
        if self.deadline is None:
            return (self.loss(other) - self.loss(route)) / _LEAST_SECONDS
        return (route.arrival.chance(self.deadline) - other.arrival.chance(self.deadline)) / _LEAST_CHANCE

    def modelled_loss(self, distribution: Arrivals, driving: Numbers, variance: Numbers) -> Numbers:
        """Return the `loss` of a percentile or a deadline, for any driving times and variances."""
        if self.deadline is not None:
            return -clip_score(distribution.score(driving, variance, self.deadline))
        return distribution.quantile(driving, variance, (self.percentile or 50) / 100)

    def pruning_rule(
        self, usual: TripDistribution, delays: DelayTable | None, longest: float, cutoff: float = math.inf
    ) -> PruningRule:
        """Return the rule that keeps the routes of a front that can be best, on trips up to the `longest`."""
        if not self.needs_front:
            return PruningRule(math.inf, TIE, 0.0, cutoff)
        if self.deadline is None:
            horizon, margin = math.inf, usual.dominance_margin((self.percentile or 50) / 100, longest)
        else:
            horizon = usual.horizon(self.deadline) if delays is None else DELAYED_HORIZON * self.deadline
            margin = usual.dominance_margin(SURE, self.deadline)
        return PruningRule(float(horizon), *margin, cutoff, 0.0 if delays is None else delays.rate(*margin))

    def is_worth_leaving(self, fastest: RouteData, better: RouteData) -> bool:
        """Tell whether a route that seems better than the fastest is so beyond the error of the estimates."""
        one, other, runs = fastest.arrival, better.arrival, fastest.net.times.runs
        if runs is not None and (one.runs is not None or other.runs is not None):
            share = None if self.percentile is None else self.percentile / 100
            if not gain_exceeds_error(one, other, runs.day, share, self.deadline):
                return False
        if one.runs is not None and other.runs is not None:
            return True
        errors, lead = unshared_errors(better, fastest), self.loss(fastest) - self.loss(better)
        return errors is None or bool(
            self.is_real(lead, other.distribution, other.driving, other.variance, errors)
        )

    def is_real(
        self,
        lead: Numbers,
        distribution: Arrivals,
        driving: Numbers,
        variance: Numbers,
        errors: Floats,
    ) -> Flags:
        """Flag the routes whose lead over the fastest exceeds the `errors` of what the two don't share."""
        return np.asarray(
            lead > probable_error(partial(self.modelled_loss, distribution), driving, variance, errors)
        )

    def choose(self, fastest: RouteData, losses: Floats, route_at: Callable[[int], RouteData]) -> RouteData:
        """Return the best of some routes, by rising mean, with these losses. It must win beyond chance."""
        if fastest.net.times.runs is None:
            ranked = improvements(losses)
        else:
            ranked = [at for at in np.argsort(losses, kind="stable").tolist() if losses[at] < losses[0]]
        return next((one for one in map(route_at, ranked) if self.is_worth_leaving(fastest, one)), fastest)

    def best_of(self, routes: Sequence[RouteData]) -> RouteData:
        """Return the best of some routes, of which the first is the fastest."""
        ordered = [routes[0], *sorted(routes[1:], key=lambda route: route.driving)]
        return self.choose(ordered[0], np.array(list(map(self.loss, ordered))), ordered.__getitem__)


def parse_goal(
    max_variance: Variance | None = None,
    max_std: Duration | None = None,
    percentile: float | None = None,
    deadline: Duration | None = None,
    method: str = "exact",
    epsilon: float | None = None,
) -> Goal:
    """Check the options that `Router.route` and its relatives share."""
    if max_variance is not None and max_std is not None:
        raise InputError("Give max_variance or max_std, not both: one is the square of the other.")
    if percentile is not None and deadline is not None:
        raise InputError("Give percentile or deadline, not both: each chooses the route by itself.")
    if method not in METHODS:
        raise InputError(f"Unknown method {method!r}. Use 'exact', 'dp' or 'fptas'.")
    if method != "exact" and (percentile is not None or deadline is not None):
        reason = f"; {method!r} only finds the least mean within a limit."
        raise InputError(Hint("percentile and deadline need ", Option("method", "exact"), reason))
    if epsilon is not None:
        if method != "fptas":
            raise InputError(
                Hint("epsilon belongs to ", Option("method", "fptas"), ". The other methods are exact.")
            )
        epsilon = to_non_negative(epsilon, "epsilon", "a positive number")
        if not 0 < epsilon < math.inf:
            problem = f"epsilon must be positive and finite, not {epsilon:g}. For the optimum, use "
            raise InputError(Hint(problem, Option("method", "dp"), " or 'exact'."))
    limit = None if max_variance is None else to_variance(max_variance, "max_variance")
    if max_std is not None:
        std = to_seconds(max_std, "max_std")
        limit = std * std
    percentile = None if percentile is None else check_percentile(percentile)
    seconds = None if deadline is None else to_seconds(deadline, "deadline")
    return Goal(limit, percentile, seconds, method, epsilon or DEFAULT_EPSILON)
