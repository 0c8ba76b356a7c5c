"""Reading .osm and .pbf files, with osmium."""

from __future__ import annotations

import os
from collections.abc import Callable, Iterator
from itertools import compress, islice
from pathlib import Path

import numpy as np
import osmium

from vrsp_geo.basics.arrays import Floats
from vrsp_geo.basics.errors import InputError
from vrsp_geo.basics.files import read_bytes
from vrsp_geo.basics.jobs.scratch import scratch_folder
from vrsp_geo.basics.limits import MAX_OSM_BYTES, MAX_OSM_BYTES_WITH_AREA
from vrsp_geo.basics.option_hints import suggest
from vrsp_geo.sources.osm.backdrop.scenery_tags import AREAS, LINES, POINTS, is_area_relation
from vrsp_geo.sources.osm.formats.deleted_objects import FileScan, scan_file
from vrsp_geo.sources.osm.formats.elements import NOWHERE, Elements, Relation, box_around
from vrsp_geo.sources.osm.formats.opl_batches import WAYS_PER_BATCH, opl_batches
from vrsp_geo.sources.osm.formats.way_batches import Way, WayBatch
from vrsp_geo.sources.osm.rules.access_rules import ROADS, Tags, place_kind
from vrsp_geo.sources.osm.rules.vehicles import LIMIT_KEYS

_MAY_BE_TOO_LARGE = 100_000_000  # bytes of PBF, which takes about 10 for each segment
_KEYS = ("highway", "amenity", "emergency", "railway")

NARROW_PATHS = os.name == "nt"
"""Whether libosmium reads a path in the system's code page, and so may not find one that isn't ASCII."""


def read_osm(file: Path, file_format: str, elements: Elements) -> None:
    """Add what a file holds. Nodes and ways are read in separate passes, so their order doesn't matter."""
    most = MAX_OSM_BYTES if elements.area is None else MAX_OSM_BYTES_WITH_AREA
    if file.stat().st_size > most:
        problem = f"{file} is larger than {most / 1e9:g} GB, which is the limit."
        cut = f"cut a city out of a file of up to {MAX_OSM_BYTES_WITH_AREA / 1e9:g} GB"
        raise InputError(suggest(f"{problem} Use a smaller extract, or {cut} with ", "bbox"))
    # The path is absolute because osmium hands a name that looks like a URL to curl.
    source = osmium.io.File(str(file.resolve()), file_format)
    start = read_bytes(file, 64) if file_format.startswith("osm") else b""
    if start[:1].isspace() and start.lstrip().startswith(b"<"):  # XML may not start with a blank line.
        source = osmium.io.FileBuffer(read_bytes(file).lstrip(), "osm")
    elif NARROW_PATHS and not str(file.resolve()).isascii():
        source = osmium.io.FileBuffer(file.read_bytes(), file_format)
    try:
        with osmium.io.Reader(source, osmium.osm.NOTHING) as reader:
            scan = scan_file(file, file_format, reader.header())
        if file_format == "pbf" and elements.area is None and file.stat().st_size > _MAY_BE_TOO_LARGE:
            _count_roads(source, elements)
        _OsmiumReader(source, elements, scan).read()
    except InputError:
        raise
    except (RuntimeError, ValueError, osmium.InvalidLocationError) as error:
        raise InputError(f"{file} is damaged or cut off ({error}). Download or export it again.") from error


def _count_roads(source: osmium.io.File | osmium.io.FileBuffer, elements: Elements) -> None:
    """Refuse a file with too many roads early. Without their tags and positions, they are quick to count."""
    roads, segments = osmium.filter.TagFilter(*(("highway", kind) for kind in ROADS)), 0
    for way in osmium.FileProcessor(source, osmium.osm.WAY).with_filter(roads):
        elements.check_size(segments := segments + len(way.nodes) - 1)


def _tags(item: osmium.osm.OSMObject) -> dict[str, str]:
    # Running off the end of osmium's iterator costs a C++ exception, which is most of the time.
    return dict(islice(item.tags, len(item.tags)))


def _position(node: osmium.osm.Node | osmium.osm.NodeRef) -> tuple[float, float] | None:
    return (node.lon, node.lat) if node.location.valid() else None


