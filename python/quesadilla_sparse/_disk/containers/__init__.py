"""h5py and zarr behind one interface. Neither is imported unless it is in use."""

import sys
from typing import Any

from .base import Column, Group, Storage

__all__ = ["Column", "Group", "Storage", "column_of", "group_of", "is_array", "is_group"]


def is_group(stored: Any) -> bool:
    return _is_a(stored, "h5py", "Group") or _is_a(stored, "zarr", "Group")


def is_array(stored: Any) -> bool:
    return _is_a(stored, "h5py", "Dataset") or _is_a(stored, "zarr", "Array")


def group_of(stored: Any) -> Group:
    if _is_a(stored, "h5py", "Group"):
        from .hdf5 import Hdf5Group

        return Hdf5Group(stored)
    from .zarr import ZarrGroup

    return ZarrGroup(stored)


def column_of(stored: Any) -> Column:
    if _is_a(stored, "h5py", "Dataset"):
        from .hdf5 import Hdf5Column

        return Hdf5Column(stored)
    from .zarr import ZarrColumn

    return ZarrColumn(stored)


def _is_a(stored: Any, module: str, name: str) -> bool:
    return isinstance(stored, getattr(sys.modules.get(module), name, ()))
