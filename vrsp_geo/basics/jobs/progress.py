"""Progress on a terminal or in a notebook. Pipes and logs get none."""

from __future__ import annotations

import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Protocol

_QUIET_SECONDS = 0.7


class _DisplayHandle(Protocol):
    def update(self, output: dict[str, str], /, *, raw: bool) -> None: ...


class _NotebookLine:
    """A file whose last line is shown as one output of a cell. A blank line leaves nothing."""

    encoding = "utf-8"
    handle: _DisplayHandle | None = None

    def write(self, text: str) -> None:
        line = text.replace("\x1b[A", "").strip()
        if self.handle is not None:
            self.handle.update({"text/plain": line} if line else {}, raw=True)
        elif line:
            display = sys.modules["IPython"].display.display
            self.handle = display({"text/plain": line}, raw=True, display_id=True)

    def flush(self) -> None:
        pass


@contextmanager
def progress(label: str, total: int | None = None) -> Iterator[Callable[[int], object]]:
    """Show `label` and a clock, or a bar when there is a `total`, once the work has taken a moment.

    Yields a function that counts units of work as done.
    """
    shell = getattr(sys.modules.get("IPython"), "get_ipython", lambda: None)()
    notebook = hasattr(shell, "kernel")
    if not notebook and (sys.stderr is None or not sys.stderr.isatty()):
        yield lambda _: None
        return
    from tqdm import tqdm

    layout = None if total else "{desc}… {elapsed}"
    # A notebook paints standard error pink, and keeps the strip when the bar has gone.
    output = _NotebookLine() if notebook else sys.stderr
    bar = tqdm(
        file=output,
        desc=label,
        total=total,
        bar_format=layout,
        delay=_QUIET_SECONDS,
        leave=False,
        position=0 if notebook else None,
        miniters=0,
    )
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
