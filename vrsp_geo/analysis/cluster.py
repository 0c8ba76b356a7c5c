"""Running the blocks of a matrix on a Dask cluster."""

from __future__ import annotations

import pickle
import threading
import uuid
from collections.abc import Generator, Sequence
from typing import Any

from distributed import WorkerPlugin, as_completed, get_worker

from vrsp_geo.analysis.blocks import Block, solve_block
from vrsp_geo.basics.access import inner
from vrsp_geo.routing.goal import Goal
from vrsp_geo.routing.locating import Stop
from vrsp_geo.routing.router import Router


class _Cargo(WorkerPlugin):  # type: ignore[misc]
    """What all blocks share. The scheduler hands a plugin to each worker once, latecomers included."""

    def __init__(self, router: Router, origins: Sequence[Stop], goal: Goal) -> None:
        self.packed = pickle.dumps((router, origins, goal))
        self.unpacked: tuple[Router, Sequence[Stop], Goal] | None = None

    def setup(self, worker: Any) -> None:
        self.lock = threading.Lock()

    def open(self) -> tuple[Router, Sequence[Stop], Goal]:
        """Rebuild the router in the first task that needs it: in `setup`, that would stall the worker."""
        with self.lock:
            if self.unpacked is None:
                self.unpacked = pickle.loads(self.packed)
            return self.unpacked


def _solve_on_worker(name: str, destinations: Sequence[Stop]) -> Block:
    router, origins, goal = get_worker().plugins[name].open()
    return solve_block(inner(router), origins, destinations, goal)


def solve_on_cluster(
    client: Any, router: Router, origins: Sequence[Stop], groups: Sequence[Sequence[Stop]], goal: Goal
) -> Generator[tuple[int, Block], None, None]:
    """Yield each group's number and its block, as they finish."""
    name = f"vrsp-geo-{uuid.uuid4().hex}"
    client.register_plugin(_Cargo(router, origins, goal), name=name)
    futures = {}
    try:
        for number, group in enumerate(groups):
            futures[client.submit(_solve_on_worker, name, list(group), key=f"{name}-{number}")] = number
        for future, block in as_completed(list(futures), with_results=True):
            yield futures.pop(future), block
            future.release()
    finally:
        client.cancel(list(futures))
        client.unregister_worker_plugin(name)
