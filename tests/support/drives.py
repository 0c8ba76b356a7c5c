"""The 25 drives of Kubička et al. (2015), whose true routes are known."""

import tarfile
from functools import cache
from typing import NamedTuple

import numpy as np
import pandas as pd

import vrsp_geo as vg
from tests.support.outside import DATA


class Drive(NamedTuple):
    network: vg.Network
    fixes: pd.DataFrame  # one a second
    driven: set  # of (u, v)

    def every(self, seconds):
        """Return the first fix in every so many seconds, and the last of all."""
        slot = (self.fixes["timestamp"] - self.fixes["timestamp"].iloc[0]).dt.total_seconds() // seconds
        return self.fixes[~slot.duplicated() | (slot.index == slot.index[-1])]

    def mismatch(self, found):
        """Return the length missed and added by some (u, v), as a share of the true length."""
        length = self.network.edges["length"].droplevel("key").to_dict()
        return sum(length[pair] for pair in self.driven ^ found) / sum(length[pair] for pair in self.driven)

    def matched(self, seconds):
        """Return the (u, v) that `match_traces` finds."""
        found = vg.match_traces(self.network, self.every(seconds), workers=1)
        trips = found.trips.index[found.trips["problem"].isna()]
        return {edge[:2] for trip in trips for edge in found.route(trip).edges}


@cache
def drives(count=25):
    """Return the first so many."""
    with tarfile.open(DATA / "gps" / "kubicka_25.tar.gz") as archive:
        files = {one.name: np.loadtxt(archive.extractfile(one)) for one in archive if one.isfile()}
    found = []
    for stem in sorted(name.removesuffix(".track") for name in files if name.endswith(".track"))[:count]:
        arcs, nodes, track = (files[f"{stem}.{kind}"] for kind in ("arcs", "nodes", "track"))
        network = vg.network_from_edges(
            pd.DataFrame(arcs.astype(int), columns=["u", "v"]).drop_duplicates(),
            pd.DataFrame(nodes, columns=["lon", "lat"]).rename_axis("id").reset_index(),
        )
        fixes = pd.DataFrame(track[:, :2], columns=["lon", "lat"]).assign(
            trip=1, timestamp=pd.Timestamp("2015-01-01") + pd.to_timedelta(track[:, 2], "s")
        )
        route = arcs[files[f"{stem}.route"].astype(int)].astype(int)
        found.append(Drive(network, fixes, set(map(tuple, route.tolist()))))
    return found
