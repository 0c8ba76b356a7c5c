"""`add_delay`: what crews know and no file holds."""

from __future__ import annotations

import math
from collections import defaultdict
from dataclasses import replace

import numpy as np
import shapely

from vrsp_geo.basics.errors import InputError
from vrsp_geo.basics.units import Duration, to_chance, to_seconds
from vrsp_geo.network.network import Network, network_data, replace_in
from vrsp_geo.network.network_data import NetworkData
from vrsp_geo.streets.edge_selection import Near, Selection, Where, select_edges
from vrsp_geo.streets.streets import Streets
from vrsp_geo.times.delays.shape_shares import Charges, shape_charges
from vrsp_geo.times.delays.street_shares import street_shares
from vrsp_geo.times.layers.edge_times import SquaredErrors, StatedDelays
from vrsp_geo.times.layers.evidence import DelayRecord
from vrsp_geo.times.layers.pooling import errors_of

_LONGEST = 86_400.0  # seconds
_NAMES_SHOWN = 2


def add_delay(
    network: Network,
    where: Where,
    *,
    chance: float | str,
    duration: Duration,
    near: Near = None,
    level: int | str | None = None,
) -> Network:
    """Return the network with a delay that strikes now and then, such as a level crossing or a school run.

    A passage gains ``chance * duration`` in mean, and ``chance * (1 - chance) * duration**2`` in variance.
    Results name it as a what-if. Add it last, after any model, survey, traces and calibration.
    `Router.with_network` takes the result without contracting again.

    Parameters
    ----------
    network
        A network with travel times.
    where
        As in `close_streets`. A named street, or edges that are given together, are charged once from end to
        end, and a part of them pays its share by length. A point, each road that a line crosses, and a drive
        through a polygon are charged in full. Each name or geometry in a list is a delay of its own.
    chance
        The share of passages that are held up: from 0 to 1, or text such as ``"15%"``.
    duration
        How long they are held up: seconds, a ``timedelta``, or text such as ``"3min"``.
    near, level
        As in `close_streets`.

    Examples
    --------
    >>> import vrsp_geo as vg
    >>> roads = vg.datasets.sourasky()
    >>> held_up = vg.add_delay(roads, [(1, 2)], chance=0.1, duration="5min")
    >>> round(vg.Router(held_up).route(1, 2).mean - vg.Router(roads).route(1, 2).mean)
    30
    """
    net, chance, seconds = (
        network_data(network),
        to_chance(chance, "chance"),
        to_seconds(duration, "duration"),
    )
    if seconds > _LONGEST:
        raise InputError(f"duration must be a day at most, not {duration!r}. To shut a street, close it.")
    if not network.has_times:
        raise InputError(
            "A delay adds to travel times, and this network lacks some. Add them first, for instance with "
            "add_response_times."
        )
    if not (parts := select_edges(net.streets, where, near, level, "delayed")):
        raise InputError("add_delay was given no street to delay.")
    along, at_end = np.zeros((2, len(net.closed)))
    places = defaultdict[str, list[int]](list)
    for part in parts:
        charges = _charges(net, part)
        places[_place_name(net.streets, part)] += part.edges.tolist()
        along[charges.edges] += charges.shares
        at_end[charges.waiting] += 1
    times, mean, variance = net.times, chance * seconds, chance * (1 - chance) * seconds**2
    records = (
        DelayRecord(place, chance, seconds, _as_wkt(net.streets, edges)) for place, edges in places.items()
    )
    added = np.array([mean * (along + at_end), variance * (along + at_end), mean * at_end, variance * at_end])
    delayed = replace(
        times.without_runs_on((along + at_end) * mean > 0),
        mean=times.mean + added[0],
        variance=times.variance + added[1],
        wait=times.wait + added[2],
        wait_var=times.wait_var + added[3],
        stated=StatedDelays.of(added + (times.stated.by_edge(len(along)) if times.stated else 0)),
        # A stated delay is taken at its word, so the errors stay those of the times without it.
        errors=times.errors and SquaredErrors(*np.where(along + at_end > 0, errors_of(times), times.errors)),
        delays=(*times.delays, *records),
    )
    return replace_in(network, times=delayed)


def _charges(net: NetworkData, part: Selection) -> Charges:
    if part.shape is not None:
        return shape_charges(net.streets, part.edges, part.shape)
    # Without lengths, the driving time tells how much of a street an edge is.
    sizes = (net.streets.length[part.edges], net.times.mean[part.edges], np.ones(len(part.edges)))
    size = next(size for size in sizes if 0 < size.sum() < math.inf)
    return Charges(part.edges, street_shares(net.streets, part.edges, size))


def _as_wkt(streets: Streets, edges: list[int]) -> str:
    if not streets.has_coordinates:
        return ""
    one_of_each_line = np.unique(streets.line[edges], return_index=True)[1]
    lines = shapely.multilinestrings(streets.lines(np.array(edges)[one_of_each_line]))
    return str(shapely.to_wkt(shapely.line_merge(lines), rounding_precision=6))


def _place_name(streets: Streets, part: Selection) -> str:
    if part.name is not None:
        return part.name
    names = streets.edges["name"].take(part.edges).dropna().unique().tolist()
    named = " / ".join(names[:_NAMES_SHOWN]) + (" and others" if len(names) > _NAMES_SHOWN else "")
    if isinstance(part.shape, shapely.Point):
        spot = f"the spot {part.shape.y:.5f},{part.shape.x:.5f}"
        return f"{spot} on {named}" if named else spot
    if named:
        return f"a stretch of {named}"
    u, v, _ = streets.labels(part.edges[:1])[0]
    return f"the edge {u} → {v}" if len(part.edges) == 1 else f"a stretch of {len(part.edges):,} edges"
