"""`add_delay`: what crews know and no file holds."""

from __future__ import annotations

from vrsp_geo.basics.errors import InputError
from vrsp_geo.basics.units import to_chance
from vrsp_geo.network.network import Network, network_data, with_layers
from vrsp_geo.streets.edge_selection import Near, Where, select_edges
from vrsp_geo.times.delays.durations import DelayDuration, parse_lasting
from vrsp_geo.times.delays.placing import delay_on


def add_delay(
    network: Network,
    where: Where,
    *,
    chance: float | str,
    duration: DelayDuration,
    near: Near = None,
    level: int | str | None = None,
) -> Network:
    """Return the network with a delay that strikes now and then, such as a level crossing or a school run.

    A passage gains its mean and its variance, and percentiles follow its whole distribution.
    Results name it as a what-if. It lies on top of any model and evidence, be they earlier or later.
    `Router.with_network` takes the result without contracting again.

    Parameters
    ----------
    network
        Any network.
    where
        As in `close_streets`. A named street, or edges that are given together, are charged once from end to
        end, and a part of them pays its share by length. A point, each road that a line crosses, and a drive
        through a polygon are charged in full. Each name or geometry in a list is a delay of its own.
    chance
        The share of passages that are held up: from 0 to 1, or text such as ``"15%"``.
    duration
        How long they are held up: seconds, a ``timedelta``, or text such as ``"3min"``. Or a list of
        durations that were observed, or a frozen SciPy distribution of seconds.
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
    net, chance = network_data(network), to_chance(chance, "chance")
    lasting = parse_lasting(duration)
    if not (parts := select_edges(net.streets, where, near, level, "delayed")):
        raise InputError("add_delay was given no street to delay.")
    delays = (delay_on(net.streets, part, net.usual.mean, chance, lasting) for part in parts)
    return with_layers(network, delays=(*net.layers.delays, *delays))
