"""Groups of h5py. HDF5 runs its filters on one thread, so gzip and shuffle are run on ours."""

from collections.abc import Iterable
from typing import Any

import h5py
import numpy as np

from .. import _quesadilla
from .._parts import Array
from .container import Column, Group, Storage

_SHUFFLE, _GZIP = h5py.h5z.FILTER_SHUFFLE, h5py.h5z.FILTER_DEFLATE


class Hdf5Column(Column):
    def __init__(self, stored: Any) -> None:
        super().__init__(stored)
        properties = stored.id.get_create_plist()
        self._filters = [properties.get_filter(at)[0] for at in range(properties.get_nfilters())]
        # Whether a chunk is the bytes of a NumPy array, perhaps shuffled, and then deflated.
        self._is_gzip = self._filters in (
            [_GZIP],
            [_SHUFFLE, _GZIP],
        ) and stored.id.get_type().equal(h5py.h5t.py_create(self.dtype, logical=True))
        self._shuffle = self.dtype.itemsize if _SHUFFLE in self._filters else 1
        self._buffer: Array = np.empty(0, self.dtype)

    @property
    def is_compressed(self) -> bool:
        return bool(set(self._filters) - {_SHUFFLE, h5py.h5z.FILTER_FLETCHER32})

    def read(self, start: int, stop: int, threads: int) -> Array:
        room = -(-(stop - start) // self.chunk) * self.chunk
        if len(self._buffer) < room:
            self._buffer = np.empty(room, self.dtype)
        if chunks := self._deflated(start, stop):
            try:
                _quesadilla.inflate(chunks, self._buffer[:room].view("u1"), self._shuffle, threads)
            except ValueError as error:
                raise ValueError(f"{self.name}, from position {start} on: {error}") from None
        elif start < stop:
            self.stored.read_direct(self._buffer, np.s_[start:stop], np.s_[: stop - start])
        return self._buffer[: stop - start]

    def _deflated(self, start: int, stop: int) -> list[bytes]:
        """The chunks of a range as they are stored, or none unless all are plain gzip."""
        if not self._is_gzip or start % self.chunk:
            return []
        try:
            found = [
                self.stored.id.read_direct_chunk((at,)) for at in range(start, stop, self.chunk)
            ]
        except (OSError, RuntimeError):
            # A chunk was never written. Any other fault comes up again in HDF5's own reading.
            return []
        return [] if any(skipped for skipped, _ in found) else [chunk for _, chunk in found]

    def write(self, start: int, elements: Array, threads: int) -> None:
        if self._filters and not self._is_gzip or start % self.chunk:
            return super().write(start, elements, threads)
        if excess := len(elements) % self.chunk:
            elements = np.concatenate((elements, np.zeros(self.chunk - excess, self.dtype)))
        plain = np.ascontiguousarray(elements, self.dtype).view("u1")
        size = self.chunk * self.dtype.itemsize
        chunks: Any = plain.reshape(-1, size)
        if self._is_gzip:
            level = self.stored.compression_opts
            chunks = _quesadilla.deflate(plain, size, self._shuffle, level, threads)
        for number, chunk in enumerate(chunks):
            self.stored.id.write_direct_chunk((start + number * self.chunk,), chunk)


class Hdf5Group(Group):
    # HDF5's cache of a megabyte holds one of 8-byte elements.
    CHUNK = 1 << 17

    def column(self, name: str) -> Column:
        return Hdf5Column(self.stored[name])

    def create(
        self, name: str, length: int, dtype: np.dtype[Any], storage: Storage, like: Column
    ) -> Column:
        compression, level, shuffle = storage.compression, storage.level, True
        if compression == "same":
            compression = "gzip" if like.is_compressed else None
            if isinstance(like, Hdf5Column) and like.stored.compression in ("gzip", "lzf"):
                compression, shuffle = like.stored.compression, like.stored.shuffle
                level = like.stored.compression_opts if level is None else level
        if compression not in (None, "gzip", "lzf"):
            raise ValueError(f"HDF5's compression must be 'gzip' or 'lzf', not {compression!r}")
        stored = self.stored.create_dataset(
            name,
            (length,),
            dtype,
            maxshape=(None,),
            chunks=(self.chunk_for(length, storage),),
            compression=compression,
            compression_opts=level if compression == "gzip" else None,
            shuffle=shuffle and compression is not None,
        )
        return Hdf5Column(stored)

    def copy_attributes(self, source: Any, names: Iterable[str]) -> None:
        if not isinstance(source, h5py.AttributeManager):
            return super().copy_attributes(source, names)
        for name in names:
            self.stored.attrs.create(name, source[name], dtype=source.get_id(name).dtype)

    def flush(self) -> None:
        self.stored.file.flush()
