"""Telling what kind of evidence a user has passed: a dispatch log, traces or a survey."""

from __future__ import annotations

import os
import re
import warnings
from collections.abc import Hashable, Mapping, Sequence
from itertools import chain
from numbers import Number
from typing import Any, Literal

import pandas as pd

from vrsp_geo.basics.errors import InputError
from vrsp_geo.learning.dispatch_logs import columns as log_columns
from vrsp_geo.learning.dispatch_logs.responses import Responses
from vrsp_geo.learning.surveys import columns as survey_columns
from vrsp_geo.learning.surveys.survey import Survey
from vrsp_geo.learning.traces import column_choice as fix_columns
from vrsp_geo.learning.traces.map_matching import TraceInput
from vrsp_geo.tables.chunked_reading import read_chunks
from vrsp_geo.tables.values.cells import plain_name
from vrsp_geo.tables.values.header_roles import Roles, find_roles

EvidenceKind = Literal["log", "traces", "survey"]

_POSITION_ROLES = ("dest_lat", "dest_location", "lat", "location", "polyline")
_LOG_ROLES = frozenset({"travel_time", "arrival", "response_time", "origin_lat", "origin_location"})


def kind_of(
    observed: Responses | Survey | TraceInput, options: Mapping[str, Any], *, surveys: bool = False
) -> EvidenceKind:
    """Tell traces from a log, whose rows each have a duration or an arrival; and if asked, from a survey."""
    if isinstance(observed, Responses) or any(
        options.get(name) is not None for name in ("stations", "units")
    ):
        return "log"
    if isinstance(observed, Survey) or "links" in options:
        return "survey"
    if observed is None or isinstance(observed, Number):
        raise InputError(f"Expected observed trips, such as the path of a file, not {observed!r}.")
    if not isinstance(observed, pd.DataFrame) and (
        not isinstance(observed, str | os.PathLike) or re.search(r"(?i)\*|\.gpx", str(observed))
    ):
        return "traces"
    if not isinstance(named := options.get("columns") or {}, Mapping):
        raise InputError(f"columns must be a dict of roles and your headers, not {named!r}.")
    headers = _headers(observed, options)
    if surveys and _is_survey(headers, named):
        return "survey"
    if not _LOG_ROLES.isdisjoint(chain(*named.items(), find_roles(headers, log_columns.ROLES))):
        return "log"
    return "traces"


def _headers(source: pd.DataFrame | str | os.PathLike[str], options: Mapping[str, Any]) -> list[Hashable]:
    def is_header(row: Sequence[Hashable]) -> bool:
        return any(len(find_roles(row, kind.ROLES)) > 2 for kind in (log_columns, survey_columns))

    reading = {name: options[name] for name in ("encoding", "sheet") if name in options}
    first = source.head(5) if isinstance(source, pd.DataFrame) else source
    with warnings.catch_warnings(action="ignore"):
        return list(next(read_chunks(first, is_header, **reading)).frame.columns)


def _is_survey(headers: list[Hashable], named: Mapping[str, str]) -> bool:
    """A survey goes by nodes, or from a start to an end. A log has a destination, and traces one position."""
    either_way = {**named, **{role: header for header, role in named.items()}}

    def roles_of(roles: Roles) -> dict[str, Hashable]:
        return find_roles(headers, roles, {role: either_way[role] for role in either_way.keys() & roles})

    found = roles_of(survey_columns.ROLES)
    if survey_columns.CORNERS.keys() <= found.keys():
        to_incidents = "dest" in plain_name(found["end_lat"]) and "trip" not in found
        return "travel_time" in found and not to_incidents
    others = roles_of(log_columns.ROLES) | roles_of(fix_columns.ROLES)
    return {"u", "v"} <= found.keys() or others.keys().isdisjoint(_POSITION_ROLES)
