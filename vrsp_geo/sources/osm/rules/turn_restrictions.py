"""Turn restrictions: OSM's relations become sequences of edges that may not be driven."""

from __future__ import annotations

from collections import Counter
from dataclasses import replace

import numpy as np

from vrsp_geo.sources.osm.formats.elements import Elements, Relation
from vrsp_geo.sources.osm.rules.access_rules import MODES
from vrsp_geo.streets.streets import Streets

_TURNS = ("left_turn", "right_turn", "straight_on", "u_turn")
_KINDS = frozenset({"no_entry", "no_exit", *(f"{rule}_{turn}" for rule in ("no", "only") for turn in _TURNS)})


class _NotAppliedError(Exception):
    """A relation is not applied; the message is the reason, as the load summary shows it."""


def apply_restrictions(streets: Streets, elements: Elements) -> Streets:
    """Return the streets with their banned sequences, and a count of what was applied and skipped."""
    named = {
        ref for relation in elements.restrictions.values() for kind, ref, _ in relation.members if kind == "w"
    }
    way_of = streets.edges["osmid"].to_numpy()
    edges_of: dict[int, list[int]] = {}
    for edge in np.flatnonzero(streets.edges["osmid"].isin(named)).tolist():
        edges_of.setdefault(int(way_of[edge]), []).append(edge)
    undrivable = set(elements.undrivable[np.isin(elements.undrivable, list(named))].tolist())
    banned: set[tuple[int, ...]] = set()
    skipped: Counter[str] = Counter()
    applied = 0
    for relation in elements.restrictions.values():
        has_edges = any(kind == "w" and ref in edges_of for kind, ref, _ in relation.members)
        if elements.area is not None and not has_edges:
            continue
        try:
            kind = _kind(relation, elements.rules.profile)
            turns = _turns(streets, relation, kind, edges_of, undrivable)
        except _NotAppliedError as reason:
            skipped[str(reason)] += 1
            continue
        banned.update(_other_turns(streets, turns) if kind.startswith("only_") else turns)
        applied += 1
    summary = replace(streets.summary, restrictions_applied=applied, restrictions_skipped=dict(skipped))
    return streets.with_parts(banned=tuple(sorted(banned)), summary=summary)


def _kind(relation: Relation, profile: str) -> str:
    tags = relation.tags
    modes = ("emergency", *MODES) if profile == "emergency" else MODES
    exempt = {mode.strip() for mode in tags.get("except", "").split(";")}
    if not exempt.isdisjoint(modes) or tags["type"].partition(":")[2] not in ("", *modes):
        raise _NotAppliedError("for other vehicles")
    keys = [*(f"restriction:{mode}" for mode in modes), "restriction"]
    kind = next((tags[key] for key in keys if key in tags), None)
    if kind in _KINDS:
        return kind
    if any(f"{key}:conditional" in tags for key in keys) or (kind or "").endswith("_on_red"):
        raise _NotAppliedError("conditional")
    others = kind == "none" or (kind is None and any(key.startswith("restriction:") for key in tags))
    raise _NotAppliedError("for other vehicles" if others else "broken")


def _turns(
    streets: Streets, relation: Relation, kind: str, edges_of: dict[int, list[int]], undrivable: set[int]
) -> list[tuple[int, ...]]:
    """List the sequences of edges that a relation describes."""

    def members(wanted_type: str, wanted_role: str) -> list[int]:
        return [ref for type_, ref, role in relation.members if (type_, role) == (wanted_type, wanted_role)]

    sources, targets = members("w", "from"), members("w", "to")
    via_ways, via_nodes = members("w", "via"), members("n", "via")
    if not sources or not targets or len(via_nodes) + bool(via_ways) != 1:
        raise _NotAppliedError("broken")
    absent = {way for way in (*sources, *targets, *via_ways) if way not in edges_of}
    if absent & set(via_ways) or absent.issuperset(sources) or absent.issuperset(targets):
        raise _NotAppliedError("on roads not driven" if absent <= undrivable else "with missing members")
    via = streets.node(via_nodes[0]) if via_nodes else None
    turns: list[tuple[int, ...]] = []
    tail, head = streets.tail, streets.head
    is_u_turn, joined = kind.endswith("u_turn"), False
    for source in set(sources) - absent:
        for target in set(targets) - absent:
            into, out = edges_of[source], edges_of[target]
            if via_ways:
                found = _turns_via_ways(streets, into, [edges_of[way] for way in via_ways], out)
                joined = True
            else:
                joined |= all(via in (*tail[edges], *head[edges]) for edges in (into, out))
                found = [(a, b) for a in into if head[a] == via for b in out if tail[b] == via]
                if source == target and (is_u_turn or len(found) > 1):
                    turns += [(a, b) for a, b in found if (tail[a] == head[b]) == is_u_turn]
                    continue
            if len(found) > 1:
                # A way runs through the junction, so the relation doesn't say which side it means.
                raise _NotAppliedError("broken")
            turns += found
    if not turns:
        raise _NotAppliedError("on turns that can't be driven" if joined else "broken")
    return turns


def _turns_via_ways(
    streets: Streets, into: list[int], ways: list[list[int]], out: list[int]
) -> list[tuple[int, ...]]:
    """List the drives from one way to another that use each of the via ways, and no other."""
    allowed = {edge for way in ways for edge in way}
    found = []
    paths: list[tuple[int, ...]] = [(edge,) for edge in into]
    for _ in range(100 * len(allowed) + len(into)):  # Via ways that form a maze are given up on.
        if not paths:
            break
        path = paths.pop()
        visited = {int(streets.head[edge]) for edge in path}
        complete = all(not set(way).isdisjoint(path[1:]) for way in ways)
        for edge in streets.out_of(streets.head[path[-1]]):
            if complete and edge in out:
                found.append((*path, edge))
            elif edge in allowed and streets.head[edge] not in visited:
                paths.append((*path, edge))
    return found


def _other_turns(streets: Streets, turns: list[tuple[int, ...]]) -> list[tuple[int, ...]]:
    """List every way of leaving the prescribed turns before they are complete."""
    allowed = {turn[:length] for turn in turns for length in range(2, len(turn) + 1)}
    choices = {
        (*driven[:-1], edge) for driven in allowed for edge in streets.out_of(streets.head[driven[-2]])
    }
    return list(choices - allowed)
