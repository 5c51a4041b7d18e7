"""A stored matrix, checked as it is read."""

import math
from collections.abc import Callable, Iterable
from typing import Any, NamedTuple

import numpy as np

from .._parts import INT64, Array
from . import signs
from .containers import Column, column_of, is_array

# The elements that are worked on at a time where no budget counts them.
PART = 1 << 18


class Source(NamedTuple):
    """A compressed matrix, of which only the `pos` array is in memory."""

    name: str
    format: str
    shape: tuple[int, int]
    pos: Array
    indices: Column
    data: Column

    @property
    def lane_axis(self) -> int:
        return int(self.format == "csc")

    @property
    def inner(self) -> int:
        """The length of a lane."""
        return self.shape[1 - self.lane_axis]

    @property
    def entries(self) -> int:
        return int(self.pos[-1])

    @property
    def doubt_of_duplicates(self) -> str | None:
        """Why duplicates must not be summed, if they may be coordinates that were cut short."""
        if self.inner - 1 <= np.iinfo(self.indices.dtype).max:
            return None
        return (
            f"{self.indices.dtype} cannot hold a length of {self.inner}: write "
            f"{self.indices.name} again with a wider type"
        )

    def check_bounds(self, start: int, crd: Array) -> None:
        """Refuses coordinates, from the position `start` on, that are out of bounds."""
        crd = crd[: self.entries - start]
        if crd.min() < 0 or int(crd.max()) >= self.inner:
            at = int(np.argmin(self._is_within(crd)))
            raise ValueError(
                f"{self.indices.name}: coordinate {crd[at]} at position {start + at} is out of "
                f"bounds for axis {1 - self.lane_axis} of length {self.inner}"
            )

    def has_stray_entries(self, threads: int) -> bool:
        """Whether the arrays go on after the last lane with more than SciPy's spare room."""
        length = min(len(self.indices), len(self.data))
        for start in range(self.entries, length, PART):
            stop = min(start + PART, length)
            is_within = self._is_within(self.indices.read(start, stop, threads))
            if self.data.read(start, stop, threads)[is_within].any():
                return True
        return False

    def _is_within(self, crd: Array) -> Array:
        is_within: Array = (crd >= 0) & (crd.astype(np.uint64) < np.uint64(self.inner))
        return is_within


def compressed_source(group: Any, threads: int) -> Source:
    """The matrix in a group of an .h5ad, a 10x file or their like."""
    for name in signs.ARRAYS:
        if not is_array(group.get(name)) or len(group[name].shape or ()) != 1:
            raise ValueError(f"{group.name} is no compressed matrix: it has no array {name}")
    format = signs.format_of(group)
    shape = signs.shape_of(group)
    data, indices, indptr = (column_of(group[name]) for name in signs.ARRAYS)
    for column, kinds in ((data, "biufc"), (indices, "iu"), (indptr, "iu")):
        if column.dtype.kind not in kinds:
            raise TypeError(f"{column.name} cannot have the dtype {column.dtype}")
    pos = _read_pos(indptr, shape[format == "csc"], threads)
    for column in (indices, data):
        ends = f"{indptr.name} ends at {pos[-1]}, but {column.name} has {len(column)}"
        if len(column) < pos[-1]:
            raise ValueError(ends)
        if len(column) > np.iinfo(indptr.dtype).max:
            raise ValueError(
                f"{ends}, which is more than its {indptr.dtype} can count: write the matrix again "
                "with a wider indptr"
            )
    return Source(group.name, format, shape, pos, indices, data)


def dense_source(array: Any) -> Source:
    """A dense array as a matrix with an entry at every place, and a lane for each of its rows."""
    rows, width = array.shape[0], math.prod(array.shape[1:])
    pos = np.arange(rows + 1, dtype=INT64) * width
    return Source(array.name, "csr", (rows, width), pos, _Places(array), column_of(array))


class _Places(Column):
    """The place of each element of a dense array within its row."""

    def __init__(self, stored: Any) -> None:
        super().__init__(stored)
        self.dtype = INT64

    def read(self, start: int, stop: int, threads: int) -> Array:
        return np.tile(np.arange(self.width), (stop - start) // self.width)


def _read_pos(indptr: Column, lanes: int, threads: int) -> Array:
    if len(indptr) != lanes + 1:
        raise ValueError(f"{indptr.name} has {len(indptr)} elements, but needs {lanes + 1}")
    pos: Array = np.empty(lanes + 1, INT64)
    for start, part in indptr.parts(PART, threads):
        pos[start : start + len(part)] = part
    if pos[0] != 0:
        raise ValueError(f"{indptr.name} starts at {pos[0]}, but must start at 0")
    if len(falls := np.flatnonzero(pos[1:] < pos[:-1])):
        at = falls[0] + 1
        raise ValueError(
            f"{indptr.name} decreases from {pos[at - 1]} to {pos[at]} at position {at}"
        )
    return pos


class Reader:
    """Reads any ranges of a column by way of whole chunks. Ranges that ascend read each once."""

    def __init__(
        self,
        column: Column,
        size: int,
        threads: int,
        check: Callable[[int, Array], None] | None = None,
    ) -> None:
        self._column = column
        self._size = column.whole_chunks(size)
        self._threads = threads
        self._check = check
        # The last elements that were read, and their position.
        self._held: Array = np.empty(0)
        self._start = 0

    def read(self, starts: Iterable[int], stops: Iterable[int], out: Array) -> None:
        """Fills `out` with these ranges, end to end."""
        filled = 0
        for start, stop in zip(map(int, starts), map(int, stops), strict=True):
            while start < stop:
                if not 0 <= start - self._start < len(self._held):
                    self._load(start)
                part = self._held[start - self._start : stop - self._start]
                out[filled : filled + len(part)] = part
                filled += len(part)
                start += len(part)

    def _load(self, position: int) -> None:
        self._start = position - position % self._column.chunk
        stop = min(self._start + self._size, len(self._column))
        self._held = self._column.read(self._start, stop, self._threads)
        if self._check:
            self._check(self._start, self._held)
