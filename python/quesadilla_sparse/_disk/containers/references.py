"""HDF5's references, which hold addresses and so mean nothing in another file."""

from collections.abc import Callable
from typing import Any

import h5py
import numpy as np


def has_references(identifier: Any) -> bool:
    """Whether the type of an attribute or a dataset has a reference, however deep within it."""
    return bool(identifier.get_type().detect_class(h5py.h5t.REFERENCE))


def with_references(value: Any, replace: Callable[[Any], Any]) -> Any:
    """A copy of `value`, in which each reference is what `replace` makes of it."""
    if isinstance(value, h5py.Reference):
        return replace(value)
    if not (isinstance(value, np.ndarray | np.void) and value.dtype.hasobject):
        return value
    copy = np.array(value)
    for key in copy.dtype.names or np.ndindex(copy.shape):
        copy[key] = with_references(copy[key], replace)
    return copy


def mend(old: Any, new: Any) -> None:
    """Points the references of the file `new` at the namesakes of what they meant in `old`."""

    def counterpart(reference: Any) -> Any:
        name = old[reference].name if reference else None
        if name is None or name not in new:
            return type(reference)()
        if not isinstance(reference, h5py.RegionReference):
            return new[name].ref
        region = h5py.h5r.get_region(reference, old.id)
        return h5py.h5r.create(new[name].id, b".", h5py.h5r.DATASET_REGION, region)

    def mend_object(path: str, stored: Any) -> None:
        for name in list(stored.attrs):
            attribute = stored.attrs.get_id(name)
            if has_references(attribute) and attribute.shape is not None:
                value = with_references(old[path].attrs[name], counterpart)
                stored.attrs.create(name, value, attribute.shape, attribute.dtype)
        if isinstance(stored, h5py.Dataset) and has_references(stored.id) and stored.size:
            stored[...] = with_references(old[path][...], counterpart)

    mend_object("/", new)
    new.visititems(mend_object)
