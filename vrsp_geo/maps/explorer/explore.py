"""`explore`, which needs anywidget only once it is called."""

from __future__ import annotations

from collections.abc import Mapping
from importlib.util import find_spec
from typing import TYPE_CHECKING

from vrsp_geo.basics.errors import InputError, VrspError
from vrsp_geo.basics.units import Duration
from vrsp_geo.routing.locations.parsing import Location
from vrsp_geo.routing.router import Router, planner_of
from vrsp_geo.times.moments import When

if TYPE_CHECKING:
    from vrsp_geo.maps.explorer.widget import Explorer


def explore(
    router: Router | Mapping[str, Router],
    origin: Location | None = None,
    destination: Location | None = None,
    *,
    deadline: Duration = 240,
    at: When | None = None,
) -> Explorer:
    """Return a Jupyter widget in which to set a trip's ends, slide its limit, and close or delay streets.

    Its ``comparison`` is what it shows now, its ``router`` has your closures and delays, and
    ``save(path)`` writes the comparison's map. ``origin`` and ``destination`` can be set from Python too.

    Parameters
    ----------
    router
        The router of the city; or several by name, such as one for each period, to switch between.
    origin, destination
        The ends to start with.
    deadline
        For the chance of arriving in time.
    at
        The moment to start with, as `Network.at` takes it. A slider moves it, if the times vary by the hour.
    """
    routers = (
        {str(name): one for name, one in router.items()} if isinstance(router, Mapping) else {"": router}
    )
    if not routers:
        raise InputError("There is no router to explore: the dict is empty.")
    for one in routers.values():
        planner_of(one).net.streets.need_coordinates("The explorer")
    if find_spec("anywidget") is None:
        raise VrspError("The explorer needs anywidget. Install vrsp-geo[notebooks], and restart Jupyter.")
    from vrsp_geo.maps.explorer.widget import Explorer

    return Explorer(routers, origin, destination, deadline, at)
