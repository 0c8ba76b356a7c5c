"""The `Comparison`: a chosen route beside the fastest one."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

from vrsp_geo.display import Sheet, Shown
from vrsp_geo.routing.front import Front
from vrsp_geo.routing.goal import Goal
from vrsp_geo.routing.route import Route, figure_names, provenance
from vrsp_geo.units import format_chance, format_duration, format_limit, format_spread


@dataclass(frozen=True, eq=False, repr=False)
class Comparison(Shown):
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
    _goal: Goal
    _find_front: Callable[[], list[Route]]

    @property
    def max_variance(self) -> float | None:
        """The limit in s²; None if only a percentile or a deadline was given."""
        return self._goal.max_variance

    @property
    def front(self) -> list[Route]:
        """Every non-dominated route, by rising mean. It is searched for on first use."""
        return Front(self._front)

    @property
    def verdict(self) -> str:
        """One sentence on the trade."""
        fastest, chosen, goal = self.fastest, self.constrained, self._goal
        if chosen is None:
            least = format_spread(self.steadiest.std)
            return f"No route meets the limit: even the steadiest has a standard deviation of {least}."
        if chosen == fastest:
            if not goal.needs_front:
                alone = ", and no route is steadier" if fastest == self.steadiest else ""
                return f"The fastest route already meets the limit{alone}."
            if fastest._arrival.runs is not None:
                return "No route beats the fastest by more than the survey's sampling error."
            return f"The fastest route also has the {goal.objective}."
        extra = chosen.mean - fastest.mean
        if format_spread(chosen.std) == format_spread(fastest.std) and extra < 0.005 * fastest.mean:
            return (
                f"The {self._label.lower()} route hardly differs from the fastest: their means are "
                f"{format_duration(max(extra, 0))} apart, and their standard deviations less than 0.1 s."
            )
        share = f" ({extra / fastest.mean:.1%})" if fastest.mean else ""
        if goal.deadline is not None:
            ours, theirs = (format_chance(route.on_time(goal.deadline)) for route in (chosen, fastest))
            tail = f"its chance of being in time is {ours} against {theirs}"
        else:
            later = chosen.percentile(self._percentile) - fastest.percentile(self._percentile)
            shift = (
                "about the same"
                if abs(later) < 0.05
                else f"{format_duration(abs(later))} {'later' if later > 0 else 'earlier'}"
            )
            tail = f"its {figure_names(self._percentile)[2]} is {shift}"
        return (
            f"The {self._label.lower()} route takes {format_duration(max(extra, 0))}{share} longer on "
            f"average, for a standard deviation of {format_spread(chosen.std)} instead of "
            f"{format_spread(fastest.std)}; {tail}."
        )

    @cached_property
    def _front(self) -> list[Route]:
        return self._find_front()

    @property
    def _percentile(self) -> float:
        return self._goal.percentile or 90

    @property
    def _label(self) -> str:
        return (
            "Steadiest" if self.constrained is None else "Chosen" if self._goal.needs_front else "Constrained"
        )

    @property
    def _routes(self) -> dict[str, Route]:
        return {"Fastest": self.fastest, self._label: self.constrained or self.steadiest}

    @property
    def _terms(self) -> list[str]:
        goal, terms = self._goal, []
        if goal.max_variance is not None:
            why = (
                " None was given, so it lies halfway between the fastest and the steadiest route's variance."
            )
            terms.append(f"Limit: {format_limit(goal.max_variance)}.{why if self.limit_is_default else ''}")
        if goal.needs_front:
            terms.append(f"Chosen for the {goal.objective}.")
        if goal.method == "fptas":
            terms.append(
                f"Found by the FPTAS: its mean is at most {100 * goal.epsilon:g}% above the best within the "
                "limit."
            )
        return terms

    def _sheet(self) -> Sheet:
        header = ["", *figure_names(self._percentile)]
        rows = [[label, *route._figures(self._percentile)] for label, route in self._routes.items()]
        if self._goal.deadline is not None:
            header.append("In time")
            for row, route in zip(rows, self._routes.values(), strict=True):
                row.append(format_chance(route.on_time(self._goal.deadline)))
        return Sheet(
            self.fastest._title,
            header,
            rows,
            [self.verdict, *self._terms, *provenance(list(self._routes.values()))],
        )
