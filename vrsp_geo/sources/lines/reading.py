"""`network_from_lines`."""

from __future__ import annotations

import math
from collections.abc import Hashable, Mapping

import numpy as np
import pandas as pd
import shapely

from vrsp_geo.basics.arrays import Flags, Floats, Ints, Objects
from vrsp_geo.basics.errors import InputError, warn
from vrsp_geo.basics.limits import MAX_LINE_SEGMENTS
from vrsp_geo.basics.option_hints import Hint, Option, suggest
from vrsp_geo.basics.units import to_non_negative
from vrsp_geo.network.network import Network
from vrsp_geo.sources.assembly import assemble, with_summary_statistics
from vrsp_geo.sources.lines.attributes import LineAttributes, ValueCodes, read_attributes
from vrsp_geo.sources.lines.column_choice import ROLES, choose_line_columns, is_line_header
from vrsp_geo.sources.lines.junctions import Junctions, Vertices, find_junctions
from vrsp_geo.sources.lines.overpasses import part_at_overpasses
from vrsp_geo.sources.lines.overture import is_overture, with_plain_columns
from vrsp_geo.sources.lines.strays import stray_lines
from vrsp_geo.sources.oneway_codes import Codes
from vrsp_geo.sources.osm.rules.access_rules import Rules
from vrsp_geo.sources.osm.rules.vehicles import VehicleLike
from vrsp_geo.streets.geometry import LocalPlane
from vrsp_geo.streets.load_summary import LoadSummary
from vrsp_geo.tables.column_roles import columns_note
from vrsp_geo.tables.file_formats.layer_choice import ROAD_LINES
from vrsp_geo.tables.reading import TableSource, read_table, source_name
from vrsp_geo.tables.table import Table
from vrsp_geo.tables.values.cells import listed
from vrsp_geo.tables.values.coordinates import CrsLike, column_shapes, shape_column
from vrsp_geo.tables.values.header_roles import NamedColumns, named_roles
from vrsp_geo.tables.values.regions import drives_in_miles

_TOLERANCE = 2.0  # metres
_FEW_DRIVABLE = 0.35  # A city may well have as many footpaths as streets.
_BROKEN = 0.2  # the share outside the main component from which a layer is called into doubt