class _OsmiumReader:
    def __init__(
        self, source: osmium.io.File | osmium.io.FileBuffer, elements: Elements, scan: FileScan
    ) -> None:
        self.source, self.elements, self.deleted = source, elements, scan.deleted
        self.locations = osmium.NodeLocationsForWays(osmium.index.create_map("flex_mem"))
        self.locations.ignore_errors()
        self.way_locators = () if scan.locations_on_ways else (self.locations,)
        self.factory = osmium.geom.WKBFactory()
        self.draft_nodes: dict[int, tuple[float, float]] | None = None

    def _objects(
        self, kind: osmium.osm.osm_entity_bits, *filters: osmium.BaseHandler
    ) -> Iterator[osmium.osm.OSMObject]:
        processor = osmium.FileProcessor(self.source, kind)
        for one in filters:
            processor = processor.with_filter(one)
        deleted = self.deleted
        return (
            item
            for item in processor
            if item.visible and not (deleted and (item.type_str(), item.id) in deleted)
        )

    def read(self) -> None:
        elements = self.elements
        outlined = []
        for relation in self._objects(osmium.osm.RELATION, osmium.filter.EmptyTagFilter()):
            has_outline = place_kind(relation.tags) is not None or is_area_relation(relation.tags)
            if has_outline or "restriction" in relation.tags.get("type", ""):
                members = [(member.type, member.ref, member.role) for member in relation.members]
                copy = Relation(relation.id, _tags(relation), members)
                elements.add_relation(copy)
                if has_outline:
                    outlined.append(copy)

        wanted = osmium.filter.KeyFilter(*_KEYS, *POINTS, "barrier", "entrance", *LIMIT_KEYS)
        for node in self._objects(osmium.osm.NODE, self.locations, wanted):
            elements.add_node(node.id, _tags(node), *(_position(node) or NOWHERE))

        try:
            self._add_ways_as_arrays()
        except (OSError, RuntimeError, osmium.InvalidLocationError):
            # There is no room for a scratch file, or a node is off the globe. A damaged file fails again.
            elements.streets, elements.segments = [], 0
            elements.scenery.forget_ways()
            self._add_ways_one_by_one()
        if outlined:
            self._add_outlined(outlined)

    def _ways(self) -> Iterator[osmium.osm.Way]:
        wanted = osmium.filter.KeyFilter(*_KEYS, *AREAS, *LINES, "route")
        return self._objects(osmium.osm.WAY, wanted, *self.way_locators)

    def _add_ways_as_arrays(self) -> None:
        with scratch_folder() as folder:
            for batch in opl_batches(self._ways(), folder):
                ways = batch.ways
                for at in np.flatnonzero((ways.nodes < 0) & np.isnan(ways.points[:, 0])).tolist():
                    ways.points[at] = self._draft_position(ways.nodes.item(at))
                self._add_batch(ways, batch.tags)

    def _add_ways_one_by_one(self) -> None:
        ways = (
            Way(way.id, _tags(way), [node.ref for node in way.nodes], self._points(way))
            for way in self._ways()
        )
        while some := list(islice(ways, WAYS_PER_BATCH)):
            self._add_batch(WayBatch.of(some), [way.tags for way in some].__getitem__)

    def _add_batch(self, ways: WayBatch, all_tags: Callable[[int], Tags]) -> None:
        elements, inside = self.elements, self.elements.within_area(ways)
        is_street = np.array(["highway" in tags for tags in ways.tag_sets], bool)
        elements.add_streets(ways.where(inside & is_street[ways.tag_set]))
        elements.add_scenery(ways)
        is_other = np.array(
            ["railway" in tags or "route" in tags or place_kind(tags) for tags in ways.tag_sets], bool
        )
        for at in np.flatnonzero(inside & is_other[ways.tag_set]).tolist():
            way = ways.way(at, all_tags(at))
            elements.add_other_way(way)
            elements.add_place(f"way/{way.id}", way.tags, way.points)

    def _add_outlined(self, relations: list[Relation]) -> None:
        """Add the places and the areas that are mapped as relations, whose outlines are ways without tags."""
        if self.elements.area is not None:  # A large file has more of them than memory holds.
            boxes = {number: box_around(points) for number, points in self._outlines(relations)}
            corners = (
                np.reshape([boxes[way] for way in one.ways if way in boxes], (-1, 2)) for one in relations
            )
            relations = list(compress(relations, map(self.elements.spans_area, corners)))
        outlines = dict(self._outlines(relations))
        for relation in relations:
            self.elements.add_outlined(relation, outlines)

    def _outlines(self, relations: list[Relation]) -> Iterator[tuple[int, Floats]]:
        if ids := {way for relation in relations for way in relation.ways}:
            by_id = [osmium.filter.IdFilter(ids)] if min(ids) >= 0 else []  # It takes no negatives.
            for way in self._objects(osmium.osm.WAY, *by_id, *self.way_locators):
                if way.id in ids:
                    yield way.id, self._points(way)

    def _points(self, way: osmium.osm.Way) -> Floats:
        try:
            # Going through WKB spares a Python object for every node.
            wkb = bytes.fromhex(self.factory.create_linestring(way, osmium.geom.ALL))
            return np.frombuffer(wkb, "<f8", offset=9).reshape(-1, 2)
        except (osmium.InvalidLocationError, RuntimeError):
            points = [_position(node) or self._draft_position(node.ref) for node in way.nodes]
            return np.array(points).reshape(-1, 2)

    def _draft_position(self, node_id: int) -> tuple[float, float]:
        """Locate a node that an editor has not uploaded: osmium doesn't index negative ids."""
        if node_id >= 0:
            return NOWHERE
        if self.draft_nodes is None:
            nodes = self._objects(osmium.osm.NODE)
            self.draft_nodes = {node.id: at for node in nodes if node.id < 0 and (at := _position(node))}
        return self.draft_nodes.get(node_id, NOWHERE)
