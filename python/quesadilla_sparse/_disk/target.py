"""A matrix being stored, from its entries in order. It is marked as one only once it is whole."""

from collections.abc import Iterable
from typing import Any

import numpy as np

from .._parts import INT32, INT32_MAX, INT64, Array
from . import signs
from .containers import Column, Group, Storage, column_of
from .job import Job
from .shares import Block

# The attributes that say what a group holds, in anndata's present format and in its first.
MARKS = ("encoding-type", "encoding-version", "shape", "h5sparse_format", "h5sparse_shape")


class Appender:
    """Writes a column from left to right, in whole chunks."""

    def __init__(self, column: Column, size: int, threads: int) -> None:
        self._column = column
        self._threads = threads
        self._buffer: Array = np.empty(column.whole_chunks(size), column.dtype)
        self._written = self._held = 0

    def __len__(self) -> int:
        return self._written + self._held

    def extend(self, elements: Array) -> None:
        while len(elements):
            count = min(len(elements), len(self._buffer) - self._held)
            if count == len(self._buffer):
                self._write(elements[:count])
            else:
                self._buffer[self._held : self._held + count] = elements[:count]
                self._held += count
                if self._held == len(self._buffer):
                    self._write(self._buffer)
            elements = elements[count:]

    def close(self) -> None:
        if self._held:
            self._write(self._buffer[: self._held])
        self._column.shorten(self._written)

    def _write(self, elements: Array) -> None:
        self._column.write(self._written, elements, self._threads)
        self._written += len(elements)
        self._held = 0


class NewMatrix:
    """The result of a job. Its storage and its attributes follow those of the first source."""

    def __init__(self, group: Group, job: Job, olds: list[Any], storage: Storage) -> None:
        self._group = group
        self._old = olds[0]
        self._lanes = job.lanes
        # SciPy wants one signed type for both index arrays.
        widest = max(old[name].dtype.itemsize for old in olds for name in ("indices", "indptr"))
        is_narrow = widest <= 4 and max(*job.shape, job.most_entries) <= INT32_MAX
        index = INT32 if is_narrow else INT64
        forms = [(job.most_entries, job.dtype), (job.most_entries, index), (job.lanes + 1, index)]
        self.columns = [
            group.create(name, (length,), dtype, storage, column_of(self._old[name]))
            for name, (length, dtype) in zip(signs.ARRAYS, forms, strict=True)
        ]

    def fill(self, blocks: Iterable[Block], size: int, threads: int) -> None:
        """Writes all the entries, about `size` at a time."""
        data, indices, indptr = (Appender(column, size, threads) for column in self.columns)

        def start_lanes(lanes: Array, starts: Array) -> None:
            """Each lane up to the last of these that has no start yet gets that of the next."""
            end = int(lanes[-1]) + 1
            for first in range(len(indptr), end, size):
                wanted = np.arange(first, min(first + size, end))
                indptr.extend(starts[np.searchsorted(lanes, wanted)])

        for block in blocks:
            if len(block.lanes):
                start_lanes(block.lanes, block.pos[:-1].astype(INT64) + len(data))
            indices.extend(block.crd)
            data.extend(block.values)
        start_lanes(np.array([self._lanes]), np.array([len(data)]))
        for appender in (data, indices, indptr):
            appender.close()

    def mark(self, format: str, shape: tuple[int, int]) -> None:
        """Gives the group and its arrays their attributes, and last of all anndata's mark."""
        group, old = self._group, self._old
        for name, column in zip(signs.ARRAYS, self.columns, strict=True):
            group.copy_attributes(old[name], column.stored, old[name].attrs)
        marks: dict[str, Any] = {"shape": list(shape), "encoding-version": "0.1.0"}
        left_out = set(MARKS)
        for sign in signs.outdated(old, format, shape):
            if sign.is_attribute and sign.name not in MARKS:
                left_out.add(sign.name)
                if sign.value in ("csr", "csc", "CSR", "CSC"):
                    marks[sign.name] = format.upper() if sign.value.isupper() else format
        group.copy_attributes(old, group.stored, [n for n in old.attrs if n not in left_out])
        group.stored.attrs.update(marks)
        group.flush()
        group.stored.attrs["encoding-type"] = f"{format}_matrix"
        group.flush()
