"""Groups of zarr, which runs its codecs on threads of its own."""

from typing import Any

import numcodecs
import numpy as np
import zarr.codecs

from .container import Column, Group, Storage

_LEVELS = {"gzip": 4, "zstd": 3, "blosc": 5}


class ZarrColumn(Column):
    @property
    def compressors(self) -> tuple[Any, ...]:
        if hasattr(self.stored, "compressors"):
            return tuple(self.stored.compressors)
        return () if self.stored.compressor is None else (self.stored.compressor,)

    @property
    def is_compressed(self) -> bool:
        return bool(self.compressors)


class ZarrGroup(Group):
    # Each chunk is a file, and costs zarr about a millisecond.
    CHUNK = 1 << 19

    def column(self, name: str) -> Column:
        return ZarrColumn(self.stored[name])

    def create(
        self, name: str, length: int, dtype: np.dtype[Any], storage: Storage, like: Column
    ) -> Column:
        compressors = self._compressors(storage, like)
        form = {"shape": (length,), "chunks": (self.chunk_for(length, storage),), "dtype": dtype}
        if hasattr(self.stored, "create_array"):
            stored = self.stored.create_array(name, compressors=compressors or None, **form)
        else:
            stored = self.stored.create_dataset(
                name, compressor=next(iter(compressors), None), **form
            )
        return ZarrColumn(stored)

    def _compressors(self, storage: Storage, like: Column) -> tuple[Any, ...]:
        name, version = storage.compression, _version(self.stored)
        if name == "same":
            if isinstance(like, ZarrColumn) and (_version(like.stored), storage.level) == (
                version,
                None,
            ):
                return like.compressors
            name = "zstd" if like.is_compressed else None
        if name is None:
            return ()
        if name not in _LEVELS:
            raise ValueError(f"zarr's compression must be 'gzip', 'zstd' or 'blosc', not {name!r}")
        level = {
            "clevel" if name == "blosc" else "level": _LEVELS[name]
            if storage.level is None
            else storage.level
        }
        if version == 2:
            return (numcodecs.get_codec({"id": name, **level}),)
        return (getattr(zarr.codecs, f"{name.title()}Codec")(**level),)


def _version(stored: Any) -> int:
    """The version of zarr's format that an array or a group has."""
    return getattr(getattr(stored, "metadata", None), "zarr_format", 2)
