"""`Comparison`: the fastest route beside a steadier one, and which of them to take."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property

from vrsp_geo.basics.display import Printable, Printout
from vrsp_geo.basics.errors import SearchLimitError
from vrsp_geo.basics.internals import inner
from vrsp_geo.basics.units import format_chance, format_duration, format_limit, format_std, percentile_name
from vrsp_geo.routing.estimate_errors import chance_of_being_steadier
from vrsp_geo.routing.goal import Goal
from vrsp_geo.routing.results.advice import (
    advice_sentence,
    advice_within_a_limit,
    confidence_sentence,
    is_estimated,
    is_hardly_better,
    is_known_best,
)
from vrsp_geo.routing.results.descriptions import avoided_streets, provenance, route_figures
from vrsp_geo.routing.results.pareto_front import ParetoFront
from vrsp_geo.routing.results.route import Route
from vrsp_geo.routing.results.route_data import RouteData
from vrsp_geo.solvers.jit import TOLERANCE
from vrsp_geo.times.paired_runs import chance_of_less_spread


@dataclass(frozen=True, eq=False)
class ComparisonData:
    """Three routes for one trip, and the goal by which `constrained` was chosen."""

    fastest: Route
    constrained: Route | None
    steadiest: Route
    limit_is_default: bool
    goal: Goal
    find_front: Callable[[], list[RouteData]]
    find_best: Callable[[Goal], RouteData | None]

    @cached_property
    def front(self) -> list[Route]:
        return list(map(Route, self.find_front()))

    @property
    def percentile(self) -> float:
        return self.goal.percentile or 90

    @property
    def label(self) -> str:
        """What to call the route that is set beside the fastest."""
        if self.constrained is None:
            return "Steadiest"
        return "Chosen" if self.goal.needs_front else "Constrained"

    @property
    def other(self) -> Route:
        """The route that is set beside the fastest."""
        return self.constrained or self.steadiest

    @property
    def routes(self) -> dict[str, Route]:
        """The routes to show. The recommended one comes third, if it is neither of the others."""
        routes = {"Fastest": self.fastest, self.label: self.other}
        return routes if self.recommended in routes.values() else routes | {"Recommended": self.recommended}

    @property
    def _criterion(self) -> Goal:
        deadline, limit = self.goal.deadline, None if self.limit_is_default else self.goal.max_variance
        return Goal(limit, self.percentile if deadline is None else None, deadline)

    @cached_property
    def _fastest_allowed(self) -> Route | None:
        """The fastest route that keeps to a limit which the caller gave."""
        if self.fastest.variance <= self._criterion.limit * (1 + TOLERANCE):
            return self.fastest
        if self.constrained is None or not self.goal.needs_front:
            return self.constrained
        return Route(self.find_best(Goal(self.goal.max_variance)) or inner(self.constrained))

    @cached_property
    def _best(self) -> RouteData | None:
        """The best route within any limit that the caller gave; None if there are too many to search."""
        if self.goal.needs_front:
            return inner(self.other)
        try:
            return self.find_best(self._criterion) or inner(self.fastest)
        except SearchLimitError:
            return None

    @cached_property
    def recommended(self) -> Route:
        if (first := self._fastest_allowed) is None:
            return self.steadiest
        route = Route(self._best or self._criterion.best_of([inner(first), inner(self.other)]))
        if is_hardly_better(inner(route), inner(first), self._criterion):
            route = first
        return next((one for one in (self.fastest, self.other) if one == route), route)

    @property
    def has_runs(self) -> bool:
        """Whether simultaneous runs cover both the fastest and the other route."""
        return all(inner(route).arrival.runs is not None for route in (self.fastest, self.other))

    @cached_property
    def confidence(self) -> float | None:
        if self.constrained is None or self.constrained == self.fastest:
            return None
        fastest, constrained = inner(self.fastest), inner(self.constrained)
        if self.has_runs and (runs := fastest.net.times.runs) is not None:
            return chance_of_less_spread(constrained.without_calls, fastest.without_calls, runs.day)
        return chance_of_being_steadier(constrained, fastest)

    @cached_property
    def advice(self) -> str:
        routes = {
            label: route
            for label, route in self.routes.items()
            if label == "Fastest" or route != self.fastest
        }
        label = next(label for label, route in routes.items() if route == self.recommended)
        if self._fastest_allowed != self.fastest:
            return advice_within_a_limit(inner(self.recommended), label, inner(self.fastest), self._criterion)
        shown = {label: inner(route) for label, route in routes.items()}
        return advice_sentence(shown, label, self._criterion, complete=self._best is not None)

    @property
    def verdict(self) -> str:
        fastest, chosen, goal = self.fastest, self.constrained, self.goal
        if chosen is None:
            least = format_std(self.steadiest.std)
            return f"No route meets the limit: even the steadiest has a standard deviation of {least}."
        if chosen == fastest:
            if not goal.needs_front:
                is_alone = fastest == self.steadiest and inner(fastest).arrival.runs is None
                alone = ", and no route is steadier" if is_alone else ""
                return f"The fastest route already meets the limit{alone}."
            if inner(fastest).arrival.runs is not None:
                return "No route was found that beats the fastest by more than the survey's sampling error."
            if is_estimated(inner(fastest)):
                return "No route was found that beats the fastest by more than the error of the estimates."
            found = "" if is_known_best(inner(fastest)) else ", of the routes that were found"
            return f"The fastest route also has the {goal.objective}{found}."
        extra = chosen.mean - fastest.mean
        if format_std(chosen.std) == format_std(fastest.std) and extra < 0.005 * fastest.mean:
            return (
                f"The {self.label.lower()} route hardly differs from the fastest: their means are "
                f"{format_duration(max(extra, 0))} apart, and their standard deviations less than 0.1 s."
            )
        share = f" ({extra / fastest.mean:.1%})" if fastest.mean else ""
        if goal.deadline is not None:
            ours, theirs = (format_chance(route.on_time(goal.deadline)) for route in (chosen, fastest))
            tail = f"its chance of being in time is {ours} against {theirs}"
        else:
            later = chosen.percentile(self.percentile) - fastest.percentile(self.percentile)
            shift = f"{format_duration(abs(later))} {'later' if later > 0 else 'earlier'}"
            shift = "about the same" if abs(later) < 0.05 else shift
            tail = f"its {percentile_name(self.percentile)} is {shift}"
        before, after = (
            inner(one).without_calls.std_in_runs if self.has_runs else one.std for one in (fastest, chosen)
        )
        where = " in the survey's runs" if self.has_runs else ""
        return (
            f"The {self.label.lower()} route takes {format_duration(max(extra, 0))}{share} longer on "
            f"average, for a standard deviation{where} of {format_std(after)} instead of "
            f"{format_std(before)}; {tail}."
        )

    @property
    def sources(self) -> list[str]:
        return provenance(list(map(inner, self.routes.values())), self.percentile)

    def terms(self, avoided: Sequence[str] = ()) -> list[str]:
        """Return notes on the other route: how sure its lead is, what it avoids, and its goal."""
        goal, terms = self.goal, list(avoided)
        if self.confidence is not None:
            terms.insert(0, confidence_sentence(self.label, self.confidence, by_runs=self.has_runs))
        if goal.max_variance is not None:
            why = (
                " No limit was given, so it lies halfway between the fastest and the steadiest route's "
                "variance."
            )
            limit = format_limit(goal.max_variance, "standard deviation of")
            terms.append(f"The limit is a {limit}.{why if self.limit_is_default else ''}")
        if goal.needs_front:
            terms.append(f"The route was chosen for the {goal.objective}.")
        if goal.method == "fptas":
            terms.append(
                f"The FPTAS found this route, so its mean is at most {100 * goal.epsilon:g}% above the "
                "best within the "
                "limit."
            )
        return terms


@dataclass(frozen=True, eq=False, repr=False)
class Comparison(Printable):
    """What reliability costs on one trip.

    Attributes
    ----------
    fastest
        The route of least mean.
    constrained
        The best route within the limit, or for the percentile or deadline. None if no route meets the limit.
    steadiest
        The route of least variance.
    limit_is_default
        Whether no limit was given, so that the one halfway between fastest and steadiest was taken.
    """

    fastest: Route
    constrained: Route | None
    steadiest: Route
    limit_is_default: bool
    _inner: ComparisonData

    @property
    def max_variance(self) -> float | None:
        """The limit in s²; None if only a percentile or a deadline was given."""
        return self._inner.goal.max_variance

    @property
    def front(self) -> list[Route]:
        """Every non-dominated route, by rising mean. It is searched for on first use."""
        return ParetoFront(self._inner.front)

    @property
    def recommended(self) -> Route:
        """The route to take: the fastest, unless another wins by more than the error of the estimates.

        Routes are judged by the deadline if there is one, and otherwise by the percentile, 90 by default, so
        it may be none of the other three. It keeps to a limit that you gave, or else is the steadiest.
        If the front is too large to search, it is the better of the two routes that are compared.
        """
        return self._inner.recommended

    @property
    def confidence(self) -> float | None:
        """The chance that `constrained` really has a lower variance than `fastest`.

        Simultaneous runs decide it where both routes rest on them. None if they are one route, or if the
        variances of the streets on which they differ are assumed.
        """
        return self._inner.confidence

    @property
    def verdict(self) -> str:
        """One sentence on the trade-off."""
        return self._inner.verdict

    @property
    def advice(self) -> str:
        """One sentence on which route to take, and why. That route is `recommended`."""
        return self._inner.advice

    def _lead(self) -> str:
        return self.advice

    def _printout(self) -> Printout:
        data = self._inner
        routes = list(map(inner, data.routes.values()))
        figures = [
            route_figures(one, data.percentile, data.goal.deadline, in_runs=data.has_runs) for one in routes
        ]
        rows = [[label, *row.values()] for label, row in zip(data.routes, figures, strict=True)]
        avoided = avoided_streets(inner(data.fastest), inner(data.other), data.label)
        notes = [data.verdict, *data.terms(avoided), *data.sources]
        return Printout(routes[0].title, ["", *figures[0]], rows, notes)
