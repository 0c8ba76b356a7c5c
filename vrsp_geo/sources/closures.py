"""`close_streets`: by name, by edge or by shape."""

from __future__ import annotations

from vrsp_geo.basics.errors import InputError
from vrsp_geo.network.network import Network, network_data, replace_in
from vrsp_geo.streets.edge_selection import Near, Where, select_edges


def close_streets(
    network: Network,
    where: Where,
    *,
    near: Near = None,
    level: int | str | None = None,
) -> Network:
    """Return the network with some streets closed. Its ``closures`` lists them.

    `Router.with_network` takes it without contracting again. A name that several separate streets bear, or a
    shape that catches several levels, closes them all with a warning, unless you choose.

    Parameters
    ----------
    network
        The network to start from.
    where
        A street's name; an edge ``(u, v, key)``, or ``(u, v)`` for all its parallels, in that direction
        only; rows of ``network.edges``; a shapely geometry in degrees, or a GeoSeries in any CRS; or a
        list of these. A line or polygon closes all that it touches, and a point the nearest street.
    near
        Of separate streets with one name, close the one nearest to this ``(lat, lon)``; or ``"all"``.
    level
        Close only what is on the ``"ground"``, a ``"bridge"``, in a ``"tunnel"``, or on this ``layer``; or
        ``"all"``.

    Examples
    --------
    >>> import vrsp_geo as vg
    >>> streets = vg.datasets.helsinki()
    >>> vg.close_streets(streets, "Unioninkatu").closures["name"].tolist()
    ['Unioninkatu']
    """
    net = network_data(network)
    if not (parts := select_edges(net.streets, where, near, level, "closed")):
        raise InputError("close_streets was given nothing to close.")
    closed = net.closed.copy()
    for part in parts:
        closed[part.edges] = True
    return replace_in(network, closed=closed)
