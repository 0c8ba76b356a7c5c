"""The explorer's Python half. The page sets `_asked`, and draws `_view`."""

from __future__ import annotations

import warnings
from functools import lru_cache, partial
from typing import Any

import numpy as np
import shapely
from anywidget import AnyWidget
from traitlets import Dict

from vrsp_geo.analysis.covering.coverage import check_standard
from vrsp_geo.basics.arrays import Flags
from vrsp_geo.basics.display import page_text
from vrsp_geo.basics.errors import InputError, VrspError, VrspWarning
from vrsp_geo.basics.files import FilePath
from vrsp_geo.basics.internals import inner
from vrsp_geo.basics.units import Duration
from vrsp_geo.maps.delay_style import delay_bands
from vrsp_geo.maps.explorer.views import chance_view, spot_on_route, trip_view
from vrsp_geo.maps.leaflet import assets
from vrsp_geo.maps.leaflet.base_layer import base_data
from vrsp_geo.maps.leaflet.panel import paragraphs
from vrsp_geo.maps.leaflet.polygon_layer import encode_points
from vrsp_geo.maps.leaflet.street_layer import background_data, extent
from vrsp_geo.maps.web.route_map import route_map
from vrsp_geo.network.add_delay import add_delay
from vrsp_geo.network.network import Network, with_layers
from vrsp_geo.network.network_data import NetworkData
from vrsp_geo.routing.locations.parsing import Location
from vrsp_geo.routing.locations.stops import stop_position
from vrsp_geo.routing.results.comparison import Comparison
from vrsp_geo.routing.router import Router
from vrsp_geo.sources.closures import close_streets
from vrsp_geo.times.moments import Moment, When

LatLon = tuple[float, float]
ClickedDelay = tuple[float, float, float, float]  # latitude, longitude, chance and seconds
_LEAFLET = assets.library("leaflet", "leaflet.js")
_SCRIPTS = (*assets.MAP_SCRIPTS, "explorer/explorer.js")


def _edited_network(
    network: Network, closures: tuple[LatLon, ...], delays: tuple[ClickedDelay, ...]
) -> Network:
    if closures:
        network = close_streets(network, [shapely.Point(lon, lat) for lat, lon in closures])
    for lat, lon, chance, seconds in delays:
        network = add_delay(network, shapely.Point(lon, lat), chance=chance, duration=seconds)
    return network


def _edited_router(
    routers: dict[str, Router],
    name: str,
    moment: Moment | None,
    closures: tuple[LatLon, ...],
    delays: tuple[ClickedDelay, ...],
) -> Router:
    router = routers[name]
    network = _edited_network(router.network, closures, delays)
    if moment is not None:
        network = with_layers(network, moment=moment)
    return router if network is router.network else router.with_network(network)


def _placed(click: list[Any], shown: Comparison | None) -> tuple[Any, ...]:
    """Return an edit. One that ends in ``{"route": number}`` was a click on that route, and moves onto it."""
    if not isinstance(click[-1], dict):
        return tuple(click)
    lat, lon, *figures, on = click
    routes = list(inner(shown).routes.values())[on["route"] :] if shown else []
    return *(spot_on_route(routes[0], lat, lon) if routes else (lat, lon)), *figures


def _encoded_lines(net: NetworkData, edges: Flags) -> list[list[int]]:
    return [encode_points(shapely.get_coordinates(line)) for line in net.streets.lines(np.flatnonzero(edges))]