def network_from_lines(
    source: TableSource,
    *,
    columns: NamedColumns | None = None,
    tolerance: float | None = None,
    join_crossings: bool = False,
    speed_unit: str | None = None,
    directions: Codes | None = None,
    classes: Codes | None = None,
    profile: str = "emergency",
    vehicle: VehicleLike | None = None,
    crs: CrsLike | None = None,
    layer: str | None = None,
    encoding: str | None = None,
) -> Network:
    """Make a network from road centre lines, in any CRS and unit. Print it to see its gaps and islands.

    Lines join where they share a vertex, unless they are on different levels, and where one ends within
    the tolerance of another. Lengths are measured from the lines. There are no turn restrictions.

    Parameters
    ----------
    source
        A GIS file, a GeoDataFrame, or a table with a column of WKT.
    columns
        Your own headers for ``oneway``, ``speed``, ``class``, ``name``, ``bridge``, ``tunnel``, ``layer``,
        ``from_level``, ``to_level``, ``maxheight``, ``maxwidth`` and ``maxweight``. None for a header
        says that the layer has no such column.
    tolerance
        Metres. By default 2; but in a layer where under 1% of the dead ends come that close to a street, only
        those are joined that would leave an island, and the others are listed as gaps.
    join_crossings
        Whether lines on one level also join where they cross without a vertex. By default one is taken to
        pass over the other. With True, a motorway also stays joined to streets that cross at a vertex.
    speed_unit
        ``"kph"`` or ``"mph"``. By default the header's; else it is guessed, with a warning.
    directions
        Your own one-way codes, as in ``{4: "forward", 3: "backward", 2: "both"}``; also ``"closed"``.
    classes
        Your own road classes as OSM's, as in ``{1: "motorway", 5: "residential", 9: "footway"}``.
    profile, vehicle
        As for `network_from_file`.
    crs, layer, encoding
        For a file that doesn't name its CRS, has several layers, or is in an unusual code page.
    """
    rules, named, name = Rules.of(profile, vehicle), named_roles(columns, ROLES), source_name(source)
    wary = tolerance is None
    tolerance = to_non_negative(_TOLERANCE if wary else tolerance, "tolerance", "a number of metres")
    if math.isinf(tolerance):
        raise InputError("tolerance can't be infinite.")
    table = read_table(source, is_line_header, encoding=encoding, layer=layer, wanted=ROAD_LINES)
    if is_overture(table):
        table = with_plain_columns(table, rules.profile)
    shapes = column_shapes(table, shape_column(table), crs)
    lines, row = _sound_lines(table, shapes)
    found = choose_line_columns(table, named, directions, classes).settle()
    notes = [*table.notes, *([columns_note(found)] if found else [])]
    codes = ValueCodes(speed_unit, directions, classes, drives_in_miles(*shapely.get_coordinates(lines).T))
    attributes = read_attributes(table, found, codes, rules, notes)
    drivable = (attributes.forward | attributes.backward)[row]
    _check_drivable(table, drivable, found)
    lines, row = lines[drivable], row[drivable]
    plane = LocalPlane.around(*np.median(shapely.get_coordinates(lines), axis=0))
    junctions = find_junctions(
        _vertices(lines, row, attributes, plane), tolerance, wary=wary, join_crossings=join_crossings
    )
    if not join_crossings:
        junctions = _with_overpasses(junctions, row, attributes, plane, notes)
    kept = len(np.unique(row))
    summary = LoadSummary(
        name,
        rules.profile,
        streets_kept=kept,
        streets_skipped=len(shapes) - kept,
        vehicle=rules.vehicle_words,
        gaps=len(junctions.gaps),
        notes=(*map(str, notes), *_junction_notes(junctions, plane, tolerance)),
    )
    network = with_summary_statistics(assemble(*_nodes_and_edges(junctions, row, attributes, plane), summary))
    if network.summary.islands and network.summary.outside_main > _BROKEN:
        problem = f"{network.summary.outside_main:.0%} of the streets in {name} are cut off from the rest."
        options = Hint(Option("tolerance"), " or ", Option("join_crossings", True))
        warn(Hint(problem, " Print the network to see its gaps, and consider ", options, "."))
    return network


def _sound_lines(table: Table, shapes: Objects) -> tuple[Objects, Ints]:
    """Return the lines that have a length and lie with the others, and the row of each."""
    lines, row = shapely.get_parts(shapes, return_index=True)
    with np.errstate(all="ignore"):
        is_line = (shapely.get_type_id(lines) == shapely.GeometryType.LINESTRING) & (
            shapely.length(lines) != 0
        )
    lines, row = lines[is_line], row[is_line]
    if (stray := stray_lines(lines)).all():
        kinds = ", ".join(sorted({shape.geom_type for shape in shapes if shape is not None})) or "empty"
        raise InputError(f"{table.name} has no lines that may be driven. Its geometries are {kinds}.")
    if sum(shapely.get_num_points(lines)) - len(lines) > MAX_LINE_SEGMENTS:
        raise InputError(
            f"{table.name} has more than {MAX_LINE_SEGMENTS:,} street segments, which is the limit."
        )
    if stray.any():
        rows = ", ".join(map(str, table.frame.index[np.unique(row[stray])][:8]))
        more = f" ({stray.sum():,} in all)" if stray.sum() > 1 else ""
        warn(f"{table.name}, row {rows}: the line reaches far outside the layer, and was left out{more}.")
    if 10 * (without := len(shapes) - len(np.unique(row))) > len(shapes):
        warn(f"{without:,} of the {len(shapes):,} rows of {table.name} hold no line, and were left out.")
    return lines[~stray], row[~stray]


def _check_drivable(table: Table, drivable: Flags, found: Mapping[str, Hashable]) -> None:
    deciding = listed(found[role] for role in ("class", "oneway", "uses") if role in found)
    check = f" Check {deciding}, and explain their codes with "
    advice = Hint(check, Option("classes"), suggest(" or ", "directions")) if deciding else ""
    if not drivable.any():
        raise InputError(Hint(f"{table.name} has no lines that may be driven.", advice))
    if drivable.mean() < _FEW_DRIVABLE:
        problem = f"Only {drivable.sum():,} of the {len(drivable):,} lines of {table.name} may be driven."
        warn(Hint(problem, advice))


