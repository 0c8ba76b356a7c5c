"""A table of edges becomes a `Network`."""

from __future__ import annotations

from collections.abc import Hashable
from functools import partial

import numpy as np
import pandas as pd
import shapely

from vrsp_geo.basics.arrays import Flags, Floats, Objects
from vrsp_geo.basics.errors import InputError, warn
from vrsp_geo.basics.internals import inner
from vrsp_geo.basics.option_hints import Hint, hint_in
from vrsp_geo.basics.speed_checks import warn_of_absurd_speeds
from vrsp_geo.basics.units import unit_seconds
from vrsp_geo.network.network import Network
from vrsp_geo.sources.assembly import OSM_CREDIT, assemble, with_summary_statistics
from vrsp_geo.sources.edge_columns import EDGE_ROLES, choose_edge_columns, is_edge_header
from vrsp_geo.sources.edge_lengths import edge_lengths
from vrsp_geo.sources.gmns import allows_motor_vehicles, gmns_parts
from vrsp_geo.sources.lines.road_classes import road_classes_in
from vrsp_geo.sources.oneway_codes import Codes, directions_in
from vrsp_geo.sources.osm.rules.access_rules import ROADS
from vrsp_geo.sources.osm.rules.speed_limits import parse_speed
from vrsp_geo.sources.osm.rules.vehicles import VehicleLike, as_vehicle, fits
from vrsp_geo.sources.speed_columns import speed_limits_in
from vrsp_geo.streets.geometry import great_circle, line_lengths
from vrsp_geo.streets.load_summary import LoadSummary
from vrsp_geo.streets.street_columns import ERROR_COLUMNS, WEIGHT_COLUMNS
from vrsp_geo.tables.reading import TableSource, read_table, source_name
from vrsp_geo.tables.table import Table
from vrsp_geo.tables.values.coordinates import (
    COORDINATES,
    ONE_COLUMN,
    CrsLike,
    column_shapes,
    holds_shapes,
    in_degrees,
    inner_points,
    table_coordinates,
)
from vrsp_geo.tables.values.header_roles import (
    LENGTH,
    NamedColumns,
    Roles,
    find_roles,
    matching_headers,
    named_roles,
)
from vrsp_geo.tables.values.regions import drives_in_miles

_POWERS_OF_TIME = {"travel_time": 1, "std": 1, "travel_time_var": 2, "wait": 1, "wait_var": 2}
_POWERS_OF_ERRORS = dict(zip(ERROR_COLUMNS, (1, 2), strict=True))
_NODE_ROLES: Roles = {
    "id": ("osmid", "node", "node_id", "name", "index"),
    "lat": (*COORDINATES["lat"], "y_coord"),
    "lon": (*COORDINATES["lon"], "x_coord"),
}