class Explorer(AnyWidget):
    """See `explore`."""

    # Leaflet is kept out of the page's globals, where another widget may have its own.
    _esm = (
        f"const L = {{}}; (function (exports, module) {{{_LEAFLET}\n}})(L, {{}}); L.noConflict();"
        + "".join(map(assets.package_file, _SCRIPTS))
    )
    _css = assets.style() + assets.package_file("explorer/explorer.css")
    _city = Dict().tag(sync=True)
    _asked = Dict().tag(sync=True, echo_update=False)
    _view = Dict().tag(sync=True)
    _chances = Dict().tag(sync=True)

    def __init__(
        self,
        routers: dict[str, Router],
        origin: Location | None,
        destination: Location | None,
        deadline: Duration,
        at: When | None,
    ) -> None:
        network = next(iter(routers.values())).network
        streets = inner(network).streets
        self.comparison: Comparison | None = None
        self.router = next(iter(routers.values()))
        self._routers = routers
        self._router_with = lru_cache(len(routers) + 1)(partial(_edited_router, routers))
        self._location_at: dict[LatLon, Location] = {}  # a name or a node that a point stands for
        self._edit_at: dict[str, tuple[Any, ...]] = {}  # by click
        self._chances_for: object = None
        self._first_moment = None if at is None else inner(network).layers.at(at).local_moment
        asked = {
            "origin": self._lat_lon(origin),
            "destination": self._lat_lon(destination),
            "share": 0.5,
            "hour": self._first_moment and self._first_moment.hour,
            "times": next(iter(routers)),
            "closures": [],
            "delays": [],
            "chances": False,
            "deadline": check_standard(deadline, 0.9)[0],
        }
        bounds = list(map(float, extent(streets, streets.line_edge)))
        city = {
            "streets": background_data(network, bounds),
            "base": base_data(streets, bounds),
            "bounds": bounds,
            "times": list(routers),
            "weekly": [name for name, one in routers.items() if inner(one).net.layers.week is not None],
            "credit": page_text(streets.summary.credit),
        }
        super().__init__(_city=city, _asked=asked)
        self.observe(self._update_view, "_asked")
        self._update_view()

    @property
    def origin(self) -> Location | None:
        """Where the trip starts: as it was given, or ``(lat, lon)``; None until it is set."""
        return self._location("origin")

    @origin.setter
    def origin(self, location: Location | None) -> None:
        self._asked = self._asked | {"origin": self._lat_lon(location)}

    @property
    def destination(self) -> Location | None:
        """Where it ends."""
        return self._location("destination")

    @destination.setter
    def destination(self, location: Location | None) -> None:
        self._asked = self._asked | {"destination": self._lat_lon(location)}

    def save(self, path: FilePath) -> None:
        """Write the comparison's map as one HTML file."""
        if self.comparison is None:
            raise InputError("There is no trip to save. Set both of its ends first.")
        route_map(self.comparison).save(path)

    def __repr__(self) -> str:
        words = "An explorer, which needs a running notebook."
        return f"{words}\n{self.comparison}" if self.comparison else words

    def _lat_lon(self, location: Location | None) -> list[float] | None:
        if location is None:
            return None
        stop = inner(self.router).locator.locate(location)
        lon, lat = stop.point or stop_position(inner(self.router).net.streets, stop)
        self._location_at[lat, lon] = location
        return [lat, lon]

    def _location(self, end: str) -> Location | None:
        return self._asked[end] and self._location_at.get(point := tuple(self._asked[end]), point)

    def _update_view(self, _: object = None) -> None:
        view: dict[str, object] = {"turn": self._asked.get("turn"), "closures": [], "delays": []}
        shown, self.comparison, problems = self.comparison, None, list[str]()
        with warnings.catch_warnings(record=True) as caught, self.hold_sync():
            warnings.simplefilter("always", VrspWarning)
            try:
                self._apply_edits(view, problems, shown)
                self._show_chances()
                if self.origin is not None and self.destination is not None:
                    view |= self._compare()
            except Exception as error:  # Jupyter would hide it in its log.
                problems.append(str(error) if isinstance(error, VrspError) else repr(error))
            problems += [str(one.message) for one in caught if issubclass(one.category, VrspWarning)]
            self._view = view | {"problems": paragraphs(dict.fromkeys(problems), "lead alert")}

    def _apply_edits(self, view: dict[str, object], problems: list[str], shown: Comparison | None) -> None:
        name, asked = self._asked["times"], self._asked
        # A click is placed once: afterwards the route that is shown is the detour around it.
        self._edit_at = {
            repr(click): self._edit_at.get(repr(click)) or _placed(click, shown)
            for click in (*asked["closures"], *asked["delays"])
        }
        closures, delays = (
            tuple(self._edit_at[repr(click)] for click in asked[kind]) for kind in ("closures", "delays")
        )
        moment = None if asked["hour"] is None else Moment(asked["hour"])
        if moment and self._first_moment and moment.hour == self._first_moment.hour:
            moment = self._first_moment  # With its date, it keeps any live correction.
        try:
            self.router = self._router_with(name, moment, closures, delays)
        except InputError as error:  # A new click hit no street, or its figures are wrong.
            problems.append(str(error))
            closures = tuple(click for click in closures if self._is_valid(name, (click,), ()))
            delays = tuple(click for click in delays if self._is_valid(name, (), (click,)))
            self.router = self._router_with(name, moment, closures, delays)
        net, before = inner(self.router).net, inner(self._routers[name]).net
        view.update(
            closures=closures,
            delays=delays,
            closed=_encoded_lines(net, net.closed & ~before.closed) if closures else [],
            delayed=[encode_points(line) for band in delay_bands(net.layers.delays) for line in band.lines],
        )

    def _is_valid(self, name: str, closures: tuple[LatLon, ...], delays: tuple[ClickedDelay, ...]) -> bool:
        try:
            _edited_network(self._routers[name].network, closures, delays)
        except InputError:
            return False
        return True

    def _show_chances(self) -> None:
        asked = self._asked
        wanted = asked["chances"] and asked["origin"] and (self.router, asked["origin"], asked["deadline"])
        if wanted != self._chances_for and not asked.get("dragging"):
            self._chances, self._chances_for = {}, None
            self._chances = chance_view(self.router, self.origin, asked["deadline"]) if wanted else {}
            self._chances_for = wanted

    def _compare(self) -> dict[str, object]:
        ends, share = (self.origin, self.destination), self._asked["share"]
        free = self.router.compare(*ends, max_variance=np.inf)
        limit = share * free.fastest.variance + (1 - share) * free.steadiest.variance
        self.comparison = self.router.compare(*ends, max_variance=limit)
        return trip_view(self.comparison, brief=bool(self._asked.get("dragging")))
