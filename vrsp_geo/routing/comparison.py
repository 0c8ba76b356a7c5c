"""The `Comparison`: a chosen route beside the fastest one."""

from __future__ import annotations

from dataclasses import dataclass

from vrsp_geo.basics.access import inner
from vrsp_geo.basics.display import Sheet, Shown
from vrsp_geo.routing.front import Front
from vrsp_geo.routing.route import Route
from vrsp_geo.routing.trade import Trade
from vrsp_geo.routing.wording import figures, provenance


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
    _inner: Trade

    @property
    def max_variance(self) -> float | None:
        """The limit in s²; None if only a percentile or a deadline was given."""
        return self._inner.goal.max_variance

    @property
    def front(self) -> list[Route]:
        """Every non-dominated route, by rising mean. It is searched for on first use."""
        return Front(self._inner.front)

    @property
    def verdict(self) -> str:
        """One sentence on the trade."""
        return self._inner.verdict

    @property
    def advice(self) -> str:
        """Whether the fastest route is also the best bet: by the deadline if any, else by the percentile."""
        return self._inner.advice

    def _sheet(self) -> Sheet:
        trade = self._inner
        rows = {
            label: figures(inner(route), trade.percentile, trade.goal.deadline)
            for label, route in trade.routes.items()
        }
        return Sheet(
            inner(self.fastest).title,
            ["", *rows["Fastest"]],
            [[label, *row.values()] for label, row in rows.items()],
            [
                self.verdict,
                self.advice,
                *trade.terms,
                *provenance([inner(route) for route in trade.routes.values()]),
            ],
        )
