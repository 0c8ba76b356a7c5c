"""Arrays that are too many to hold in memory, kept in a temporary file that has no name."""

from __future__ import annotations

import tempfile
import threading
import weakref
from collections.abc import Iterator, Sequence

import numpy as np

from vrsp_geo.basics.arrays import Objects
from vrsp_geo.basics.errors import InputError

_IN_MEMORY = 1 << 22  # bytes


class Spool:
    """A list of batches, each a few flat arrays. The file goes when the spool does, or the process."""

    def __init__(self, batches: Sequence[Sequence[Objects]] = ()) -> None:
        self._file = tempfile.SpooledTemporaryFile(_IN_MEMORY)  # noqa: SIM115
        self._lock = threading.Lock()
        self._extents: list[list[tuple[int, np.dtype[np.generic], int]]] = []  # offset, type and length
        weakref.finalize(self, self._file.close)
        for batch in batches:
            self.append(batch)

    def __reduce__(self) -> tuple[type[Spool], tuple[list[list[Objects]]]]:
        return Spool, (list(self),)

    def __len__(self) -> int:
        return len(self._extents)

    def __iter__(self) -> Iterator[list[Objects]]:
        return map(self.read, range(len(self)))

    def append(self, batch: Sequence[Objects]) -> None:
        """Add a batch."""
        extents = []
        try:
            with self._lock:
                for array in batch:
                    extents.append((self._file.seek(0, 2), array.dtype, len(array)))
                    self._file.write(np.ascontiguousarray(array).data)
        except OSError as error:
            raise InputError(
                f"Can't write to the temporary folder {tempfile.gettempdir()}: {error.strerror}."
            ) from error
        self._extents.append(extents)

    def read(self, number: int, rows: slice = slice(None)) -> list[Objects]:
        """Return a batch, or the same rows of each of its arrays."""
        batch = []
        with self._lock:
            for offset, dtype, size in self._extents[number]:
                start, stop, _ = rows.indices(size)
                batch.append(array := np.empty(stop - start, dtype))
                self._file.seek(offset + start * dtype.itemsize)
                self._file.readinto(array.view(np.uint8).data)
        return batch