def network_from_edges(
    edges: TableSource,
    nodes: TableSource | None = None,
    unit: str | None = None,
    *,
    columns: NamedColumns | None = None,
    encoding: str | None = None,
    decimal: str | None = None,
    sheet: str | None = None,
    directions: Codes | None = None,
    vehicle: VehicleLike | None = None,
    crs: CrsLike | None = None,
    speed_unit: str | None = None,
) -> Network:
    """Make a network from a table with a row for each directed edge.

    Parameters
    ----------
    edges
        A frame or file with ``u``, ``v``, and optionally ``key``, ``travel_time``, ``travel_time_var``
        (or ``std``), ``length``, ``name``, ``highway`` and ``maxspeed``. A row also stands for the way back
        where ``oneway`` or pgRouting's ``reverse_cost`` says so. GMNS's ``link.csv`` is read with the
        ``node.csv`` and ``config.csv`` beside it.
    nodes
        A frame or file with ``id``, ``lat`` and ``lon``, or a GeoDataFrame. Only maps and locations
        given as coordinates need it.
    unit
        Of the times, and squared of the variances. By default the header's, else seconds.
    columns
        Your own headers, as in ``{"u": "From junction"}``.
    encoding, decimal, sheet
        For a file that leaves them open; the error message asks for them.
    directions, vehicle, speed_unit
        As for `network_from_lines`.
    crs
        Of the nodes' x and y, if they are projected.

    Examples
    --------
    >>> import vrsp_geo as vg
    >>> import pandas as pd
    >>> edges = pd.DataFrame({"u": [1], "v": [2], "travel_time": [2], "travel_time_var": [0.25]})
    >>> route = vg.Router(vg.network_from_edges(edges, unit="min")).route(1, 2)
    >>> route.mean, route.std
    (120.0, 30.0)
    """
    named = named_roles(columns, {**EDGE_ROLES, **_NODE_ROLES})
    table = read_table(
        edges, partial(is_edge_header, named=named), encoding=encoding, decimal=decimal, sheet=sheet
    )
    table, unit = table.with_unit(unit)
    found = choose_edge_columns(table, named, directions).settle()
    notes = list(table.notes)
    vehicle = as_vehicle(vehicle)
    if "cost" in found and found.get("travel_time") == found["cost"]:
        notes.append(f"The travel times are those under {found['cost']!r}.")
    gmns = gmns_parts(edges, table)
    nodes, crs = gmns.nodes if nodes is None else nodes, crs or gmns.crs
    frame, ids = _ends_and_shapes(table, found, crs)
    points = _line_ends(frame, ids) if nodes is None else _node_coordinates(nodes, ids, named, encoding, crs)
    if "length" in found:
        rivals = matching_headers(table.frame.columns, ("length", *LENGTH["length"]))
        lengths = dict.fromkeys([found["length"], *rivals])
        drawn, exact = _drawn_metres(frame, points)
        frame["length"] = edge_lengths(
            table, list(lengths), drawn, exact=exact, notes=notes, unit=gmns.metres
        )
    if "free_speed" in found and "maxspeed" not in found:
        in_miles = drives_in_miles(*points.reindex(columns=["x", "y"]).to_numpy(float).T)
        speed_unit = (
            speed_unit or gmns.speed_unit or ("kph" if "osm_way_id" in table.frame else None)
        )  # osm2gmns's
        frame["maxspeed"] = speed_limits_in(table, found["free_speed"], speed_unit, notes, in_miles=in_miles)
    allowed = fits(table, found, vehicle) & allows_motor_vehicles(table, found.get("uses"))
    if "facility_type" in found and "highway" not in found:
        frame["highway"] = road_classes_in(table, found["facility_type"], None, notes)
        allowed &= frame["highway"].isin(ROADS).to_numpy() | ("uses" in found)
    frame = _directed_edges(table, found, frame, unit, directions, allowed, notes)
    credit = OSM_CREDIT if "osmid" in table.frame and "highway" in table.frame else ""
    source = source_name(edges)
    summary = LoadSummary(
        source, "emergency", credit, len(frame), vehicle=str(vehicle or ""), notes=tuple(notes)
    )
    network = with_summary_statistics(assemble(points, frame, summary))
    if "travel_time" in found:
        net = inner(network)
        time_unit = table.unit(found["travel_time"], unit)
        warn_of_absurd_speeds(net.streets.length, net.times.mean, time_unit, source)
    return network


def _ends_and_shapes(
    table: Table, found: dict[str, Hashable], crs: CrsLike | None
) -> tuple[pd.DataFrame, pd.Index]:
    """Return each row's ends, key and geometry, and the ids of the nodes."""
    u, v = table.ids(found["u"]), table.ids(found["v"])
    codes, ids = pd.factorize(np.concatenate((u, v), dtype=u.dtype if u.dtype == v.dtype else object))
    frame = pd.DataFrame({"tail": codes[: len(u)], "head": codes[len(u) :]})
    if "key" in found:
        frame["key"] = table.ids(found["key"])
        table.refuse(frame.duplicated().to_numpy(), found["key"], "repeats an earlier row's u, v and key")
    if (shapes := getattr(table.frame, "active_geometry_name", None)) is not None:
        frame["geometry"] = column_shapes(table, shapes, crs)
        # The frames of a Network carry its rules.
        own = {"local", "oneway", "reversed", "bridge", "tunnel", "level_crossing"}.intersection(
            table.frame.select_dtypes("bool")
        )
        for name in own | {"layer", "surface_speed"}.intersection(table.frame.select_dtypes("number")):
            frame[name] = table.frame[name].to_numpy()
    elif written := [
        one for one in matching_headers(table.frame.columns, ONE_COLUMN) if holds_shapes(table.frame[one])
    ]:
        try:
            frame["geometry"] = column_shapes(table, written[0], crs)
        except InputError as error:  # The edges can do without.
            warn(Hint(hint_in(error), " The edges' lines were left out."))
    return frame, pd.Index(ids, tupleize_cols=False)


def _line_ends(frame: pd.DataFrame, ids: pd.Index) -> pd.DataFrame:
    """Return the nodes, placed at the ends of the edges' lines if every edge has one."""
    if "geometry" not in frame:
        return pd.DataFrame(index=ids)
    lines = shapely.line_merge(frame["geometry"].to_numpy(), directed=True)
    if not (shapely.get_num_points(lines) > 1).all():
        return pd.DataFrame(index=ids)
    points = np.empty((len(ids), 2))
    for end, at in (("tail", 0), ("head", -1)):
        points[frame[end]] = shapely.get_coordinates(shapely.get_point(lines, at))
    return pd.DataFrame(points, ids, ["x", "y"])


def _drawn_metres(frame: pd.DataFrame, points: pd.DataFrame) -> tuple[Floats, bool]:
    """Return the length of each edge's line, and True; or else its beeline, and False."""
    if "geometry" in frame and (shapely.get_num_coordinates(lines := frame["geometry"].to_numpy()) > 2).any():
        return line_lengths(lines), True
    x, y = points.reindex(columns=["x", "y"]).to_numpy(float).T
    return great_circle(x[frame["tail"]], y[frame["tail"]], x[frame["head"]], y[frame["head"]]), False


