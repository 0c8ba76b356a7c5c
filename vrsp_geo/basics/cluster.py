"""Running the tasks of a job on a Dask cluster."""

from __future__ import annotations

import pickle
import threading
import uuid
from collections.abc import Callable, Generator, Sequence
from typing import Any

from distributed import WorkerPlugin, as_completed, get_worker


class _Cargo(WorkerPlugin):  # type: ignore[misc]
    """What all tasks share. The scheduler hands a plugin to each worker once, latecomers included."""

    def __init__(self, work: Callable[[Any], Any]) -> None:
        self.packed = pickle.dumps(work)
        self.unpacked: Callable[[Any], Any] | None = None

    def setup(self, worker: Any) -> None:
        self.lock = threading.Lock()

    def open(self) -> Callable[[Any], Any]:
        """Unpack in the first task that needs it: in `setup`, rebuilding a router would stall the worker."""
        with self.lock:
            if self.unpacked is None:
                self.unpacked = pickle.loads(self.packed)
            return self.unpacked


def _run_on_worker(name: str, task: Any) -> Any:
    return get_worker().plugins[name].open()(task)


def on_cluster(
    client: Any, work: Callable[[Any], Any], tasks: Sequence[Any]
) -> Generator[tuple[int, Any], None, None]:
    """Yield each task's number and its result, as they finish."""
    name = f"vrsp-geo-{uuid.uuid4().hex}"
    client.register_plugin(_Cargo(work), name=name)
    futures = {}
    try:
        for number, task in enumerate(tasks):
            futures[client.submit(_run_on_worker, name, task, key=f"{name}-{number}")] = number
        for future, result in as_completed(list(futures), with_results=True):
            yield futures.pop(future), result
            future.release()
    finally:
        client.cancel(list(futures))
        client.unregister_worker_plugin(name)
