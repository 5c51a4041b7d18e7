"""Groups of h5py. HDF5 runs its filters on one thread, so gzip and shuffle are run on ours."""

import json
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from typing import Any

import h5py
import numpy as np

from ... import _quesadilla
from ..._parts import Array
from .base import Column, Group, Storage
from .references import has_references, with_references

_SHUFFLE, _GZIP = h5py.h5z.FILTER_SHUFFLE, h5py.h5z.FILTER_DEFLATE


class Hdf5Column(Column):
    def __init__(self, stored: Any) -> None:
        super().__init__(stored)
        self._filters = _filters_of(stored)
        self.is_compressed = bool(set(self._filters) - {_SHUFFLE, h5py.h5z.FILTER_FLETCHER32})
        is_numpy = stored.id.get_type().equal(h5py.h5t.py_create(self.dtype, logical=True))
        # Whether a chunk is the bytes of a NumPy array, perhaps shuffled, and then deflated.
        self._is_gzip = is_numpy and self._filters in ([_GZIP], [_SHUFFLE, _GZIP])
        self._shuffle = self.dtype.itemsize if _SHUFFLE in self._filters else 1
        # h5py asks for memory of any size when it looks for a chunk and there is none at all.
        self._has_chunks = self._is_gzip and stored.ndim == 1 and stored.id.get_storage_size() > 0

    def read(self, start: int, stop: int, threads: int) -> Array:
        chunks = self._deflated(start, stop)
        if not chunks:
            return super().read(start, stop, threads)
        elements: Array = np.empty(len(chunks) * self.chunk, self.dtype)
        try:
            _quesadilla.inflate(chunks, elements.view("u1"), self._shuffle, threads)
        except ValueError as error:
            raise ValueError(f"{self.name}, from position {start} on: {error}") from None
        return elements[: stop - start]

    def _deflated(self, start: int, stop: int) -> list[bytes]:
        """The chunks of a range as they are stored, or none unless all are plain gzip."""
        if not self._has_chunks or start % self.chunk:
            return []
        try:
            found = [
                self.stored.id.read_direct_chunk((at,)) for at in range(start, stop, self.chunk)
            ]
        except (OSError, RuntimeError, MemoryError):
            # A chunk was never written. Any other fault comes up again in HDF5's own reading.
            return []
        return [] if any(skipped for skipped, _ in found) else [chunk for _, chunk in found]

    def write(self, start: int, elements: Array, threads: int) -> None:
        is_raw = self.stored.ndim == 1 and (self._is_gzip or not self._filters)
        if not is_raw or start % self.chunk:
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

    def create(
        self,
        name: str,
        shape: tuple[int, ...],
        dtype: np.dtype[Any],
        storage: Storage,
        like: Column | None,
    ) -> Column:
        compression, level, shuffle = storage.compression, storage.level, True
        if compression == "same":
            compression = "gzip" if like is not None and like.is_compressed else None
            if isinstance(like, Hdf5Column) and like.stored.compression in ("gzip", "lzf"):
                compression, shuffle = like.stored.compression, like.stored.shuffle
                level = like.stored.compression_opts if level is None else level
        if compression not in (None, "gzip", "lzf"):
            raise ValueError(f"HDF5's compression must be 'gzip' or 'lzf', not {compression!r}")
        stored = self.stored.create_dataset(
            name,
            shape,
            dtype,
            maxshape=(None,) * len(shape),
            chunks=self.chunks_for(shape, storage),
            compression=compression,
            compression_opts=level if compression == "gzip" else None,
            shuffle=shuffle and compression is not None,
        )
        return Hdf5Column(stored)

    @staticmethod
    def copy_attributes(old: Any, new: Any, names: Iterable[str]) -> None:
        for name in names:
            value = old.attrs[name]
            if not isinstance(old, h5py.HLObject):
                new.attrs[name] = _from_json(value)
                continue
            attribute = old.attrs.get_id(name)
            if has_references(attribute) and old.file != new.file:
                value = with_references(value, lambda reference: type(reference)())
            new.attrs.create(name, value, dtype=attribute.dtype)

    @contextmanager
    def being_read(self) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            if error.errno is None and (cause := self.stored.visititems(_missing_filter)):
                raise OSError(cause) from error
            raise

    def flush(self) -> None:
        self.stored.file.flush()


def _filters_of(dataset: Any) -> list[int]:
    properties = dataset.id.get_create_plist()
    return [properties.get_filter(at)[0] for at in range(properties.get_nfilters())]


def _missing_filter(_: str, stored: Any) -> str | None:
    for number in _filters_of(stored) if isinstance(stored, h5py.Dataset) else ():
        if not h5py.h5z.filter_avail(number):
            return (
                f"{stored.name} needs HDF5's filter {number}, which is not loaded: for zstd, "
                "Blosc, LZ4 and their like, install hdf5plugin and `import hdf5plugin` first"
            )
    return None


def _from_json(value: Any) -> Any:
    """An attribute of zarr as one of HDF5. What is no array of one type becomes JSON text."""
    if value is None:
        return h5py.Empty("f")
    elements = np.array(value, object)
    types = {type(element) for element in elements.flat}
    if types == {str}:
        return elements.astype(h5py.string_dtype())
    is_numeric = types <= {bool, int, float} and np.array(value).dtype != object
    return np.array(value) if is_numeric else json.dumps(value)
