"""Giving freed memory back to the system."""

from __future__ import annotations

import ctypes
import sys

_LARGE = 1_000_000  # edges. For fewer, it isn't worth the time.


def release_freed_memory(edges: int) -> None:
    """After a step on a network of so many edges, ask for what the allocators keep for more of the same."""
    if edges < _LARGE:
        return
    if arrow := sys.modules.get("pyarrow"):
        arrow.default_memory_pool().release_unused()
    if sys.platform == "linux" and (trim := getattr(ctypes.CDLL(None), "malloc_trim", None)):
        trim(0)