def _directed_edges(
    table: Table,
    found: dict[str, Hashable],
    frame: pd.DataFrame,
    unit: str | None,
    directions: Codes | None,
    allowed: Flags,
    notes: list[str],
) -> pd.DataFrame:
    """Return an edge, with its attributes, for each direction in which a row may be driven."""
    forward, backward, back_roles = allowed, np.zeros(len(frame), bool), dict(found)
    # osmnx's and our own frames list each direction, and their oneway only describes the street.
    if "oneway" in found and "reversed" not in table.frame:
        forward, backward = directions_in(table, found["oneway"], directions) & allowed
        pairs = pd.MultiIndex.from_frame(frame[["tail", "head"]])
        backward &= ~(forward & pairs.swaplevel().isin(pairs))
    if "reverse_cost" in found:
        backward = (backward if "oneway" in found else allowed) & (table.numbers(found["reverse_cost"]) >= 0)
        if (cost := found.get("cost", found.get("travel_time"))) is not None:
            forward = forward & ~(table.numbers(cost) < 0)
        if "travel_time" in found and cost == found["travel_time"]:
            back_roles["travel_time"], unit = found["reverse_cost"], table.unit(cost, unit)
    halves = [frame[forward].assign(**_attributes(table.rows(forward), found, unit))]
    if backward.any():
        back = frame[backward].rename(columns={"tail": "head", "head": "tail"})
        halves.append(back.assign(**_attributes(table.rows(backward), back_roles, unit), reversed=True))
        column = found.get("reverse_cost", found.get("oneway"))
        notes.append(f"{backward.sum():,} rows also give the way back, by {column!r}.")
    edges = pd.concat(halves, ignore_index=True)
    if edges.empty:
        raise InputError(f"{table.name} has no edge that may be driven.")
    keys_clash = "key" in edges and edges.duplicated(["tail", "head", "key"]).any()
    return edges.drop(columns="key") if keys_clash else edges


def _attributes(table: Table, found: dict[str, Hashable], unit: str | None) -> dict[str, Objects]:
    def amounts(role: str, power: int, *, durations: bool = False) -> Floats:
        own_unit = table.unit(found[role], unit, table.unit(found["travel_time"], unit))
        return table.amounts(found[role], unit_seconds(own_unit) ** power, durations=durations)

    values: dict[str, Objects] = {}
    if "travel_time" in found:
        for role, power in _POWERS_OF_TIME.items():
            if role in found:
                values[role] = own = amounts(role, power, durations=power == 1)
                table.refuse(np.isnan(own), found[role], "is empty or NaN, but every edge needs a value")
        if "std" in values:
            values.setdefault("travel_time_var", values["std"] ** 2)
        values |= {role: table.amounts(found[role]) for role in WEIGHT_COLUMNS if role in found}
        values |= {role: amounts(role, power) for role, power in _POWERS_OF_ERRORS.items() if role in found}
    for role in ("name", "highway", "time_source", "maxspeed"):
        if role in found:
            merged = table.frame[found[role]].map(
                lambda cell: ";".join(map(str, cell)) if isinstance(cell, list) else cell
            )
            values[role] = Table(merged.to_frame(), table.name).texts(found[role])
    if "maxspeed" in values:
        values["maxspeed"] = np.array([text and parse_speed(text) for text in values["maxspeed"]], float)
    return values


def _node_coordinates(
    nodes: TableSource, wanted: pd.Index, named: NamedColumns, encoding: str | None, crs: CrsLike | None
) -> pd.DataFrame:
    id_role = {"id": ("osmid", "node", "node_id")}
    if isinstance(nodes, pd.DataFrame) and not find_roles(nodes.columns, id_role, named).get("id"):
        nodes = nodes.rename_axis("id")
    table = read_table(
        nodes, lambda row: {"lat", "lon"} <= find_roles(row, _NODE_ROLES, named).keys(), encoding=encoding
    )
    found = find_roles(table.frame.columns, _NODE_ROLES, named)
    if "id" not in found:
        raise table.lacks("a column id, with the nodes' ids")
    if getattr(nodes, "active_geometry_name", None) is None:
        x, y = in_degrees(*table_coordinates(table, found), crs, table.name)
    else:
        x, y = inner_points(column_shapes(table, table.frame.geometry.name, None))
    points = pd.DataFrame({"id": table.ids(found["id"]), "x": x, "y": y})
    moved = points.duplicated("id") & ~points.duplicated()
    table.refuse(moved.to_numpy(), found["id"], "is listed before, at another spot")
    points = points.drop_duplicates().set_index("id")
    if len(missing := wanted.difference(points.index, sort=False)):
        raise InputError(
            f"{table.name} of nodes lacks {len(missing):,} that the edges use, such as {missing[0]}."
        )
    return points.reindex(wanted)
