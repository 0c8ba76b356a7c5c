"""Running the tasks of a job on a Dask cluster."""

from __future__ import annotations

import pickle
import threading
import uuid
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from itertools import count
from typing import Generic, TypeVar

from distributed import Client, Future, Worker, WorkerPlugin, get_worker

Task = TypeVar("Task")


class _SharedWork(WorkerPlugin, Generic[Task]):  # type: ignore[misc]
    """What all tasks share. The scheduler hands a plugin to each worker once, latecomers included."""

    def __init__(self, work: Callable[[Task], object]) -> None:
        self.packed = pickle.dumps(work)
        self.unpacked: Callable[[Task], object] | None = None

    def setup(self, worker: Worker) -> None:
        self.lock = threading.Lock()

    def open(self) -> Callable[[Task], object]:
        """Unpack in the first task that needs it: in `setup`, rebuilding a router would stall the worker."""
        with self.lock:
            if self.unpacked is None:
                self.unpacked = pickle.loads(self.packed)
            return self.unpacked


def _run_on_worker(name: str, task: bytes) -> object:
    return get_worker().plugins[name].open()(pickle.loads(task))


@contextmanager
def submitting(client: Client, work: Callable[[Task], object]) -> Iterator[Callable[[Task], Future]]:
    """Send `work` to every worker, and yield the function that submits one task to it."""
    name, numbers = f"vrsp-geo-{uuid.uuid4().hex}", count()
    client.register_plugin(_SharedWork(work), name=name)
    try:
        yield lambda task: client.submit(
            _run_on_worker, name, pickle.dumps(task), key=f"{name}-{next(numbers)}"
        )
    finally:
        client.unregister_worker_plugin(name)
