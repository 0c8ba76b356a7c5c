"""Clocks, memory, and tables of results."""

import multiprocessing
import os
import statistics
import time
from collections.abc import Callable, Iterable, Sequence
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from typing import Any

DATA = Path(os.environ.get("VRSP_GEO_TEST_DATA", Path(__file__).parents[2] / "shared" / "data"))


def timed(work: Callable[..., Any], *args: Any, **options: Any) -> tuple[float, Any]:
    """Return the seconds that a call takes, and its result."""
    start = time.perf_counter()
    result = work(*args, **options)
    return time.perf_counter() - start, result


def interleaved(*works: Callable[[], Any], rounds: int = 5) -> list[float]:
    """Run the calls in turn, round after round, and return the median seconds of each."""
    times = [[timed(work)[0] for work in works] for _ in range(rounds)]
    return [statistics.median(column) for column in zip(*times, strict=True)]


def in_new_process(work: Callable[..., Any], *args: Any) -> Any:
    """Return the result of a call in a process of its own."""
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        return pool.submit(work, *args).result()


def megabytes(field: str = "VmHWM") -> float:
    """Return this process's peak resident memory, or another of its sizes. NaN outside Linux."""
    status = Path("/proc/self/status")
    lines = status.read_text().splitlines() if status.exists() else ()
    return next((int(line.split()[1]) * 1024 / 1e6 for line in lines if line.startswith(field)), float("nan"))


def table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    """Print a Markdown table."""
    print()
    for row in (header, ["---"] * len(header), *rows):
        print("| " + " | ".join(map(str, row)) + " |", flush=True)


def targets(*rows: tuple[str, str, str, bool]) -> None:
    """Print what was measured, its target, the result, and whether that meets the target."""
    table(("What", "Target", "Measured", ""), [(*row[:3], "met" if row[3] else "**missed**") for row in rows])


def check(agrees: object, what: str) -> None:
    """End the run at a wrong answer."""
    if not agrees:
        raise SystemExit(f"Wrong answer: {what}")
