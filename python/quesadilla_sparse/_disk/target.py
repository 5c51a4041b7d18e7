"""A matrix being stored, from its entries in order. It is marked as one only once it is whole."""

from typing import Any

import numpy as np

from .._parts import INT64, Array
from .container import Column, Group, Storage
from .source import ARRAYS, StoredMatrix, whole_chunks

# The attributes that say what a group holds, in anndata's present format and in its first.
MARKS = ("encoding-type", "encoding-version", "shape", "h5sparse_format", "h5sparse_shape")


class _Appender:
    """Writes a column from left to right, in whole chunks."""

    def __init__(self, column: Column, size: int, threads: int) -> None:
        self._column, self._threads = column, threads
        self._buffer: Array = np.empty(whole_chunks(column, size), column.dtype)
        self._written = self._held = 0

    def __len__(self) -> int:
        return self._written + self._held

    def extend(self, elements: Array) -> None:
        if not self._held and len(elements) == len(self._buffer):
            return self._write(elements)
        while len(elements):
            count = min(len(elements), len(self._buffer) - self._held)
            self._buffer[self._held : self._held + count] = elements[:count]
            self._held, elements = self._held + count, elements[count:]
            if self._held == len(self._buffer):
                self._write(self._buffer)

    def close(self) -> None:
        if self._held:
            self._write(self._buffer[: self._held])
        self._column.shorten(self._written)

    def _write(self, elements: Array) -> None:
        self._column.write(self._written, elements, self._threads)
        self._written, self._held = self._written + len(elements), 0


class NewMatrix:
    def __init__(
        self,
        group: Group,
        source: StoredMatrix,
        format: str,
        shape: tuple[int, int],
        storage: Storage,
    ) -> None:
        self._group, self._format, self._shape = group, format, shape
        self._lanes, inner = shape if format == "csr" else shape[::-1]
        forms = [
            (source.data, source.entries, source.data.dtype.newbyteorder("=")),
            (source.indices, source.entries, _holding(source.indices.dtype, inner)),
            (source.indptr, self._lanes + 1, _holding(source.indptr.dtype, source.entries)),
        ]
        self.columns = [
            group.create(name, length, dtype, storage, like)
            for name, (like, length, dtype) in zip(ARRAYS, forms, strict=True)
        ]

    def open(self, size: int, threads: int) -> None:
        """Makes it ready for entries, which it writes about `size` at a time."""
        self._size = size
        self._data, self._indices, self._indptr = (
            _Appender(c, size, threads) for c in self.columns
        )

    def __len__(self) -> int:
        return len(self._data)

    def extend(self, lanes: Array, starts: Array, crd: Array, values: Array) -> None:
        """Takes the next entries. Those from `starts[n]` on are in `lanes[n]`, which ascend."""
        if len(lanes):
            self._start_lanes(int(lanes[-1]) + 1, lanes, starts.astype(INT64) + len(self))
        self._indices.extend(crd)
        self._data.extend(values)

    def close(self, attributes: Any) -> None:
        """Finishes the arrays, and then marks the group. It gets the other `attributes` too."""
        self._start_lanes(self._lanes + 1, np.array([self._lanes]), np.array([len(self)]))
        for appender in (self._data, self._indices, self._indptr):
            appender.close()
        own = self._group.stored.attrs
        self._group.copy_attributes(attributes, [name for name in attributes if name not in MARKS])
        own.update({"shape": list(self._shape), "encoding-version": "0.1.0"})
        self._group.flush()
        own["encoding-type"] = f"{self._format}_matrix"
        self._group.flush()

    def _start_lanes(self, end: int, lanes: Array, starts: Array) -> None:
        """Each lane below `end` that has no start yet gets that of the next among `lanes`."""
        for first in range(len(self._indptr), end, self._size):
            wanted = np.arange(first, min(first + self._size, end))
            self._indptr.extend(starts[np.searchsorted(lanes, wanted)])


def _holding(dtype: np.dtype[Any], most: int) -> np.dtype[Any]:
    """`dtype` if it holds `most`, and otherwise the narrowest of SciPy's that does."""
    fitting = (t for t in (dtype.newbyteorder("="), np.int32, np.int64) if most <= np.iinfo(t).max)
    return np.dtype(next(fitting))
