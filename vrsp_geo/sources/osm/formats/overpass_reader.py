"""Reading the JSON that Overpass replies with."""

from __future__ import annotations

from typing import Any

import numpy as np

from vrsp_geo.basics.arrays import Floats
from vrsp_geo.basics.errors import InputError
from vrsp_geo.sources.osm.backdrop.scenery_tags import is_area_relation
from vrsp_geo.sources.osm.formats.elements import NOWHERE, Elements, Relation
from vrsp_geo.sources.osm.formats.way_batches import Way, WayBatch
from vrsp_geo.sources.osm.rules.access_rules import place_kind


def read_overpass(reply: object, elements: Elements) -> None:
    """Add what a reply holds: its nodes may be listed apart, or inside the ways (``out geom``)."""
    if not isinstance(reply, dict) or not isinstance(reply.get("elements"), list):
        raise InputError(
            f"{elements.source} is JSON, but not an Overpass reply: it has no list of 'elements'."
        )
    if "remark" in reply:
        raise InputError(
            f"{elements.source} is a partial Overpass reply: {reply['remark']!r:.200}. Download it again."
        )
    try:
        _read(reply["elements"], elements)
    except InputError:
        raise
    except (AttributeError, KeyError, TypeError, ValueError) as error:
        raise InputError(
            f"{elements.source} has an element that is not in Overpass's form ({error!r})."
        ) from error


def _read(items: list[dict[str, Any]], elements: Elements) -> None:
    positions = {item["id"]: _position(item) for item in items if item["type"] == "node"}
    ways = {item["id"]: item for item in items if item["type"] == "way" and "nodes" in item}

    def member_ways(item: dict[str, Any]) -> list[dict[str, Any]]:
        return [ways.get(one["ref"], one) for one in item.get("members", []) if one["type"] == "way"]

    def outline(item: dict[str, Any]) -> list[tuple[float, float]]:
        if "geometry" in item:
            return [_position(point or {}) for point in item["geometry"]]
        if "nodes" in item and ("center" not in item or not positions.keys().isdisjoint(item["nodes"])):
            return [positions.get(node, NOWHERE) for node in item["nodes"]]
        if "center" in item or "members" not in item:
            return [_position(item.get("center", item))]
        return [point for part in member_ways(item) for point in outline(part)]

    def points(item: dict[str, Any]) -> Floats:
        return np.array(outline(item), float).reshape(-1, 2)

    streets, others = list[Way](), list[Way]()
    for item in sorted(items, key=lambda item: item["type"] != "node"):
        tags = {key: str(value) for key, value in (item.get("tags") or {}).items()}
        if not tags:
            continue
        number = int(item["id"])
        if item["type"] == "node":
            elements.add_node(number, tags, *_position(item))
            continue
        if item["type"] == "relation":
            members = [
                (member["type"][0], int(member["ref"]), member["role"]) for member in item.get("members", [])
            ]
            elements.add_relation(Relation(number, tags, members))
            if is_area_relation(tags) and elements.spans_area(points(item)):
                roles = (role for kind, _, role in members if kind == "w")
                elements.scenery.add_relation(
                    tags, list(zip(roles, map(points, member_ways(item)), strict=True))
                )
        elif "nodes" in item:
            if len(line := points(item)) == len(item["nodes"]):
                way = Way(number, tags, [int(node) for node in item["nodes"]], line)
                (streets if "highway" in tags else others).append(way)
            elif "highway" in tags:
                raise ValueError(f"way {number} has more or fewer points than nodes")
        is_rail_or_route = "railway" in tags or "route" in tags
        if is_rail_or_route and "nodes" in item and elements.inside(line := points(item)):
            elements.add_other_way(Way(number, tags, item["nodes"], line))
        if place_kind(tags):
            elements.add_place(f"{item['type']}/{number}", tags, points(item))
    batch = WayBatch.of(streets)
    elements.add_streets(batch.where(elements.within_area(batch)))
    elements.add_scenery(WayBatch.of(streets + others))


def _position(item: dict[str, Any]) -> tuple[float, float]:
    return (float(item["lon"]), float(item["lat"])) if "lat" in item else NOWHERE
