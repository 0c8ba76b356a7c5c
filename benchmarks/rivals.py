"""The other solvers. Each is set up from an edge table, and gives a function of origin, target and limit."""

import ctypes
import subprocess
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any

import networkx as nx
import numpy as np
import pandas as pd
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra

from benchmarks.inputs import SCRATCH

Solve = Callable[[int, int, float], Any]


def _quickest(edges: pd.DataFrame) -> pd.DataFrame:
    return edges.sort_values("travel_time").drop_duplicates(["u", "v"])


def scipy_dijkstra(edges: pd.DataFrame) -> Solve:
    """One-to-all on the mean: the yardstick D."""
    edges, size = _quickest(edges), int(edges[["u", "v"]].max().max()) + 1
    ends = edges["u"].to_numpy(np.int32), edges["v"].to_numpy(np.int32)
    matrix = csr_array((edges["travel_time"].to_numpy(float), ends), shape=(size, size))
    return lambda origin, target, _: dijkstra(matrix, indices=origin)[target]


def networkx_path(edges: pd.DataFrame) -> Solve:
    """The unconstrained shortest path."""
    graph = nx.from_pandas_edgelist(_quickest(edges), "u", "v", "travel_time", nx.DiGraph)
    return lambda origin, target, _: nx.shortest_path(graph, origin, target, "travel_time")


@cache
def boost_library() -> ctypes.CDLL | None:
    """Compile the driver, if g++ and Boost's headers are there."""
    source, target = Path(__file__).with_name("boost_driver.cpp"), SCRATCH / "boost.so"
    try:
        flags = ["-O3", "-march=native", "-DNDEBUG", "-std=c++17", "-shared", "-fPIC"]
        subprocess.run(["g++", *flags, source, "-o", target], check=True, capture_output=True)
    except (OSError, subprocess.CalledProcessError):
        print("Boost is left out: its driver needs g++ and Debian's libboost-graph-dev.")
        return None
    library = ctypes.CDLL(str(target))
    library.build.restype, library.solve.restype = ctypes.c_void_p, ctypes.c_double
    library.solve.argtypes = ctypes.c_void_p, ctypes.c_int, ctypes.c_int, ctypes.c_double
    return library


def boost_search(edges: pd.DataFrame) -> Solve:
    """``r_c_shortest_paths`` with two reverse Dijkstras as bounds."""
    library = boost_library()
    columns = [np.array(edges[name], np.int32 if name in "uv" else float) for name in edges.columns[:4]]
    size = int(max(columns[0].max(), columns[1].max())) + 1
    network = library.build(size, len(edges), *(column.ctypes for column in columns))
    return lambda *query: library.solve(network, *query)
