"""A trip's front, and its alternatives: lists of routes that print as one table."""

from __future__ import annotations

from vrsp_geo.basics.display import Printable, Printout
from vrsp_geo.basics.internals import inner
from vrsp_geo.routing.results.descriptions import provenance, route_figures
from vrsp_geo.routing.results.route import Route

_ROWS_SHOWN = 12


class RouteList(Printable, list[Route]):
    """Routes of one trip, by rising mean."""

    _kind, _first_number = "", 1

    def _printout(self) -> Printout:
        if not self:
            return Printout("No routes", (), ())
        shown = sorted({round(at * (len(self) - 1) / (_ROWS_SHOWN - 1)) for at in range(_ROWS_SHOWN)})
        count = f"{len(self):,} route{'s' if len(self) > 1 else ''}{self._kind}"
        if len(shown) < len(self):
            count += f", {len(shown)} of them shown"
        routes = [inner(self[at]) for at in shown]
        figures = [route_figures(route) for route in routes]
        rows = [[str(self._first_number + at), *row.values()] for at, row in zip(shown, figures, strict=True)]
        return Printout(f"{routes[0].title}: {count}", ["", *figures[0]], rows, provenance(routes))


class ParetoFront(RouteList):
    """Every route that no other beats in both mean and variance, by rising mean."""

    _kind, _first_number = " on the front", 0
