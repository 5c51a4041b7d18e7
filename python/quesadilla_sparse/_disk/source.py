"""A stored matrix, checked as it is read."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from .._parts import INT32, INT32_MAX, INT64, Array
from .container import Column, Group

ARRAYS = ("data", "indices", "indptr")
# The elements of `pos` that are worked on at a time, so that there is no second such array.
_POS_PART = 1 << 18


class Block(NamedTuple):
    """Consecutive entries: lane `first + n` has those from `pos[n]` up to `pos[n + 1]`."""

    first: int
    pos: Array
    crd: Array
    values: Array


def encoding_of(stored: Any) -> str | None:
    """The format of the matrix that anndata has marked a group as, if it has."""
    for name, suffix in (("encoding-type", "_matrix"), ("h5sparse_format", "")):
        text = stored.attrs.get(name)
        text = text.decode() if isinstance(text, bytes) else text
        if isinstance(text, str) and text in ("csr" + suffix, "csc" + suffix):
            return text[:3]
    return None


class StoredMatrix:
    """The matrix of an .h5ad or a 10x file. Only its `pos` array is held in memory."""

    def __init__(self, group: Group, threads: int) -> None:
        stored, format = group.stored, encoding_of(group.stored)
        if missing := [name for name in ARRAYS if len(getattr(stored.get(name), "shape", ())) != 1]:
            raise ValueError(f"{stored.name} is no compressed matrix: it has no array {missing[0]}")
        if format is not None:
            shape = stored.attrs.get("shape", stored.attrs.get("h5sparse_shape", ()))
        elif "shape" in stored:
            format, shape = "csc", stored["shape"][...]
        else:
            raise ValueError(
                f"{stored.name} is not marked as a matrix: it has neither anndata's encoding-type "
                "nor the shape of a 10x file"
            )
        shape = np.asarray(shape)
        if shape.shape != (2,) or shape.dtype.kind not in "iu" or shape.astype(INT64).min() < 0:
            raise ValueError(f"the shape of {stored.name} must be two lengths, not {shape}")
        self.format: str = format
        self.shape: tuple[int, int] = (int(shape[0]), int(shape[1]))
        # The number of lanes, and the length of each.
        self.lanes, self.inner = self.shape if format == "csr" else self.shape[::-1]
        self.data, self.indices, self.indptr = map(group.column, ARRAYS)
        # The type in which coordinates are sorted.
        self.index = INT32 if max(self.shape) <= INT32_MAX else INT64
        for column, kinds in ((self.data, "biufc"), (self.indices, "iu"), (self.indptr, "iu")):
            if column.dtype.kind not in kinds:
                raise TypeError(f"{column.name} cannot have the dtype {column.dtype}")
        self.pos = self._read_pos(threads)
        self.entries = int(self.pos[-1])

    def _read_pos(self, threads: int) -> Array:
        name, found = self.indptr.name, len(self.indptr)
        if found != self.lanes + 1:
            raise ValueError(f"{name} has {found} elements, but needs {self.lanes + 1}")
        pos: Array = np.empty(found, INT64)
        for start, part in _parts(self.indptr, found, _POS_PART, threads):
            pos[start : start + len(part)] = part
        if pos[0] != 0:
            raise ValueError(f"{name} starts at {pos[0]}, but must start at 0")
        if len(falls := np.flatnonzero(pos[1:] < pos[:-1])):
            at = falls[0] + 1
            raise ValueError(f"{name} decreases from {pos[at - 1]} to {pos[at]} at position {at}")
        for column in (self.indices, self.data):
            if len(column) < pos[-1]:
                raise ValueError(f"{name} ends at {pos[-1]}, but {column.name} has {len(column)}")
        return pos

    def longest_lane(self) -> int:
        starts = range(0, self.lanes, _POS_PART)
        return max(
            (int(np.diff(self.pos[at : at + _POS_PART + 1]).max()) for at in starts), default=0
        )

    def blocks(self, size: int, threads: int) -> Iterator[Block]:
        """The entries, about `size` at a time. Each block lasts until the next is asked for."""
        coords, values = (_parts(c, self.entries, size, threads) for c in (self.indices, self.data))
        start, crd, data = 0, self.pos[:0], self.pos[:0]
        while start < self.entries:
            # The two arrays may have chunks of different lengths.
            crd = crd if len(crd) else self._checked(*next(coords))
            data = data if len(data) else next(values)[1]
            count = min(len(crd), len(data))
            first, last = np.searchsorted(self.pos, (start, start + count - 1), "right") - 1
            pos = np.clip(self.pos[first : last + 2] - start, 0, count)
            yield Block(int(first), pos, crd[:count], data[:count])
            start, crd, data = start + count, crd[count:], data[count:]

    def _checked(self, start: int, crd: Array) -> Array:
        if crd.min() < 0 or int(crd.max()) >= self.inner:
            at = int(np.argmax((crd < 0) | (crd.astype(np.uint64) >= self.inner)))
            raise ValueError(
                f"{self.indices.name}: coordinate {crd[at]} at position {start + at} is out of "
                f"bounds for axis {int(self.format == 'csr')} of length {self.inner}"
            )
        return crd.astype(self.index, copy=False)


def whole_chunks(column: Column, size: int) -> int:
    """The length of the whole chunks that come nearest to `size` elements, and at least of one."""
    return max(1, round(size / column.chunk)) * column.chunk


def _parts(column: Column, length: int, size: int, threads: int) -> Iterator[tuple[int, Array]]:
    step = whole_chunks(column, size)
    for start in range(0, length, step):
        yield start, column.read(start, min(start + step, length), threads)
