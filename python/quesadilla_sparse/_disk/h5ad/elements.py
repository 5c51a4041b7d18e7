"""Tables, text and other elements that only anndata can read and write. They are held in memory."""

import warnings
from contextlib import suppress
from typing import Any

from .. import signs
from ..containers import Storage, column_of, group_of, is_array, is_group

try:
    import anndata.io
    from anndata import AnnData as AnnData
except ImportError as error:
    raise ImportError(
        "a selection, or a conversion between HDF5 and zarr, needs anndata 0.11 or later"
    ) from error


def zarr_version() -> int:
    """The version of zarr's format that anndata would write."""
    return getattr(anndata.settings, "zarr_write_format", 2)


def is_old_table(stored: Any) -> bool:
    """Whether it is a table of anndata 0.7, which finds its categories by references."""
    version = signs.plain(stored.attrs.get("encoding-version"))
    return bool(signs.encoding_of(stored) == "dataframe" and version == "0.1.0")


def read(stored: Any) -> Any:
    if is_array(stored) and stored.shape is None:
        return None
    if signs.encoding_of(stored) is None and hasattr(stored, "asstr") and stored.dtype == object:
        # anndata 0.11 would leave text that it has not marked as bytes, which zarr refuses.
        with suppress(TypeError):
            return stored.asstr()[()]
    with warnings.catch_warnings():
        # An array that another program has added lacks anndata's marks.
        warnings.simplefilter("ignore", anndata.OldFormatWarning)
        return anndata.io.read_elem(stored)


def write(value: Any, old: Any, parent: Any, name: str, storage: Storage) -> None:
    """Writes what has become of the element `old`, with the attributes that anndata ignores."""
    options = {}
    is_hdf5 = hasattr(parent, "id")
    if is_hdf5 and (is_group(old) or old.shape):
        if storage.compression != "same":
            options["compression"] = storage.compression
        elif _is_compressed(old):
            options["compression"] = "gzip"
    with anndata.settings.override(allow_write_nullable_strings=True), warnings.catch_warnings():
        # anndata announces changes to its defaults, for each array.
        warnings.filterwarnings("ignore", "zarr v3 autosharding")
        anndata.io.write_elem(parent, name, value, dataset_kwargs=options)
    # anndata 0.11 writes nothing for `None`.
    if name in parent and not is_old_table(old):
        _add_attributes(old, parent[name], parent)


def _is_compressed(stored: Any) -> bool:
    if is_group(stored):
        return any(_is_compressed(stored.get(name)) for name in stored)
    return is_array(stored) and bool(stored.shape) and column_of(stored).is_compressed


def _add_attributes(old: Any, new: Any, parent: Any) -> None:
    group_of(parent).copy_attributes(old, new, [key for key in old.attrs if key not in new.attrs])
    if is_group(old) and is_group(new):
        for name in new:
            if name in old:
                _add_attributes(old[name], new[name], parent)
