"""fastmm, the fastest map matcher that installs from PyPI.

It imports no more than it needs: memory counts.
"""

import tempfile
from collections.abc import Callable, Iterable
from typing import Any, NamedTuple

import numpy as np

from benchmarks.measuring import megabytes, timed


class Links(NamedTuple):
    """Streets from junction to junction, in metres."""

    ends: list[tuple[int, int]]
    lines: list[np.ndarray]


def matcher(links: Links, reach: float) -> Callable[..., Any]:
    """Return a function from rows of x, y and time to fastmm's result. Routes up to `reach` are tabled."""
    import fastmm

    network = fastmm.Network()
    for number, ((tail, head), line) in enumerate(zip(*links, strict=True)):
        network.add_edge(number, source=tail, target=head, geom=list(map(tuple, line.tolist())))
    network.finalize()
    with tempfile.TemporaryDirectory() as folder:
        engine = fastmm.FastMapMatch(network, fastmm.TransitionMode.SHORTEST, reach, cache_dir=folder)

    def match(fixes: np.ndarray, error: float = 20, back: float = 30, _keep: Any = network) -> Any:
        trace = fastmm.Trajectory.from_xyt_tuples(list(map(tuple, fixes.tolist())))
        return engine.match(trace, 8, 50, error, back)

    return match


def driven(result: Any) -> dict[int, list[tuple[float, float]]]:
    """Return the links of a result, each with the points that were passed on it."""
    found: dict[int, list[tuple[float, float]]] = {}
    for edge in (edge for part in result.subtrajectories for step in part.segments for edge in step.edges):
        found.setdefault(edge.edge_id, []).extend((point.x, point.y) for point in edge.points)
    return found


def measure(links: Links, trips: Iterable[np.ndarray], reach: float) -> tuple[float, float, float, float]:
    """Return the seconds of set-up and of matching, and the megabytes before and at the peak."""
    before = megabytes("VmRSS")
    setting_up, match = timed(matcher, links, reach)
    return setting_up, timed(lambda: sum(match(trip) is not None for trip in trips))[0], before, megabytes()
