"""`Comparison`: the fastest route beside a steadier one, and which of them to take."""

from __future__ import annotations

import math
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
    confidence_sentence,
    is_estimated,
    is_hardly_better,
)
from vrsp_geo.routing.results.descriptions import avoided_streets, provenance, route_figures
from vrsp_geo.routing.results.pareto_front import ParetoFront
from vrsp_geo.routing.results.route import Route
from vrsp_geo.routing.results.route_data import RouteData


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
        deadline = self.goal.deadline
        return Goal(percentile=self.percentile) if deadline is None else Goal(deadline=deadline)

    @cached_property
    def _best(self) -> RouteData | None:
        """The best of all routes; None if there are too many to search."""
        try:
            return self.find_best(self._criterion) or inner(self.fastest)
        except SearchLimitError:
            return None

    @cached_property
    def recommended(self) -> Route:
        known = self.fastest, self.other
        route = Route(self._best or self._criterion.best_of(list(map(inner, known))))
        if is_hardly_better(inner(route), inner(self.fastest), self._criterion):
            return self.fastest
        return next((one for one in known if one == route), route)

    @cached_property
    def confidence(self) -> float | None:
        if self.constrained is None:
            return None
        return chance_of_being_steadier(inner(self.constrained), inner(self.fastest))

    @cached_property
    def advice(self) -> str:
        routes, limit = self.routes, math.inf if self.limit_is_default else self.goal.limit
        if self.other == self.fastest:
            del routes[self.label]
        return advice_sentence(
            {label: inner(route) for label, route in routes.items()},
            next(label for label, route in routes.items() if route == self.recommended),
            self._criterion,
            over_limit=self.recommended.variance > limit and self.recommended != self.constrained,
            complete=self._best is not None,
        )

    @property
    def verdict(self) -> str:
        fastest, chosen, goal = self.fastest, self.constrained, self.goal
        if chosen is None:
            least = format_std(self.steadiest.std)
            return f"No route meets the limit: even the steadiest has a standard deviation of {least}."
        if chosen == fastest:
            if not goal.needs_front:
                alone = ", and no route is steadier" if fastest == self.steadiest else ""
                return f"The fastest route already meets the limit{alone}."
            if inner(fastest).arrival.runs is not None:
                return "No route beats the fastest by more than the survey's sampling error."
            if is_estimated(inner(fastest)):
                return "No route beats the fastest by more than the error of the estimates."
            return f"The fastest route also has the {goal.objective}."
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
        return (
            f"The {self.label.lower()} route takes {format_duration(max(extra, 0))}{share} longer on "
            f"average, for a standard deviation of {format_std(chosen.std)} instead of "
            f"{format_std(fastest.std)}; {tail}."
        )

    @property
    def sources(self) -> list[str]:
        return provenance(list(map(inner, self.routes.values())), self.percentile)

    def terms(self, avoided: Sequence[str] = ()) -> list[str]:
        """Return notes on the other route: how sure its lead is, what it avoids, and its goal."""
        goal, terms = self.goal, list(avoided)
        if self.confidence is not None:
            terms.insert(0, confidence_sentence(self.label, self.confidence))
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

        Routes are judged by the deadline if there is one, and otherwise by the percentile, 90 by default. A
        limit plays no part, so it may be none of the other three. If the front is too large to search, it is
        the better of the two routes that are compared, and `advice` says so.
        """
        return self._inner.recommended

    @property
    def confidence(self) -> float | None:
        """The chance that `constrained` really has a lower variance than `fastest`.

        None if they are one route, or if the variances of the streets on which they differ are assumed.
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
        figures = [route_figures(route, data.percentile, data.goal.deadline) for route in routes]
        rows = [[label, *row.values()] for label, row in zip(data.routes, figures, strict=True)]
        avoided = avoided_streets(inner(data.fastest), inner(data.other), data.label)
        notes = [data.verdict, *data.terms(avoided), *data.sources]
        return Printout(routes[0].title, ["", *figures[0]], rows, notes)