def _with_overpasses(
    junctions: Junctions, row: Ints, attributes: LineAttributes, plane: LocalPlane, notes: list[str]
) -> Junctions:
    """Part motorways from the streets that cross them, unless the layer tells its bridges itself."""
    frame, vertices = attributes.frame, junctions.vertices
    if "highway" not in frame or frame[["bridge", "tunnel", "layer"]].any(axis=None):
        return junctions
    road = frame["highway"].to_numpy(str)[row[vertices.line]]
    ramp = np.char.endswith(road, "_link")
    node, parted = part_at_overpasses(vertices.xy, vertices.line, junctions.node, road == "motorway", ramp)
    if not len(parted):
        return junctions
    spots = _spots(vertices.xy[parted], plane)
    found = f"Streets cross a motorway and share a vertex with it ({len(parted):,} in all), as at {spots}."
    if not ramp.any():
        warn(suggest(f"{found} They stay joined, since the layer has no ramps. Name those with ", "classes"))
        return junctions
    taken = f"{found} They are taken for bridges."
    notes.append(suggest(f"{taken} To keep them joined, pass ", "join_crossings", True))
    warn(notes[-1])
    return junctions._replace(node=node)


def _spots(xy: Floats, plane: LocalPlane) -> str:
    spots = shapely.get_coordinates(plane.restore(shapely.points(xy[:5])))
    return "; ".join(f"{lat:.5f},{lon:.5f}" for lon, lat in spots)


def _vertices(lines: Objects, row: Ints, attributes: LineAttributes, plane: LocalPlane) -> Vertices:
    points, line = shapely.get_coordinates(lines, include_z=True, return_index=True)
    frame = attributes.frame
    line_level = np.where(frame["layer"] != 0, frame["layer"], frame["bridge"].astype(int) - frame["tunnel"])
    level = line_level[row[line]].astype(float)
    if attributes.end_levels is not None:
        first, last = attributes.end_levels[row[line]].T
        level = np.select(
            [np.diff(line, prepend=-1) != 0, np.diff(line, append=-1) != 0], [first, last], (first + last) / 2
        )
    xy = np.column_stack(plane.flat(points[:, 0], points[:, 1]))
    return Vertices(xy, line, level, points[:, 2], attributes.end_levels is not None)


def _nodes_and_edges(
    junctions: Junctions, row: Ints, attributes: LineAttributes, plane: LocalPlane
) -> tuple[pd.DataFrame, pd.DataFrame]:
    vertices, node = junctions.vertices, junctions.node
    starts = vertices.starts[node[vertices.starts] != node[vertices.starts + 1]]
    segment, backward = np.nonzero(
        np.column_stack((attributes.forward, attributes.backward))[row[vertices.line[starts]]]
    )
    at, owner = starts[segment], row[vertices.line[starts[segment]]]
    ends = np.concatenate((at + backward, at + 1 - backward))
    if not len(ends):
        raise InputError("The layer's lines are all too short to be streets. Are their coordinates degrees?")
    _, first, position = np.unique(node[ends], return_index=True, return_inverse=True)
    points = shapely.get_coordinates(plane.restore(shapely.points(vertices.xy[ends[first]])))
    edges = attributes.frame.take(owner).assign(
        tail=position[: len(at)], head=position[len(at) :], osmid=owner + 1, reversed=backward == 1
    )
    return pd.DataFrame(points, np.arange(1, len(points) + 1), ["x", "y"]), edges


def _junction_notes(junctions: Junctions, plane: LocalPlane, tolerance: float) -> list[str]:
    notes = []
    if junctions.mended:
        notes.append(f"{junctions.mended:,} loose ends were joined to a street within {tolerance:g} m.")
    if len(junctions.gaps):
        spots = _spots(junctions.gaps, plane)
        notes.append(
            f"Gaps are loose ends that nearly meet another street and were not joined, such as at {spots}."
        )
    if junctions.crossings:
        notes.append(
            f"At {junctions.crossings:,} places lines cross without a shared vertex, and are taken to pass "
            "over each other."
        )
    return notes
