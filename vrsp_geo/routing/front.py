"""The front of a trip: a list of routes that prints as one table."""

from __future__ import annotations

from vrsp_geo.basics.access import inner
from vrsp_geo.basics.display import Sheet, Shown
from vrsp_geo.routing.route import Route
from vrsp_geo.routing.wording import figures, provenance

_ROWS_SHOWN = 12


class Front(Shown, list[Route]):
    """Every route that no other beats in both mean and variance, by rising mean."""

    def _sheet(self) -> Sheet:
        if not self:
            return Sheet("No routes", (), ())
        shown = sorted({round(at * (len(self) - 1) / (_ROWS_SHOWN - 1)) for at in range(_ROWS_SHOWN)})
        count = f"{len(self):,} route{'s' * (len(self) > 1)} on the front"
        drives = [inner(self[at]) for at in shown]
        rows = [figures(drive) for drive in drives]
        return Sheet(
            f"{drives[0].title}: {count}" + f", {len(shown)} of them shown" * (len(shown) < len(self)),
            ["", *rows[0]],
            [[str(at), *row.values()] for at, row in zip(shown, rows, strict=True)],
            provenance(drives),
        )
