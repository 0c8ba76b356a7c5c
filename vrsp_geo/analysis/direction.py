"""Whether trips run from a station to an incident, or from an incident to a facility."""

from __future__ import annotations

from vrsp_geo.basics.errors import InputError
from vrsp_geo.routing.planner import Planner


def planner_for(planner: Planner, direction: str) -> Planner:
    """Check a direction, and return a planner whose trips have the parts that belong to it."""
    if direction not in ("to", "from"):
        raise InputError(f"direction must be 'to' or 'from' (the incident), not {direction!r}.")
    return planner if direction == "to" else planner.for_transports()
