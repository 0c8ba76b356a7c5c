"""Progress on a terminal or in a notebook. Pipes and logs get none."""

from __future__ import annotations

import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager

_QUIET_SECONDS = 0.7


@contextmanager
def step(label: str, total: int | None = None) -> Iterator[Callable[[int], object]]:
    """Show `label` and a clock, or a bar when there is a `total`, once the work has taken a moment.

    Yields a function that counts units of work as done.
    """
    if not (sys.stderr is not None and (sys.stderr.isatty() or "ipykernel" in sys.modules)):
        yield lambda _: None
        return
    from tqdm import tqdm

    layout = None if total else "{desc}… {elapsed}"
    bar = tqdm(desc=label, total=total, bar_format=layout, delay=_QUIET_SECONDS, leave=False, miniters=0)
    done = threading.Event()

    def tick() -> None:
        while not done.wait(0.25):
            bar.update(0)

    ticker = threading.Thread(target=tick, daemon=True)
    ticker.start()
    try:
        yield bar.update
    finally:
        done.set()
        ticker.join()
        bar.close()
