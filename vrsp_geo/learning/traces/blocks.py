"""Blocks: one direction of a street between two junctions.

Learning by blocks, not by edges, is why cutting a street in two changes nothing.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
import pandas as pd

from vrsp_geo.basics.arrays import Floats, Ints
from vrsp_geo.solvers.contraction.chains import find_chains
from vrsp_geo.streets.geometry import LocalPlane
from vrsp_geo.streets.streets import Streets
from vrsp_geo.times.layers.edge_times import EdgeTimes

_SQUARE = 800.0  # metres


class BlockLayout(NamedTuple):
    """Each edge's block, and ever narrower groups of like blocks: all, by class, by square, and by both."""

    of_edge: Ints
    groups: list[Ints]


class Blocks(NamedTuple):
    """The blocks of a network, with their earlier figures, and ever narrower groups of like ones."""

    of_edge: Ints
    mean: Floats
    variance: Floats
    groups: list[Ints]
    mean_share: Floats  # by edge: its part of its block's figures
    variance_share: Floats
    wait_share: Floats
    runs: Floats  # the weight of each block's earlier measurements
    earlier_trips: int  # of earlier traces

    @classmethod
    def of(cls, streets: Streets, times: EdgeTimes) -> Blocks:
        block, groups = block_layout(streets)
        mean, variance = (np.bincount(block, each).astype(float) for each in (times.mean, times.variance))
        # Within a block, time is shared as it was before; or if there was none, by length.
        measure = np.where(mean[block] > 0, times.mean, streets.length + 1e-9)
        share = measure / np.bincount(block, measure)[block]
        varied = variance[block] > 0
        variance_share = np.divide(times.variance, variance[block], out=share.copy(), where=varied)
        wait_share = times.wait / np.maximum(mean[block], 1e-300)
        runs = np.bincount(block, share * times.mean_weight).astype(float)
        trips = sum(record.trips for record in times.traces)
        return cls(block, mean, variance, groups, share, variance_share, wait_share, runs, trips)


def block_layout(streets: Streets) -> BlockLayout:
    """Divide streets into blocks."""
    road = streets.edges["highway"].cat.codes.to_numpy().astype(np.int64) + 1
    keep = np.zeros(len(streets.nodes), bool)
    for kind in (road, streets.edges["name"].cat.codes.to_numpy()):  # A block is of one kind throughout.
        entering, leaving = np.zeros((2, len(keep)), np.int64)
        entering[streets.head], leaving[streets.tail] = kind, kind
        keep |= entering != leaving
        keep[streets.head[kind != entering[streets.head]]] = True
    chains = find_chains(streets.tail, streets.head, keep)
    opening = chains.edge[chains.first[:-1]]
    lon, lat = streets.x[streets.tail[opening]], streets.y[streets.tail[opening]]
    x, y = LocalPlane.around(0.0, round(streets.plane.lat)).flat(lon, lat)
    square = pd.factorize(np.floor(x / _SQUARE) + 1j * np.floor(y / _SQUARE))[0]
    road_in_square = pd.factorize(square * (road.max() + 1) + road[opening])[0]
    groups = [np.zeros(len(opening), np.int64), road[opening], square, road_in_square]
    return BlockLayout(chains.chain, groups)
