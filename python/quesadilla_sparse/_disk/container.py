"""What differs between h5py and zarr."""

from abc import ABC, abstractmethod
from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np

from .._parts import Array


class Storage(NamedTuple):
    """How new arrays are stored. The `compression` "same" is that of the source."""

    chunks: int | None
    compression: str | None
    level: int | None


class Column(ABC):
    """A stored array of one axis. It is quickest in ranges of whole chunks."""

    def __init__(self, stored: Any) -> None:
        self.stored = stored
        self.name: str = stored.name
        self.dtype: np.dtype[Any] = np.dtype(stored.dtype)
        # The elements of a chunk.
        self.chunk: int = stored.chunks[0] if stored.chunks else 1

    def __len__(self) -> int:
        return int(self.stored.shape[0])

    @property
    @abstractmethod
    def is_compressed(self) -> bool: ...

    def read(self, start: int, stop: int, threads: int) -> Array:
        """The elements of a range. The array may be used again by the next call."""
        return np.asarray(self.stored[start:stop])

    def write(self, start: int, elements: Array, threads: int) -> None:
        self.stored[start : start + len(elements)] = elements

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
    def column(self, name: str) -> Column: ...

    @abstractmethod
    def create(
        self, name: str, length: int, dtype: np.dtype[Any], storage: Storage, like: Column
    ) -> Column:
        """A new array, which may be shortened. `like` is the source's array of that name."""

    def copy_attributes(self, source: Any, names: Iterable[str]) -> None:
        """Takes some of the attributes of another group, of either library."""
        self.stored.attrs.update({name: _plain(source[name]) for name in names})

    def flush(self) -> None:  # noqa: B027
        """Hands all that has been written to the operating system."""

    def chunk_for(self, length: int, storage: Storage) -> int:
        return max(1, min(length, storage.chunks or self.CHUNK))


def _plain(value: Any) -> Any:
    """`value` in the types that JSON has."""
    value = value.tolist() if isinstance(value, np.ndarray | np.generic) else value
    if isinstance(value, list):
        return [*map(_plain, value)]
    return value.decode(errors="replace") if isinstance(value, bytes) else value
