"""What differs between h5py and zarr."""

import math
from abc import ABC, abstractmethod
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from ..._parts import Array

# The most elements that are moved at a time for the sake of whole chunks of a dense array.
_LONGEST_SLAB = 1 << 20
# One of these files marks a folder as a group of zarr.
GROUP_FILES = (".zgroup", "zarr.json")


def is_store(folder: Path) -> bool:
    return any((folder / name).is_file() for name in GROUP_FILES)


class Storage(NamedTuple):
    """How new arrays are stored. The `compression` "same" is that of the source."""

    chunks: int | None
    compression: str | None
    level: int | None


class Column:
    """The elements of a stored array, row after row. It is quickest in ranges of whole chunks."""

    is_compressed = False

    def __init__(self, stored: Any) -> None:
        self.stored = stored
        self.name: str = stored.name
        self.dtype: np.dtype[Any] = np.dtype(stored.dtype)
        # The elements of a row. Every range that is read or written has whole rows.
        self.width: int = max(1, math.prod(stored.shape[1:]))
        rows = stored.chunks[0] if stored.chunks else 1
        if self.width > 1:
            rows = max(1, min(rows, _LONGEST_SLAB // self.width))
        # The elements of a chunk, or of the chunks that lie side by side.
        self.chunk: int = rows * self.width

    def __len__(self) -> int:
        return int(math.prod(self.stored.shape))

    def whole_chunks(self, size: int) -> int:
        """The length of the whole chunks that come nearest to `size`, and at least of one."""
        return max(1, round(size / self.chunk)) * self.chunk

    def read(self, start: int, stop: int, threads: int) -> Array:
        return np.ravel(self.stored[start // self.width : stop // self.width])

    def parts(self, size: int, threads: int, start: int = 0) -> Iterator[tuple[int, Array]]:
        """The elements from `start` on, about `size` at a time, each part with its position."""
        step = self.whole_chunks(size)
        for at in range(start, len(self), step):
            yield at, self.read(at, min(at + step, len(self)), threads)

    def write(self, start: int, elements: Array, threads: int) -> None:
        rows = elements.reshape(-1, *self.stored.shape[1:])
        first = start // self.width
        self.stored[first : first + len(rows)] = rows

    def shorten(self, length: int) -> None:
        if length < len(self):
            self.stored.resize((length,))


class Group(ABC):
    """A group of h5py or zarr."""

    # The elements of a new chunk, unless the caller says otherwise.
    CHUNK: int

    def __init__(self, stored: Any) -> None:
        self.stored = stored

    @abstractmethod
    def create(
        self,
        name: str,
        shape: tuple[int, ...],
        dtype: np.dtype[Any],
        storage: Storage,
        like: Column | None,
    ) -> Column:
        """A new array, which may be shortened. `like` is the source's namesake, if any."""

    @staticmethod
    @abstractmethod
    def copy_attributes(old: Any, new: Any, names: Iterable[str]) -> None:
        """Gives `new`, a group or an array of this library, some attributes of one of either."""

    @contextmanager
    def being_read(self) -> Iterator[None]:
        """Surrounds the reading of what it holds, to explain its library's errors."""
        yield

    @contextmanager
    def being_filled(self) -> Iterator[None]:
        """Surrounds the writing of its members, to keep the rest of its store in step."""
        yield

    def flush(self) -> None:  # noqa: B027
        """Hands all that has been written to the operating system."""

    def chunks_for(self, shape: tuple[int, ...], storage: Storage) -> tuple[int, ...]:
        row = tuple(max(1, length) for length in shape[1:])
        rows = (storage.chunks or self.CHUNK) // math.prod(row)
        return (max(1, min(shape[0], rows)), *row)
