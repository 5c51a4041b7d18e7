"""Groups of zarr, which runs its codecs on threads of its own."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from typing import Any

import numcodecs
import numpy as np
import zarr.codecs

from ..._feedback import notify
from . import consolidation
from .base import Column, Group, Storage

_LEVELS = {"gzip": 4, "zstd": 3, "blosc": 5}


class ZarrColumn(Column):
    def __init__(self, stored: Any) -> None:
        super().__init__(stored)
        if hasattr(stored, "compressors"):
            self.compressors = tuple(stored.compressors)
        else:
            self.compressors = () if stored.compressor is None else (stored.compressor,)
        self.is_compressed = bool(self.compressors)


class ZarrGroup(Group):
    # Each chunk is a file, and costs zarr about a millisecond.
    CHUNK = 1 << 19

    def create(
        self,
        name: str,
        shape: tuple[int, ...],
        dtype: np.dtype[Any],
        storage: Storage,
        like: Column | None,
    ) -> Column:
        compressors = self._compressors(storage, like)
        form = {"shape": shape, "chunks": self.chunks_for(shape, storage), "dtype": dtype}
        if hasattr(self.stored, "create_array"):
            stored = self.stored.create_array(name, compressors=compressors or None, **form)
        else:
            compressor = compressors[0] if compressors else None
            stored = self.stored.create_dataset(name, compressor=compressor, **form)
        return ZarrColumn(stored)

    @staticmethod
    def copy_attributes(old: Any, new: Any, names: Iterable[str]) -> None:
        attributes = {}
        for name in names:
            try:
                attributes[name] = _to_json(old.attrs[name])
            except (TypeError, OSError):
                notify(f"the attribute {name!r} of {old.name} is left out: zarr has no such type")
        if attributes:
            new.attrs.put({**new.attrs, **attributes})

    @contextmanager
    def being_filled(self) -> Iterator[None]:
        with consolidation.renewing(self.stored):
            yield

    def _compressors(self, storage: Storage, like: Column | None) -> tuple[Any, ...]:
        name, version = storage.compression, version_of(self.stored)
        if name == "same":
            is_alike = isinstance(like, ZarrColumn) and version_of(like.stored) == version
            if isinstance(like, ZarrColumn) and is_alike and storage.level is None:
                return like.compressors
            name = "zstd" if like is not None and like.is_compressed else None
        if name is None:
            return ()
        if name not in _LEVELS:
            raise ValueError(f"zarr's compression must be 'gzip', 'zstd' or 'blosc', not {name!r}")
        level = _LEVELS[name] if storage.level is None else storage.level
        options = {"clevel" if name == "blosc" else "level": level}
        if version == 2:
            return (numcodecs.get_codec({"id": name, **options}),)
        return (getattr(zarr.codecs, f"{name.title()}Codec")(**options),)


def version_of(stored: Any) -> int:
    """The version of zarr's format that an array or a group has."""
    return getattr(getattr(stored, "metadata", None), "zarr_format", 2)


def _to_json(value: Any) -> Any:
    """`value` in the types that JSON has, or else a `TypeError`."""
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, list | tuple):
        return [_to_json(element) for element in value]
    if isinstance(value, bytes):
        return value.decode(errors="replace")
    if isinstance(value, complex | np.clongdouble):
        return [float(value.real), float(value.imag)]
    if isinstance(value, np.longdouble):
        return float(value)
    if value is None or isinstance(value, str | int | float | dict):
        return value
    if type(value).__name__ == "Empty":
        return "" if value.dtype.kind in "SO" else None
    raise TypeError(type(value).__name__)
