"""The columns of a dispatch log, by the names that services give them."""

from __future__ import annotations

from vrsp_geo.tables.values.coordinates import LAT, LON, ONE_COLUMN, POSITION, prefixed
from vrsp_geo.tables.values.header_roles import Roles

_FROM = ("origin", "start", "from", "station", "unit", "departure", "vehicle")
_TO = ("dest", "destination", "incident", "scene", "end", "to", "call")
_WHEN = ("time", "dttm", "datetime", "date_time", "timestamp", "at", "ts", "dt", "utc")
_EN_ROUTE = ("en_route", "enroute", "responding", "mobile", "departed", "depart", "rolling")
_ON_SCENE = ("on_scene", "onscene", "arrival", "arrived", "arrive", "at_scene", "in_attendance")
_RECEIVED = ("received", "call_received")
_CLEAR = ("clear", "cleared", "available", "in_service", "unit_clear", "unit_cleared", "back_in_service")
_INCIDENT = ("incident", "call", "event", "cad", "cad_event", "master_incident", "einsatz")

UNIT = (
    "unit_id",
    "apparatus",
    "apparatus_id",
    "appliance",
    "vehicle",
    "vehicle_id",
    "call_sign",
    "callsign",
    "resource",
    "resource_code",
    "unit_name",
    "unit_number",
    "*unit",
)
STATION = (
    "home_station",
    "from_station",
    "origin_station",
    "deployed_from_station",
    "deployed_from_station_code",
    "deployed_from_station_name",
    "responding_station",
    "station_id",
    "station_number",
    "station_no",
    "station_name",
    "base",
)

ROLES: Roles = {
    "origin_lat": prefixed(_FROM, (*LAT, "y")),
    "origin_lon": prefixed(_FROM, (*LON, "x")),
    "origin_location": ("origin", *prefixed(_FROM, ONE_COLUMN)),
    "dest_lat": (*prefixed(_TO, (*LAT, "y")), *POSITION["lat"]),
    "dest_lon": (*prefixed(_TO, (*LON, "x")), *POSITION["lon"]),
    "dest_location": ("destination", *prefixed(_TO, ONE_COLUMN), *ONE_COLUMN),
    "travel_time": ("traveltime", "travel", "drive_time", "driving_time", "duration", "tt", "*travel"),
    "includes_turnout": (),
    "turnout": ("turnout_time", "*turnout"),
    "departure": (
        *_EN_ROUTE,
        *prefixed(("departure", *_EN_ROUTE), _WHEN),
        "response_dttm",
        "response_datetime",
        "start_time",
        "*" + "|".join(_EN_ROUTE),
    ),
    "arrival": (
        *_ON_SCENE,
        *prefixed(_ON_SCENE, _WHEN),
        "end_time",
        "*on_scene|onscene",
        "*arrival|arrived|arrive",
    ),
    "dispatch": (
        "dispatched",
        *prefixed(("dispatch", "dispatched", "alarm", "assigned", "mobilised"), _WHEN),
        "*dispatched|mobilised|mobilized|assigned",
    ),
    "response_time": ("attendance_time", "response"),  # Services start this clock at different moments.
    "timestamp": (
        "datetime",
        "date_time",
        "call_time",
        "received",
        "time",
        "utc",
        *prefixed(_RECEIVED, _WHEN),
        "call_received",
        "time_of_call",
        "time_received",
    ),
    "date": ("call_date", "incident_date"),
    "unit": UNIT,
    "station": STATION,
    "district": (
        "station_area",
        "first_due",
        "first_due_station",
        "incident_station",
        "station_ground",
        "beat",
        "*district|ground",
    ),
    "incident": (*prefixed(_INCIDENT, ("id", "number", "no", "num", "nr", "nbr", "ref")), "einsatznummer"),
    "clear": (*prefixed(_CLEAR, _WHEN), *_CLEAR, "time_cleared", "*cleared|clear|available"),
    "status": ("disposition", "outcome", "cancelled", "canceled", "*disposition"),
}
