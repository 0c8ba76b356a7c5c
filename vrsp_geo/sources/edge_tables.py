"""A table of edges becomes a `Network`."""

from __future__ import annotations

from collections.abc import Hashable, Mapping
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from vrsp_geo.basics.access import inner
from vrsp_geo.basics.arrays import Objects
from vrsp_geo.basics.errors import InputError
from vrsp_geo.basics.plausibility import check_speeds
from vrsp_geo.basics.units import unit_seconds
from vrsp_geo.network.network import Network
from vrsp_geo.network.summary import LoadSummary
from vrsp_geo.sources.assembly import OSM_CREDIT, assemble, measured
from vrsp_geo.sources.osm.speeds import parse_speed
from vrsp_geo.tables.cells import split_header
from vrsp_geo.tables.points import COORDINATES, geometry_coordinates, table_coordinates
from vrsp_geo.tables.reading import Source, read_table
from vrsp_geo.tables.roles import COLUMNS, ENDS, LENGTH, SPREAD, Roles, check_names, find_roles, need_named
from vrsp_geo.tables.table import Table

_EDGE_ROLES: Roles = {
    **ENDS,
    "travel_time": ("mean", "average", "time", "duration"),
    **SPREAD,
    **LENGTH,
    **dict.fromkeys(("name", "highway", "maxspeed", "time_source", "wait", "wait_var"), ()),
}
_NODE_ROLES: Roles = {"id": ("osmid", "node", "node_id", "name", "index"), **COORDINATES}


def network_from_edges(
    edges: Source,
    nodes: Source | None = None,
    unit: str | None = None,
    *,
    columns: Mapping[str, str] | None = None,
    encoding: str | None = None,
    decimal: str | None = None,
    sheet: str | None = None,
) -> Network:
    """Make a network from a table with a row for each directed edge.

    Parameters
    ----------
    edges
        A frame or file with ``u``, ``v``, and optionally ``key``, ``travel_time``, ``travel_time_var``
        (or ``std``), ``length``, ``name``, ``highway`` and ``maxspeed``.
    nodes
        A frame or file with ``id``, ``lat`` and ``lon``, or a GeoDataFrame. Only maps and locations
        given as coordinates need it.
    unit
        Of the times, and squared of the variances. By default the header's, else seconds.
    columns
        Your own headers, as in ``{"u": "From junction"}``.
    encoding, decimal, sheet
        For a file that leaves them open; the error message asks for them.
    """
    named = check_names(columns, {**_EDGE_ROLES, **_NODE_ROLES})

    def is_header(row: Any) -> bool:
        return {"u", "v"} <= find_roles(row, ENDS, named).keys()

    table = read_table(edges, is_header, encoding=encoding, decimal=decimal, sheet=sheet)
    table, unit = table.with_unit(unit)
    found = find_roles(table.frame.columns, _EDGE_ROLES, named)
    need_named(table, {role: own for role, own in named.items() if role in _EDGE_ROLES}, found)
    if not is_header(table.frame.columns):
        raise table.lacks(
            "the columns u and v, for the node at each end of an edge; ", COLUMNS, " can name others"
        )
    u, v = table.ids(found["u"]), table.ids(found["v"])
    codes, ids = pd.factorize(np.concatenate((u, v), dtype=u.dtype if u.dtype == v.dtype else object))
    frame = pd.DataFrame(
        {"tail": codes[: len(u)], "head": codes[len(u) :], **_attributes(table, found, unit)}
    )
    if "key" in found:
        frame["key"] = table.ids(found["key"])
        table.refuse(
            frame.duplicated(["tail", "head", "key"]).to_numpy(),
            found["key"],
            "repeats an earlier row's u, v and key",
        )
    if getattr(edges, "active_geometry_name", None) is not None:
        lines = table.frame.geometry
        frame["geometry"] = np.asarray(lines if lines.crs is None else lines.to_crs(4326))
        # The frames of a Network carry its rules.
        for flag in {"local", "oneway", "reversed"}.intersection(table.frame.select_dtypes("bool")):
            frame[flag] = table.frame[flag].to_numpy()
    index = pd.Index(ids, tupleize_cols=False)
    points = pd.DataFrame(index=index) if nodes is None else _coordinates(nodes, index, named, encoding)
    source = "a table" if isinstance(edges, pd.DataFrame) else Path(edges).name
    credit = OSM_CREDIT if "osmid" in table.frame and "highway" in table.frame else ""
    network = measured(
        assemble(points, frame, LoadSummary(source, "emergency", credit, streets_kept=len(frame)))
    )
    if "travel_time" in found:
        check_speeds(
            inner(network).streets.length,
            inner(network).times.mean,
            table.unit(found["travel_time"], unit),
            source,
        )
    return network


def _attributes(table: Table, found: dict[str, Hashable], unit: str | None) -> dict[str, Objects]:
    values: dict[str, Objects] = {}
    if "travel_time" in found:
        unit_of_mean = table.unit(found["travel_time"], unit)
        for role, power in (
            ("travel_time", 1),
            ("std", 1),
            ("travel_time_var", 2),
            ("wait", 1),
            ("wait_var", 2),
        ):
            if role in found:
                scale = unit_seconds(table.unit(found[role], unit, unit_of_mean)) ** power
                values[role] = table.amounts(found[role], scale, durations=power == 1)
                table.refuse(
                    np.isnan(values[role]), found[role], "is empty or NaN, but every edge needs a value"
                )
        if "std" in values:
            values.setdefault("travel_time_var", values["std"] ** 2)
    if "length" in found:
        values["length"] = table.amounts(
            found["length"], 1000.0 if split_header(found["length"]).unit == "km" else 1.0
        )
    for role in ("name", "highway", "time_source", "maxspeed"):
        if role in found:
            merged = table.frame[found[role]].map(
                lambda cell: ";".join(map(str, cell)) if isinstance(cell, list) else cell
            )
            values[role] = Table(merged.to_frame(), table.name).texts(found[role])
    if "maxspeed" in values:
        values["maxspeed"] = np.array([text and parse_speed(text) for text in values["maxspeed"]], float)
    return values


def _coordinates(
    nodes: Source, wanted: pd.Index, named: Mapping[str, str], encoding: str | None
) -> pd.DataFrame:
    if isinstance(nodes, pd.DataFrame) and not find_roles(
        nodes.columns, {"id": ("osmid", "node", "node_id")}, named
    ).get("id"):
        nodes = nodes.rename_axis("id")
    table = read_table(
        nodes, lambda row: {"lat", "lon"} <= find_roles(row, COORDINATES, named).keys(), encoding=encoding
    )
    found = find_roles(table.frame.columns, _NODE_ROLES, named)
    if "id" not in found:
        raise table.lacks("a column id, with the nodes' ids")
    spatial = getattr(nodes, "active_geometry_name", None) is not None
    x, y = geometry_coordinates(table.frame) if spatial else table_coordinates(table, found)
    points = pd.DataFrame({"id": table.ids(found["id"]), "x": x, "y": y})
    table.refuse(
        (points.duplicated("id") & ~points.duplicated()).to_numpy(),
        found["id"],
        "is listed before, at another spot",
    )
    points = points.drop_duplicates().set_index("id")
    if len(missing := wanted.difference(points.index, sort=False)):
        raise InputError(
            f"{table.name} of nodes lacks {len(missing):,} that the edges use, such as {missing[0]}."
        )
    return points.reindex(wanted)
