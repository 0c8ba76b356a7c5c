"""Sharing a job's tasks among threads, or a Dask cluster."""

from __future__ import annotations

import os
from collections.abc import Callable, Generator, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from typing import Any, TypeVar

from vrsp_geo.basics.errors import InputError

Task = TypeVar("Task")
Result = TypeVar("Result")


@dataclass(frozen=True)
class Workers:
    """So many threads, by default one for each core; or a Dask client."""

    threads: int | None = None
    client: Any = None

    def __post_init__(self) -> None:
        threads, client = self.threads, self.client
        if threads is not None and (client is not None or not isinstance(threads, int) or threads < 1):
            raise InputError(
                f"workers must be a whole number from 1, not {threads!r}, and doesn't go with client."
            )
        if client is not None and not hasattr(client, "register_plugin"):
            raise InputError(f"client must be a dask.distributed.Client, not a {type(client).__name__}.")

    def run(
        self, work: Callable[[Task], Result], tasks: Sequence[Task]
    ) -> Generator[tuple[int, Result], None, None]:
        """Yield each task's number and its result, in any order. Closing the generator ends the job."""
        if self.client is not None:
            from vrsp_geo.basics.cluster import on_cluster

            yield from on_cluster(self.client, work, tasks)
            return
        cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
        pool = ThreadPoolExecutor(self.threads or cores)
        try:
            yield from enumerate(pool.map(work, tasks))
        finally:
            pool.shutdown(wait=False, cancel_futures=True)
