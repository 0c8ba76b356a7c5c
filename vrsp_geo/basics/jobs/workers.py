"""Sharing a job's tasks among threads, or a Dask cluster."""

from __future__ import annotations

import os
from collections import deque
from collections.abc import Callable, Generator, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from dataclasses import dataclass
from typing import TYPE_CHECKING, TypeVar

from vrsp_geo.basics.errors import InputError

if TYPE_CHECKING:
    from distributed import Client

Task = TypeVar("Task")
Result = TypeVar("Result")


@dataclass(frozen=True)
class Workers:
    """So many threads, by default one for each core; or a Dask client."""

    threads: int | None = None
    client: Client | None = None

    def __post_init__(self) -> None:
        threads, client = self.threads, self.client
        if threads is not None and (client is not None or not isinstance(threads, int) or threads < 1):
            raise InputError(
                f"workers must be a whole number from 1, not {threads!r}, and doesn't go with client."
            )
        if client is not None and not hasattr(client, "register_plugin"):
            raise InputError(f"client must be a dask.distributed.Client, not a {type(client).__name__}.")

    def run(self, work: Callable[[Task], Result], tasks: Iterable[Task]) -> Generator[Result, None, None]:
        """Yield the tasks' results in order, with only a few in hand at once. Closing this ends the job."""
        if self.client is not None:
            from vrsp_geo.basics.jobs.dask_cluster import submitting

            with submitting(self.client, work) as submit:
                yield from _in_order(submit, tasks, 8 * max(sum(self.client.nthreads().values()), 1))
            return
        cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
        pool = ThreadPoolExecutor(threads := self.threads or cores or 1)
        try:
            yield from _in_order(lambda task: pool.submit(work, task), tasks, 3 * threads)
        finally:
            pool.shutdown(wait=False, cancel_futures=True)


def _in_order(
    submit: Callable[[Task], Future[Result]], tasks: Iterable[Task], ahead: int
) -> Iterator[Result]:
    futures: deque[Future[Result]] = deque()
    try:
        for task in tasks:
            futures.append(submit(task))
            if len(futures) > ahead:
                yield futures.popleft().result()
        while futures:
            yield futures.popleft().result()
    finally:
        for future in futures:
            future.cancel()
