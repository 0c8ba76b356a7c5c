"""Temporary folders that are removed even if the process is told to stop: they may hold personal data."""

from __future__ import annotations

import shutil
import signal
import tempfile
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from types import FrameType

_STOP_SIGNALS = [getattr(signal, name) for name in ("SIGTERM", "SIGHUP", "SIGBREAK") if hasattr(signal, name)]
_in_use: set[str] = set()


def _clean_up_and_stop(number: int, _: FrameType | None) -> None:
    for folder in list(_in_use):
        shutil.rmtree(folder, ignore_errors=True)
    signal.signal(number, signal.SIG_DFL)
    signal.raise_signal(number)


@contextmanager
def _cleaning_up_when_stopped() -> Iterator[None]:
    """Take over the signals that would end the process at once. A program's own handlers stay."""
    is_main = threading.current_thread() is threading.main_thread()  # No other may set a handler.
    taken = [number for number in _STOP_SIGNALS if is_main and signal.getsignal(number) == signal.SIG_DFL]
    for number in taken:
        signal.signal(number, _clean_up_and_stop)
    try:
        yield
    finally:
        for number in taken:
            signal.signal(number, signal.SIG_DFL)


@contextmanager
def scratch_folder(parent: Path | None = None) -> Iterator[Path]:
    """Yield a private, empty folder: in `parent`, or among the system's temporary files."""
    with _cleaning_up_when_stopped():
        folder = tempfile.mkdtemp(dir=parent, prefix=".vrsp-")
        _in_use.add(folder)
        try:
            yield Path(folder)
        finally:
            shutil.rmtree(folder, ignore_errors=True)
            _in_use.discard(folder)
